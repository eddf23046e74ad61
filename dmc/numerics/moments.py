"""Counts, means and central moments that are built up in parts, without losing accuracy.

A *state* is an array whose last axis holds five numbers: the count, the total, and the sums of the
2nd, 3rd and 4th powers about the mean. `state_of` makes one from values, `merge` joins two, and
`Moments.of` reads one.

Values are summed in slabs whose length depends only on the shape of one replicate, and the slabs
are merged pairwise. A part that holds a power of two of slabs is a whole branch of that tree, so
the bits of the result do not depend on how the replicates were divided into such parts.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.numerics.arrays import Floats

STATE_LENGTH = 5
_SLAB_VALUES = 2**16  # a slab and its squares stay in the processor's cache
_WIDE_SLAB_VALUES = 2**21
_NARROW = 32


@dataclass(frozen=True)
class Moments:
    """The count, the mean and the central moments (divided by the count) of each column.

    >>> state = merge(state_of(np.array([1.0, 2.0, np.nan])), state_of(np.array([3.0, 6.0])))
    >>> x = Moments.of(state)
    >>> print(x.count, x.mean, x.error(x.second).round(2))
    4.0 3.0 1.08
    """

    count: Floats
    mean: Floats
    second: Floats
    third: Floats
    fourth: Floats

    @classmethod
    def of(cls, state: Floats) -> "Moments":
        count, total, *sums = np.moveaxis(state, -1, 0)
        with np.errstate(all="ignore"):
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
        """The standard error of a mean of `count` terms with this central second moment."""
        with np.errstate(all="ignore"):
            error = np.sqrt(np.maximum(variance, 0) / (self.count - 1))
        return np.where(self.count > 1, error, np.nan)


def state_of(values: NDArray[Any], axis: int = 0) -> Floats:
    """The state of the values along `axis`, leaving out NaN."""
    return merge_along(_slab_states(values, axis), axis)


def power_of_two(at_most: int) -> int:
    return 1 << (max(at_most, 1).bit_length() - 1)


def slab_length(width: int) -> int:
    """The replicates in a slab, when each has `width` values."""
    width = max(width, 1)
    return power_of_two(max(_SLAB_VALUES // width, min(64, _WIDE_SLAB_VALUES // width)))


def _slab_states(values: NDArray[Any], axis: int) -> Floats:
    """The state of each slab, in place of the replicates."""
    cells, length, rest = values.shape[:axis], values.shape[axis], values.shape[axis + 1 :]
    width = math.prod(rest)
    slab = slab_length(width)
    starts = range(0, length, slab)
    rows = values.reshape(math.prod(cells), length, width)
    sums = np.zeros((6, len(rows), max(len(starts), 1), width))
    together = max(_SLAB_VALUES // max(min(slab, length) * width, 1), 1)
    with np.errstate(all="ignore"):
        for cell in range(0, len(rows), together):
            some = slice(cell, cell + together)
            for index, start in enumerate(starts):
                _power_sums(rows[some, start : start + slab], sums[:, some, index])
        count, pivot, first, second, third, fourth = sums
        shift = first / np.maximum(count, 1)
        state = [
            count,
            count * pivot + first,
            np.maximum(second - shift * first, 0),
            third - shift * (3 * second - 2 * shift * first),
            fourth - shift * (4 * third - shift * (6 * second - 3 * shift * first)),
        ]
    return np.stack(state, axis=-1).reshape(*cells, sums.shape[-2], *rest, STATE_LENGTH)


def _power_sums(rows: NDArray[Any], sums: Floats) -> None:
    """Sum powers of the distance from each column's first value, which cancels a large offset.

    `rows` has the axes cell, replicate and column.
    """
    cells, length, width = rows.shape
    # NumPy is quick along the contiguous axis, so that must be the long one.
    narrow = width < _NARROW
    distances = np.empty((cells, width, length)).swapaxes(1, 2) if narrow else np.empty(rows.shape)
    count, pivot = length, rows[:, :1]
    np.subtract(rows, pivot, out=distances, dtype=float)
    first = distances.sum(axis=1)
    if not np.isfinite(first).all():
        missing = np.isnan(rows)
        count = count - missing.sum(axis=1)
        pivot = np.take_along_axis(rows, missing.argmin(axis=1, keepdims=True), axis=1)
        pivot = np.where(np.isfinite(pivot), pivot, 0)
        np.subtract(rows, pivot, out=distances, dtype=float)
        np.copyto(distances, 0, where=missing)
        first = distances.sum(axis=1)
    squares = np.square(distances)
    sums[0], sums[1], sums[2], sums[3] = count, pivot[:, 0], first, squares.sum(axis=1)
    sums[4] = np.einsum("cij,cij->cj", squares, distances)
    sums[5] = np.einsum("cij,cij->cj", squares, squares)


def merge_along(states: Floats, axis: int) -> Floats:
    """Merge neighbours along `axis`, level by level, until one state is left."""
    states = np.moveaxis(states, axis, 0)
    while len(states) > 1:
        paired = len(states) // 2 * 2
        states = np.concatenate([merge(states[:paired:2], states[1:paired:2]), states[paired:]])
    return np.asarray(states[0])


def merge(left: Floats, right: Floats) -> Floats:
    """The state of two sets of values together, by Pébay's formulas. Zeros are an empty set."""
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
