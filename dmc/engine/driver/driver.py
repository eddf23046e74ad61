"""Runs a study into its store: repairs what is damaged, and computes what is missing."""

import contextlib
import functools
import math
import time
from dataclasses import dataclass
from numbers import Real

from dmc.engine.clusters.cluster import Cluster
from dmc.engine.driver.admission import admit, new_manifest, note_versions
from dmc.engine.driver.dispatch import Dispatcher, TimeIsUp
from dmc.engine.driver.pilot import Pilot
from dmc.engine.driver.plan import Plan
from dmc.engine.driver.progress import Progress
from dmc.engine.driver.stopping import check_truth, monte_carlo_error, next_count
from dmc.engine.store.blocks import FAILED, PENDING, Position
from dmc.engine.store.files.lease import Lease, hold
from dmc.engine.store.files.location import Location
from dmc.engine.store.store import Store, check_usable
from dmc.engine.store.survey import Survey
from dmc.engine.study.definition import Study
from dmc.engine.study.user_code import pack
from dmc.engine.tasks.replicates import Simulation
from dmc.errors import DmcError
from dmc.text.notices import notice


@dataclass(frozen=True)
class Options:
    deadline: float = math.inf
    retry_failed: bool = False
    accept_changes: bool = False


@dataclass
class Run:
    """How a run ended, and the replicates that it wanted in each of its cells."""

    store: Store
    counts: dict[Position, int]
    out_of_time: bool = False
    failed_everywhere: bool = False


def deadline_after(max_time: float | None) -> float:
    if max_time is None:
        return math.inf
    if not isinstance(max_time, Real) or not max_time > 0:
        raise DmcError(f"max_time is {max_time!r}; give a number of seconds above 0.")
    return time.monotonic() + max_time


def drive(study: Study, location: Location, cluster: Cluster, options: Options) -> Run:
    check_usable(location)
    fresh = new_manifest(study)
    if study.until:
        check_truth(study.until, list(fresh.constants))
    simulation = pack(Simulation.of(study))
    with hold(location) as lease:
        store = admit(fresh, location, options.accept_changes)
        dispatcher = Dispatcher(cluster, lease, simulation, options.deadline)
        with contextlib.closing(dispatcher):
            run = _Driver(study, store, cluster, dispatcher).run(options.retry_failed)
        if study.then and not (run.out_of_time or run.failed_everywhere):
            _run_stages(study, run, cluster, options, lease)
    return run


def _run_stages(study: Study, run: Run, cluster: Cluster, options: Options, lease: Lease) -> None:
    from dmc.engine.store.reading import dataset

    store, manifest = run.store, run.store.manifest
    for name, make_study in (study.then or {}).items():
        if name in {
            *manifest.grid,
            *manifest.constants,
            *manifest.layout.variables,
            *manifest.layout.labels,
        }:
            raise DmcError(f"{name!r} is both a stage and an array in the store; rename one.")
        stage = make_study(dataset(store, study.grid, run.counts))
        if stage is None:
            continue
        manifest.stages = list(dict.fromkeys([*manifest.stages, name]))
        store.publish()
        try:
            ended = drive(stage, store.location.child(name), cluster, options)
        finally:
            lease.check()
            store.publish()
        run.out_of_time = ended.out_of_time
        if ended.out_of_time:
            return


