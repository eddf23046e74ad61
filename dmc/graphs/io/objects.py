"""Networks held in Python: frames, lists of edges, dicts of neighbours, arrays and graphs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from numbers import Integral, Number
from typing import Any

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.convert import is_library_graph, is_sparse, library_edges, vertex_attributes
from dmc.graphs.io.collector import Collector
from dmc.graphs.io.formats.node_link import is_node_link, read_node_link
from dmc.graphs.io.layouts.choice import read_layout
from dmc.graphs.io.layouts.headers import worded_ends
from dmc.graphs.io.layouts.matrix import from_matrix
from dmc.graphs.io.listing import Listing
from dmc.graphs.io.meaning.sides import separate_sides
from dmc.graphs.io.meaning.simplify import is_symmetric
from dmc.graphs.io.request import Request, quoted
from dmc.graphs.io.tables.frames import (
    as_text,
    columns_table,
    frame_table,
    is_frame,
    object_array,
)
from dmc.graphs.io.tables.table import number_texts
from dmc.graphs.io.weights import Weights, weight_value

_MAX_FIELDS = 1000


def listing_of(source: Any, request: Request, first: int = 0) -> Listing:
    """The vertices of a matrix are numbered from `first`."""
    if is_frame(source):
        return _from_frame(source, request, first)
    if is_library_graph(source):
        return _from_library(source, request)
    if isinstance(source, np.ndarray) or is_sparse(source):
        return _from_array(source, request, first)
    if type(source).__name__.endswith("EdgeView"):  # networkx's is a mapping from each edge.
        source = list(source(data=True))
    if is_node_link(source):
        return read_node_link(source, request)
    if isinstance(source, Mapping):
        return _from_mapping(source, request)
    if (
        isinstance(source, str | bytes)
        or not isinstance(source, Iterable)
        or hasattr(source, "read")
    ):
        raise DmcError(
            "it is no network; give a file's name, a DataFrame, a list of edges, a dict of "
            "neighbours, a matrix, or an igraph or networkx graph."
        )
    rows = list(source)
    if is_matrix(rows, request):
        return from_matrix("matrix", np.array(rows, float), request, first)
    return _from_rows(rows, request)


def is_matrix(source: Any, request: Request) -> bool:
    """Whether an array or a list of rows is an adjacency matrix, and not a list of edges."""
    if is_sparse(source):
        return True
    if request.layout == "edges" or request.columns:
        return False
    if isinstance(source, np.ndarray):
        return request.layout == "matrix" or not _holds_edges(source)
    if not (isinstance(source, list) and source and all(map(_is_row, source))):
        return False
    size, widths = len(source), set(map(len, source))
    if len(widths) > 1 or not (widths == {size} or request.layout == "matrix"):
        return False
    if not all(isinstance(cell, Number | np.bool_) for row in source for cell in row):
        return False
    return request.layout == "matrix" or size not in (2, 3) or _is_small_matrix(source, request)


def _is_small_matrix(rows: list[Any], request: Request) -> bool:
    """Two pairs of numbers, or three triples, may be edges as well as a matrix."""
    square = np.array(rows, float)
    if np.isin(square, (0, 1)).all() or (square[:, :2] % 1 != 0).any():
        return True
    is_hollow, is_mirrored = not square.diagonal().any(), np.array_equal(square, square.T)
    if is_hollow and is_mirrored:
        return True
    if (square[:, 0] == square[:, 1]).any():
        if not (is_hollow or is_mirrored):
            request.notify("Read the rows as a matrix; for edges, give read_graph layout='edges'.")
        return True
    has_whole_ends = all(isinstance(end, Integral) for row in rows for end in row[:2])
    has_weights = any(not isinstance(row[-1], Integral) for row in rows)
    if isinstance(rows[0], tuple) or (len(rows) == 2 and not is_hollow):
        if is_hollow or (is_mirrored and len(rows) == 3):
            request.notify("Read the tuples as edges; for a matrix, give a NumPy array.")
        return False
    if has_whole_ends and has_weights and not (is_hollow or is_mirrored):
        request.notify("Read the three rows as weighted edges; for a matrix, give a NumPy array.")
        return False
    if not is_hollow:
        request.notify("Read the three rows as a matrix; for weighted edges, give tuples.")
    return True


def _holds_edges(array: Any) -> bool:
    """Whether an array has a row for each edge, or a column, as PyTorch Geometric's has."""
    if array.dtype.names or (array.ndim == 2 and array.dtype.kind in "OUS" and array.shape[1] < 4):
        return True
    if array.ndim != 2 or array.shape[0] == array.shape[1] or array.dtype.kind not in "iuf":
        return False
    ends = array[:, :2] if array.shape[1] in (2, 3) else array if len(array) == 2 else None
    return ends is not None and bool((ends == np.round(ends)).all() and (ends > 1).any())


