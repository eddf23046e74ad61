"""`dmc.from_frame`: a long table as results, with every missing row accounted for."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from dmc.errors import DmcError, unknown
from dmc.frames import columns
from dmc.numerics.arrays import Ints
from dmc.numerics.states import (
    DONE,
    ESTIMATOR_STATUS,
    FAILED,
    NOT_REQUESTED,
    PENDING,
    STATE_NAMES,
    STATUS,
    STATUS_ATTRIBUTES,
)

_MOST_PLACES, _PLACES_PER_ROW = 2**25, 8
_MOST_NAMED = 5


def from_frame(
    frame: pd.DataFrame,
    replicate: str | None = None,
    by: str | Sequence[str] | None = None,
    *,
    estimator: str | None = None,
) -> xr.Dataset:
    """Results from a long table of replicates, such as a study that was run in R or Stata.

    The table has a row for each cell, replicate and estimator. Every other column is an output.
    A row that is missing, or has no value at all, counts as a failure of its estimator. A warning
    names the missing rows.

    Parameters
    ----------
    frame : pandas.DataFrame
        The table.
    replicate : str, optional
        The column that numbers the data sets. By default one with a usual name: `replicate`,
        `rep`, `dataset`, `sim` or `iteration`. A table with no estimators needs none.
    by : str or sequence of str, optional
        The columns of the design, which become the grid.
    estimator : str, optional
        The column that names the methods which analysed the same data sets. By default the one
        called `estimator` or `method`, whether or not it is in `by`.

    Returns
    -------
    xarray.Dataset
        Each output over the grid, `replicate` and `estimator`, as `dmc.run` would return it.

    Raises
    ------
    DmcError
        If two rows have the same cell, replicate and estimator. The message names them.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({
    ...     "dataset": [1, 1, 2, 2, 3, 3],
    ...     "method": ["CC", "MI", "CC", "MI", "CC", "MI"],
    ...     "b": [0.7, 0.6, 0.2, 0.4, 0.9, 0.5],
    ... })
    >>> results = dmc.from_frame(frame, replicate="dataset", by=["method"])
    >>> results.dmc.bias("b", truth=0.5)
    estimator           bias
    ---------  -------------
    CC          0.10 ± 0.21
    MI         0.000 ± 0.058
    ± is one Monte Carlo standard error. In each row: 3 replicates, 0 failed, 0 pending.
    """
    frame = columns.tidied(frame)
    roles = columns.find_roles(frame, replicate, by, estimator)
    for name in (roles.replicate, roles.estimator):
        if name is not None and (blank := frame[name].isna() | (frame[name] == "")).any():
            raise DmcError(
                f"Row {blank.idxmax() + 1} has no {name}; fill it in, or remove the row."
            )

    index: dict[str, Ints] = {}
    labels: dict[str, NDArray[Any]] = {}
    for name in roles.grid:
        index[_free(name)], labels[_free(name)] = columns.labels_of(frame[name])
    grid = list(labels)
    cell = pd.MultiIndex.from_arrays([np.zeros(len(frame)), *index.values()]).factorize()[0]
    index["replicate"], labels["replicate"], shown = _replicates(frame, roles.replicate, cell)
    if roles.estimator is not None:
        index["estimator"], names = columns.labels_of(frame[roles.estimator])
        labels["estimator"] = np.array([columns.text_of(name) for name in names.tolist()])
    shape = tuple(map(len, labels.values()))
    if math.prod(shape) > max(_MOST_PLACES, _PLACES_PER_ROW * len(frame)):
        sizes = ", ".join(f"{len(values):,} of {name}" for name, values in labels.items())
        raise DmcError(
            f"The table has {len(frame):,} rows, but far more combinations ({sizes}); name only "
            "the design's columns in by (--by), or one column that numbers the scenarios."
        )
    position = np.ravel_multi_index(tuple(index.values()), shape)
    columns.refuse_repeats(frame, roles, position)
    columns.warn_of_pooled_factors(frame, roles, cell)

    def placed(values: NDArray[Any], fill: Any) -> xr.DataArray:
        array = np.full(shape, fill, values.dtype)
        array.reshape(-1)[position] = values
        return xr.DataArray(array, labels, list(labels))

    outputs = {_free(name): columns.values_of(frame[name]) for name in roles.outputs(frame)}
    has_row = placed(np.ones(len(frame), bool), False)
    status = placed(_row_status(frame, outputs), NOT_REQUESTED)
    status = status.where(~_missing_rows(has_row, roles.replicate if shown else None), FAILED)
    variables = {
        name: placed(values, np.nan if values.dtype.kind == "f" else "")
        for name, values in outputs.items()
    }
    statuses = {STATUS: status}
    if "estimator" in labels:
        statuses = {STATUS: _of_data_sets(status, has_row), ESTIMATOR_STATUS: status}
    for name, codes in statuses.items():
        variables[name] = codes.astype(np.uint8).assign_attrs(STATUS_ATTRIBUTES)
    return xr.Dataset(variables, attrs={"grid": grid, "table": "DataFrame"})


def _free(name: str) -> str:
    """A column's name, unless that is the name of a dimension which another column gives."""
    return f"{name}_column" if name in ("replicate", "estimator") else name


