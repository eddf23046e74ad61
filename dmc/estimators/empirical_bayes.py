"""Kiefer and Wolfowitz's (1956) empirical Bayes estimate of every vertex's expected degree.

Each degree is taken as Binomial(n, p), with p drawn from an unknown prior. EM finds the prior on a
grid that makes the degrees most likely, and the estimate is the posterior mean under it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmc.kernels.deferred import DeferredKernel
from dmc.numerics.arrays import Floats

_EM_STEPS = 200
# The grid is even on the arcsine scale, where a degree's standard error is the same everywhere.
_POINTS_PER_ERROR = 2
# A degree is compared with the points within 7 standard errors; the others have no likelihood.
_BAND = 14 * _POINTS_PER_ERROR + 1


class Posterior(NamedTuple):
    """The posterior mean and variance of each vertex's expected degree."""

    mean: Floats
    variance: Floats


def posterior(degrees: NDArray[np.int64], n: int) -> Posterior:
    """Fit the prior to all the `degrees`, each out of `n`, and apply it to each of them."""
    return Posterior(*posterior_by_degree(degrees, n)[:, degrees])


def posterior_by_degree(degrees: NDArray[np.int64], n: int) -> Floats:
    """The same in two rows, with a column for each degree from 0 to the highest."""
    histogram = np.bincount(degrees).astype(np.int64, copy=False)
    (distinct,) = histogram.nonzero()
    return _kernel(distinct, histogram, n, steps=2 * _EM_STEPS * _BAND * len(distinct))


def _moments(distinct: NDArray[np.int64], histogram: NDArray[np.int64], n: int) -> Floats:
    """The posterior mean and variance, in two rows with a column for each degree."""
    grid, starts, likelihood = _likelihood(distinct, n)
    band = likelihood.shape[1]
    prior, gain, shares = np.ones(len(grid)), np.zeros(len(grid)), np.zeros(len(distinct))
    for _ in range(_EM_STEPS):
        for row in range(len(distinct)):
            shares[row] = histogram[distinct[row]] / _density(likelihood, row, prior, starts[row])
        for row in range(len(distinct)):
            start, share = starts[row], shares[row]
            for point in range(band):
                gain[np.uint64(start + point)] += likelihood[row, point] * share
        for point in range(len(grid)):
            # The floor keeps dying points away from subnormal numbers, which are slow.
            prior[point], gain[point] = max(prior[point] * gain[point], 1e-100), 0.0
    moments = np.zeros((2, len(histogram)))
    for row, degree in enumerate(distinct):
        density = first = second = 0.0
        for point in range(band):
            weight = likelihood[row, point] * prior[starts[row] + point]
            gap = grid[starts[row] + point] - degree
            density += weight
            first += weight * gap
            second += weight * gap * gap
        shift = first / density
        moments[0, degree] = min(max(degree + shift, grid[0]), grid[-1])
        moments[1, degree] = max(second / density - shift * shift, 0.0)
    return moments


def _likelihood(distinct: NDArray[np.int64], n: int) -> tuple[Floats, NDArray[np.int64], Floats]:
    """The grid of expected degrees, where each degree's band starts, and its likelihood there."""
    least, most = math.asin(math.sqrt(distinct[0] / n)), math.asin(math.sqrt(distinct[-1] / n))
    points = 1 + math.ceil((most - least) * 2 * math.sqrt(n) * _POINTS_PER_ERROR)
    step, band = (most - least) / max(points - 1, 1), min(_BAND, points)
    grid = np.zeros(points)
    for point in range(points):
        sine = math.sin(least + point * step)
        grid[point] = n * sine * sine
    grid[0], grid[-1] = distinct[0], distinct[-1]
    starts, likelihood = np.zeros(len(distinct), np.int64), np.zeros((len(distinct), band))
    nearest = 0
    for row, degree in enumerate(distinct):
        while grid[nearest] < degree:
            nearest += 1
        starts[row] = min(max(nearest - band // 2, 0), points - band)
        for point in range(band):
            mean = grid[starts[row] + point]
            # Over its largest value, so that no factorial is needed and nothing overflows.
            likelihood[row, point] = math.exp(
                _log_ratio(degree, mean) + _log_ratio(n - degree, n - mean)
            )
    return grid, starts, likelihood


def _density(likelihood: Floats, row: int, prior: Floats, start: int) -> float:
    """A degree's chance under the prior. An unsigned index needs no test for a negative one."""
    # Two sums, so that the processor can add to both at once.
    total = other = 0.0
    for point in range(likelihood.shape[1]):
        total, other = other + likelihood[row, point] * prior[np.uint64(start + point)], total
    return total + other


def _log_ratio(count: int, mean: float) -> float:
    if count == 0:
        return 0.0
    return count * math.log(mean / count) if mean > 0 else -math.inf


_kernel = DeferredKernel(
    _moments, "(int64[::1], int64[::1], int64)", _likelihood, _density, _log_ratio
)
