"""The public ways into a store: run, open, status and replay."""

import os
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from dmc.engine.clusters.choice import connect
from dmc.engine.driver.driver import drive
from dmc.engine.driver.request import Options, deadline_after
from dmc.engine.driver.running import Run
from dmc.engine.store.files.location import StorePath, locate
from dmc.engine.store.store import Store
from dmc.engine.store.views.commands import Commands
from dmc.engine.store.views.describing import failure_report, older_code_report, warning_report
from dmc.engine.store.views.status import Status, status_of
from dmc.engine.study.definition import Study
from dmc.engine.study.seeds import keeping_global_states
from dmc.errors import DmcError
from dmc.studies.catalogue import announce_run, built_in_studies, load_study, study_to_replay
from dmc.text.notices import notice

if TYPE_CHECKING:
    import xarray as xr

    from dmc.engine.inprocess.replay import Replay


def run(
    study: Study | StorePath,
    store: StorePath | None = None,
    client: Any = None,
    workers: int | None = None,
    *,
    max_time: float | None = None,
    retry_failed: bool = False,
    accept_changes: bool = False,
    overwrite: bool = False,
    recompute: str | Sequence[str] = (),
) -> "xr.Dataset":
    """Compute what a store lacks of a study, and return the study's results.

    A run resumes, grows and repairs its store. Before it adds to one, it computes a few stored
    replicates again, and refuses if they come out otherwise.

    Parameters
    ----------
    study : Study, str or path
        A Study, a built-in study's name, or a file that defines `study`.
    store : str or path, optional
        A folder or a URL, which is made if it does not exist. The default is a temporary folder
        that lasts as long as the results.
    client : distributed.Client, str or path, optional
        An existing Dask cluster: a client, a scheduler's address or a scheduler file. Or the
        settings file (.toml) of a job queue such as Slurm.
    workers : int, optional
        Without `client`, the number of local processes. The default is one for each core.
    max_time : float, optional
        Seconds after which to stop, keeping what is done.
    retry_failed : bool, default False
        Run failed replicates again, each with the random numbers that it had.
    accept_changes : bool, default False
        Keep the store's results although the code or the settings differ from theirs.
    overwrite : bool, default False
        Replace the store's results. Nothing but a dmc store is ever replaced.
    recompute : str or list of str, optional
        Estimators whose stored results are replaced, as after an edit. The others stay.

    Returns
    -------
    xarray.Dataset
        Lazy arrays over the grid's parameters, ``replicate``, and ``estimator`` if there are any,
        with the reducers under ``.dmc``. It holds just what `study` asks for; `open` gives all
        that the store has. Failed replicates are NaN, and give a warning.

    Raises
    ------
    DmcError
        If the store holds another study, if a replicate depends on those before it, or if every
        replicate fails.

    Examples
    --------
    >>> import dmc
    >>> def simulate(rng, n):
    ...     return {"mean": rng.normal(size=n).mean()}
    >>> study = dmc.Study(simulate, grid={"n": [10, 100]}, replicates=1000, seed=1)
    >>> dmc.run(study, "means.zarr")["mean"].shape
    (2, 1000)
    """
    study = _as_study(study)
    labels = (recompute,) if isinstance(recompute, str) else tuple(recompute)
    options = Options(deadline_after(max_time), retry_failed, accept_changes, overwrite, labels)
    location = locate(tempfile.mkdtemp(prefix="dmc-") if store is None else store)
    if store is None:
        weakref.finalize(location, shutil.rmtree, location.address, ignore_errors=True)
    announce_run(study, location.address)
    try:
        # Dask's client draws from `random`.
        with keeping_global_states(), connect(client, workers) as cluster:
            ended = drive(study, location, cluster, options)
    except KeyboardInterrupt as interrupt:
        kept = "" if store is None else " Finished replicates are kept; run it again to go on."
        _show_briefly(interrupt, f"Interrupted.{kept}")
        raise
    except DmcError as error:
        _show_briefly(error, f"DmcError: {error}")
        raise
    state = status_after(ended)
    if state is None:
        raise DmcError(f"max_time ({max_time:g} s) passed before the first results; allow more.")
    if ended.out_of_time:
        notice(
            f"Stopped at max_time with {state.pending:,} replicates pending; run again to go on."
        )
    for text in filter(None, (warning_report(state), older_code_report(state))):
        notice(text)
    for text in filter(None, (*ended.cautions, failure_report(state))):
        warnings.warn(text, RuntimeWarning, stacklevel=2)
    return results_of(ended)


def _show_briefly(error: BaseException, text: str) -> None:
    """Have IPython show `text` in place of a traceback through dmc's own code."""
    # Unlike a lambda, this leaves the error fit to be pickled.
    error._render_traceback_ = [text].copy  # type: ignore[attr-defined]


