"""Turns the degrees that searches found into a graph's curves and their cross-validated risk.

Estimates are mean degrees here; they are divided by the number of vertices at the end.
"""

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.mccv.search_results import Counts
from dmc.kernels.bits import signed
from dmc.kernels.jit import kernel, njit_no_refcount
from dmc.numerics.arrays import Floats

WEIGH_BY_SIZE = -1.0  # Stands for a ratio where a shell's weight is its number of vertices.


@kernel(
    "(i8, u4[:, ::1], u4[:, ::1], u4[::1], i8, i8, f8[:, ::1], b1, b1, i8[::1], f8[:, ::1],"
    " f8[:, :, ::1], f8[:, ::1], f8[:, ::1])",
    common=True,
)
def add_searches(
    first: int,
    degrees: Counts,
    ends: Counts,
    shells: Counts,
    origin_degree: int,
    n: int,
    ratios: Floats,
    in_order: bool,
    by_distance: bool,
    split_counts: NDArray[np.int64],
    curves: Floats,
    risk: Floats,
    errors: Floats,
    scratch: Floats,
) -> None:
    """Add a batch of searches, numbered from `first`. Search 0 is that of the whole graph.

    Search 0 fills `curves` (weights, m). Each later one is a split, and adds its squared errors to
    `errors`. When the splits reach one of `split_counts`, their mean goes into `risk` (split count,
    weights, m). `ratios[w, l]` is the weight of all shells before l over that of shell l.

    Row 2w of `errors` sums the errors at each m. A search that runs out of vertices keeps its last
    error for all larger m; row 2w + 1 records that once, at the m where it starts.
    """
    half, sums, totals, means = n // 2, scratch[0], scratch[1], scratch[2]
    for lane in range(len(shells)):
        split, depth, bounds = first + lane, signed(shells[lane]), ends[lane]
        length = risk.shape[2] if split else curves.shape[1]
        positions = 0 if by_distance else min(signed(bounds[depth]), length)
        count = depth if by_distance else positions
        _sum_degrees(degrees[lane], bounds, depth, positions, in_order, sums, totals)
        target = (origin_degree - totals[0]) * half / (n - half)
        for weights in range(len(ratios)):
            _fill_means(bounds, depth, positions, ratios[weights], sums, totals, means)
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
    positions: int,
    in_order: bool,
    sums: Floats,
    totals: Floats,
) -> None:
    """Find each shell's total degree, and the part of that up to each of the first `positions`."""
    for shell in range(shells):
        start, stop, total = signed(ends[shell]), signed(ends[shell + 1]), 0
        for position in range(start, stop):
            total += degrees[np.uint64(position)]
            if position < positions:
                sums[np.uint64(position)] = total
        totals[shell] = total
        if not in_order:
            for position in range(start, min(stop, positions)):
                sums[position] = float(position - start + 1) * total / (stop - start)


@njit_no_refcount
def _fill_means(
    ends: Counts,
    shells: int,
    positions: int,
    ratios: Floats,
    sums: Floats,
    totals: Floats,
    means: Floats,
) -> None:
    """The weighted mean up to each of the first `positions`; with none, up to each shell's end."""
    mean = total = means[0] = totals[0]
    for shell in range(1, shells):
        start, size = signed(ends[shell]), signed(ends[shell + 1]) - signed(ends[shell])
        # The earlier shells, in units in which a vertex of this one weighs 1: so growing weights
        # never overflow.
        if ratios[shell] == WEIGH_BY_SIZE:
            weight, weighted = float(start), total
        else:
            weight, weighted = ratios[shell] * size, ratios[shell] * size * mean
        for step in range(min(size, positions - start)):
            position = np.uint64(start + step)
            means[position] = (weighted + sums[position]) / (weight + np.int32(step + 1))
        total += totals[shell]
        mean = (weighted + totals[shell]) / (weight + size)
        if not positions:
            means[shell] = mean


@njit_no_refcount
def _average_errors(errors: Floats, divisor: float, risk: Floats) -> None:
    for weights in range(len(risk)):
        carried = 0.0
        for m in range(risk.shape[1]):
            carried += errors[2 * weights + 1, m]
            risk[weights, m] = (errors[2 * weights, m] + carried) / divisor
