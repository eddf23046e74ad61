"""Turns what the user gives as `client` into a cluster, and imports only that kind."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dmc.engine.clusters.cluster import Cluster, Existing, Queued
from dmc.errors import DmcError


@contextlib.contextmanager
def connect(client: Any = None, workers: int | None = None) -> Iterator[Cluster]:
    """A cluster for one run or several: what it yields can be given to `run` as `client`."""
    if isinstance(client, Cluster):
        yield client
        return
    if client is not None and workers is not None:
        raise DmcError("Both a cluster and a number of local workers are given; give one.")
    if isinstance(client, str | os.PathLike) and Path(client).suffix == ".toml":
        client = Queued(Path(client))
    with contextlib.ExitStack() as stack:
        if client is None:
            from dmc.engine.clusters.local import Local

            yield Local(workers, stack)
        elif isinstance(client, Queued):
            from dmc.engine.clusters.queues.cluster import JobCluster

            yield JobCluster(client, stack)
        else:
            from dmc.engine.clusters.remote import ExistingCluster

            yield ExistingCluster(
                client if isinstance(client, Existing) else Existing(client), stack
            )
