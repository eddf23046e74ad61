"""What a run is asked to do."""

import math
import re
import time
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

from dmc.errors import DmcError

# Cells are cut into enough slices for each shard to get about this many, so that shards take
# about equally long even though cells do not.
_SLICES_IN_A_SHARD = 16


class Shard(NamedTuple):
    """Share `number` of `count`, from 1."""

    number: int
    count: int  # type: ignore[assignment]

    @classmethod
    def parse(cls, text: str) -> "Shard":
        match = re.fullmatch(r"\s*(\d{1,6})\s*/\s*(\d{1,6})\s*", text)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise DmcError(f"--shard is {text!r}; give K/N with K from 1 to N, such as 3/10.")
        return cls(int(match[1]), int(match[2]))

    def share(self, cell: int, cells: int, replicates: int) -> range:
        """Its replicates in the cell with that index. Slices are dealt out in turn."""
        slices = min(self.count, replicates, math.ceil(_SLICES_IN_A_SHARD * self.count / cells))
        index = (self.number - 1 - cell * slices) % self.count
        if index >= slices:
            return range(0)
        return range(index * replicates // slices, (index + 1) * replicates // slices)


@dataclass(frozen=True)
class Options:
    """The options of `dmc.run`. `deadline` is on the clock of `time.monotonic`."""

    deadline: float = math.inf
    retry_failed: bool = False
    accept_changes: bool = False
    overwrite: bool = False
    recompute: tuple[str, ...] = ()
    shard: Shard | None = None

    def __post_init__(self) -> None:
        if self.shard and (self.overwrite or self.recompute):
            raise DmcError(
                "A shard cannot remove results, as it would remove those of the other shards; "
                "use a new store, or run once without --shard."
            )


def deadline_after(max_time: float | None) -> float:
    if max_time is None:
        return math.inf
    if not isinstance(max_time, Real) or not max_time > 0:
        raise DmcError(f"max_time is {max_time!r}; give a number of seconds above 0.")
    return time.monotonic() + max_time
