"""Feature distributions built from others: products, mixtures and conditioning on a box."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dmc.errors import DmcError
from dmc.models.features.base import (
    Conditional,
    Features,
    Points,
    brief,
    corners,
    shares,
    thresholds,
)
from dmc.models.features.families import Normal
from dmc.models.features.from_scipy import MAX_ATOMS, from_scipy, is_scipy
from dmc.models.features.normal_mixture import NormalMixture
from dmc.numerics.arrays import Floats
from dmc.tags import stored_as

_MIN_ACCEPTANCE = 1e-4
_BATCH_VALUES = 1 << 22


def as_features(value: Any) -> Features:
    """Features from a SciPy distribution, a list of independent ones, or a table of points."""
    if isinstance(value, Features):
        return value
    if hasattr(value, "coordinates"):
        return Points(value)
    if is_scipy(value):
        return from_scipy(value)
    if isinstance(value, list | tuple) and value and all(map(_is_distribution, value)):
        factors = tuple(map(as_features, value))
        return Product(factors) if len(factors) > 1 else factors[0]
    if isinstance(value, str | os.PathLike):
        raise DmcError(f"features is {brief(value)}; read a file of points with dmc.read_points.")
    raise DmcError(
        f"features is {brief(value)}; give a SciPy distribution such as scipy.stats.beta(2, 5), "
        "a list of them for independent coordinates, or Points(...) for given points."
    )


def _is_distribution(value: Any) -> bool:
    return isinstance(value, Features) or is_scipy(value)


@stored_as("Product", {"factors": "factors"})
@dataclass(frozen=True)
class Product(Features):
    """Independent distributions, side by side."""

    factors: tuple[Features, ...]

    @property
    def dimension(self) -> int:
        return sum(factor.dimension for factor in self.factors)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return np.hstack([factor.sample(rng, size) for factor in self.factors])

    def _atoms(self) -> tuple[Floats, Floats] | None:
        points, chances = np.empty((1, 0)), np.ones(1)
        for factor in self.factors:
            atoms = factor._atoms()
            if atoms is None:
                return None
            more_points, more_chances = atoms[0][atoms[1] > 0], atoms[1][atoms[1] > 0]
            if len(chances) * len(more_chances) > MAX_ATOMS:
                return None
            points = np.hstack(
                [points.repeat(len(more_chances), axis=0), np.tile(more_points, (len(chances), 1))]
            )
            chances = np.outer(chances, more_chances).ravel()
        return points, chances

    def _conditional(self, earlier: Floats) -> Conditional | None:
        for factor in self.factors:
            if earlier.shape[1] < factor.dimension:
                break
            earlier = earlier[:, factor.dimension :]
        return factor._conditional(earlier)


@stored_as("Mixture", {"components": "components", "weights": "weights"})
@dataclass(frozen=True, init=False)
class Mixture(Features):
    """Points that each come from one of several distributions, chosen at random.

    Parameters
    ----------
    components
        A list of distributions of the same dimension. Each is anything that an `RCM` takes.
    weights
        A component is chosen in proportion to its weight. By default all are equally likely.

    Raises
    ------
    DmcError
        If the dimensions differ, or the weights are negative or not one for each component.

    Examples
    --------
    >>> from scipy import stats
    >>> dmc.models.Mixture([stats.norm(0, 1), stats.expon(4)], weights=[3, 1]).weights
    (0.75, 0.25)
    """

    components: tuple[Features, ...]
    weights: tuple[float, ...]

    def __init__(self, components: Sequence[Any], weights: ArrayLike | None = None) -> None:
        if not isinstance(components, list | tuple) or not components:
            raise DmcError(f"components is {brief(components)}; give a list of distributions.")
        parts = tuple(map(as_features, components))
        dimensions = [part.dimension for part in parts]
        if len(set(dimensions)) > 1:
            raise DmcError(f"The components have {dimensions} coordinates; give all as many.")
        self._set(components=parts, weights=tuple(shares(weights, len(parts)).tolist()))

    @property
    def dimension(self) -> int:
        return self.components[0].dimension

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        if self._normals:
            return self._normals.sample(rng, size)
        chosen = thresholds(self.weights).searchsorted(rng.random(size), side="right")
        points = np.empty((size, self.dimension))
        for index, component in enumerate(self.components):
            rows = np.flatnonzero(chosen == index)
            points[rows] = component.sample(rng, len(rows))
        return points

    @cached_property
    def _normals(self) -> NormalMixture | None:
        everywhere = (math.inf,) * self.dimension
        return _as_normals(self, tuple(-side for side in everywhere), everywhere)


@stored_as("Conditioned", {"features": "features", "low": "low", "high": "high"})
@dataclass(frozen=True, init=False)
class Conditioned(Features):
    """Points from a distribution, given that they lie in a closed box.

    Points outside the box are drawn again, so a mixture is conditioned as a whole.

    Parameters
    ----------
    features
        Anything that an `RCM` takes as its features.
    low, high
        The box's two corners. A single number stands for every coordinate, and may be infinite.

    Raises
    ------
    DmcError
        If the box holds under 0.0001 of the distribution.

    Examples
    --------
    >>> import numpy as np
    >>> from dmc.models import Conditioned, Normal
    >>> square = Conditioned(Normal([9, 9], 4), low=0, high=10)
    >>> bool(square.sample(np.random.default_rng(1), 1000).max() <= 10)
    True
    """

    features: Features
    low: tuple[float, ...]
    high: tuple[float, ...]

    def __init__(self, features: Any, low: ArrayLike, high: ArrayLike) -> None:
        inner = as_features(features)
        start, end = corners(low, high, inner.dimension, infinite=True)
        self._set(features=inner, low=start, high=end)
        _ = self._acceptance  # An empty box is refused now, not in an endless loop later.

    @property
    def dimension(self) -> int:
        return self.features.dimension

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        if self._normals:
            return self._normals.sample(rng, size)
        kept, missing = [np.empty((0, self.dimension))], size
        while missing > 0:
            enough = (missing + 2 * math.sqrt(missing)) / self._acceptance
            points = self.features.sample(rng, min(int(enough), _BATCH_VALUES // self.dimension))
            kept.append(points[inside(points, self.low, self.high)][:missing])
            missing -= len(kept[-1])
        return np.concatenate(kept)

    @cached_property
    def _normals(self) -> NormalMixture | None:
        return _as_normals(self.features, self.low, self.high)

    @cached_property
    def _acceptance(self) -> float:
        """Roughly the share of points in the box. The seed is fixed, so it is the same anywhere."""
        rng = np.random.default_rng(0)
        for size in (256, round(30 / _MIN_ACCEPTANCE)):
            found = int(inside(self.features.sample(rng, size), self.low, self.high).sum())
            if found >= 30:
                return found / size
        raise DmcError(
            f"The box from {self.low} to {self.high} holds under {_MIN_ACCEPTANCE:g} of the "
            "distribution, too little to sample; widen it, or truncate with scipy.stats.truncate."
        )


def inside(points: Floats, low: ArrayLike, high: ArrayLike) -> NDArray[np.bool_]:
    """Which points lie in the closed box from `low` to `high`."""
    return np.asarray(((points >= np.asarray(low)) & (points <= np.asarray(high))).all(axis=1))


def _as_normals(
    features: Features, low: tuple[float, ...], high: tuple[float, ...]
) -> NormalMixture | None:
    parts, weights = (
        (features.components, features.weights)
        if isinstance(features, Mixture)
        else ((features,), (1.0,))
    )
    normals = [part for part in parts if isinstance(part, Normal)]
    return NormalMixture(normals, weights, low, high) if len(normals) == len(parts) else None
