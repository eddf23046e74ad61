"""`dmc status`"""

from typing import Annotated

import typer

from dmc.cli.options import StoreArgument
from dmc.text.notices import printable_lines


def status(
    store: StoreArgument,
    verify: Annotated[bool, typer.Option("--verify", help="Read and check every file.")] = False,
    failures: Annotated[
        int, typer.Option(metavar="N", min=0, help="How many failures to show in full.")
    ] = 3,
) -> None:
    """Show what a store holds. The exit status is 1 if it is damaged."""
    from dmc import api
    from dmc.engine.store.views.describing import all_damage, failure_report, status_text

    state = api.status(store, verify=verify)
    damage = all_damage(state)
    notes = [("Verified", "every file is whole")] if verify and not damage else []
    print(printable_lines(status_text(state, notes)))
    if report := failure_report(state, failures):
        print(printable_lines(f"\n{report}"))
    if damage:
        raise typer.Exit(1)
