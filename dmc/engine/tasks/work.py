"""The two kinds of work that a task does on a worker: fill a block, or try out a cell."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from dmc.engine.store.blocks import PENDING, Block, Position, Rows
from dmc.engine.store.files.lease import Ticket
from dmc.engine.study.definition import Cell
from dmc.engine.study.outputs import Layout
from dmc.engine.tasks.replicates import Outcome, failure_text
from dmc.errors import DmcError

# A task that overruns this many times stores what it has, so a kill loses little in a slow cell.
_OVERRUN = 5
_LOOK_SECONDS = 0.5
_MOST_TRIALS = 10
# A replicate that takes longer is slow in itself, and not from importing and compiling.
_TRUSTED_SECONDS = 300.0


class Clock:
    """Tells a task when to stop: its time is up, or its driver wants it to."""

    def __init__(self, ticket: Ticket, seconds: float) -> None:
        self.ticket = ticket
        self._next_look = time.monotonic() + _LOOK_SECONDS
        self._end = time.monotonic() + _OVERRUN * seconds
        self._stopped = False

    def stopped(self) -> bool:
        if not self._stopped and (now := time.monotonic()) > self._next_look:
            self._next_look = now + _LOOK_SECONDS
            self._stopped = self.ticket.state() != "running"
        return self._stopped

    def is_up(self) -> bool:
        return self.stopped() or time.monotonic() > self._end


@dataclass
class Result:
    computed: int = 0
    failed: int = 0
    seconds_each: float = 0.0
    complete: bool = False
    # From a trial only: the driver stores these itself.
    layout: Layout | None = None
    outcomes: dict[int, Outcome] = field(default_factory=dict)


@dataclass(frozen=True)
class Fill:
    """Compute and store the pending replicates of a block, up to number `stop` of the cell."""

    position: Position
    cell: Cell
    block: Block
    stop: int

    @property
    def name(self) -> str:
        return f"replicates from {self.block.start}"

    def do(self, run: Callable[[int], Outcome], clock: Clock) -> Result:
        block, first = self.block, self.block.start
        wanted = min(self.stop - first, block.size)
        rows = block.read(wanted)
        pending = np.flatnonzero(rows.states[:wanted] == PENDING).tolist()
        result, began = Result(), time.perf_counter()
        for row in pending:
            result.failed += not record(rows, row, run(first + row), block.layout)
            result.computed += 1
            if clock.is_up():
                break
        result.complete = result.computed == len(pending)
        if result.computed:
            result.seconds_each = (time.perf_counter() - began) / result.computed
            if clock.ticket.state() == "gone":
                return Result()
            # A worker that was cut off may come back to find that another has done its block.
            stored = block.states() != PENDING
            if not (stored & (rows.states == PENDING)).any():
                block.write(rows)
            else:
                result = Result()
        return result


@dataclass(frozen=True)
class Trial:
    """Run a cell's first replicates until two agree on a layout and their time has settled."""

    position: Position
    cell: Cell
    replicates: range
    variables: dict[str, tuple[str, ...]]
    most_failures: int

    @property
    def name(self) -> str:
        return f"replicates from {self.replicates.start}"

    def do(self, run: Callable[[int], Outcome], clock: Clock) -> Result:
        result, layouts, times = Result(complete=True), [], []
        for replicate in self.replicates:
            began = time.perf_counter()
            outcome = result.outcomes[replicate] = run(replicate)
            seconds = time.perf_counter() - began
            try:
                if not isinstance(outcome, str):
                    layout = Layout.of(outcome, list(self.cell))
                    if self.variables and layout.variables != self.variables:
                        raise other_variables(layout.variables, self.variables)
                    layouts.append(layout)
                    times.append(seconds)
                    warm = seconds >= min(times[:-1], default=math.inf) / 2
                    agreed = warm and layouts.count(layout) > 1
                    if agreed or seconds > _TRUSTED_SECONDS or len(layouts) == _MOST_TRIALS:
                        break
            except DmcError as error:
                result.outcomes[replicate] = failure_text(error)
            if not layouts and len(result.outcomes) >= self.most_failures:
                break
            if clock.stopped():
                return Result()
        result.layout = max(layouts, key=layouts.count, default=None)
        # The shortest, as the first call also imports and compiles.
        result.seconds_each = min(times, default=0.0)
        return result


def record(rows: Rows, row: int, outcome: Outcome, layout: Layout) -> bool:
    """Put an outcome in its row, and say whether it was a success."""
    if not isinstance(outcome, str):
        try:
            layout.check(outcome)
        except DmcError as error:
            outcome = failure_text(error)
        else:
            rows.put(row, outcome)
            return True
    rows.fail(row, outcome)
    return False


def other_variables(
    found: dict[str, tuple[str, ...]], usual: dict[str, tuple[str, ...]]
) -> DmcError:
    def text(variables: dict[str, tuple[str, ...]]) -> str:
        return ", ".join(
            name + (f"[{', '.join(dims)}]" if dims else "") for name, dims in variables.items()
        )

    return DmcError(
        f"simulate returned the wrong shape: {text(found)}, where the store holds {text(usual)}. "
        "Return the same names and dimensions every time, NaN where need be."
    )