class _Driver:
    def __init__(
        self, study: Study, store: Store, cluster: Cluster, dispatcher: Dispatcher
    ) -> None:
        self._study = study
        self._store = store
        self._manifest = store.manifest
        self._cluster = cluster
        self._dispatcher = dispatcher
        self._costs: dict[Position, float] = {}
        # What earlier runs finished is owed whatever is asked now, so damage anywhere is mended.
        self._owed = store.manifest.finished.copy()

    def run(self, retry_failed: bool) -> Run:
        study, until = self._study, self._study.until
        first = min(until.minimum, study.replicates) if until else study.replicates
        run = Run(self._store, dict.fromkeys(self._manifest.positions(study.grid), first))
        self._repair()
        if retry_failed:
            self._reset_failed(run.counts)
        try:
            growing = list(run.counts)
            while growing:
                run.failed_everywhere = not self._reach(run.counts)
                growing = [] if run.failed_everywhere else self._extend(growing, run.counts)
        except TimeIsUp:
            run.out_of_time = True
        return run

    @functools.cached_property
    def _survey(self) -> Survey:
        return Survey(self._store)

    def _repair(self) -> None:
        store = self._store
        if not self._manifest.block_size:
            store.forget_failures()
            return
        files = store.damaged_files()
        self._survey = Survey(store, verify=True)
        if found := files + [damage for _, damage in self._survey.damaged]:
            more = f", and {len(found) - 1:,} more" if found[1:] else ""
            notice(f"Repairing {store.location}: {found[0].finding}{more}.")
        for block, _ in self._survey.damaged:
            store.location.delete(block.states_key)

    def _reset_failed(self, counts: dict[Position, int]) -> None:
        blocks = [
            self._store.block(position, number)
            for position in counts
            for number in self._survey.cells[position].with_failures
        ]
        if not blocks:
            return
        # Lowered first, or the new gaps would show as damage.
        for block in blocks:
            self._manifest.finished[block.position] = 0
        self._store.publish()
        for block in blocks:
            states = block.states()
            states[states == FAILED] = PENDING
            block.write_states(states)
        del self._survey

    def _reach(self, counts: dict[Position, int]) -> bool:
        """Bring every cell to its count. False if the study fails everywhere."""
        manifest = self._manifest
        targets = {}
        for position in manifest.positions():
            if stop := max(counts.get(position, 0), int(self._owed[position])):
                targets[position] = stop
            if position in counts:
                manifest.requested[position] = max(stop, self._survey.cells[position].reached)
        while pending := sum(self._survey.cells[at].pending(stop) for at, stop in targets.items()):
            self._cluster.prepare()
            note_versions(manifest)
            total = sum(targets.values())
            with contextlib.closing(Progress(manifest.study, total - pending, total)) as progress:
                if not self._compute(targets, progress):
                    return False
            if self._survey.damaged:
                raise self._survey.damaged[0][1]
        for position, stop in targets.items():
            manifest.finished[position] = stop
        self._store.publish()
        return bool(manifest.layout.variables)

    def _compute(self, targets: dict[Position, int], progress: Progress) -> bool:
        if self._manifest.block_size:
            self._store.publish()
        untried = {
            position: range(self._survey.cells[position].first_pending(), stop)
            for position, stop in targets.items()
            if not self._manifest.has_layout(position)
        }
        if untried:
            pilot = Pilot(self._store, self._dispatcher, progress, self._costs)
            if not pilot.run(untried, self._study.block_size):
                return False
            del self._survey
        plan = Plan(self._store, self._survey, targets, self._costs)
        progress.expect(plan.effort)
        for work, result in self._dispatcher.run(plan.bundles(self._cluster), progress.show):
            progress.advance(result.computed, result.failed, plan.learn(work.position, result))
        # The store, not the receipts, has the last word on what is done.
        del self._survey
        return True

    def _extend(self, cells: list[Position], counts: dict[Position, int]) -> list[Position]:
        """Raise the count of each cell that is short of its precision, and return those cells."""
        until, growing = self._study.until, []
        if until is None:
            return []
        short = 0
        for position in cells:
            error = monte_carlo_error(self._store, position, counts[position], until)
            count = next_count(counts[position], error, until, self._study.replicates)
            if count > counts[position]:
                counts[position] = count
                growing.append(position)
            else:
                short += error > until.mcse
        if short:
            notice(
                f"{short:,} of the cells reached {self._study.replicates:,} replicates before a "
                f"Monte Carlo error of {until.mcse:g}; raise replicates to go on."
            )
        return growing
