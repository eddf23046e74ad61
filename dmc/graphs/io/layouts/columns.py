"""Which columns of a list of edges hold the ends, the weight and the direction."""

import math
import re
from dataclasses import dataclass
from itertools import combinations, pairwise

from dmc.errors import DmcError
from dmc.graphs.io.layouts.headers import (
    DIRECTIONS,
    LETTERS,
    NO_END,
    WEIGHTS,
    numbered_ends,
    worded_ends,
)
from dmc.graphs.io.request import Request, listed, option, quoted
from dmc.graphs.io.tables.table import Row, Table, find_column, is_number, keyword

Pair = tuple[int, int]

COLUMNS_OPTION = option("columns", "SOURCE,TARGET")

_UNNAMED = [["0", "1", "2"], ["v1", "v2", "v3"], ["x1", "x2", "x3"]]  # As pandas and R head them.
_AXES = {"x", "y", "lat", "lon", "lng", "long", "latitude", "longitude"}
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T][\d:.+Z-]+)?|\d\d?([./])\d\d?\2\d{4}")


@dataclass(frozen=True)
class Columns:
    source: int
    target: int
    weight: int | None = None
    direction: int | None = None


def find_columns(header: Row | None, body: Table, request: Request) -> Columns:
    width = max(int(body.widths.max()), len(header or []), 2)
    words = [keyword(cell) for cell in header or []]
    direction = next((words.index(word) for word in DIRECTIONS if word in words), None)
    if request.columns:
        source, target, *rest = (find_column(c, header, width) for c in request.columns)
        if source == target:
            raise DmcError(f"both ends are column {source + 1}; give two with {COLUMNS_OPTION}.")
        return Columns(source, target, rest[0] if rest else None, direction)
    if header is None:
        return _unheaded(body, width)
    ends = worded_ends(header)
    if ends is None:
        free = [place for place, word in enumerate(words) if word not in NO_END]
        _check_not_matrix(body.sample(), free, header)
        _check_not_points(body.sample(), words)
        ends = numbered_ends(header) or _lettered_ends(words)
        ends = ends or _guessed_ends(header, body.spread(), free, request)
    weights = [words.index(word) for word in WEIGHTS if word in words]
    weights += [len(words) - 1] if words[-3:] in _UNNAMED else []
    weights += [place for place, word in enumerate(words) if "weight" in word]
    return Columns(*ends, next((place for place in weights if place not in ends), None), direction)


def _unheaded(body: Table, width: int) -> Columns:
    rows = body.sample()
    if all(row[1:2] in (["->"], ["--"], ["-"], ["<->"], ["=>"], ["-->"]) for row in rows):
        return Columns(0, 2, 3, direction=1)
    if width == 2:
        return Columns(0, 1)
    _check_not_matrix(rows, list(range(width)), None)
    pairs = _likelier_ends(body.spread(), list(range(width)))
    in_words = not any(is_number(cell) for row in rows for cell in row[1:3])
    if all(_DATE.fullmatch(row[0]) for row in rows) or (pairs and in_words and _counts(rows, 0)):
        return Columns(1, 2, 3 if width > 3 else None)
    if pairs:
        raise _doubt_ends([str(place + 1) for place in pairs[0]])
    return Columns(0, 1, 2)


def _guessed_ends(header: Row, rows: list[Row], free: list[int], request: Request) -> Pair:
    words = [keyword(header[place]) for place in free]
    if len(free) > 2 and words[0] == "id" and not _overlap(rows, free[0], free[1]):
        free, words = free[1:], words[1:]
    if len(free) < 2 or words[:2] in (["id", "label"], ["id", "name"]):
        raise DmcError(
            f"the header {listed(header)} has no two columns of vertices; "
            f"name them with {COLUMNS_OPTION}."
        )
    ends, *others = _likelier_ends(rows, free) or [(free[0], free[1])]
    if others:
        raise _doubt_ends([header[place] for place in ends])
    request.notify(
        f"Took the first row as a header, and read edges from {quoted(header[ends[0]])} to "
        f"{quoted(header[ends[1]])}; {COLUMNS_OPTION} or --no-header changes that."
    )
    return ends


def _lettered_ends(words: Row) -> Pair | None:
    pairs = (pair for pair in LETTERS if set(pair) <= set(words))
    return next(((words.index(first), words.index(second)) for first, second in pairs), None)


def _check_not_matrix(rows: list[Row], free: list[int], header: Row | None) -> None:
    binary = [all(row[c] in ("0", "1", "") for row in rows if c < len(row)) for c in free[:4]]
    broken = len(rows) > 2 and all(binary[1:]) and (binary[0] or header or len(free) > 3)
    only_labels = len(rows) == 1 and len(free) > 3 and not all(map(is_number, rows[0][2:4]))
    if len(free) > 2 and (broken or only_labels):
        raise DmcError(
            "the table looks like a matrix but is not square; give each vertex a row and a column, "
            f"with the labels first, or read it as edges with {COLUMNS_OPTION}."
        )


def _check_not_points(rows: list[Row], words: Row) -> None:
    axes = [place for place, word in enumerate(words) if word in _AXES]
    cells = [cell for place in axes for cell in _names(rows, place)]
    is_named = bool({"name", "label", "city"} & {*words})
    if len(axes) > 1 and all(map(is_number, cells)) and (is_named or not "".join(cells).isdigit()):
        raise DmcError(
            "it looks like a table of points; add --connection (or use dmc.read_points), "
            f"or read it as edges with {COLUMNS_OPTION}."
        )


def _likelier_ends(rows: list[Row], free: list[int]) -> list[Pair]:
    """The pairs of columns that share names where the first two do not, or hardly."""
    usual, leading = _overlap(rows, free[0], free[1]), len(_names(rows, free[0]))
    pairs = []
    for first, second in combinations(free[:6], 2):
        names, overlap = _names(rows, second), _overlap(rows, first, second)
        if not all(map(is_number, names)):
            likelier = overlap > 0 == usual
        else:
            # Weights coincide with numbered vertices by chance, so this needs more: a first
            # column with many values, as of times or row numbers, and much in common after it.
            margin = 4 if first == free[1] else math.inf
            margin = 1.5 if first == free[1] and _counts(rows, free[0]) else margin
            is_varied = first != free[0] and 5 < len(names) < 2 * leading
            likelier = is_varied and overlap > 0.5 and overlap / margin >= usual
        if likelier:
            pairs.append((first, second))
    return pairs


def _names(rows: list[Row], column: int) -> set[str]:
    return {row[column] for row in rows if column < len(row) and row[column]}


def _overlap(rows: list[Row], first: int, second: int) -> float:
    one, other = _names(rows, first), _names(rows, second)
    return len(one & other) / max(len(one | other), 1)


def _counts(rows: list[Row], column: int) -> bool:
    """Whether the column numbers the rows, from 0 or 1 and in even steps."""
    cells = ["".join(row[column : column + 1]) for row in rows]
    if not all(cell.isdecimal() and len(cell) < 12 for cell in cells):
        return False
    steps = {int(later) - int(cell) for cell, later in pairwise(cells)}
    return int(cells[0]) < 2 and len(steps) == 1 and min(steps) > 0


def _doubt_ends(pair: Row) -> DmcError:
    return DmcError(
        f"the columns {listed(pair)} share more names than the first two; "
        f"say which hold the edges' ends with {COLUMNS_OPTION}."
    )
