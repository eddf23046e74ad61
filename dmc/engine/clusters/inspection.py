"""Checks that a scheduler and its workers are like the driver, and that they see its store."""

import asyncio
import functools
import pickle
import platform
import socket
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from dmc.engine.clusters import scheduler
from dmc.engine.store.files.lease import Ticket
from dmc.engine.tasks.task import Receipt, perform
from dmc.errors import DmcError

if TYPE_CHECKING:
    from distributed import Client

# What it takes to run a function that was sent; to understand a task; and to give the same numbers.
_TO_CALL = ("dask", "distributed")
_SCHEDULER = ("dmc-graphs", *_TO_CALL)
_WORKER = (*_SCHEDULER, "cloudpickle", "numpy", "scipy", "numba", "igraph")

Versions = Mapping[str, str | None]


@functools.cache
def worker_versions() -> Versions:
    """The versions in this process of all that must agree between the driver and a worker."""
    return {"Python": _minor(platform.python_version()), **_version_reader(_WORKER)()}


async def inspect_scheduler(client: "Client") -> None:
    """Raise if the scheduler is unfit."""
    who = f"The scheduler at {scheduler.address_of(client)}"
    _compare_dask(who, await scheduler.dask_versions(client) or {})
    _compare(who, await client.run_on_scheduler(_version_reader(_SCHEDULER)), worker_versions())


async def inspect_worker(client: "Client", address: str, ticket: Ticket) -> bool:
    """Raise if the worker is unfit. False if it could not be asked."""
    who = f"The worker at {address}"
    run = functools.partial(client.run, workers=[address], on_error="ignore")
    try:
        if not (found := await scheduler.dask_versions(client, address)):
            return False
        _compare_dask(who, found)
        if not (versions := await run(_version_reader(_WORKER))):
            return False
        _compare(who, versions[address], worker_versions())
        faults: dict[str, str] = await run(_store_fault, ticket)
    except OSError:
        return False
    if fault := faults.get(address):
        raise DmcError(f"{who} {fault}")
    return address in faults


def perform_if_alike(driver: Versions, simulation: bytes, task: bytes) -> bytes:
    """A worker that joins late may be given a task before the driver has heard of it."""
    try:
        _compare(f"The worker on {socket.gethostname()}", worker_versions(), driver)
    except DmcError as error:
        return pickle.dumps(Receipt(error=str(error)))
    return perform(simulation, task)


def _version_reader(names: Sequence[str]) -> Callable[[], Versions]:
    """A function that travels whole, so that it also runs where dmc is missing or older.

    Dask's own report will not do: its older releases import each name, and miss `dmc-graphs`.
    """

    def read() -> dict[str, str | None]:
        from importlib import metadata

        found = {name: next(iter(metadata.distributions(name=name)), None) for name in names}
        return {name: package.version if package else None for name, package in found.items()}

    return read


async def _store_fault(ticket: Ticket) -> str:
    try:
        if await asyncio.to_thread(ticket.state) != "gone":
            return ""
    except DmcError as error:
        return f"reports: {error}"
    return (
        f"does not see the store {ticket.location}; put it on a disk that all workers share, or "
        "on object storage (s3://...) with the same settings for all."
    )


def _minor(python: str) -> str:
    """Pickled functions travel between any two releases of one minor version of Python."""
    return ".".join(python.split(".")[:2])


def _compare_dask(who: str, found: Mapping[str, str]) -> None:
    theirs = {"Python": _minor(found["python"]), **{name: found.get(name) for name in _TO_CALL}}
    _compare(who, theirs, worker_versions())


def _compare(who: str, theirs: Versions, ours: Versions) -> None:
    def listed(versions: Versions) -> str:
        return ", ".join(f"{n} {versions[n]}" if versions[n] else f"no {n}" for n in different)

    if different := [name for name in theirs if theirs[name] != ours[name]]:
        raise DmcError(
            f"{who} has {listed(theirs)}, where this machine has {listed(ours)}; install the "
            "same versions everywhere, and run again."
        )
