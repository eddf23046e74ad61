"""One block of one cell in the store: a chunk for each variable, then a chunk of states.

The states are written last, so a replicate counts as done only once all its values are stored.
"""

import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from dmc.engine.store.chunks import checksum, chunk_key, decode, encode
from dmc.engine.store.files.location import PRIVATE, Location
from dmc.engine.study.definition import STATUS
from dmc.engine.study.outputs import Labelled, Layout, Outputs
from dmc.errors import DmcError

PENDING, DONE, FAILED, NOT_REQUESTED = 0, 1, 2, 3
FAILURES = f"{PRIVATE}/failures"

# A NaN that `simulate` returned is stored with other bits than the fill value. So a chunk that is
# older than its states shows as damage, and not as a result of NaN.
_FILL_BITS = 0x7FF8_0000_0000_0000
_RETURNED_NAN_BITS = _FILL_BITS + 1

Position = tuple[int, ...]


class Damage(DmcError):
    """A file of the store is missing or is not what was written."""

    def __init__(self, location: object, key: str, fault: str) -> None:
        super().__init__(location, key, fault)
        self.finding = f"{key} {fault}"

    def __str__(self) -> str:
        return f"The store {self.args[0]} is damaged: {self.finding}. Run its study to repair it."


@dataclass
class Rows:
    """Replicates' results in memory, by their place in the block."""

    states: NDArray[np.uint8]
    values: dict[str, NDArray[np.float64]]
    tracebacks: dict[int, str] = field(default_factory=dict)

    def put(self, row: int, outputs: Outputs) -> None:
        for name, value in outputs.items():
            self.values[name][row] = value.values if type(value) is Labelled else value
        self.states[row] = DONE

    def fail(self, row: int, traceback: str) -> None:
        self.tracebacks[row] = traceback
        self.states[row] = FAILED


@dataclass(frozen=True)
class Block:
    location: Location
    position: Position
    number: int
    size: int
    layout: Layout
    chunk_lengths: dict[str, int]

    @property
    def start(self) -> int:
        return self.number * self.size

    @property
    def states_key(self) -> str:
        return chunk_key(STATUS, (*self.position, self.number))

    def states(self, finished: int = 0) -> NDArray[np.uint8]:
        """Each replicate's state. The cell's first `finished` replicates must not be pending."""
        data = self.location.read(self.states_key)
        states = np.zeros(self.size, np.uint8) if data is None else decode(data, "u1", (self.size,))
        if states is None:
            raise Damage(self.location, self.states_key, "fails its checksum")
        if not states[: max(finished - self.start, 0)].all():
            raise Damage(self.location, self.states_key, "is missing or out of date")
        return states

    def read_into(self, out: NDArray[np.float64], name: str, states: NDArray[np.uint8]) -> None:
        """Copy the values of done replicates to `out`, which holds NaN and may be shorter."""
        done = states[: len(out)] == DONE
        if not done.any():
            return
        for key, region, shape in self._chunks(name):
            data = self.location.read(key)
            if data is None:
                raise Damage(self.location, key, "is missing")
            chunk = decode(data, "<f8", shape)
            if chunk is None:
                raise Damage(self.location, key, "fails its checksum")
            firsts = chunk.reshape(self.size, -1)[: len(done), 0]
            if (firsts.view("<u8")[done] == _FILL_BITS).any():
                raise Damage(self.location, key, "is out of date")
            target = out[(slice(len(done)), *region)]
            target[...] = chunk[tuple(map(slice, target.shape))]
        out[: len(done)][~done] = np.nan

    def tracebacks(self, states: NDArray[np.uint8]) -> dict[int, str]:
        rows = np.flatnonzero(states == FAILED).tolist()
        if not rows:
            return {}
        try:
            record = json.loads(self.location.read(self._failures_key) or b"")
            if record.pop("checksum") != checksum(json.dumps(record).encode()):
                raise ValueError
            return {row: record["tracebacks"][record["rows"][str(row)]] for row in rows}
        except (ValueError, LookupError):
            raise Damage(self.location, self._failures_key, "is missing or unreadable") from None

    def read(self, rows: int = 0, finished: int = 0) -> Rows:
        """All that is stored, with room for at least `rows` replicates."""
        states = self.states(finished)
        rows = max(rows, int(np.flatnonzero(states).max(initial=-1)) + 1)
        values = {
            name: np.full((rows, *self.layout.shape(name)), np.nan)
            for name in self.layout.variables
        }
        for name, out in values.items():
            self.read_into(out, name, states)
        return Rows(states, values, self.tracebacks(states))

    def write(self, rows: Rows) -> None:
        for name, values in rows.values.items():
            done = rows.states[: len(values)] == DONE
            if done.any():
                returned_nan = np.isnan(values)
                returned_nan[~done] = False
                values.view(np.uint64)[returned_nan] = _RETURNED_NAN_BITS
                for key, region, shape in self._chunks(name):
                    part = values[(slice(None), *region)]
                    self.location.write(key, encode(_padded(part, shape)))
        if rows.tracebacks:
            self.location.write(self._failures_key, _failure_record(rows.tracebacks))
        self.write_states(rows.states)

    def write_states(self, states: NDArray[np.uint8]) -> None:
        self.location.write(self.states_key, encode(states))

    @property
    def _failures_key(self) -> str:
        return chunk_key(FAILURES, (*self.position, self.number)) + ".json"

    def _chunks(self, name: str) -> Iterator[tuple[str, tuple[slice, ...], tuple[int, ...]]]:
        """Key, region and shape of each chunk: one, unless a dimension has outgrown its chunk."""
        steps = [self.chunk_lengths[dim] for dim in self.layout.variables[name]]
        lengths = self.layout.shape(name)
        counts = [-(-length // step) for length, step in zip(lengths, steps, strict=True)]
        for index in itertools.product(*map(range, counts)):
            region = tuple(
                slice(at * step, min((at + 1) * step, length))
                for at, step, length in zip(index, steps, lengths, strict=True)
            )
            yield (
                chunk_key(name, (*self.position, self.number, *index)),
                region,
                (self.size, *steps),
            )


def _padded(values: NDArray[np.float64], shape: tuple[int, ...]) -> NDArray[np.float64]:
    if values.shape == shape:
        return values
    chunk = np.full(shape, np.nan)
    chunk[tuple(map(slice, values.shape))] = values
    return chunk


def _failure_record(tracebacks: dict[int, str]) -> bytes:
    distinct: dict[str, int] = {}
    rows = {
        str(row): distinct.setdefault(tracebacks[row], len(distinct)) for row in sorted(tracebacks)
    }
    record = {"tracebacks": list(distinct), "rows": rows}
    return json.dumps({**record, "checksum": checksum(json.dumps(record).encode())}).encode()
