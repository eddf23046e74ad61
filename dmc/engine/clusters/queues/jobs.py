"""Keeps a number of jobs in a queue, replaces those that end, and leaves none behind.

dask-jobqueue's `adapt` hears only from workers, so it would wait for ever on a job that is
cancelled in the queue or fails as it starts.
"""

import asyncio
import contextlib
import getpass
import itertools
import math
import signal
import subprocess
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dmc.engine.clusters.queues.settings import JobSettings
from dmc.errors import DmcError
from dmc.text.credentials import without_credentials
from dmc.text.notices import notice

_LOOK_SECONDS = 0.5
_POLL_SECONDS = 5.0
_COMMAND_SECONDS = 60.0
# How long a job that has begun may have no worker: at first, and after it has had one.
_STARTING_SECONDS = 300.0
_RESTARTING_SECONDS = 30.0
_MOST_FAILED_STARTS = 3


@dataclass(eq=False)
class _Place:
    """One of the jobs asked for, through all its replacements."""

    job: Any = None
    connected: bool = False
    deadline: float = math.inf
    failed_starts: int = 0


class Jobs:
    def __init__(self, cluster: Any, settings: JobSettings, folder: Path) -> None:
        self._cluster = cluster
        self._settings = settings
        self._folder = folder
        self._places = [_Place() for _ in range(settings.jobs)]
        self._numbers = itertools.count(1)
        self._submitted: set[str] = set()
        self._stop, self._stopped = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run)
        self.error: DmcError | None = None
        self.troubled = False

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        while self._thread.ident and not self._stopped.is_set():
            try:
                self._stopped.wait()
            except KeyboardInterrupt:
                notice("Cancelling the jobs; one moment.")

    def _run(self) -> None:
        # Commands inherit this, so Ctrl-C cannot end one between a submission and its answer.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            asyncio.run(self._keep())
        except Exception as error:
            self.error = error if isinstance(error, DmcError) else DmcError(_reason(error))
        finally:
            try:
                asyncio.run(self._cancel_all())
            finally:
                self._stopped.set()

    async def _keep(self) -> None:
        next_poll = 0.0
        while not self._stop.is_set():
            idle = self._without_workers()
            if idle and time.monotonic() > next_poll:
                queued = self._queue() if self._submitted else None
                for place in idle:
                    if place.job and self._has_ended(place, queued):
                        await self._retire(place)
                    if not place.job and place in self._places and not self._stop.is_set():
                        await self._submit(place)
                next_poll = time.monotonic() + _POLL_SECONDS
            self._stop.wait(_LOOK_SECONDS)

    def _without_workers(self) -> list[_Place]:
        names, idle = self._worker_names(), []
        for place in self._places:
            if place.job and any(name.startswith(place.job.name) for name in names):
                place.connected, place.failed_starts = True, 0
                place.deadline = time.monotonic() + _RESTARTING_SECONDS
            else:
                idle.append(place)
        return idle

    def _worker_names(self) -> list[str]:
        workers = self._cluster.scheduler_info["workers"].copy()
        return [str(worker["name"]) for worker in workers.values()]

    def _has_ended(self, place: _Place, queued: set[str] | None) -> bool:
        if place.deadline == math.inf and _last_logged(place.job):
            place.deadline = time.monotonic() + _STARTING_SECONDS
        gone = queued is not None and place.job.job_id not in queued
        return gone or time.monotonic() > place.deadline

    async def _retire(self, place: _Place) -> None:
        job, place.job = place.job, None
        await _cancel(job)
        if place.connected:
            notice(f"Job {job.job_id} has ended; submitting another.")
        else:
            self.troubled = True
            said = _last_logged(job)
            log = f"ends with {said!r}" if said else "is empty, so the job may not see that folder"
            self._fail(
                place,
                f"Job {job.job_id} ended before its workers connected. Its log in "
                f"{job.log_directory} {log}",
            )

    async def _submit(self, place: _Place) -> None:
        number, spec = next(self._numbers), self._cluster.new_spec
        options = {**spec["options"], "log_directory": str(self._folder / f"job-{number}")}
        job = spec["cls"](self._cluster.scheduler_address, name=f"job-{number}-worker", **options)
        try:
            await asyncio.wait_for(job.start(), _COMMAND_SECONDS)
        except (OSError, RuntimeError, ValueError) as error:
            if not self._submitted:
                place.failed_starts = _MOST_FAILED_STARTS
            self._fail(place, f"`{job.submit_command}` did not take a job ({_reason(error)})")
        else:
            self._submitted.add(job.job_id)
            place.job, place.connected, place.deadline = job, False, math.inf

    def _fail(self, place: _Place, what: str) -> None:
        place.failed_starts += 1
        if place.failed_starts < _MOST_FAILED_STARTS:
            return
        what = without_credentials(what)
        if not self._worker_names():
            raise DmcError(f"{what}; check {self._settings.file}, and run again.")
        self._places.remove(place)
        notice(f"{what}. Going on with one job fewer.")

    async def _cancel_all(self) -> None:
        for place in self._places:
            if place.job:
                await _cancel(place.job)
        end, pause = time.monotonic() + _COMMAND_SECONDS, 0.1
        while left := self._submitted and self._submitted & (self._queue() or set()):
            if time.monotonic() > end:
                notice(f"Jobs are still in the queue; end them with: scancel {' '.join(left)}")
                return
            time.sleep(pause := min(1.5 * pause, _POLL_SECONDS))

    def _queue(self) -> set[str] | None:
        """The user's jobs, or None if the system cannot say."""
        if self._settings.system != "slurm":
            return None
        command = ["squeue", "--all", "--noheader", "--format=%i", "--user", getpass.getuser()]
        try:
            listed = subprocess.run(
                command, capture_output=True, text=True, check=True, timeout=_COMMAND_SECONDS
            )
        except (OSError, subprocess.SubprocessError):
            return None
        return set(listed.stdout.split())


async def _cancel(job: Any) -> None:
    with contextlib.suppress(OSError):
        await asyncio.wait_for(job.close(), _COMMAND_SECONDS)


def _last_logged(job: Any) -> str:
    for file in sorted(Path(job.log_directory).glob("*.err")) or Path(job.log_directory).glob("*"):
        if lines := file.read_text(errors="replace").strip().splitlines():
            return lines[-1][-300:]
    return ""


def _reason(error: Exception) -> str:
    if isinstance(error, FileNotFoundError):
        return f"there is no {error.filename} on this machine"
    return " ".join(str(error).rpartition("stderr:")[2].split()) or "it did not answer"
