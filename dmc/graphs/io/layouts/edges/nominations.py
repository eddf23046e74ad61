"""A survey's answers: a respondent, and columns such as friend1, friend2 and friend3."""

import re

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.graphs.io.layouts.edges.columns import MAX_UNNAMED, NO_ANSWER, Column
from dmc.graphs.io.layouts.edges.pairs import Ends, Pair, as_option
from dmc.graphs.io.layouts.headers import NOMINEES, series_stem
from dmc.graphs.io.listing import Numbers
from dmc.graphs.io.request import Request, listed, option, quoted
from dmc.graphs.io.tables.table import keyword, number_texts

Series = tuple[Column, ...]

_LIST_MARK = re.compile(r"\s*[,;|]\s*")
_SPACES = re.compile(r"\s+")


def find_nominations(
    columns: list[Column], named: list[Pair], usual: Series, request: Request
) -> Ends | None:
    """`named` are the pairs that the headings name, and `usual` the first plausible columns."""
    stems = _stems([column.heading for column in columns])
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
    return _mentioned(questions.get(wanted) or next(iter(questions.values())), request)


def find_unheaded_nominations(columns: list[Column], request: Request) -> Ends | None:
    """With no header, three or more columns must all hold names that cannot agree by chance."""
    key, *others = columns
    is_telling = not key.is_numeric or min(key.values, default=0) > 100
    if is_telling and len(others) > 2 and answers_of(key, columns) == (*others,):
        return _mentioned(Ends(key, (*others,)), request)
    return None


def answers_of(key: Column, columns: list[Column]) -> Series:
    """If `key` has a row for each vertex, the columns that name others of those vertices."""

    def names_others(column: Column) -> bool:
        names = {name for name in column.names - {"0"} if not NO_ANSWER.fullmatch(name)}
        is_drawn = len(names & key.names) >= 0.8 * len(names) > 0
        return is_drawn and not column.objection and Pair(key, column).loops < 0.1

    is_unique = len(key.names) == len(key.cells) > 3
    return tuple(filter(names_others, columns[key.place + 1 :])) if is_unique else ()


def as_neighbours(key: Column, answers: Series) -> str:
    return f"--layout neighbours --columns {as_option((key, *answers))}"


def _stems(headings: list[str]) -> list[str | None]:
    """The question of each column. Its heading may just be repeated, or be a bare number."""
    if headings[1:4] == ["1", "2", "3"]:
        return ["answer" if heading.isdecimal() else None for heading in headings]
    stems, words = list(map(series_stem, headings)), list(map(keyword, headings))
    # pandas tells repeated headings apart as friend, friend.1 and friend.2.
    is_repeated = [words.count(keyword(h)) > 1 or f"{h}.1" in headings for h in headings]
    return [
        stem or (word if repeated and word else None)
        for stem, word, repeated in zip(stems, words, is_repeated, strict=True)
    ]


def _mentioned(ends: Ends, request: Request) -> Ends:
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
        f"with its neighbours (give {as_neighbours(key, answers)}); "
        "in Python these are layout= and columns=."
    )


def list_mark(source: Column, target: Column) -> re.Pattern[str] | None:
    """What divides cells such as "Bo, Cy" that list vertices, and are no names like "Lee, A"."""
    known = source.names | target.names
    if all(name[0] + name[-1] == "[]" for name in target.names) and target.names:
        return None if any(name.startswith("[") for name in source.names) else _LIST_MARK
    for mark, share in ((_LIST_MARK, 0.5), (_SPACES, 0.8)):
        lists = [_parts(name, mark) for name in target.names if mark.search(name)]
        if len(lists) > 1 and not any(map(mark.search, source.names)):
            parts = [part for cell in lists for part in cell]
            if sum(part in known for part in parts) > share * len(parts):
                return mark
    return None


def split_lists(
    sources: Numbers, targets: Numbers, names: list[str], mark: re.Pattern[str]
) -> tuple[NDArray[np.int64], Numbers, Numbers, list[str]]:
    """Give each listed vertex a row. Returns the old row of each new one, their ends and names."""
    cells = [_parts(names[target], mark) if target >= 0 else [""] for target in targets.tolist()]
    rows = np.repeat(np.arange(len(cells)), list(map(len, cells)))
    tails = ["" if source < 0 else names[source] for source in sources[rows].tolist()]
    numbers, names = number_texts([*tails, *(part for cell in cells for part in cell)])
    return rows, numbers[: len(rows)], numbers[len(rows) :], names


def _parts(cell: str, mark: re.Pattern[str]) -> list[str]:
    """The names in a list, without the brackets and quotes that Python puts round them."""
    if cell.startswith("[") and cell.endswith("]"):
        return [part.strip("'\"") for part in mark.split(cell[1:-1].strip())]
    return mark.split(cell)
