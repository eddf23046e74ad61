"""Archives of the Open Graph Benchmark, which list edges by number and count the vertices apart."""

import re
from dataclasses import replace

from dmc.errors import DmcError
from dmc.graphs.io.files.archives import Source, unpack
from dmc.graphs.io.files.limits import check_declared
from dmc.graphs.io.layouts.edges.edge_list import read_edges
from dmc.graphs.io.listing import Listing, numbered
from dmc.graphs.io.request import Request
from dmc.graphs.io.tables.reading import table_in
from dmc.graphs.io.tables.table import Table

# With several kinds of vertex, each relation has a folder such as author___writes___paper.
OGB_EDGES = re.compile(r"(.*\braw/)(?:relations/([^/]+?)___[^/]+___([^/]+)/)?edge\.csv(\.gz)?")


def read_ogb(source: Source, request: Request) -> Listing:
    found = OGB_EDGES.fullmatch(source.member)
    assert found is not None
    folder, left, right, suffix = found.groups(default="")
    plain = replace(request, columns=(1, 2), header=False, layout="edges", two_mode=left != right)
    listing = read_edges(_table(source.data), plain)
    listing.format, listing.columns = "OGB archive", ()
    if read := source.beside.get(f"{folder}num-node-{'dict' if left else 'list'}.csv{suffix}"):
        rows = _table(unpack(read(), "", Request()).data).sample()
        counts = dict(zip(rows[0], rows[-1], strict=False))
        sizes = (
            [[counts.get(kind, "")] for kind in (left, right)] if left else [[r[0] for r in rows]]
        )
        for side, cells in enumerate(sizes[: 1 + (left != right)]):
            if not all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in cells):
                raise DmcError("its count of the vertices is no number; download it again.")
            add_counted_vertices(listing, list(map(int, cells)), source.data, bool(side))
    return listing


def _table(data: bytes) -> Table:
    return table_in(data, Request(separator=","), lambda row: False)


def add_counted_vertices(
    listing: Listing, counts: list[int], data: bytes, side: bool = False
) -> None:
    """Complete the vertices 0 to count - 1. `counts` has one number for each graph in the file."""
    if len(counts) != 1:
        raise DmcError(
            "it holds many separate graphs, whose vertices all count from 0; give a file of one."
        )
    check_declared(counts[0], data, None)
    keys, sides = listing.ids or listing.names, listing.sides
    listed = {key for vertex, key in enumerate(keys) if sides is None or sides[vertex] == side}
    if not listed <= set(declared := numbered(counts[0], 0)):
        raise DmcError(f"its edges go beyond its {counts[0]:,} vertices; download it again.")
    extra = [key for key in declared if key not in listed]
    listing.add_vertices(extra, [side] * len(extra))
