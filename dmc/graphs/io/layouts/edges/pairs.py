"""What the data show about two columns, if they are taken for the ends of the edges."""

import re
from dataclasses import dataclass
from functools import cached_property

from dmc.graphs.io.layouts.edges.columns import Column, is_quantity

# What headings earn: those like from_year and to_year, like node1 and node2, and source and target.
LIKELY_HEADINGS, SURE_HEADINGS, PLAIN_HEADINGS = 3, 12, 24


@dataclass(frozen=True)
class Ends:
    """The columns of the source and the target. A survey has several targets in each row."""

    source: Column
    targets: tuple[Column, ...]
    labels: tuple[Column, ...] = ()  # Columns with other names for the same two vertices.
    are_labels_better: bool = False


@dataclass(frozen=True, eq=False)
class Pair:
    """One possible reading. `bonus` is what its headings earn."""

    source: Column
    target: Column
    bonus: float = 0

    @property
    def columns(self) -> tuple[Column, Column]:
        return self.source, self.target

    @cached_property
    def edges(self) -> list[tuple[str, str]]:
        return [
            edge for edge in zip(self.source.cells, self.target.cells, strict=True) if all(edge)
        ]

    @cached_property
    def names(self) -> set[str]:
        return self.source.names | self.target.names

    @cached_property
    def loops(self) -> float:
        return sum(tail == head for tail, head in self.edges) / max(len(self.edges), 1)

    @cached_property
    def repeats(self) -> float:
        return 1 - len(set(self.edges)) / max(len(self.edges), 1)

    @cached_property
    def overlap(self) -> float:
        """How well the columns draw on one set of names, from 0 to 1."""
        one, other = self.source, self.target
        shared = len(one.names & other.names)
        share = shared / max(len(self.names), 1)
        if not (
            one.is_numeric or other.is_numeric or all(map(is_quantity, one.names & other.names))
        ):
            return 0.6 + 0.4 * share
        # Small numbers coincide by chance, so a few shared ones prove little.
        chance = 4 if any(len(name) == 1 for name in one.names & other.names) else 0.5
        return max(share**0.7 * shared / (shared + chance), _same_range(one, other))

    @cached_property
    def objection(self) -> str | None:
        if objection := self.source.objection or self.target.objection:
            return objection
        if self.loops > 0.5 and len(self.edges) > 2:
            return "the same names in most rows"
        if self.source.is_unix_time != self.target.is_unix_time and not self.bonus:
            return "times"
        if self.source.is_clock and not (self.overlap or self.bonus):
            return "times"
        if self.source.is_flag and self.target.is_flag and self.bonus < SURE_HEADINGS:
            return "flags"
        return None

    @cached_property
    def is_ordered(self) -> bool:
        """Whether one end is nearly always the smaller, as in a path or a list of parents."""
        if not len(self.source.values) == len(self.target.values) > 0:
            return False
        pairs = list(zip(self.source.values, self.target.values, strict=True))
        return min(sum(a >= b for a, b in pairs), sum(a <= b for a, b in pairs)) < 2

    def determines(self, other: "Pair") -> bool:
        """Whether each of these vertices, at either end, nearly always has one value in `other`."""
        cells = zip(
            self.source.cells + self.target.cells,
            other.source.cells + other.target.cells,
            strict=True,
        )
        known = {cell for cell in cells if all(cell)}
        return len(known) <= 1.05 * len({name for name, _ in known})

    def is_twin(self, other: "Pair") -> bool:
        """Whether the pairs name the same vertices in two ways, as by id and by name."""
        is_apart = not {*self.columns} & {*other.columns}
        return is_apart and self.determines(other) and other.determines(self)


def _same_range(one: Column, other: Column) -> float:
    """In a sample of a large network few names meet, but the numbers still cover one range."""
    if len(one.cells) == one.table_rows or not (one.values and other.values):
        return 0
    lows, highs = (min(one.values), min(other.values)), (max(one.values), max(other.values))
    if not 0 < max(highs) - min(lows) < 4 * one.table_rows:
        return 0
    fewer, more = sorted([len(one.names), len(other.names)])
    return (min(highs) - max(lows)) / (max(highs) - min(lows)) * fewer / (more + 4)


def as_option(columns: tuple[Column, ...]) -> str:
    """The columns as a value of --columns that a shell takes as it stands."""
    plain = all(re.fullmatch(r"[^\W\d][\w.-]{0,40}", column.heading) for column in columns)
    is_clear = plain and len({column.heading for column in columns}) == len(columns)
    return ",".join(c.heading if is_clear else str(c.place + 1) for c in columns)
