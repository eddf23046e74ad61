"""Progress on standard error, for a read of a store that takes over two seconds."""

import sys
import time
from typing import Any

from dask.callbacks import Callback

from dmc.text.notices import in_notebook, notice, progress_due

_LINE_SECONDS, _REDRAW_SECONDS = 10.0, 0.25


class ReadingProgress(Callback):
    """A context in which a computation reports the share of its tasks that are done.

    A terminal or notebook gets one line that is redrawn, and a log gets a line now and then.
    """

    def _start(self, graph: Any) -> None:
        self._next = progress_due()
        self._in_place = sys.stderr.isatty() or in_notebook()
        # A notebook prints standard error in red.
        self._stream = sys.stdout if in_notebook() else sys.stderr
        self._drawn = ""

    def _posttask(self, key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
        if time.monotonic() < self._next:
            return
        done = len(state["finished"])
        total = done + sum(len(state[name]) for name in ("ready", "waiting", "running"))
        text = f"Reading the store: {done / total:.0%}"
        if self._in_place:
            self._drawn = text
            print(f"\r{text}", end="", file=self._stream, flush=True)
        else:
            notice(text)
        self._next = time.monotonic() + (_REDRAW_SECONDS if self._in_place else _LINE_SECONDS)

    def _finish(self, graph: Any, state: Any, failed: bool) -> None:
        if self._drawn:
            print(f"\r{' ' * len(self._drawn)}\r", end="", file=self._stream, flush=True)