def status_after(ended: Run) -> Status | None:
    """The status of a run's store, or None if time ran out before it had any results."""
    if not ended.store.manifest.arrays.block_size:
        return None
    state = status_of(ended.store, survey=ended.survey, selection=ended.selection)
    if ended.failed_everywhere:
        raise DmcError(
            f"Every replicate tried failed, so the run stopped early.\n{failure_report(state)}"
        )
    return state


def results_of(ended: Run) -> "xr.Dataset":
    from dmc.engine.store.views.reading import dataset

    return dataset(ended.selection, Commands.of(ended.store))


def open(store: StorePath, *, group: str | None = None) -> "xr.Dataset":
    """Open a store's results, finished or not.

    Parameters
    ----------
    store : str or path
        A folder, a URL, or a file that ``dmc pack`` made.
    group : str, optional
        A later stage, such as "verification".

    Returns
    -------
    xarray.Dataset
        Lazy arrays, with the reducers under ``.dmc``. Pending and failed values are NaN, and
        ``replicate_status`` and ``estimator_status`` tell them apart.

    Raises
    ------
    DmcError
        If there is no store, and later on reading a damaged chunk.

    Examples
    --------
    >>> import dmc
    >>> _ = dmc.run(dmc.Study(lambda rng: {"u": rng.random()}, replicates=10), "uniform.zarr")
    >>> dmc.open("uniform.zarr").sizes["replicate"]
    10
    """
    from dmc.engine.store.views.reading import open_results

    return open_results(store, group)


def status(store: StorePath, *, verify: bool = False) -> Status:
    """Count a store's replicates, and list its settings, errors and warnings.

    Parameters
    ----------
    store : str or path
        A folder, a URL, or a file that ``dmc pack`` made.
    verify : bool, default False
        Read and check every file.

    Returns
    -------
    Status
        It prints as ``dmc status`` does, and shows as a table in a notebook.

    Raises
    ------
    DmcError
        If there is no store.

    Examples
    --------
    >>> import dmc
    >>> _ = dmc.run(dmc.Study(lambda rng: {"u": rng.random()}, replicates=10), "uniform.zarr")
    >>> state = dmc.status("uniform.zarr", verify=True)
    >>> state.done, state.failed, state.pending, state.damage
    (10, 0, 0, [])
    """
    return status_of(Store.open(locate(store)), verify=verify)


def replay(
    store: StorePath,
    *,
    replicate: int,
    sel: Mapping[str, Any] | None = None,
    study: Study | StorePath | None = None,
    group: str | None = None,
    accept_changes: bool = False,
    estimator: str | None = None,
) -> "Replay":
    """Run one stored replicate again, alone and in this process, where a debugger can follow it.

    Parameters
    ----------
    store : str or path
        The store that holds the replicate.
    replicate : int
        Its number, from 0.
    sel : dict, optional
        Its cell: a value for each parameter that has several.
    study : Study, str or path, optional
        A store is never trusted with code, so this must be given unless it is a built-in study.
    group : str, optional
        A later stage.
    accept_changes : bool, default False
        Replay although the code or the settings differ from the store's.
    estimator : str, optional
        Run only this one.

    Returns
    -------
    Replay
        Its ``values``, its ``data`` and, in a local-degree study, its ``graph``.

    Raises
    ------
    DmcError
        If the study is not the store's, or the store has no such replicate.

    Examples
    --------
    >>> import dmc
    >>> study = dmc.Study(lambda rng: {"u": rng.random()}, replicates=10)
    >>> results = dmc.run(study, "uniform.zarr")
    >>> bool(dmc.replay("uniform.zarr", replicate=7, study=study).values.u == results.u[7])
    True
    """
    from dmc.engine.inprocess.replay import replay_of
    from dmc.engine.store.views.reading import stage_of

    root = Store.open(locate(store))
    stage, source = stage_of(root, group), Commands.of(root).source
    if study is None:
        known = built_in_studies()
        study = next((name for name in (source, root.manifest.study) if name in known), None)
        if study is None:
            hint = f" It was run from {source}." if source else ""
            raise DmcError(
                f"{root.location} holds a study of your own, and a store's code is never run; "
                f"name it with --study FILE (study=...).{hint}"
            )
    if isinstance(study, str | os.PathLike):
        study = study_to_replay(study, root.location.address)
    study = _as_study(study)
    if group is not None:
        make_study = (study.then or {}).get(group)
        study = make_study(open(store)) if make_study else None
        if study is None:
            raise DmcError(f"The study has no stage {group!r}; name the study that made the store.")
    return replay_of(stage, study, sel or {}, replicate, estimator, accept_changes)


def _as_study(study: Any) -> Study:
    if isinstance(study, Study):
        return study
    if isinstance(study, str) or hasattr(study, "__fspath__"):
        return load_study(study)
    raise DmcError(f"study is {study!r}; give a dmc.Study, a built-in study's name or a file.")
