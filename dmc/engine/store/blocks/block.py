"""One block of one cell: a chunk for each variable, its notes, and a chunk of states."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.engine.store.blocks.notes import (
    Notes,
    notes_from,
    notes_from_format_1,
    notes_json,
    sealed_bytes,
    unsealed,
)
from dmc.engine.store.blocks.results import Results
from dmc.engine.store.chunks import chunk_key, decode, encode
from dmc.engine.store.damage import Damage
from dmc.engine.store.files.interface import PRIVATE, Location
from dmc.engine.store.records.arrays import Arrays
from dmc.engine.store.records.cells import Position
from dmc.engine.study.labels import ESTIMATOR, SIMULATE
from dmc.engine.study.layout import Layout
from dmc.numerics.states import ESTIMATOR_STATUS, STATUS

NOTES = f"{PRIVATE}/notes"
FORMAT_1_FAILURES = f"{PRIVATE}/failures"

# A row for each replicate and a column for each part.
States = NDArray[np.uint8]


@dataclass(frozen=True)
class Block:
    """The files of a block, and all that is needed to read and write them."""

    location: Location
    position: Position
    number: int
    size: int
    arrays: Arrays
    layouts: Mapping[str, Layout | None]
    # Its segments by their keys, with the results of those that are already read.
    segments: Mapping[str, Results | None] = field(default_factory=dict)
    # For a reader: the layouts of segments, where the manifest does not have them yet.
    provisional: Mapping[str, Layout | None] | None = None

    @property
    def start(self) -> int:
        return self.number * self.size

    @property
    def parts(self) -> list[str]:
        return [SIMULATE, *self.arrays.estimators]

    def key(self, array: str, *inner: int) -> str:
        return chunk_key(array, (*self.position, self.number, *inner))

    def states_key(self, column: int) -> str:
        if not column:
            return self.key(STATUS)
        return self.key(ESTIMATOR_STATUS, (column - 1) // self.arrays.chunk_lengths[ESTIMATOR])

    def read_chunk(self, key: str, dtype: Any, shape: tuple[int, ...]) -> NDArray[Any] | None:
        data = self.location.read(key)
        chunk = None if data is None else decode(data, dtype, (self.size, *shape))
        if data is not None and chunk is None:
            raise Damage(self.location, key, "fails its checksum")
        return chunk

    def read_states(self) -> States:
        states = np.zeros((self.size, len(self.parts)), np.uint8)
        for first, width in self._state_chunks() if self.arrays.block_size else ():
            chunk = self.read_chunk(self.states_key(first), "u1", (width,))
            if chunk is not None:
                target = states[:, first : first + width]
                target[...] = chunk[:, : target.shape[1]]
        return states

    def has_states(self, states: States) -> bool:
        """Whether just these are stored. Most blocks of a wide study have the very same file."""
        if states.shape[1] == 1:
            data = self.location.read(self.states_key(0))
            if data == _encoded_states(states.tobytes()):
                return True
        return self.read_states().tobytes() == states.tobytes()

    def write_states(self, states: States, stored: States) -> None:
        """Those of `simulate` go last: a replicate counts only once they are written."""
        for first, width in reversed(self._state_chunks()):
            columns = states[:, first : first + width]
            if not np.array_equal(columns, stored[:, first : first + width]):
                chunk = np.zeros((self.size, width), np.uint8)
                chunk[:, : columns.shape[1]] = columns
                self.location.write(self.states_key(first), encode(chunk))

    @property
    def notes_key(self) -> str:
        return f"{self.key(NOTES)}.json"

    def read_notes(self) -> dict[str, Notes]:
        for key in (self.notes_key, f"{self.key(FORMAT_1_FAILURES)}.json"):
            if self.arrays.block_size and (data := self.location.read(key)) is not None:
                if (record := unsealed(data)) is None:
                    raise Damage(self.location, key, "fails its checksum")
                if "tracebacks" in record:
                    return notes_from_format_1(record, self.start)
                return notes_from(record)
        return {}

    def write_notes(self, notes: Mapping[str, Notes]) -> None:
        self.location.write(self.notes_key, sealed_bytes(notes_json(notes)))

    def delete(self) -> None:
        """Remove its chunks, the states first, so that its replicates are computed again."""
        for first, _ in self._state_chunks():
            self.location.delete(self.states_key(first))
        for folder in (NOTES, FORMAT_1_FAILURES):
            self.location.delete(f"{self.key(folder)}.json")

    def _state_chunks(self) -> list[tuple[int, int]]:
        """The first column and the width of each chunk of states."""
        width = self.arrays.chunk_lengths.get(ESTIMATOR, 1)
        return [(0, 1), *((first, width) for first in range(1, len(self.parts), width))]


@functools.lru_cache(maxsize=16)
def _encoded_states(states: bytes) -> bytes:
    return encode(np.frombuffer(states, np.uint8))
