"""The time and disk that a run would take, from a short trial that stores nothing."""

import time
from dataclasses import dataclass

import numpy as np

from dmc.engine.driver.admission import Candidate
from dmc.engine.driver.editions import edition_for
from dmc.engine.driver.migration import needs_splitting
from dmc.engine.driver.request import Options
from dmc.engine.driver.targets import Targets
from dmc.engine.inprocess.surroundings import as_on_a_worker
from dmc.engine.store.chunks import encode
from dmc.engine.store.files.interface import Location
from dmc.engine.store.store import Store, check_usable
from dmc.engine.store.survey import Stretch
from dmc.engine.study.definition import Study
from dmc.engine.study.labels import Cell
from dmc.engine.study.simulation import Simulation
from dmc.engine.tasks.replicates.runner import Runner
from dmc.errors import DmcError

_MOST_CELLS = 8
_TRIAL_SECONDS = 1.5
_MOST_BYTES = 2**24
_MOST_FAILURES = 5


@dataclass(frozen=True)
class Forecast:
    """Counts of cells and replicates, and the cost of those that are missing."""

    cells: int
    replicates: int
    missing: int
    core_seconds: float
    disk_bytes: float


def forecast(study: Study, location: Location, options: Options) -> Forecast:
    check_usable(location)
    candidate = Candidate(study if options.overwrite else edition_for(study, location))
    store = None if options.overwrite else Store.find(location)
    if store and store.include_segments() and store.manifest.has_results:
        if not needs_splitting(store, candidate):
            candidate.review(store.manifest, location, options)
        store.manifest.erasing = candidate.to_erase(store.manifest, options)
    else:
        store = Store(location, candidate.new_manifest())
    targets = Targets(candidate, store, candidate.enter(store.manifest, location), options.shard)
    targets.counts = dict.fromkeys(targets.rows, study.replicates)
    missing = list(targets.missing(targets.survey(retrying=options.retry_failed), set()).items())
    counts = np.array([sum(each.stop - each.start for each in lacking) for _, lacking in missing])
    seconds = disk_bytes = 0.0
    if missing:
        sample = np.unique(np.linspace(0, len(missing) - 1, _MOST_CELLS).round().astype(int))
        measured, failure = {}, ""
        for index in sample.tolist():
            row, (first, *_) = missing[index]
            with as_on_a_worker(store.manifest):
                cell, budget = store.manifest.cell(row), _TRIAL_SECONDS / len(sample)
                found = _measure(candidate.simulation, cell, first, budget)
            if isinstance(found, str):
                failure = found
            else:
                measured[index] = found
        if not measured:
            raise DmcError(f"Every replicate of the trial failed; mend the study.\n{failure}")
        seconds, disk_bytes = (
            float(counts @ np.interp(np.arange(len(missing)), list(measured), each))
            for each in zip(*measured.values(), strict=True)
        )
    return Forecast(len(targets.rows), targets.total(), int(counts.sum()), seconds, disk_bytes)


def _measure(
    simulation: Simulation, cell: Cell, stretch: Stretch, budget: float
) -> tuple[float, float] | str:
    """Seconds and stored bytes for each replicate, or a traceback if none succeeds."""
    start, size, timed, seconds, stored = stretch.start, 1, 0, 0.0, 0
    columns: dict[tuple[str, str], list[bytes]] = {}
    while start < stretch.stop and seconds <= budget and stored <= _MOST_BYTES:
        stop, began = min(start + size, stretch.stop), time.perf_counter()
        results = Runner(simulation, cell, seed_globals=False).run(
            [Stretch(start, stop, stretch.parts)]
        )
        # The first call also imports and compiles, so it counts only if it is the only one.
        if start == stretch.start + 1:
            timed, seconds = 0, 0.0
        timed, seconds = timed + stop - start, seconds + time.perf_counter() - began
        for group in results.groups:
            for name, values in group.values.items():
                data = "".join(values).encode() if values.dtype == object else values.tobytes()
                columns.setdefault((group.part, name), []).append(data)
                stored += len(data)
        if not columns and stop >= min(stretch.start + _MOST_FAILURES, stretch.stop):
            return next(
                p.traceback for notes in results.notes.values() for p in notes.failures.values()
            )
        seconds = (
            min(seconds, budget) if start == stretch.start and stop < stretch.stop else seconds
        )
        start, size = stop, stop - stretch.start
    disk = sum(len(encode(np.frombuffer(b"".join(rows), np.uint8))) for rows in columns.values())
    return seconds / timed, disk / (start - stretch.start)
