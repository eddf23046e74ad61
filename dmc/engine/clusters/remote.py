"""A cluster on other machines, which may be unlike this one, and may go away."""

import abc
import concurrent.futures
import contextlib
import functools
import time

from dask.utils import format_bytes
from distributed import Client

from dmc.engine.clusters import scheduler
from dmc.engine.clusters.cluster import PATIENCE_SECONDS, Existing
from dmc.engine.clusters.connection import open_client
from dmc.engine.clusters.dask_cluster import DaskCluster
from dmc.engine.clusters.inspection import (
    inspect_scheduler,
    inspect_worker,
    perform_if_alike,
    worker_versions,
)
from dmc.engine.store.files.lease import Ticket
from dmc.errors import DmcError
from dmc.text.durations import duration
from dmc.text.notices import notice

_INSPECTION_SECONDS = 30.0
_QUIET_SECONDS = 5.0
# A paused worker that is computing nothing frees what memory it can well within this time.
_PAUSED_SECONDS = 20.0


class Remote(DaskCluster):
    """Inspects each worker as it joins, and ends a wait that cannot succeed with its cause."""

    _more_memory = "raise the workers' --memory-limit"

    def __init__(self, patience: float, stack: contextlib.ExitStack) -> None:
        super().__init__(functools.partial(perform_if_alike, worker_versions()))
        self.threads = 1
        self._patience = patience
        self._stack = stack
        self._client: Client | None = None
        self._address = ""
        self._ticket: Ticket | None = None
        self._inspections: dict[str, concurrent.futures.Future[bool]] = {}
        self._answered = self._had_workers = time.monotonic()
        self._announced = False
        self._paused_since: dict[str, float] = {}
        self._pause_announced = False
        self._dashboard_url: str | None = None

    @property
    def dashboard_url(self) -> str | None:
        return self._dashboard_url

    @abc.abstractmethod
    def _connect(self) -> Client: ...

    def prepare(self, threads_each: int = 1) -> None:
        self.client()

    def client(self) -> Client:
        if self._client is None:
            client = self._connect()
            self._address = scheduler.address_of(client)
            self._client = client
            self._stack.push(self._explain)
            client.sync(inspect_scheduler, client, callback_timeout=PATIENCE_SECONDS)
            self._dashboard_url = scheduler.dashboard_url(client)
            self._workers()
        if self._client.status != "running":
            raise self._lost()
        return self._client

    def admit(self, ticket: Ticket) -> None:
        self.client()
        if ticket == self._ticket:
            return
        self._end_inspections()
        self._ticket = ticket
        self._answered = self._had_workers = time.monotonic()
        self._inspect(self._workers())
        # A worker that is too busy to answer is checked later, and by each task that it runs.
        concurrent.futures.wait(
            self._inspections.values(), _INSPECTION_SECONDS, concurrent.futures.FIRST_EXCEPTION
        )
        self.check()

    def check(self) -> None:
        workers = self._workers()
        self._inspect(workers)
        now = time.monotonic()
        if now - self._answered > min(self._patience, PATIENCE_SECONDS):
            raise self._lost()
        if self._check_memory(bool(workers)) or workers:
            self._had_workers, self._announced = now, False
        elif self._answered - self._had_workers > self._patience:
            raise DmcError(
                f"The cluster at {self._address} has had no workers for "
                f"{duration(self._patience)}; start some, or allow more time with --wait."
            )
        elif self._answered - self._had_workers > _QUIET_SECONDS and not self._announced:
            self._announced = True
            notice(f"Waiting for workers to join {self._address}.")

    def _check_memory(self, others_work: bool) -> bool:
        """Whether any worker is paused. Raises if that holds up the run."""
        paused, now = scheduler.paused_workers(self.client()), time.monotonic()
        self._paused_since = {w.address: self._paused_since.get(w.address, now) for w in paused}
        for worker in paused:
            if now - self._paused_since[worker.address] < _PAUSED_SECONDS:
                continue
            fault = (
                f"The worker at {worker.address} is short of memory: Dask has paused it at "
                f"{format_bytes(worker.bytes_used)} of the {format_bytes(worker.bytes_allowed)} "
                "that it may use"
            )
            if not others_work or not set(worker.tasks).isdisjoint(self._in_flight.values()):
                raise DmcError(
                    f"{fault}; {self._more_memory}, and run again. Finished blocks are kept."
                )
            if not self._pause_announced:
                self._pause_announced = True
                notice(f"{fault}. The run goes on without it; next time, {self._more_memory}.")
        return bool(paused)

    def _workers(self) -> list[str]:
        """Those that take tasks; one that has paused for lack of memory does not."""
        client = self.client()
        try:
            threads = scheduler.running_threads(client)
        except OSError:
            return []
        self._answered = time.monotonic()
        self.threads = sum(threads.values()) or self.threads
        return list(threads)

    def _inspect(self, workers: list[str]) -> None:
        """Begin on each new worker, without holding up the run, and raise what has been found."""
        client = self.client()
        for address, inspection in list(self._inspections.items()):
            if inspection.done() and not (inspection.result() and address in workers):
                del self._inspections[address]
        for address in workers:
            if self._ticket and address not in self._inspections:
                work = inspect_worker(client, address, self._ticket)
                self._inspections[address] = scheduler.in_background(client, work)

    def _end_inspections(self) -> None:
        while self._inspections:
            self._inspections.popitem()[1].cancel()

    def _explain(self, kind: object, error: BaseException | None, traceback: object) -> None:
        """Any call to Dask may be the first to find the scheduler gone, each in its own way."""
        self._end_inspections()
        gone = self._client is not None and self._client.status != "running"
        if gone and isinstance(error, Exception) and not isinstance(error, DmcError):
            raise self._lost() from error

    def _lost(self) -> DmcError:
        return DmcError(
            f"The connection to the scheduler at {self._address} was lost; run again once it is "
            "back. Finished blocks are kept."
        )


class ExistingCluster(Remote):
    """A cluster that the user started. It is left running."""

    def __init__(self, given: Existing, stack: contextlib.ExitStack) -> None:
        super().__init__(given.patience or PATIENCE_SECONDS, stack)
        self._given = given

    @property
    def is_at_hand(self) -> bool:
        return isinstance(self._given.target, Client) and self._given.target.status == "running"

    def _connect(self) -> Client:
        return self._stack.enter_context(open_client(self._given))
