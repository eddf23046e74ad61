"""Decorators that compile functions with numba, and a disk cache that is safe to share.

numba's own cache can be corrupted by processes that compile at the same time, misses edits to a
helper in another file, and fails in a read-only install. So a kernel has one signature, and is
cached in a folder named after everything that its machine code depends on. The folder is filled
under a temporary name and then renamed. A file lock only saves processes from repeating the work.
"""

import contextlib
import functools
import pickle
import shutil
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.extending import register_jitable

from dmc.kernels.cache import build_digest, cache_root
from dmc.private_api import NUMBA_NO_REFCOUNT

P = ParamSpec("P")
R = TypeVar("R")

# Without flock, the lock is a marker file, and stays for good if its holder is killed.
LOCK_SECONDS = 30.0

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_loading = threading.RLock()
_common_kernels: list["_Kernel"] = []


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a function that kernels call. It is compiled into each of them."""
    return cast(Callable[P, R], numba.njit(**_OPTIONS)(function))


@functools.cache
def plain_helper(function: Callable[..., Any]) -> None:
    """Let kernels call a function that stays an ordinary one for Python."""
    register_jitable(error_model="numpy")(function)
    function._is_helper = True  # type: ignore[attr-defined]


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a helper for an inner loop, where a call would count references to its arrays."""
    return cast(Callable[P, R], numba.njit(inline="always", **_OPTIONS)(function))


def njit_no_refcount(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a helper that creates and returns no array, and that Python never calls.

    It counts no references, and compiles faster than an inlined helper.
    """
    options = {**NUMBA_NO_REFCOUNT, "no_cpython_wrapper": True, "forceinline": True, **_OPTIONS}
    return cast(Callable[P, R], numba.njit(**options)(function))


def kernel(signature: Any, *, common: bool = False) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Mark a function that Python calls. It is compiled, or loaded, at its first call.

    A `common` kernel is one that most studies need. A process compiles those instead of waiting
    idle for another process, so the workers of a first run share the compiling.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        source = _Kernel(function, signature)
        if common:
            _common_kernels.append(source)
        compiled: Callable[P, R] | None = None

        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            nonlocal compiled
            if compiled is None:
                with _loading:
                    compiled = compiled or source.load()
            return compiled(*args, **kwargs)

        return call

    return decorate


class _Kernel:
    """A kernel's Python function, and its folder in the cache."""

    def __init__(self, function: Callable[..., Any], signature: Any) -> None:
        self._function, self._signature = function, signature
        # Taken now, because an upgrade may replace the files before the first call.
        digest = build_digest(function.__module__)
        self._name = f"{function.__module__}.{function.__name__}-{digest}"

    def load(self) -> Callable[..., Any]:
        """The compiled function: from the cache if it is there, and otherwise compiled now."""
        if compiled := self._cached() or self._compile_if_free():
            return compiled
        # The longest go first, so that no process is left with one of them at the end.
        for other in sorted(_common_kernels, key=lambda each: -each._length):
            if not self._folder.exists() and not other._folder.exists():
                other._compile_if_free()
        # This goes on without the lock when the time is up.
        with self._lock(LOCK_SECONDS):
            return self._cached() or self._compile()

    @property
    def _folder(self) -> Path:
        return cache_root() / self._name

    @property
    def _length(self) -> int:
        """The bytes of its file: a rough measure of its compile time, helpers included."""
        return Path(self._function.__code__.co_filename).stat().st_size

    @contextlib.contextmanager
    def _lock(self, seconds: float) -> Iterator[bool]:
        """Try for the lock. The value is False if another process still has it after `seconds`."""
        from filelock import FileLock, Timeout

        with contextlib.ExitStack() as held:
            is_free = True
            try:
                held.enter_context(FileLock(f"{self._folder}.lock", timeout=seconds))
            except Timeout:
                is_free = False
            except (OSError, NotImplementedError):
                pass  # The disk is full or has no locks, so there is nobody to wait for.
            yield is_free

    def _compile_if_free(self) -> Callable[..., Any] | None:
        with self._lock(0) as is_free:
            return (self._cached() or self._compile()) if is_free else None

    def _cached(self) -> Callable[..., Any] | None:
        try:
            return self._build_in(self._folder) if self._folder.exists() else None
        except (EOFError, pickle.UnpicklingError):  # A power cut can leave a file empty or short.
            shutil.rmtree(self._folder, ignore_errors=True)
        except OSError:
            pass
        return None

    def _compile(self) -> Callable[..., Any]:
        _announce()
        draft = cache_root() / f"draft-{uuid.uuid4().hex}"
        try:
            draft.mkdir()
            compiled = self._build_in(draft)
            with contextlib.suppress(OSError):  # Another process may have finished first.
                draft.rename(self._folder)
            return compiled
        except OSError:  # A full disk costs only time.
            return cast(Callable[..., Any], numba.njit(self._signature, **_OPTIONS)(self._function))
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def _build_in(self, folder: Path) -> Callable[..., Any]:
        """Have numba load the function from `folder`, or compile it and save it there."""
        usual = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)
        try:
            dispatcher = numba.njit(cache=True, **_OPTIONS)(self._function)
        finally:
            numba.config.CACHE_DIR = usual
        dispatcher.compile(self._signature)
        dispatcher.disable_compile()
        return cast(Callable[..., Any], dispatcher)


@functools.cache
def _announce() -> None:
    print("Compiling kernels; this happens once for each install.", file=sys.stderr, flush=True)
