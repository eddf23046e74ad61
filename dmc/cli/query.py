"""`dmc query`: a reducer's answer, or the replicates themselves."""

import csv
import inspect
import sys
from collections.abc import Collection
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dmc.cli import sources
from dmc.cli.options import select
from dmc.errors import DmcError, unknown
from dmc.text.notices import notice
from dmc.text.tables import FORMATS, render, stream

if TYPE_CHECKING:
    import xarray as xr

_GENERAL = (
    *("performance", "rejection", "mean", "sd", "bias", "mse", "rmse", "coverage"),
    *("quantiles", "distribution", "compare"),
)
_LOCAL_DEGREE = ("best", "oracle", "mccv", "relative-error", "sizes", "verification")
_LISTS = ("replicates", "problems", "seconds")
_REDUCERS = (*_GENERAL, *_LOCAL_DEGREE, *_LISTS)
_MOST_TABLE_ROWS = 100_000


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


# `dmc report` takes these too.
Truth = Annotated[
    str | None, _option("X", "A number, a variable, a grid parameter, or LABEL=X,LABEL=X.")
]
Baseline = Annotated[
    str | None, _option("NAME", "What to compare with: an estimator, a label or a variable.")
]
StandardError = Annotated[str | None, _option("NAME", "The estimate's standard error.")]
DegreesOfFreedom = Annotated[
    str | None, _option("X", "Its degrees of freedom: a number or a name.")
]
Low = Annotated[str | None, _option("NAME", "The interval's lower end.")]
High = Annotated[str | None, _option("NAME", "The interval's upper end.")]
PValue = Annotated[str | None, _option("NAME", "The test's p-value.")]
Level = Annotated[float | None, _option("P", "For performance: the confidence (0.95).")]
Null = Annotated[float | None, _option("X", "The value that a test takes as null (0).")]


def query(
    store: sources.SourceArgument,
    reducer: Annotated[
        str,
        typer.Argument(
            metavar="REDUCER",
            help=f"For any study: {', '.join(_GENERAL)}. For a local-degree study: "
            f"{', '.join(_LOCAL_DEGREE)}. To list: {', '.join(_LISTS)}.",
        ),
    ],
    sel: Annotated[
        list[str] | None, _option("NAME=V,V", "Keep these labels. May be repeated.")
    ] = None,
    format: Annotated[str, _option("F", f"One of: {', '.join(FORMATS)}.")] = "table",
    variable: Annotated[
        list[str] | None, _option("NAME", "The variable to reduce; `replicates` takes several.")
    ] = None,
    truth: Truth = None,
    baseline: Baseline = None,
    se: StandardError = None,
    df: DegreesOfFreedom = None,
    low: Low = None,
    high: High = None,
    pvalue: PValue = None,
    level: Level = None,
    null: Null = None,
    alpha: Annotated[str | None, _option("A,A", "For rejection: levels (0.01,0.05,0.1).")] = None,
    q: Annotated[str | None, _option("Q,Q", "For quantiles: levels, as in 0.1,0.5,0.9.")] = None,
    probability: Annotated[
        float | None, _option("P", "For sizes: the chance of a neighbour (0.9).")
    ] = None,
    complete: Annotated[
        bool, typer.Option("--complete", help="Use only replicates where all estimators succeeded.")
    ] = False,
    warned: Annotated[
        bool | None,
        typer.Option("--warned/--not-warned", help="Use only replicates that warned, or did not."),
    ] = None,
    across: Annotated[
        str | None, _option("NAME", "Make columns of this dimension, such as estimator.")
    ] = None,
    measures: Annotated[
        str | None, _option("NAME,NAME", "Show only these statistics, as in bias,coverage.")
    ] = None,
    group: Annotated[
        str | None, _option("STAGE", "Query a later stage, such as verification.")
    ] = None,
    replicate: sources.ReplicateColumn = None,
    by: sources.ByColumns = None,
    estimator: sources.EstimatorColumn = None,
    decimal: sources.Decimal = None,
    separator: sources.Separator = None,
    encoding: sources.Encoding = None,
    part: sources.Part = None,
) -> None:
    """Summarise a store or a table of replicates, with Monte Carlo errors, or export it."""
    reducer = reducer.replace("_", "-")
    if reducer not in _REDUCERS:
        raise unknown("reducer", reducer, _REDUCERS)
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    dialect = {"decimal": decimal, "separator": separator, "encoding": encoding, "part": part}
    if reducer == group == "verification":
        group = None  # This reducer finds that stage itself, and needs the first one too.
    results = sources.open_source(store, group, replicate, by, estimator, **dialect)
    options = _given(
        variable=variable or None,
        truth=truth and truth_option(truth, results),
        baseline=baseline,
        se=se,
        df=df and df_option(df, results),
        low=low,
        high=high,
        pvalue=pvalue,
        level=level,
        null=null,
        alpha=alpha and [_number_or_text(text) for text in alpha.split(",")],
        q=q and [_number_or_text(text) for text in q.split(",")],
        probability=probability,
    )
    layout = _given(across=across, measures=measures and measures.replace(" ", "").split(","))
    # With an estimate, a replicate is complete only if no estimator left that estimate missing.
    needed = (variable or ["estimate"])[0]
    has_numbers = needed in results.data_vars and results[needed].dtype.kind == "f"
    subset = _given(complete=(needed if has_numbers else True) if complete else None, warned=warned)

    with sources.warnings_as_notices():
        if reducer in _GENERAL + _LOCAL_DEGREE:
            _show(_reduce(results, reducer, sel or [], options, subset), format, layout)
            return
        known = {"replicates": ["variable", *subset], "seconds": ["across"]}.get(reducer, [])
        _check_options(reducer, [*options, *layout, *subset], known, [])
        results = _select(results, sel or [])
        if reducer == "replicates":
            _export(results.dmc.subset(**subset) if subset else results, variable or [], format)
        elif reducer == "problems":
            print(render(results.dmc.problems().to_dict("records"), format))
        else:
            seconds = results.dmc.seconds()
            _show(seconds.to_dataset(name="seconds").assign_attrs(results.attrs), format, layout)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def df_option(text: str, results: "xr.Dataset") -> float | str:
    return text if text in results.variables else _number_or_text(text)


