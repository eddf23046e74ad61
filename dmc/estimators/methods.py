"""The methods that estimate p from a whole graph, with no options and no random numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.blended.pools import pools
from dmc.estimators.blended.rule import blend
from dmc.estimators.empirical_bayes import posterior
from dmc.estimators.intervals import LEVEL, blaker, clopper_pearson
from dmc.graphs.adjacency import Adjacency
from dmc.numerics.arrays import Floats

Origins = NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Fit:
    """What a method finds, with one entry for each origin.

    (low, high) is the interval for p, and `interval_note` says in a few words which it is. The
    uncertainty about p is Beta(alpha, beta). `details` holds what the method chose.
    """

    p: Floats
    low: Floats
    high: Floats
    alpha: Floats
    beta: Floats
    interval_note: str
    details: Mapping[str, Floats] = field(default_factory=dict)


class GraphMethod(Protocol):
    """Estimates p for each of `origins`, in a graph of two vertices or more."""

    def __call__(self, adjacency: Adjacency, origins: Origins, level: float = LEVEL) -> Fit: ...


def empirical(degree: NDArray[np.int64], n: int, level: float = LEVEL) -> Fit:
    """The degree over n, with Jeffreys' prior for the uncertainty."""
    low, high = clopper_pearson(degree, n, level)
    links = np.asarray(degree, np.float64)
    return Fit(links / n, low, high, links + 0.5, n - links + 0.5, "exact, from the degree")


def _blended(adjacency: Adjacency, origins: Origins, level: float = LEVEL) -> Fit:
    """The degree, moved a limited way towards empirical Bayes and the degrees around it."""
    n, found = adjacency.vertices - 1, pools(adjacency, origins)
    weight, shift = blend(found, n)
    to_pool = np.divide(shift, weight, out=np.zeros(len(shift)), where=weight > 0)
    p, p_pool = ((np.array([shift, to_pool]) + found.degree) / n).clip(0, 1)
    degree = found.degree.astype(np.int64)
    return with_exact_interval(p, degree, n, level, p_pool=p_pool, pool_weight=weight)


def _empirical(adjacency: Adjacency, origins: Origins, level: float = LEVEL) -> Fit:
    return empirical(adjacency.degrees[origins], adjacency.vertices - 1, level)


def _empirical_bayes(adjacency: Adjacency, origins: Origins, level: float = LEVEL) -> Fit:
    """The posterior mean under the prior that best fits all the degrees."""
    degrees, n = adjacency.degrees, adjacency.vertices - 1
    return with_exact_interval(posterior(degrees, n).mean[origins] / n, degrees[origins], n, level)


def _pooled(adjacency: Adjacency, origins: Origins, level: float = LEVEL) -> Fit:
    """The first trained rule, with its own interval. Stores made with it depend on its numbers."""
    from dmc.estimators.pooled.estimator import pooled

    fit = pooled(adjacency, origins, level)
    note = "approximate, from the degree"
    details = {"p_pool": fit.p_pool, "pool_weight": fit.pool_weight}
    return Fit(fit.p, fit.low, fit.high, fit.alpha, fit.beta, note, details)


def with_exact_interval(
    p: Floats, degree: NDArray[np.int64], n: int, level: float, **details: Floats
) -> Fit:
    """Other vertices may mislead, so the uncertainty is that of the origin's degree alone."""
    low, high = blaker(degree, n, level)
    alpha, beta = np.maximum(n * p, 0.5), np.maximum(n * (1 - p), 0.5)
    note = "exact, from the degree"
    return Fit(p, np.minimum(low, p), np.maximum(high, p), alpha, beta, note, details)


METHODS: Mapping[str, GraphMethod] = {
    "blended": _blended,
    "empirical-bayes": _empirical_bayes,
    "pooled": _pooled,
    "empirical": _empirical,
}
DEFAULT_METHOD = "blended"
