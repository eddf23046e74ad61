"""The Dask cluster that a run uses. It is started, or reached, only when there is work for it."""

import abc
import contextlib
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dmc.engine.clusters.local import LocalWorkers, local_client, worker_count
from dmc.engine.store.files.lease import Ticket
from dmc.engine.tasks.task import perform
from dmc.errors import DmcError

if TYPE_CHECKING:
    from distributed import Client, Future

PATIENCE_SECONDS = 60.0
# What a task costs the scheduler, with room to spare.
_SCHEDULER_SECONDS = 0.005


@dataclass(frozen=True)
class Existing:
    """A running cluster: an address, a scheduler file, a client, or one of Dask's clusters."""

    target: Any
    tls: Path | None = None
    patience: float | None = None


@dataclass(frozen=True)
class Queued:
    """A cluster to be made of a job queue's jobs."""

    settings: Path
    patience: float | None = None


class Cluster(abc.ABC):
    threads: int
    # The function that its workers run for each task.
    perform: Callable[[bytes, bytes], bytes]

    @property
    def task_seconds(self) -> float:
        """How long a task should be, for the scheduler to keep every thread busy."""
        return max(1.0, self.threads * _SCHEDULER_SECONDS)

    @abc.abstractmethod
    def prepare(self) -> None:
        """Let the workers start while the driver gets ready."""

    @abc.abstractmethod
    def client(self) -> "Client": ...

    @abc.abstractmethod
    def admit(self, ticket: Ticket) -> None:
        """Called before tasks are sent. Raises if a worker is unfit to work on this store."""

    @abc.abstractmethod
    def check(self) -> None:
        """Called about once a second while tasks are out. Raises if waiting is pointless."""

    def gather(self, futures: "list[Future[bytes]]") -> "dict[Future[bytes], bytes]":
        """The results that can be had now; one may since have been lost with its worker."""

        client = self.client()

        async def fetch() -> "dict[Future[bytes], bytes]":
            wanted = {future.key: future for future in futures}
            answer = await client.scheduler.gather(keys=list(wanted))
            return {wanted[key]: value for key, value in answer.get("data", {}).items()}

        try:
            return dict(client.sync(fetch, callback_timeout=10)) if futures else {}
        except OSError:
            return {}


class Local(Cluster):
    def __init__(self, workers: int | None, stack: contextlib.ExitStack) -> None:
        self._stack = stack
        self._workers: LocalWorkers | None = None
        self._client: Client | None = None
        self._last_worker_seen = time.monotonic()
        self.threads = worker_count(workers)
        self.perform = perform

    def prepare(self) -> None:
        if self._workers is None:
            self._workers = LocalWorkers(self.threads)
            self._stack.callback(self._workers.close)

    def client(self) -> "Client":
        if self._client is None:
            self.prepare()
            assert self._workers
            self._client = self._stack.enter_context(local_client(self._workers))
            self._last_worker_seen = time.monotonic()
        return self._client

    def admit(self, ticket: Ticket) -> None:
        """These workers share the driver's libraries and disks."""

    def check(self) -> None:
        if self.client().nthreads():
            self._last_worker_seen = time.monotonic()
        elif time.monotonic() - self._last_worker_seen > PATIENCE_SECONDS:
            raise DmcError(
                f"No local worker has started in {PATIENCE_SECONDS:.0f} s; check the free memory, "
                "or use fewer workers."
            )


@contextlib.contextmanager
def connect(client: Any = None, workers: int | None = None) -> Iterator[Cluster]:
    """A cluster for one run or several: what it yields can be given to `run` as `client`."""
    if isinstance(client, Cluster):
        yield client
        return
    if client is not None and workers is not None:
        raise DmcError("Both a cluster and a number of local workers are given; give one.")
    if isinstance(client, str | os.PathLike) and Path(client).suffix == ".toml":
        client = Queued(Path(client))
    with contextlib.ExitStack() as stack:
        if client is None:
            yield Local(workers, stack)
        elif isinstance(client, Queued):
            from dmc.engine.clusters.queues.cluster import JobCluster

            yield JobCluster(client, stack)
        else:
            from dmc.engine.clusters.remote import ExistingCluster

            yield ExistingCluster(
                client if isinstance(client, Existing) else Existing(client), stack
            )
