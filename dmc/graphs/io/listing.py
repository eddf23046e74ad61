"""What every reader returns: the vertices and edges just as the file lists them."""

import html
import re
from array import array
from collections import Counter
from dataclasses import dataclass
from itertools import compress, zip_longest

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.graphs.io.files.text import clean_name
from dmc.graphs.io.request import Request, counted, quoted
from dmc.graphs.io.tables import numbers
from dmc.graphs.io.tables.scan import BLANK, NUMBER, ONE, TEXT, ZERO

Flags = NDArray[np.bool_]


@dataclass
class Listing:
    """Edge e joins `names[sources[e]]` to `names[targets[e]]`. The names are distinct."""

    format: str
    names: list[str]
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    directed: bool | None = None  # None when the file does not say.
    mutual: Flags | None = None  # The edges that go both ways even in a directed graph.
    weights: NDArray[np.uint8] | None = None  # The kind of each weight: ZERO, ONE and so on.
    ids: list[str] | None = None  # The file's own ids, where the names are its labels.
    is_grid: bool = False  # A full matrix, in which an entry's mirror image is no repeat.
    is_snap: bool = False


def direction(arrows: Flags, default: bool | None) -> tuple[bool | None, Flags | None]:
    """Whether edges that each have their own direction make a directed graph; the mutual ones."""
    if not len(arrows):
        return default, None
    return bool(arrows.any()), ~arrows if arrows.any() and not arrows.all() else None


def weight_kind(text: str | None) -> int:
    if not text:
        return BLANK
    try:
        value = float(text)
    except ValueError:
        value = numbers.parse(numbers.tidy(text.strip()), ".")
    return ZERO if value == 0 else ONE if value == 1 else NUMBER if value == value else TEXT


def unescape(text: str) -> str:
    """Only whole entities: html.unescape alone would also change the &copy in a web address."""
    return re.sub(r"&#?\w{1,10};", lambda entity: html.unescape(entity[0]), text)


class Collector:
    """Gathers a file that declares its vertices by id, before or after the edges that use them."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._first_lines = array("q")
        self._labels: dict[int, tuple[str | None, ...]] = {}
        self._boxes: list[int] = []
        self._unused: list[str] = []
        self._ends = array("i")
        self._arrows = array("b")
        self._weights = array("B")

    def vertex(
        self, key: str | None, labels: tuple[str | None, ...], line: int, *, is_box: bool = False
    ) -> None:
        """`labels` could name the vertex, the likeliest first. A box is yEd's frame for a group."""
        if key is None:
            raise DmcError(f"line {line} has a node with no id; give it one.")
        number = self._number(key, line)
        if number in self._labels:
            raise DmcError(f"line {line} repeats the node id {quoted(key)}; make the ids unique.")
        self._labels[number] = labels
        if is_box:
            self._boxes.append(number)

    def edge(
        self, source: str | None, target: str | None, arrow: bool | None, weight: int, line: int
    ) -> None:
        if source is None or target is None:
            raise DmcError(f"line {line} has an edge without a source or target; give it both.")
        self._ends.append(self._number(source, line))
        self._ends.append(self._number(target, line))
        self._arrows.append(-1 if arrow is None else arrow)
        self._weights.append(weight)

    def count_up_to(self, last: int) -> None:
        """Declare the ids 1 to `last`. Those that the file never uses cost only their names."""
        for key in map(str, range(1, last + 1)):
            if (number := self._numbers.get(key)) is None:
                self._unused.append(key)
            else:
                self._labels.setdefault(number, (None,))

    def listing(self, format: str, directed: bool | None, request: Request) -> Listing:
        for key, number in self._numbers.items():
            if number not in self._labels:
                raise DmcError(
                    f"line {self._first_lines[number]} has an edge at {quoted(key)}, which is no "
                    "node's id; add the node or remove the edge."
                )
        ends, arrows = np.array(self._ends, np.int32), np.array(self._arrows, np.int8)
        kept = np.ones(len(self._numbers), bool)
        kept[self._boxes], kept[ends] = False, True
        if boxes := int((~kept).sum()):
            request.notify(f"Left out {counted(boxes, 'group box', 'group boxes')} with no edges.")
            ends = (np.cumsum(kept, dtype=np.int32) - 1)[ends]
        ids = list(compress(self._numbers, kept.tolist())) + self._unused
        names = _names(ids, [self._labels[n] for n in np.flatnonzero(kept).tolist()], request)
        listing = Listing(format, names, ends[::2], ends[1::2], directed)
        if (arrows >= 0).any():
            flags = np.where(arrows < 0, bool(directed), arrows > 0)
            listing.directed, listing.mutual = direction(flags, directed)
        listing.weights = np.array(self._weights, np.uint8)
        listing.ids = None if names == ids else ids
        return listing

    def _number(self, key: str, line: int) -> int:
        number = self._numbers.setdefault(clean_name(key), len(self._numbers))
        if number == len(self._first_lines):
            self._first_lines.append(line)
        return number


def _names(ids: list[str], labels: list[tuple[str | None, ...]], request: Request) -> list[str]:
    """The first attribute that tells most vertices apart; else the ids."""
    for attribute in zip(*labels, strict=True):
        given = [clean_name(label or "").replace("\n", " ") for label in attribute]
        if 2 * len(set(given) - {""}) > sum(map(bool, given)):
            names = [label or key for label, key in zip_longest(given, ids)]
            return _distinct(names, ids, request)
    if any(map(any, labels)):
        request.notify("Most labels are shared, so the vertices are named by their ids.")
    return ids


def _distinct(names: list[str], ids: list[str], request: Request) -> list[str]:
    uses = Counter(names)
    shared = [place for place, name in enumerate(names) if uses[name] > 1]
    for place in shared:
        while names[place] in uses:
            names[place] += f" ({ids[place]})"
        uses[names[place]] = 1
    if shared:
        request.notify(
            f"{counted(len(shared), 'vertex', 'vertices')} share a label, so each has its id "
            f"added, as in {quoted(names[shared[0]])}."
        )
    return names
