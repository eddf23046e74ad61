"""The pools that lie along a graph's links, from a fixed number of passes over them.

This is one kernel, written in loops so that a small graph takes microseconds. Terms are rounded
until their sums are exact, so the order of the vertices is no matter. Stores made with the method
"pooled" depend on that rounding.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.pools.exact_sums import finest_scale, rounded
from dmc.kernels.deferred import DeferredKernel
from dmc.kernels.hints import prefetch
from dmc.numerics.arrays import Floats

Indices = NDArray[Any]
Rows = tuple[Indices, Indices]  # Where each vertex's neighbours start, and the neighbours.
ROWS_TYPE = "Tuple((uint64[::1], uint32[::1]))"

EVERYONE, NEIGHBOURS, SIBLINGS, NEAR, FAR, ALIKE, INCOMING, BAYES = range(POOLS := 8)
# The columns of `vertices`. A spread is the mean squared distance of some vertices' degrees from
# the vertex's own; the variance is that of its neighbours' degrees.
DEGREE, NOISE, IN_DEGREE, MUTUAL, FAR_LEVEL = range(5)
NEIGHBOUR_SPREAD, SIBLING_SPREAD, NEIGHBOUR_VARIANCE = range(5, 8)

# A large table's rows are asked for this many links before they are needed.
AHEAD = 24

_NEAR_ROUNDS, _FAR_ROUNDS = 2, 8
# The columns of the table of incoming links: over the vertices that link to a vertex, their count,
# their degrees' sum and their sum of squares; the vertex's own degree; and what follows from those.
_COUNT, _SUM, _SQUARES, _OWN, _SHARE, _ROUNDED_SHARE, _ROUNDED_SPARE = range(7)


def _walk(rows: Rows, directed: bool, vertices: Floats, levels: Floats, incoming: Floats) -> float:
    """Fill three tables of zeros, but for the `levels` of the pools ALIKE and BAYES.

    The result is the most links that leave or reach any vertex.
    """
    starts, heads = rows
    size, degree = len(vertices), np.zeros(len(vertices))
    for v in range(size):
        degree[v] = starts[v + 1] - starts[v]
    most_links = _incoming(rows, directed, degree, incoming)
    mutual = _mutual(rows) if directed else degree
    near, far = _diffused(rows, degree, most_links)
    for v in range(size):
        own, in_degree = degree[v], incoming[v, _COUNT]
        vertices[v, DEGREE], vertices[v, IN_DEGREE] = own, in_degree
        vertices[v, MUTUAL], vertices[v, FAR_LEVEL] = mutual[v], far[v]
        vertices[v, NOISE] = math.sqrt((own + 0.5) * (1 - own / size))
        levels[v, EVERYONE], levels[v, NEAR], levels[v, FAR] = len(heads) / size, near[v], far[v]
        # A probe's incoming links are unknown, so having none counts as no evidence.
        levels[v, INCOMING] = in_degree if in_degree else own
    _one_and_two_steps(rows, incoming, most_links, vertices, levels)
    return most_links


def head_ahead(heads: Indices, link: int, links: int) -> int:
    """The vertex that a pass over the edges will reach so many `links` later."""
    return int(heads[np.uint64(min(int(np.int64(link)) + links, len(heads) - 1))])


def _incoming(rows: Rows, directed: bool, degree: Floats, incoming: Floats) -> float:
    """Fill the first four columns, and return the most links that leave or reach any vertex."""
    starts, heads = rows
    for v, own in enumerate(degree):
        if directed:
            for link in range(starts[v], starts[v + 1]):
                prefetch(incoming, head_ahead(heads, link, AHEAD))
                incoming[heads[link], _COUNT] += 1
                incoming[heads[link], _SUM] += own
                incoming[heads[link], _SQUARES] += own * own
        else:
            # They are then its own links, and reading their ends is quicker than adding to them.
            total = squares = 0.0
            for link in range(starts[v], starts[v + 1]):
                total += degree[heads[link]]
                squares += degree[heads[link]] * degree[heads[link]]
            incoming[v, _COUNT], incoming[v, _SUM], incoming[v, _SQUARES] = own, total, squares
    most_links = 0.0
    for v, own in enumerate(degree):
        incoming[v, _OWN], most_links = own, max(most_links, own, incoming[v, _COUNT])
    return most_links


def _mutual(rows: Rows) -> Floats:
    """How many of each vertex's links are returned."""
    starts, heads = rows
    mutual, cursors = np.zeros(len(starts) - 1), starts.astype(np.int64)
    for v in range(len(mutual)):
        for link in range(starts[v], starts[v + 1]):
            prefetch(cursors, head_ahead(heads, link, 2 * AHEAD))
            prefetch(starts, head_ahead(heads, link, AHEAD))
            prefetch(heads, cursors[head_ahead(heads, link, AHEAD)])
            u = heads[link]
            if u > v:
                # Rows are sorted and v rises, so each row is read once.
                while cursors[u] < starts[u + 1] and heads[cursors[u]] < v:
                    cursors[u] += 1
                if cursors[u] < starts[u + 1] and heads[cursors[u]] == v:
                    mutual[u] += 1
                    mutual[v] += 1
    return mutual


