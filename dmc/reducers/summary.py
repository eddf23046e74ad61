"""A few short tables that say what a study found, whatever the study."""

import math

import xarray as xr

from dmc.errors import DmcError
from dmc.numerics.states import ESTIMATOR_STATUS
from dmc.reducers.accessor import Reducers
from dmc.reducers.answers import assemble
from dmc.reducers.inputs.inference import pvalue_output
from dmc.reducers.inputs.variables import (
    STATUSES,
    inner_dims,
    numeric_outputs,
    outputs,
    own_dims,
    side_by_side,
)
from dmc.reducers.local_degree import summary as local_degree
from dmc.reducers.local_degree.choices import is_local_degree
from dmc.reducers.statistics.formulas import with_errors
from dmc.reducers.statistics.general import describe
from dmc.reducers.tables.excerpt import (
    Table,
    cell_count,
    loaded,
    places,
    some_cells,
    text,
    thinned,
    which_cells,
)
from dmc.reducers.tables.records import notes, only_measures, records, without_undefined
from dmc.text.tables import printable, render

_TERMINAL_ROWS = 20
_MOST_TEXTS = 2
_MAIN_MEASURES = ("bias", "empirical_se", "rmse", "coverage")
_SHORT, _SAMPLED = 6, 3


def summary_text(results: xr.Dataset) -> tuple[str, str]:
    """What a finished run prints, and the reducer to suggest next."""
    found = tables(results, _TERMINAL_ROWS)
    if not found:
        return "No replicate has succeeded yet.", "mean"
    parts = (f"{printable(table.title)}\n{_in_one_piece(table)}" for table in found)
    return "\n\n".join(parts), found[-1].reducer


def _in_one_piece(table: Table) -> str:
    """A table too wide for the terminal gives up its lesser columns before it is split."""
    rows = table.rows
    if "\n\n" not in (whole := render(rows, note=table.note)):
        return whole
    statistics = [name for name in ("sd", "closer", "rmse") if f"{name}_mcse" in rows[0]]
    lesser = {"closed_form", "others_failed", "rmse_replicates", *with_errors(*statistics)}
    rows = [{name: row[name] for name in row if name not in lesser} for row in rows]
    return render(rows, note=table.note)


def tables(results: xr.Dataset, rows: int) -> list[Table]:
    """About `rows` rows in all. Only the values of the cells that are shown are read."""
    if not outputs(results):
        return []
    results = loaded(results, STATUSES)
    if is_local_degree(results):
        return local_degree.tables(results, rows)
    numbers = numeric_outputs(results)
    texts = [name for name in outputs(results) if name not in numbers][:_MOST_TEXTS]
    found = [_frequencies(results, name, rows // (len(texts) + bool(numbers))) for name in texts]
    if numbers:
        rows = rows // 2 if texts else rows
        found.append(_performance(results, rows) or _means(results, rows))
    return found


def _length(results: xr.Dataset, dims: list[str]) -> int:
    return math.prod(results.sizes[dim] for dim in dims)


def _frequencies(results: xr.Dataset, name: str, rows: int) -> Table:
    """The commonest values of a text output."""
    shown = some_cells(results, rows // (_SAMPLED * _length(results, inner_dims(results, name))))
    title = f"How often {name} takes each value{which_cells(shown, results)}"
    # Free text has too many values to count, which must not spoil the end of a run.
    try:
        answer = Reducers(shown).distribution(name).compute()
    except DmcError as error:
        return Table(title, [{name: str(error)}], "replicates")
    found = [row for row in records(answer) if row["share"] > 0]
    commonest = sorted(range(len(found)), key=lambda at: -found[at]["share"])[: max(rows, 1)]
    title += ", the commonest only" if len(commonest) < len(found) else ""
    kept = [found[at] for at in sorted(commonest)]
    return Table(title, kept, f"distribution --variable {name}", notes(answer))


def _performance(results: xr.Dataset, rows: int) -> Table | None:
    """The main measures, if a study of estimators has an estimate with its truth, or a test."""
    pvalue = pvalue_output(results)
    has_truth = "estimate" in numeric_outputs(results) and "truth" in results.variables
    name = "estimate" if has_truth else pvalue
    if ESTIMATOR_STATUS not in results or name is None:
        return None
    if (each := _length(results, inner_dims(results, name))) > rows:
        return None
    shown = some_cells(results, rows // each)
    try:
        answer = without_undefined(Reducers(shown).performance().compute())
    except DmcError:
        return None  # these outputs have the usual names, but mean something else
    wanted = ["mean"] * (not has_truth) + [*_MAIN_MEASURES] + ["rejection"] * bool(pvalue)
    answer = only_measures(answer, [name for name in wanted if name in answer])
    title = f"Each estimator's performance{which_cells(shown, results)}"
    return Table(title, records(answer), "performance", notes(answer))


def _means(results: xr.Dataset, rows: int) -> Table:
    """Short outputs in full and a few places of long ones, in as many cells as then fit."""
    names = numeric_outputs(results)
    if ESTIMATOR_STATUS in results:
        rows = max(rows // results.sizes.get("estimator", 1), 1)
    inner = {name: own_dims(results, name) for name in names[:rows]}
    lengths = {name: _length(results, dims) for name, dims in inner.items()}
    room = max(rows // max(cell_count(results), 1), _SHORT)
    sampled = max(room // len(inner), _SAMPLED)
    counts = {name: length if length <= room else sampled for name, length in lengths.items()}
    while sum(counts.values()) > rows:
        counts[max(counts, key=counts.__getitem__)] -= 1
    shown = some_cells(results, rows // sum(counts.values()))
    parts: dict[str, xr.DataArray] = {}
    firsts = set()
    for name, dims in inner.items():
        values = thinned(shown[name], dims, counts[name])
        for _, index in places(values, dims):
            labels = ", ".join(text(values[dim].values[at]) for dim, at in index.items())
            label = f"{name}[{labels}]" if dims else name
            parts[label] = values.isel(index, drop=True)
            if not any(index.values()):
                firsts.add(label)
    values = side_by_side(parts, "_variable")
    answer = assemble(shown, describe(values, ["mean", "sd"]), values).compute()
    whole = len(inner) == len(names) and len(parts) == sum(lengths.values())
    title = "Each output" if whole else "Some outputs"
    # An array may be shorter in some cells, and has no values past its end.
    kept = [row for row in records(answer) if row["replicates"] or row["variable"] in firsts]
    title += f" over replicates{which_cells(shown, results)}"
    return Table(title, kept, "mean", notes(answer))