def truth_option(text: str, results: "xr.Dataset") -> Any:
    """`--truth` as a name, a number, or with LABEL=X,LABEL=X a number for each label."""
    if text in results.variables:
        return text
    if "=" not in text:
        return _number_or_text(text)
    labels = {
        str(label): label
        for dim, index in results.indexes.items()
        if dim != "replicate"
        for label in index.tolist()
    }
    pairs = [entry.rpartition("=") for entry in next(csv.reader([text], skipinitialspace=True))]
    return {labels.get(label, label): _number_or_text(value) for label, _, value in pairs}


def _show(answer: "xr.Dataset", format: str, layout: dict[str, Any]) -> None:
    from dmc.reducers.tables.records import cautions

    answer = answer.compute()
    print(answer.dmc.table(format, **layout))
    if format in ("csv", "json"):  # The other formats print these under the table.
        for caution in cautions(answer):
            notice(caution)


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
    if not sel:
        return data
    named = {entry.partition("=")[0].strip() for entry in sel}
    labels: dict[str, list[Any]] = {
        str(dim): index.tolist() if dim in named else [] for dim, index in data.indexes.items()
    }
    chosen = select(sel, labels).items()
    # By position, since xarray takes a list of booleans for a mask.
    return data.isel({dim: data.indexes[dim].get_indexer(labels) for dim, labels in chosen})


def _reduce(
    results: "xr.Dataset",
    reducer: str,
    sel: list[str],
    options: dict[str, Any],
    subset: dict[str, Any],
) -> "xr.Dataset":
    from dmc.reducers.accessor import Reducers
    from dmc.reducers.local_degree.choices import selected_afterwards

    method = getattr(Reducers, reducer.replace("-", "_"))
    if reducer == "rejection" and "pvalue" in options and "variable" not in options:
        options["variable"] = [options.pop("pvalue")]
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
    if subset:
        results = results.dmc.subset(**subset)
    return _select(method(Reducers(results), **options), after)


def _export(results: "xr.Dataset", variables: list[str], format: str) -> None:
    from dmc.reducers.inputs.variables import outputs
    from dmc.reducers.tables.records import as_records, replicate_columns, short_outputs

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
