"""Counts, means and central moments over replicates: lazy, stable and in bounded memory.

Replicates are summed in slabs whose length depends only on the array's shape, and the slabs are
merged pairwise. A task takes a power of two of slabs, which is a whole branch of that tree, so the
bits of the result do not depend on how the array is chunked.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dmc.numerics.arrays import Floats

_STATE = 5  # count, total, and the sums of the 2nd, 3rd and 4th powers about the mean
_SLAB_VALUES = 2**16  # a slab and its squares stay in the processor's cache
_WIDE_SLAB_VALUES = 2**21
_NARROW = 32
_FAN_IN = 32


@dataclass(frozen=True)
class Moments:
    """The count, the mean and the central moments (divided by the count) of each column."""

    count: Floats
    mean: Floats
    second: Floats
    third: Floats
    fourth: Floats

    @classmethod
    def of(cls, state: Floats) -> "Moments":
        count, total, *sums = np.moveaxis(state, -1, 0)
        mean = total / count
        second, third, fourth = (powers / count for powers in sums)
        # Equal values leave a spread of a rounding error, which is no spread.
        varies = ~(np.sqrt(second) <= 2 * np.finfo(float).eps * np.abs(mean))
        second, third, fourth = second * varies, third * varies, fourth * varies
        # A power that underflowed is unknown; as 0 it would pass for an exact result.
        second = np.where((mean != 0) & (second + mean * mean < 1e-280), np.nan, second)
        fourth = np.where((second > 0) & (second < 1e-150), np.nan, fourth)
        return cls(count, mean, second, third, fourth)

    def error(self, variance: Floats) -> Floats:
        """The standard error of a mean of terms whose variance, divided by the count, is this."""
        return np.where(self.count > 1, np.sqrt(np.maximum(variance, 0) / (self.count - 1)), np.nan)


def accumulate(values: xr.DataArray) -> xr.DataArray:
    """Reduce `replicate`, skipping NaN, to a last dimension `_state` that `Moments.of` reads."""
    axis = values.get_axis_num("replicate")
    slab = _slab_length(math.prod(values.shape[axis + 1 :]))
    state: Any
    if values.chunks is None or not values.size:
        state = _fold(_slabs(values.values, axis, slab), axis, keepdims=False)
    else:
        state = _lazily(values.data, axis, slab)
    dims = [dim for dim in values.dims if dim != "replicate"]
    return xr.DataArray(state, dims=[*dims, "_state"], coords=other_coords(values))


def other_coords(values: xr.DataArray) -> dict[Any, xr.Variable]:
    """The coordinates that outlive a reduction over replicates."""
    return {
        name: coord.variable
        for name, coord in values.coords.items()
        if "replicate" not in coord.dims
    }


def _power_of_two(at_most: int) -> int:
    return 1 << (max(at_most, 1).bit_length() - 1)


def _slab_length(width: int) -> int:
    width = max(width, 1)
    return _power_of_two(max(_SLAB_VALUES // width, min(64, _WIDE_SLAB_VALUES // width)))


def _lazily(values: Any, axis: int, slab: int) -> Any:
    span = max(slab, _power_of_two(max(values.chunks[axis])))
    whole = dict.fromkeys(range(axis + 1, values.ndim), -1)
    values = values.rechunk({axis: span, **whole}, method="tasks")
    chunks = [*values.chunks, (_STATE,)]
    chunks[axis] = (1,) * values.numblocks[axis]
    states = values.map_blocks(
        partial(_branch, axis=axis, slab=slab),
        chunks=tuple(chunks),
        new_axis=values.ndim,
        meta=np.empty((0,) * len(chunks)),
    )
    while states.shape[axis] > 1:
        states = states.rechunk({axis: _FAN_IN}, method="tasks")
        chunks[axis] = (1,) * states.numblocks[axis]
        states = states.map_blocks(
            partial(_fold, axis=axis), chunks=tuple(chunks), meta=states._meta
        )
    return gathered(states).squeeze(axis)


def gathered(cells: Any) -> Any:
    """Join one chunk a cell into a few large ones, so that later steps cost few tasks."""
    return cells.rechunk("auto", block_size_limit=2**24, method="tasks")


def _branch(values: Floats, axis: int, slab: int) -> Floats:
    return _fold(_slabs(values, axis, slab), axis)


def _slabs(values: NDArray[Any], axis: int, slab: int) -> Floats:
    """The state of each slab, in place of the replicates."""
    cells, length, rest = values.shape[:axis], values.shape[axis], values.shape[axis + 1 :]
    width, starts = math.prod(rest), range(0, length, slab)
    sums = np.zeros((6, *cells, max(len(starts), 1), width))
    with np.errstate(all="ignore"):
        for cell in np.ndindex(cells):
            rows = values[cell].reshape(length, width)
            for index, start in enumerate(starts):
                _power_sums(rows[start : start + slab], sums[(slice(None), *cell, index)])
        count, pivot, first, second, third, fourth = sums
        shift = first / np.maximum(count, 1)
        state = [
            count,
            count * pivot + first,
            np.maximum(second - shift * first, 0),
            third - shift * (3 * second - 2 * shift * first),
            fourth - shift * (4 * third - shift * (6 * second - 3 * shift * first)),
        ]
    return np.stack(state, axis=-1).reshape(*cells, sums.shape[-2], *rest, _STATE)


def _power_sums(rows: NDArray[Any], sums: Floats) -> None:
    """Sum powers of the distance from each column's first value, which cancels a large offset."""
    # NumPy is quick along the contiguous axis, so that must be the long one.
    order: Any = "F" if rows.shape[1] < _NARROW else "C"
    count, pivot = len(rows), rows[0]
    distances = np.subtract(rows, pivot, order=order, dtype=float)
    first = distances.sum(axis=0)
    if not np.isfinite(first).all():
        missing = np.isnan(rows)
        count = count - missing.sum(axis=0)
        pivot = rows[missing.argmin(axis=0), np.arange(rows.shape[1])]
        pivot = np.where(np.isfinite(pivot), pivot, 0)
        np.subtract(rows, pivot, out=distances, dtype=float)
        np.copyto(distances, 0, where=missing)
        first = distances.sum(axis=0)
    squares = np.square(distances)
    sums[0], sums[1], sums[2], sums[3] = count, pivot, first, squares.sum(axis=0)
    sums[4] = np.einsum("ij,ij->j", squares, distances)
    sums[5] = np.einsum("ij,ij->j", squares, squares)


