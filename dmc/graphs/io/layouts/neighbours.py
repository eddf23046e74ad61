"""Tables with a vertex and its neighbours in each row, and Cytoscape's forms of an edge."""

import re
from dataclasses import replace

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.io.listing import Listing
from dmc.graphs.io.meaning.sides import separate_sides
from dmc.graphs.io.meaning.simplify import is_symmetric
from dmc.graphs.io.request import Request, quoted
from dmc.graphs.io.tables.table import Table, number_texts

_INTERACTION = re.compile(r"(?s)(.+?) \([^()]*+\) (.+)")


def read_neighbours(table: Table, request: Request) -> Listing:
    body = table.between(1) if request.header else table
    if not len(body):
        raise DmcError("it has a header but no rows; check the export that made it.")
    starts = (body.ends[:-1] - body.ends[0]).astype(np.int64)
    numbers, names = body.numbered(body.spans[body.ends[0] : body.ends[-1]])
    for row in np.flatnonzero(numbers[starts] < 0)[:1]:
        raise DmcError(f"line {body.line(row)} starts with no name; give its vertex one.")
    sources = np.repeat(numbers[starts], body.widths)
    is_target = numbers >= 0
    is_target[starts] = False
    ends = sources[is_target], numbers[is_target]
    listing = Listing("adjacency list", names, *ends, heads=numbers[starts])
    if request.two_mode and not is_symmetric(len(names), *ends):
        separate_sides(listing, request)
    return listing


def read_sif(table: Table, request: Request) -> Listing:
    """The second cell of a row is the kind of its edges, and no vertex."""
    spans = table.spans.copy()
    spans[table.ends[:-1][table.widths > 1] + 1] = 0
    listing = read_neighbours(replace(table, spans=spans), request)
    body = table.between(1) if request.header else table
    rows = np.repeat(np.arange(len(body)), body.widths)
    cells = spans[body.ends[0] : body.ends[-1]]
    edges = np.bincount(rows[cells[:, 1] > cells[:, 0]], minlength=len(body)) - 1
    listing.relations = {"interaction": lambda: body.numbered(body.column(1).repeat(edges, axis=0))}
    return replace(listing, format="SIF")


def read_interactions(table: Table) -> Listing | None:
    """Cytoscape's table of edges, which has both ends only in a name such as 'A (binds) B'."""
    header, body = table.row(0), table.between(1)
    if not {"interaction", "shared name"} <= {*header}:
        return None
    ends: list[str] = []
    for row, name in enumerate(body.texts(body.column(header.index("shared name")))):
        if not (found := _INTERACTION.fullmatch(name)):
            raise DmcError(
                f"line {body.line(row)} names its edge {quoted(name)}; write it as 'A (kind) B'."
            )
        ends += found.groups()
    numbers, names = number_texts(ends)
    listing = Listing("Cytoscape edge table", names, numbers[::2], numbers[1::2])
    kinds = body.column(header.index("interaction"))
    listing.columns, listing.relations = (
        ("shared name",),
        {"interaction": lambda: body.numbered(kinds)},
    )
    return listing
