"""Child processes that run one of the engine's modules, and never outlive their parent.

Unlike multiprocessing's, they do not import the user's script, which so needs no `__main__` guard.
Ctrl-C reaches only the parent.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

if sys.platform == "win32":
    from dmc.engine.tasks.group_windows import ProcessGroup
else:
    from dmc.engine.tasks.group_posix import ProcessGroup

# A worker has one core. More threads would only compete, and can change a sum's last bits.
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

_groups: "dict[subprocess.Popen[bytes], ProcessGroup]" = {}


def start_module(
    module: str, *arguments: str, environment: Mapping[str, str] | None = None, **options: Any
) -> "subprocess.Popen[bytes]":
    """Start `python -m module` with a pipe as its input. End it with `end_process`.

    It dies with this process, whatever it is doing, and so do the processes that it starts.
    `environment` is added to this process's own, and `options` go to `subprocess.Popen`.
    """
    variables = {
        **dict.fromkeys(_THREAD_LIMITS, "1"),
        **os.environ,
        "PYTHONPATH": os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path),
        **(environment or {}),
    }
    command = [sys.executable, "-P", "-u", "-m", module, *arguments]
    group = ProcessGroup()
    try:
        process = group.start(command, **{"stdin": subprocess.PIPE, **options}, env=variables)
    except BaseException:
        group.kill()
        raise
    _groups[process] = group
    return process


def end_process(process: "subprocess.Popen[bytes]") -> int:
    """Kill the process and all that it started, close its pipes, and return its exit status."""
    if group := _groups.pop(process, None):
        group.kill()
    process.kill()
    status = process.wait()
    for pipe in (process.stdin, process.stdout, process.stderr):
        if pipe:
            with contextlib.suppress(OSError):
                pipe.close()
    return status


def take_stream(number: int) -> BinaryIO:
    """Keep standard input (0) or output (1) for the parent, out of the reach of user code.

    What the user's code prints then goes to standard error, and it reads an empty input.
    """
    own = os.dup(number)
    os.dup2(2 if number else os.open(os.devnull, os.O_RDONLY), number)
    return os.fdopen(own, "wb") if number else os.fdopen(own, "rb")
