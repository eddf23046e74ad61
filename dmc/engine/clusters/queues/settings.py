"""The settings file of a job queue: its system, a number of jobs, and dask-jobqueue's keywords."""

import inspect
import signal
import sys
import tomllib
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from dmc.errors import DmcError, unknown, whole_number

_SYSTEMS = {
    name.lower(): name for name in ("SLURM", "PBS", "SGE", "LSF", "OAR", "Moab", "HTCondor")
}
# dmc sets these itself, so that every connection is encrypted and every job is known to it.
_RESERVED = {"scheduler", "name", "protocol", "security"}


@dataclass(frozen=True)
class JobSettings:
    """A checked settings file. `options` are the keywords for dask-jobqueue's `cluster_class`."""

    file: Path
    system: str
    jobs: int
    cluster_class: Any
    options: dict[str, Any]

    @classmethod
    def read(cls, file: Path) -> "JobSettings":
        try:
            written = tomllib.loads(file.expanduser().read_text(encoding="utf-8-sig"))
        except (OSError, ValueError) as error:
            raise DmcError(
                f"The job settings {file} cannot be read ({getattr(error, 'strerror', error)}); "
                'give a TOML file with lines such as system = "slurm".'
            ) from error
        try:
            return cls._checked(file, {key.replace("-", "_"): v for key, v in written.items()})
        except DmcError as error:
            raise DmcError(f"{file}: {error}") from None

    @classmethod
    def _checked(cls, file: Path, options: dict[str, Any]) -> "JobSettings":
        system = str(options.pop("system", "slurm")).lower()
        if system not in _SYSTEMS:
            raise unknown("system", system, _SYSTEMS)
        cluster_class = getattr(_jobqueue(), f"{_SYSTEMS[system]}Cluster")
        known = _keywords(cluster_class.job_cls)
        for name, value in options.items():
            if name not in known:
                raise unknown("setting", name, known)
            _check_kind(name, value)
        for name, example in {"jobs": 10, "cores": 8, "memory": '"16GB"'}.items():
            if name not in options:
                raise DmcError(f"{name} is not set; add a line such as {name} = {example}.")
        jobs = whole_number("jobs", options.pop("jobs"), 1)
        cores = whole_number("cores", options["cores"], 1)
        # Threads of one process would take turns at the user's Python code.
        processes = whole_number("processes", options.setdefault("processes", cores), 1)
        if processes > cores:
            raise DmcError(f"processes is {processes}; give at most the {cores} of cores.")
        return cls(file, system, jobs, cluster_class, options)


def _jobqueue() -> ModuleType:
    if sys.platform == "win32":
        raise DmcError(
            "Jobs cannot be submitted from Windows; run dmc on the cluster's login node."
        )
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        return import_module("dask_jobqueue")
    except ImportError:
        raise DmcError("Job queues need dask-jobqueue; install dmc's `cluster` extra.") from None
    finally:
        # Its import makes Ctrl-C end the process in silence, with the status of a success.
        if signal.getsignal(signal.SIGINT) is not on_interrupt:
            signal.signal(signal.SIGINT, on_interrupt)


def _keywords(job_class: type) -> list[str]:
    names = [
        parameter.name
        for base in job_class.__mro__
        if base.__module__.startswith("dask_jobqueue")
        for parameter in inspect.signature(base).parameters.values()
        if parameter.kind is not parameter.VAR_KEYWORD and parameter.name not in _RESERVED
    ]
    return list(dict.fromkeys(["system", "jobs", *names, "scheduler_options"]))


def _check_kind(name: str, value: object) -> None:
    """dask-jobqueue would take these, and write a job script that fails or asks for nothing."""
    if name == "memory" and not (isinstance(value, str) and value[-1:].isalpha()):
        raise DmcError(f'memory is {value!r}; give each job\'s with its unit, such as "16GB".')
    if name in ("job_script_prologue", "job_extra_directives", "worker_extra_args"):
        if isinstance(value, str):
            raise DmcError(f"{name} is {value!r}; give a list, as in [{value!r}].")
    elif name == "scheduler_options" and not isinstance(value, dict):
        raise DmcError(f"{name} is {value!r}; give a table, such as {{ port = 8786 }}.")
