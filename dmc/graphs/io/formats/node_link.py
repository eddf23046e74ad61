"""Lists of nodes and links, as networkx, D3, Cytoscape, vis.js and Sigma write them in JSON."""

from collections.abc import Mapping
from typing import Any

from dmc.errors import DmcError
from dmc.graphs.io.collector import Collector, Data
from dmc.graphs.io.listing import Listing
from dmc.graphs.io.request import Request, quoted
from dmc.graphs.io.tables.frames import as_text

_EDGES = ("links", "edges", "adjacency")
_IDS = ("id", "key", "@id", "name", "label")
_SOURCES, _TARGETS = ("source", "from", "s"), ("target", "to", "t")
_LABELS = ("name", "label", "shared_name")
_NESTED = ("data", "attributes", "metadata", "properties", "position")
_WEIGHTS = ("weight", "Weight", "value")


def is_node_link(source: Any) -> bool:
    if isinstance(source, list):  # Cytoscape.js also takes its elements as one list.
        return bool(source) and all(isinstance(x, Mapping) and "data" in x for x in source[:9])
    if not isinstance(source, Mapping):
        return False
    if isinstance(source.get("elements"), Mapping | list):
        return is_node_link(source["elements"]) or not source["elements"]
    if "nodes" not in source and isinstance(source.get("graph"), Mapping):
        return is_node_link(source["graph"])
    has_edges = any(isinstance(source.get(key), list) for key in _EDGES)
    return has_edges and ("nodes" in source or len(source) == 1 or "directed" in source)


def read_node_link(source: Any, request: Request) -> Listing:
    about, nodes, edges, format = _parts(source)
    if not nodes:
        used = (_first(edge, keys) for edge in edges for keys in (_SOURCES, _TARGETS))
        nodes = [{"id": key} for key in dict.fromkeys(map(_name, used))]
    keys = [_name(_first(node, _IDS)) for node in nodes]
    ends = [(_first(edge, _SOURCES), _first(edge, _TARGETS)) for edge in edges]
    # D3 once linked the nodes by their places in the list, and its examples still do.
    by_place = all(type(end) is int and 0 <= end < len(nodes) for pair in ends for end in pair)
    if by_place and ends:
        has_ids = any("id" in node or "key" in node for node in nodes)
        by_place = not (has_ids and set(keys) >= {_name(end) for pair in ends for end in pair})
    collector = Collector(request, "item")
    parents = {_name(node.get("parent")) for node in nodes} if format == "Cytoscape JSON" else ()
    for place, (key, node) in enumerate(zip(keys, nodes, strict=True)):
        labels = [_name(node.get(label)) for label in _LABELS]
        if "id" in node and format != "Cytoscape JSON" and not by_place and not _is_serial(key):
            labels = []  # Such an id is the name that networkx, or the author, gave the vertex.
        if by_place and (ends or key is None):
            key, labels = str(place), [*labels, key]
        data = {str(name): value for name, value in node.items() if name != "id"}
        padded = [*labels, None, None, None, None][:4]
        collector.vertex(key, padded, place + 1, data, is_box=key in parents)
    for place, (edge, (tail, head)) in enumerate(zip(edges, ends, strict=True), 1):
        arrow = edge.get("directed", False if edge.get("undirected") is True else None)
        data = {str(key): value for key, value in edge.items() if key not in _SOURCES + _TARGETS}
        weight = _first(edge, _WEIGHTS)
        collector.edge(_name(tail), _name(head), _truth(arrow), weight, place, data)
    return collector.listing(format, _direction(about))


def _parts(source: Any) -> tuple[Data, list[Data], list[Data], str]:
    """The graph's own fields, its nodes, its edges, and the format's name."""
    about = source if isinstance(source, Mapping) else {}
    inner = about.get("elements", source)
    if isinstance(inner, list):
        items = _items(inner, "id")
        is_edge = ["source" in item and "target" in item for item in items]
        nodes = [item for item, edge in zip(items, is_edge, strict=True) if not edge]
        edges = [item for item, edge in zip(items, is_edge, strict=True) if edge]
        return about, nodes, edges, "Cytoscape JSON"
    if "nodes" not in inner and isinstance(inner.get("graph"), Mapping):
        return _parts(inner["graph"])
    nodes = _items(inner.get("nodes") or [], "id")
    key = next((key for key in _EDGES if isinstance(inner.get(key), list)), None)
    if key == "adjacency":
        edges = [
            {**edge, "source": node.get("id"), "target": edge.get("id")}
            for node, neighbours in zip(nodes, inner[key], strict=False)
            for edge in _items(neighbours, "id")
        ]
    else:
        edges = _items(inner.get(key, []), None)
    return about, nodes, edges, "Cytoscape JSON" if "elements" in about else "node-link JSON"


def _items(items: Any, key: str | None) -> list[Data]:
    """Each node or edge as one flat dict. `key` names the field that a bare value stands for."""
    if isinstance(items, Mapping) and key:
        items = [{**(v if isinstance(v, Mapping) else {}), key: k} for k, v in items.items()]
    if not isinstance(items, list):
        raise DmcError(f"it has {quoted(str(items))} for its nodes or edges; give a list of them.")
    flat: list[Data] = []
    for item in items:
        if isinstance(item, Mapping):
            nested = [name for name in _NESTED if isinstance(item.get(name), Mapping)]
            inner = {k: v for name in reversed(nested) for k, v in item[name].items()}
            flat.append(inner | {k: v for k, v in item.items() if k not in nested})
        elif key:
            flat.append({key: item})
        elif isinstance(item, list | tuple) and len(item) in (2, 3):
            flat.append(dict(zip(("source", "target", "weight"), item, strict=False)))
        else:
            raise DmcError(f"{quoted(str(item))} is no edge; give it a source and a target.")
    return flat


def _first(item: Data, keys: tuple[str, ...]) -> Any:
    return next((item[key] for key in keys if item.get(key) is not None), None)


def _name(value: Any) -> str | None:
    if isinstance(value, Mapping):  # A running D3 layout puts the nodes themselves in the links.
        value = _first(value, _IDS)
    return as_text(tuple(value) if isinstance(value, list) else value) or None


def _is_serial(key: str | None) -> bool:
    return key is None or key.lstrip("nv").isdecimal()


def _truth(value: Any) -> bool | None:
    words = {"true": True, "1": True, "directed": True}
    return (words | {"false": False, "0": False, "undirected": False}).get(str(value).lower())


def _direction(about: Data) -> bool | None:
    options = about.get("options")
    return _truth(options.get("type") if isinstance(options, Mapping) else about.get("directed"))
