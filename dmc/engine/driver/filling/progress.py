"""Progress: one bar in a terminal or a notebook, and plain lines elsewhere."""

import html
import sys
import time
from collections.abc import Sequence
from typing import Any

from dmc.text.durations import duration
from dmc.text.notices import in_notebook, notice
from dmc.text.tables import printable


class Progress:
    """Counts replicates, and names those that keep the run waiting."""

    def __init__(self, name: str, finished: int, total: int, dashboard: str | None) -> None:
        self._name = printable(name)
        self._before = self._finished = finished
        self._total = total
        self._failed = 0
        self._named: set[str] = set()
        self._began = self._last_shown = time.monotonic()
        kind = _NotebookBar if in_notebook() else _TerminalBar if sys.stderr.isatty() else _Lines
        self._display = kind(self._name, finished, total, dashboard)

    def advance(self, computed: int, failed: int) -> None:
        self._finished = min(self._finished + computed, self._total)
        self._failed += failed

    def is_due(self) -> bool:
        return time.monotonic() - self._last_shown > 0.25

    def show(self, seconds_left: float | None, stragglers: Sequence[str]) -> None:
        self._last_shown = time.monotonic()
        for straggler in set(stragglers) - self._named:
            self._named.add(straggler)
            notice(
                f"Still waiting for {straggler}, which has run far longer than the others. "
                "With --timeout (timeout=), such a replicate is ended and recorded as failed."
            )
        left = f", {duration(seconds_left)} left" if seconds_left else ""
        self._display.update(self._finished, self._text() + left)

    def close(self) -> None:
        is_complete = self._finished == self._total
        text = f"{self._text()}, in {duration(time.monotonic() - self._began)}"
        self._display.close(self._finished, text, is_complete)

    def _text(self) -> str:
        rate = (self._finished - self._before) / max(time.monotonic() - self._began, 1e-3)
        text = f"{self._finished:,}/{self._total:,}, {rate:,.{0 if rate >= 10 else 2}f}/s"
        return text + (f", {self._failed:,} with failures" if self._failed else "")


class _Lines:
    """For a log file: a line every ten seconds."""

    def __init__(self, name: str, finished: int, total: int, dashboard: str | None) -> None:
        self._name, self._last_line = name, time.monotonic()
        notice(f"{name}: computing {total - finished:,} of {total:,} replicates")
        if dashboard:
            notice(f"Dashboard: {dashboard}")

    def update(self, finished: int, text: str) -> None:
        if time.monotonic() - self._last_line > 10:
            self._last_line = time.monotonic()
            notice(f"{self._name}: {text}")

    def close(self, finished: int, text: str, is_complete: bool) -> None:
        if is_complete:
            notice(f"{self._name}: {text}")


class _TerminalBar:
    """A bar that gives way to one line when the run is complete."""

    def __init__(self, name: str, finished: int, total: int, dashboard: str | None) -> None:
        from rich import progress
        from rich.console import Console

        if dashboard:
            notice(f"Dashboard: {dashboard}")
        self._name = name
        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(bar_width=24),
            progress.TextColumn("{task.fields[text]}", markup=False),
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=4,
        )
        self._task = self._bar.add_task(name, total=total, completed=finished, text="starting")
        self._bar.start()

    def update(self, finished: int, text: str) -> None:
        self._bar.update(self._task, completed=finished, text=text)

    def close(self, finished: int, text: str, is_complete: bool) -> None:
        self._bar.stop()
        if is_complete:
            notice(f"{self._name}: {text}")


class _NotebookBar:
    """Plain HTML that is updated in place, so it needs no widget extension."""

    def __init__(self, name: str, finished: int, total: int, dashboard: str | None) -> None:
        self._name, self._total = name, total
        self._link = (
            f' <a href="{html.escape(dashboard)}" target="_blank">Dashboard</a>'
            if dashboard
            else ""
        )
        display: Any = sys.modules["IPython.display"]
        self._handle = display.display(
            self._content(finished, "starting"), raw=True, display_id=True
        )

    def update(self, finished: int, text: str) -> None:
        self._handle.update(self._content(finished, text), raw=True)

    def close(self, finished: int, text: str, is_complete: bool) -> None:
        self._link = ""
        self.update(finished, text)

    def _content(self, finished: int, text: str) -> dict[str, str]:
        bar = f'<progress value="{finished}" max="{self._total}" style="width:16em"></progress>'
        line = f"{html.escape(self._name)} {bar} {html.escape(text)}{self._link}"
        return {
            "text/html": f"<div>{line}</div>",
            "text/plain": f"{self._name}: {text}",
        }
