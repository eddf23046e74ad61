"""Finds a study by its built-in name or by its file."""

import ast
import dataclasses
import os
import sys
import traceback
from contextvars import ContextVar
from importlib import import_module, resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dmc.errors import DmcError, unknown
from dmc.text.notices import notice

if TYPE_CHECKING:
    from dmc.engine.clusters.cluster import Cluster
    from dmc.engine.study.definition import Study

# The study file that is being run, and the store that is to be replayed from it.
_loading: ContextVar[Path | None] = ContextVar("loading", default=None)
_replayed: ContextVar[str | None] = ContextVar("replayed", default=None)


class _AboutToRun(BaseException):
    """Ends a script at its own call of `dmc.run`. Its argument is the study."""


def built_in_studies() -> dict[str, str]:
    """The name and the one-line description of each, read without importing it."""
    found = {}
    for file in resources.files("dmc.experiments").iterdir():
        if file.name.endswith(".py") and not file.name.startswith("_"):
            description = ast.get_docstring(ast.parse(file.read_text(encoding="utf-8"))) or ""
            found[file.name.removesuffix(".py").replace("_", "-")] = description.partition("\n")[0]
    return dict(sorted(found.items()))


def load_study(study: str | os.PathLike[str]) -> "Study":
    """Get a built-in study by its name, or the `study` that a Python file defines.

    Parameters
    ----------
    study : str or path
        A name that ``dmc list`` shows, or a file. The file is run.

    Returns
    -------
    Study
        Change its size or its seed with `dataclasses.replace`.

    Raises
    ------
    DmcError
        If there is no such study, or the file raises an error or defines no `study`.

    Examples
    --------
    >>> import dataclasses
    >>> import dmc
    >>> dataclasses.replace(dmc.load_study("sbm-mse"), replicates=100).name
    'sbm-mse'
    """
    from dmc.engine.study.definition import Study

    source, names = os.fspath(study), built_in_studies()
    if source in names:
        name, scope = source, vars(import_module(f"dmc.experiments.{source.replace('-', '_')}"))
    elif (path := Path(source).expanduser()).is_file():
        name, scope, source = path.stem, _run_file(path), str(path.absolute())
    elif source.endswith(".py") or os.sep in source:
        raise DmcError(
            f"There is no study file {source}; check the path, or write one with `dmc new`."
        )
    else:
        raise unknown("study", source, names)
    found = scope.get("study")
    if not isinstance(found, Study):
        raise DmcError(
            f"{study} defines no study; add `study = dmc.Study(simulate, ...)` at its top level."
        )
    return dataclasses.replace(found, name=found.name or name, _loaded=(source, found))


def warm_up(cluster: "Cluster") -> None:
    """Let local workers import what the built-in studies need, while this process loads one.

    Workers for a user's file start only after it is loaded, as it may set their environment.
    """
    for _ in range(cluster.threads if cluster.is_local else 0):
        cluster.call(_import_models)


def _import_models() -> None:
    from dmc.engine.tasks.importing import collector_paused

    with collector_paused():
        import_module("dmc.studies.replicate")


def study_to_replay(source: str | os.PathLike[str], store: str) -> "Study":
    """A script's own run into the store is not made, as it might replace the results."""
    token = _replayed.set(store)
    try:
        return load_study(source)
    except _AboutToRun as stop:
        study: Study = stop.args[0]
        return study
    finally:
        _replayed.reset(token)


def announce_run(study: "Study", store: str) -> None:
    """Hear of a call of `dmc.run`, which a study file may make as it is loaded."""
    if store == _replayed.get():
        raise _AboutToRun(study)
    if file := _loading.get():
        notice(
            f"{file} calls dmc.run itself, and that run comes first. To skip it when dmc loads "
            'the file, put it under if __name__ == "__main__".'
        )


def _run_file(path: Path) -> dict[str, Any]:
    import runpy

    file = str(path.absolute())
    # As for a script, its neighbours can be imported.
    if (folder := str(path.absolute().parent)) not in sys.path:
        sys.path.insert(0, folder)
    token = _loading.set(path)
    try:
        return runpy.run_path(file, run_name="dmc_study")
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename == file
        ]
        where = f"{path}, line {lines[-1]}" if lines else str(path)
        if isinstance(error, DmcError):
            raise DmcError(f"{where}: {error}") from error
        raise DmcError(
            f"{where}: {type(error).__name__}: {error}. Mend the file and run again."
        ) from error
    finally:
        _loading.reset(token)
