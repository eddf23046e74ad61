"""The chance that another vertex lies at each distance from the origin."""

import math
from typing import NamedTuple

import numpy as np

from dmc.errors import DmcError
from dmc.estimators.features.sampling import spread_sample, structural_order
from dmc.estimators.features.shrinkage import shrunk
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.reach import aligned, reach_of
from dmc.graphs.searches import UNREACHABLE, distances_from, shell_sizes
from dmc.numerics.arrays import Floats, Ints

LIMIT = 0.4  # The furthest that the estimate moves from the plain one, in standard errors.
# Standard errors within which two neighbourhoods count as alike. It is lax, because those errors
# take the neighbours' reaches for independent, and they overlap.
AGREEMENT = 10.0
MOST_DEGREE_IF_ISOLATED = 0.75


class PathLengthsFit(NamedTuple):
    """The estimated and plain shares within 1, 2, ... steps, and the neighbourhood's radius."""

    value: Floats
    empirical: Floats
    radius: float


def fit_path_lengths(adjacency: Adjacency, origin: int) -> PathLengthsFit:
    """See `dmc.path_lengths`."""
    n = adjacency.vertices - 1
    if n < 1:
        raise DmcError("The graph has only the origin; give one with another vertex.")
    distances = distances_from(adjacency, origin)
    own = reach_of(distances)
    if n == 1:
        return PathLengthsFit(own, own, math.inf)
    order = structural_order(adjacency, distances)
    if not adjacency.degrees[origin]:
        value, own = aligned(_if_isolated(adjacency, order), own)
        return PathLengthsFit(value, own, math.inf)
    variance = _jackknife(adjacency, origin, order[distances[order] == 1], own)
    target, radius = _neighbourhood(adjacency, origin, distances, order, variance)
    own, target, variance = aligned(own, target, variance)
    # A reach near 1 can fall much further than it can rise, so the jackknife overstates its error.
    moved = shrunk(own, target, np.sqrt(variance * (1 - own)), LIMIT)
    # The true reach rises with distance, so sorting can only bring the estimate closer to it.
    value = np.sort(moved)
    # The neighbourhood's searches may run on for steps at which neither estimate has a share.
    length = max(value.argmax(), own.argmax()) + 1
    return PathLengthsFit(value[:length], own[:length], radius)


def _jackknife(adjacency: Adjacency, origin: int, neighbours: Ints, own: Floats) -> Floats:
    """The variance of the origin's reach, from what it loses without each of its neighbours."""
    left_out = spread_sample(neighbours)
    barred = np.zeros(adjacency.vertices, np.uint64)
    barred[left_out] = np.uint64(1) << np.arange(len(left_out), dtype=np.uint64)
    sizes = shell_sizes(adjacency, np.full(len(left_out), origin), barred)
    own, *without = aligned(own, *sizes.cumsum(axis=1) / (adjacency.vertices - 1))
    return np.asarray(len(neighbours) * np.mean((own - np.array(without)) ** 2, axis=0))


def _neighbourhood(
    adjacency: Adjacency, origin: int, distances: Ints, order: Ints, variance: Floats
) -> tuple[Floats, float]:
    """The mean of the neighbours' reach and that of the widest ball like it, and its radius.

    The radius doubles until the ball is the whole graph, which has an infinite radius.
    """
    # A neighbour has one link more than a typical vertex, so these searches avoid the origin.
    barred = np.zeros(adjacency.vertices, np.uint64)
    barred[origin] = ~np.uint64(0)
    others = order[order != origin]
    away = np.where(distances[others] == UNREACHABLE, math.inf, distances[others])

    def mean_reach(radius: float) -> Floats:
        sizes = shell_sizes(adjacency, spread_sample(others[away <= radius]), barred)
        return np.asarray(sizes.mean(axis=0).cumsum() / (len(others) - 1))

    nearest = widest = mean_reach(1)
    radius = 1.0
    while radius < away.max():
        wider = min(2 * radius, distances.max()) if radius < distances.max() else math.inf
        near, wide, noise = aligned(
            nearest, mean_reach(wider), variance / adjacency.degrees[origin]
        )
        if ((wide - near) ** 2).sum() > AGREEMENT**2 * noise.sum():
            break
        widest, radius = wide, wider
    target = np.mean(aligned(nearest, widest), axis=0)
    return target, math.inf if radius >= away.max() else int(radius)


def _if_isolated(adjacency: Adjacency, order: Ints) -> Floats:
    """An origin may lack links by chance: it gets part of the least linked vertices' reach.

    By Robbins's formula, its expected degree is the count of such vertices over that of the
    isolated ones. The cap is for an origin that is the only one of its kind.
    """
    degrees = adjacency.degrees
    isolated = np.count_nonzero(degrees == 0)
    if isolated == len(degrees):
        return np.zeros(1)
    least = degrees[order[isolated]]
    fewest_links = order[degrees[order] == least]
    expected_degree = min(len(fewest_links) / isolated, MOST_DEGREE_IF_ISOLATED)
    sizes = shell_sizes(adjacency, spread_sample(fewest_links)).mean(axis=0)
    return np.asarray(expected_degree / least * sizes.cumsum() / (adjacency.vertices - 1))
