"""The public ways into a store: run, open, status and replay."""

import shutil
import tempfile
import warnings
import weakref
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from dmc.engine.clusters.cluster import connect
from dmc.engine.driver.driver import Options, Run, deadline_after, drive
from dmc.engine.store.files.location import StorePath, locate
from dmc.engine.store.status import Status, failure_report, status_of
from dmc.engine.store.store import Store
from dmc.engine.study.definition import Study
from dmc.errors import DmcError
from dmc.studies.catalogue import built_in_studies, load_study
from dmc.text.notices import notice

if TYPE_CHECKING:
    import xarray as xr

    from dmc.engine.driver.replay import Replay


def run(
    study: Study | StorePath,
    store: StorePath | None = None,
    client: Any = None,
    workers: int | None = None,
    *,
    max_time: float | None = None,
    retry_failed: bool = False,
    accept_changes: bool = False,
) -> "xr.Dataset":
    """Compute what `store` lacks of `study`, and return the study's results as a lazy Dataset.

    Failed replicates are NaN, and give a warning. The result holds just the cells and replicates
    that `study` asks for; `open` gives all that the store has.

    Parameters
    ----------
    study
        A Study, a built-in study's name, or a file that defines `study`.
    store
        A folder or a URL. It is made if it does not exist.
    client
        An existing Dask cluster: a client, a scheduler's address or a scheduler file. Or the
        settings file (.toml) of a job queue such as Slurm.
    workers
        Without `client`, the number of local processes. The default is one for each core.
    max_time
        Seconds after which to stop, keeping what is done.
    retry_failed
        Run failed replicates again, each with the random numbers that it had.
    accept_changes
        Keep the store's results although the code or the settings differ from theirs.

    Examples
    --------
    >>> def simulate(rng, n):
    ...     return {"mean": rng.normal(size=n).mean()}
    >>> results = run(Study(simulate, grid={"n": [10, 100]}, replicates=1000, seed=1), "means.zarr")
    >>> results["mean"].shape
    (2, 1000)
    """
    study = _as_study(study)
    options = Options(deadline_after(max_time), retry_failed, accept_changes)
    folder = tempfile.mkdtemp(prefix="dmc-") if store is None else None
    ended, state = run_study(study, folder or store, client, workers, options)
    if folder:
        weakref.finalize(ended.store, shutil.rmtree, folder, ignore_errors=True)
    if state is None:
        raise DmcError(f"max_time ({max_time:g} s) passed before the first results; allow more.")
    if ended.out_of_time:
        notice(
            f"Stopped at max_time with {state.pending:,} replicates pending; run again to go on."
        )
    if report := failure_report(state):
        warnings.warn(report, RuntimeWarning, stacklevel=2)
    return results_of(study, ended)


def run_study(
    study: Study, store: StorePath, client: Any, workers: int | None, options: Options
) -> tuple[Run, Status | None]:
    """Run, and report on the store, unless time ran out before there was one."""
    location = locate(store)
    with connect(client, workers) as cluster:
        ended = drive(study, location, cluster, options)
    state = status_of(ended.store, verify=False) if ended.store.manifest.block_size else None
    if state and ended.failed_everywhere:
        raise DmcError(
            f"Every replicate tried failed, so the run stopped early.\n{failure_report(state)}"
        )
    return ended, state


def results_of(study: Study, ended: Run) -> "xr.Dataset":
    from dmc.engine.store.reading import dataset

    return dataset(ended.store, study.grid, ended.counts)


def open(store: StorePath, *, group: str | None = None) -> "xr.Dataset":
    """A store's results as a lazy Dataset, finished or not, with the reducers under `.dmc`.

    Pending and failed values are NaN, and `replicate_status` tells them apart. Reading a damaged
    chunk raises DmcError. `group` names a later stage, such as "verification".

    >>> _ = run(Study(lambda rng: {"u": rng.random()}, replicates=10), "uniform.zarr")
    >>> open("uniform.zarr").sizes["replicate"]
    10
    """
    from dmc.engine.store.reading import open_results

    return open_results(store, group)


def status(store: StorePath, *, verify: bool = False) -> Status:
    """A store's counts, settings and failures. With `verify`, every file is read and checked.

    >>> _ = run(Study(lambda rng: {"u": rng.random()}, replicates=10), "uniform.zarr")
    >>> state = status("uniform.zarr", verify=True)
    >>> state.done, state.failed, state.pending, state.damage
    (10, 0, 0, [])
    """
    return status_of(Store.open(locate(store)), verify)


def replay(
    store: StorePath,
    *,
    replicate: int,
    sel: Mapping[str, Any] | None = None,
    study: Study | StorePath | None = None,
    group: str | None = None,
    accept_changes: bool = False,
) -> "Replay":
    """One replicate of the cell `sel`, run again alone: its `.values` and, if it has one, `.graph`.

    A store is never trusted with code, so `study` must be given unless it is a built-in one.

    >>> study = Study(lambda rng: {"u": rng.random()}, replicates=10)
    >>> results = run(study, "uniform.zarr")
    >>> bool(replay("uniform.zarr", replicate=7, study=study).values.u == results.u[7])
    True
    """
    from dmc.engine.driver.replay import replay_of
    from dmc.engine.store.reading import open_group

    root, stage = open_group(store, None), open_group(store, group)
    if study is None:
        known = built_in_studies()
        study = next(
            (name for name in (root.manifest.source, root.manifest.study) if name in known), None
        )
        if study is None:
            hint = f" It was run from {root.manifest.source}." if root.manifest.source else ""
            raise DmcError(
                f"{root.location} holds a study of your own, and a store's code is never run; "
                f"name it with --study FILE (study=...).{hint}"
            )
    study = _as_study(study)
    if group is not None:
        make_study = (study.then or {}).get(group)
        study = make_study(open(store)) if make_study else None
        if study is None:
            raise DmcError(f"The study has no stage {group!r}; name the study that made the store.")
    return replay_of(stage, study, sel or {}, replicate, accept_changes)


def _as_study(study: Any) -> Study:
    if isinstance(study, Study):
        return study
    if isinstance(study, str) or hasattr(study, "__fspath__"):
        return load_study(study)
    raise DmcError(f"study is {study!r}; give a dmc.Study, a built-in study's name or a file.")
