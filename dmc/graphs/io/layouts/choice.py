"""Tell whether a table is a list of edges, a matrix or lists of neighbours, and read it."""

from dataclasses import replace

from dmc.graphs.io.layouts.comments import apply_comments
from dmc.graphs.io.layouts.cross_table import read_cross_table
from dmc.graphs.io.layouts.edges.edge_list import read_edges
from dmc.graphs.io.layouts.headers import names_ends
from dmc.graphs.io.layouts.incidence import read_incidence
from dmc.graphs.io.layouts.matrix import find_grid, read_grid
from dmc.graphs.io.layouts.neighbours import read_interactions, read_neighbours
from dmc.graphs.io.listing import Listing
from dmc.graphs.io.request import Request
from dmc.graphs.io.tables.frames import FrameTable
from dmc.graphs.io.tables.table import Table

LAYOUTS = ("edges", "matrix", "neighbours")


def read_layout(table: Table, request: Request) -> Listing:
    if table.has_header and request.header is False:  # pandas took the first edge for a header.
        table = replace(table, has_header=False)
    listing = _read(table, request)
    if isinstance(table, FrameTable):
        places = listing.end_columns or range(1 if listing.is_grid else len(table.distinct))
        listing.originals = lambda: table.originals(places)
    return listing


def _read(table: Table, request: Request) -> Listing:
    if request.layout == "matrix" or not (request.layout or request.columns):
        if crossed := read_cross_table(table, request):
            return crossed
        if incidence := read_incidence(table, request):
            return incidence
        if grid := find_grid(table, forced=request.layout == "matrix"):
            return read_grid(grid, request)
    if request.layout == "neighbours" and not request.columns:
        listing = read_neighbours(table, request)
    elif request.columns or names_ends(table.row(0), request):
        listing = read_edges(table, request)
    else:
        listing = read_interactions(table) or read_edges(table, request)
    apply_comments(listing, table, request)
    return listing
