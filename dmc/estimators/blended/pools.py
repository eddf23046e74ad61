"""Averages of other vertices' degrees, called pools, and the evidence on how well each fits.

Everything below `pools` is one kernel, written in loops so that a small graph takes microseconds.
A change to it needs `make train`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.empirical_bayes import posterior
from dmc.graphs.adjacency import Adjacency
from dmc.kernels.deferred import DeferredKernel
from dmc.numerics.arrays import Floats

Indices = NDArray[Any]
Rows = tuple[Indices, Indices]  # Where each vertex's neighbours start, and the neighbours.
Evidence = NDArray[np.float32]

EVERYONE, NEIGHBOURS, SIBLINGS, NEAR, FAR, ALIKE, INCOMING, BAYES = range(POOLS := 8)

_NEAR_ROUNDS, _FAR_ROUNDS = 2, 8
# Bandwidths on the scale of the square root of a degree, where its noise is one half.
_PEER_WIDTH, _ALIKE_WIDTH, _DEGREE_WIDTH = 0.6, 0.25, 0.3
_BINS_PER_WIDTH = 4
_BELL = np.exp(-0.5 * np.linspace(-3, 3, 6 * _BINS_PER_WIDTH + 1) ** 2)
_DEGREE_SHIFTS = (-1.0, -0.5, 0.0, 0.5, 1.0)
# Past these, more of the same tells nothing new, and a large graph looks like a trained one.
_FAR_GAP, _HIGH_DEGREE, _MANY, _LARGE_GRAPH = 8.0, 100.0, 300.0, 2500.0
_TELLING_DEGREE = 8  # From here on, neighbours seldom all share a degree by chance.
_PER_POOL, _OF_VERTEX = 7, 21
INPUTS = _PER_POOL * POOLS + len(_DEGREE_SHIFTS) + _OF_VERTEX


class Pools(NamedTuple):
    """A row for each origin. A pool's gap is its distance from the degree, in units of `noise`.

    `spread` is how far the degrees of the origin's neighbours or of its siblings typically lie from
    its own, whichever is less, with an allowance for chance if it has few.
    """

    degree: Floats
    noise: Floats
    spread: Floats
    gaps: Floats
    evidence: Evidence


def pools(adjacency: Adjacency, origins: Indices) -> Pools:
    """The pools of `origins`, from a fixed number of passes over the edges."""
    # Unsigned indices spare the kernel a test for negative ones at every link.
    starts = np.require(adjacency.indptr, np.int64, ["C", "W"]).view(np.uint64)
    heads = np.require(adjacency.indices, np.int32, ["C", "W"]).view(np.uint32)
    bayes = posterior(adjacency.degrees, adjacency.vertices - 1)
    steps = 20 * len(heads) + 200 * adjacency.vertices + 500 * len(origins)
    arguments = (starts, heads), adjacency.directed, *bayes, origins.astype(np.int64)
    found = Pools(*_kernel(*arguments, steps=steps))
    # In single precision the logarithm's last bit would depend on the CPU.
    np.log(found.evidence, out=found.evidence, dtype=np.float64)
    return found


def _pools(
    rows: Rows, directed: bool, bayes: Floats, bayes_variance: Floats, origins: Indices
) -> tuple[Floats, Floats, Floats, Floats, Evidence]:
    """The fields of `Pools`, with the evidence as positive numbers whose logarithms are wanted."""
    starts, heads = rows
    size, count = len(bayes), len(origins)
    degree, noise = np.zeros(size), np.zeros(size)
    for v in range(size):
        degree[v] = starts[v + 1] - starts[v]
        noise[v] = math.sqrt((degree[v] + 0.5) * (1 - degree[v] / size))
    incoming, mutual = _incoming(rows, degree), _mutual(rows) if directed else degree
    levels, spreads = np.zeros((POOLS, size)), np.zeros((size, 3))
    _one_and_two_steps(rows, degree, incoming, mutual, levels, spreads)
    _diffuse(rows, degree, levels)
    alike_bins, alike = _by_level(levels[SIBLINGS], _ALIKE_WIDTH, degree.reshape(size, 1))

    # Each vertex's gaps and their squares; and how widely the degrees around it vary.
    moments, variation = np.zeros((size, 2 * POOLS)), np.zeros((size, 3))
    for v in range(size):
        levels[EVERYONE, v], levels[BAYES, v] = len(heads) / size, bayes[v]
        levels[ALIKE, v] = alike[alike_bins[v], 0]
        # A probe's incoming links are unknown, so having none counts as no evidence.
        levels[INCOMING, v] = incoming[v, 0] if incoming[v, 0] else degree[v]
        for pool in range(POOLS):
            gap = min(max((levels[pool, v] - degree[v]) / noise[v], -_FAR_GAP), _FAR_GAP)
            moments[v, pool], moments[v, POOLS + pool] = _summable(gap), _summable(gap * gap)
        for kind in range(2):
            share = min(spreads[v, kind] / (noise[v] * noise[v]), _FAR_GAP)
            variation[v, kind] = _summable(share) if degree[v] else 0.0
        variation[v, 2] = degree[v] > 0
    peer_bins, peers = _by_level(levels[NEAR], _PEER_WIDTH, moments)
    degree_bins, by_degree = _by_level(degree, _DEGREE_WIDTH, variation)
    overall, overall_variation = _column_means(moments), _column_means(variation)
    unexplained = 0.0
    for v in range(size):
        unexplained += _summable(bayes_variance[v] / (bayes[v] + 0.1))

    degrees, noises, spread = np.zeros(count), np.zeros(count), np.zeros(count)
    gaps, evidence = np.zeros((count, POOLS)), np.zeros((count, INPUTS), np.float32)
    nearby, scale = np.zeros(POOLS), min(1.0, _LARGE_GRAPH / size)
    for row, v in enumerate(origins):
        own, variance, same_degree = degree[v], noise[v] * noise[v], by_degree[degree_bins[v]]
        degrees[row], noises[row] = own, noise[v]
        linked = max(same_degree[2], 1e-3)
        # A few neighbours may share the degree by chance, so other such vertices count too.
        usual = math.sqrt(min(same_degree[0], same_degree[1]) / linked) if own else 1.0
        doubt = noise[v] * min(2 * usual, max(1 - own / _TELLING_DEGREE, 0.0))
        spread[row] = math.sqrt(min(spreads[v, 0], spreads[v, 1])) + doubt
        for pool in range(POOLS):
            gaps[row, pool] = (levels[pool, v] - own) / noise[v]
            nearby[pool] = moments[v, POOLS + pool]
        for u in heads[starts[v] : starts[v + 1]]:
            for pool in range(POOLS):
                nearby[pool] += moments[u, POOLS + pool]
        for pool in range(POOLS):
            gap, usual = moments[v, pool], peers[peer_bins[v], pool]
            among_peers = 0.05 + peers[peer_bins[v], POOLS + pool]
            among_neighbours = 0.05 + nearby[pool] / (1 + own)
            of_pool = (
                _positive(gap),
                _positive(usual),
                among_peers,
                among_neighbours,
                0.02 + overall[POOLS + pool],
                1 + (gap - usual) * (gap - usual) / (among_peers - usual * usual),
                1 + gap * gap / among_neighbours,
            )
            for column in range(_PER_POOL):
                evidence[row, _PER_POOL * pool + column] = of_pool[column]
        at = _PER_POOL * POOLS
        for column in range(len(_DEGREE_SHIFTS)):
            shift = round(_DEGREE_SHIFTS[column] * _BINS_PER_WIDTH / _DEGREE_WIDTH)
            evidence[row, at + column] = 1 + scale * by_degree[degree_bins[v] + shift, -1]
        of_vertex = (
            1 + min(scale * peers[peer_bins[v], -1], _MANY),
            1 + min(scale * alike[alike_bins[v], -1], _MANY),
            min(size, _LARGE_GRAPH),
            0.5 + min(own, _HIGH_DEGREE),
            0.5 + min(levels[FAR, v], _HIGH_DEGREE),
            0.5 + min(levels[EVERYONE, v], _HIGH_DEGREE),
            1.0 + (own == 0),
            1.0 + (incoming[v, 0] == 0),
            1 + own / size,
            1 + (mutual[v] + 0.5) / (own + 0.5),
            1.0 + directed,
            0.01 + bayes_variance[v] / variance,
            0.01 + unexplained / size,
            0.01 + min(spreads[v, 0] / variance, _MANY),
            0.01 + min(spreads[v, 1] / variance, _MANY),
            0.01 + min(spreads[v, 2] / variance, _MANY),
            0.01 + same_degree[0] / linked,
            0.01 + same_degree[1] / linked,
            0.01 + overall_variation[0] / max(overall_variation[2], 1e-3),
            0.01 + overall_variation[1] / max(overall_variation[2], 1e-3),
            1.02 - overall_variation[2],
        )
        for column in range(_OF_VERTEX):
            evidence[row, at + len(_DEGREE_SHIFTS) + column] = of_vertex[column]
    return degrees, noises, spread, gaps, evidence


def _column_means(values: Floats) -> Floats:
    size, columns = values.shape
    means = np.zeros(columns)
    for v in range(size):
        for column in range(columns):
            means[column] += values[v, column]
    for column in range(columns):
        means[column] /= size
    return means


def _incoming(rows: Rows, degree: Floats) -> Floats:
    """For each vertex: how many link to it, their degrees' sum and sum of squares, its degree."""
    starts, heads = rows
    sums = np.zeros((len(degree), 4))
    for v, own in enumerate(degree):
        sums[v, 3] = own
        for u in heads[starts[v] : starts[v + 1]]:
            sums[u, 0] += 1
            sums[u, 1] += own
            sums[u, 2] += own * own
    return sums


