"""What a store holds now, from its blocks' states and, to verify, from all their data."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from dmc.engine.store.blocks.block import NOTES, States
from dmc.engine.store.blocks.contents import Contents
from dmc.engine.store.damage import Damage
from dmc.engine.store.records.cells import Position
from dmc.engine.store.store import Store
from dmc.numerics.states import DONE, FAILED, PENDING, STATUS
from dmc.text.notices import Waiting

T = TypeVar("T")


class Stretch(NamedTuple):
    """Consecutive replicates of a cell, and some of their parts."""

    start: int
    stop: int
    parts: frozenset[str]


class Survey:
    """Counts with a row for each cell and a column for each part. A damaged block is pending.

    With `retrying`, failures count as absent in `missing`, so that they are computed again.
    """

    def __init__(
        self,
        store: Store,
        blocks: list[tuple[int, int]] | None = None,
        *,
        verify: bool = False,
        retrying: bool = False,
    ) -> None:
        manifest = store.manifest
        self._parts = manifest.parts
        self._retrying = retrying
        shape = manifest.cells.requested.shape
        self.done, self.failed = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
        # One past the last replicate that is not pending, and one past the last that is done.
        self.reached, self.last_done = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
        # The first replicate that is pending, and the first that is not done.
        self.finished, self.clean = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
        # Replicates with data, of which some requested estimator is pending.
        self.incomplete = 0
        self.damaged: dict[tuple[int, int], Damage] = {}
        self.damaged_segments: list[str] = []
        self.with_failures: list[tuple[int, int]] = []
        self.noted = _listed(store, NOTES)
        self._present: dict[int, list[Stretch]] = defaultdict(list)
        noted_counts = Counter(row for row, _ in self.noted)

        def look(block: tuple[int, int]) -> States | Damage:
            row = block[0]
            try:
                contents = checked_contents(store, *block)
                self.damaged_segments += contents.damaged_segments
                if verify:
                    contents.verify()
                if block not in self.noted and noted_counts[row] < manifest.cells.noted_blocks[row]:
                    raise Damage(store.location, contents.block.notes_key, "is missing")
            except Damage as damage:
                return damage
            return contents.states

        for (row, number), found in each_block(
            store, stored_blocks(store) if blocks is None else blocks, look
        ):
            if isinstance(found, Damage):
                self.damaged[row, number] = found
            else:
                self._add(row, number, found, manifest.cells.requested[row])

    def missing(self, row: int, wanted: Iterable[Stretch]) -> Iterator[Stretch]:
        """What the cell lacks of these stretches, which are in order and do not overlap."""
        for start, stop, parts in wanted:
            for held in self._present.get(row, ()):
                if held.stop > start and held.start < stop:
                    if held.start > start:
                        yield Stretch(start, held.start, parts)
                    if lacking := parts - held.parts:
                        yield Stretch(max(start, held.start), min(stop, held.stop), lacking)
                    start = min(stop, held.stop)
            if start < stop:
                yield Stretch(start, stop, parts)

    def _add(self, row: int, number: int, states: States, requested: NDArray[np.int64]) -> None:
        start = number * len(states)
        states = states[: int(np.flatnonzero(states[:, 0]).max(initial=-1)) + 1]
        if not len(states):
            return
        done, settled = states == DONE, states != PENDING
        self.done[row] += done.sum(axis=0)
        if (failed := states == FAILED).any():
            self.failed[row] += failed.sum(axis=0)
            self.with_failures.append((row, number))
        stop = start + len(states)
        if done.all():
            # The usual case, which a wide study meets thousands of times.
            self.reached[row] = self.last_done[row] = stop
            for prefix in (self.finished[row], self.clean[row]):
                prefix[prefix == start] = stop
            _extend(self._present[row], Stretch(start, stop, frozenset(self._parts)))
            return
        for last, prefix, holds in (
            (self.reached[row], self.finished[row], settled),
            (self.last_done[row], self.clean[row], done),
        ):
            last[:] = np.where(holds.any(axis=0), stop - holds[::-1].argmax(axis=0), last)
            prefix += (prefix == start) * np.where(
                holds.all(axis=0), len(states), holds.argmin(axis=0)
            )
        if not settled.all():
            asked = np.arange(start, start + len(states))[:, None] < requested
            self.incomplete += int((done[:, 0] & (asked & ~settled).any(axis=1)).sum())
        self._add_stretches(self._present[row], start, done if self._retrying else settled)

    def _add_stretches(self, stretches: list[Stretch], start: int, held: NDArray[np.bool_]) -> None:
        changes = np.flatnonzero((held[1:] != held[:-1]).any(axis=1)) + 1
        for first, stop in itertools.pairwise([0, *changes.tolist(), len(held)]):
            parts = frozenset(itertools.compress(self._parts, held[first].tolist()))
            _extend(stretches, Stretch(start + first, start + stop, parts))


def _extend(stretches: list[Stretch], new: Stretch) -> None:
    if stretches and stretches[-1][1:] == (new.start, new.parts):
        stretches[-1] = stretches[-1]._replace(stop=new.stop)
    elif new.parts:
        stretches.append(new)


def checked_contents(store: Store, row: int, number: int) -> Contents:
    """A block's contents, which must hold all that the manifest says is finished."""
    manifest = store.manifest
    contents = Contents(store.block(row, number))
    finished = manifest.cells.finished[row].tolist()
    for column in map(manifest.parts.index, manifest.erasing):
        contents.states[:, column], finished[column] = PENDING, 0
    contents.check_finished(finished)
    return contents


def stored_blocks(store: Store) -> list[tuple[int, int]]:
    """The cell's row and the number of each block that has replicates, or should have."""
    size = store.manifest.arrays.block_size
    if not size:
        return []
    counts = -(-store.manifest.cells.finished.max(axis=1) // size)
    expected = {
        (row, number) for row, count in enumerate(counts.tolist()) for number in range(count)
    }
    return sorted(expected | _listed(store, STATUS) | {b for b, s in store.segments.items() if s})


def each_block(
    store: Store, blocks: list[tuple[int, int]], read: Callable[[tuple[int, int]], T]
) -> Iterator[tuple[tuple[int, int], T]]:
    """Read the blocks in order, several at once on object storage."""
    concurrency = store.location.concurrency
    waiting = Waiting(f"Reading {store.location}", len(blocks), "blocks")
    with ThreadPoolExecutor(concurrency) as pool:
        each = pool.map if concurrency > 1 else map
        for first in range(0, len(blocks), 256):
            batch = blocks[first : first + 256]
            yield from zip(batch, each(read, batch), strict=True)
            waiting.update(first + len(batch))


def _listed(store: Store, folder: str) -> set[tuple[int, int]]:
    """The blocks that have a file in the folder."""
    index: dict[Position, int] = store.manifest.cells.index
    blocks = set()
    for name in store.location.names(folder):
        prefix, *numbers = name.removesuffix(".json").split(".")
        if prefix == "c" and numbers and all(map(str.isdecimal, numbers)):
            *position, number = map(int, numbers)
            if tuple(position) in index:
                blocks.add((index[tuple(position)], number))
    return blocks
