"""A Dask cluster on this machine: a scheduler in this process, and one process for each worker."""

import contextlib
import logging
import subprocess
import threading
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from dmc.engine.clusters.cluster import PATIENCE_SECONDS
from dmc.engine.clusters.dask_cluster import DaskCluster
from dmc.engine.store.files.lease import Ticket
from dmc.engine.tasks.processes import end_process, start_module
from dmc.engine.tasks.task import perform
from dmc.errors import DmcError, whole_number

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"
SETTINGS: dict[str, Any] = {
    # Hand a dead worker's task straight back to the driver, which looks for the cause.
    "distributed.scheduler.allowed-failures": 0,
    # A replicate may hold the GIL for hours; a local worker's death shows without heartbeats.
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    # The scheduler's logs would otherwise grow with the run.
    "distributed.admin.low-level-log-length": 100,
}
_MOST_WORKERS_PER_CORE = 16


class Local(DaskCluster):
    """One worker process for each core of this machine."""

    def __init__(self, workers: int | None, stack: contextlib.ExitStack) -> None:
        super().__init__(perform)
        self._stack = stack
        self._workers: LocalWorkers | None = None
        self._client: Client | None = None
        self._last_worker_seen = time.monotonic()
        self.threads = worker_count(workers)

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


class LocalWorkers:
    """Starts at once, so that workers import while the driver does, and replaces those that die."""

    def __init__(self, count: int) -> None:
        self._processes = [self._start() for _ in range(count)]
        self._closed = threading.Event()
        self._keeper: threading.Thread | None = None

    def join(self, address: str) -> None:
        for process in self._processes:
            _tell(process, address)
        self._keeper = threading.Thread(target=self._replace_dead, args=[address], daemon=True)
        self._keeper.start()

    def close(self) -> None:
        self._closed.set()
        if self._keeper:
            self._keeper.join()
        while self._processes:
            end_process(self._processes.pop())

    def _replace_dead(self, address: str) -> None:
        while not self._closed.wait(0.1):
            for at, process in enumerate(self._processes):
                if process.poll() is not None:
                    end_process(process)
                    self._processes[at] = self._start()
                    _tell(self._processes[at], address)

    @staticmethod
    def _start() -> "subprocess.Popen[bytes]":
        return start_module("dmc.engine.clusters.worker", bufsize=0)


@contextlib.contextmanager
def local_client(workers: LocalWorkers) -> Iterator["Client"]:
    import dask.config
    from distributed import Client, LocalCluster

    with contextlib.ExitStack() as stack:
        stack.enter_context(dask.config.set(SETTINGS))
        log = logging.getLogger("distributed")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        # A scheduler runs whatever it is sent, and its web server binds every interface by default.
        cluster = LocalCluster(
            n_workers=0,
            host=LOOPBACK,
            protocol="tcp://",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0", "dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        stack.callback(cluster.close)
        workers.join(cluster.scheduler_address)
        client = stack.enter_context(contextlib.closing(Client(cluster, set_as_default=False)))
        stack.callback(workers.close)
        yield client


def worker_count(workers: int | None) -> int:
    from dask.system import CPU_COUNT

    if workers is None:
        return int(CPU_COUNT)
    if whole_number("workers", workers, 1) > (most := _MOST_WORKERS_PER_CORE * CPU_COUNT):
        raise DmcError(f"workers is {workers}; the limit on this machine is {most}.")
    return workers


def _tell(process: Any, address: str) -> None:
    with contextlib.suppress(OSError):
        process.stdin.write(f"{address}\n".encode())