def _one_and_two_steps(
    rows: Rows, incoming: Floats, most_links: float, vertices: Floats, levels: Floats
) -> None:
    """The neighbours' and the siblings' mean degree, without the links that lead to them.

    Siblings link to a same vertex, and each such vertex has the same share in their mean.
    """
    starts, heads = rows
    n = len(vertices) - 1
    _shares(incoming, most_links)
    for v in range(n + 1):
        own, mutual = vertices[v, DEGREE], vertices[v, MUTUAL]
        total = squares = shared = shares = spares = sibling_squares = 0.0
        for link in range(starts[v], starts[v + 1]):
            prefetch(incoming, head_ahead(heads, link, AHEAD))
            u = heads[link]
            total += incoming[u, _OWN]
            squares += (incoming[u, _OWN] - own) * (incoming[u, _OWN] - own)
            shared += incoming[u, _COUNT] > 1
            shares += incoming[u, _ROUNDED_SHARE]
            spares += incoming[u, _ROUNDED_SPARE]
            crossed = own * (2 * incoming[u, _SUM] - own * incoming[u, _COUNT])
            # These can be huge, so they are rounded to a coarse grid.
            sibling_squares += np.rint(16 * (incoming[u, _SQUARES] - crossed) * incoming[u, _SHARE])
        levels[v, NEIGHBOURS] = levels[v, SIBLINGS] = own
        if own:
            vertices[v, NEIGHBOUR_SPREAD] = vertices[v, SIBLING_SPREAD] = squares / own
            mean_gap = total / own - own
            vertices[v, NEIGHBOUR_VARIANCE] = max(squares / own - mean_gap * mean_gap, 0.0)
        if own > mutual / n:
            levels[v, NEIGHBOURS] = (total - mutual) / (own - mutual / n)
        if shared:
            levels[v, SIBLINGS] = max(spares - (own - 1) * shares, 0.0) / (shared * (1 - 1 / n))
            vertices[v, SIBLING_SPREAD] = sibling_squares / 16 / shared


def _shares(incoming: Floats, most_links: float) -> None:
    """One sibling's share of those at a vertex, and that share of all their other links."""
    largest_share = largest_spare = 0.0
    for u in range(len(incoming)):
        share = 1 / (incoming[u, _COUNT] - 1) if incoming[u, _COUNT] > 1 else 0.0
        spare = share * (incoming[u, _SUM] - incoming[u, _COUNT])
        incoming[u, _SHARE], incoming[u, _ROUNDED_SPARE] = share, spare
        largest_share, largest_spare = max(largest_share, share), max(largest_spare, spare)
    share_scale, spare_scale = (
        finest_scale(largest_share, most_links),
        finest_scale(largest_spare, most_links),
    )
    for u in range(len(incoming)):
        incoming[u, _ROUNDED_SHARE] = rounded(incoming[u, _SHARE], share_scale)
        incoming[u, _ROUNDED_SPARE] = rounded(incoming[u, _ROUNDED_SPARE], spare_scale)


def _diffused(rows: Rows, degree: Floats, most_links: float) -> tuple[Floats, Floats]:
    """Repeated means over a vertex and its neighbours. Hubs count less: so many link there."""
    size = len(degree)
    weights, level, near, terms = np.zeros(size), degree.copy(), np.zeros(size), np.zeros(size)
    for v in range(size):
        weights[v] = 1 / (1 + degree[v])
    mean_weights = weights.copy()
    _average(rows, degree, most_links, mean_weights, terms)
    for done in range(_FAR_ROUNDS):
        for v in range(size):
            level[v] *= weights[v]
        _average(rows, degree, most_links, level, terms)
        for v in range(size):
            level[v] /= mean_weights[v]
        if done == _NEAR_ROUNDS - 1:
            near = level.copy()
    return near, level


def _average(rows: Rows, degree: Floats, most_links: float, values: Floats, terms: Floats) -> None:
    """Replace each vertex's value with the mean of its own and its neighbours'."""
    starts, heads = rows
    largest = 0.0
    for value in values:
        largest = max(largest, value)
    scale = finest_scale(largest, most_links)
    for v in range(len(values)):
        terms[v] = rounded(values[v], scale)
    for v in range(len(values)):
        # Two sums, so that the processor can add to both at once.
        total = other = 0.0
        for link in range(starts[v], starts[v + 1]):
            total, other = other + terms[heads[link]], total
        values[v] = (values[v] + (total + other)) / (1 + degree[v])


walk = DeferredKernel(
    _walk,
    f"({ROWS_TYPE}, boolean, float64[:, ::1], float64[:, ::1], float64[:, ::1])",
    head_ahead,
    _incoming,
    _mutual,
    _one_and_two_steps,
    _shares,
    _diffused,
    _average,
    finest_scale,
    rounded,
)
