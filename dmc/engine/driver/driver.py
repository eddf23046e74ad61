"""Runs a study into its store, and then its later stages into theirs."""

import contextlib
import dataclasses

from dmc.engine.clusters.cluster import Cluster
from dmc.engine.driver.admission import AnotherStudy, Candidate, Changes
from dmc.engine.driver.editions import edition_for
from dmc.engine.driver.filling.dispatch import Dispatcher
from dmc.engine.driver.filling.merging import take_in_segments
from dmc.engine.driver.migration import is_same_study, needs_splitting, split_estimators
from dmc.engine.driver.request import Options
from dmc.engine.driver.running import Run, StoreRun
from dmc.engine.driver.stopping import check_truth, monte_carlo_error, next_count
from dmc.engine.driver.targets import Targets, shard_digest
from dmc.engine.store.erasing import erase_store, finish_erasing_store
from dmc.engine.store.files.interface import Location, ReadOnlyStore
from dmc.engine.store.files.lease import Lease, hold
from dmc.engine.store.files.packed import packed_beside
from dmc.engine.store.records.manifest import Manifest
from dmc.engine.store.store import Store, check_usable
from dmc.engine.store.views.commands import Commands
from dmc.engine.study import pitfalls
from dmc.engine.study.definition import Study
from dmc.engine.tasks.job import Job
from dmc.errors import DmcError, unknown
from dmc.text.notices import notice


def drive(study: Study, location: Location, cluster: Cluster, options: Options) -> Run:
    check_usable(location)
    if cluster.is_local:
        cluster.prepare(study.threads)
    if not options.overwrite:
        study = edition_for(study, location)
    candidate = Candidate(study)
    # Whatever is wrong with the study itself must show before a store is made or replaced.
    candidate.enter(fresh := candidate.new_manifest(), location)
    for label in options.recompute:
        if label not in candidate.simulation.estimators:
            raise unknown("estimator to recompute", label, candidate.simulation.estimators)
    if study.until:
        check_truth(study.until, fresh)
    job = Job.of(study, candidate.simulation)
    shard = options.shard and (*options.shard, shard_digest(candidate))
    with contextlib.ExitStack() as stack:
        try:
            lease = stack.enter_context(hold(location, shard))
        except ReadOnlyStore:
            if run := _already_finished(candidate, location, options):
                return run
            raise
        _check_letter_case(fresh, study, lease)
        store, changes = _admitted(candidate, fresh, location, options)
        job = dataclasses.replace(job, for_first_release=store.manifest.begun_in_format_1)
        with contextlib.closing(Dispatcher(cluster, lease, job, options.deadline)) as dispatcher:
            run = StoreRun(candidate, store, dispatcher, options, changes).run()
        run.cautions += _pitfalls(run, study)
        run.cautions += pitfalls.identical_estimators(study.estimators or {}, candidate.code.parts)
        if options.shard and (study.then or study.until):
            notice(
                "When all shards have finished, run the study once without --shard for the rest."
            )
        elif study.then and not (run.out_of_time or run.failed_everywhere):
            _run_stages(study, run, cluster, options, lease)
    return run


def _admitted(
    candidate: Candidate, fresh: Manifest, location: Location, options: Options
) -> tuple[Store, Changes]:
    """The store to run into, with the changes that were accepted. It may be a new one."""
    finish_erasing_store(location)
    try:
        store = Store.find(location)
    except DmcError:
        if not options.overwrite:
            raise
        store = Store(location, fresh)
    if store and not options.overwrite:
        store.shared = bool(options.shard)
        take_in_segments(store, candidate.study.block_size)
        if needs_splitting(store, candidate):
            if not is_same_study(store, candidate):
                candidate.review(store.manifest, location, options)
            split_estimators(store, candidate)
        # If nothing ever succeeded, there is nothing to protect from the mended study.
        if (
            store.manifest.has_results
            or options.shard
            or not candidate.changes(store.manifest).all()
        ):
            return store, candidate.review(store.manifest, location, options)
    if store:
        erase_store(store)
    elif (packed := packed_beside(location)) and not options.overwrite:
        notice(
            f"Starting {location} anew. To go on from the results in {packed}, stop this run, "
            f"delete {location}, and use `dmc unpack`."
        )
    store = Store(location, fresh)
    store.shared = bool(options.shard)
    return store, Changes()


