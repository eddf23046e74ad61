"""Runs a cell's replicates, and turns whatever goes wrong in one into a recorded failure."""

import contextlib
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from dmc.engine.store.blocks.notes import Problem
from dmc.engine.store.blocks.results import Results
from dmc.engine.store.survey import Stretch
from dmc.engine.study.labels import SIMULATE, Cell
from dmc.engine.study.outputs import TooBig
from dmc.engine.study.seeds import seeding_imports
from dmc.engine.study.simulation import Simulation
from dmc.engine.tasks import child
from dmc.engine.tasks.child import NO_STEP, ROUND, STEP, STOP
from dmc.engine.tasks.replicates.collector import Collector
from dmc.engine.tasks.replicates.failures import failure_of, warning_of
from dmc.engine.tasks.replicates.isolation import Copier, Strictness

_MOST_WARNINGS = 5
# Reading the clock would slow estimators that are this quick, so only some calls are timed.
# The same calls show whether an estimator leaves its warning filters behind.
_QUICK_SECONDS, _TIMED_ONE_IN = 5e-5, 64

# An estimator's column, its collector, and the two functions of its `Call`.
_Estimator = tuple[int, Collector, Callable[[Any], Any], Callable[[int], Any] | None]


class Runner:
    """Computes replicates of one cell, and holds their results."""

    def __init__(
        self,
        simulation: Simulation,
        cell: Cell,
        *,
        seed_globals: bool = True,
        known_failures: Mapping[tuple[int, str], Problem] | None = None,
    ) -> None:
        self.computed = 0
        self.stop = 0
        self.first_seconds = 0.0
        self._simulation = simulation
        self._cell = cell
        self._seed_globals = seed_globals
        self._known_failures = known_failures or {}
        self._generate = simulation.generator(cell, seed_globals)
        self._collectors = {
            part: Collector(
                part, list(cell), simulation.coords, simulation.bare_name if part else None
            )
            for part in simulation.parts
        }
        self._shared = child.shared
        self._width = len(simulation.parts)
        self._copy = Copier(simulation, self._generate).copy
        self._sets_strictness = False
        self._next_timed = 0

    def run(self, stretches: Iterable[Stretch], *, stoppable: bool = False) -> Results:
        """If `stoppable`, it ends after the current replicate once the parent asks."""
        shared, began = self._shared, time.perf_counter()
        with self._recording_warnings(), seeding_imports():
            for start, stop, parts in stretches:
                compute = self._replicate_function(parts)
                for replicate in range(start, stop):
                    compute(replicate)
                    if not self.first_seconds:
                        self.first_seconds = time.perf_counter() - began
                    if stoppable and shared[STOP]:
                        break
                self.computed += replicate + 1 - start
                self.stop = replicate + 1
                if stoppable and shared[STOP]:
                    break
        groups = [group for each in self._collectors.values() for group in each.groups()]
        return Results(
            groups, {p: each.notes for p, each in self._collectors.items() if each.notes}
        )

    def _replicate_function(self, parts: frozenset[str]) -> Callable[[int], None]:
        simulation, shared, width = self._simulation, self._shared, self._width
        generate, known, summarise = self._generate, self._known_failures, simulation.summarise
        own = self._collectors[SIMULATE] if SIMULATE in parts else None
        estimators = [
            (
                column,
                self._collectors[part],
                *simulation.estimator(self._cell, part, self._seed_globals),
            )
            for column, part in enumerate(simulation.parts)
            if part in parts and part != SIMULATE
        ]
        # If the data cannot be made again, the estimators that waited for it bear the failure.
        bearers = [own] if own else [collector for _, collector, *_ in estimators]
        gives_only_data = bool(simulation.estimators) and not summarise

        def compute(replicate: int) -> None:
            shared[STEP] = replicate * width
            problem = known.get((replicate, SIMULATE)) if known else None
            try:
                if problem is None:
                    data = generate(replicate)
                    if own and gives_only_data:
                        own.add_without_outputs(replicate)
                    elif own:
                        own.add(replicate, summarise(data) if summarise else data)
            except TooBig:
                raise
            except BaseException as error:
                problem = failure_of(error)
            if problem is not None:
                for collector in bearers:
                    collector.notes.failures[replicate] = problem
            elif estimators:
                self._estimate(replicate, data, estimators)

        return compute

    def _estimate(self, replicate: int, data: Any, estimators: list[_Estimator]) -> None:
        """This loop is all that an estimator costs beyond itself, so it makes few calls."""
        shared, known, step = self._shared, self._known_failures, replicate * self._width
        is_timed = replicate >= self._next_timed
        is_array = type(data) is np.ndarray and not data.dtype.hasobject
        seconds, strictness = 0.0, Strictness() if is_timed else None
        for column, collector, estimate, start in estimators:
            if known and (replicate, collector.part) in known:
                collector.notes.failures[replicate] = known[replicate, collector.part]
                continue
            shared[STEP] = step + column
            try:
                own_data = data.copy("K") if is_array else self._copy(replicate, data)
                if start:
                    start(replicate)
                if is_timed:
                    began = time.perf_counter()
                    result = estimate(own_data)
                    seconds += (elapsed := time.perf_counter() - began)
                    collector.notes.seconds += elapsed
                    collector.notes.timed_replicates += 1
                else:
                    result = estimate(own_data)
                collector.add(replicate, result)
            except TooBig:
                raise
            except BaseException as error:
                collector.notes.failures[replicate] = failure_of(error)
            if strictness:
                self._sets_strictness |= strictness.restore()
        if is_timed and seconds < _QUICK_SECONDS and not self._sets_strictness:
            self._next_timed = replicate + _TIMED_ONE_IN

    @contextlib.contextmanager
    def _recording_warnings(self) -> Iterator[None]:
        def record(message: object, category: type, *_: object) -> None:
            if (step := self._shared[STEP]) != NO_STEP:
                replicate, column = divmod(step, self._width)
                notes = self._collectors[self._simulation.parts[column]].notes
                seen = notes.warnings.setdefault(replicate, [])
                if (
                    len(seen) < _MOST_WARNINGS
                    and (new := warning_of(message, category)) not in seen
                ):
                    seen.append(new)

        self._shared[ROUND] += 1
        # The context also undoes filters that the user's code sets for good.
        with warnings.catch_warnings():
            warnings.showwarning = record  # type: ignore[assignment]
            try:
                yield
            finally:
                self._shared[STEP] = NO_STEP
