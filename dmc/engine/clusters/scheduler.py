"""Questions to a Dask scheduler that `Client` has no method for.

This is the one module that uses the scheduler's own handlers and attributes, which Dask may change
without notice. The tests run each function against a real scheduler.
"""

import asyncio
import ipaddress
import socket
from collections.abc import Coroutine, Sequence
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

if TYPE_CHECKING:
    from distributed import Client, Scheduler

T = TypeVar("T")

ANSWER_SECONDS = 5.0
_GATHER_SECONDS = 10.0


class PausedWorker(NamedTuple):
    """A worker that Dask has paused for its use of memory, and that is computing nothing."""

    address: str
    bytes_used: int
    bytes_allowed: int
    tasks: list[str]


def address_of(client: "Client") -> str:
    return str(_handlers(client).address)


def running_threads(client: "Client") -> dict[str, int]:
    """The threads of each worker that takes tasks. Raises OSError if there is no answer."""
    return dict(client.sync(_handlers(client).ncores_running, callback_timeout=ANSWER_SECONDS))


def paused_workers(client: "Client") -> list[PausedWorker]:
    try:
        # Asked first, as the scheduler logs every function that it is sent.
        everyone = client.sync(_handlers(client).ncores, callback_timeout=ANSWER_SECONDS)
        if everyone == running_threads(client):
            return []
    except OSError:
        return []
    return [PausedWorker(*row) for row in _run_there(client, _paused_workers) or []]


def available_results(client: "Client", keys: list[str]) -> dict[str, bytes]:
    """The results that can be had now. `Client.gather` would wait for one that was lost."""
    try:
        answer = client.sync(_handlers(client).gather, keys=keys, callback_timeout=_GATHER_SECONDS)
    except OSError:
        return {}
    return dict(answer.get("data", {}))


def dashboard_url(client: "Client") -> str | None:
    """None if the scheduler has no dashboard, or keeps it on another machine's loopback."""
    if not (found := _run_there(client, _dashboard)):
        return None
    machine, host, port = found
    if not ipaddress.ip_address(host).is_loopback:
        return str(client.dashboard_link)
    if machine != socket.gethostname():
        return None
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/status"


async def dask_versions(client: "Client", worker: str | None = None) -> dict[str, str] | None:
    """Python's and Dask's versions on the scheduler or a worker; None if it does not answer.

    No function is sent, as that cannot be done between versions of Python.
    """
    if worker is None:
        return dict((await _handlers(client).versions())["packages"])
    request = {"op": "versions"}
    found = await _handlers(client).broadcast(msg=request, workers=[worker], on_error="ignore")
    return dict(found[worker]["packages"]) if found else None


def in_background(client: "Client", work: Coroutine[Any, Any, T]) -> Future[T]:
    loop: Any = client.loop
    return asyncio.run_coroutine_threadsafe(work, loop.asyncio_loop)


def _handlers(client: "Client") -> Any:
    if client.scheduler is None:
        raise ConnectionError("The client has lost its scheduler.")
    return client.scheduler


def _run_there(client: "Client", function: Any) -> Any:
    try:
        return client.sync(client.run_on_scheduler, function, callback_timeout=ANSWER_SECONDS)
    except OSError:
        return None


def _paused_workers(dask_scheduler: "Scheduler") -> list[Sequence[Any]]:
    return [
        (address, worker.memory.process, worker.memory_limit, [t.key for t in worker.processing])
        for address, worker in dask_scheduler.workers.items()
        if worker.status.name == "paused" and not worker.executing
    ]


def _dashboard(dask_scheduler: "Scheduler") -> tuple[str, str, int] | None:
    # Its web server runs even where the dashboard is off, or bokeh is missing.
    kinds = [k for app in dask_scheduler.http_application.applications for k in type(app).__mro__]
    if not any(kind.__module__.startswith("bokeh.") for kind in kinds):
        return None
    server: Any = dask_scheduler.http_server
    return socket.gethostname(), server.address, server.port
