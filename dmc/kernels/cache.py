"""Where compiled kernels are kept, and the name that tells one build of a kernel from another."""

import atexit
import contextlib
import functools
import hashlib
import os
import shutil
import stat
import sys
import tempfile
from pathlib import Path
from types import FunctionType, ModuleType

import numba
from llvmlite import binding


@functools.cache
def cache_root() -> Path:
    """The user's cache folder, or else a temporary one that only this user can write to."""
    with contextlib.suppress(OSError, RuntimeError):
        chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
        return _writable(Path(chosen or Path.home() / ".cache").absolute() / "dmc")
    with contextlib.suppress(OSError, AttributeError):  # Windows has no getuid.
        root = Path(tempfile.gettempdir()) / f"dmc-kernels-{os.getuid()}"
        root.mkdir(mode=0o700, exist_ok=True)
        found = root.lstat()
        # Whoever can write here chooses the machine code that runs.
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o77:
            return _writable(root)
    root = Path(tempfile.mkdtemp(prefix="dmc-kernels-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


def build_digest(module_name: str) -> str:
    """A digest of all that the machine code of a module's kernels depends on."""
    cpu = binding.get_host_cpu_name() + binding.get_host_cpu_features().flatten()
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_CPU"))
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {cpu} {settings}".encode())
    compiler_options = str(Path(__file__).with_name("jit.py"))
    for source in sorted(_sources(module_name, {compiler_options})):
        # The time counts too, because numba discards its cache when a file's time changes.
        digest.update(f"{source} {Path(source).stat().st_mtime_ns}".encode())
        digest.update(Path(source).read_bytes())
    return digest.hexdigest()[:20]


def _writable(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder


def _sources(module_name: str, found: set[str]) -> set[str]:
    """The files of a module and of every module whose compiled helpers it imports."""
    module = sys.modules[module_name]
    if module.__file__ and module.__file__ not in found:
        found.add(module.__file__)
        for value in list(vars(module).values()):
            if type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
                _sources(value.__wrapped__.__module__, found)
            elif isinstance(value, FunctionType) and hasattr(value, "_is_helper"):
                _sources(value.__module__, found)
            elif isinstance(value, ModuleType) and value.__name__.startswith("dmc."):
                _sources(value.__name__, found)
    return found
