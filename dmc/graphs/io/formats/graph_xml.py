"""GraphML and GEXF. igraph has no GEXF reader, and ignores a GraphML edge's own direction."""

import re

from dmc.errors import DmcError
from dmc.graphs.io.files.safe_xml import Attributes, XmlReader
from dmc.graphs.io.listing import Collector, Listing, weight_kind
from dmc.graphs.io.request import Request, quoted

_ARROWS = {
    **dict.fromkeys(["directed", "true", "1"], True),
    **dict.fromkeys(["undirected", "mutual", "false", "0"], False),
}
_DIRECTION = {"GraphML": ("edgedefault", "directed"), "GEXF": ("defaultedgetype", "type")}
# Cytoscape's and yEd's names for a label are among these.
_LABELS = ("name", "label", "shared name", "nodelabel")
_BOX = "yfiles.foldertype"
_PARENTS = ("graph", "nodes", "edges")


def read_graph_xml(text: bytes, request: Request) -> Listing:
    reader = _GraphReader()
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
    return reader.collector.listing(reader.format, reader.directed, request)


class _GraphReader(XmlReader):
    def __init__(self) -> None:
        super().__init__()
        self.collector = Collector()
        self.format = ""
        self.directed: bool | None = None
        self.graphs = 0
        self.nested = False
        self._defaults: list[bool | None] = []
        self._keys: dict[str, str] = {}
        self._key = ""
        self._default_weight: Attributes = {}
        self._items: list[tuple[Attributes, Attributes, int]] = []
        self._capture: tuple[Attributes, str, int, list[str]] | None = None

    def open(self, tag: str, attributes: Attributes) -> None:
        if len(self.path) == 1:
            self._open_root(tag)
        elif tag in ("node", "edge") and self.path[-2] in _PARENTS:
            self.nested |= tag == "node" and any(_BOX not in item[0] for item in self._items)
            self._items.append((attributes, {}, self.line))
        elif tag == "data" and self._items:
            key = attributes.get("key", "")
            self._read_text(self._items[-1][1], self._keys.get(key, key.lower()))
        elif tag == "NodeLabel" and self._items and not self._items[-1][1].get("nodelabel"):
            self._read_text(self._items[-1][1], "nodelabel")
        elif tag == "graph":
            self._open_graph(attributes)
        elif tag == "key":
            key = attributes.get("id", "")
            self._keys[key] = attributes.get("attr.name", key).lower()
            self._key = self._keys[key] if attributes.get("for") != "node" else ""
        elif tag == "default" and self.path[-2] == "key":
            self._read_text(self._default_weight, self._key)
        elif tag == "hyperedge":
            raise DmcError(f"line {self.line} has a hyperedge; export plain edges instead.")

    def close(self, tag: str) -> None:
        if self._capture and self._capture[2] == len(self.path):
            values, name, _, pieces = self._capture
            values[name], self._capture = "".join(pieces).strip(), None
            self.send_text(None)
        elif tag == "graph":
            self._defaults.pop()
        elif tag in ("node", "edge") and self.path[-2] in _PARENTS:
            attributes, data, line = self._items.pop()
            if self.graphs == 1:
                self._collect(tag, attributes, data, line)

    def _open_root(self, tag: str) -> None:
        if tag.lower() not in ("graphml", "gexf"):
            raise DmcError(f"it is XML of the kind {quoted(tag)}; export it as GraphML or GEXF.")
        self.format = "GEXF" if tag.lower() == "gexf" else "GraphML"

    def _open_graph(self, attributes: Attributes) -> None:
        default = self._arrow(attributes.get(_DIRECTION[self.format][0]), self.line)
        if not self._defaults:
            self.graphs += 1
            self.directed = default if self.graphs == 1 else self.directed
        self._defaults.append(default)

    def _read_text(self, values: Attributes, name: str) -> None:
        if name == "weight" or name in _LABELS:
            self._capture = (values, name, len(self.path), [])
            self.send_text(self._capture[3].append)

    def _collect(self, tag: str, attributes: Attributes, data: Attributes, line: int) -> None:
        if tag == "node":
            labels = (attributes.get("label"), *map(data.get, _LABELS))
            self.collector.vertex(attributes.get("id"), labels, line, is_box=_BOX in attributes)
            return
        arrow = self._arrow(attributes.get(_DIRECTION[self.format][1]), line)
        if arrow is None and self._defaults:
            arrow = self._defaults[-1]
        weight = attributes.get("weight") or data.get("weight", self._default_weight.get("weight"))
        ends = attributes.get("source"), attributes.get("target")
        self.collector.edge(*ends, arrow, weight_kind(weight), line)

    def _arrow(self, word: str | None, line: int) -> bool | None:
        if word is None or word.strip().lower() in ("", "mixed"):
            return None
        if (arrow := _ARROWS.get(word.strip().lower())) is None:
            raise DmcError(
                f"line {line} gives the direction {quoted(word)}; write directed or undirected."
            )
        return arrow