def _replicates(
    frame: pd.DataFrame, name: str | None, cell: Ints
) -> tuple[Ints, NDArray[Any], bool]:
    """Each row's index along `replicate`, the labels there, and if they are the table's own."""
    if name is None:
        index = pd.Series(cell).groupby(cell).cumcount().to_numpy()
        return index, np.arange(index.max() + 1), False
    index, labels = columns.labels_of(frame[name])
    if labels.dtype.kind == "i" and int(labels[-1]) - int(labels[0]) < 2 * len(labels):
        # Among numbers that count up, one that no row has is a replicate that went missing.
        index, labels = labels[index] - labels[0], np.arange(labels[0], labels[-1] + 1)
    by_cell = pd.Series(index).groupby(cell)
    each = by_cell.nunique()
    if len(each) == 1 or each.sum() > len(np.unique(index)) <= 4 * each.max():
        return index, labels, True
    # The cells have numbers of their own, such as seeds, so each is numbered afresh.
    counting = labels.dtype.kind == "i" and (by_cell.max() - by_cell.min() < 1.5 * each).all()
    fresh = index - by_cell.transform("min") if counting else by_cell.rank(method="dense") - 1
    return fresh.to_numpy(int), np.arange(int(fresh.max()) + 1), False


def _row_status(frame: pd.DataFrame, outputs: Mapping[str, NDArray[Any]]) -> NDArray[np.uint8]:
    """The status that dmc's own export recorded; or else done, if the row has any value."""
    for name in (ESTIMATOR_STATUS, STATUS):
        if name in frame:
            codes = {word: code for code, word in enumerate(STATE_NAMES)}
            codes |= {str(code): code for code in codes.values()}
            words = frame[name].map(columns.text_of)
            for word in words[~words.isin(codes)][:1]:
                raise unknown(name, word, STATE_NAMES)
            return np.asarray(words.map(codes).to_numpy(np.uint8))
    given = [~np.isnan(x) if x.dtype.kind == "f" else x != "" for x in outputs.values()]
    return np.where(np.any(given, axis=0), DONE, FAILED).astype(np.uint8)


def _of_data_sets(status: xr.DataArray, has_row: xr.DataArray) -> xr.DataArray:
    """A data set was made if any estimator has a row for it."""
    pending = ((status == PENDING) | (status == NOT_REQUESTED)).all("estimator")
    without_rows = status.min("estimator")
    return without_rows.where(~has_row.any("estimator") | pending, DONE)


def _missing_rows(has_row: xr.DataArray, replicate: str | None) -> xr.DataArray:
    """Where a row was to be expected and is not there. Warnings name all that is absent."""
    made = has_row.any("estimator") if "estimator" in has_row.dims else has_row
    number = xr.DataArray(np.arange(1, made.sizes["replicate"] + 1), dims="replicate")
    length = (number * made).max("replicate")
    applies = has_row.any("replicate")
    missing = (~has_row & applies & (number <= length)).transpose(*has_row.dims)
    name = replicate or "replicate (counted from 0 in its cell)"
    _warn(missing.rename(replicate=name), "Missing rows count as failed")
    _warn((length > 0) & (length < number[-1]), f"Cells with under {len(number):,} replicates")
    _warn(length == 0, "Cells with no rows")
    _warn(~applies & (length > 0), "Estimators with no rows in a cell")
    return missing


def _warn(where: xr.DataArray, what: str) -> None:
    if not (count := int(where.sum())):
        return
    named = [
        ", ".join(
            f"{dim} = {where[dim].values[at]}" for dim, at in zip(where.dims, index, strict=True)
        )
        for index in np.argwhere(where.values)[:_MOST_NAMED]
    ]
    more = f"; and {count - len(named):,} more" if count > len(named) else ""
    warnings.warn(f"{what}: {'; '.join(named)}{more}.", stacklevel=4)
