"""Keeps a bounded window of `dask.delayed` tasks in flight, and sends unfinished work again."""

import itertools
import pickle
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator
from importlib import import_module

from dmc.engine.clusters.cluster import Cluster
from dmc.engine.store.files.lease import Lease
from dmc.engine.study.definition import describe_cell
from dmc.engine.tasks.task import Receipt, Task, Work
from dmc.engine.tasks.work import Result
from dmc.errors import DmcError

_MOST_LOSSES = 10
_GRACE_SECONDS = 2.0


class TimeIsUp(Exception):
    """The run has reached its `max_time`."""


class Dispatcher:
    def __init__(self, cluster: Cluster, lease: Lease, simulation: bytes, deadline: float) -> None:
        self._cluster = cluster
        self._lease = lease
        self._simulation = simulation
        self._deadline = deadline
        self._flying: dict[str, Task] = {}
        self._losses: Counter[str] = Counter()
        self._crashes = False

    def run(
        self, bundles: Iterator[list[Work]], tick: Callable[[], None]
    ) -> Iterator[tuple[Work, Result]]:
        """Yield each result as it arrives. A bundle is drawn only when there is room for it."""
        again: deque[tuple[list[Work], bool]] = deque()
        fresh = ((bundle, False) for bundle in bundles)
        next_check = 0.0
        while True:
            if time.monotonic() > self._deadline:
                raise TimeIsUp
            # One `compute` of many tasks takes quadratic time, and their memory adds up.
            window = max(32, 4 * self._cluster.threads)
            if len(self._flying) <= window // 2 or again:
                room = window - len(self._flying) - len(again)
                self._submit([*again, *itertools.islice(fresh, max(room, 0))])
                again.clear()
            if not self._flying:
                return
            for task, receipt in self._receipts():
                if receipt is None:
                    self._count_loss(task)
                    again.append((task.work, True))
                    continue
                if receipt.error:
                    self._lease.check()
                    raise DmcError(receipt.error)
                self._crashes |= receipt.crashed
                begun = list(zip(task.work, receipt.results, strict=False))
                yield from begun
                left = [work for work, result in begun if not result.complete]
                again.extend(([work], False) for work in left + task.work[len(begun) :])
            tick()
            if time.monotonic() > next_check:
                self._cluster.check()
                next_check = time.monotonic() + 1

    def close(self) -> None:
        """Give running tasks a moment to store their work, and drop the rest."""
        if not self._flying:
            return
        self._lease.stop_workers()
        self._cluster.abandon(_GRACE_SECONDS)
        self._flying.clear()

    def _submit(self, bundles: list[tuple[list[Work], bool]]) -> None:
        if not bundles:
            return
        self._cluster.admit(self._lease.ticket)
        # A key that is still live would return its old result, so none is used twice.
        ticket, seconds = self._lease.ticket, self._cluster.task_seconds
        tasks = [
            Task(f"block-{uuid.uuid4().hex}", ticket, work, lost or self._crashes, seconds)
            for work, lost in bundles
        ]
        self._cluster.submit(self._simulation, {task.name: pickle.dumps(task) for task in tasks})
        self._flying.update({task.name: task for task in tasks})
        # Every run ends by reading its results. That import is slow, and the driver now idle.
        import_module("dmc.engine.store.reading")

    def _receipts(self) -> list[tuple[Task, Receipt | None]]:
        """The tasks that have ended. One that was lost with its worker has no receipt."""
        return [
            (self._flying.pop(name), None if receipt is None else pickle.loads(receipt))
            for name, receipt in self._cluster.completed(0.2)
        ]

    def _count_loss(self, task: Task) -> None:
        self._cluster.check()
        work = task.work[0]
        where = f"{describe_cell(work.cell)} ({work.name})"
        self._losses[where] += 1
        if self._losses[where] > _MOST_LOSSES:
            raise DmcError(
                f"Workers keep dying at {where}; give them more memory or a longer wall time, "
                "and run again. Finished blocks are kept."
            )
