"""Lines for a person, on standard error."""

import sys
import time

from dmc.text.tables import printable

_PATIENCE_SECONDS = 2.0


def notice(text: str) -> None:
    # A notebook shows standard error in red, as if something were wrong.
    print(printable_lines(text), file=sys.stdout if in_notebook() else sys.stderr, flush=True)


def in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


class Waiting:
    """Says how far a job has come, once it has taken long enough for a person to wonder."""

    def __init__(self, job: str, total: int, unit: str) -> None:
        self._job, self._total, self._unit = job, total, unit
        self._pause = _PATIENCE_SECONDS
        self._next_line = time.monotonic() + self._pause

    def update(self, finished: int) -> None:
        if time.monotonic() > self._next_line and finished < self._total:
            self._pause = min(2 * self._pause, 5 * _PATIENCE_SECONDS)
            self._next_line = time.monotonic() + self._pause
            notice(f"{self._job}: {finished:,} of {self._total:,} {self._unit}")


def printable_lines(text: str) -> str:
    """Names from a store or a user must not steer the terminal."""
    return "\n".join(map(printable, text.split("\n")))
