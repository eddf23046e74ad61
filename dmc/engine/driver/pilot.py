"""Learns what `simulate` returns, and at what cost, from each cell's first replicates.

They are real replicates, and are stored like any other.
"""

import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from dmc.engine.driver.dispatch import Dispatcher
from dmc.engine.driver.progress import Progress
from dmc.engine.store.blocks import Position
from dmc.engine.store.store import Store
from dmc.engine.study.outputs import Layout
from dmc.engine.tasks.replicates import failure_text
from dmc.engine.tasks.task import Work
from dmc.engine.tasks.work import Result, Trial, other_variables, record

_BLOCK_SECONDS = 0.5
_BLOCK_BYTES = 2**24
_MOST_ROWS = 2**16
_FAILURES_TO_GIVE_UP = 40
_MOST_FAILURES_AT_ONCE = 1000
_STORE_SECONDS = 5.0
_HELD_BYTES = 2**26


class Pilot:
    def __init__(
        self, store: Store, dispatcher: Dispatcher, progress: Progress, costs: dict[Position, float]
    ) -> None:
        self._store = store
        self._dispatcher = dispatcher
        self._progress = progress
        self._costs = costs

    def run(self, pending: dict[Position, range], block_size: int | None) -> bool:
        """Give a layout to each cell that needs one. False if the study fails everywhere."""
        manifest = self._store.manifest

        def waiting() -> list[Position]:
            return [at for at in pending if pending[at] and not manifest.has_layout(at)]

        if not manifest.layout.variables and (cells := waiting()):
            # The ends of a grid usually hold its slowest and its largest cell.
            sample = sorted({cells[0], cells[len(cells) // 2], cells[-1]})
            results = list(self._try(sample, pending, _FAILURES_TO_GIVE_UP // len(sample)))
            self._begin_store(results, block_size)
            self._keep(results, pending)
            others = [position for position in cells if position not in sample]
            if not manifest.layout.variables and others:
                self._wave(others, pending, max(2, _FAILURES_TO_GIVE_UP // len(others)))
            if not manifest.layout.variables:
                return False
        while cells := waiting():
            self._wave(cells, pending, _MOST_FAILURES_AT_ONCE)
        return True

    def _wave(self, cells: list[Position], pending: dict[Position, range], failures: int) -> None:
        held: list[tuple[Position, Result]] = []
        held_bytes, last = 0, time.monotonic()
        for position, result in self._try(cells, pending, failures):
            held.append((position, result))
            held_bytes += (
                result.layout.replicate_bytes * len(result.outcomes) if result.layout else 0
            )
            if held_bytes > _HELD_BYTES or time.monotonic() - last > _STORE_SECONDS:
                self._keep(held, pending)
                held, held_bytes, last = [], 0, time.monotonic()
        self._keep(held, pending)

    def _try(
        self, cells: list[Position], pending: dict[Position, range], failures: int
    ) -> Iterator[tuple[Position, Result]]:
        manifest = self._store.manifest
        slowest = max(self._costs.values(), default=_BLOCK_SECONDS)
        each = max(1, min(int(0.05 / max(slowest, 1e-6)), len(cells) // 32, 64))

        def trial(at: Position) -> Work:
            return Trial(at, manifest.cell(at), pending[at], manifest.layout.variables, failures)

        cells = cells[::-1]
        bundles = ([*map(trial, cells[at : at + each])] for at in range(0, len(cells), each))
        for work, result in self._dispatcher.run(bundles, self._progress.show):
            if result.complete:
                if result.layout:
                    self._costs[work.position] = result.seconds_each
                yield work.position, result

    def _begin_store(self, results: list[tuple[Position, Result]], block_size: int | None) -> None:
        manifest = self._store.manifest
        results.sort(key=lambda pair: pair[0])
        layouts = [result.layout for _, result in results if result.layout]
        kinds = [layout.variables for layout in layouts]
        usual = max(kinds, key=kinds.count, default=None)
        # The usual layout goes first, and so sets the store's variables.
        results.sort(key=lambda pair: not pair[1].layout or pair[1].layout.variables != usual)
        manifest.block_size = manifest.block_size or block_size or self._block_size(layouts)

    def _block_size(self, layouts: list[Layout]) -> int:
        if not layouts:
            return 64
        rows = min(
            _BLOCK_SECONDS / max(*self._costs.values(), 1e-9),
            _BLOCK_BYTES / max(layout.replicate_bytes for layout in layouts) / math.sqrt(2),
            # Room to grow, without padding a small study's chunks to a great length.
            max(self._store.manifest.replicates, 1024),
            _MOST_ROWS,
        )
        return int(2 ** max(round(math.log2(rows)), 0))

    def _keep(self, results: list[tuple[Position, Result]], pending: dict[Position, range]) -> None:
        manifest = self._store.manifest
        for position, result in results:
            if result.layout is None:
                continue
            found, usual = result.layout.variables, manifest.layout.variables
            if not usual or found == usual:
                manifest.adopt(position, result.layout)
            else:
                failure = failure_text(other_variables(found, usual))
                outcomes = result.outcomes.items()
                result.outcomes = {at: o if isinstance(o, str) else failure for at, o in outcomes}
        for dim, labels in manifest.layout.labels.items():
            manifest.chunk_lengths.setdefault(dim, len(labels))
        self._store.publish()
        with ThreadPoolExecutor(self._store.location.concurrency) as pool:
            for (position, result), failed in zip(
                results, pool.map(self._write, results), strict=True
            ):
                pending[position] = pending[position][len(result.outcomes) :]
                self._progress.advance(len(result.outcomes), failed)

    def _write(self, trial: tuple[Position, Result]) -> int:
        position, result = trial
        size, failed = self._store.manifest.block_size, 0
        for number in sorted({replicate // size for replicate in result.outcomes}):
            block = self._store.block(position, number)
            inside = [replicate for replicate in result.outcomes if replicate // size == number]
            rows = block.read(max(inside) % size + 1)
            for replicate in inside:
                failed += not record(
                    rows, replicate % size, result.outcomes[replicate], block.layout
                )
            block.write(rows)
        return failed
