"""Two-mode matrices, whose rows are one kind of vertex and whose columns are another."""

from dataclasses import dataclass

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.io.layouts.edges.columns import sample_columns
from dmc.graphs.io.layouts.edges.pairs import Pair
from dmc.graphs.io.layouts.headers import (
    AXES,
    NO_END,
    NOMINEES,
    named_pairs,
    series_stem,
    worded_ends,
)
from dmc.graphs.io.layouts.matrix import (
    Grid,
    check_labels,
    check_rows,
    entry_kinds,
    find_grid,
    grid_weights,
    is_entry,
    is_recast,
    two_mode_listing,
)
from dmc.graphs.io.listing import Listing, numbered
from dmc.graphs.io.request import ONE_MODE_OPTION, TWO_MODE_OPTION, Request, option
from dmc.graphs.io.tables.scan import BLANK, ONE, TEXT, ZERO
from dmc.graphs.io.tables.table import Row, Table, is_number, is_total, keyword
from dmc.graphs.io.weights import weight_kind

_TITLE_ROWS = 10


@dataclass(frozen=True)
class _Rectangle:
    """Rows of numbers, with labels on top, at the side, both or neither."""

    body: Table
    top: Row | None
    has_side: bool
    is_corner_blank: bool


def read_incidence(table: Table, request: Request) -> Listing | None:
    """The two-mode matrix in `table`, or None if the table is something else."""
    if (found := _rectangle(table, request)) is None:
        return None
    is_forced = request.two_mode and request.layout == "matrix"
    if not (is_forced or (_has_pattern(found, request) and _is_two_mode(found, table, request))):
        return None
    body, top, has_side = found.body, found.top, found.has_side
    extra = 0
    if has_side and len(body) > 2 and is_total(body.row(len(body) - 1)[:1]):
        request.notify(f"Skipped the totals on line {body.line(len(body) - 1)}.")
        body = body.between(0, len(body) - 1)
    if top and len(top) > 2 and is_total(top[-1:]):
        request.notify("Ignored the column of totals.")
        top, extra = top[:-1], 1
    left = body.texts(body.column(0)) if has_side else numbered(len(body))
    right = top or numbered(int(body.widths.max()) - has_side)
    check_labels(left, body.line)
    check_labels(right, lambda _: table.line(len(table) - len(found.body) - 1))
    kinds = entry_kinds(body, has_side, len(right))
    check_rows(body, has_side, extra, kinds)
    ends, weights = grid_weights(body, has_side, kinds, np.arange(len(right)))
    return two_mode_listing("two-mode matrix", left, right, ends, weights, request)


def _rectangle(table: Table, request: Request) -> _Rectangle | None:
    rows = table.sample()
    numeric = [len(row) > 1 and _are_entries(row[1:]) for row in rows[:_TITLE_ROWS]]
    if not any(numeric):
        return None
    first = numeric.index(True)
    while first > 1 and rows[first - 1][0] and {*rows[first - 1][1:]} <= {"-"}:
        first -= 1  # A vertex with no edges.
    if first > 1 and len(rows[first - 2]) == len(above := rows[first - 1]) and above[0]:
        first -= sum(not is_entry(cell) for cell in above[1:]) == 1 < len(above) - 1  # A slip.
    has_top = table.has_header if request.header is None else request.header
    if has_top is None and first == 0:  # Numbers can be labels too, as years are.
        is_varied = len(set(rows[0])) == len(rows[0]) > 3
        is_varied &= "0" not in rows[0] or all(is_number(row[0]) for row in rows[1:])
        has_top = not rows[0][0] or (is_varied and not is_entry(rows[0][0]))
    first = max(first, bool(has_top))
    if not len(body := table.between(first)):
        return None
    firsts = [row[0] for row in body.sample()]
    has_side = not all(map(is_entry, firsts))
    if first > 1 and not rows[first - 1][0] and {*rows[first - 1]} == {"", "-"}:
        first -= 1  # A rule stands between the labels and the numbers.
    if not first or len(top := rows[first - 1]) < 2 or has_top is False:
        return _Rectangle(body, None, has_side, False)
    if int(body.widths.max()) > len(top):  # R writes no corner above its row names.
        return _Rectangle(body, top, True, True)
    has_side |= not top[0] or (len(set(firsts)) == len(firsts) and not {*firsts} <= {"0", "1"})
    return _Rectangle(body, top[has_side:], has_side, not top[0])


