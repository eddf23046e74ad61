"""Watches the child process that does a task's work, and deals with its crashes and hangs.

Dask blames every task on a dead worker, and cannot end a call that never returns. Here a replicate
that kills its process twice, or outlasts its timeout, is recorded as failed and harms no other.
"""

import dataclasses
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from dmc.engine.store.blocks.notes import CRASH, TIMEOUT, Problem
from dmc.engine.store.files.lease import Ticket
from dmc.engine.tasks import pool
from dmc.engine.tasks.child import (
    COMPILING,
    NO_STEP,
    ROUND,
    RUN_ENDS,
    STEP,
    STOP,
    TIME_IS_UP,
    VALUE,
)
from dmc.engine.tasks.job import Job
from dmc.engine.tasks.replicates import session
from dmc.engine.tasks.replicates.failures import is_engine_file, without_paths
from dmc.errors import DmcError

_POLL_SECONDS = 0.05
_LEASE_SECONDS = 0.5
_GRACE_SECONDS = 1.0
_LONGEST_COMPILING = 300.0


class Stopped(Exception):
    """The run is ending, and the child did not finish its replicate in time."""


@dataclasses.dataclass
class Interrupted(Exception):
    """A call of the user's code crashed or timed out."""

    replicate: int
    part: str
    problem: Problem


class Supervisor:
    """Runs calls in a child that has the job loaded. With `fresh`, that has run nothing else."""

    def __init__(self, job: Job, ticket: Ticket, *, fresh: bool = False) -> None:
        self.job = job
        self.ticket = ticket
        self._fresh = fresh
        self._child: pool.Child | None = None
        self._next_look = time.monotonic() + _LEASE_SECONDS
        self._give_up_at = math.inf

    @property
    def run_is_ending(self) -> bool:
        return self._give_up_at < math.inf

    def close(self) -> None:
        if self._child:
            pool.release(self._child)
        self._child = None

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return list(self.answers(function, *arguments))[-1]

    def answers(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        seconds: float = math.inf,
        on_waiting: Callable[[int, str, float], None] | None = None,
    ) -> Iterator[Any]:
        """What the function yields, and last what it returns.

        After `seconds` the child is asked to stop. `on_waiting` hears how long the present
        replicate and part have been running.
        """
        try:
            child = self._loaded_child()
            child.shared[STOP] = RUN_ENDS if self.run_is_ending else 0
            child.send(function, *arguments)
            yield from self._watch(child, time.monotonic() + seconds, on_waiting)
        except BaseException:
            if self._child:
                self._child.end()
            self._child = None
            raise

    def _loaded_child(self) -> pool.Child:
        job = self.job
        while self._child is None or self._child.job != job.name:
            if self._child is None:
                self._child = (
                    pool.new_child(job.threads)
                    if self._fresh
                    else pool.acquire(job.threads, job.name)
                )
                continue
            child, folder = self._child, Path.cwd()
            path = [str(folder / each) for each in sys.path]
            environment = {**os.environ, **pool.fixed_environment(job.threads)}
            is_used = child.job is not None
            child.send(session.load, job, str(folder), path, environment, is_used)
            if list(self._watch(child, math.inf, None))[-1]:
                child.job = job.name
            else:
                child.end()
                self._child = pool.new_child(job.threads)
        return self._child

    def _watch(self, child: pool.Child, stop_at: float, on_waiting: Any) -> Iterator[Any]:
        shared, timeout = child.shared, self.job.timeout or math.inf
        call, running, compiling, last = None, 0.0, 0.0, time.monotonic()
        while True:
            try:
                answer = child.receive(min(_POLL_SECONDS, timeout / 4))
            except pool.ChildDied:
                raise self._crash(child) from None
            if answer:
                yield answer[1]
                if answer[0] == VALUE:
                    return
            now = time.monotonic()
            # A long gap is the machine's sleep or this thread's wait, and not the replicate's.
            elapsed, last = min(now - last, 1.0), now
            if call != (call := (shared[STEP], shared[ROUND])) or answer or call[0] == NO_STEP:
                running = compiling = 0.0
            elif shared[COMPILING] and compiling < _LONGEST_COMPILING:
                compiling += elapsed
            else:
                running += elapsed
                replicate, part = self._position(call[0])
                if running > timeout:
                    message = f"The call had not ended after the timeout of {timeout:g} s."
                    raise Interrupted(
                        replicate, part, Problem(TIMEOUT, "Timeout", message, message)
                    )
                if on_waiting:
                    on_waiting(replicate, part, running)
            self._tell_when_to_stop(shared, now, stop_at)

    def _tell_when_to_stop(self, shared: Any, now: float, stop_at: float) -> None:
        if now > self._next_look and not self.run_is_ending:
            self._next_look = now + _LEASE_SECONDS
            if self.ticket.state() != "running":
                self._give_up_at = now + _GRACE_SECONDS
        if now > self._give_up_at:
            raise Stopped
        shared[STOP] = RUN_ENDS if self.run_is_ending else TIME_IS_UP * (now > stop_at)

    def _position(self, step: int) -> tuple[int, str]:
        replicate, column = divmod(step, len(self.job.parts))
        return replicate, self.job.parts[column]

    def _crash(self, child: pool.Child) -> Exception:
        how, stack = child.cause_of_death()
        if child.shared[STEP] == NO_STEP:
            return WorkerDied(
                f"A worker process died outside the study's code ({how}); check the workers' "
                "memory, and the libraries that the study imports."
            )
        message = f"The replicate killed its worker ({how})."
        if how.startswith("signal 9:"):
            message += " The system, a job queue or a container does that when memory runs out."
        frames = [
            line for line in stack if not is_engine_file(line) and "<frozen runpy>" not in line
        ]
        heading = ["Traceback (most recent call last):"] if frames else []
        traceback = without_paths("\n".join([*heading, *frames, message]))
        return Interrupted(
            *self._position(child.shared[STEP]), Problem(CRASH, "Crash", message, traceback)
        )


class WorkerDied(DmcError):
    """A child died while it loaded the study or wrote to the store."""
