"""Tries again after errors that pass, which shared disks and object stores give now and then."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

# Long enough for a file server to fail over.
PATIENCE_SECONDS = 60.0
_FIRST_PAUSE_SECONDS = 0.005
_LONGEST_PAUSE_SECONDS = 2.0


def retried(action: Callable[[], T], patience: Callable[[Exception], float]) -> T:
    """Repeat `action` for as many seconds as `patience` gives its error; 0 if it will not pass."""
    began, pause = time.monotonic(), _FIRST_PAUSE_SECONDS
    while True:
        try:
            return action()
        except Exception as error:
            if time.monotonic() - began >= patience(error):
                raise
        time.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
