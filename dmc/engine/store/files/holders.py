"""The record in a lease's file, and how to tell whether the process that wrote it still lives."""

import json
import os
import socket
import time
import uuid
from pathlib import Path
from typing import Any, Literal

import psutil

# A holder on another machine counts as dead once its record has not changed for this long.
SILENT_SECONDS = 15.0

Verdict = Literal["alive", "dead", "unknown"]


def new_record() -> dict[str, Any]:
    return {
        "token": uuid.uuid4().hex,
        "host": socket.gethostname(),
        "machine": _machine(),
        "pid": os.getpid(),
        "started": psutil.Process().create_time(),
        "beat": 0,
        "stopping": False,
    }


def parse_record(data: bytes | None) -> dict[str, Any]:
    """Empty if the file is missing, damaged, or has only just been created."""
    try:
        return dict(json.loads(data or b""))
    except (ValueError, TypeError):
        return {}


class Watch:
    """Follows holders' records over time. Only a changing record shows life on another machine."""

    def __init__(self) -> None:
        self._last_changed: dict[str, tuple[bytes, float]] = {}

    def judge(self, records: dict[str, bytes]) -> dict[str, Verdict]:
        self._last_changed = {
            name: seen for name, seen in self._last_changed.items() if name in records
        }
        return {name: self._judge(name, record) for name, record in records.items()}

    def _judge(self, name: str, record: bytes) -> Verdict:
        if (verdict := _look_on_this_machine(parse_record(record))) != "unknown":
            return verdict
        now = time.monotonic()
        previous, since = self._last_changed.setdefault(name, (record, now))
        if record != previous:
            self._last_changed[name] = record, now
            return "alive"
        return "dead" if now - since > SILENT_SECONDS else "unknown"


def _look_on_this_machine(holder: dict[str, Any]) -> Verdict:
    if holder.get("machine") != _machine():
        return "unknown"
    try:
        process = psutil.Process(holder["pid"])
        if process.status() == psutil.STATUS_ZOMBIE:
            return "dead"
        return "alive" if abs(process.create_time() - holder["started"]) < 1 else "unknown"
    except psutil.NoSuchProcess:
        return "dead"
    except (psutil.Error, LookupError, TypeError, ValueError):
        return "unknown"


def _machine() -> str:
    """Containers may share a host's name but not its process numbers."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text("ascii").strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return socket.gethostname()
