"""Labelled arrays as flat rows: a reducer's answer, or the replicates themselves."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dmc.numerics.states import NOT_REQUESTED, STATE_NAMES, STATUS
from dmc.reducers.labels import (
    grid,
    inner_dims,
    outputs,
    replicated,
)

Columns = dict[str, NDArray[Any]]

_BATCH_ROWS = 2**17
_FEW_ROWS = 32


def columns(answer: xr.Dataset) -> Columns:
    """A reducer's answer, a column for each label and figure, without the rows of padding."""
    answer = answer.compute()
    dims = list(dict.fromkeys(dim for figure in answer.values() for dim in figure.dims))
    flat = _flat(answer, dims)
    if "replicates" not in answer:
        return flat
    return _rows(flat, ~_spread(_padding(answer), answer, dims))


def records(answer: xr.Dataset) -> list[dict[str, Any]]:
    whole = [str(name) for name, figure in answer.items() if figure.attrs.get("whole")]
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
        replicated(results, name)
    chosen = list(dict.fromkeys(variables)) or short_outputs(results)
    constants = [str(name) for name, values in results.items() if "replicate" not in values.dims]
    outer = [*grid(results), "replicate"]
    inner = list(dict.fromkeys(dim for name in chosen for dim in inner_dims(results, name)))
    status = [STATUS] if STATUS in results else []
    table = results[[*status, *chosen, *([] if variables else constants)]]
    width = math.prod(results.sizes[dim] for dim in inner)
    for selection in _batches({dim: results.sizes[dim] for dim in outer}, _BATCH_ROWS // width):
        flat = _flat(table.isel(selection).compute(), outer + inner)
        if status:
            codes = flat[STATUS].astype(int)
            flat[STATUS] = np.array(STATE_NAMES)[codes]
            kept = codes != NOT_REQUESTED
            if inner:
                empty = np.all([np.isnan(flat[name]) for name in chosen], axis=0)
                # An empty replicate keeps one row, so that its status is on record.
                first = np.arange(len(codes)) % width == 0
                wholly = np.repeat(empty.reshape(-1, width).all(axis=1), width)
                kept &= ~empty | (first & wholly)
            flat = _rows(flat, kept)
        yield flat


def short_outputs(results: xr.Dataset) -> list[str]:
    """The outputs, from the shortest up, that together take few rows for each replicate."""

    def rows(*names: str) -> int:
        dims = {dim for name in names for dim in inner_dims(results, name)}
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
