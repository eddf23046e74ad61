"""`dmc status`"""

from typing import TYPE_CHECKING, Annotated

import typer

from dmc.cli.options import StoreArgument
from dmc.text.notices import printable_lines

if TYPE_CHECKING:
    from dmc.engine.store.status import Status

_MOST_LINES = 10


def status(
    store: StoreArgument,
    verify: Annotated[bool, typer.Option("--verify", help="Read and check every file.")] = False,
    failures: Annotated[
        int, typer.Option(metavar="N", min=0, help="How many failures to show in full.")
    ] = 3,
) -> None:
    """Show what a store holds. The exit status is 1 if it is damaged."""
    from dmc import api
    from dmc.engine.store.status import failure_report

    state = api.status(store, verify=verify)
    rows = [("Study", f"{state.name}, seed {state.seed}")]
    rows += [("Grid", f"{name} = {_values(values)}") for name, values in state.grid.items()]
    rows += [("Replicates", _counts(state))]
    rows += [("Stage", f"{name}: {_counts(stage)}") for name, stage in state.stages.items()]
    rows += [("Variables", ", ".join(state.variables) or "none yet")]
    rows += [("Accepted", change) for change in state.accepted_changes]
    damage = state.damage + [
        f"{name}/{finding}" for name, stage in state.stages.items() for finding in stage.damage
    ]
    rows += [("Damaged", finding) for finding in damage[:_MOST_LINES]]
    if damage[_MOST_LINES:]:
        rows += [("Damaged", f"and {len(damage) - _MOST_LINES:,} more")]
    if verify and not damage:
        rows += [("Verified", "every file is whole")]
    unfinished = any(part.pending for part in (state, *state.stages.values()))
    rows += [("Repair" if damage else "Resume" if unfinished else "Rerun", state.command)]
    for at, (label, text) in enumerate(rows):
        print(printable_lines(f"{'' if at and rows[at - 1][0] == label else label:12}{text}"))
    if report := failure_report(state, failures):
        print(printable_lines(f"\n{report}"))
    if damage:
        raise typer.Exit(1)


def _counts(state: "Status") -> str:
    finished = 1000 * (state.done + state.failed) // max(state.requested, 1) / 10
    return (
        f"{state.done:,} done, {state.failed:,} failed, {state.pending:,} pending, "
        f"of {state.requested:,} ({finished:g}% finished)"
    )


def _values(values: list[bool | int | float | str]) -> str:
    if len(values) <= _MOST_LINES:
        return ", ".join(map(str, values))
    return f"{values[0]}, {values[1]}, ..., {values[-1]} ({len(values):,} values)"
