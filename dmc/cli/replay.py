"""`dmc replay`"""

import faulthandler
from typing import Annotated

import typer

from dmc.cli.options import StoreArgument, select
from dmc.errors import DmcError
from dmc.text.notices import notice, printable_lines

_STANDARD_ERROR = 2


def replay(
    store: StoreArgument,
    replicate: Annotated[int, typer.Option(metavar="N", help="Its number, from 0.")],
    sel: Annotated[
        list[str] | None, typer.Option(metavar="NAME=V", help="The cell: one for each parameter.")
    ] = None,
    study: Annotated[
        str | None, typer.Option(metavar="FILE", help="The study, unless it is a built-in one.")
    ] = None,
    group: Annotated[str | None, typer.Option(metavar="NAME", help="A later stage.")] = None,
    accept_changes: Annotated[
        bool, typer.Option("--accept-changes", help="Replay although the code or settings differ.")
    ] = False,
    estimator: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Run only this estimator.")
    ] = None,
) -> None:
    """Run one replicate again, alone, and print what it returns."""
    import numpy as np

    from dmc import api
    from dmc.engine.store.files.location import locate
    from dmc.engine.store.store import Store
    from dmc.engine.store.views.reading import stage_of
    from dmc.engine.tasks.replicates.failures import failure_text

    cell = {}
    for name, values in select(
        sel, stage_of(Store.open(locate(store)), group).manifest.grid
    ).items():
        if len(values) > 1:
            raise DmcError(f"--sel {name} has {len(values)} values; a replay needs just one.")
        cell[name] = values[0]
    again = api.replay(
        store,
        replicate=replicate,
        sel=cell,
        study=study,
        group=group,
        accept_changes=accept_changes,
        estimator=estimator,
    )
    # Shows where a replicate crashes.
    faulthandler.enable(_STANDARD_ERROR)
    try:
        outputs = again.values
    except (Exception, SystemExit) as error:
        notice(failure_text(error))
        raise typer.Exit(1) from None
    for variable, output in outputs.data_vars.items():
        text = np.array2string(
            output.values,
            separator=", ",
            threshold=30,
            formatter={"float": lambda x: str(x).removesuffix(".0")},
        )
        dims = [
            f"{dim}: {', '.join(labels) if isinstance(labels[0], str) else len(labels)}"
            for dim in output.dims
            if (labels := output[dim].values.tolist())
        ]
        heading = f"{variable} ({'; '.join(dims)})" if dims else variable
        print(printable_lines(f"{heading} ={chr(10) if output.ndim > 1 else ' '}{text}"))
