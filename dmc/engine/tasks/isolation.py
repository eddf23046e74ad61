"""Runs replicates in a child process, to find the one that kills its worker.

Dask blames every task on a dead worker, and cannot tell a crash from a cancelled job. A child
that dies twice at one replicate, while its worker lives on, leaves no doubt.
"""

import contextlib
import faulthandler
import functools
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import Any

from dmc.engine.study.definition import Cell
from dmc.engine.tasks.processes import end_process, start_module, take_stream
from dmc.engine.tasks.replicates import Outcome, unpack
from dmc.errors import DmcError


class Isolated:
    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        self._child: subprocess.Popen[bytes] | None = None
        self._scratch = tempfile.NamedTemporaryFile("r", prefix="dmc-crash-")  # noqa: SIM115
        self.crashed = False

    def in_cell(self, cell: Cell) -> Callable[[int], Outcome]:
        return functools.partial(self._run, cell)

    def close(self) -> None:
        self._end_child()
        self._scratch.close()

    def _run(self, cell: Cell, replicate: int) -> Outcome:
        for _ in range(2):
            if self._child is None:
                self._start_child()
            try:
                outcome: Outcome = self._ask((cell, replicate))
            except (EOFError, OSError, pickle.UnpicklingError):
                status = self._end_child()
            else:
                return outcome
        self.crashed = True
        self._scratch.seek(0)
        stack = [
            line for line in self._scratch if line.startswith("  File") and "/engine/" not in line
        ]
        how = f"exit status {status}"
        if status < 0:
            how = f"signal {-status}: {signal.strsignal(-status)}"
        heading = ["Traceback (most recent call last):\n"] if stack else []
        return "".join([*heading, *reversed(stack), f"The replicate killed its worker ({how})."])

    def _start_child(self) -> None:
        self._child = start_module(__name__, self._scratch.name, stdout=subprocess.PIPE)
        try:
            self._ask(self._packed)
        except (EOFError, OSError):
            raise DmcError(
                f"A process died while it loaded the study (status {self._end_child()}); check "
                "the workers' memory, and the libraries that the study imports."
            ) from None

    def _ask(self, request: Any) -> Any:
        child: Any = self._child
        pickle.dump(request, child.stdin)
        child.stdin.flush()
        answer = pickle.load(child.stdout)
        if isinstance(answer, DmcError):
            raise answer
        return answer

    def _end_child(self) -> int:
        child, self._child = self._child, None
        if child is None:
            return 0
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.communicate(timeout=2)
        return end_process(child)


def _serve(crash_file: str) -> None:
    requests, answers = take_stream(0), take_stream(1)
    faulthandler.enable(os.open(crash_file, os.O_WRONLY | os.O_TRUNC), all_threads=False)

    def answer(value: Any) -> None:
        pickle.dump(value, answers)
        answers.flush()

    try:
        simulation = unpack(pickle.load(requests))
        answer(None)
        while True:
            cell, replicate = pickle.load(requests)
            answer(simulation.in_cell(cell)(replicate))
    except DmcError as error:
        answer(error)
    except (EOFError, BrokenPipeError):
        return


if __name__ == "__main__":
    _serve(sys.argv[1])
