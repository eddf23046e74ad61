"""Graphs of other libraries as an `Adjacency`, and their vertices by name."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, compress
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dmc.errors import DmcError, unknown
from dmc.graphs.adjacency import Adjacency

MAX_VERTICES = 2**31 - 1


def from_edges(vertices: int, sources: ArrayLike, targets: ArrayLike, directed: bool) -> Adjacency:
    """The simple graph with these edges: loops and repeats are dropped."""
    if vertices > MAX_VERTICES:
        raise DmcError(f"The graph has {vertices:,} vertices; the limit is {MAX_VERTICES:,}.")
    tails, heads = np.asarray(sources), np.asarray(targets)
    if (loops := tails == heads).any():
        tails, heads = tails[~loops], heads[~loops]
    # One 64-bit key for each arc, so that a single sort orders the rows and reveals the repeats.
    keys = np.empty((1 if directed else 2, len(tails)), np.int64)
    for row, (high, low) in zip(keys, [(tails, heads), (heads, tails)], strict=False):
        row[:] = high
        row <<= 32
        np.bitwise_or(row, low, out=row, casting="unsafe", dtype=np.int64)
    arcs = keys.ravel()
    arcs.sort()
    if (repeats := arcs[1:] == arcs[:-1]).any():
        arcs = arcs[np.concatenate([[True], ~repeats])]
    indptr = np.searchsorted(arcs, np.arange(vertices + 1, dtype=np.int64) << 32)
    return Adjacency(indptr.astype(np.int64, copy=False), arcs.astype(np.int32), bool(directed))


def as_adjacency(graph: Any) -> tuple[Adjacency, list[Any] | None]:
    """An igraph, networkx, SciPy or NumPy graph, with its vertex names where it has any.

    A weight of zero is no edge. A matrix is undirected if its edges' places are symmetric.
    """
    if isinstance(graph, Adjacency):
        return graph, None
    if _is_a(graph, "igraph", "Graph"):
        names = graph.vs["name"] if "name" in graph.vs.attributes() else None
        pairs = graph.get_edgelist()
        if "weight" in graph.es.attributes():
            pairs = list(compress(pairs, map(_is_edge, graph.es["weight"])))
        return _from_pairs(graph.vcount(), pairs, graph.is_directed()), names
    if _is_a(graph, "networkx", "Graph"):
        index = {name: place for place, name in enumerate(graph)}
        edges = graph.edges(data="weight")
        pairs = [
            (index[u], index[v]) for u, v, weight in edges if weight is None or _is_edge(weight)
        ]
        return _from_pairs(len(index), pairs, graph.is_directed()), list(index)
    if isinstance(graph, np.ndarray | list) or is_sparse(graph):
        return _from_matrix(graph), None
    raise DmcError(
        f"The graph is a {type(graph).__name__}; give an igraph or networkx graph, or a square "
        "SciPy or NumPy matrix (dmc.read_graph reads a file)."
    )


def _is_edge(weight: Any) -> bool:
    try:
        return float(weight) != 0
    except (TypeError, ValueError, OverflowError):
        return True


def is_library_graph(value: object) -> bool:
    return _is_a(value, "igraph", "Graph") or _is_a(value, "networkx", "Graph")


def is_sparse(value: object) -> bool:
    return _is_a(value, "scipy.sparse", "sparray", "spmatrix")


def library_edges(graph: Any) -> Iterator[tuple[int, int, Mapping[str, Any]]]:
    """Each edge of an igraph or networkx graph: the indices of its ends, and its attributes."""
    if _is_a(graph, "igraph", "Graph"):
        return ((edge.source, edge.target, edge.attributes()) for edge in graph.es)
    index = {name: place for place, name in enumerate(graph)}
    return (
        (index[tail], index[head], {str(name): value for name, value in data.items()})
        for tail, head, data in graph.edges(data=True)
    )


def vertex_attributes(graph: Any) -> dict[str, list[Any]]:
    """The vertex attributes of an igraph or networkx graph, in the order of `as_adjacency`."""
    if _is_a(graph, "igraph", "Graph"):
        return {name: graph.vs[name] for name in graph.vs.attributes()}
    if not _is_a(graph, "networkx", "Graph"):
        return {}
    tables = list(graph.nodes.values())
    names = dict.fromkeys(name for table in tables for name in table)
    columns = {str(name): [table.get(name) for table in tables] for name in names}
    return {**columns, "name": list(graph)}


def reordered(adjacency: Adjacency, order: NDArray[np.int64]) -> Adjacency:
    """The graph in which vertex i is this one's vertex `order[i]`."""
    if (order[1:] > order[:-1]).all():
        return adjacency
    place = np.argsort(order)
    tails, heads = np.repeat(place, adjacency.degrees), place[adjacency.indices]
    arcs = from_edges(adjacency.vertices, tails, heads, directed=True)
    return Adjacency(arcs.indptr, arcs.indices, adjacency.directed)


