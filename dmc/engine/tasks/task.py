"""What a worker runs. It takes and gives bytes, so that a Dask scheduler loads no user code."""

import contextlib
import dataclasses
import functools
import math
import pickle
import socket
import threading
from collections.abc import Collection
from dataclasses import dataclass, field

from dmc.engine.store.blocks.notes import CRASH
from dmc.engine.store.files.interface import SCRATCH
from dmc.engine.store.files.lease import Ticket
from dmc.engine.study.labels import describe_replicate
from dmc.engine.tasks.diagnosis import explain
from dmc.engine.tasks.job import Job
from dmc.engine.tasks.replicates import session
from dmc.engine.tasks.supervisor import Interrupted, Stopped, Supervisor, WorkerDied
from dmc.engine.tasks.work import Difference, Fill, Outcome, Output, Work
from dmc.errors import DmcError

_MOST_DEATHS = 3


@dataclass(frozen=True)
class Task:
    """Some pieces of work, to be done in order for about `seconds` at most."""

    name: str
    ticket: Ticket
    works: list[Work]
    seconds: float
    # A replicate that runs for this long is reported to the driver while it goes on.
    straggler_seconds: float = math.inf
    unrepeatable: Collection[Output] = ()


@dataclass
class Receipt:
    """An outcome for each piece of work that was begun."""

    outcomes: list[Outcome] = field(default_factory=list)
    error: str | None = None


def perform(simulation: bytes, task: bytes) -> bytes:
    receipt = Receipt()
    try:
        _Attempt(_job(simulation), pickle.loads(task), receipt).run()
    except DmcError as error:
        receipt.error = str(error)
    return pickle.dumps(receipt)


def straggler_key(task_name: str) -> str:
    return f"{SCRATCH}/{task_name}"


@functools.lru_cache(maxsize=2)
def _job(packed: bytes) -> Job:
    job: Job = pickle.loads(packed)
    return job


class _Attempt:
    """One task on one worker."""

    def __init__(self, job: Job, task: Task, receipt: Receipt) -> None:
        self._task = task
        self._outcomes = receipt.outcomes
        self._supervisor = Supervisor(job, task.ticket)
        self._straggler: tuple[int, int, str] | None = None
        self._rescue: threading.Thread | None = None

    def run(self) -> None:
        location, state = self._task.ticket.location, self._task.ticket.state()
        if state == "gone":
            raise DmcError(
                f"The worker on {socket.gethostname()} does not see the store {location}; put it "
                "on a disk that all workers share, or on object storage (s3://...)."
            )
        try:
            with contextlib.closing(self._supervisor), contextlib.suppress(Stopped):
                if state == "running":
                    self._do_works()
        finally:
            if self._rescue:
                self._rescue.join()
            if self._straggler:
                location.delete(straggler_key(self._task.name))

    def _do_works(self) -> None:
        """After a crash or a timeout, only the work in hand is finished; the rest goes back."""
        task, works, seconds = self._task, self._task.works, self._task.seconds
        crashed, deaths = set(), 0
        while True:
            before = len(self._outcomes)
            try:
                self._follow(works, seconds)
                return
            except WorkerDied:
                if (deaths := deaths + 1) == _MOST_DEATHS:
                    raise
                works = works[len(self._outcomes) - before :]
            except Interrupted as stop:
                work, call = works[len(self._outcomes) - before], (stop.replicate, stop.part)
                # A process may also be killed from outside, so a crash must happen twice.
                is_certain = stop.problem.kind != CRASH or call in crashed
                crashed.add(call)
                if isinstance(work, Fill):
                    known = {**work.known_failures, **({call: stop.problem} if is_certain else {})}
                    work = dataclasses.replace(
                        work.before(stop.replicate + 1), known_failures=known, seed_globals=True
                    )
                elif is_certain:
                    self._outcomes.append(_failed_check(stop))
                    return
                works, seconds = [work], math.inf
            if not works or task.ticket.state() != "running":
                return

    def _follow(self, works: list[Work], seconds: float) -> None:
        supervisor, task, first = self._supervisor, self._task, len(self._outcomes)
        arguments = (works, task.ticket, task.unrepeatable)

        def on_waiting(replicate: int, part: str, running: float) -> None:
            if running > task.straggler_seconds and len(self._outcomes) - first < len(works):
                self._report_straggler(works[len(self._outcomes) - first], replicate, part)

        for outcome in supervisor.answers(
            session.do, *arguments, seconds=seconds, on_waiting=on_waiting
        ):
            if outcome is not None:
                self._outcomes.append(outcome)
        if len(self._outcomes) > first and self._outcomes[-1].differences:
            outcome = self._outcomes.pop()
            explain(supervisor, works[len(self._outcomes) - first], outcome)
            if outcome.is_held:
                stored = supervisor.call(session.store_held)
                stored.differences, stored.unrepeatable = [], outcome.unrepeatable
                outcome = stored
            self._outcomes.append(outcome)

    def _report_straggler(self, work: Work, replicate: int, part: str) -> None:
        """Name it for the driver, and have a second child store the replicates that wait for it."""
        if self._straggler == (work.row, replicate, part):
            return
        self._straggler, ticket = (work.row, replicate, part), self._task.ticket
        text = describe_replicate(work.cell, replicate, part)
        ticket.location.write(straggler_key(self._task.name), text.encode())
        if isinstance(work, Fill) and not self._rescue and work.before(replicate).stretches:
            waiting = dataclasses.replace(work.before(replicate), is_owner=False, repeat_seconds=0)
            self._rescue = threading.Thread(target=self._store_again, args=[waiting], daemon=True)
            self._rescue.start()

    def _store_again(self, work: Fill) -> None:
        task = self._task
        # Whatever goes wrong here will go wrong in the task itself, which reports it.
        with (
            contextlib.closing(Supervisor(self._supervisor.job, task.ticket)) as second,
            contextlib.suppress(DmcError, Interrupted, Stopped),
        ):
            second.call(session.do, [work], task.ticket, task.unrepeatable)


def _failed_check(stop: Interrupted) -> Outcome:
    """A timeout says nothing about the code, as this machine may be slower. A crash does."""
    if stop.problem.kind != CRASH:
        return Outcome()
    output = (stop.part, "success")
    return Outcome(
        differences=[Difference(output, stop.replicate, "a result", "a crash", math.inf)]
    )
