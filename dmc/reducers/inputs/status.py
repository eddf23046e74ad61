"""Which replicates count: the status behind a variable, and how many are missing and why."""

from typing import Any

import xarray as xr

from dmc.numerics.states import (
    DONE,
    ESTIMATOR_STATUS,
    FAILED,
    LEFT_OUT,
    NOT_REQUESTED,
    PENDING,
    STATUS,
)
from dmc.reducers.inputs.axes import at_selected_labels
from dmc.reducers.streaming import gathered

EXISTS = "cell_exists"
_HAS_LEFT_OUT = "subset"


def is_stored(values: xr.DataArray) -> bool:
    """Whether these come straight from a store, and so are NaN unless they are done.

    xarray keeps `encoding` through a selection, and drops it in any arithmetic.
    """
    return "source" in values.encoding or "preferred_chunks" in values.encoding


def as_stored(values: xr.DataArray) -> xr.DataArray:
    """Mark an array as needing no mask, until arithmetic drops the mark."""
    values.encoding["source"] = "outputs"
    return values


def rests_on_estimators(results: xr.Dataset, values: xr.DataArray) -> bool:
    """Whether an estimator's failure can touch these values. For derived ones it may."""
    return ESTIMATOR_STATUS in results and ("estimator" in values.coords or not is_stored(values))


def estimator_status(results: xr.Dataset) -> xr.DataArray:
    """Each estimator's status. It has failed too where the data could not be made."""
    if ESTIMATOR_STATUS not in results:
        return results[STATUS]
    own = results[ESTIMATOR_STATUS]
    return own.where(results[STATUS] != FAILED, FAILED) if STATUS in results else own


def status_of(results: xr.Dataset, values: xr.DataArray) -> xr.DataArray | None:
    """The status of each replicate of `values`, or None if the results record none.

    Values that do not say which estimator they come from need every estimator to be done.
    """
    if rests_on_estimators(results, values):
        status = at_selected_labels(estimator_status(results), values)
        pooled = "estimator" in status.dims and "estimator" not in values.dims
        return _worst(status, "estimator") if pooled else status
    return at_selected_labels(results[STATUS], values) if STATUS in results else None


def _worst(status: xr.DataArray, dim: str) -> xr.DataArray:
    worst = xr.full_like(status.isel({dim: 0}, drop=True), LEFT_OUT)
    for code in (DONE, NOT_REQUESTED):
        worst = worst.where(~(status == code).all(dim), code)
    for code in (PENDING, FAILED):
        worst = worst.where(~(status == code).any(dim), code)
    return worst


def only_done(results: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """The values, with NaN unless they are done: a comparison or a sum turns NaN into a number."""
    status = None if is_stored(values) else status_of(results, values)
    if status is None:
        return values
    done = (status == DONE).all([dim for dim in status.dims if dim not in values.dims])
    return blanked(values, done)


def blanked(values: xr.DataArray, kept: xr.DataArray) -> xr.DataArray:
    """The values where they are `kept`, and elsewhere NaN, or "" for text."""
    if values.dtype.kind not in "OUT":
        return values.where(kept)
    values, kept = xr.align(values, kept, copy=False)
    return values.where(kept, "")


def count_missing(results: xr.Dataset, status: xr.DataArray) -> dict[str, xr.DataArray]:
    """How many replicates are `failed`, `pending` or `left_out`, and whether the cell exists."""
    status = _in_few_chunks(status)
    codes = {"failed": FAILED, "pending": PENDING}
    if results.attrs.get(_HAS_LEFT_OUT):
        codes["left_out"] = LEFT_OUT
    counts = {name: (status == code).sum("replicate") for name, code in codes.items()}
    return {**counts, EXISTS: (status != NOT_REQUESTED).any("replicate")}


def count_others_failed(results: xr.Dataset) -> xr.DataArray:
    """For each estimator, the replicates that it finished and on which another one failed."""
    status = _in_few_chunks(estimator_status(results))
    return ((status == DONE) & (status == FAILED).any("estimator")).sum("replicate")


def _in_few_chunks(status: xr.DataArray) -> xr.DataArray:
    return status if status.chunks is None else status.copy(data=gathered(status.data))


def unfinished(results: xr.Dataset) -> dict[str, xr.DataArray]:
    """How many replicates of each cell failed, and how many are still to come."""
    if STATUS not in results:
        return {}
    counts = count_missing(results, results[STATUS])
    return {name: counts[name] for name in ("failed", "pending")}


def all_succeeded(results: xr.Dataset, values: xr.DataArray | None) -> xr.DataArray:
    """The replicates on which every estimator is done, and gave `values` if it ever does."""
    status = estimator_status(results)
    fine = (status == DONE) | (status == NOT_REQUESTED).all("replicate")
    if values is not None:
        given = values.notnull()
        whole = given | ~given.any("replicate")
        fine = fine & whole.all([dim for dim in whole.dims if dim not in status.dims])
    return fine.all("estimator") if "estimator" in fine.dims else fine


def keep_only(results: xr.Dataset, kept: xr.DataArray) -> xr.Dataset:
    """The results with the other replicates blanked, and counted as left out.

    `kept` is boolean, over some of the grid, `replicate` and `estimator`.
    """
    changed: dict[Any, xr.DataArray] = {}
    for name, values in results.data_vars.items():
        if "replicate" not in values.dims:
            continue
        here = kept.any([dim for dim in kept.dims if dim not in values.dims])
        if name in (STATUS, ESTIMATOR_STATUS):
            changed[name] = values.where(here | (values != DONE), LEFT_OUT)
        else:
            changed[name] = blanked(values, here)
            changed[name].encoding = dict(values.encoding)
    return results.assign(changed).assign_attrs({_HAS_LEFT_OUT: 1})