def _mutual(rows: Rows) -> Floats:
    """How many of each vertex's links are returned."""
    starts, heads = rows
    mutual, cursors = np.zeros(len(starts) - 1), starts.astype(np.int64)
    for v in range(len(mutual)):
        for u in heads[starts[v] : starts[v + 1]]:
            if u > v:
                # Rows are sorted and v rises, so each row is read once.
                while cursors[u] < starts[u + 1] and heads[cursors[u]] < v:
                    cursors[u] += 1
                if cursors[u] < starts[u + 1] and heads[cursors[u]] == v:
                    mutual[u] += 1
                    mutual[v] += 1
    return mutual


def _one_and_two_steps(
    rows: Rows, degree: Floats, incoming: Floats, mutual: Floats, levels: Floats, spreads: Floats
) -> None:
    """The neighbours' and the siblings' mean degree, without the links that lead to them.

    Siblings link to a same vertex. `spreads` gets the mean squared distance of the neighbours' and
    the siblings' degrees from the vertex's own, and the variance of the neighbours' degrees.
    """
    starts, heads = rows
    n = len(degree) - 1
    for v, own in enumerate(degree):
        total = squares = shared = sibling_total = sibling_squares = 0.0
        for u in heads[starts[v] : starts[v + 1]]:
            gap = incoming[u, 3] - own
            total += gap
            squares += gap * gap
            siblings = incoming[u, 0] - 1
            if siblings > 0:
                gaps = incoming[u, 1] - (siblings + 1) * own
                shared += 1
                sibling_total += _summable(gaps / siblings)
                # These can be huge, so they are made summable on a coarser grid.
                sibling_squares += np.rint(
                    16 * (incoming[u, 2] - own * (incoming[u, 1] + gaps)) / siblings
                )
        levels[NEIGHBOURS, v] = levels[SIBLINGS, v] = own
        if own:
            spreads[v, 0] = spreads[v, 1] = squares / own
            spreads[v, 2] = max(squares / own - (total / own) * (total / own), 0.0)
            if n > 1 or not mutual[v]:
                levels[NEIGHBOURS, v] = n * (total + own * own - mutual[v]) / (n * own - mutual[v])
        if shared:
            levels[SIBLINGS, v] = n * (own - 1 + sibling_total / shared) / (n - 1)
            spreads[v, 1] = sibling_squares / 16 / shared


