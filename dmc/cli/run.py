"""`dmc run`"""

import dataclasses
from typing import TYPE_CHECKING, Annotated

import typer

from dmc.cli.cluster_options import Jobs, Scheduler, Tls, Wait, client_from
from dmc.cli.options import Workers, assignments, label_like, seconds
from dmc.errors import DmcError
from dmc.text.notices import notice
from dmc.text.shell import quoted

if TYPE_CHECKING:
    from dmc.engine.driver.request import Options
    from dmc.engine.driver.running import Run
    from dmc.engine.store.views.status import Status
    from dmc.engine.study.definition import Study

FAILURES = 1
INTERRUPTED = 130


def run(
    study: Annotated[
        str,
        typer.Argument(metavar="STUDY", help="A built-in name, or a file that defines `study`."),
    ],
    store: Annotated[
        str | None, typer.Option(metavar="PATH", help="A folder or a URL. Default: STUDY.zarr.")
    ] = None,
    replicates: Annotated[
        int | None,
        typer.Option(metavar="N", help="Replicates in each cell; with --until, the most."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="Replace the study's seed.")] = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=V,V", help="Replace a parameter's values. May be repeated."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    tls: Tls = None,
    jobs: Jobs = None,
    wait: Wait = None,
    until: Annotated[
        str | None,
        typer.Option(metavar="NAME=MCSE", help="End each cell at this error of a variable's mean."),
    ] = None,
    min_replicates: Annotated[
        int | None, typer.Option(metavar="N", help="With --until, the fewest. Default: 100.")
    ] = None,
    max_time: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop cleanly after 90s, 30m, 8h, ...")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Estimate time and disk, and store nothing.")
    ] = False,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Rerun failed replicates, on the same numbers.")
    ] = False,
    accept_changes: Annotated[
        bool, typer.Option("--accept-changes", help="Go on although the code or settings differ.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the store's results.")
    ] = False,
    recompute: Annotated[
        list[str] | None,
        typer.Option(metavar="ESTIMATOR", help="Replace one estimator's results. May be repeated."),
    ] = None,
    timeout: Annotated[
        str | None, typer.Option(metavar="TIME", help="Fail a replicate after 30s, 5m, ...")
    ] = None,
    shard: Annotated[
        str | None,
        typer.Option(metavar="K/N", help="Compute only share K of N, as one job of an array."),
    ] = None,
) -> None:
    """Compute what the store lacks of a study, and print a summary."""
    limit = None if max_time is None else seconds("--max-time", max_time)
    client = client_from(scheduler, tls, jobs, wait)
    from dmc.api import status_after
    from dmc.engine.clusters.choice import connect
    from dmc.engine.driver.driver import drive
    from dmc.engine.driver.request import Options, Shard, deadline_after
    from dmc.engine.store.files.location import locate
    from dmc.studies.catalogue import built_in_studies, load_study, warm_up

    share = None if shard is None else Shard.parse(shard)
    options = Options(
        deadline_after(limit),
        retry_failed,
        accept_changes,
        overwrite,
        tuple(recompute or ()),
        share,
    )
    try:
        with connect(client, workers) as cluster:
            if study in built_in_studies() and not dry_run:
                warm_up(cluster)
            chosen = _with_precision(
                _adjusted(load_study(study), replicates, seed, grid), until, min_replicates
            )
            if timeout is not None:
                chosen = dataclasses.replace(chosen, timeout=seconds("--timeout", timeout))
            store = _default_store(chosen) if store is None else store
            if dry_run:
                _print_forecast(chosen, store, cluster.threads, options)
                return
            ended = drive(chosen, locate(store), cluster, options)
    except KeyboardInterrupt:
        notice("Interrupted. Finished replicates are kept; run the same command again to resume.")
        # If the interrupt passed through an `exec`, as in an import, Python 3.11 would end by the
        # signal although it was handled. Any later `exec` clears that.
        exec("")
        raise typer.Exit(INTERRUPTED) from None
    _print_ending(ended, status_after(ended), options)


