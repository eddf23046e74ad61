"""A survey's answers: a respondent, and columns such as friend1, friend2 and friend3."""

import re

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.graphs.io.layouts.edges.columns import Column
from dmc.graphs.io.layouts.edges.pairs import MAX_UNNAMED, Ends, Pair, as_option
from dmc.graphs.io.layouts.headers import NOMINEES, series_stem
from dmc.graphs.io.listing import Numbers
from dmc.graphs.io.request import Request, listed, option, quoted
from dmc.graphs.io.tables.table import keyword, number_texts

Series = tuple[Column, ...]

_LIST_MARK = re.compile(r"\s*[,;|]\s*")


def find_nominations(
    columns: list[Column], named: list[Pair], usual: Series, request: Request
) -> Ends | None:
    """`named` are the pairs that the headings name, and `usual` the first plausible columns."""
    stems = [series_stem(column.heading) for column in columns]
    questions = {}
    for stem in list(dict.fromkeys(filter(None, stems))):
        series = tuple(column for column, own in zip(columns, stems, strict=True) if own == stem)
        if len(series) > 1 and (key := _respondents(stem, series, columns, named, usual)):
            questions[stem] = Ends(key, series)
    if not questions:
        return None
    wanted = keyword(request.relation or "")
    if len(questions) > 1 and wanted not in questions:
        raise DmcError(
            f"it holds the answers to several questions ({listed(list(questions))}); "
            f"choose one with {option('relation', 'NAME')}."
        )
    ends = questions.get(wanted) or next(iter(questions.values()))
    request.notify(
        f"Read edges from {quoted(ends.source.title)} to each of "
        f"{listed([column.title for column in ends.targets])}."
    )
    return ends


def _respondents(
    stem: str, series: Series, columns: list[Column], named: list[Pair], usual: Series
) -> Column | None:
    """The column of those who gave this series of answers, if it is one."""
    asks = NOMINEES.search(stem) is not None
    is_named = any({*pair.columns} <= {*series} for pair in named)
    follows_ends = any(pair.source.place < series[0].place for pair in named)
    if series[0].objection or (follows_ends and not asks and not is_named):
        return None
    key = _best_key(series, columns, is_expected=asks or is_named)
    if key is None or (len(key.names) < len(key.cells) and not asks):
        if len(series) > 2 and is_named and series[0] in usual:
            raise _doubt(series[0], series[1:], series[:2])
        return None
    # Numbered respondents look like numbered rows, but they may leave answers blank.
    has_blanks = series[-1].cells.count("") > series[0].cells.count("")
    if not key.is_numeric or (asks and (len(series) > 2 or has_blanks or not key.counts_rows)):
        return key
    if len(series) > 2 and has_blanks:
        return key
    if asks or (len(series) > 2 and not follows_ends):
        raise _doubt(key, series, series[:2])
    return None


def _best_key(series: Series, columns: list[Column], is_expected: bool) -> Column | None:
    """The column whose names come back as answers, unless another column matches it better."""
    cells = [cell for column in series for cell in column.cells]
    answers = Column(series[0].place, "", cells, series[0].table_rows * len(series))
    others = [c for c in columns[:MAX_UNNAMED] if c.heading and not (c in series or c.objection)]
    best = max(others, key=lambda column: Pair(column, answers).overlap, default=None)
    # Respondents seldom name themselves, whereas a match's winner is always one of its players.
    if best is None or sum(Pair(best, column).loops for column in series) > 0.5:
        return None
    overlap, is_unique = Pair(best, answers).overlap, len(best.names) == len(best.cells)
    if not is_unique and any(Pair(best, c).overlap > overlap for c in others if c is not best):
        return None
    # In a short survey, or one that asks about outsiders, few answers name a respondent.
    is_plain = is_unique and best.place == 0 and len(series) > 2 and not answers.is_category
    return best if overlap > 0.25 or (is_plain and is_expected) else None


def _doubt(key: Column, answers: Series, pair: Series) -> DmcError:
    return DmcError(
        f"each row may be one edge (give --columns {as_option(pair)}), or {quoted(key.title)} "
        f"with its neighbours (give --layout neighbours --columns {as_option((key, *answers))}); "
        "in Python these are layout= and columns=."
    )


def holds_lists(source: Column, target: Column) -> bool:
    """Whether cells such as "Bo, Cy" list several vertices, and are no names like "Lee, A"."""
    lists = [_parts(name) for name in target.names if _LIST_MARK.search(name)]
    if len(lists) < 2 or any(map(_LIST_MARK.search, source.names)):
        return False
    parts, known = [part for cell in lists for part in cell], source.names | target.names
    return 2 * sum(part in known for part in parts) > len(parts)


def split_lists(
    sources: Numbers, targets: Numbers, names: list[str]
) -> tuple[NDArray[np.int64], Numbers, Numbers, list[str]]:
    """Give each listed vertex a row. Returns the old row of each new one, their ends and names."""
    cells = [_parts(names[target]) if target >= 0 else [""] for target in targets.tolist()]
    rows = np.repeat(np.arange(len(cells)), list(map(len, cells)))
    tails = ["" if source < 0 else names[source] for source in sources[rows].tolist()]
    numbers, names = number_texts([*tails, *(part for cell in cells for part in cell)])
    return rows, numbers[: len(rows)], numbers[len(rows) :], names


def _parts(cell: str) -> list[str]:
    """The names in a list, without the brackets and quotes that Python puts round them."""
    if cell.startswith("[") and cell.endswith("]"):
        return [part.strip("'\"") for part in _LIST_MARK.split(cell[1:-1].strip())]
    return _LIST_MARK.split(cell)
