"""Child processes that run one of the engine's modules.

Unlike multiprocessing's, they never import the user's script, which so needs no `__main__` guard.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any, BinaryIO

# A worker has one core. More threads would only compete, and can change a sum's last bits.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def start_module(module: str, *arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    environment = {
        **dict.fromkeys(_THREAD_LIMITS, "1"),
        **os.environ,
        "PYTHONPATH": os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path),
    }
    command = [sys.executable, "-P", "-u", "-m", module, *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, **options)


def take_stream(number: int) -> BinaryIO:
    """Keep standard input (0) or output (1) for the parent, out of the reach of user code."""
    own = os.dup(number)
    os.dup2(2 if number else os.open(os.devnull, os.O_RDONLY), number)
    return os.fdopen(own, "wb") if number else os.fdopen(own, "rb")
