"""What every reader returns: the vertices and edges just as the file lists them."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.graphs.io.files.text import clean_name
from dmc.graphs.io.request import Request, counted, quoted
from dmc.graphs.io.tables.table import keyword
from dmc.graphs.io.weights import Weights

Flags = NDArray[np.bool_]
Numbers = NDArray[np.int32]
Coded = tuple[Numbers, list[str]]  # Each item's place in a list of distinct texts, -1 if blank.

_RELATION = re.compile(
    r"(edge|link|tie)?(relation(ship)?s?|rel|interaction|layer|type|kind|predicate|network)"
    r"(type|kind|name|id)?"
)
_WHOLE = re.compile(r"-?(0|[1-9][0-9]{0,17})")
_FRACTION = re.compile(r"[-+]?((0|[1-9][0-9]{0,17})(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


@dataclass
class Listing:
    """Edge e joins `names[sources[e]]` to `names[targets[e]]`. The names are distinct."""

    format: str
    names: list[str]
    sources: Numbers
    targets: Numbers
    directed: bool | None = None  # None when the file does not say.
    mutual: Flags | None = None  # The edges that go both ways even in a directed graph.
    weights: Weights | None = None
    # The edges' other data by name, any of which may tell their relations apart.
    relations: dict[str, Callable[[], Coded]] = field(default_factory=dict)
    ids: list[str] | None = None  # The file's own ids, where the names are its labels.
    attributes: dict[str, list[Any]] = field(default_factory=dict)
    sides: list[bool] | None = None  # True for the second side of a two-mode network.
    has_prefixes: bool = False  # Whether the sides' names start with L and R.
    heads: Numbers | None = None  # The vertices that start a row, even one with no edge.
    columns: tuple[str, ...] = ()  # The titles of the columns that were used.
    end_columns: tuple[int, ...] = ()
    originals: Callable[[], dict[str, Any]] = dict  # The Python value that each name stands for.
    is_grid: bool = False  # A full matrix, which is directed unless it is symmetric.
    is_snap: bool = False

    def keep_edges(self, kept: Flags) -> None:
        """The vertices stay. The relations do not, so choose among those first."""
        self.sources, self.targets = self.sources[kept], self.targets[kept]
        self.mutual = None if self.mutual is None else self.mutual[kept]
        self.weights = None if self.weights is None else self.weights[kept]
        self.relations = {}

    def add_vertices(self, ids: list[str], sides: Sequence[bool] = ()) -> None:
        """Add isolated vertices, each with its side if the network has two."""
        names = ids
        if self.has_prefixes:
            names = ["LR"[side] + key for key, side in zip(ids, sides, strict=True)]
        if self.ids is not None or self.sides is not None:
            taken = set(self.names)
            names = [_unused(name, key, taken) for name, key in zip(names, ids, strict=True)]
        if self.ids is not None or names != ids:
            self.ids = (self.ids or self.names) + ids
        self.names = self.names + names
        for values in self.attributes.values():
            values += [None] * len(ids)
        if self.sides is not None:
            self.sides += sides

    def label(self, choices: Sequence[Sequence[str | None]], request: Request) -> None:
        """Name the vertices by the first choice of labels that tells most of them apart."""
        ids = self.ids or self.names
        for labels in choices:
            given = [clean_name(label or "").replace("\n", " ") for label in labels]
            if 2 * len(set(given) - {""}) > sum(map(bool, given)):
                names = [label or name for label, name in zip_longest(given, self.names)]
                self.names = _distinct(names, ids, request)
                self.ids = None if self.names == ids else ids
                return
        if any(map(any, choices)):
            request.notify("Most labels are shared, so the vertices are named by their ids.")


def numbered(count: int, first: int = 1) -> list[str]:
    return list(map(str, range(first, first + count)))


def direction(arrows: Flags, default: bool | None) -> tuple[bool | None, Flags | None]:
    """Whether edges that each have their own direction make a directed graph; the mutual ones."""
    if not len(arrows):
        return default, None
    return bool(arrows.any()), ~arrows if arrows.any() and not arrows.all() else None


@lru_cache(256)
def is_relation(heading: str) -> bool:
    return _RELATION.fullmatch(keyword(heading)) is not None


def typed(values: list[Any]) -> list[Any]:
    """An attribute's texts as numbers or truth values, if all of them are. A blank is None."""
    if not all(value is None or isinstance(value, str) for value in values):
        return values
    texts = {value for value in values if value}
    convert: Callable[[str], Any] = str
    if all(map(_WHOLE.fullmatch, texts)):
        convert = int
    elif all(map(_FRACTION.fullmatch, texts)):
        convert = float
    elif all(text.lower() in ("true", "false") for text in texts):
        return [value.lower() == "true" if value else None for value in values]
    return [convert(value) if value else None for value in values]


def _distinct(names: list[str], ids: list[str], request: Request) -> list[str]:
    uses, taken = Counter(names), set(names)
    shared = [place for place, name in enumerate(names) if uses[name] > 1]
    for place in shared:
        names[place] = _unused(names[place], ids[place], taken)
    if shared:
        request.notify(
            f"{counted(len(shared), 'vertex', 'vertices')} share a label, so each has its id "
            f"added, as in {quoted(names[shared[0]])}."
        )
    return names


def _unused(name: str, key: str, taken: set[str]) -> str:
    while name in taken:
        name += f" ({key})"
    taken.add(name)
    return name
