"""Network files as simple graphs, with an account of what was read."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError, unknown
from dmc.graphs.convert import as_adjacency, from_edges, to_igraph
from dmc.graphs.io.detect import LAYOUTS, read_listing
from dmc.graphs.io.listing import Listing
from dmc.graphs.io.request import FilePath, Request, counted, naming
from dmc.graphs.io.spellings import mention_lookalikes, whole_numbers
from dmc.graphs.io.tables.scan import NUMBER, TEXT, ZERO
from dmc.graphs.names import natural_order
from dmc.graphs.network import Network


def read_graph(
    path: FilePath,
    directed: bool | None = None,
    *,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    separator: str | None = None,
    layout: str | None = None,
    encoding: str | None = None,
    part: str | None = None,
) -> Any:
    """Read a network file as a simple `igraph.Graph` whose vertex names are strings.

    The file may be an edge list, a CSV, TSV or xlsx table, an adjacency matrix, Matrix Market,
    GML, GraphML, GEXF or Pajek, compressed or not. Isolated vertices are kept, a weight of zero is
    no edge, and other weights are ignored. Loops and repeated edges are dropped, and counted in
    the graph's attributes `loops_dropped` and `duplicates_dropped`. The vertices are sorted by
    name. The graph is undirected unless the file says otherwise; `directed` overrides both.
    Anything else that was skipped or guessed is a warning.

    The other options are for files that are ambiguous, and the error names the one to give:
    `columns` (source, target and perhaps weight, by name or by number from 1), `header`,
    `separator`, `layout` ("edges", "matrix" or "neighbours"), `encoding`, and `part` (a sheet of a
    workbook or a file in an archive).

    >>> import dmc, pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "agents.csv")
    >>> _ = path.write_text("Source,Target\\n007,7\\n7,NA\\n")
    >>> dmc.read_graph(path).vs["name"]
    ['7', '007', 'NA']
    """
    request = Request(columns, header, separator, layout, encoding, part)
    network = read_network(path, directed, request)
    for notice in request.notices:
        warnings.warn(notice, stacklevel=2)
    graph = to_igraph(network.adjacency, name=network.names)
    if network.ids:
        graph.vs["id"] = network.ids
    graph["loops_dropped"] = network.loops_dropped
    graph["duplicates_dropped"] = network.duplicates_dropped
    return graph


def read_network(path: FilePath, directed: bool | None, request: Request) -> Network:
    request = _checked(directed, request)
    with naming(path):
        listing = read_listing(path, request)
        if not listing.names:
            raise DmcError("it has no vertices; check the export that made it.")
        _drop_zeros(listing, request)
        mention_lookalikes(listing.names, request)
        listing.ids = listing.ids or whole_numbers(listing.names)
        return _simplified(listing, directed, request)


def as_network(graph: Any, request: Request | None = None) -> Network:
    """A graph in memory as a `Network`."""
    if isinstance(graph, Network):
        return graph
    has_ids = hasattr(graph, "vs") and {"id", "name"} <= {*graph.vs.attributes()}
    ids = graph.vs["id"] if has_ids and isinstance(graph.vs[0]["id"], str) else None
    return Network(*as_adjacency(graph), ids)


def _checked(directed: object, request: Request) -> Request:
    for name, value in (("directed", directed), ("header", request.header)):
        if value is not None and not isinstance(value, bool | np.bool_):
            raise DmcError(f"{name} is {value!r}; give True, False, or None to ask the file.")
    if request.layout is not None and request.layout not in LAYOUTS:
        raise unknown("layout", request.layout, LAYOUTS)
    columns = request.columns.split(",") if isinstance(request.columns, str) else request.columns
    if columns is not None and not (isinstance(columns, Sequence) and len(columns) in (2, 3)):
        raise DmcError(
            f"columns is {request.columns!r}; give the source, the target and perhaps the weight."
        )
    return replace(request, columns=columns)


def _drop_zeros(listing: Listing, request: Request) -> None:
    if listing.weights is None:
        return
    kinds = np.bincount(listing.weights, minlength=TEXT + 1)
    if kinds[NUMBER]:
        request.notify("The edges have weights, which are ignored.")
    if kinds[TEXT]:
        request.notify(f"Kept {counted(kinds[TEXT], 'edge')} whose weight is not a number.")
    if kinds[ZERO]:
        remedy = "; --columns SOURCE,TARGET keeps them" if "edge list" in listing.format else ""
        request.notify(f"Dropped {counted(kinds[ZERO], 'edge')} of weight zero{remedy}.")
        kept = listing.weights != ZERO
        listing.sources, listing.targets = listing.sources[kept], listing.targets[kept]
        listing.mutual = None if listing.mutual is None else listing.mutual[kept]


def _simplified(listing: Listing, wanted: bool | None, request: Request) -> Network:
    order = natural_order(listing.names)
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order))
    sources, targets = places[listing.sources], places[listing.targets]
    loops = int(np.count_nonzero(sources == targets))
    directed, why = bool(listing.directed), "as the file says"
    if wanted is not None:
        directed, why = bool(wanted), "as asked"
    elif listing.directed is None:
        why = "as the file does not say"
    elif listing.is_grid:
        why = "as the matrix is not symmetric" if directed else "as the matrix is symmetric"
    elif directed and listing.is_snap and _is_symmetric(len(order), sources, targets):
        # SNAP's writer heads its collaboration and road networks "Directed graph" too.
        directed, why = False, "as every edge is listed both ways"
    listed = len(sources) - loops
    if directed and listing.mutual is not None:
        back = listing.mutual & (sources != targets)
        sources, targets = np.r_[sources, targets[back]], np.r_[targets, sources[back]]
        listed += int(back.sum())
        request.notify(f"{counted(int(back.sum()), 'undirected edge')} became two arcs each.")
    adjacency = from_edges(len(order), sources, targets, directed)
    picks = order.tolist()
    return Network(
        adjacency,
        [listing.names[place] for place in picks],
        listing.ids and [listing.ids[place] for place in picks],
        listing.format,
        why,
        loops,
        0 if listing.is_grid else listed - adjacency.edges,
    )


def _is_symmetric(vertices: int, sources: NDArray[np.int32], targets: NDArray[np.int32]) -> bool:
    forward = from_edges(vertices, sources, targets, directed=True)
    if not np.array_equal(forward.degrees, np.bincount(forward.indices, minlength=vertices)):
        return False
    return np.array_equal(forward.indices, from_edges(vertices, targets, sources, True).indices)
