"""Runs tasks as `dask.delayed` calls through a `distributed.Client`."""

import abc
import pickle
import queue
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from dmc.engine.clusters.cluster import Cluster
from dmc.engine.clusters.scheduler import available_results
from dmc.engine.tasks.task import Receipt

if TYPE_CHECKING:
    from distributed import Client, Future

# A simulation that is larger than this goes to the cluster once, and not with every task.
_INLINE_BYTES = 100_000


class DaskCluster(Cluster):
    """Keeps the futures of the tasks in flight, so that the driver sees only names and bytes."""

    def __init__(self, perform: Callable[[bytes, bytes], bytes]) -> None:
        self._perform = perform
        self._in_flight: dict[Future[bytes], str] = {}
        self._ended: queue.SimpleQueue[Future[bytes]] = queue.SimpleQueue()
        self._uploaded: dict[bytes, Future[bytes]] = {}

    @abc.abstractmethod
    def client(self) -> "Client": ...

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self.client().submit(function, *arguments, pure=False)

    def submit(self, simulation: bytes, tasks: dict[str, bytes]) -> None:
        from dask.delayed import delayed

        client, perform = self.client(), delayed(self._perform)
        argument = simulation if len(simulation) <= _INLINE_BYTES else self._upload(simulation)
        calls = [perform(argument, task, dask_key_name=name) for name, task in tasks.items()]
        for name, future in zip(tasks, client.compute(calls, optimize_graph=False), strict=True):
            self._in_flight[future] = name
            future.add_done_callback(self._ended.put)

    def completed(self, timeout: float) -> list[tuple[str, bytes | None]]:
        try:
            ended = [self._ended.get(timeout=timeout)]
        except queue.Empty:
            return []
        while not self._ended.empty():
            ended.append(self._ended.get())
        # Tasks that an earlier run abandoned also end up here.
        ended = [future for future in ended if future in self._in_flight]
        finished = [self._in_flight[future] for future in ended if future.status == "finished"]
        results = available_results(self.client(), finished) if finished else {}
        receipts = []
        for future in ended:
            name = self._in_flight.pop(future)
            receipts.append((name, results.get(name) or _failure(future)))
            future.release()
        return receipts

    def abandon(self, grace: float) -> None:
        end = time.monotonic() + grace
        while time.monotonic() < end and not all(future.done() for future in self._in_flight):
            time.sleep(0.05)
        for future in (*self._in_flight, *self._uploaded.values()):
            future.release()
        self._in_flight.clear()
        self._uploaded.clear()

    def _upload(self, simulation: bytes) -> "Future[bytes]":
        if simulation not in self._uploaded:
            # Unlike scattered data, a task's result is made again if its worker dies.
            self._uploaded = {simulation: self.client().submit(bytes, simulation, pure=False)}
        return self._uploaded[simulation]


def _failure(future: "Future[bytes]") -> bytes | None:
    """A receipt for a task that raised, or None for one that was lost with its worker."""
    from distributed import KilledWorker

    error = future.exception() if future.status == "error" else None
    if error is None or isinstance(error, KilledWorker):
        return None
    return pickle.dumps(Receipt(error=f"A worker could not run its task ({error!r}); see its log."))
