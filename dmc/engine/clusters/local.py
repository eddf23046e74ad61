"""Runs tasks on this machine: a thread of the driver watches each child process.

No scheduler stands between them, which spares a small study the seconds that one takes to start.
"""

import concurrent.futures
import contextlib
import functools
import queue
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from dmc.engine.clusters.cluster import Cluster
from dmc.engine.store.files.lease import Ticket
from dmc.engine.tasks import pool
from dmc.engine.tasks.task import perform
from dmc.errors import DmcError, whole_number

_MOST_WORKERS_PER_CORE = 16


class Local(Cluster):
    """`workers` processes, or by default as many as the cores allow."""

    is_local = True

    def __init__(self, workers: int | None, stack: contextlib.ExitStack) -> None:
        self._workers = None if workers is None else _checked(workers)
        self._stack = stack
        self._in_flight: dict[Future[bytes], str] = {}
        self._completed: queue.SimpleQueue[Future[bytes]] = queue.SimpleQueue()

    @functools.cached_property
    def threads(self) -> int:  # type: ignore[override]
        return self._workers or _cores()

    @functools.cached_property
    def _executor(self) -> ThreadPoolExecutor:
        executor = ThreadPoolExecutor(self.threads, thread_name_prefix="dmc")
        self._stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        return executor

    def prepare(self, threads_each: int = 1) -> None:
        # These need not wait for the cores to be counted.
        pool.prestart(self._workers or 1, threads_each)
        count = self._workers or max(_cores() // threads_each, 1)
        if count != self.threads:
            self._executor.shutdown(wait=False)
            self.threads = count
            del self._executor
        pool.prestart(count, threads_each)

    def admit(self, ticket: Ticket) -> None:
        """These workers share the driver's libraries and disks."""

    def check(self) -> None:
        """A child that dies is replaced by its task, so nothing can keep the run waiting."""

    def submit(self, simulation: bytes, tasks: dict[str, bytes]) -> None:
        for name, task in tasks.items():
            future = self._executor.submit(perform, simulation, task)
            self._in_flight[future] = name
            future.add_done_callback(self._completed.put)

    def completed(self, timeout: float) -> list[tuple[str, bytes | None]]:
        ended = []
        with contextlib.suppress(queue.Empty):
            ended.append(self._completed.get(timeout=timeout))
            while True:
                ended.append(self._completed.get_nowait())
        return [(self._in_flight.pop(f), f.result()) for f in ended if f in self._in_flight]

    def abandon(self, grace: float) -> None:
        running = [future for future in self._in_flight if not future.cancel()]
        self._in_flight.clear()
        concurrent.futures.wait(running, grace)

    def call(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        return self._executor.submit(_in_child, function, *arguments)


def _cores() -> int:
    """Dask's count heeds a container's limits, but importing it takes a fifth of a second."""
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


def _checked(workers: int) -> int:
    is_many = whole_number("workers", workers, 1) > _MOST_WORKERS_PER_CORE
    if is_many and workers > (most := _MOST_WORKERS_PER_CORE * _cores()):
        raise DmcError(f"workers is {workers}; the limit on this machine is {most}.")
    return workers


def _in_child(function: Callable[..., Any], *arguments: Any) -> Any:
    with pool.borrowed() as child:
        return child.call(function, *arguments)
