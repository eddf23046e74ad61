"""Matrices that lack some rows or columns, as a pivot table of senders and receivers does."""

import numpy as np

from dmc.graphs.io.layouts.matrix import (
    check_labels,
    check_rows,
    entry_kinds,
    grid_weights,
    is_entry,
    is_recast,
    mismatch,
)
from dmc.graphs.io.listing import Listing, numbered
from dmc.graphs.io.request import Request
from dmc.graphs.io.tables.scan import ZERO
from dmc.graphs.io.tables.table import Row, Table, is_number, is_total


def read_cross_table(table: Table, request: Request) -> Listing | None:
    """The matrix in `table` if its rows and columns share only some labels, or else None."""
    (corner, *top), body = table.row(0), table.between(1)
    if request.two_mode or request.header is False or not _is_labelled(corner, top, body):
        return None
    side = body.texts(body.column(0))
    shared, apart = {*side} & {*top}, sorted({*side} ^ {*top})
    if len(shared) < 2 or not apart or is_total(apart) or len({*side}) < len(side):
        return None
    if apart == body.row(0):  # pandas gives the name of its index a row of its own.
        return None
    if not _is_matched_by_name(body, top, side, request):
        return None
    if request.two_mode is None:
        raise mismatch(body, top, side)
    check_labels(side, body.line)
    kinds = entry_kinds(body, True, len(top))
    check_rows(body, True, 0, kinds)
    (rows, columns), weights = grid_weights(body, True, kinds, np.arange(len(top)))
    vertices = {name: vertex for vertex, name in enumerate(dict.fromkeys([*side, *top]))}
    targets = np.array([vertices[name] for name in top], np.int32)[columns]
    return Listing("adjacency matrix", [*vertices], rows, targets, weights=weights, is_grid=True)


def _is_labelled(corner: str, top: Row, body: Table) -> bool:
    """Whether distinct labels stand over numbers. pandas heads a list of edges with 0, 1 and 2."""
    if is_number(corner) or not all(top) or len({*top}) < len(top) or len(body) < 2:
        return False
    if len(top) < (4 if all(map(is_number, top)) else 2) or body.widths.max() > len(top) + 1:
        return False
    return all(is_entry(cell) for row in body.sample()[:5] for cell in row[1:])


def _is_matched_by_name(body: Table, top: Row, side: Row, request: Request) -> bool:
    """Few vertices link to themselves, which shows the column that belongs to each row."""
    rows = {name: row for row, name in enumerate(side)}
    by_name = [(rows[name], column) for column, name in enumerate(top) if name in rows]
    is_filled = entry_kinds(body, True, len(top)) > ZERO
    has_loops = any(is_filled[cell] for cell in by_name)
    are_alike = all(map(is_recast, top, side, range(1, len(top) + 1)))
    if len(side) == len(top) and (are_alike or side in (numbered(len(top), 0), numbered(len(top)))):
        return not has_loops and bool(is_filled.diagonal().any())  # Else they match by place.
    return not has_loops or request.two_mode is False
