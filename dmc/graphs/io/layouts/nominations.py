"""A survey's answers: a respondent, and columns such as friend1, friend2 and friend3."""

from dmc.errors import DmcError
from dmc.graphs.io.layouts.columns import Column
from dmc.graphs.io.layouts.headers import NOMINEES, series_stem
from dmc.graphs.io.layouts.pairs import MAX_UNNAMED, Ends, Pair, as_option
from dmc.graphs.io.request import quoted


def find_nominations(
    columns: list[Column], named: list[Pair], usual: tuple[Column, ...]
) -> Ends | None:
    """`named` are the pairs that the headings name, and `usual` the first plausible columns."""
    stems = [series_stem(column.heading) for column in columns]
    for stem in dict.fromkeys(filter(None, stems)):
        series = tuple(c for c, own in zip(columns, stems, strict=True) if own == stem)
        asks = NOMINEES.search(stem) is not None
        is_named = any({*pair.columns} <= {*series} for pair in named)
        if len(series) < 2 or not (asks or is_named) or series[0].objection:
            continue
        if not asks and any(pair.source.place < series[0].place for pair in named):
            continue
        if (key := _respondents(columns, series)) is None:
            if len(series) > 2 and is_named and series[0] in usual:
                raise _several_ends(series)
            continue
        if not key.is_numeric:
            return Ends(key, series)
        # Numbered respondents look like numbered rows, but they may leave answers blank.
        has_blanks = series[-1].cells.count("") > series[0].cells.count("")
        if asks and (len(series) > 2 or has_blanks or not key.counts_rows):
            return Ends(key, series)
        if asks or len(series) > 2:
            raise _survey_or_edges(key, series)
    return None


def _respondents(columns: list[Column], series: tuple[Column, ...]) -> Column | None:
    """The column whose names come back as answers, unless another column matches it better."""
    cells = [cell for column in series for cell in column.cells]
    answers = Column(series[0].place, "", cells, series[0].table_rows * len(series))
    others = [c for c in columns[:MAX_UNNAMED] if c not in series and c.heading and not c.objection]
    best = max(others, key=lambda column: Pair(column, answers).overlap, default=None)
    if best is None:
        return None
    overlap = Pair(best, answers).overlap
    is_unique = len(best.names) == len(best.cells)
    if not is_unique and any(Pair(best, c).overlap > overlap for c in others if c is not best):
        return None
    # In a short survey, or one that asks about outsiders, few answers name a respondent.
    is_plain = is_unique and best.place == 0 and len(series) > 2 and not answers.is_category
    return best if overlap > 0.25 or is_plain else None


def _survey_or_edges(key: Column, series: tuple[Column, ...]) -> DmcError:
    return DmcError(
        f"each row may be one edge (give --columns {as_option(series[:2])}), or "
        f"{quoted(key.title)} with its neighbours (give --layout neighbours --columns "
        f"{as_option((key, *series))}); in Python these are layout= and columns=."
    )


def _several_ends(series: tuple[Column, ...]) -> DmcError:
    return DmcError(
        f"each row names several vertices, and may hold edges from the first to the others (give "
        f"--layout neighbours --columns {as_option(series)}) or one edge (give --columns "
        f"{as_option(series[:2])}); in Python these are layout= and columns=."
    )
