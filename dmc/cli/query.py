"""`dmc query`: a reducer's answer, or the replicates themselves."""

import inspect
import sys
from collections.abc import Collection
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dmc.cli.options import StoreArgument, selection
from dmc.errors import DmcError, unknown
from dmc.text.notices import notice
from dmc.text.tables import FORMATS, render, stream

if TYPE_CHECKING:
    import xarray as xr

_REDUCERS = (
    *("mean", "sd", "bias", "mse", "rmse", "coverage", "quantiles", "distribution", "compare"),
    *("best", "oracle", "mccv", "relative-error", "sizes", "verification", "replicates"),
)
_MOST_TABLE_ROWS = 100_000


def query(
    store: StoreArgument,
    reducer: Annotated[
        str, typer.Argument(metavar="REDUCER", help=f"One of: {', '.join(_REDUCERS)}.")
    ],
    sel: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=V,V", help="Keep these labels. May be repeated."),
    ] = None,
    format: Annotated[
        str, typer.Option(metavar="F", help=f"One of: {', '.join(FORMATS)}.")
    ] = "table",
    variable: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="The variable to reduce; `replicates` takes several."),
    ] = None,
    truth: Annotated[
        str | None, typer.Option(metavar="X", help="A number, a variable or a grid parameter.")
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For compare: another variable, or a label of this one."),
    ] = None,
    low: Annotated[
        str | None, typer.Option(metavar="NAME", help="For coverage: the interval's lower end.")
    ] = None,
    high: Annotated[
        str | None, typer.Option(metavar="NAME", help="For coverage: its upper end.")
    ] = None,
    q: Annotated[
        str | None, typer.Option(metavar="Q,Q", help="For quantiles: levels, as in 0.1,0.5,0.9.")
    ] = None,
    probability: Annotated[
        float | None, typer.Option(metavar="P", help="For sizes: the chance of a neighbour (0.9).")
    ] = None,
    group: Annotated[
        str | None, typer.Option(metavar="STAGE", help="Query a later stage, such as verification.")
    ] = None,
) -> None:
    """Summarise a store, with Monte Carlo errors, or export its replicates.

    The reducers up to compare suit any study, and the next six a local-degree study.
    """
    if reducer.replace("_", "-") not in _REDUCERS:
        raise unknown("reducer", reducer, _REDUCERS)
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    flags = {
        "variable": variable or None,
        "truth": truth,
        "baseline": baseline,
        "low": low,
        "high": high,
        "q": None if q is None else [_number_or_text(level) for level in q.split(",")],
        "probability": probability,
    }
    options: dict[str, Any] = {name: value for name, value in flags.items() if value is not None}

    import dmc

    results = dmc.open(store, group=group)
    if truth is not None and truth not in results.variables:
        options["truth"] = _number_or_text(truth)
    if reducer == "replicates":
        _check_options(reducer, options, ["variable"], [])
        _export(_select(results, sel or []), variable or [], format)
    else:
        print(_reduce(results, reducer, sel or [], options).dmc.table(format))


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _check_options(
    reducer: str, given: Collection[str], known: Collection[str], required: Collection[str]
) -> None:
    for name in given:
        if name not in known:
            raise DmcError(f"The reducer {reducer} takes no --{name}; leave it out.")
    for name in required:
        if name not in given:
            raise DmcError(f"The reducer {reducer} needs --{name}; add it.")


def _select(data: "xr.Dataset", sel: list[str]) -> "xr.Dataset":
    # By position, since xarray takes a list of booleans for a mask.
    chosen = selection(sel, data).items()
    return data.isel({dim: data.indexes[dim].get_indexer(labels) for dim, labels in chosen})


def _reduce(
    results: "xr.Dataset", reducer: str, sel: list[str], options: dict[str, Any]
) -> "xr.Dataset":
    from dmc.reducers.accessor import Reducers
    from dmc.reducers.local_degree.choices import selected_afterwards

    method = getattr(Reducers, reducer.replace("-", "_"))
    _, *parameters = inspect.signature(method).parameters.values()
    required = [parameter.name for parameter in parameters if parameter.default is parameter.empty]
    _check_options(reducer, options, [parameter.name for parameter in parameters], required)
    if "variable" in options:
        options["variable"], *more = options["variable"]
        if more:
            raise DmcError(f"The reducer {reducer} takes one --variable; leave out {more[0]!r}.")
    late = selected_afterwards(results, reducer, options.get("variable"))
    after = [entry for entry in sel if entry.partition("=")[0].strip() in late]
    results = _select(results, [entry for entry in sel if entry not in after])
    return _select(method(Reducers(results), **options), after)


def _export(results: "xr.Dataset", variables: list[str], format: str) -> None:
    from dmc.reducers.labels import outputs
    from dmc.reducers.records import as_records, replicate_columns, short_outputs

    if not variables and (long := sorted({*outputs(results)} - {*short_outputs(results)})):
        notice(f"Left out for their length: {', '.join(long)}. Name one with --variable.")
    batches = map(as_records, replicate_columns(results, variables))
    if format in ("csv", "json"):
        sys.stdout.writelines(stream(batches, format))
        return
    rows: list[dict[str, Any]] = []
    for batch in batches:
        rows += batch
        if len(rows) > _MOST_TABLE_ROWS:
            raise DmcError(
                f"There are over {_MOST_TABLE_ROWS:,} rows, too many for --format {format}; "
                "use --format csv, or keep fewer with --sel."
            )
    print(render(rows, format))
