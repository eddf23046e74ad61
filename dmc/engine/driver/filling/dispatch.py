"""Keeps a few tasks in flight for each worker, and hands back what comes of them."""

import pickle
import time
import uuid
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from dmc.engine.clusters.cluster import Cluster
from dmc.engine.store.files.interface import SCRATCH
from dmc.engine.store.files.lease import Lease
from dmc.engine.study.labels import describe_cell
from dmc.engine.tasks.job import Job
from dmc.engine.tasks.task import Receipt, Task, straggler_key
from dmc.engine.tasks.work import Outcome, Output, Work
from dmc.errors import DmcError

_MOST_LOSSES = 10
_GRACE_SECONDS = 3.0
_WAIT_SECONDS = 0.2
# A task that overruns this many times stores what it has, so a kill loses little in a slow cell.
_OVERRUN = 2


class TimeIsUp(Exception):
    """The run has reached its `max_time`."""


class Bundle(NamedTuple):
    """The work of one task, and how long one of its replicates may run before it is named."""

    works: list[Work]
    straggler_seconds: float = float("inf")


class Dispatcher:
    """Sends one job's tasks to a cluster. It is idle between calls of `run`."""

    def __init__(self, cluster: Cluster, lease: Lease, job: Job, deadline: float) -> None:
        self.cluster = cluster
        self.deadline = deadline
        self._lease = lease
        self._threads_each = job.threads
        self._job = pickle.dumps(job)
        self._in_flight: dict[str, tuple[Task, float]] = {}
        self._losses: Counter[tuple[int, int]] = Counter()

    def prepare(self) -> None:
        self.cluster.prepare(self._threads_each)

    def run(
        self,
        next_bundle: Callable[[int], Bundle | None],
        unrepeatable: Collection[Output],
        when_idle: Callable[[], None] = lambda: None,
    ) -> Iterator[tuple[Work, Outcome | None]]:
        """Yield each piece of work with its outcome, or with None if it was not begun.

        `next_bundle` is told how many tasks are in flight, and gives None if it has nothing now.
        """
        next_check = 0.0
        while True:
            if time.monotonic() > self.deadline:
                raise TimeIsUp
            self._submit(next_bundle, unrepeatable)
            if not self._in_flight:
                return
            when_idle()
            for name, packed in self.cluster.completed(_WAIT_SECONDS):
                task, _ = self._in_flight.pop(name)
                receipt: Receipt = self._lost(task) if packed is None else pickle.loads(packed)
                if receipt.error:
                    self._lease.check()
                    raise DmcError(receipt.error)
                yield from zip(task.works, receipt.outcomes, strict=False)
                yield from ((work, None) for work in task.works[len(receipt.outcomes) :])
            if time.monotonic() > next_check:
                self.cluster.check()
                self._lease.check()
                next_check = time.monotonic() + 1

    def stragglers(self) -> list[str]:
        """The replicates that have run far longer than their fellows, as their tasks report."""
        now, location = time.monotonic(), self._lease.ticket.location
        late = {n for n, (t, sent) in self._in_flight.items() if now - sent > t.straggler_seconds}
        names = sorted(late & set(location.names(SCRATCH))) if late else []
        return [text.decode() for name in names if (text := location.read(straggler_key(name)))]

    def close(self) -> list[Work]:
        """Give running tasks a moment to store their work. Returns what was in flight."""
        works = [work for task, _ in self._in_flight.values() for work in task.works]
        if self._in_flight:
            self._lease.stop_workers()
            self.cluster.abandon(_GRACE_SECONDS)
            self._in_flight.clear()
        return works

    def _submit(
        self, next_bundle: Callable[[int], Bundle | None], unrepeatable: Collection[Output]
    ) -> None:
        # A second task for each thread hides the time that a receipt and its answer take.
        tasks, seconds = {}, _OVERRUN * self.cluster.task_seconds
        while len(self._in_flight) < 2 * self.cluster.threads and (
            bundle := next_bundle(len(self._in_flight))
        ):
            name = f"block-{uuid.uuid4().hex}"
            task = Task(
                name,
                self._lease.ticket,
                bundle.works,
                seconds,
                bundle.straggler_seconds,
                unrepeatable,
            )
            self._in_flight[name], tasks[name] = (task, time.monotonic()), pickle.dumps(task)
        if tasks:
            self.cluster.admit(self._lease.ticket)
            self.cluster.submit(self._job, tasks)

    def _lost(self, task: Task) -> Receipt:
        self.cluster.check()
        work = task.works[0]
        self._losses[work.row, work.block.number] += 1
        if self._losses[work.row, work.block.number] > _MOST_LOSSES:
            raise DmcError(
                f"Workers keep dying at {describe_cell(work.cell)}; give them more memory or a "
                "longer wall time, and run again. Finished replicates are kept."
            )
        return Receipt()
