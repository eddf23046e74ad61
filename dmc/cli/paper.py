"""`dmc paper`"""

from pathlib import Path
from typing import Annotated

import typer

from dmc.cli.cluster_options import Jobs, Scheduler, Tls, Wait, client_from
from dmc.cli.options import Workers
from dmc.cli.run import FAILURES, INTERRUPTED
from dmc.text.notices import notice
from dmc.text.tables import printable


def paper(
    studies: Annotated[
        list[str] | None,
        typer.Argument(metavar="STUDY", help="Only these built-in studies. Default: all."),
    ] = None,
    output: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the report, figures and stores.")
    ] = Path("paper"),
    stores: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="A folder or a URL for the stores. Default: DIR/stores."),
    ] = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Replicates in each cell, for a small run.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    tls: Tls = None,
    jobs: Jobs = None,
    wait: Wait = None,
    accept_changes: Annotated[
        bool, typer.Option("--accept-changes", help="Go on although the code or settings differ.")
    ] = False,
) -> None:
    """Reproduce the paper: run its studies, and write its figures and a report."""
    from dmc.engine.clusters.choice import connect
    from dmc.engine.driver.request import Options
    from dmc.engine.store.views.describing import failure_report
    from dmc.paper import Paper
    from dmc.studies.catalogue import warm_up

    try:
        with connect(client_from(scheduler, tls, jobs, wait), workers) as cluster:
            warm_up(cluster)
            whole = Paper(output.expanduser(), stores, studies or [], replicates)
            states = whole.reproduce(cluster, Options(accept_changes=accept_changes))
    except KeyboardInterrupt:
        notice("Interrupted. Finished blocks are kept; run the same command again to resume.")
        raise typer.Exit(INTERRUPTED) from None
    print(f"Report   {printable(whole.report)}")
    print(f"Figures  {printable(whole.figures)}")
    print(f"Stores   {printable(whole.stores)}")
    failures = [f"\n{state.name}: {text}" for state in states if (text := failure_report(state))]
    if failures:
        notice("\n".join(failures))
        raise typer.Exit(FAILURES)