def _fold(states: Floats, axis: int, keepdims: bool = True) -> Floats:
    """Merge neighbours along `axis`, level by level, until one state is left."""
    states = np.moveaxis(states, axis, 0)
    while len(states) > 1:
        paired = len(states) // 2 * 2
        states = np.concatenate([_merge(states[:paired:2], states[1:paired:2]), states[paired:]])
    return np.moveaxis(states, 0, axis) if keepdims else states[0]


def _merge(left: Floats, right: Floats) -> Floats:
    """Pébay's formulas for the central moments of a union."""
    count_a, total_a, second_a, third_a, fourth_a = np.moveaxis(left, -1, 0)
    count_b, total_b, second_b, third_b, fourth_b = np.moveaxis(right, -1, 0)
    count = count_a + count_b
    with np.errstate(all="ignore"):
        gap = np.where(count_a * count_b > 0, total_b / count_b - total_a / count_a, 0)
        a, b = count_a / np.maximum(count, 1), count_b / np.maximum(count, 1)
        square = gap * gap
        between = square * count * a * b
        merged = [
            count,
            total_a + total_b,
            second_a + second_b + between,
            third_a + third_b + gap * (between * (a - b) + 3 * (a * second_b - b * second_a)),
            fourth_a
            + fourth_b
            + square * (between * (a * a - a * b + b * b))
            + 6 * square * (a * a * second_b + b * b * second_a)
            + 4 * gap * (a * third_b - b * third_a),
        ]
    return np.stack(merged, axis=-1)
