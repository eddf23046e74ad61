"""From the degrees that searches list to a graph's curves and their cross-validated risk.

Estimates are mean degrees here; they are divided by the number of vertices at the end.
"""

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.mccv.search_results import Counts
from dmc.kernels.bits import signed
from dmc.kernels.jit import kernel, njit_no_refcount
from dmc.numerics.arrays import Floats

BY_SIZE = -1.0  # In place of a lag: the shell weighs as much as it has vertices.


@kernel(
    "(i8, u4[:, ::1], u4[:, ::1], u4[::1], i8, f8[:, ::1], b1, b1, i8[::1], f8[:, ::1],"
    " f8[:, :, ::1], f8[:, ::1], f8[:, ::1])"
)
def record(
    first: int,
    degrees: Counts,
    ends: Counts,
    shells: Counts,
    origin_degree: int,
    lags: Floats,
    in_order: bool,
    by_distance: bool,
    split_counts: NDArray[np.int64],
    curves: Floats,
    risk: Floats,
    errors: Floats,
    scratch: Floats,
) -> None:
    """Take in the listings of the splits from number `first` on; number 0 is the whole graph.

    That fills `curves` (weights, m), and each of `split_counts` its part of `risk` (split count,
    weights, m). `lags[w, l]` is the weight of all shells before l over that of shell l. Row 2w of
    `errors` sums the squared errors at each m; row 2w + 1, those that last from each m to the end.
    """
    n = degrees.shape[1] - 1
    half, sums, totals, means = n // 2, scratch[0], scratch[1], scratch[2]
    for lane in range(len(shells)):
        split, depth, bounds = first + lane, signed(shells[lane]), ends[lane]
        length = risk.shape[2] if split else curves.shape[1]
        places = 0 if by_distance else min(signed(bounds[depth]), length)
        count = depth if by_distance else places
        _sum_degrees(degrees[lane], bounds, depth, places, in_order, sums, totals)
        target = (origin_degree - totals[0]) * half / (n - half)
        for weights in range(len(lags)):
            _fill_means(bounds, depth, places, lags[weights], sums, totals, means)
            if split:
                for m in range(count):
                    errors[2 * weights, m] += (means[m] - target) * (means[m] - target)
                error = means[count - 1] - target
                errors[2 * weights + 1, count] += error * error
            else:
                for m in range(length):
                    curves[weights, m] = means[m if m < count else count - 1] / n
        for stage in range(len(split_counts)):
            if split == split_counts[stage]:
                _average_errors(errors, float(split) * half * half, risk[stage])


@njit_no_refcount
def _sum_degrees(
    degrees: Counts,
    ends: Counts,
    shells: int,
    places: int,
    in_order: bool,
    sums: Floats,
    totals: Floats,
) -> None:
    """Find each shell's total degree, and the part of that up to each of the first `places`."""
    for shell in range(shells):
        start, stop, total = signed(ends[shell]), signed(ends[shell + 1]), 0
        for place in range(start, stop):
            total += degrees[np.uint64(place)]
            if place < places:
                sums[np.uint64(place)] = total
        totals[shell] = total
        if not in_order:
            for place in range(start, min(stop, places)):
                sums[place] = float(place - start + 1) * total / (stop - start)


@njit_no_refcount
def _fill_means(
    ends: Counts,
    shells: int,
    places: int,
    lags: Floats,
    sums: Floats,
    totals: Floats,
    means: Floats,
) -> None:
    """The weighted mean up to each of the first `places`; with none, up to each shell's end."""
    mean = total = means[0] = totals[0]
    for shell in range(1, shells):
        start, size = signed(ends[shell]), signed(ends[shell + 1]) - signed(ends[shell])
        # The earlier shells, in units in which a vertex of this one weighs 1: so growing weights
        # never overflow.
        if lags[shell] == BY_SIZE:
            weight, weighted = float(start), total
        else:
            weight, weighted = lags[shell] * size, lags[shell] * size * mean
        for step in range(min(size, places - start)):
            place = np.uint64(start + step)
            means[place] = (weighted + sums[place]) / (weight + np.int32(step + 1))
        total += totals[shell]
        mean = (weighted + totals[shell]) / (weight + size)
        if not places:
            means[shell] = mean


@njit_no_refcount
def _average_errors(errors: Floats, divisor: float, risk: Floats) -> None:
    for weights in range(len(risk)):
        lasting = 0.0
        for m in range(risk.shape[1]):
            lasting += errors[2 * weights + 1, m]
            risk[weights, m] = (errors[2 * weights, m] + lasting) / divisor
