"""What every feature distribution offers, and weighted point sets."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dmc.errors import DmcError
from dmc.numerics.arrays import Floats
from dmc.tags import stored_as

Conditional = tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]


class Features(ABC):
    """A distribution of points. Its dataclass fields are its settings, compared by value."""

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of coordinates of a point."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Draw independent points.

        Parameters
        ----------
        rng
            A NumPy Generator.
        size
            The number of points.

        Returns
        -------
        numpy.ndarray
            The points, with shape (size, dimension).
        """

    def _atoms(self) -> tuple[Floats, Floats] | None:
        """The points of a discrete distribution and their probabilities, if they are few enough."""
        return None

    def _conditional(self, earlier: Floats) -> Conditional | None:
        """The cdf and quantile function of the next coordinate, if it is continuous and known.

        `earlier` holds the first coordinates of N points. The functions map arrays of N rows.
        """
        return None

    def _set(self, **settings: object) -> None:
        for name, value in settings.items():
            object.__setattr__(self, name, value)


def numbers(name: str, value: Any, *, infinite: bool = False) -> Floats:
    """`value` as a new float array of one or more dimensions."""
    try:
        array = np.array(value, dtype=float, ndmin=1, order="C")
    except (TypeError, ValueError):
        raise DmcError(f"{name} is {brief(value)}; give numbers, in rows of one length.") from None
    if not array.size or np.isnan(array).any() or not (infinite or np.isfinite(array).all()):
        raise DmcError(f"{name} is {brief(value)}; give one or more finite numbers.")
    return array


def vector(name: str, value: Any, *, infinite: bool = False) -> tuple[float, ...]:
    """`value` as the coordinates of one point."""
    array = numbers(name, value, infinite=infinite)
    if array.ndim != 1:
        raise DmcError(f"{name} is {brief(value)}; give one number for each coordinate.")
    return tuple(array.tolist())


def corners(
    low: Any, high: Any, dimension: int | None = None, *, infinite: bool = False
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The two corners of a box. A single number stands for every coordinate."""
    low, high = vector("low", low, infinite=infinite), vector("high", high, infinite=infinite)
    size = dimension or max(len(low), len(high))
    if {len(low), len(high)} - {1, size}:
        raise DmcError(f"low is {low} and high is {high}; give 1 or {size} numbers for each.")
    low, high = low * (size // len(low)), high * (size // len(high))
    if any(start >= end for start, end in zip(low, high, strict=True)):
        raise DmcError(f"low is {low} and high is {high}; make low the smaller on every axis.")
    return low, high


def shares(weights: Any, count: int) -> Floats:
    """`weights` scaled to sum to 1, or equal shares for None."""
    array = np.ones(count) if weights is None else numbers("weights", weights)
    if array.shape != (count,) or array.min() < 0 or not array.any():
        raise DmcError(
            f"weights is {brief(weights)}; give {count:,} numbers of 0 or more, not all 0."
        )
    return np.asarray(array / array.sum())


def thresholds(weights: ArrayLike) -> Floats:
    """Cumulative shares that end at exactly 1, so that no uniform draw lies past them."""
    sums = np.cumsum(weights, dtype=float)
    return np.asarray(sums / sums[-1])


def brief(value: object) -> str:
    """A value's repr, cut short for an error message."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else f"{text[:57]}..."


@stored_as("Points", {"_count": "_count", "_digest": "_digest"})
@dataclass(frozen=True, init=False)
class Points(Features):
    """Given points, drawn with replacement.

    Parameters
    ----------
    points
        An array with a row for each point, or a table from `dmc.read_points`.
    weights
        A point is drawn in proportion to its weight. By default these are the table's own weights,
        or else all points are equally likely.

    Raises
    ------
    DmcError
        If a coordinate is not finite, or the weights are negative or not one for each point.

    Examples
    --------
    >>> import numpy as np
    >>> points = dmc.models.Points([[0, 0], [3, 4]], weights=[0, 5])
    >>> points.sample(np.random.default_rng(1), 2).tolist()
    [[3.0, 4.0], [3.0, 4.0]]
    """

    _count: int
    _digest: str
    _coordinates: Floats = field(compare=False, repr=False)
    _shares: Floats = field(compare=False, repr=False)

    def __init__(self, points: Any, weights: ArrayLike | None = None) -> None:
        if hasattr(points, "coordinates"):
            points, weights = points.coordinates, points.weights if weights is None else weights
        coordinates = numbers("points", points)
        if coordinates.ndim > 2:
            raise DmcError(f"points has shape {coordinates.shape}; give one row for each point.")
        coordinates = coordinates.reshape(len(coordinates), -1)
        chances = shares(weights, len(coordinates))
        given = numbers("weights", 1 if weights is None else weights)
        digest = hashlib.sha256(coordinates.tobytes() + given.tobytes()).hexdigest()[:16]
        self._set(_count=len(chances), _digest=digest, _coordinates=coordinates, _shares=chances)

    def __repr__(self) -> str:
        return f"Points(<{self._count:,} points in {self.dimension} dimensions, {self._digest}>)"

    @property
    def dimension(self) -> int:
        return int(self._coordinates.shape[1])

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        rows = self._thresholds.searchsorted(rng.random(size), side="right")
        return self._coordinates.take(rows, axis=0)

    @cached_property
    def _thresholds(self) -> Floats:
        return thresholds(self._shares)

    def _atoms(self) -> tuple[Floats, Floats]:
        return self._coordinates, self._shares
