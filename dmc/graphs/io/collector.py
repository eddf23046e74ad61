"""Gathers the vertices and edges of a format that declares its vertices one by one."""

import html
import re
from array import array
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.io.files.text import clean_name
from dmc.graphs.io.listing import Coded, Listing, direction, is_relation, typed
from dmc.graphs.io.request import Request, counted, quoted
from dmc.graphs.io.tables.table import number_texts
from dmc.graphs.io.weights import Weights, weight_kind, weight_value

Data = Mapping[str, Any]

_MAX_CELLS_PER_VALUE = 100


def unescape(text: str) -> str:
    """Only whole entities: html.unescape alone would also change the &copy in a web address."""
    return re.sub(r"&#?\w{1,10};", lambda entity: html.unescape(entity[0]), text)


class Collector:
    """Vertices are declared by id, before or after the edges that use them.

    Each call says on which `line` its vertex or edge stands. `unit` is the word for that number in
    a message, as JSON has items and not lines.
    """

    def __init__(self, request: Request, unit: str = "line") -> None:
        self._request, self._unit = request, unit
        self._numbers: dict[str, int] = {}
        self._first_lines = array("q")
        self._labels: dict[int, Sequence[str | None]] = {}
        self._attributes: dict[str, dict[int, Any]] = {}
        self._boxes: list[int] = []
        self._unused: list[str] = []
        self._ends = array("i")
        self._arrows = array("b")
        self._kinds = array("B")
        self._values = array("d")
        self._relations: dict[str, dict[int, str]] = {}

    def vertex(
        self,
        key: str | None,
        labels: Sequence[str | None],
        line: int,
        data: Data | None = None,
        *,
        is_box: bool = False,
    ) -> None:
        """`labels` could name the vertex, the likeliest first. A box is a frame round a group."""
        if key is None:
            raise DmcError(f"{self._unit} {line} has a node with no id; give it one.")
        number = self._number(key, line)
        if number in self._labels:
            raise DmcError(
                f"{self._unit} {line} repeats the node id {quoted(key)}; make the ids unique."
            )
        self._labels[number] = labels
        for name, value in (data or {}).items():
            self._attributes.setdefault(name, {})[number] = value
        if is_box:
            self._boxes.append(number)

    def edge(
        self,
        source: str | None,
        target: str | None,
        arrow: bool | None,
        weight: Any,
        line: int,
        data: Data | None = None,
    ) -> None:
        """`arrow` says whether this edge is directed, and is None if only the graph says so."""
        if source is None or target is None:
            raise DmcError(
                f"{self._unit} {line} has an edge without a source or target; give it both."
            )
        for name, value in (data or {}).items():
            if value is not None and (self._request.relation is not None or is_relation(name)):
                self._relations.setdefault(name, {})[len(self._arrows)] = str(value)
        self._ends.append(self._number(source, line))
        self._ends.append(self._number(target, line))
        self._arrows.append(-1 if arrow is None else arrow)
        self._kinds.append(weight_kind(weight))
        self._values.append(np.nan if weight is None else weight_value(weight))

    def count_up_to(self, last: int) -> None:
        """Declare the ids 1 to `last`. Those that the file never uses cost only their names."""
        for key in map(str, range(1, last + 1)):
            if (number := self._numbers.get(key)) is None:
                self._unused.append(key)
            else:
                self._labels.setdefault(number, (None,))

    def listing(self, format: str, directed: bool | None) -> Listing:
        for key, number in self._numbers.items():
            if number not in self._labels:
                raise DmcError(
                    f"{self._unit} {self._first_lines[number]} has an edge at {quoted(key)}, "
                    "which is no node's id; add the node or remove the edge."
                )
        ends, arrows = np.array(self._ends, np.int32), np.array(self._arrows, np.int8)
        kept = np.ones(len(self._numbers), bool)
        kept[self._boxes], kept[ends] = False, True
        if boxes := int((~kept).sum()):
            left_out = counted(boxes, "group box", "group boxes")
            self._request.notify(f"Left out {left_out} with no edges.")
            ends = (np.cumsum(kept, dtype=np.int32) - 1)[ends]
        numbers = np.flatnonzero(kept).tolist()
        ids = list(compress(self._numbers, kept.tolist()))
        listing = Listing(format, ids, ends[::2], ends[1::2], directed)
        listing.attributes = {
            name: typed([values.get(number) for number in numbers])
            for name, values in self._usual_attributes().items()
        }
        listing.add_vertices(self._unused)
        listing.label(list(zip(*(self._labels[n] for n in numbers), strict=True)), self._request)
        if (arrows >= 0).any():
            flags = np.where(arrows < 0, bool(directed), arrows > 0)
            listing.directed, listing.mutual = direction(flags, directed)
        listing.weights = Weights(np.array(self._kinds, np.uint8), lambda: np.array(self._values))
        listing.relations = {name: partial(self._coded, name) for name in self._relations}
        return listing

    def _usual_attributes(self) -> dict[str, dict[int, Any]]:
        """If each vertex had an attribute of its own, a table of them would fill the memory."""
        by_use = sorted(self._attributes, key=lambda name: -len(self._attributes[name]))
        cells = 2**20 + _MAX_CELLS_PER_VALUE * sum(map(len, self._attributes.values()))
        usual = set(by_use[: cells // max(len(self._numbers) + len(self._unused), 1)])
        if rare := len(by_use) - len(usual):
            self._request.notify(f"Left out {counted(rare, 'attribute')} that few vertices have.")
        return {name: values for name, values in self._attributes.items() if name in usual}

    def _coded(self, name: str) -> Coded:
        values = self._relations[name]
        return number_texts([values.get(edge, "") for edge in range(len(self._arrows))])

    def _number(self, key: str, line: int) -> int:
        number = self._numbers.setdefault(clean_name(key), len(self._numbers))
        if number == len(self._first_lines):
            self._first_lines.append(line)
        return number
