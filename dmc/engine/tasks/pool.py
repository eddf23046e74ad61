"""The child processes in which users' code runs. They are kept between tasks and between runs."""

import atexit
import contextlib
import mmap
import os
import pickle
import queue
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from dmc.engine.tasks.child import ERROR, NO_STEP, SHARED_BYTES, STEP
from dmc.engine.tasks.processes import end_process, start_module

_IDLE_SECONDS = 600.0
_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class ChildDied(Exception):
    """The process ended before it answered."""


class Child:
    """One process, which may use `threads` threads. `job` names the study that it has loaded."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.job: str | None = None
        self.idle_since = 0.0
        self.is_alive = True
        self._ending = threading.Lock()
        self._exit_status = 0
        descriptor, name = tempfile.mkstemp(prefix="dmc-worker-")
        self._path = Path(name)
        os.write(descriptor, bytes(SHARED_BYTES))
        self._file = os.fdopen(descriptor, "rb")
        self.shared = memoryview(mmap.mmap(descriptor, SHARED_BYTES)).cast("q")
        self.shared[STEP] = NO_STEP
        self._stack = ""
        self._process = start_module(
            "dmc.engine.tasks.child",
            name,
            environment=fixed_environment(threads),
            stdout=subprocess.PIPE,
        )
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._read_answers, daemon=True).start()

    def send(self, function: Callable[..., Any], *arguments: Any) -> None:
        # If it has died, `receive` says so.
        with contextlib.suppress(OSError, ValueError):
            pipe: Any = self._process.stdin
            pipe.write(pickle.dumps((function, arguments)))
            pipe.flush()

    def receive(self, timeout: float | None = None) -> tuple[str, Any] | None:
        """The next answer's kind and value, or None if none comes in time."""
        try:
            answer = self._answers.get(timeout=timeout)
        except queue.Empty:
            return None
        if answer is None:
            self._answers.put(None)
            raise ChildDied
        if answer[0] == ERROR:
            raise answer[1]
        return answer[0], answer[1]

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        self.send(function, *arguments)
        answer: Any = self.receive()
        return answer[1]

    def end(self) -> None:
        with self._ending:
            if self._file.closed:
                return
            if not self.is_alive:
                # Its output has closed, and a kill now would hide the true exit status.
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._process.wait(2)
            self.is_alive = False
            self._exit_status = end_process(self._process)
            self._file.seek(SHARED_BYTES)
            self._stack = self._file.read().decode(errors="replace")
            self._file.close()
            self._remove_file()
            _everyone.discard(self)

    def cause_of_death(self) -> tuple[str, list[str]]:
        """Its exit status or signal, and Python's stack if it could still write that."""
        self.end()
        status = self._exit_status
        how = f"exit status {status}"
        if status < 0:
            how = f"signal {-status}: {signal.strsignal(-status)}"
        return how, [line for line in self._stack.splitlines() if line.startswith("  File")][::-1]

    def _read_answers(self) -> None:
        with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            pipe: Any = self._process.stdout
            self._answers.put(pickle.load(pipe))
            self._remove_file()
            while True:
                self._answers.put(pickle.load(pipe))
        self.is_alive = False
        self._answers.put(None)

    def _remove_file(self) -> None:
        # Windows refuses while the child has it open.
        with contextlib.suppress(OSError):
            self._path.unlink()


_lock = threading.Lock()
_idle: list[Child] = []
_everyone: set[Child] = set()


def fixed_environment(threads: int) -> dict[str, str]:
    """Thread counts change the last bits of a sum, and the hash seed the order of a set of text."""
    return {**dict.fromkeys(_THREAD_COUNTS, str(threads)), "PYTHONHASHSEED": "0"}


def new_child(threads: int) -> Child:
    child = Child(threads)
    _everyone.add(child)
    return child


def prestart(count: int, threads: int) -> None:
    """Have `count` children, so that they import while the driver does."""
    for _ in range(count - sum(c.is_alive and c.threads == threads for c in list(_everyone))):
        release(new_child(threads))


def acquire(threads: int, job: str | None = None) -> Child:
    """An idle child, by preference one that has the job loaded, or else a new one."""
    with _lock:
        fit = [child for child in _idle if child.is_alive and child.threads == threads]
        if fit:
            child = max(fit, key=lambda child: (child.job == job, child.idle_since))
            _idle.remove(child)
            return child
    return new_child(threads)


def release(child: Child) -> None:
    if not child.is_alive:
        child.end()
        return
    with _lock:
        child.idle_since = time.monotonic()
        _idle.append(child)
        if not any(thread.name == __name__ for thread in threading.enumerate()):
            threading.Thread(target=_end_long_idle, name=__name__, daemon=True).start()


@contextlib.contextmanager
def borrowed(threads: int = 1) -> Iterator[Child]:
    child = acquire(threads)
    try:
        yield child
    except BaseException:
        child.end()
        raise
    release(child)


def _end_long_idle() -> None:
    while True:
        time.sleep(_IDLE_SECONDS / 10)
        with _lock:
            ending = [c for c in _idle if time.monotonic() - c.idle_since > _IDLE_SECONDS]
            _idle[:] = [child for child in _idle if child not in ending]
        for child in ending:
            child.end()


@atexit.register
def _end_all() -> None:
    for child in list(_everyone):
        child.end()


def _forget_all() -> None:
    """A forked process must not talk to its parent's children."""
    _idle.clear()
    _everyone.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_all)