def _is_row(row: Any) -> bool:
    is_array = isinstance(row, np.ndarray) and row.ndim == 1
    return is_array or (isinstance(row, Sequence) and not isinstance(row, str | bytes))


def _from_array(array: Any, request: Request, first: int) -> Listing:
    if is_matrix(array, request):
        return from_matrix("matrix", array, request, first)
    if array.dtype.names and array.ndim == 1:
        fields = array.dtype.names
        return read_layout(columns_table([array[name] for name in fields], fields), request)
    if array.ndim != 2 or array.dtype.names:
        raise DmcError(f"the array has shape {array.shape}; give one row for each edge.")
    array = np.asarray(array.T if len(array) == 2 and array.shape[1] > 3 else array)
    return _from_columns(list(array.T), request)


def _from_frame(frame: Any, request: Request, first: int) -> Listing:
    table = frame_table(frame)
    if len(table.distinct) < 2:
        raise DmcError("it has one column; give it two, for the ends of the edges.")
    if table.has_header or len(table.distinct) != frame.shape[1]:
        return read_layout(table, request)
    if frame.shape[0] == frame.shape[1]:
        rows = list(frame.itertuples(index=False, name=None))
        if is_matrix(rows, request):
            return from_matrix("matrix", np.array(rows, float), request, first)
    return read_layout(table, replace(request, layout=request.layout or "edges"))


def _from_rows(rows: list[Any], request: Request) -> Listing:
    if not rows:
        raise DmcError("it is empty; give at least one edge.")
    if hasattr(rows[0], "_asdict"):
        rows = [row._asdict() if hasattr(row, "_asdict") else row for row in rows]
    if all(isinstance(row, Mapping) for row in rows):
        fields = list(dict.fromkeys(name for row in rows for name in row))
        if len(fields) > _MAX_FIELDS or sum(name in rows[-1] for name in rows[0]) < 2:
            raise DmcError("its items are not edges; give each of them a source and a target.")
        columns = [object_array([row.get(name) for row in rows]) for name in fields]
        return read_layout(columns_table(columns, fields), request)
    rows = [list(row) if isinstance(row, set | frozenset) else row for row in rows]
    for place, row in enumerate(rows):
        if not (_is_row(row) and 2 <= len(row) <= _MAX_FIELDS):
            raise DmcError(
                f"item {place + 1} is {quoted(str(row))}; write an edge as (source, target) or "
                "(source, target, weight)."
            )
    if any(isinstance(row[-1], Mapping) for row in rows):  # As networkx's edges(data=True) has.
        data = [row[-1] if isinstance(row[-1], Mapping) else {} for row in rows]
        ends = [{"source": row[0], "target": row[1]} for row in rows]
        return _from_rows([{**a, **b} for a, b in zip(data, ends, strict=True)], request)
    if len({len(row) > 3 for row in rows}) > 1 and request.layout is None:
        raise DmcError(
            "its items differ in length; give edges as pairs or triples, or neighbours as a dict."
        )
    return _from_columns([object_array(column) for column in zip_longest(*rows)], request)


def _from_columns(columns: list[Any], request: Request) -> Listing:
    """Up to three columns with no names are the source, the target and the weight."""
    top = [as_text(column[0]) for column in columns if len(column)]
    is_header = request.header
    if is_header is None and (ends := worded_ends(top)) and len(columns[0]) > 1:
        is_header = {top[end] for end in ends}.isdisjoint(
            as_text(c) for e in ends for c in columns[e][1:]
        )
    if is_header:
        return read_layout(columns_table([column[1:] for column in columns], top), request)
    if len(columns) in (2, 3) and request.layout != "neighbours" and not request.columns:
        has_weights = len(columns) == 3 and not isinstance(next(iter(columns[2]), None), str)
        labels = ["source", "target", "weight" if has_weights else "relation"][: len(columns)]
        if not has_weights and len(columns) == 3 and np.isfinite(weight_value(top[2])):
            labels[2] = "weight"
        return read_layout(
            columns_table(columns, labels), replace(request, layout="edges", header=True)
        )
    return read_layout(
        columns_table(columns, None), replace(request, layout=request.layout or "edges")
    )


