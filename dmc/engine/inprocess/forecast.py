"""The time and disk that a run would take, from a short trial that stores nothing."""

import time
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dmc.engine.driver.admission import Candidate
from dmc.engine.driver.editions import edition_for
from dmc.engine.driver.filling.merging import adopt_layouts, set_block_size
from dmc.engine.driver.filling.plan import FILE_SECONDS
from dmc.engine.driver.migration import needs_splitting
from dmc.engine.driver.request import Options
from dmc.engine.driver.targets import Targets
from dmc.engine.inprocess.surroundings import as_on_a_worker
from dmc.engine.store.chunks import encode
from dmc.engine.store.files.interface import Location
from dmc.engine.store.records.arrays import Arrays
from dmc.engine.store.store import LayoutCounts, Store, check_usable
from dmc.engine.store.survey import Stretch
from dmc.engine.study.definition import Study
from dmc.engine.study.labels import Cell
from dmc.engine.study.layout import Layout
from dmc.engine.study.simulation import Simulation
from dmc.engine.tasks.replicates.runner import Runner
from dmc.errors import DmcError

_MOST_CELLS = 8
_TRIAL_SECONDS = 1.5
_MOST_BYTES = 2**24
_MOST_FAILURES = 5
# What a file takes on most disks, however short it is.
_LEAST_FILE_BYTES = 4096
# A file that is written anew is first verified, and then read again.
_REWRITING_COST = 3


@dataclass(frozen=True)
class Forecast:
    """Counts of cells and replicates, and the cost of those that are missing."""

    cells: int
    replicates: int
    missing: int
    core_seconds: float
    disk_bytes: float
    files: int


class _Trial(NamedTuple):
    """The time and the stored bytes of one replicate in a cell, and each part's layouts."""

    seconds: float
    disk_bytes: float
    layouts: dict[str, Counter[Layout]]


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
    seconds, disk_bytes, files = 0.0, 0.0, 0
    if missing:
        sample = np.unique(np.linspace(0, len(missing) - 1, _MOST_CELLS).round().astype(int))
        measured, failure, layouts = {}, "", LayoutCounts()
        for index in sample.tolist():
            row, (first, *_) = missing[index]
            with as_on_a_worker(store.manifest):
                cell, budget = store.manifest.cell(row), _TRIAL_SECONDS / len(sample)
                found = _measure(candidate.simulation, cell, first, budget)
            if isinstance(found, str):
                failure = found
            else:
                measured[index] = found.seconds, found.disk_bytes
                layouts |= {(row, part): counts for part, counts in found.layouts.items()}
        if not measured:
            raise DmcError(f"Every replicate of the trial failed; mend the study.\n{failure}")
        seconds, disk_bytes = (
            float(counts @ np.interp(np.arange(len(missing)), list(measured), each))
            for each in zip(*measured.values(), strict=True)
        )
        # The manifest is only a copy in memory.
        adopt_layouts(store.manifest, layouts, at_least=1)
        set_block_size(store.manifest, study.block_size, max(each for each, _ in measured.values()))
        files, rewritten = _files(store.manifest.arrays, [lacking for _, lacking in missing])
        seconds += (files + _REWRITING_COST * rewritten) * FILE_SECONDS
        disk_bytes = max(disk_bytes, files * _LEAST_FILE_BYTES)
    cost = seconds, disk_bytes, files
    return Forecast(len(targets.rows), targets.total(), int(counts.sum()), *cost)


def _files(arrays: Arrays, missing: list[list[Stretch]]) -> tuple[int, int]:
    """How many files a run adds, and how many it writes anew, for what each cell is missing."""
    size, added, begun = arrays.block_size, 0, 0
    for stretches in missing:
        blocks = {b for s in stretches for b in range(s.start // size, (s.stop - 1) // size + 1)}
        is_begun = bool(stretches[0].start % size)
        added, begun = added + len(blocks) - is_begun, begun + is_begun
    return added * arrays.files_per_block, begun * arrays.files_per_block


def _measure(simulation: Simulation, cell: Cell, stretch: Stretch, budget: float) -> _Trial | str:
    """What a short trial finds, or a traceback if no replicate succeeds."""
    layouts: dict[str, Counter[Layout]] = {}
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
        layouts |= results.layout_counts()
        for group in results.groups:
            for name, values in group.values.items():
                data = "".join(values).encode() if values.dtype == object else values.tobytes()
                columns.setdefault((group.part, name), []).append(data)
                stored += len(data)
        failures = [each for notes in results.notes.values() for each in notes.failures.values()]
        if failures and not columns and stop >= min(stretch.start + _MOST_FAILURES, stretch.stop):
            return failures[0].traceback
        seconds = (
            min(seconds, budget) if start == stretch.start and stop < stretch.stop else seconds
        )
        start, size = stop, stop - stretch.start
    disk = sum(len(encode(np.frombuffer(b"".join(rows), np.uint8))) for rows in columns.values())
    return _Trial(seconds / timed, disk / (start - stretch.start), layouts)