def _already_finished(candidate: Candidate, location: Location, options: Options) -> Run | None:
    """The run on a store that cannot be written to, if it has nothing to write."""
    store, study = Store.find(location), candidate.study
    if not store or options.overwrite or options.recompute or not store.include_segments():
        return None
    if needs_splitting(store, candidate):
        return None
    if candidate.review(store.manifest, location, options).all():
        return None
    size = (len(store.manifest.cells), len(store.manifest.parts))
    targets = Targets(candidate, store, candidate.enter(store.manifest, location), None)
    if size != (len(store.manifest.cells), len(store.manifest.parts)):
        return None
    survey = targets.survey(retrying=options.retry_failed)
    while not targets.missing(survey, set()):
        before = dict(targets.counts)
        for row, count in before.items() if study.until else ():
            assert study.until
            error = monte_carlo_error(store, row, targets.parts, count, study.until)
            targets.counts[row] = next_count(count, error, study.until, study.replicates)
        if targets.counts == before:
            return Run(targets.selection(), survey)
    return None


def _run_stages(study: Study, run: Run, cluster: Cluster, options: Options, lease: Lease) -> None:
    from dmc.engine.store.views.reading import dataset

    store = run.store
    options = dataclasses.replace(options, overwrite=False, recompute=())
    for name, make_study in (study.then or {}).items():
        if name in _array_names(store.manifest):
            raise DmcError(f"{name!r} is both a stage and an array in the store; rename one.")
        stage = make_study(dataset(run.selection, Commands.of(store)))
        if stage is None:
            continue
        with store.changing() as manifest:
            manifest.stages = list(dict.fromkeys([*manifest.stages, name]))
        try:
            ended = drive(stage, store.location.child(name), cluster, options)
        except AnotherStudy as refusal:
            raise DmcError(
                f"{refusal} This is a later stage, and --overwrite would replace the first one "
                f"too; to compute only this one again, delete {store.location.child(name)}."
            ) from None
        finally:
            lease.check()
            # The root's consolidated metadata includes the stage's.
            with store.changing():
                pass
        run.cautions += ended.cautions
        run.out_of_time = ended.out_of_time
        if ended.out_of_time:
            return


def _array_names(manifest: Manifest) -> list[str]:
    arrays = manifest.arrays
    return [*manifest.grid, *arrays.constants, *arrays.variables, *arrays.labels]


def _check_letter_case(manifest: Manifest, study: Study, lease: Lease) -> None:
    twins = pitfalls.case_twins([*_array_names(manifest), *(study.then or {}), "replicate"])
    if twins and lease.ticket.location.read(lease.ticket.key.upper()) is not None:
        raise DmcError(
            f"The names {twins[0]!r} and {twins[1]!r} differ only in letter case, which this disk "
            "ignores, so one would overwrite the other; rename one."
        )


def _pitfalls(run: Run, study: Study) -> list[str]:
    manifest = run.store.manifest
    arrays = manifest.arrays
    found = pitfalls.misleading_dimensions([*manifest.grid, *arrays.labels])
    found += pitfalls.nearly_equal_values(manifest.grid)
    of_constants = {dim for dims in arrays.constants.values() for dim in dims}
    found += pitfalls.crossing_axes(
        {d: arrays.labels[d] for d in arrays.unnamed if d not in of_constants}
    )
    if twins := pitfalls.case_twins([*_array_names(manifest), *(study.then or {}), "replicate"]):
        found.append(
            f"The names {twins[0]!r} and {twins[1]!r} differ only in letter case. Copied to "
            "Windows or macOS, this store would lose one of them; rename one."
        )
    return found