def _are_entries(cells: Row) -> bool:
    """A stray word is tolerated here, so that the error can name its line."""
    return not {*cells} <= {"", "-"} and 4 * sum(map(is_entry, cells)) >= 3 * len(cells)


def _has_pattern(found: _Rectangle, request: Request) -> bool:
    """Whether the numbers are those of a matrix, with many zeros, and not of a list of edges."""
    rows, top, has_side = found.body.sample(), found.top, found.has_side
    width = len(top) if top else max(map(len, rows)) - has_side
    side = [row[0] for row in rows] if has_side else []
    is_worded = not all(map(is_number, side))
    is_plain = found.is_corner_blank or (top and (request.two_mode or is_worded))
    if width < (2 if is_plain else 3) or len(rows) < (
        2 if found.is_corner_blank or request.two_mode else 3
    ):
        return False
    if len(set(side)) < len(side) or (top and (worded_ends(top) or "weight" in map(keyword, top))):
        return False
    body = found.body.between(0, len(rows) - is_total(side[-1:]))
    kinds = entry_kinds(body, has_side, width - is_total((top or [])[-1:]))
    is_binary = bool(np.isin(kinds, (BLANK, ZERO, ONE, TEXT)).all())
    if (kinds == TEXT).sum() > 1 + kinds.size / 20:
        return False
    if top is None:
        return is_binary and 10 * (kinds == BLANK).sum() < kinds.size
    if any(NOMINEES.search(series_stem(label) or "") for label in top):
        return False
    if is_binary:
        return True
    has_zeros = bool(5 * (kinds <= ZERO).sum() >= kinds.size)
    if {*map(keyword, top)} & AXES or (not has_zeros and _may_be_edges(found)):
        return False
    if is_worded:  # Then no other column has names, so the rows can hardly be edges.
        return found.is_corner_blank or (width > 2 and not {*map(keyword, top)} & NO_END)
    # pandas heads unnamed columns 0, 1, 2 and so on, but other numbers on top are labels.
    is_pivoted = all(map(is_number, top)) and (
        top != numbered(width, 0) or not found.is_corner_blank
    )
    return bool((request.two_mode or is_pivoted) and side and width > 3 and has_zeros)


def _may_be_edges(found: _Rectangle) -> bool:
    """Whether the labels at the side may be the dates or the ids of edges."""
    columns = sample_columns(None, found.body)
    if named_pairs(found.top or []) or columns[0].is_time or len(columns) < 3:
        return True
    ends = Pair(columns[1], columns[2])
    return ends.overlap > 0.25 and ends.loops < 0.05


def _has_distinct_labels(grid: Grid) -> bool:
    """If not, a row or a column of zeros and ones was taken for labels."""
    side = grid.body.texts(grid.body.column(0)) if grid.has_side else []
    return all(len(set(labels)) == len(labels) for labels in (side, grid.top or []))


def _is_two_mode(found: _Rectangle, table: Table, request: Request) -> bool:
    """Whether rows and columns are two kinds of vertex. If they only may be, say what to give."""
    top = found.top or []
    side = [row[0] for row in found.body.sample()] if found.has_side else []
    is_worded = bool(top and side) and not any(map(is_number, side))
    if is_worded and 2 * len({*top} & {*side}) >= min(len(top), len(side)):
        return False
    if request.two_mode:
        return True
    grid = find_grid(table, forced=False)
    if grid and (found.has_side or _has_distinct_labels(grid)):
        is_alike = not is_worded or any(map(is_recast, top, side, range(1, len(top) + 1)))
        if is_alike or request.two_mode is False or len(found.body) != len(top):
            return False
        raise DmcError(
            f"the rows and the columns have different labels; give {TWO_MODE_OPTION} if they are "
            f"two kinds of vertex, or {ONE_MODE_OPTION} if they are the same in the same order."
        )
    # A table of people's heights and ages has labels on both sides too, but it has few zeros.
    cells = [
        cell for row in found.body.sample() for cell in [*row[1:], *[""] * len(top)][: len(top)]
    ]
    has_zeros = 5 * sum(weight_kind(cell) in (BLANK, ZERO, TEXT) for cell in cells) >= len(cells)
    if is_worded and request.two_mode is None and (has_zeros or found.is_corner_blank):
        return True
    raise DmcError(
        "the table looks like a matrix but is not square; if its rows and columns are two kinds of "
        f"vertex give {TWO_MODE_OPTION}, or if each row is an edge give "
        f"{option('layout', 'edges')}."
    )
