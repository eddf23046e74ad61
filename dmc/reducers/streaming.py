"""Moments over the replicates of a labelled array: lazy, and in bounded memory."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from dask.base import compute

from dmc.numerics.arrays import Floats
from dmc.numerics.moments import (
    STATE_LENGTH,
    Moments,
    merge_along,
    power_of_two,
    slab_length,
    state_of,
)
from dmc.reducers.computing import scheduler_option
from dmc.reducers.progress import ReadingProgress

_FAN_IN = 32
_HELD_VALUES = 2**22


def accumulate(values: xr.DataArray, *, gather: bool = True) -> xr.DataArray:
    """Reduce `replicate`, skipping NaN, to a last dimension `_state` that `Moments.of` reads.

    Without `gather`, the state of a cell does not wait for those of other chunks.
    """
    axis = values.get_axis_num("replicate")
    state: Any
    if values.chunks is None or not values.size:
        state = state_of(values.values, axis)
    else:
        state = _lazy_state(values.data, axis)
        state = (gathered(state) if gather else state).squeeze(axis)
    dims = [dim for dim in values.dims if dim != "replicate"]
    return xr.DataArray(state, dims=[*dims, "_state"], coords=other_coords(values))


def first_pass(*arrays: xr.DataArray) -> list[dict[str, xr.DataArray]]:
    """The `mean`, `sd` and `count` of each array, for use in a second pass over the replicates.

    Dask holds a cell's chunks from the first pass to the second. Where they are too many for that,
    these are computed now, and the second pass reads the store again.
    """
    states = [accumulate(array, gather=False) for array in arrays]
    found = [finish(_outline, ["mean", "sd", "count"], state) for state in states]
    if any(_held_values(array) > _HELD_VALUES for array in arrays):
        with ReadingProgress():
            return list(compute(*found, **scheduler_option()))
    return found


def _outline(state: Floats) -> list[Floats]:
    x = Moments.of(state)
    return [np.where(np.isfinite(x.mean), x.mean, np.nan), np.sqrt(x.second), x.count]


def _held_values(values: xr.DataArray) -> int:
    if values.chunks is None:
        return 0
    axis = values.get_axis_num("replicate")
    return math.prod(map(max, values.chunks[:axis])) * math.prod(values.shape[axis:])


def finish(
    formula: Callable[..., Sequence[Floats]], names: Sequence[str], *inputs: xr.DataArray
) -> dict[str, xr.DataArray]:
    """Apply a NumPy `formula` to states and truths, lazily where they are lazy."""

    def quietly(*arrays: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.stack(np.broadcast_arrays(*formula(*arrays)), axis=-1)

    stacked = xr.apply_ufunc(
        quietly,
        *inputs,
        input_core_dims=[[dim for dim in array.dims if dim == "_state"] for array in inputs],
        output_core_dims=[["_statistic"]],
        join="inner",
        keep_attrs=False,
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"_statistic": len(names)}, "allow_rechunk": True},
    )
    return {name: stacked.isel(_statistic=index) for index, name in enumerate(names)}


def other_coords(values: xr.DataArray) -> dict[Any, xr.Variable]:
    """The coordinates that outlive a reduction over replicates."""
    return {
        name: coord.variable
        for name, coord in values.coords.items()
        if "replicate" not in coord.dims
    }


def gathered(cells: Any) -> Any:
    """Join many small chunks of cells into a few large ones, so that later steps cost few tasks."""
    return cells.rechunk("auto", block_size_limit=2**24, method="tasks")


def _lazy_state(values: Any, axis: int) -> Any:
    # A task takes a power of two of slabs, so that the bits do not depend on the chunks.
    span = max(slab_length(math.prod(values.shape[axis + 1 :])), *values.chunks[axis])
    span = power_of_two(span) if span < values.shape[axis] else -1
    whole = dict.fromkeys(range(axis + 1, values.ndim), -1)
    values = values.rechunk({axis: span, **whole}, method="tasks")
    chunks = [*values.chunks, (STATE_LENGTH,)]
    chunks[axis] = (1,) * values.numblocks[axis]
    meta = np.empty((0,) * len(chunks))
    states = values.map_blocks(
        partial(_keeping_axis, state_of, axis),
        chunks=tuple(chunks),
        new_axis=values.ndim,
        meta=meta,
    )
    while states.shape[axis] > 1:
        states = states.rechunk({axis: _FAN_IN}, method="tasks")
        chunks[axis] = (1,) * states.numblocks[axis]
        states = states.map_blocks(
            partial(_keeping_axis, merge_along, axis), chunks=tuple(chunks), meta=meta
        )
    return states


def _keeping_axis(reduce: Callable[[Floats, int], Floats], axis: int, block: Floats) -> Floats:
    return np.expand_dims(reduce(block, axis), axis)
