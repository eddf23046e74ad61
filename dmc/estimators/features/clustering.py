"""The chance that two neighbours of the origin are linked."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dmc.errors import DmcError
from dmc.estimators.features.shrinkage import shrunk
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.searches import UNREACHABLE, distances_from
from dmc.graphs.triangles import linked_pairs
from dmc.numerics.arrays import Ints

LIMIT = 0.8  # The furthest that the estimate moves from the plain one, in standard errors.
AGREEMENT = 3.0  # Standard errors within which two neighbourhoods count as alike.


class ClusteringFit(NamedTuple):
    """The estimate, the plain one, and the clustering and radius of the neighbourhood used."""

    value: float
    empirical: float
    neighbourhood: float
    radius: float


def fit_clustering(adjacency: Adjacency, origin: int) -> ClusteringFit:
    """See `dmc.clustering`."""
    degrees = adjacency.degrees
    linked, pairs = linked_pairs(adjacency), degrees * (degrees - 1)
    if not pairs.any():
        raise DmcError(
            "No vertex has two neighbours, so the graph says nothing about clustering; give one "
            "with more links."
        )
    transitivity = float(linked.sum() / pairs.sum())
    neighbourhood, radius = _widest_neighbourhood(adjacency, origin, linked, transitivity)
    if not pairs[origin]:
        return ClusteringFit(neighbourhood, transitivity, neighbourhood, radius)
    own = float(linked[origin] / pairs[origin])
    error = _standard_error(adjacency, origin, own, neighbourhood)
    return ClusteringFit(
        float(shrunk(own, neighbourhood, error, LIMIT)), own, neighbourhood, radius
    )


def _widest_neighbourhood(
    adjacency: Adjacency, origin: int, linked: Ints, transitivity: float
) -> tuple[float, float]:
    """The clustering and the radius of the largest ball that agrees with every smaller one.

    This is Lepski's rule. A vertex's own clustering has the weight degree - 1: weighting by pairs
    would let one hub decide. The last ball is the whole graph, and has an infinite radius.
    """
    distances, degrees = distances_from(adjacency, origin), adjacency.degrees
    furthest = int(distances.max())
    balls = np.maximum(np.where(distances == UNREACHABLE, furthest + 1, distances), 1)
    weights = np.maximum(degrees - 1, 0)
    total, weight, pairs = (
        np.bincount(balls, values).cumsum()
        for values in (linked / np.maximum(degrees, 1), weights, degrees * weights)
    )
    radii = np.flatnonzero(weight)
    means = total[radii] / weight[radii]
    # One triangle closes six ordered pairs, two at each of its corners.
    margins = AGREEMENT * np.sqrt(transitivity * (1 - transitivity) * 6 / pairs[radii])
    low, high = np.maximum.accumulate(means - margins), np.minimum.accumulate(means + margins)
    widest = np.logical_and.accumulate((low <= means) & (means <= high)).sum() - 1
    is_whole = widest == len(radii) - 1
    return float(means[widest]), math.inf if is_whole else int(radii[widest])


def _standard_error(adjacency: Adjacency, origin: int, own: float, neighbourhood: float) -> float:
    """That of the origin's own clustering: binomial, or more if its neighbours differ."""
    links = csr_array(
        (np.ones(len(adjacency.indices), np.int8), adjacency.indices, adjacency.indptr),
        shape=(adjacency.vertices,) * 2,
    )
    degree = int(adjacency.degrees[origin])
    is_mutual = not adjacency.directed or not (links != links.T).nnz
    pairs = degree * (degree - 1) / (2 if is_mutual else 1)
    # With one pair's worth of the neighbourhood's figure, a share of 0 or 1 still has an error.
    share = (own * pairs + neighbourhood) / (pairs + 1)
    binomial = share * (1 - share) / pairs
    if degree < 3:
        return math.sqrt(binomial)
    neighbours = adjacency.indices[adjacency.indptr[origin] : adjacency.indptr[origin + 1]]
    among = links[neighbours][:, neighbours]
    shares_lost = (among.sum(axis=0) + among.sum(axis=1)) / ((degree - 1) * (degree - 2))
    # Leaving out each neighbour counts a pair's own noise twice, once at either end.
    jackknife = (degree - 1) * shares_lost.var() - binomial
    return math.sqrt(max(binomial, jackknife))
