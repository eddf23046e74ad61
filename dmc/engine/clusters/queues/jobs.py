"""Keeps a number of jobs in a queue, replaces those that end, and leaves none behind.

dask-jobqueue's `adapt` hears only from workers, so it would wait for ever on a job that is
cancelled in the queue or fails as it starts.
"""

import itertools
import math
import signal
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dmc.engine.clusters.queues.settings import JobSettings
from dmc.engine.clusters.queues.systems import (
    COMMAND_SECONDS,
    Refused,
    State,
    Submitted,
    queue_system,
)
from dmc.errors import DmcError
from dmc.text.credentials import without_credentials
from dmc.text.notices import notice

_LOOK_SECONDS = 0.5
_POLL_SECONDS = 5.0
# How long a job that has begun may have no worker: at first, and after it has had one.
_STARTING_SECONDS = 300.0
_RESTARTING_SECONDS = 30.0
_MOST_FAILED_STARTS = 3
# When the queue refuses a job: how soon to ask again, and how long to go on with no job at all.
_RESUBMIT_SECONDS = 60.0
_REFUSED_SECONDS = 600.0


@dataclass(eq=False)
class _Slot:
    """One of the jobs asked for, through all its replacements."""

    submitted: Submitted | None = None
    connected: bool = False
    deadline: float = math.inf
    failed_starts: int = 0


class Jobs:
    """Tends the jobs from a thread of its own. A fault that ends the run is left in `error`."""

    def __init__(self, cluster: Any, settings: JobSettings, folder: Path) -> None:
        self._cluster = cluster
        self._settings = settings
        self._system = queue_system(settings.system)
        self._folder = folder
        self._slots = [_Slot() for _ in range(settings.jobs)]
        self._numbers = itertools.count(1)
        self._ever_submitted: list[Submitted] = []
        self._last_had_a_job = -math.inf
        self._next_submission = 0.0
        self._limit_announced = False
        self._stop, self._stopped = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run)
        self.error: DmcError | None = None
        #: Whether a job failed to start, so that the logs are worth keeping.
        self.keep_logs = False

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
        try:
            # Commands inherit this, so Ctrl-C cannot end one between a submission and its answer.
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            self._tend()
        except DmcError as error:
            self.error = error
        except Exception as error:
            self.error = DmcError(f"The jobs cannot be managed ({type(error).__name__}: {error}).")
        finally:
            try:
                self._cancel_all()
            finally:
                self._stopped.set()

    def _tend(self) -> None:
        next_poll = 0.0
        while not self._stop.is_set():
            if self._jobs():
                self._last_had_a_job = time.monotonic()
            idle = self._without_workers()
            if idle and time.monotonic() > next_poll:
                states = self._system.states([slot.submitted for slot in idle if slot.submitted])
                for slot in idle:
                    if slot.submitted and _has_ended(slot, states.get(slot.submitted)):
                        self._retire(slot, slot.submitted)
                self._fill_slots()
                next_poll = time.monotonic() + _POLL_SECONDS
            self._stop.wait(_LOOK_SECONDS)

    def _jobs(self) -> list[Submitted]:
        return [slot.submitted for slot in self._slots if slot.submitted]

    def _without_workers(self) -> list[_Slot]:
        names, idle = self._worker_names(), []
        for slot in self._slots:
            if slot.submitted and any(name.startswith(slot.submitted.job.name) for name in names):
                slot.connected, slot.failed_starts = True, 0
                slot.deadline = time.monotonic() + _RESTARTING_SECONDS
            else:
                idle.append(slot)
        return idle

    def _worker_names(self) -> list[str]:
        workers = self._cluster.scheduler_info["workers"].copy()
        return [str(worker["name"]) for worker in workers.values()]

    def _retire(self, slot: _Slot, job: Submitted) -> None:
        said = self._system.last_logged(job)
        self._system.cancel(job)
        # That may have made room under a limit.
        slot.submitted, self._next_submission = None, 0.0
        if slot.connected:
            notice(f"Job {job} has ended; submitting another.")
            return
        self.keep_logs = True
        slot.failed_starts += 1
        if slot.failed_starts < _MOST_FAILED_STARTS:
            return
        log = f"ends with {said!r}" if said else "is empty, so the job may not see that folder"
        fault = without_credentials(
            f"Job {job} ended before its workers connected. "
            f"Its log in {job.job.log_directory} {log}"
        )
        if not self._worker_names() or len(self._slots) == 1:
            raise DmcError(f"{fault}; check {self._settings.file}, and run again.")
        self._slots.remove(slot)
        notice(f"{fault}. Going on with one job fewer.")

    def _fill_slots(self) -> None:
        for slot in self._slots:
            if slot.submitted or self._stop.is_set() or time.monotonic() < self._next_submission:
                continue
            number, spec = next(self._numbers), self._cluster.new_spec
            options = {**spec["options"], "log_directory": str(self._folder / f"job-{number}")}
            address = self._cluster.scheduler_address
            job = spec["cls"](address, name=f"job-{number}-worker", **options)
            try:
                slot.submitted = self._system.submit(job)
            except Refused as refusal:
                self._go_on_with_fewer(f"`{job.submit_command}` did not take a job ({refusal})")
                return
            self._ever_submitted.append(slot.submitted)
            self._last_had_a_job = time.monotonic()
            slot.connected, slot.deadline = False, math.inf

    def _go_on_with_fewer(self, fault: str) -> None:
        """Once a job has been taken, a refusal is likely a limit on jobs, or an outage."""
        fault, count = without_credentials(fault), len(self._jobs())
        if not count and time.monotonic() - self._last_had_a_job > _REFUSED_SECONDS:
            raise DmcError(f"{fault}; check {self._settings.file}, and run again.")
        self._next_submission = time.monotonic() + (_RESUBMIT_SECONDS if count else 0)
        if not self._limit_announced:
            self._limit_announced = True
            notice(
                f"{fault}. Going on with {count:,} of {self._settings.jobs:,} jobs, and asking "
                "again from time to time."
            )

    def _cancel_all(self) -> None:
        for job in self._jobs():
            self._system.cancel(job)
        end, pause = time.monotonic() + COMMAND_SECONDS, 0.1
        while left := self._system.still_queued(self._ever_submitted):
            if time.monotonic() > end:
                notice(f"Jobs are still in the queue; cancel them: {', '.join(map(str, left))}")
                return
            time.sleep(pause := min(1.5 * pause, _POLL_SECONDS))


def _has_ended(slot: _Slot, state: State | None) -> bool:
    """Whether a job that has no worker is past hope of one."""
    if state == "waiting" and not slot.connected:
        slot.deadline = math.inf
    elif state == "running" and slot.deadline == math.inf:
        slot.deadline = time.monotonic() + _STARTING_SECONDS
    return state == "ended" or time.monotonic() > slot.deadline
