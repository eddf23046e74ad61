"""The methods that estimate p from a whole graph, with no options and no random numbers."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.blended.rule import blend
from dmc.estimators.empirical_bayes import posterior
from dmc.estimators.intervals import LEVEL, blaker, clopper_pearson
from dmc.estimators.pooled.intervals import guided_interval
from dmc.estimators.pooled.rule import pool
from dmc.estimators.pools.evidence import Evidence, evidence_of
from dmc.graphs.adjacency import Adjacency
from dmc.kernels.deferred import DeferredKernel
from dmc.numerics.arrays import Floats, Ints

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


def blended_fit(batches: Iterable[Evidence], n: int, level: float = LEVEL) -> Fit:
    """The degree, moved a limited way towards empirical Bayes and the degrees around it."""
    degree, p, details = _moved(blend, batches, n)
    return with_exact_interval(p, degree, n, level, **details)


def pooled_fit(batches: Iterable[Evidence], n: int, level: float = LEVEL) -> Fit:
    """The first trained rule, with its own interval. Stores made with it depend on its numbers."""
    degree, p, details = _moved(pool, batches, n)
    interval = guided_interval(degree, n, details["p_pool"], level)
    return _fit(p, n, interval, "approximate, from the degree", details)


def with_exact_interval(p: Floats, degree: Ints, n: int, level: float, **details: Floats) -> Fit:
    """Other vertices may mislead, so the uncertainty is that of the origin's degree alone."""
    return _fit(p, n, blaker(degree, n, level), "exact, from the degree", details)


def _moved(
    rule: Callable[[Evidence], tuple[Floats, Floats]], batches: Iterable[Evidence], n: int
) -> tuple[Ints, Floats, dict[str, Floats]]:
    """The degrees, and p = (1 - pool_weight) * degree / n + pool_weight * p_pool."""
    found = np.concatenate([(each.degree, *rule(each)) for each in batches], axis=1)
    degree, p, p_pool = _to_chances(found, n, steps=found.size)
    return degree, p, {"p_pool": p_pool, "pool_weight": found[1]}


def _chances(found: Floats, n: int) -> tuple[Ints, Floats, Floats]:
    """The degrees, p and p_pool, from rows of the degrees, the pools' weights and the shifts."""
    count = found.shape[1]
    degrees, p, p_pool = np.zeros(count, np.int64), np.zeros(count), np.zeros(count)
    for at in range(count):
        degree, weight, shift = found[0, at], found[1, at], found[2, at]
        to_pool = shift / weight if weight > 0 else 0.0
        degrees[at] = degree
        p[at] = min(max((shift + degree) / n, 0.0), 1.0)
        p_pool[at] = min(max((to_pool + degree) / n, 0.0), 1.0)
    return degrees, p, p_pool


_to_chances = DeferredKernel(_chances, "(float64[:, ::1], int64)")


def _fit(
    p: Floats, n: int, interval: tuple[Floats, Floats], note: str, details: Mapping[str, Floats]
) -> Fit:
    """As uncertain as one degree is: like the interval, it takes no credit for other vertices."""
    alpha, beta = np.maximum(n * p, 0.5), np.maximum(n * (1 - p), 0.5)
    return Fit(
        p, np.minimum(interval[0], p), np.maximum(interval[1], p), alpha, beta, note, details
    )


def _blended(adjacency: Adjacency, origins: Origins, level: float = LEVEL) -> Fit:
    return blended_fit(evidence_of(adjacency, origins), adjacency.vertices - 1, level)


def _empirical(adjacency: Adjacency, origins: Origins, level: float = LEVEL) -> Fit:
    return empirical(adjacency.degrees[origins], adjacency.vertices - 1, level)


def _empirical_bayes(adjacency: Adjacency, origins: Origins, level: float = LEVEL) -> Fit:
    """The posterior mean under the prior that best fits all the degrees."""
    degrees, n = adjacency.degrees, adjacency.vertices - 1
    return with_exact_interval(posterior(degrees, n).mean[origins] / n, degrees[origins], n, level)


def _pooled(adjacency: Adjacency, origins: Origins, level: float = LEVEL) -> Fit:
    return pooled_fit(evidence_of(adjacency, origins), adjacency.vertices - 1, level)


METHODS: Mapping[str, GraphMethod] = {
    "blended": _blended,
    "empirical-bayes": _empirical_bayes,
    "pooled": _pooled,
    "empirical": _empirical,
}
DEFAULT_METHOD = "blended"
