"""What a store holds now, from its blocks' states and, to verify, from all their data."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from dmc.engine.store.blocks import DONE, FAILED, PENDING, Block, Damage, Position
from dmc.engine.store.store import Store
from dmc.engine.study.definition import STATUS


@dataclass
class CellSurvey:
    block_size: int
    done: int = 0
    failed: int = 0
    # One past the last replicate that is not pending.
    reached: int = 0
    full: set[int] = field(default_factory=set)
    partial: dict[int, NDArray[np.uint8]] = field(default_factory=dict)
    with_failures: list[int] = field(default_factory=list)

    def add(self, number: int, states: NDArray[np.uint8]) -> None:
        done, failed = (int(np.count_nonzero(states == state)) for state in (DONE, FAILED))
        self.done += done
        self.failed += failed
        if failed:
            self.with_failures.append(number)
        if done + failed == self.block_size:
            self.full.add(number)
        else:
            self.partial[number] = states
        if done + failed:
            last = number * self.block_size + int(np.flatnonzero(states)[-1])
            self.reached = max(self.reached, last + 1)

    def gaps(self, stop: int) -> Iterator[tuple[int, int]]:
        """Each block that has pending replicates below `stop`: its number, and how many."""
        for number, start in enumerate(range(0, stop, self.block_size)):
            pending = min(stop - start, self.block_size)
            if number in self.partial:
                pending = int(np.count_nonzero(self.partial[number][:pending] == PENDING))
            if pending and number not in self.full:
                yield number, pending

    def pending(self, stop: int) -> int:
        return sum(count for _, count in self.gaps(stop))

    def first_pending(self) -> int:
        number = next(number for number in itertools.count() if number not in self.full)
        row = int(self.partial[number].argmin()) if number in self.partial else 0
        return number * self.block_size + row


class Survey:
    """A damaged block counts as pending."""

    def __init__(self, store: Store, *, verify: bool = False) -> None:
        # Before the first results there is no block size, and any will do.
        size = store.manifest.block_size or 2**20
        self.cells: dict[Position, CellSurvey] = defaultdict(lambda: CellSurvey(size))
        self.damaged: list[tuple[Block, Damage]] = []

        def look(block: Block) -> NDArray[np.uint8] | Damage:
            finished = int(store.manifest.finished[block.position])
            try:
                return block.read(finished=finished).states if verify else block.states(finished)
            except Damage as damage:
                return damage

        blocks = _blocks(store) if store.manifest.block_size else iter(())
        concurrency = store.location.concurrency
        with ThreadPoolExecutor(concurrency) as pool:
            each = pool.map if concurrency > 1 else map
            while batch := list(itertools.islice(blocks, 256)):
                for block, found in zip(batch, each(look, batch), strict=True):
                    if isinstance(found, Damage):
                        self.damaged.append((block, found))
                    else:
                        self.cells[block.position].add(block.number, found)


def _blocks(store: Store) -> Iterator[Block]:
    """The blocks that have states, or that should."""
    manifest = store.manifest
    stored: dict[Position, set[int]] = defaultdict(set)
    for name in store.location.names(STATUS):
        prefix, *index = name.split(".")
        if prefix == "c" and index and all(map(str.isdecimal, index)):
            stored[tuple(map(int, index[:-1]))].add(int(index[-1]))
    for position in manifest.positions():
        expected = range(-(-int(manifest.finished[position]) // manifest.block_size))
        for number in sorted(stored[position].union(expected)):
            yield store.block(position, number)
