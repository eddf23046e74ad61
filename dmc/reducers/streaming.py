"""Moments over the replicates of a labelled array: lazy, and in bounded memory."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from dmc.numerics.arrays import Floats
from dmc.numerics.moments import STATE_LENGTH, merge_along, power_of_two, slab_length, state_of

_FAN_IN = 32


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
