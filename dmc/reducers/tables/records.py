"""Labelled arrays as flat rows: a reducer's answer, or the replicates themselves."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dmc.errors import DmcError, unknown
from dmc.numerics.states import ESTIMATOR_STATUS, LEFT_OUT, NOT_REQUESTED, STATE_NAMES, STATUS
from dmc.reducers.computing import computed
from dmc.reducers.inputs.status import EXISTS
from dmc.reducers.inputs.variables import (
    STATUSES,
    grid,
    inner_dims,
    is_text,
    look_up,
    outputs,
    own_dims,
)
from dmc.reducers.progress import ReadingProgress
from dmc.text.notices import Waiting
from dmc.text.tables import COUNTS, TableText, render

Columns = dict[str, NDArray[Any]]

_BATCH_ROWS = 2**17
_FEW_ROWS = 32
_INTERVALS = "standard errors (--se) or intervals (--low and --high)"
_NEEDS = {
    **dict.fromkeys(["bias", "relative_bias", "mse", "rmse"], "the true value (--truth)"),
    **dict.fromkeys(["model_se", "se_error"], "standard errors (--se)"),
    **dict.fromkeys(["centred_coverage", "width"], _INTERVALS),
    "coverage": f"the true value (--truth), with {_INTERVALS}",
    "precision_gain": "an estimator to compare with (--baseline)",
    "rejection": f"p-values (--pvalue), {_INTERVALS}",
}
_DIFFERENT_REPLICATES = (
    "Some estimators failed where others did not, so they are summarised on different replicates. "
    "To use only those on which all succeeded: --complete, or results.dmc.subset(complete=True)."
)


def answer_table(
    answer: xr.Dataset,
    format: str = "table",
    across: str | None = None,
    measures: Sequence[str] | None = None,
) -> TableText:
    """A reducer's answer as text, with the notes that belong under it."""
    if measures is not None:
        answer = only_measures(answer, [measures] if isinstance(measures, str) else measures)
    answer = answer.compute()
    if format not in ("csv", "json") and measures is None:
        answer = without_undefined(answer)
    rows = records(answer)
    labels = [name for name in (rows[0] if rows else ()) if name not in answer.data_vars]
    return render(rows, format, note=notes(answer), across=across, labels=labels)


def notes(answer: xr.Dataset) -> str:
    """What to print under a computed answer: where its measures come from, and any cautions."""
    sources = {"intervals": ("coverage", "centred_coverage", "width"), "tests": ("rejection",)}
    found = [
        answer.attrs[name]
        for name, measures in sources.items()
        if name in answer.attrs and any(measure in answer for measure in measures)
    ]
    return " ".join([*found, *cautions(answer)])


def cautions(answer: xr.Dataset) -> list[str]:
    """What a reader of this computed answer must be told about its failed replicates."""
    found = []
    if "others_failed" in answer and answer["others_failed"].any():
        found.append(_DIFFERENT_REPLICATES)
    if "note_on_failures" in answer.attrs and "failed" in answer and answer["failed"].any():
        found.append(answer.attrs["note_on_failures"])
    return found


def _measures(answer: xr.Dataset) -> dict[str, list[str]]:
    """Each statistic's variables: itself, its error and its own count."""
    names = [str(name) for name in answer.data_vars if name not in COUNTS]
    parts = {name: [name, f"{name}_mcse", f"{name}_replicates"] for name in names}
    attached = {part for found in parts.values() for part in found[1:]}
    return {
        name: [part for part in parts[name] if part in names]
        for name in names
        if name not in attached
    }


