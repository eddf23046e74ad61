"""Keeps a bounded window of `dask.delayed` tasks in flight, and sends unfinished work again."""

import itertools
import pickle
import queue
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import TYPE_CHECKING, Any

from dmc.engine.clusters.cluster import Cluster
from dmc.engine.store.files.lease import Lease
from dmc.engine.study.definition import describe_cell
from dmc.engine.tasks.task import Receipt, Task, Work
from dmc.engine.tasks.work import Result
from dmc.errors import DmcError

if TYPE_CHECKING:
    from distributed import Future

_MOST_LOSSES = 10
_INLINE_BYTES = 100_000
_GRACE_SECONDS = 2.0


class TimeIsUp(Exception):
    """The run has reached its `max_time`."""


class Dispatcher:
    def __init__(self, cluster: Cluster, lease: Lease, simulation: bytes, deadline: float) -> None:
        self._cluster = cluster
        self._lease = lease
        self._simulation: Any = simulation
        self._deadline = deadline
        self._flying: dict[Future[bytes], Task] = {}
        self._landed: queue.SimpleQueue[Future[bytes]] = queue.SimpleQueue()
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
        end = time.monotonic() + _GRACE_SECONDS
        while time.monotonic() < end and not all(future.done() for future in self._flying):
            time.sleep(0.05)
        for future in self._flying:
            future.release()
        self._flying.clear()

    def _submit(self, bundles: list[tuple[list[Work], bool]]) -> None:
        if not bundles:
            return
        client = self._cluster.client()
        self._cluster.admit(self._lease.ticket)
        from dask.delayed import delayed

        if isinstance(self._simulation, bytes) and len(self._simulation) > _INLINE_BYTES:
            # Sent once. Unlike scattered data, a task's result is made again if its worker dies.
            self._simulation = client.submit(bytes, self._simulation, pure=False)
        # A key that is still live would return its old result, so none is used twice.
        ticket, seconds = self._lease.ticket, self._cluster.task_seconds
        tasks = [
            Task(f"block-{uuid.uuid4().hex}", ticket, work, lost or self._crashes, seconds)
            for work, lost in bundles
        ]
        perform = delayed(self._cluster.perform)
        calls = [
            perform(self._simulation, pickle.dumps(task), dask_key_name=task.name) for task in tasks
        ]
        for task, future in zip(tasks, client.compute(calls, optimize_graph=False), strict=True):
            self._flying[future] = task
            future.add_done_callback(self._landed.put)
        # Every run ends by reading its results. That import is slow, and the driver now idle.
        import_module("dmc.engine.store.reading")

    def _receipts(self) -> list[tuple[Task, Receipt | None]]:
        """The tasks that have ended. One that was lost with its worker has no receipt."""
        from distributed import KilledWorker

        try:
            landed = [self._landed.get(timeout=0.2)]
        except queue.Empty:
            return []
        while not self._landed.empty():
            landed.append(self._landed.get())
        finished = [future for future in landed if future.status == "finished"]
        values = self._cluster.gather(finished)
        receipts: list[tuple[Task, Receipt | None]] = []
        for future in landed:
            task = self._flying.pop(future)
            error = future.exception() if future.status == "error" else None
            if error and not isinstance(error, KilledWorker):
                raise DmcError(
                    f"A worker could not run its task ({error!r}); see its log."
                ) from error
            receipts.append((task, pickle.loads(values[future]) if future in values else None))
            future.release()
        return receipts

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
