"""Files and Python objects as simple graphs, with an account of what was read."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from dmc.errors import DmcError, unknown
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.convert import as_adjacency, is_library_graph, to_igraph, vertex_attributes
from dmc.graphs.io.detect import read_listing
from dmc.graphs.io.layouts.choice import LAYOUTS
from dmc.graphs.io.listing import Listing
from dmc.graphs.io.meaning.sides import marked_sides
from dmc.graphs.io.meaning.simplify import to_network
from dmc.graphs.io.meaning.vertex_table import add_vertex_table, heads_vertices
from dmc.graphs.io.objects import is_matrix, listing_of
from dmc.graphs.io.request import Request, is_path, naming
from dmc.graphs.io.tables.frames import columns_table, is_frame, object_array
from dmc.graphs.io.tables.reading import open_table
from dmc.graphs.network import Network

_EXPLORED = "is_source"


def read_graph(
    path: Any,
    directed: bool | None = None,
    *,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    separator: str | None = None,
    layout: str | None = None,
    encoding: str | None = None,
    part: str | None = None,
    nodes: Any = None,
    min_weight: float | None = None,
    relation: str | None = None,
    two_mode: bool | None = None,
) -> Any:
    """Read a network from a file or a Python object, as a simple `igraph.Graph`.

    Isolated vertices are kept, a weight of zero is no edge, and loops and repeated edges are
    dropped. Whatever was skipped or guessed is a warning. Where the input can be read in several
    ways, the error names the option that settles it. docs/file-formats.md has the rules.

    Parameters
    ----------
    path : path, DataFrame, list, dict, array or graph
        A file, packed or not: an edge list, a CSV, xlsx or Parquet table, a matrix, GML, GraphML,
        GEXF, XGMML, Pajek, UCINET DL, DOT, JSON, METIS, DIMACS, Matrix Market, .npy, .npz or .mat.
        Or a pandas or polars frame, a list of edges, a dict of neighbours, a NumPy or SciPy
        matrix, or an igraph or networkx graph.
    directed : bool, optional
        Overrides the direction. Without it, a graph is undirected unless the input shows otherwise.
    columns : sequence of str or int, optional
        A table's source, target and perhaps weight, by name or by number from 1. With
        ``layout="neighbours"``, the column of vertices and then those of their neighbours.
    header : bool, optional
        Whether a table's first row is a header.
    separator : str, optional
        The character between columns, or "tab" or "space".
    layout : {"edges", "matrix", "neighbours"}, optional
        What a table holds.
    encoding : str, optional
        The text's encoding, such as "cp1252".
    part : str, optional
        A sheet of a workbook, a file in an archive, or a variable of a .mat or .npz file.
    nodes : path, DataFrame or list, optional
        A table or list of all the vertices. It adds the isolated ones, labels and attributes.
    min_weight : float, optional
        Keep only the edges whose weight is at least this.
    relation : str, optional
        Keep only the edges of this kind, such as "advice". "wave=2" chooses by any other column.
    two_mode : bool, optional
        Whether every edge joins one kind of vertex to another, as users to films.

    Returns
    -------
    igraph.Graph
        Its vertices are sorted by their attribute ``name``, which is a string. They keep the
        input's attributes, and may have ``id`` (the file's own, where the names are labels),
        ``type`` (True on the second side of a two-mode network) and ``is_source`` (whether the
        vertex is listed as a source, which in a crawl means that it was explored). The graph has
        the attributes ``loops_dropped``, ``duplicates_dropped`` and, for a table, ``columns``.

    Raises
    ------
    DmcError
        If the input is broken, ambiguous, or past a limit on its size.

    See Also
    --------
    read_points : Read a table of coordinates.

    Examples
    --------
    >>> import dmc, pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "agents.csv")
    >>> _ = path.write_text("Source,Target\\n007,7\\n7,NA\\n")
    >>> dmc.read_graph(path).vs["name"]
    ['7', '007', 'NA']
    >>> dmc.read_graph({"oak": ["elm", "ash"], "elm": ["oak"], "ash": ["oak"], "fir": []}).degree()
    [1, 1, 0, 2]
    """
    request = Request(
        columns, header, separator, layout, encoding, part, nodes, min_weight, relation, two_mode
    )
    network = read_network(path, directed, request)
    for notice in request.notices:
        warnings.warn(notice, stacklevel=2)
    attributes = {"name": network.names, **network.attributes, "id": network.ids}
    for name, flags in (("type", network.sides), (_EXPLORED, network.explored)):
        if flags is not None:
            if attributes.get(name, flags.tolist()) != flags.tolist():
                attributes[f"{name}_in_file"] = attributes[name]
            attributes[name] = flags.tolist()
    if network.sides is None and two_mode is False:  # Else `estimate` would find the sides again.
        marks = attributes.keys() & {"type", "bipartite"}
        attributes |= {f"{name}_in_file": attributes.pop(name) for name in sorted(marks)}
    graph = to_igraph(network.adjacency, **{k: v for k, v in attributes.items() if v is not None})
    graph["loops_dropped"] = network.loops_dropped
    graph["duplicates_dropped"] = network.duplicates_dropped
    if network.columns:
        graph["columns"] = network.columns
    return graph


def read_network(source: Any, directed: bool | None, request: Request) -> Network:
    """A file or an object as a `Network` whose names are strings. Notices go to `request`."""
    request = _checked(directed, request)
    with naming(source):
        listing = (read_listing if is_path(source) else listing_of)(source, request)
    if request.nodes is not None:
        _add_nodes(listing, request)
    with naming(source):
        return to_network(listing, directed, request)


def as_network(graph: Any, request: Request | None = None) -> Network:
    """Any graph in memory as a `Network`, whose names keep their Python values.

    A matrix or another library's graph keeps the order of its vertices. Notices go to `request`,
    or are warnings if there is none.
    """
    if isinstance(graph, Network):
        return graph
    if is_path(graph):
        raise DmcError(f"The graph is the path {str(graph)!r}; dmc.read_graph reads a file.")
    notices = request or Request()
    if isinstance(graph, Adjacency) or is_library_graph(graph) or is_matrix(graph, notices):
        network = _library_network(graph)
    else:
        with naming(graph):
            listing = listing_of(graph, notices)
            network = to_network(listing, None, notices)
        values = listing.originals()
        network = replace(network, names=[values.get(name, name) for name in network.names or []])
    for notice in notices.notices if request is None else []:
        warnings.warn(notice, stacklevel=3)
    return network


def _library_network(graph: Any) -> Network:
    adjacency, names = as_adjacency(graph)
    attributes = vertex_attributes(graph)
    attributes.pop("name", None)
    has_ids = names is not None and all(isinstance(key, str) for key in attributes.get("id", [0]))
    ids = attributes.pop("id") if has_ids else None
    explored = np.array(attributes.pop(_EXPLORED), bool) if _EXPLORED in attributes else None
    sides = None
    if attributes.keys() & {"type", "bipartite"}:
        sources = np.repeat(np.arange(adjacency.vertices, dtype=np.int32), adjacency.degrees)
        sides = marked_sides(attributes, sources, adjacency.indices)
    network = Network(adjacency, names, ids, sides=sides, attributes=attributes, explored=explored)
    if explored is not None and hasattr(graph, "vs") and "duplicates_dropped" in graph.attributes():
        return replace(network, duplicates_dropped=graph["duplicates_dropped"])
    return network


def _add_nodes(listing: Listing, request: Request) -> None:
    nodes, plain = request.nodes, Request(encoding=request.encoding, notices=request.notices)
    with naming(nodes):
        if is_path(nodes) or is_frame(nodes):
            table = open_table(nodes, plain, heads_vertices)
        elif hasattr(nodes, "__iter__"):
            table = columns_table([object_array(list(nodes))], None)
        else:
            raise DmcError("it lists no vertices; give nodes a file, a DataFrame or a list.")
        add_vertex_table(listing, table, str(nodes) if is_path(nodes) else "nodes", request)


def _checked(directed: object, request: Request) -> Request:
    flags = {"directed": directed, "header": request.header, "two_mode": request.two_mode}
    for name, value in flags.items():
        if value is not None and not isinstance(value, bool | np.bool_):
            raise DmcError(f"{name} is {value!r}; give True, False, or None to ask the file.")
    if request.layout is not None and request.layout not in LAYOUTS:
        raise unknown("layout", request.layout, LAYOUTS)
    least = request.min_weight
    if least is not None and not (isinstance(least, Real) and math.isfinite(least)):
        raise DmcError(f"min_weight is {least!r}; give a finite number.")
    columns = request.columns.split(",") if isinstance(request.columns, str) else request.columns
    most = math.inf if request.layout == "neighbours" else 3
    if columns is not None and not (isinstance(columns, Sequence) and 2 <= len(columns) <= most):
        raise DmcError(
            f"columns is {request.columns!r}; give the source, the target and perhaps the weight, "
            "or add --layout neighbours (layout= in Python) for several columns of targets."
        )
    relation = None if request.relation is None else str(request.relation)
    two_mode = None if request.two_mode is None else bool(request.two_mode)
    return replace(request, columns=columns, relation=relation, two_mode=two_mode)