def to_igraph(adjacency: Adjacency, /, **attributes: Sequence[Any]) -> Any:
    """The same graph in igraph."""
    import igraph

    tails = np.repeat(np.arange(adjacency.vertices), adjacency.degrees)
    heads = adjacency.indices
    if not adjacency.directed:
        tails, heads = tails[tails < heads], heads[tails < heads]
    edges = zip(tails.tolist(), heads.tolist(), strict=True)
    return igraph.Graph(adjacency.vertices, edges, adjacency.directed, vertex_attrs=attributes)


def find_vertex(vertex: Any, names: Sequence[Any] | None, vertices: int) -> int:
    """The index of `vertex`: a name, or else an index, unless the names are numbers themselves."""
    is_index = isinstance(vertex, Integral) and not isinstance(vertex, bool)
    if names is not None:
        if isinstance(vertex, np.ndarray):
            raise DmcError("The origin is an array; give one vertex, by name or index.")
        places = [place for place, name in enumerate(names) if name == vertex]
        if len(places) > 1:
            raise DmcError(
                f"{len(places)} vertices are named {vertex!r}; give the origin's index "
                f"({', '.join(map(str, places[:5]))}) or make the names unique."
            )
        if places:
            return places[0]
        if not is_index or any(isinstance(name, Integral) for name in names):
            raise unknown("origin", vertex, names)
    if not vertices:
        raise DmcError("The graph has no vertices; give one with an origin and another vertex.")
    if not is_index or not 0 <= int(vertex) < vertices:
        kind = "an index" if names is None else "a name, or an index"
        raise DmcError(f"The origin is {vertex!r}; give {kind} from 0 to {vertices - 1}.")
    return int(vertex)


def name_order(names: Sequence[Any]) -> NDArray[np.int64]:
    """The vertices sorted by name: an order that does not depend on how the graph was put in."""
    kinds = set(map(type, names))
    comparable = any(all(issubclass(kind, base) for kind in kinds) for base in (str, Real))
    keys = names if comparable else [repr(name) for name in names]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)


def _is_a(value: object, module: str, *classes: str) -> bool:
    """`isinstance`, without importing a library that the caller has not used."""
    library = sys.modules.get(module)
    return library is not None and isinstance(value, tuple(getattr(library, c) for c in classes))


def _from_pairs(vertices: int, pairs: list[tuple[int, int]], directed: bool) -> Adjacency:
    ends = np.fromiter(chain.from_iterable(pairs), np.int64, 2 * len(pairs))
    return from_edges(vertices, ends[::2], ends[1::2], directed)


def _from_matrix(matrix: Any) -> Adjacency:
    if isinstance(matrix, list):
        try:
            matrix = np.array(matrix, dtype=float)
        except (TypeError, ValueError):
            raise DmcError("The graph's rows are not numbers in a square; give a matrix.") from None
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise DmcError(f"The adjacency matrix has shape {matrix.shape}; give a square one.")
    if matrix.dtype.kind not in "biuf":
        raise DmcError(f"The adjacency matrix holds {matrix.dtype}; give real numbers.")
    is_csr = getattr(matrix, "format", None) == "csr"
    values = (
        matrix if isinstance(matrix, np.ndarray) else (matrix if is_csr else matrix.tocoo()).data
    )
    if np.isnan(values).any():
        raise DmcError("The adjacency matrix holds NaN; write 0 where there is no edge.")
    forward = _from_ordered_rows(matrix) if is_csr else None
    if forward is None:
        tails, heads = matrix.nonzero()
        forward = from_edges(matrix.shape[0], tails, heads, directed=True)
    return Adjacency(forward.indptr, forward.indices, directed=not _is_symmetric(forward))


def _from_ordered_rows(matrix: Any) -> Adjacency | None:
    """A CSR matrix's arcs, without a sort. None if its rows are out of order or have repeats."""
    size, starts = matrix.shape[0], matrix.indptr.astype(np.int64)
    if size > MAX_VERTICES:
        return None
    heads = matrix.indices[: starts[-1]].astype(np.int32, copy=False)
    tails = np.repeat(np.arange(size, dtype=np.int32), np.diff(starts))
    if ((heads[1:] <= heads[:-1]) & (tails[1:] == tails[:-1])).any():
        return None
    is_arc = (tails != heads) & (matrix.data[: len(heads)] != 0)
    return Adjacency(starts - np.flatnonzero(~is_arc).searchsorted(starts), heads[is_arc], True)


def _is_symmetric(arcs: Adjacency) -> bool:
    heads, degrees = arcs.indices, arcs.degrees
    if degrees @ np.arange(arcs.vertices) != heads.sum(dtype=np.int64):
        return False
    tails = np.repeat(np.arange(arcs.vertices, dtype=np.int32), degrees)
    rising = tails < heads
    forward, backward = (
        (first[chosen].astype(np.int64) << 32) | second[chosen]
        for first, second, chosen in [(tails, heads, rising), (heads, tails, ~rising)]
    )
    backward.sort()
    return np.array_equal(forward, backward)
