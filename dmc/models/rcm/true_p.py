"""The true p of a random connection model, E rho(|X - origin|), with its error."""

import functools
import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dmc.errors import DmcError
from dmc.models.features.base import Features, vector
from dmc.models.features.composite import Conditioned, Mixture, Product, as_features, inside
from dmc.models.rcm.quadrature import ROUNDING, Integrand, integrate
from dmc.numerics.arrays import Floats

_BATCH_VALUES = 1 << 18
_BATCHES = 64


def connection_probability(
    features: Any, connection: Callable[[Floats], Any], origin: ArrayLike, metric: str = "euclidean"
) -> tuple[float, float]:
    """The chance that `origin` links to a point drawn from `features`, and its absolute error.

    It is a sum for discrete features, an integral where each coordinate has a known conditional
    distribution, and otherwise a mean over points drawn with a fixed seed. Where chance is
    involved, the error is three standard errors or more.
    """
    features, point = as_features(features), vector("origin", origin)
    if len(point) != features.dimension:
        raise DmcError(
            f"origin is {point} but the features have {features.dimension} coordinates; "
            "give one number for each."
        )
    solve = _cached if isinstance(connection, Hashable) else _solve
    return solve(features, connection, point, metric)


def _solve(
    features: Features, connection: Callable[[Floats], Any], origin: tuple[float, ...], metric: str
) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        p, error = _expectation(features, Integrand.around(origin, connection, metric))
    return min(max(p, 0.0), 1.0), error


_cached: Callable[..., tuple[float, float]] = functools.lru_cache(maxsize=1024)(_solve)


def _expectation(features: Features, integrand: Integrand) -> tuple[float, float]:
    features = _distributed(features)
    if isinstance(features, Mixture):
        parts = [_expectation(component, integrand) for component in features.components]
        value, error = np.dot(features.weights, parts).tolist()
        return value, error
    if isinstance(features, Conditioned):
        low, high = np.array(features.low), np.array(features.high)
        both = replace(
            integrand, low=np.maximum(low, integrand.low), high=np.minimum(high, integrand.high)
        )
        part, part_error = _expectation(features.features, both)
        whole, whole_error = _expectation(features.features, Integrand.box(low, high))
        return part / whole, (part_error + whole_error * part / whole) / whole
    if atoms := features._atoms():
        return math.fsum(atoms[1] * _values(atoms[0], integrand)), ROUNDING
    if all(features._conditional(np.zeros((1, axis))) for axis in range(features.dimension)):
        return integrate(features, integrand)
    return _sampled(features, integrand)


def _distributed(features: Features) -> Features:
    """A product with a mixed or conditioned factor, as a mixed or conditioned product."""
    if not isinstance(features, Product):
        return features
    for index, factor in enumerate(features.factors):
        before, after = features.factors[:index], features.factors[index + 1 :]
        if isinstance(factor, Mixture):
            products = [Product((*before, part, *after)) for part in factor.components]
            return Mixture(products, factor.weights)
        if isinstance(factor, Conditioned):
            free = sum(part.dimension for part in before), sum(part.dimension for part in after)
            low = np.pad(factor.low, free, constant_values=-np.inf)
            high = np.pad(factor.high, free, constant_values=np.inf)
            return Conditioned(Product((*before, factor.features, *after)), low, high)
    return features


def _values(points: Floats, integrand: Integrand) -> Floats:
    return integrand.link(points) * inside(points, integrand.low, integrand.high)


def _sampled(features: Features, integrand: Integrand) -> tuple[float, float]:
    rng = np.random.default_rng(0)
    size = _BATCH_VALUES // features.dimension + 1
    count, total, squares = 0, 0.0, 0.0
    for _ in range(_BATCHES):
        values = _values(features.sample(rng, size), integrand)
        count, total, squares = count + size, total + values.sum(), squares + (values**2).sum()
        mean = total / count
        # The second term allows for a rare link that no draw has shown.
        error = 3 * math.sqrt(max(squares / count - mean**2, 0) / count) + 6 / count
        if error < 1e-3 * mean:
            break
    return float(mean), error
