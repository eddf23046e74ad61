"""The two kinds of work that a driver hands out, and what it hears back."""

import dataclasses
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from dmc.engine.store.blocks.block import Block
from dmc.engine.store.blocks.notes import Problem
from dmc.engine.store.blocks.results import Segment
from dmc.engine.store.survey import Stretch
from dmc.engine.study.labels import Cell
from dmc.engine.study.layout import Layout

# A part, and the name of one of its outputs.
Output = tuple[str, str]

_MOST_REPEATED, _REPEATING_SECONDS = 32, 0.02


@dataclass(frozen=True)
class Fill:
    """Compute and store some replicates of one block."""

    row: int
    cell: Cell
    block: Block
    stretches: tuple[Stretch, ...]
    # Whether it alone writes the block's chunks, and merges its segments. If not, it adds one.
    is_owner: bool
    # Seeding the global generators takes time, so quick replicates first try without.
    seed_globals: bool = True
    # How long it may spend on repeating a replicate, to see that it gives the same values.
    repeat_seconds: float = 0.0
    # Calls that crashed or timed out, by replicate and part. They are recorded without being made.
    known_failures: Mapping[tuple[int, str], Problem] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return sum(each.stop - each.start for each in self.stretches)

    def before(self, stop: int) -> "Fill":
        kept = (
            each._replace(stop=min(each.stop, stop)) for each in self.stretches if each.start < stop
        )
        return dataclasses.replace(self, stretches=tuple(kept))

    def rest(self, start: int) -> list[Stretch]:
        return [s._replace(start=max(s.start, start)) for s in self.stretches if s.stop > start]


@dataclass(frozen=True)
class Check:
    """Compute some stored replicates of a block again, and compare."""

    row: int
    cell: Cell
    block: Block
    # For each part to compare, the first replicate that the present code should have made.
    firsts: Mapping[str, int]
    # At least one replicate is compared, and then more for this long.
    seconds: float


Work = Fill | Check


class Difference(NamedTuple):
    """An output that came out otherwise the second time, with both values as text."""

    output: Output
    replicate: int
    before: str
    now: str
    # Relative to the values' size; infinite if they cannot be subtracted.
    size: float


@dataclass
class Outcome:
    """What came of one piece of work."""

    # One past the last replicate that was computed. The rest is the driver's to hand out again.
    stop: int = 0
    computed: int = 0
    failed: int = 0
    succeeded: set[str] = field(default_factory=set)
    crashed: list[str] = field(default_factory=list)
    seconds: float = 0.0
    # None if the only replicate also did the importing and compiling.
    seconds_each: float | None = None
    repeating_seconds: float = 0.0
    uses_globals: bool = False
    all_alike: bool = False
    layouts: dict[str, Counter[Layout]] = field(default_factory=dict)
    new_segments: list[Segment] = field(default_factory=list)
    merged_segments: list[str] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)
    unrepeatable: set[Output] = field(default_factory=set)
    # For each part, the variables outside it that running the study has changed.
    changed_state: dict[str, list[str]] = field(default_factory=dict)
    changed_generators: list[str] = field(default_factory=list)
    # One that the study draws from without seeding it, though no output was seen to depend on it.
    doubtful_generator: str | None = None
    # Whether the replicates are held back, unstored, until the differences are explained.
    is_held: bool = False
    packages: dict[str, str] = field(default_factory=dict)


def repeated_count(seconds_each: float) -> int:
    """How many of a piece's replicates are run again, to see that they come out the same."""
    return max(1, min(int(_REPEATING_SECONDS / max(seconds_each, 1e-9)), _MOST_REPEATED))
