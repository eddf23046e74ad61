"""Lines for a person, on standard error."""

import sys
import time

from dmc.text.tables import printable

PATIENCE_SECONDS = 2.0
# A job that is shorter says nothing, however long the silence before it was.
_SHORT_JOB_SHARE = 0.25

# When the command began or last spoke. A program's own time between its calls is not dmc's silence.
_silent_since: float | None = None


def begin_command() -> None:
    """Count a person's wait from now on, across all the jobs of this command."""
    global _silent_since
    _silent_since = time.monotonic()


def progress_due() -> float:
    """When a job that starts now should first say how far it has come."""
    now = time.monotonic()
    waited = 0.0 if _silent_since is None else now - _silent_since
    return now + max(PATIENCE_SECONDS - waited, _SHORT_JOB_SHARE * PATIENCE_SECONDS)


def notice(text: str) -> None:
    # A notebook shows standard error in red, as if something were wrong.
    print(printable_lines(text), file=sys.stdout if in_notebook() else sys.stderr, flush=True)
    if _silent_since is not None:
        begin_command()


def in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


class Waiting:
    """Says how far a job has come, once it has taken long enough for a person to wonder."""

    def __init__(self, job: str, total: int, unit: str, due: float | None = None) -> None:
        """`due` is from `progress_due`, for a job that began before its total was known."""
        self._job, self._total, self._unit = job, total, unit
        self._pause = PATIENCE_SECONDS
        self._next_line = due or progress_due()

    def update(self, finished: int) -> None:
        if time.monotonic() > self._next_line and finished < self._total:
            self._pause = min(2 * self._pause, 5 * PATIENCE_SECONDS)
            self._next_line = time.monotonic() + self._pause
            notice(f"{self._job}: {finished:,} of {self._total:,} {self._unit}")


def printable_lines(text: str) -> str:
    """Names from a store or a user must not steer the terminal."""
    return "\n".join(map(printable, text.split("\n")))