def only_measures(answer: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    """The named statistics, in that order, with their errors and the counts."""
    measures = _measures(answer)
    for name in names:
        if name not in measures and name in _NEEDS:
            raise DmcError(
                f"The measure {name!r} is not here; performance gives it from {_NEEDS[name]}."
            )
        if name not in measures:
            raise unknown("measure", name, measures)
    counts = [name for name in answer.data_vars if name in COUNTS]
    return answer[[*(part for name in dict.fromkeys(names) for part in measures[name]), *counts]]


def without_undefined(answer: xr.Dataset) -> xr.Dataset:
    """Without a performance measure that no row has, such as the relative bias at a truth of 0."""
    measures = _measures(answer)
    kept = [
        name
        for name in measures
        if f"{name}_replicates" not in answer or answer[name].notnull().any()
    ]
    return only_measures(answer, kept) if 0 < len(kept) < len(measures) else answer


def columns(answer: xr.Dataset) -> Columns:
    """A reducer's answer as a column for each label and statistic.

    Cells that do not exist get no row, and nor does the padding of a short array.
    """
    answer = answer.compute()
    dims = list(dict.fromkeys(dim for statistic in answer.values() for dim in statistic.dims))
    flat = _flat(answer.drop_vars(EXISTS, errors="ignore"), dims)
    shown = answer[EXISTS].variable if EXISTS in answer.coords else xr.Variable((), True)
    if "replicates" in answer:
        shown = shown & ~_padding(answer)
    return _rows(flat, _spread(shown, answer, dims))


def records(answer: xr.Dataset) -> list[dict[str, Any]]:
    whole = [str(name) for name, statistic in answer.items() if statistic.attrs.get("whole")]
    return as_records(columns(answer), whole)


def as_records(flat: Columns, whole: Sequence[str] = ()) -> list[dict[str, Any]]:
    lists = {name: column.tolist() for name, column in flat.items()}
    for name in whole:
        lists[name] = [int(value) if math.isfinite(value) else value for value in lists[name]]
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _spread(values: xr.Variable, dataset: xr.Dataset, dims: list[Any]) -> NDArray[Any]:
    sizes = {dim: dataset.sizes[dim] for dim in dims}
    return np.ravel(values.set_dims(sizes).values)  # type: ignore[no-untyped-call]


def _flat(dataset: xr.Dataset, dims: list[Any]) -> Columns:
    selected = [name for name, coord in dataset.coords.items() if not coord.dims]
    labels = dict.fromkeys([*dataset.attrs.get("grid", ()), *selected, *dims])
    names = [*(name for name in labels if name in selected or name in dims), *dataset.data_vars]
    return {str(name): _spread(dataset[name].variable, dataset, dims) for name in names}


def _rows(flat: Columns, kept: NDArray[np.bool_]) -> Columns:
    return flat if kept.all() else {name: column[kept] for name, column in flat.items()}


def _padding(answer: xr.Dataset) -> xr.Variable:
    """Places past the end of a dimension that is shorter in this cell than in others."""
    used = answer["replicates"].variable > 0
    padding = xr.zeros_like(used)
    for dim in used.dims:
        if dim not in answer.attrs.get("grid", ()) and answer[dim].dtype.kind in "iu":
            place = xr.Variable(dim, np.arange(1, answer.sizes[dim] + 1))
            end = (place * used).max([dim]) if place.size else 0
            padding = padding | ((place > end) & (end > 0))
    return padding


def replicate_columns(results: xr.Dataset, variables: Sequence[str] = ()) -> Iterator[Columns]:
    """The stored values in long form, a batch of rows at a time, each row with its status.

    With no `variables`, all but the long ones, such as whole curves.
    """
    for name in variables:
        look_up(results, name)
    chosen = list(dict.fromkeys(variables)) or short_outputs(results)
    outer = [*grid(results), "replicate"]
    inner = list(dict.fromkeys(dim for name in chosen for dim in inner_dims(results, name)))
    statuses = [name for name in STATUSES if name in results]
    if ESTIMATOR_STATUS in statuses and "estimator" in inner:
        inner.remove("estimator")
        outer.append("estimator")
    statuses = [name for name in statuses if set(results[name].dims) <= set(outer)]
    constants = [
        str(name)
        for name, values in results.items()
        if "replicate" not in values.dims and set(values.dims) <= {*outer, *inner} and not variables
    ]
    table = results[[*statuses, *chosen, *constants]]
    width = math.prod(results.sizes[dim] for dim in inner)
    batches = list(_batches({dim: results.sizes[dim] for dim in outer}, _BATCH_ROWS // width))
    waiting = Waiting("Reading the store", len(batches), "batches")
    for number, selection in enumerate(batches):
        waiting.update(number)
        # A share of one batch in many would mislead.
        with contextlib.nullcontext() if batches[1:] else ReadingProgress():
            flat = _flat(computed(table.isel(selection)), outer + inner)
        if STATUS not in statuses:
            yield flat
            continue
        # `Dataset.where` leaves NaN in place of a status.
        codes = {name: np.nan_to_num(flat[name], nan=LEFT_OUT).astype(int) for name in statuses}
        kept = np.all([codes[name] != NOT_REQUESTED for name in statuses], axis=0)
        flat |= {name: np.array(STATE_NAMES)[codes[name]] for name in statuses}
        if inner:
            missing = [flat[n] == "" if is_text(table[n]) else np.isnan(flat[n]) for n in chosen]
            empty = np.all(missing, axis=0)
            # An empty replicate keeps one row, so that its status is on record.
            first = np.arange(len(kept)) % width == 0
            wholly = np.repeat(empty.reshape(-1, width).all(axis=1), width)
            kept &= ~empty | (first & wholly)
        yield _rows(flat, kept)


def short_outputs(results: xr.Dataset) -> list[str]:
    """The outputs, from the shortest up, that together take few rows for each replicate."""

    def rows(*names: str) -> int:
        dims = {dim for name in names for dim in own_dims(results, name)}
        return math.prod(results.sizes[dim] for dim in dims)

    chosen: list[str] = []
    for name in sorted(outputs(results), key=rows):
        if not chosen or rows(*chosen, name) <= max(_FEW_ROWS, rows(*chosen)):
            chosen.append(name)
    return chosen


def _batches(sizes: dict[str, int], most: int) -> Iterator[dict[str, slice]]:
    """Consecutive boxes of about `most` places, which cover `sizes` in row order."""
    (dim, size), *others = sizes.items()
    within = math.prod(length for _, length in others)
    step = 1 << (max(most // max(within, 1), 1).bit_length() - 1)
    for start in range(0, max(size, 1), step):
        parts = _batches(dict(others), most) if others and within > most else [{}]
        for part in parts:
            yield {dim: slice(start, start + step), **part}
