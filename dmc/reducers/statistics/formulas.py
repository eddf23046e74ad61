"""Each statistic and its Monte Carlo error, from moments. None assumes normal estimates."""

import numpy as np

from dmc.numerics.arrays import Floats
from dmc.numerics.moments import Moments

Estimate = tuple[Floats, Floats]


def with_errors(*names: str) -> list[str]:
    """Each name, followed by that of its Monte Carlo error."""
    return [figure for name in names for figure in (name, f"{name}_mcse")]


def mean(x: Moments, truth: Floats | float = 0.0) -> Estimate:
    return x.mean - truth, x.error(x.second)


def share(x: Moments) -> Estimate:
    """The mean of values that are 0 or 1."""
    return x.mean, never_exact(x.error(x.second), x.count)


def binomial_share(x: Moments) -> Estimate:
    """The same with the error that the literature prints, which divides by R and not R - 1."""
    return x.mean, never_exact(np.sqrt(x.mean * (1 - x.mean) / x.count), x.count)


def never_exact(error: Floats, count: Floats) -> Floats:
    """A share of 0 or 1 is not exact: it gets the error of one event in `count`, 1 / count."""
    return np.where(count > 1, np.where(error == 0, 1 / count, error), np.nan)


def variance(x: Moments) -> Estimate:
    """The sample variance. The error's second term keeps it right for fair 0/1 values."""
    n = x.count
    unbiased = np.where(n > 1, x.second * n / (n - 1), np.nan)
    spread = x.fourth - x.second * x.second * (n - 3) / (n - 1)
    return unbiased, x.error(spread)


def sd(x: Moments) -> Estimate:
    return root(variance(x))


def mse(x: Moments, truth: Floats) -> Estimate:
    bias = x.mean - truth
    spread = x.fourth - x.second * x.second + 4 * bias * (x.third + bias * x.second)
    return x.second + bias * bias, x.error(spread)


def root(estimate: Estimate) -> Estimate:
    """A square root, with its error by the delta method."""
    value, error = estimate
    return np.sqrt(value), np.where(error == 0, 0, error / (2 * np.sqrt(value)))


def ratio(a: Moments, b: Moments, difference: Moments) -> Estimate:
    """mean(a) / mean(b) on paired replicates; its error is that of mean(a - ratio b) / mean(b)."""
    r = a.mean / b.mean
    spread = (1 - r) * (a.second - r * b.second) + r * difference.second
    return r, a.error(spread) / np.abs(b.mean)
