"""Common families, which sample without SciPy's import time and cost per call."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dmc.errors import DmcError
from dmc.models.features.base import Conditional, Features, brief, corners, numbers, vector
from dmc.numerics.arrays import Floats
from dmc.tags import stored_as


@stored_as("Normal", {"mean": "mean", "covariance": "covariance"})
@dataclass(frozen=True, init=False)
class Normal(Features):
    """Points from the normal distribution, in any dimension.

    Parameters
    ----------
    mean
        One number for each coordinate.
    covariance
        A matrix, the variance of each coordinate, or one variance for all.

    Raises
    ------
    DmcError
        If `covariance` has the wrong shape, or is not symmetric and positive definite.

    Examples
    --------
    >>> dmc.models.Normal([9, 9], 4).covariance
    ((4.0, 0.0), (0.0, 4.0))
    """

    mean: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]

    def __init__(self, mean: ArrayLike, covariance: ArrayLike = 1.0) -> None:
        centre, matrix = vector("mean", mean), numbers("covariance", covariance)
        size = len(centre)
        if matrix.shape in ((1,), (size,)):
            matrix = np.eye(size) * matrix
        if matrix.shape != (size, size) or not positive_definite(matrix):
            raise DmcError(
                f"covariance is {brief(covariance)}; give positive variances, "
                f"or a symmetric positive-definite {size} by {size} matrix."
            )
        self._set(mean=centre, covariance=tuple(map(tuple, matrix.tolist())))

    @property
    def dimension(self) -> int:
        return len(self.mean)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return np.asarray(rng.standard_normal((size, self.dimension)) @ self._factor.T + self.mean)

    @cached_property
    def _factor(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.covariance), dtype=float)

    def _regression(self, earlier: Floats) -> tuple[Floats, float, Floats]:
        """The next coordinate's mean and deviation, and the earlier ones in standard units."""
        axis = earlier.shape[1]
        standard = (earlier - self.mean[:axis]) @ np.linalg.inv(self._factor[:axis, :axis]).T
        centre = self.mean[axis] + standard @ self._factor[axis, :axis]
        return centre[:, None], float(self._factor[axis, axis]), standard

    def _conditional(self, earlier: Floats) -> Conditional:
        from scipy.special import ndtr, ndtri

        centre, scale, _ = self._regression(earlier)
        return lambda x: ndtr((x - centre) / scale), lambda u: centre + scale * ndtri(u)


def positive_definite(matrix: Floats) -> bool:
    """Whether a matrix is symmetric and positive definite, as a covariance must be."""
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return bool(np.abs(matrix - matrix.T).max() <= 1e-12 * np.abs(matrix).max())


@stored_as("Uniform", {"low": "low", "high": "high"})
@dataclass(frozen=True, init=False)
class Uniform(Features):
    """Points from the uniform distribution on a box.

    Parameters
    ----------
    low, high
        The box's two corners. A single number stands for every coordinate.

    Raises
    ------
    DmcError
        If `low` is not below `high` on every axis.

    Examples
    --------
    >>> dmc.models.Uniform(0, [1, 1, 1]).dimension
    3
    """

    low: tuple[float, ...]
    high: tuple[float, ...]

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        start, end = corners(low, high)
        self._set(low=start, high=end)

    @property
    def dimension(self) -> int:
        return len(self.low)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        points = rng.random((size, self.dimension))
        # Coordinate by coordinate: NumPy is slow along a short last axis.
        for column, start, end in zip(points.T, self.low, self.high, strict=True):
            column *= end - start
            column += start
        return points

    def _conditional(self, earlier: Floats) -> Conditional:
        start = self.low[earlier.shape[1]]
        width = self.high[earlier.shape[1]] - start
        return lambda x: np.clip((x - start) / width, 0, 1), lambda u: start + width * u


@stored_as("Beta", {"a": "a", "b": "b"})
@dataclass(frozen=True, init=False)
class Beta(Features):
    """Points from the beta distribution on the unit interval.

    Parameters
    ----------
    a, b
        The two shapes. The mean is a / (a + b).

    Raises
    ------
    DmcError
        If a shape is not above 0.

    Examples
    --------
    >>> import numpy as np
    >>> dmc.models.Beta(2, 5).sample(np.random.default_rng(1), 100).shape
    (100, 1)
    """

    a: float
    b: float

    def __init__(self, a: float, b: float) -> None:
        shapes = vector("a", a) + vector("b", b)
        if len(shapes) != 2 or min(shapes) <= 0:
            raise DmcError(f"a is {brief(a)} and b is {brief(b)}; give two positive numbers.")
        self._set(a=shapes[0], b=shapes[1])

    @property
    def dimension(self) -> int:
        return 1

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.beta(self.a, self.b, (size, 1))

    def _conditional(self, earlier: Floats) -> Conditional:
        from scipy.special import betainc, betaincinv

        return (
            lambda x: betainc(self.a, self.b, np.clip(x, 0, 1)),
            lambda u: betaincinv(self.a, self.b, u),
        )