def _diffuse(rows: Rows, degree: Floats, levels: Floats) -> None:
    """Repeated means over a vertex and its neighbours. Hubs count less: so many link there."""
    size = len(degree)
    weights, weighted, level = np.zeros(size), np.zeros(size), levels[FAR]
    for v in range(size):
        weights[v], level[v] = _summable(1 / (1 + min(degree[v], 2.0**15))), degree[v]
    total_weights = _with_neighbours(rows, weights)
    for done in range(_FAR_ROUNDS):
        for v in range(size):
            weighted[v] = weights[v] * _summable(level[v])
        totals = _with_neighbours(rows, weighted)
        for v in range(size):
            level[v] = totals[v] / total_weights[v]
            if done < _NEAR_ROUNDS:
                levels[NEAR, v] = level[v]


def _with_neighbours(rows: Rows, values: Floats) -> Floats:
    """Each vertex's value plus its neighbours'."""
    starts, heads = rows
    totals = np.zeros(len(values))
    for v in range(len(values)):
        total = values[v]
        for link in range(starts[v], starts[v + 1]):
            total += values[heads[link]]
        totals[v] = total
    return totals


def _by_level(level: Floats, width: float, values: Floats) -> tuple[Indices, Floats]:
    """Each vertex's bin, and for each bin the kernel means of `values`, then the kernel count."""
    size, columns = values.shape
    per_unit, reach = _BINS_PER_WIDTH / width, len(_BELL) // 2
    # The margin on each side has room for the bell, and for a shift of one unit.
    margin, last, bins = reach + round(per_unit), 0, np.zeros(size, np.int64)
    for v in range(size):
        bins[v] = margin + round(math.sqrt(level[v] + 0.375) * per_unit)
        last = max(last, bins[v])
    sums = np.zeros((last + margin + 1, columns + 1))
    for v in range(size):
        sums[bins[v], columns] += 1
        for column in range(columns):
            sums[bins[v], column] += values[v, column]
    table = np.zeros(sums.shape)
    for source in range(len(sums)):
        for offset in range(len(_BELL) if sums[source, columns] else 0):
            for column in range(columns + 1):
                table[source + offset - reach, column] += _BELL[offset] * sums[source, column]
    for target in range(len(table)):
        for column in range(columns if table[target, columns] else 0):
            table[target, column] /= table[target, columns]
    return bins, table


def _summable(value: float) -> float:
    """Rounded to 16 binary places, so that sums are exact and the vertices' order is no matter."""
    return float(np.rint(value * 2.0**16)) * 2.0**-16


def _positive(value: float) -> float:
    """The number whose logarithm is asinh(value)."""
    return value + math.sqrt(value * value + 1)


_kernel = DeferredKernel(
    _pools,
    "(Tuple((uint64[::1], uint32[::1])), boolean, float64[::1], float64[::1], int64[::1])",
    _incoming,
    _mutual,
    _one_and_two_steps,
    _diffuse,
    _with_neighbours,
    _by_level,
    _column_means,
    _summable,
    _positive,
)
