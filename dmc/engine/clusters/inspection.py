"""Checks that a scheduler and its workers are like the driver, and that they see its store."""

import asyncio
import pickle
import socket
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from distributed.versions import get_package_info

from dmc.engine.store.files.lease import Ticket
from dmc.engine.tasks.task import Receipt, perform
from dmc.errors import DmcError

if TYPE_CHECKING:
    from distributed import Client

# What it takes to understand a task; and with that, what decides a replicate's numbers.
_SCHEDULER = ("dmc-graphs", "dask", "distributed")
_WORKER = (*_SCHEDULER, "cloudpickle", "numpy", "scipy", "numba", "igraph")

Versions = Mapping[str, str | None]


def worker_versions() -> Versions:
    return _comparable(get_package_info(_WORKER), _WORKER)


async def inspect_scheduler(client: "Client") -> None:
    # Asked by name, since a function cannot be sent to another version of Python.
    found = await client.scheduler.versions(packages=_SCHEDULER)
    who = f"The scheduler at {client.scheduler.address}"
    _compare(who, _comparable(found["packages"], _SCHEDULER), worker_versions())


async def inspect_worker(client: "Client", address: str, ticket: Ticket) -> bool:
    """Raise if the worker is unfit. False if it could not be asked."""
    who, asked = f"The worker at {address}", {"workers": [address], "on_error": "ignore"}
    try:
        request = {"op": "versions", "packages": _WORKER}
        if not (found := await client.scheduler.broadcast(msg=request, **asked)):
            return False
        _compare(who, _comparable(found[address]["packages"], _WORKER), worker_versions())
        faults: dict[str, str] = await client.run(_store_fault, ticket, **asked)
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


def _comparable(found: Mapping[str, Any], names: Iterable[str]) -> Versions:
    """Compiled functions travel between any two releases of one minor version of Python."""
    python = ".".join(found["python"].split(".")[:2])
    return {"Python": python, **{name: found.get(name) for name in names}}


def _compare(who: str, theirs: Versions, ours: Versions) -> None:
    def listed(versions: Versions) -> str:
        return ", ".join(f"{n} {versions[n]}" if versions[n] else f"no {n}" for n in different)

    if different := [name for name in theirs if theirs[name] != ours[name]]:
        raise DmcError(
            f"{who} has {listed(theirs)}, where this machine has {listed(ours)}; install the "
            "same versions everywhere, and run again."
        )
