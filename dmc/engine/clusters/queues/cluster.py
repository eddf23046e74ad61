"""A scheduler in this process, and workers in the jobs of a queue such as Slurm."""

import contextlib
import math
import shlex
import shutil
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import dask.config
from distributed import Client, Security

from dmc.engine.clusters.cluster import Existing, Queued
from dmc.engine.clusters.connection import open_client, quiet_logs
from dmc.engine.clusters.queues.jobs import Jobs
from dmc.engine.clusters.queues.settings import JobSettings
from dmc.engine.clusters.remote import Remote
from dmc.errors import DmcError
from dmc.text.notices import notice

_LOOPBACK = "127.0.0.1"
_SCHEDULER_SETTINGS = {
    # Hand a dead worker's task straight back to the driver, which looks for the cause.
    "distributed.scheduler.allowed-failures": 0,
    # A replicate may keep a worker silent for hours; a lost worker still shows by its connection.
    "distributed.scheduler.worker-ttl": None,
    # Only what the dashboard needs: the other routes show logs, or act on the cluster.
    "distributed.scheduler.http.routes": ["distributed.http.statics"],
    # The scheduler's logs would otherwise grow with the run.
    "distributed.admin.low-level-log-length": 100,
}


class JobCluster(Remote):
    """Made for one run, with keys of its own, and taken down afterwards."""

    def __init__(self, given: Queued, stack: contextlib.ExitStack) -> None:
        # Jobs may rightly wait in the queue for days.
        super().__init__(given.patience or math.inf, stack)
        self._settings = JobSettings.read(given.settings)
        self._jobs: Jobs | None = None
        self.threads = self._settings.jobs * self._settings.options["cores"]
        self._more_memory = f"in {given.settings}, raise memory, which a job's cores share"

    def check(self) -> None:
        if self._jobs and self._jobs.error:
            raise self._jobs.error
        super().check()

    def _connect(self) -> Client:
        stack, settings = self._stack, self._settings
        folder = self._make_folder()
        stack.callback(self._tidy, folder)
        stack.enter_context(dask.config.set(_SCHEDULER_SETTINGS))
        stack.enter_context(quiet_logs())
        cluster = self._start_scheduler(folder)
        stack.callback(cluster.close)
        client = stack.enter_context(open_client(Existing(cluster)))
        self._jobs = Jobs(cluster, settings, folder)
        stack.callback(self._jobs.close)
        notice(
            f"Submitting {settings.jobs:,} {settings.system} job{'s' * (settings.jobs > 1)}, "
            f"with logs in {folder}"
        )
        self._jobs.start()
        return client

    def _start_scheduler(self, folder: Path) -> Any:
        settings = self._settings
        options = dict(settings.options)

        def configured(name: str) -> Any:
            job_class = settings.cluster_class.job_cls
            section = options.get("config_name", job_class.config_name)
            return options.pop(name, dask.config.get(f"jobqueue.{section}.{name}", None))

        # Web servers take no certificate, and would listen on every interface.
        web = {"dashboard": bool(find_spec("bokeh")), "dashboard_address": f"{_LOOPBACK}:0"}
        scheduler = {**web, **(configured("scheduler_options") or {}), "protocol": "tls"}
        worker = ["--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"]
        worker += configured("worker_extra_args") or []
        try:
            return settings.cluster_class(
                **{"job_name": "dmc", **options},
                security=_keys_for_one_run(folder),
                scheduler_options=scheduler,
                worker_extra_args=worker,
                silence_logs=False,
            )
        except Exception as error:
            cause = " ".join(str(error.__cause__ or error).split()).rstrip(".")
            raise DmcError(
                f"{settings.file}: the cluster cannot be set up ({cause}); mend the settings."
            ) from error

    def _make_folder(self) -> Path:
        """For the jobs' logs and keys, so on a disk that they share; only this user can read it."""
        chosen = self._settings.options.get("log_directory")
        parents = [Path(str(chosen)).expanduser()] if chosen else [Path.cwd(), Path.home()]
        for parent in map(Path.absolute, parents):
            # dask-jobqueue puts paths into job scripts unquoted.
            if shlex.quote(str(parent)) == str(parent):
                with contextlib.suppress(OSError):
                    parent.mkdir(parents=True, exist_ok=True)
                    return Path(tempfile.mkdtemp(prefix="dmc-jobs-", dir=parent))
        raise DmcError(
            f"The jobs' logs cannot be kept in {parents[0]}; in {self._settings.file}, set "
            "log_directory to a shared, writable folder with no spaces or quotes in its path."
        )

    def _tidy(self, folder: Path) -> None:
        shutil.rmtree(folder / "keys", ignore_errors=True)
        wanted = "log_directory" in self._settings.options or (self._jobs and self._jobs.keep_logs)
        if not wanted:
            shutil.rmtree(folder, ignore_errors=True)


def _keys_for_one_run(folder: Path) -> Security:
    made, keys = Security.temporary(), folder / "keys"
    keys.mkdir(0o700)
    certificate, key = keys / "tls.crt", keys / "tls.key"
    certificate.write_text(made.tls_ca_file)
    key.write_text(made.tls_worker_key)
    files = {"tls_ca_file": str(certificate)}
    for role in ("client", "scheduler", "worker"):
        files |= {f"tls_{role}_cert": str(certificate), f"tls_{role}_key": str(key)}
    return Security(require_encryption=True, **files)
