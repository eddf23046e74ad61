"""The options that say where a command's studies run."""

from pathlib import Path
from typing import Annotated, Any

import typer

from dmc.cli.options import seconds
from dmc.errors import DmcError

Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Use a running Dask cluster: address or scheduler file."),
]
Tls = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="With --scheduler, a folder of ca.crt, tls.crt and tls.key."),
]
Jobs = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Run on Slurm or another job queue, with these settings."),
]
Wait = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="How long a cluster may be silent or have no workers."),
]


def client_from(
    scheduler: str | None, tls: Path | None, jobs: Path | None, wait: str | None
) -> Any:
    """What `connect` and `run` take as `client`; None for local workers."""
    if scheduler is not None and jobs is not None:
        raise DmcError("Both --scheduler and --jobs are given; give one.")
    if tls is not None and scheduler is None:
        raise DmcError(f"--tls is {tls}, with no cluster to reach; add --scheduler ADDRESS.")
    if scheduler is None and jobs is None:
        if wait is not None:
            raise DmcError(f"--wait is {wait}, with no cluster; add --scheduler or --jobs.")
        return None
    from dmc.engine.clusters.cluster import Existing, Queued

    patience = None if wait is None else seconds("--wait", wait)
    return Existing(scheduler, tls, patience) if jobs is None else Queued(jobs, patience)
