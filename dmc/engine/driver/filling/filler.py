"""Computes what a store is missing: hands out the plan's work, and takes in what comes back."""

import contextlib
import sys
import time
from collections import Counter
from collections.abc import Mapping
from importlib import import_module

import numpy as np

from dmc.engine.driver.filling.dispatch import Bundle, Dispatcher
from dmc.engine.driver.filling.merging import (
    adopt_layouts,
    merge_segments,
    set_block_size,
    take_in_segments,
)
from dmc.engine.driver.filling.plan import Plan
from dmc.engine.driver.filling.progress import Progress
from dmc.engine.driver.findings import Findings
from dmc.engine.store.blocks.results import Segment
from dmc.engine.store.store import LayoutCounts, Store
from dmc.engine.store.survey import Stretch, Survey
from dmc.engine.study.definition import Study
from dmc.engine.study.labels import describe_cell, describe_part
from dmc.engine.study.simulation import seeds_own_globals
from dmc.engine.tasks.importing import collector_paused
from dmc.engine.tasks.work import Fill, Outcome

_FAILURES_TO_STOP = 40
_CRASHES_TO_GIVE_UP = 10
# Until the block size is chosen each replicate is a file, so that cannot wait for a slow cell.
_MOST_UNBLOCKED = 256
# Publishing layouts may take this share of the time.
_PUBLISHING_SHARE = 0.1
_READING_MODULES = ("pandas", "dmc.engine.store.views.reading", "dmc.reducers.accessor")


class Filler:
    """One pass over what is `missing`. `shares` holds a shard's replicates in each cell."""

    def __init__(
        self,
        study: Study,
        store: Store,
        dispatcher: Dispatcher,
        survey: Survey,
        missing: Mapping[int, list[Stretch]],
        shares: Mapping[int, range] | None,
        findings: Findings,
    ) -> None:
        self.given_up: set[tuple[int, str]] = set()
        self.fails_everywhere = False
        self.plan = Plan(store, dispatcher.cluster, missing, shares)
        self.plan.seed_globals = study.timeout is not None
        self.plan.seeds_own_globals = seeds_own_globals(study.simulate)
        self._study = study
        self._store = store
        self._dispatcher = dispatcher
        self._findings = findings
        self._has_outputs = store.manifest.has_results
        self._update_trying()
        self._untried = set(missing)
        self._computed: Counter[int] = Counter()
        self._computed_total = 0
        self._crashes: Counter[tuple[int, str]] = Counter()
        self._succeeded = {
            (row, store.manifest.parts[column]) for row, column in np.argwhere(survey.done).tolist()
        }
        self._layouts = LayoutCounts()
        self._layouts_are_new = False
        self._next_publishing = 0.0
        self._unplaced: list[Segment] = []

    def run(self, total: int) -> None:
        """`total` is the count of replicates that the run wants, stored ones included."""
        plan, dispatcher = self.plan, self._dispatcher
        name, url = self._store.manifest.study, dispatcher.cluster.dashboard_url
        with contextlib.closing(Progress(name, total - plan.total, total, url)) as progress:

            def when_idle() -> None:
                self._import_ahead()
                if progress.is_due():
                    left = plan.seconds_left()
                    progress.show(
                        left and left / dispatcher.cluster.threads, dispatcher.stragglers()
                    )

            for work, outcome in dispatcher.run(
                self._next_bundle, self._findings.unrepeatable, when_idle
            ):
                assert isinstance(work, Fill)
                plan.learn(work, outcome)
                if outcome:
                    self._take(work, outcome)
                    progress.advance(outcome.computed, outcome.failed)

    def finish(self, in_flight: set[tuple[int, int]]) -> None:
        """Merge the segments, except in blocks that an abandoned task may still be writing."""
        take_in_segments(self._store, self._study.block_size, self._slowest())
        merge_segments(
            self._store, lambda *block: block not in in_flight and self.plan.may_write(*block)
        )

    def _next_bundle(self, in_flight: int) -> Bundle | None:
        if (
            not self._has_outputs
            and not self._untried
            and self._computed_total >= _FAILURES_TO_STOP
        ):
            self.fails_everywhere = True
            return None
        self.fails_everywhere = False
        if time.monotonic() >= self._next_publishing:
            self._publish_layouts()
        return self.plan.next_bundle(in_flight)

    def _take(self, work: Fill, outcome: Outcome) -> None:
        store, row = self._store, work.row
        self._findings.take(work, outcome)
        self._untried.discard(row)
        self._computed[row] += outcome.computed
        self._computed_total += outcome.computed
        for key in outcome.merged_segments:
            store.segments.get((row, work.block.number), {}).pop(key, None)
        self._unplaced += outcome.new_segments
        self._place_segments()
        for part, counts in outcome.layouts.items():
            self._has_outputs |= any(layout.forms for layout in counts)
            known = store.manifest.layouts(row)[part]
            if known is None or any(known.completed_by(each) != known for each in counts):
                self._layouts.setdefault((row, part), Counter()).update(counts)
                self._layouts_are_new = True
        self._succeeded.update((row, part) for part in outcome.succeeded)
        for part in outcome.crashed:
            self._count_crash(work, part)
        self._update_trying()

    def _count_crash(self, work: Fill, part: str) -> None:
        key = (work.row, part)
        self._crashes[key] += 1
        if self._crashes[key] >= _CRASHES_TO_GIVE_UP and key not in self._succeeded | self.given_up:
            self.given_up.add(key)
            self.plan.give_up(*key)
            self._findings.cautions.append(
                f"At {describe_cell(work.cell)}, {describe_part(part)} crashed or timed out "
                f"{self._crashes[key]} times and never succeeded, so the rest was left pending."
            )

    def _publish_layouts(self) -> None:
        """Once two replicates agree on a layout, tasks can write the cell's chunks themselves."""
        store, plan = self._store, self.plan
        if not store.manifest.arrays.block_size:
            sampled = all(self._computed[row] >= 2 or not plan.pending[row] for row in plan.sample)
            is_ready = sampled and plan.timed and self._has_outputs
            if not is_ready and self._computed_total < _MOST_UNBLOCKED:
                return
        elif not self._layouts_are_new:
            return
        began = time.monotonic()
        with store.changing() as manifest:
            adopt_layouts(manifest, self._layouts, at_least=2)
            set_block_size(manifest, self._study.block_size, self._slowest())
            self._findings.record(manifest, has_computed=True)
        for row, part in list(self._layouts):
            if store.manifest.layouts(row)[part] is not None:
                del self._layouts[row, part]
        self._layouts_are_new = False
        self._next_publishing = began + (time.monotonic() - began) / _PUBLISHING_SHARE
        self._place_segments()
        self._update_trying()

    def _place_segments(self) -> None:
        store = self._store
        if size := store.manifest.arrays.block_size:
            for position, first, key in self._unplaced:
                block = (store.manifest.cells.index[position], first // size)
                store.segments.setdefault(block, {})[key] = None
            self._unplaced.clear()

    def _update_trying(self) -> None:
        self.plan.is_trying = not (self._has_outputs and self._store.manifest.arrays.block_size)

    def _slowest(self) -> float:
        return max((float(self.plan.seconds[row]) for row in self.plan.timed), default=0.0)

    def _import_ahead(self) -> None:
        """Reading the results needs slow imports, and the driver is now idle.

        Until the workers' first answers are in, it imports only pandas, lest they wait long.
        """
        for name in _READING_MODULES[: 1 if self.plan.is_trying else None]:
            if name not in sys.modules:
                with collector_paused():
                    import_module(name)
