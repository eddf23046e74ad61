"""The pooled estimator: the origin's degree, moved a limited way towards what others predict."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.intervals import LEVEL
from dmc.estimators.pooled.intervals import guided_interval
from dmc.estimators.pooled.pools import pools
from dmc.estimators.pooled.rule import pool_weights
from dmc.graphs.adjacency import Adjacency
from dmc.numerics.arrays import Floats


@dataclass(frozen=True)
class Pooled:
    """One entry for each origin: p = (1 - pool_weight) * degree / n + pool_weight * p_pool.

    The uncertainty about p is Beta(alpha, beta), and (low, high) is an interval for it.
    """

    p: Floats
    low: Floats
    high: Floats
    p_pool: Floats
    pool_weight: Floats
    alpha: Floats
    beta: Floats


def pooled(adjacency: Adjacency, origins: NDArray[np.integer[Any]], level: float = LEVEL) -> Pooled:
    """Estimate p for each of `origins`, in a graph of two vertices or more."""
    n, found = adjacency.vertices - 1, pools(adjacency, origins)
    weights = pool_weights(found.evidence, found.gaps)
    weight, shift = weights.sum(axis=1), (weights * found.gaps).sum(axis=1) * found.noise
    p, p_pool = (np.clip((found.degree + x) / n, 0, 1) for x in (shift, shift / weight))
    low, high = guided_interval(found.degree, n, p_pool, level)
    # As uncertain as one degree is: like the interval, it takes no credit for the pools.
    alpha, beta = np.maximum(n * p, 0.5), np.maximum(n * (1 - p), 0.5)
    return Pooled(p, np.minimum(low, p), np.maximum(high, p), p_pool, weight, alpha, beta)