def _print_ending(ended: "Run", state: "Status | None", options: "Options") -> None:
    from dmc.api import results_of
    from dmc.engine.store.damage import Damage
    from dmc.engine.store.views.describing import failure_report, older_code_report, warning_report

    if options.shard and not ended.out_of_time and (state is None or state.pending):
        notice(f"Shard {options.shard.number}/{options.shard.count} is finished; others are not.")
    elif state is None or ended.out_of_time:
        done = f"{state.done:,} of {state.requested:,} replicates" if state else "nothing"
        notice(f"Stopped at --max-time with {done} done; run the same command again to resume.")
    else:
        from dmc.reducers.summary import summary_text

        try:
            text, reducer = summary_text(results_of(ended))
        except Damage as damage:
            if not options.shard:
                raise
            # A shard checks and repairs only its own blocks.
            notice(f"Shard {options.shard.number}/{options.shard.count} is finished. {damage}")
        else:
            print(text, flush=True)
            notice(f"\nNext: dmc query {quoted(str(ended.store.location))} {reducer}")
    for text in filter(None, (warning_report(state), older_code_report(state)) if state else ()):
        notice(f"\n{text}")
    for text in ended.cautions:
        notice(f"\nWarning: {text}")
    if state and (report := failure_report(state)):
        notice(f"\n{report}")
        raise typer.Exit(FAILURES)


def _adjusted(
    study: "Study", replicates: int | None, seed: int | None, grid: list[str] | None
) -> "Study":
    from dmc.engine.study.design import with_values

    known = study._design.values
    values = {
        name: [label_like("--grid", name, text, known.get(name, [])) for text in texts]
        for name, texts in assignments("--grid", grid).items()
    }
    return dataclasses.replace(
        study,
        grid=with_values(study.grid, values) if values else study.grid,
        replicates=study.replicates if replicates is None else replicates,
        seed=study.seed if seed is None else seed,
    )


def _with_precision(study: "Study", until: str | None, minimum: int | None) -> "Study":
    from dmc.engine.study.definition import Precision

    rule = study.until
    for variable, texts in assignments("--until", [] if until is None else [until]).items():
        mcse = label_like("--until", variable, ",".join(texts), [0.01])
        same = rule and rule.variable == variable
        rule = dataclasses.replace(rule, mcse=mcse) if rule and same else Precision(variable, mcse)
    if minimum is not None:
        if rule is None:
            raise DmcError(f"--min-replicates is {minimum}, with no target; add --until NAME=MCSE.")
        rule = dataclasses.replace(rule, minimum=minimum)
    return dataclasses.replace(study, until=rule)


def _default_store(study: "Study") -> str:
    from pathlib import Path

    # From the file's name: the study's own may be any text.
    assert study._loaded
    return f"{Path(study._loaded[0]).stem}.zarr"


def _print_forecast(study: "Study", store: str, count: int, options: "Options") -> None:
    from rich.filesize import decimal

    from dmc.engine.inprocess.forecast import forecast
    from dmc.engine.store.files.location import locate
    from dmc.text.durations import duration

    plan = forecast(study, locate(store), options)
    most = "at most " if study.until else ""
    print(f"Cells       {plan.cells:,}")
    print(f"Replicates  {most}{plan.missing:,} to compute, of {plan.replicates:,}")
    print(
        f"Time        {most}about {duration(plan.core_seconds / count)} on {count} "
        f"worker{'s' * (count > 1)} ({duration(plan.core_seconds)} of one core), plus start-up"
    )
    files = f", in {plan.files:,} more files" if plan.files else ""
    print(f"Disk        {most}about {decimal(round(plan.disk_bytes))}{files}")
    if study.then:
        print(f"Not counted: the later stages ({', '.join(study.then)})")
