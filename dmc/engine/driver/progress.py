"""Progress on standard error: a bar in a terminal or notebook, plain lines elsewhere."""

import sys
import time
from typing import Any

from dmc.text.durations import duration
from dmc.text.notices import notice
from dmc.text.tables import printable

_LINE_SECONDS = 10.0


class Progress:
    """Counts replicates. The time left goes by `effort`, as cells differ in cost."""

    def __init__(self, name: str, finished: int, total: int) -> None:
        self._name = printable(name)
        self._before = self._finished = finished
        self._total = total
        self._failed = 0
        self._began = self._last_line = self._effort_began = time.monotonic()
        self._effort = self._effort_done = 0.0
        self._bar = _bar()
        if self._bar:
            self._task = self._bar.add_task(
                self._name, total=total, completed=finished, text="starting"
            )
            self._bar.start()
        else:
            notice(f"{self._name}: computing {total - finished:,} of {total:,} replicates")

    def expect(self, effort: float) -> None:
        self._effort, self._effort_done, self._effort_began = effort, 0.0, time.monotonic()

    def advance(self, computed: int, failed: int, effort: float = 0.0) -> None:
        self._finished = min(self._finished + computed, self._total)
        self._failed += failed
        self._effort_done += effort

    def show(self) -> None:
        if self._bar:
            self._bar.update(self._task, completed=self._finished, text=self._text())
        elif time.monotonic() - self._last_line > _LINE_SECONDS:
            self._last_line = time.monotonic()
            notice(f"{self._name}: {self._text()}")

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
        self._effort_done = 0
        if self._finished == self._total:
            notice(f"{self._name}: {self._text()}, in {duration(time.monotonic() - self._began)}")

    def _text(self) -> str:
        now = time.monotonic()
        rate = (self._finished - self._before) / max(now - self._began, 1e-3)
        parts = [f"{self._finished:,}/{self._total:,}", f"{rate:,.{0 if rate >= 10 else 2}f}/s"]
        if self._failed:
            parts.append(f"{self._failed:,} failed")
        if self._effort_done:
            left = max(self._effort / self._effort_done - 1, 0) * (now - self._effort_began)
            parts.append(f"{duration(left)} left")
        return ", ".join(parts)


def _bar() -> Any:
    if not (sys.stderr.isatty() or {"ipykernel", "ipywidgets"} <= sys.modules.keys()):
        return None
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=24),
        progress.TextColumn("{task.fields[text]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
    )
