"""GraphML, GEXF and XGMML. igraph reads only the first, and ignores an edge's own direction."""

import re

from dmc.errors import DmcError
from dmc.graphs.io.collector import Collector
from dmc.graphs.io.files.safe_xml import Attributes, XmlReader
from dmc.graphs.io.listing import Listing
from dmc.graphs.io.request import Request, quoted

_ARROWS = {
    **dict.fromkeys(["directed", "true", "1"], True),
    **dict.fromkeys(["undirected", "mutual", "false", "0"], False),
}
_FORMATS = {"graphml": "GraphML", "gexf": "GEXF", "graph": "XGMML"}
# The attributes that give the direction of the graph, and of one edge.
_DIRECTION = {
    "GraphML": ("edgedefault", "directed"),
    "GEXF": ("defaultedgetype", "type"),
    "XGMML": ("directed", "cy:directed"),
}
# Where yEd, Gephi and Cytoscape keep a node's place in the drawing.
_POSITIONS = ("Geometry", "position", "graphics")
# Cytoscape's and yEd's names for a label are among these.
_LABELS = ("name", "label", "shared name", "nodelabel")
_BOX = "yfiles.foldertype"
_PARENTS = ("graph", "nodes", "edges")


def read_graph_xml(text: bytes, request: Request) -> Listing:
    reader = _GraphReader(request)
    # The text is decoded already, and blank lines before a declaration would be an error.
    if declaration := re.match(rb"\s*<\?xml[^>]*>", text):
        text = b"\n" * declaration[0].count(b"\n") + text[declaration.end() :]
    reader.parse(text)
    if not reader.graphs:
        raise DmcError("it has no <graph> element; give a file that holds a graph.")
    if reader.graphs > 1:
        request.notify(f"The file holds {reader.graphs} graphs; only the first was read.")
    if reader.nested:
        request.notify("Some nodes hold other nodes; each of them counts as a vertex.")
    return reader.collector.listing(reader.format, reader.directed)


class _GraphReader(XmlReader):
    """Hands each node and edge to a collector when its element closes, with the data inside it."""

    def __init__(self, request: Request) -> None:
        super().__init__()
        self.collector = Collector(request)
        self.format = ""
        self.directed: bool | None = None
        self.graphs = 0
        self.nested = False
        self._defaults: list[bool | None] = []
        self._keys: dict[tuple[str, str], str] = {}  # The name of each kind of item's data, by id.
        self._key = ("", "")
        self._default_data: dict[str, Attributes] = {"node": {}, "edge": {}, "all": {}}
        self._items: list[tuple[Attributes, Attributes, int]] = []
        self._capture: tuple[Attributes, str, int, list[str]] | None = None

    def open(self, tag: str, attributes: Attributes) -> None:
        if len(self.path) == 1:
            self._open_root(tag)
        if tag == "graph":
            self._open_graph(attributes)
        elif self._is_item(tag):
            self.nested |= tag == "node" and any(_BOX not in item[0] for item in self._items)
            self._items.append((attributes, {}, self.line))
        elif self._items and tag != "hyperedge":
            self._open_data(tag, attributes, self._items[-1][1])
        elif tag == "attributes":
            self._key = (attributes.get("class", "node"), "")
        elif tag in ("key", "attribute"):
            owner, key = (
                attributes.get("for", self._key[0] if tag == "attribute" else "all"),
                attributes.get("id", ""),
            )
            self._key = (owner, attributes.get("attr.name", attributes.get("title", key)))
            self._keys[owner, key] = self._key[1]
        elif tag == "default" and self._key[0] in self._default_data:
            self._read_text(self._default_data[self._key[0]], self._key[1])
        elif tag == "hyperedge":
            raise DmcError(f"line {self.line} has a hyperedge; export plain edges instead.")

    def close(self, tag: str) -> None:
        if self._capture and self._capture[2] == len(self.path):
            values, name, _, pieces = self._capture
            values[name], self._capture = "".join(pieces).strip(), None
            self.send_text(None)
        if tag == "graph":
            self._defaults.pop()
        elif self._is_item(tag):
            attributes, data, line = self._items.pop()
            if self.graphs == 1:
                self._collect(tag, attributes, data, line)

    def _is_item(self, tag: str) -> bool:
        return tag in ("node", "edge") and len(self.path) > 1 and self.path[-2] in _PARENTS

    def _open_root(self, tag: str) -> None:
        if tag.lower() not in _FORMATS:
            raise DmcError(f"it is XML of the kind {quoted(tag)}; export it as GraphML or GEXF.")
        self.format = _FORMATS[tag.lower()]

    def _open_data(self, tag: str, attributes: Attributes, data: Attributes) -> None:
        if tag in ("data", "attvalue"):
            owner = next(name for name in reversed(self.path) if name in ("node", "edge"))
            key = attributes.get("key", attributes.get("for", attributes.get("id", "")))
            name = self._keys.get((owner, key), self._keys.get(("all", key), key))
            if tag == "data":
                self._read_text(data, name)
            else:
                data[name] = attributes.get("value", "")
        elif tag == "att" and self.path[-2] in ("node", "edge") and "value" in attributes:
            data[attributes.get("name", "")] = attributes["value"]
        elif tag in ("NodeLabel", "EdgeLabel") and not data.get(tag):
            self._read_text(data, tag)
        elif tag in _POSITIONS:
            for axis in filter(attributes.__contains__, "xy"):
                data.setdefault(axis, attributes[axis])

    def _open_graph(self, attributes: Attributes) -> None:
        default = self._arrow(attributes.get(_DIRECTION[self.format][0]), self.line)
        if not self._defaults:
            self.graphs += 1
            self.directed = default if self.graphs == 1 else self.directed
        self._defaults.append(default)

    def _read_text(self, values: Attributes, name: str) -> None:
        self._capture = (values, name, len(self.path), [])
        self.send_text(self._capture[3].append)

    def _collect(self, tag: str, attributes: Attributes, own: Attributes, line: int) -> None:
        if any(
            name.endswith("href") for name in attributes
        ):  # Cytoscape lists a group's members again.
            return
        data = self._default_data["all"] | self._default_data[tag] | own
        words = {name.lower(): value for name, value in data.items()}
        if tag == "node":
            labels = (attributes.get("label"), *map(words.get, _LABELS))
            key = attributes.get("id", attributes.get("label") if self.format == "XGMML" else None)
            self.collector.vertex(key, labels, line, data, is_box=_BOX in attributes)
            return
        arrow = self._arrow(attributes.get(_DIRECTION[self.format][1]), line)
        if arrow is None and self._defaults:
            arrow = self._defaults[-1]
        weight = attributes.get("weight") or words.get(
            "weight", "1" if self.format == "GEXF" else None
        )
        data |= {name: attributes[name] for name in ("kind", "label") if name in attributes}
        ends = attributes.get("source"), attributes.get("target")
        self.collector.edge(*ends, arrow, weight, line, data)

    def _arrow(self, word: str | None, line: int) -> bool | None:
        if word is None or word.strip().lower() in ("", "mixed"):
            return None
        if (arrow := _ARROWS.get(word.strip().lower())) is None:
            raise DmcError(
                f"line {line} gives the direction {quoted(word)}; write directed or undirected."
            )
        return arrow
