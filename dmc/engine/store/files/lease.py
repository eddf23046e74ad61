"""One driver at a time, on any file system or object store.

A driver holds the highest-numbered file in the store's `drivers` folder, and rewrites it every few
seconds. Workers read that file before they write, which shows that they see the same store, and
that their run has not been replaced.
"""

import contextlib
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import psutil

from dmc.engine.store.files.location import PRIVATE, SCRATCH, Location
from dmc.errors import DmcError
from dmc.text.notices import notice

_DRIVERS = f"{PRIVATE}/drivers"
_BEAT_SECONDS = 3.0
_SILENT_SECONDS = 15.0


@dataclass(frozen=True)
class Ticket:
    """What a worker needs to check on its driver."""

    location: Location
    key: str
    token: str

    def state(self) -> Literal["running", "stopping", "gone"]:
        holder = _holder(self.location, self.key)
        if holder.get("token") != self.token:
            return "gone"
        return "stopping" if holder["stopping"] else "running"


class Lease:
    def __init__(self, location: Location) -> None:
        self._record = {
            "token": uuid.uuid4().hex,
            "host": socket.gethostname(),
            "machine": _machine(),
            "pid": os.getpid(),
            "started": psutil.Process().create_time(),
            "beat": 0,
            "stopping": False,
        }
        key = _claim(location, json.dumps(self._record).encode())
        self.ticket = Ticket(location, key, str(self._record["token"]))
        self._writing = threading.Lock()

    def stop_workers(self) -> None:
        """Ask running tasks to store what they have and return."""
        self._record["stopping"] = True
        self.beat()

    def beat(self) -> None:
        # A full disk or a lost connection is reported by the writes that matter.
        with self._writing, contextlib.suppress(DmcError):
            if self.ticket.state() != "gone":
                self._record["beat"] = time.time()
                self.ticket.location.write(self.ticket.key, json.dumps(self._record).encode())

    def check(self) -> None:
        if self.ticket.state() == "gone":
            raise DmcError(
                f"The store {self.ticket.location} was removed, or taken over by another run "
                "while this one was silent. Run again once the other has ended."
            )


@contextlib.contextmanager
def hold(location: Location) -> Iterator[Lease]:
    lease, released = Lease(location), threading.Event()

    def keep_beating() -> None:
        while not released.wait(_BEAT_SECONDS):
            lease.beat()

    heart = threading.Thread(target=keep_beating, daemon=True)
    try:
        for name in location.names(SCRATCH):
            location.delete(f"{SCRATCH}/{name}")
        heart.start()
        yield lease
    finally:
        released.set()
        if heart.is_alive():
            heart.join()
        with contextlib.suppress(DmcError):
            if lease.ticket.state() != "gone":
                location.delete(lease.ticket.key)


def _claim(location: Location, record: bytes) -> str:
    while True:
        numbers = _numbers(location)
        last = max(numbers, default=0)
        if last:
            _refuse_if_alive(location, f"{_DRIVERS}/{last}")
        key = f"{_DRIVERS}/{last + 1}"
        if location.create(key, record):
            if set(_numbers(location)) <= {*numbers, last + 1}:
                for number in numbers:
                    location.delete(f"{_DRIVERS}/{number}")
                return key
            # Another driver came while this one waited.
            location.delete(key)


def _numbers(location: Location) -> list[int]:
    return [int(name) for name in location.names(_DRIVERS) if name.isdecimal()]


def _refuse_if_alive(location: Location, key: str) -> None:
    holder = _holder(location, key)
    alive = _is_alive_here(holder)
    if alive is None:
        notice(
            f"Waiting up to {_SILENT_SECONDS:.0f} s to see if another run still uses {location}."
        )
        first, deadline = location.read(key), time.monotonic() + _SILENT_SECONDS
        while (latest := location.read(key)) == first and time.monotonic() < deadline:
            time.sleep(0.25)
        alive = latest not in (first, None)
        holder = _holder(location, key)
    if alive:
        raise DmcError(
            f"Another run is already using the store {location} (process {holder.get('pid')} on "
            f"{holder.get('host')}); wait for it, stop it, or choose another store."
        )


def _is_alive_here(holder: dict[str, Any]) -> bool | None:
    """Whether the holder runs on this machine; None if only its heartbeat can tell."""
    if holder.get("machine") != _machine():
        return None
    try:
        process = psutil.Process(holder["pid"])
        if process.status() == psutil.STATUS_ZOMBIE:
            return False
        return True if abs(process.create_time() - holder["started"]) < 1 else None
    except psutil.NoSuchProcess:
        return False
    except psutil.Error:
        return None


def _machine() -> str:
    """Containers may share a host's name but not its process numbers."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return socket.gethostname()


def _holder(location: Location, key: str) -> dict[str, Any]:
    data = location.read(key)
    try:
        return dict(json.loads(data or b""))
    except (ValueError, TypeError):
        return {}