def _from_mapping(source: Mapping[Any, Any], request: Request) -> Listing:
    values = list(source.values())
    if not values:
        raise DmcError("it is empty; give at least one vertex.")
    if all(isinstance(key, tuple) and len(key) == 2 for key in source) and all(
        isinstance(value, Number) for value in values
    ):
        return _from_rows([(*pair, weight) for pair, weight in source.items()], request)
    for vertex, value in source.items():
        if isinstance(value, str | bytes) or not (value is None or isinstance(value, Iterable)):
            raise DmcError(
                f"{quoted(str(vertex))} has {quoted(str(value))}; give each vertex a list of its "
                "neighbours, or a dict of them with their weights."
            )
    lists = [[] if value is None else list(value) for value in values]
    headings = [as_text(key) for key in source]
    if len(set(map(len, lists))) == 1 and lists[0] and (request.columns or worded_ends(headings)):
        cells = {as_text(cell) for column in lists for cell in column}
        if not cells.issuperset(headings):  # A dict of columns, as a DataFrame is made from.
            columns = [list(v.values()) if isinstance(v, Mapping) else list(v) for v in values]
            return read_layout(columns_table(list(map(object_array, columns)), headings), request)
    return _from_neighbours(source, lists, request)


def _from_neighbours(source: Mapping[Any, Any], lists: list[Any], request: Request) -> Listing:
    has_tuple_names = any(isinstance(vertex, tuple) for vertex in source)
    neighbours, weights = [], []
    for value, items in zip(source.values(), lists, strict=True):
        for item in items:
            weight = value[item] if isinstance(value, Mapping) else None
            if isinstance(item, tuple | list) and len(item) == 2 and not has_tuple_names:
                item, weight = item
            if isinstance(item, list | Mapping) or not as_text(item):
                raise DmcError(f"{quoted(str(item))} is no vertex; list the neighbours by name.")
            neighbours.append(item)
            weights.append(
                weight_value(weight.get("weight") if isinstance(weight, Mapping) else weight)
            )
    everyone = [*source, *neighbours]
    texts = list(map(as_text, everyone))
    numbers, names = number_texts(texts)
    heads = numbers[: len(source)]
    if (heads < 0).any():
        raise DmcError("one of its keys is blank; give each vertex a name.")
    sources = np.repeat(heads, list(map(len, lists)))
    listing = Listing("dict of neighbours", names, sources, numbers[len(source) :], heads=heads)
    listing.weights = Weights.of_numbers(np.array(weights, float))
    listing.originals = lambda: dict(zip(texts[::-1], everyone[::-1], strict=True))
    if request.two_mode and not is_symmetric(len(names), sources, listing.targets):
        separate_sides(listing, request)
        return listing
    # In a crawl, the vertices that are not keys could not name anyone in return.
    among_keys = np.isin(listing.targets, heads)
    listing.directed = not is_symmetric(
        len(names), sources[among_keys], listing.targets[among_keys]
    )
    if listing.directed:
        request.notify(
            "Some neighbours do not list each other, so the graph is directed unless "
            "read_graph is given directed=False."
        )
    return listing


def _from_library(graph: Any, request: Request) -> Listing:
    collector = Collector(request, "item")
    attributes = vertex_attributes(graph)
    size = len(graph.vs if hasattr(graph, "vs") else graph)
    names = [as_text(name) for name in attributes.pop("name", range(size))]
    for vertex, name in enumerate(names):
        own = {key: values[vertex] for key, values in attributes.items()}
        collector.vertex(name, (), vertex + 1, own)
    for edge, (tail, head, data) in enumerate(library_edges(graph), 1):
        collector.edge(names[tail], names[head], None, data.get("weight"), edge, data)
    return collector.listing("graph", graph.is_directed())
