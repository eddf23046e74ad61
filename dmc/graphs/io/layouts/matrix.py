"""Tables that are adjacency matrices, with labels along the top, the side, both or neither."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.graphs.convert import is_sparse
from dmc.graphs.io.listing import Listing, Numbers, numbered
from dmc.graphs.io.meaning.sides import name_sides
from dmc.graphs.io.request import TWO_MODE_OPTION, Request, quoted
from dmc.graphs.io.tables.scan import BLANK, ONE, TEXT, ZERO
from dmc.graphs.io.tables.table import Row, Table, is_number, is_total, keyword
from dmc.graphs.io.weights import TRUTH, Weights, weight_kind

_WORDS = {
    **{word: ONE if truth else ZERO for word, truth in TRUTH.items()},
    **dict.fromkeys(["-", "."], ZERO),
    **dict.fromkeys(["na", "nan", "n/a", "#n/a", "null", "none"], BLANK),
}
_TITLE_ROWS = 10
_MAX_CELLS_PER_BYTE = 100


@dataclass(frozen=True)
class Grid:
    body: Table
    top: Row | None
    has_side: bool


def find_grid(table: Table, forced: bool) -> Grid | None:
    """The matrix in `table`, or None if the table is something else."""
    table = _labels_first(table)
    rows = table.sample()
    numeric = [len(row) > 2 and all(map(is_entry, row[1:])) for row in rows[:_TITLE_ROWS]]
    opening = rows[: [*numeric, True].index(True) + 1]  # A title never follows a row of numbers.
    for place, row in enumerate(opening):
        below = table.between(place + 1)
        if len(row) > 1 and len(below) and _labels_match(row, below):
            return Grid(below, row, has_side=True)
    for place, row in enumerate(opening):
        if len(row) < 2:
            continue
        here, below = table.between(place), table.between(place + 1)
        side = not is_entry(rows[-1][0])
        grids = [Grid(here, None, side)] if all(map(is_entry, row[side:])) else []
        if len(row) - (row[0] == "") == len(below):
            grids.append(Grid(below, row, int(below.widths.max()) > len(below)))
        if len(row) == len(below) + 1 and not all(map(is_entry, row[1:])):
            grids.append(Grid(below, row, has_side=True))
        for grid in grids:
            if _is_square(grid) and (forced or _has_matrix_pattern(grid)):
                return grid
    if forced:
        raise DmcError(
            f"the table has {len(table):,} rows and up to {table.widths.max():,} columns; "
            "a matrix needs one row and one column of numbers for each vertex, "
            f"or else {TWO_MODE_OPTION}."
        )
    return None


def _labels_first(table: Table) -> Table:
    """The table with a last column of labels, if it has one, moved to the front."""
    size = len(table) - 1
    if size < 3 or (table.widths[1:] != size + 1).any() or table.widths[0] not in (size, size + 1):
        return table
    if {*table.texts(table.column(size)[1:])} != {*table.row(0)[:size]}:
        return table
    cells = np.stack([table.column(column) for column in (size, *range(size))], axis=1)
    ends = np.arange(len(table) + 1, dtype=np.uint32) * np.uint32(size + 1)
    cells[0, 0] = cells[0, 1, 0]  # An empty corner on the header's line.
    return replace(table, spans=cells.reshape(-1, 2), ends=ends)


def read_grid(grid: Grid, request: Request) -> Listing:
    body, top, extra = grid.body, grid.top, 0
    if top and grid.has_side:
        label, *cells = body.row(0)
        if len(body) >= len(top) and label not in top[1:] and not any(map(is_number, cells)):
            request.notify(f"Skipped line {body.line(0)}, which has no numbers.")
            body = body.between(1)
        last = body.row(len(body) - 1)[0]
        if len(body) > 2 and is_total([last]) and (last not in top or last == top[-1]):
            request.notify(f"Skipped the totals on line {body.line(len(body) - 1)}.")
            body = body.between(0, len(body) - 1)
        side = set(body.texts(body.column(0)))
        while len(top) > len(body) + 1 and top[-1] not in side and _is_aside(body, top):
            request.notify(f"Ignored the column {quoted(top[-1])}.")
            top, extra = top[:-1], extra + 1
    names, order = _labels(Grid(body, top, grid.has_side), request)
    kinds = entry_kinds(body, grid.has_side, len(names))
    check_rows(body, grid.has_side, extra, kinds)
    ends, weights = grid_weights(body, grid.has_side, kinds, np.array(order))
    listing = Listing("adjacency matrix", names, *ends, weights=weights, is_grid=True)
    _settle_halves(listing, kinds[:, order] != BLANK, request)
    return listing


def grid_weights(
    body: Table, has_side: bool, kinds: NDArray[np.uint8], order: NDArray[np.int64]
) -> tuple[tuple[Numbers, Numbers], Weights]:
    """The places and weights of the entries that are edges. Vertex v has the column `order[v]`."""
    rows, vertices = (ends.astype(np.int32) for ends in np.nonzero(kinds[:, order] > ZERO))
    spans = body.spans[body.ends[rows] + order[vertices] + has_side]
    return (rows, vertices), Weights.of_cells(body, spans, kinds[rows, order[vertices]])


def from_matrix(format: str, matrix: Any, request: Request, first: int) -> Listing:
    """A NumPy or SciPy matrix, whose vertices are numbered from `first`."""
    if len(matrix.shape) != 2 or matrix.dtype.kind not in "biufc":
        raise DmcError(
            f"the array has shape {matrix.shape} and holds {matrix.dtype}; give a matrix of "
            "numbers, or one row for each edge."
        )
    check_shape(matrix.shape[0], matrix.shape[1], request)
    if is_sparse(matrix):
        entries = matrix.tocoo(copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        rows, columns = np.nonzero(matrix)
        values = np.asarray(matrix)[rows, columns]
    if (values != values).any():
        raise DmcError("the matrix holds NaN; write 0 where there is no edge.")
    ends, weights = (rows.astype(np.int32), columns.astype(np.int32)), Weights.of_numbers(values)
    left, right = (numbered(size, first) for size in matrix.shape)
    if request.two_mode:
        return two_mode_listing(format, left, right, ends, weights, request)
    listing = Listing(format, left, *ends, weights=weights, is_grid=True)
    _settle_halves(listing, None, request)
    return listing


def check_shape(rows: int, columns: int, request: Request) -> None:
    if rows != columns and not request.two_mode:
        raise DmcError(
            f"it is a {rows:,} by {columns:,} matrix; give a square one, or if its rows and "
            f"columns are two kinds of vertex, give {TWO_MODE_OPTION}."
        )


def two_mode_listing(
    format: str,
    left: Row,
    right: Row,
    ends: tuple[Numbers, Numbers],
    weights: Weights,
    request: Request,
) -> Listing:
    mutual = np.ones(len(ends[0]), bool)
    listing = Listing(format, [], *ends, mutual=mutual, weights=weights, is_grid=True)
    name_sides(listing, left, right, request)
    return listing


def _is_aside(body: Table, top: Row) -> bool:
    """Whether the last column of `top` holds totals or remarks."""
    return is_total(top[-1:]) or bool((body.kinds(body.column(len(top) - 1)) == TEXT).any())


def _settle_halves(listing: Listing, filled: NDArray[np.bool_] | None, request: Request) -> None:
    """If one half of a matrix is left blank, the other stands for both. Zeros do not say that."""
    above, below = listing.sources < listing.targets, listing.sources > listing.targets
    if above.any() == below.any():
        return
    if filled is not None and not (np.triu(filled, 1).any() and np.tril(filled, -1).any()):
        listing.mutual = np.ones(len(above), bool)
        request.notify("Half of the matrix is blank, so the other half stands for both.")
    else:
        request.notify(
            "Half of the matrix is zero; if the other half stands for both, "
            "give --undirected (directed=False in Python)."
        )


def is_entry(cell: str) -> bool:
    return not cell or _word_kind(cell) != TEXT


def _labels_match(row: Row, below: Table) -> bool:
    """Whether `row` holds the labels that start the rows below it, with numbers beside them."""
    if len(below) > 2 * len(row) + 2 or (is_number(row[0]) and len(row) != len(below)):
        return False
    side = below.texts(below.column(0))
    top = row if set(row) == set(side) else row[1:]
    if top is row and is_number(row[0]) and (below.widths != len(row) + 1).any():
        return False
    # Two or three numbers over an unnamed index are also how pandas heads a list of edges.
    exact = len(top) < 3 or (is_number(row[0]) or (len(top) == 3 and all(map(is_number, top))))
    shared = len(set(top) & set(side))
    if len(top) < 2 or (sorted(top) != sorted(side) if exact else 2 * shared <= len(top)):
        return False
    cells = [cell for cells in below.sample()[:5] for cell in cells[1:]]
    return 4 * sum(map(is_entry, cells)) >= 3 * len(cells)


def _is_square(grid: Grid) -> bool:
    body = grid.body
    if len(body) < 2 or int(body.widths.max()) - grid.has_side != len(body):
        return False
    return all(is_entry(cell) for row in body.sample()[:5] for cell in row[grid.has_side :])


def _has_matrix_pattern(grid: Grid) -> bool:
    """Whether a square of numbers could not well be a short list of edges with their weights."""
    size = len(grid.body)
    if size < 3 or (grid.top is None and 2 * np.median(grid.body.widths) <= size + grid.has_side):
        return False
    if grid.top and keyword(grid.top[-1]) in ("w", "weight"):
        return False
    kinds = entry_kinds(grid.body, grid.has_side, size)
    if grid.top is None and (grid.body.widths != size + grid.has_side).any():
        return bool((kinds <= ONE).all() and (kinds == ZERO).sum() >= size)
    if size > 8 or (kinds <= ONE).all() or (kinds.diagonal() <= ZERO).all():
        return True
    rows = [tuple(row[grid.has_side :]) for row in grid.body.sample()]
    return size > 3 and rows == list(zip(*rows, strict=False))


def entry_kinds(body: Table, has_side: bool, size: int) -> NDArray[np.uint8]:
    if len(body) * size > 2**20 + _MAX_CELLS_PER_BYTE * len(body.text):
        raise DmcError("nearly all of the matrix is blank; save it as a list of edges.")
    kinds = np.zeros((len(body), size), np.uint8)
    for row in range(len(body)):
        spans = body.spans[body.ends[row] + has_side : body.ends[row + 1]]
        found = body.kinds(spans)
        if (words := np.flatnonzero(found == TEXT)).size:
            found[words] = [_word_kind(word) for word in body.texts(spans[words])]
        kinds[row, : len(found)] = found[:size]
    return kinds


def _word_kind(word: str) -> int:
    return _WORDS[word.lower()] if word.lower() in _WORDS else weight_kind(word)


def check_rows(body: Table, has_side: bool, extra: int, kinds: NDArray[np.uint8]) -> None:
    size, widths = kinds.shape[1], body.widths.astype(np.int64) - has_side
    odd = widths > size + extra
    # Among full rows a short one has lost a cell, unless a separator shows that it is blank.
    if 2 * (widths >= size).sum() > len(kinds) and (kinds[widths >= size] != BLANK).all():
        for row in np.flatnonzero(widths < size).tolist():
            odd[row] = not body.ends_in_separator(row)
    if odd.any():
        row = int(odd.argmax())
        raise DmcError(
            f"line {body.line(row)} has {widths[row]} entries and the matrix has {size} columns; "
            "give each row one entry for each vertex."
        )
    for row, column in np.argwhere(kinds == TEXT)[:1]:
        raise DmcError(
            f"line {body.line(row)} has {quoted(body.row(row)[column + has_side])} in the "
            "matrix; write a number there, 0 for no edge."
        )


def _labels(grid: Grid, request: Request) -> tuple[list[str], list[int]]:
    """The vertices in the order of the rows, and the column of each."""
    body, size = grid.body, len(grid.body)
    side = body.texts(body.column(0)) if grid.has_side else None
    top = grid.top
    if top and (len(top) != size or not top[0]):  # R writes no corner above its row names.
        top = top[1:]
    names = side or top
    if names is None:
        request.notify(f"The matrix has no labels, so its vertices are named 1 to {size}.")
        names = numbered(size)
    check_labels(names, body.line)
    if not (side and top):
        return names, list(range(size))
    if sorted(top) == sorted(side):
        columns = {name: column for column, name in enumerate(top)}
        return side, [columns[name] for name in side]
    is_alike = all(map(is_recast, top, side, range(1, size + 1))) or request.two_mode is False
    if len(top) == size and is_alike:
        return side, list(range(size))
    if side in ([str(n) for n in range(start, start + len(top))] for start in (0, 1)):
        return top, list(range(size))
    raise mismatch(body, top, side)


def check_labels(names: Row, line: Callable[[int], int]) -> None:
    if "" in names or len(set(names)) < len(names):
        name = "" if "" in names else Counter(names).most_common(1)[0][0]
        place = len(names) - 1 - names[::-1].index(name)
        raise DmcError(
            f"the label {quoted(name)} of line {line(place)} is blank or used twice; "
            "give each vertex its own."
        )


def is_recast(column: str, row: str, number: int) -> bool:
    """Whether a column's label is the row's as R or a spreadsheet rewrites it, or its number."""
    own = keyword(row)
    return keyword(column) in (
        own,
        f"x{own}",
        own.lstrip("0"),
        f"v{number}",
        f"x{number}",
        str(number),
    )


def mismatch(body: Table, top: Row, side: Row) -> DmcError:
    if rows := set(side) - set(top):
        row = min(map(side.index, rows))
        cause = f"the row {quoted(side[row])} on line {body.line(row)} has no column"
    else:
        column = next(iter(Counter(top) - Counter(side)))
        cause = f"the column {quoted(column)} has no row up to line {body.line(len(body) - 1)}"
    return DmcError(
        f"{cause}; give the matrix the same labels on both sides, or give --layout matrix "
        "with --one-mode to match them by name, or with --two-mode if they are two kinds of vertex "
        "(layout= and two_mode= in Python)."
    )
