"""What the driver needs of the place where tasks run."""

import abc
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dmc.engine.store.files.lease import Ticket

PATIENCE_SECONDS = 60.0
# What a task costs the scheduler, with room to spare.
_SCHEDULER_SECONDS = 0.005


@dataclass(frozen=True)
class Existing:
    """A running cluster: an address, a scheduler file, a client, or one of Dask's clusters."""

    target: Any
    tls: Path | None = None
    patience: float | None = None


@dataclass(frozen=True)
class Queued:
    """A cluster to be made of a job queue's jobs."""

    settings: Path
    patience: float | None = None


class Cluster(abc.ABC):
    """Runs `perform(simulation, task)` on workers. It starts only when there is work for it."""

    #: How many tasks it runs at once.
    threads: int
    #: Whether it runs on this machine, and so starts at once.
    is_local = False

    @property
    def task_seconds(self) -> float:
        """How long a task should be, for the scheduler to keep every thread busy."""
        return max(1.0, self.threads * _SCHEDULER_SECONDS)

    @property
    def is_at_hand(self) -> bool:
        """Whether it can take a task now, with nothing to submit or to connect to."""
        return self.is_local

    @property
    def dashboard_url(self) -> str | None:
        """Where Dask's dashboard is, if the cluster has started and has one."""
        return None

    @abc.abstractmethod
    def prepare(self, threads_each: int = 1) -> None:
        """Let the workers start, for replicates that each use this many threads."""

    @abc.abstractmethod
    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """A future for one call on a worker, for work other than replicates."""

    @abc.abstractmethod
    def admit(self, ticket: Ticket) -> None:
        """Called before tasks are sent. Raises if a worker is unfit to work on this store."""

    @abc.abstractmethod
    def check(self) -> None:
        """Called about once a second while tasks are out. Raises if waiting is pointless."""

    @abc.abstractmethod
    def submit(self, simulation: bytes, tasks: dict[str, bytes]) -> None:
        """Start these tasks. Never use a name twice: Dask would return the earlier result."""

    @abc.abstractmethod
    def completed(self, timeout: float) -> list[tuple[str, bytes | None]]:
        """Name and pickled receipt of each task that has ended, waiting `timeout` for the first.

        The receipt is None if the task's worker died.
        """

    @abc.abstractmethod
    def abandon(self, grace: float) -> None:
        """Wait up to `grace` seconds for the tasks in flight, then forget them all."""
