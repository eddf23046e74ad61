"""Compiled kernels with a disk cache that is safe to share.

numba's own cache can be corrupted by processes that compile at the same time, misses edits to a
helper in another file, and fails in a read-only install. So a kernel has one signature, compiles
under a file lock, and is cached in a folder named after everything its machine code depends on.
"""

import atexit
import contextlib
import functools
import hashlib
import os
import pickle
import shutil
import stat
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, ParamSpec, TypeVar, cast

import numba
from llvmlite import binding
from numba.core.compiler_lock import global_compiler_lock

from dmc.private_api import NUMBA_NO_REFCOUNT

P = ParamSpec("P")
R = TypeVar("R")

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_loading = threading.RLock()


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a function that kernels call. It is compiled into each of them."""
    return cast(Callable[P, R], numba.njit(**_OPTIONS)(function))


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a helper for an inner loop, where a call would count references to its arrays."""
    return cast(Callable[P, R], numba.njit(inline="always", **_OPTIONS)(function))


def njit_no_refcount(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a helper that creates and returns no array, and that Python never calls.

    It counts no references, and compiles faster than an inlined helper.
    """
    options = {**NUMBA_NO_REFCOUNT, "no_cpython_wrapper": True, "forceinline": True, **_OPTIONS}
    return cast(Callable[P, R], numba.njit(**options)(function))


def kernel(signature: Any) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Mark a function that Python calls. It is compiled, or loaded, at its first call."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        compiled: Callable[P, R] | None = None
        # Taken now, because an upgrade may replace the files before the first call.
        digest = _build_digest(function.__module__)

        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            nonlocal compiled
            if compiled is None:
                with _loading:
                    compiled = compiled or _load(function, signature, digest)
            return compiled(*args, **kwargs)

        return call

    return decorate


def _load(function: Callable[P, R], signature: Any, digest: str) -> Callable[P, R]:
    folder = _cache_root() / f"{function.__module__}.{function.__name__}-{digest}"
    ready = folder / "ready"
    # A power cut can leave a cached file empty or short; then it is compiled again.
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
        if ready.exists():
            return _cached(function, signature, folder)
    from filelock import FileLock

    try:
        with FileLock(f"{folder}.lock"):
            with contextlib.suppress(EOFError, pickle.UnpicklingError):
                if ready.exists():
                    return _cached(function, signature, folder)
            _announce()
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(exist_ok=True)
            compiled = _compile(function, signature, folder)
            ready.touch()
            return compiled
    except (OSError, NotImplementedError):  # A full disk, or one with no locks, costs only time.
        return cast(Callable[P, R], numba.njit(signature, **_OPTIONS)(function))


def _compile(function: Callable[P, R], signature: Any, folder: Path) -> Callable[P, R]:
    dispatcher = _dispatcher(function, folder)
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return cast(Callable[P, R], dispatcher)


def _cached(function: Callable[P, R], signature: Any, folder: Path) -> Callable[P, R]:
    """Load a kernel without the half second in which numba would first set up its compiler."""
    # These names are numba's own; should they change, the usual way still works.
    with contextlib.suppress(AttributeError, ImportError, TypeError), global_compiler_lock:
        from numba.core.runtime import rtsys

        dispatcher = _dispatcher(function, folder)
        rtsys.initialize(dispatcher.targetctx)
        if loaded := dispatcher._cache._load_overload(signature, dispatcher.targetctx):
            dispatcher.add_overload(loaded)
            dispatcher.disable_compile()
            return cast(Callable[P, R], dispatcher)
    return _compile(function, signature, folder)


def _dispatcher(function: Callable[P, R], folder: Path) -> Any:
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = usual


@functools.cache
def _announce() -> None:
    print("Compiling kernels; this happens once for each install.", file=sys.stderr, flush=True)


@functools.cache
def _cache_root() -> Path:
    """The user's cache folder, or else a temporary one that only this user can write to."""
    with contextlib.suppress(OSError, RuntimeError):
        chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
        return _writable(Path(chosen or Path.home() / ".cache").absolute() / "dmc")
    with contextlib.suppress(OSError, AttributeError):
        root = Path(tempfile.gettempdir()) / f"dmc-kernels-{os.getuid()}"
        root.mkdir(mode=0o700, exist_ok=True)
        found = root.lstat()
        # Whoever can write here chooses the machine code that runs.
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o77:
            return _writable(root)
    root = Path(tempfile.mkdtemp(prefix="dmc-kernels-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


def _writable(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder


def _build_digest(module_name: str) -> str:
    cpu = binding.get_host_cpu_name() + binding.get_host_cpu_features().flatten()
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_CPU"))
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {cpu} {settings}".encode())
    for source in sorted(_sources(module_name, {__file__})):
        digest.update(f"{source} {Path(source).stat().st_mtime_ns}".encode())
        digest.update(Path(source).read_bytes())
    return digest.hexdigest()[:20]


def _sources(module_name: str, found: set[str]) -> set[str]:
    """The files of a module and of every module whose compiled helpers it imports."""
    module = sys.modules[module_name]
    if module.__file__ and module.__file__ not in found:
        found.add(module.__file__)
        for value in list(vars(module).values()):
            if type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
                _sources(value.__wrapped__.__module__, found)
            elif isinstance(value, ModuleType) and value.__name__.startswith("dmc."):
                _sources(value.__name__, found)
    return found
