"""The time and disk that a run would take, from a short pilot that stores nothing."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dmc.engine.driver.admission import admit, new_manifest
from dmc.engine.store.chunks import encode
from dmc.engine.store.files.location import Location
from dmc.engine.store.store import check_usable
from dmc.engine.store.survey import Survey
from dmc.engine.study.definition import Study
from dmc.engine.study.outputs import Labelled
from dmc.engine.tasks.replicates import Outcome, Simulation
from dmc.errors import DmcError

_MOST_CELLS = 8
_PILOT_SECONDS = 1.5
_MOST_BYTES = 2**24
_MOST_FAILURES = 5


@dataclass(frozen=True)
class Forecast:
    cells: int
    replicates: int
    missing: int
    core_seconds: float
    disk_bytes: float


def forecast(study: Study, location: Location, accept_changes: bool) -> Forecast:
    check_usable(location)
    store = admit(new_manifest(study), location, accept_changes)
    survey = Survey(store)
    cells = list(store.manifest.positions(study.grid))
    missing = [(at, n) for at in cells if (n := survey.cells[at].pending(study.replicates))]
    seconds = disk_bytes = 0.0
    if missing:
        simulation = Simulation.of(study)
        sample = np.unique(np.linspace(0, len(missing) - 1, _MOST_CELLS).round().astype(int))
        measured, failure = {}, ""
        for at in sample.tolist():
            run = simulation.in_cell(store.manifest.cell(missing[at][0]))
            found = _measure(run, study.replicates, _PILOT_SECONDS / len(sample))
            if isinstance(found, str):
                failure = found
            else:
                measured[at] = found
        if not measured:
            raise DmcError(f"Every replicate of the pilot failed; mend the study.\n{failure}")
        counts = np.array([count for _, count in missing])
        seconds, disk_bytes = (
            float(counts @ np.interp(np.arange(len(missing)), list(measured), each))
            for each in zip(*measured.values(), strict=True)
        )
    total = sum(count for _, count in missing)
    return Forecast(len(cells), len(cells) * study.replicates, total, seconds, disk_bytes)


def _measure(run: Callable[[int], Outcome], most: int, budget: float) -> tuple[float, float] | str:
    """Seconds and stored bytes for each replicate, or a traceback if none succeeds."""
    times: list[float] = []
    columns: dict[str, list[bytes]] = {}
    spent = held = 0.0
    for replicate in range(most):
        began = time.perf_counter()
        outcome = run(replicate)
        if isinstance(outcome, str):
            if not times and replicate + 1 >= min(most, _MOST_FAILURES):
                return outcome
            continue
        times.append(time.perf_counter() - began)
        for name, value in outcome.items():
            data = np.asarray(value.values if isinstance(value, Labelled) else value).tobytes()
            columns.setdefault(name, []).append(data)
            held += len(data)
        # The first call also imports and compiles, so it does not count.
        spent += times[-1] if times[1:] else 0
        if spent > budget or (times[1:] and held > _MOST_BYTES):
            break
    stored = sum(len(encode(np.frombuffer(b"".join(rows)))) for rows in columns.values())
    return float(np.mean(times[1:] or times)), stored / len(times)
