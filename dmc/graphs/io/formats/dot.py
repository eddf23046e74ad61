"""Graphviz DOT. pydot reads about 400 edges a second, and doubles its time at each nested brace."""

import re
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

from dmc.errors import DmcError
from dmc.graphs.io.collector import Collector
from dmc.graphs.io.files.limits import check_edges, check_nesting
from dmc.graphs.io.listing import Listing
from dmc.graphs.io.request import Request, quoted

Attributes = dict[str, str]

_TOKEN = re.compile(
    r'(?:\s++|//.*|(?<![^\n])[ \t]*#.*|/\*(?s:.*?)\*/)*+(?:"((?:[^"\\]++|\\(?s:.))*+)"'
    r"|(->|--|[{}\[\];,=:+<])|(-?(?:[\w.]|[^\x00-\x7f])++(?:(?<=\de)[-+]\d++)?)|(\S.{0,40})|\Z)"
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_NAME, _END = "a name", "the end"


class _Token(NamedTuple):
    kind: str  # _NAME, _END, a keyword or a mark.
    text: str
    line: int


def read_dot(text: bytes, request: Request) -> Listing:
    return _Parser(text, request).read()


def _tokens(source: str) -> Iterator[_Token]:
    at, line = 0, 1
    while (found := _TOKEN.match(source, at)) and found.lastindex:
        string, mark, word, stray = found.groups()
        end = _end_of_html(source, found.end()) if mark == "<" else found.end()
        line += source.count("\n", at, found.start(found.lastindex))
        if stray or end < 0:
            raise DmcError(
                f"line {line} has {quoted(stray or mark)}, which is not DOT; look for a missing "
                "quote or bracket."
            )
        if mark == "<":
            yield _Token(_NAME, re.sub(r"<[^<>]*>", "", source[found.end() : end - 1]), line)
        elif string is not None:
            yield _Token(_NAME, string.replace("\\\n", "").replace('\\"', '"'), line)
        else:
            is_keyword = word and word.lower() in _KEYWORDS
            yield _Token(mark or (word.lower() if is_keyword else _NAME), mark or word, line)
        line += source.count("\n", found.start(found.lastindex), end)
        at = end
    while True:
        yield _Token(_END, _END, line)


def _end_of_html(source: str, start: int) -> int:
    depth = 1
    for bracket in re.compile("[<>]").finditer(source, start):
        depth += 1 if bracket[0] == "<" else -1
        if not depth:
            return bracket.end()
    return -1


class _Parser:
    """A recursive descent through DOT's grammar, with one method for each of its rules."""

    def __init__(self, text: bytes, request: Request) -> None:
        self._text, self._request = text, request
        self._tokens = _tokens(text.decode())
        self._next = next(self._tokens)
        self._collector = Collector(request)
        self._vertices: dict[str, tuple[Attributes, int]] = {}
        self._subgraphs: dict[str, dict[str, None]] = {}
        self._directed = False
        self._edges = 0

    def read(self) -> Listing:
        self._take("strict")
        self._directed = bool(self._take("digraph")) or not self._need("graph")
        self._take(_NAME)
        self._block({}, {}, 1)
        self._take(";")
        if self._next.kind in ("strict", "graph", "digraph"):
            self._request.notify("The file holds several graphs; only the first was read.")
        else:
            self._need(_END)
        for key, (attributes, line) in self._vertices.items():
            label = attributes.pop("label", "").replace("\\N", key).replace("\\n", " ")
            place = re.fullmatch(r"([^,]+),([^,!]+)!?", attributes.get("pos", ""))
            if place:
                attributes = {"x": place[1], "y": place[2]} | attributes
            self._collector.vertex(key, (label, attributes.get("name")), line, attributes)
        return self._collector.listing("DOT", self._directed)

    def _take(self, kind: str) -> _Token | None:
        if self._next.kind != kind:
            return None
        token, self._next = self._next, next(self._tokens)
        return token

    def _need(self, kind: str) -> _Token:
        if token := self._take(kind):
            return token
        raise DmcError(
            f"line {self._next.line} has {quoted(self._next.text)} where DOT needs "
            f"{kind if ' ' in kind else repr(kind)}; mend it, or export the file again."
        )

    def _name(self) -> str:
        parts = [self._need(_NAME).text]
        while self._take("+"):
            parts.append(self._need(_NAME).text)
        return "".join(parts).strip()

    def _block(self, node: Attributes, edge: Attributes, depth: int) -> dict[str, None]:
        """Read statements in braces, under these default attributes. Returns their vertices."""
        check_nesting(depth, self._need("{").line)
        defaults = {"node": dict(node), "edge": dict(edge), "graph": {}}
        members: dict[str, None] = {}
        while not self._take("}"):
            if (kind := self._next.kind) in defaults:
                self._take(kind)
                defaults[kind] |= self._attributes()
            elif not self._take(";"):
                members |= self._statement(defaults["node"], defaults["edge"], depth)
        return members

    def _statement(self, node: Attributes, edge: Attributes, depth: int) -> dict[str, None]:
        line, is_plain = self._next.line, self._next.kind == _NAME
        first = self._name() if is_plain else None
        if is_plain and self._take("="):  # An attribute of the graph.
            self._name()
            return {}
        groups = [self._group(first, node, edge, depth)]
        while self._take("->" if self._directed else "--"):
            groups.append(self._group(None, node, edge, depth))
        if self._next.kind in ("->", "--"):
            self._need("->" if self._directed else "--")
        attributes = self._attributes()
        for key in groups[0] if is_plain and len(groups) == 1 else ():
            self._vertices[key][0].update(attributes)
        attributes = edge | attributes
        arrow = False if attributes.get("dir") in ("none", "both") else None
        for tails, heads in pairwise(groups):
            self._edges += len(tails) * len(heads)
            check_edges(self._edges, self._text, line)
            for ends in product(tails, heads):
                self._collector.edge(*ends, arrow, attributes.get("weight"), line, attributes)
        return {key: None for group in groups for key in group}

    def _group(
        self, first: str | None, node: Attributes, edge: Attributes, depth: int
    ) -> dict[str, None]:
        """One end of an edge: a subgraph, or vertices with commas between them."""
        if first is None and self._next.kind in ("subgraph", "{"):
            title = self._take("subgraph") and self._take(_NAME)
            members = self._subgraphs.setdefault(title.text, {}) if title else {}
            if self._next.kind == "{" or not title:
                members |= self._block(node, edge, depth + 1)
            return members
        keys: dict[str, None] = {}
        while True:
            key, first = self._name() if first is None else first, None
            keys[key] = None
            if key not in self._vertices:
                self._vertices[key] = (dict(node), self._next.line)
            while self._take(":"):  # A port, which is a place on the vertex's outline.
                self._name()
            if not self._take(","):
                return keys

    def _attributes(self) -> Attributes:
        attributes = {}
        while self._take("["):
            while not self._take("]"):
                name = self._name()
                attributes[name] = self._name() if self._take("=") else "true"
                if not self._take(","):
                    self._take(";")
        return attributes
