"""For every vertex, averages of other vertices' degrees, and the evidence on how well they fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from dmc.estimators.pooled.exact_sums import summable
from dmc.graphs.adjacency import Adjacency
from dmc.numerics.arrays import Floats

_NEAR_STEPS, _FAR_STEPS = 2, 8
# Bandwidths on the scale of the square root of a degree, where its noise is one half.
_PEER_WIDTH, _ALIKE_WIDTH, _DEGREE_WIDTH = 0.6, 0.25, 0.3
_BINS_PER_WIDTH = 4
_BELL = np.exp(-0.5 * np.linspace(-3, 3, 6 * _BINS_PER_WIDTH + 1) ** 2)
# Past these, more of the same tells nothing new, and a large graph looks like a trained one.
_FAR_GAP, _HIGH_DEGREE, _MANY = 8.0, 100.0, 300.0


@dataclass(frozen=True)
class Pools:
    """A row for each origin. A pool's gap is its distance from the degree, in units of `noise`."""

    degree: Floats
    noise: Floats
    gaps: Floats
    evidence: NDArray[np.float32]


def pools(adjacency: Adjacency, origins: NDArray[np.integer[Any]]) -> Pools:
    """The pools of `origins`, from a fixed number of passes over the edges."""
    links, n = _Links(adjacency), adjacency.vertices - 1
    degree, in_degree = links.degree, links.in_degree
    noise = np.sqrt((degree + 0.5) * (1 - degree / (n + 1)))
    neighbours, siblings = _one_step(links, n), _two_steps(links, n)
    near = links.diffused(degree, _NEAR_STEPS)
    far = links.diffused(near, _FAR_STEPS - _NEAR_STEPS)
    alike = _Similar(siblings, _ALIKE_WIDTH)
    # A probe's incoming links are unknown, so having none counts as no evidence.
    incoming = np.where(in_degree > 0, in_degree, degree)
    levels = degree.mean(), neighbours, siblings, near, far, alike.mean(degree), incoming
    gaps = [(level - degree) / noise for level in levels]

    evidence = _evidence(links, gaps, _Similar(near, _PEER_WIDTH), alike, far, origins)
    return Pools(
        degree[origins],
        noise[origins],
        np.stack([gap[origins] for gap in gaps], axis=1),
        np.stack([column.astype(np.float32) for column in evidence], axis=1),
    )


def _evidence(
    links: "_Links", gaps: list[Floats], peers: "_Similar", alike: "_Similar", far: Floats, at: Any
) -> Iterator[Floats]:
    """What the weighting rule sees of the vertices `at`."""
    for whole_gap in gaps:
        gap = np.clip(whole_gap, -_FAR_GAP, _FAR_GAP)
        usual, spread = peers.mean(gap, at), 0.05 + peers.mean(gap**2, at)
        spread_nearby = 0.05 + links.mean(gap**2)[at]
        yield from (np.arcsinh(gap[at]), np.arcsinh(usual), np.log(spread), np.log(spread_nearby))
        yield np.log1p((gap[at] - usual) ** 2 / (spread - usual**2))
        yield np.log1p(gap[at] ** 2 / spread_nearby)
    vertices, degree = len(far), links.degree[at]
    by_degree = _Similar(links.degree, _DEGREE_WIDTH)
    histogram = [by_degree.count(at, shift) for shift in (-1.0, -0.5, 0.0, 0.5, 1.0)]
    for count in peers.count(at), alike.count(at), *histogram:
        yield from (np.log1p(np.minimum(count, _MANY)), np.log(0.002 + count / vertices))
    yield from (np.log(0.5 + np.minimum(level, _HIGH_DEGREE)) for level in (degree, far[at]))
    yield from (degree == 0, links.in_degree[at] == 0, degree / (vertices - 1))
    yield (links.mutual[at] + 0.5) / (degree + 0.5)


class _Links:
    """Sums and means over each vertex's neighbours."""

    def __init__(self, adjacency: Adjacency) -> None:
        size, indices = adjacency.vertices, adjacency.indices
        # With 64-bit row starts SciPy would widen the indices too.
        starts = adjacency.indptr.astype(np.int32 if len(indices) < 2**31 else np.int64)
        self._matrix = csr_array((np.ones(len(indices)), indices, starts), shape=(size, size))
        self._reverse = self._matrix.T
        self.degree = self.in_degree = self.mutual = adjacency.degrees.astype(np.float64)
        if adjacency.directed:
            self.in_degree = np.bincount(indices, minlength=size).astype(np.float64)
            self.mutual = self._matrix.multiply(self._reverse).sum(axis=1)
        self._terms = int(max(self.degree.max(), self.in_degree.max()))
        self._share = 1 / (1 + self.degree)
        self._mean_share = self.mean(self._share)

    def out_sum(self, values: Floats) -> Floats:
        return np.asarray(self._matrix @ summable(values, self._terms))

    def in_sum(self, values: Floats) -> Floats:
        return np.asarray(self._reverse @ summable(values, self._terms))

    def mean(self, values: Floats) -> Floats:
        """Over a vertex and its neighbours."""
        return (values + self.out_sum(values)) / (1 + self.degree)

    def diffused(self, values: Floats, steps: int) -> Floats:
        """Repeated means in which hubs count less, since so many links lead to them."""
        for _ in range(steps):
            values = self.mean(self._share * values) / self._mean_share
        return values


def _one_step(links: _Links, n: int) -> Floats:
    """The neighbours' mean degree, without the links back to the vertex."""
    total = links.out_sum(links.degree) - links.mutual
    return _mean_or(links.degree, total, links.degree - links.mutual / n)


def _two_steps(links: _Links, n: int) -> Floats:
    """The mean degree of those who link to the same vertices, without the shared link."""
    spare, is_shared = np.maximum(links.degree - 1, 0), (links.in_degree > 1).astype(np.float64)
    share = is_shared / np.maximum(links.in_degree - 1, 1)
    total = links.out_sum(share * links.in_sum(spare)) - spare * links.out_sum(share)
    return _mean_or(links.degree, np.clip(total, 0, None), links.out_sum(is_shared) * (1 - 1 / n))


def _mean_or(fallback: Floats, total: Floats, count: Floats) -> Floats:
    return np.divide(total, count, out=fallback.copy(), where=count > 0)


class _Similar:
    """Kernel sums over the vertices with a similar `level`, through bins so as to take one pass."""

    def __init__(self, level: Floats, width: float) -> None:
        self._per_unit = _BINS_PER_WIDTH / width
        # The margin of one unit on each side is for `count`'s shift.
        self._bins = np.rint((1 + np.sqrt(level + 0.375)) * self._per_unit).astype(np.intp)
        self._length = max(len(_BELL), int(self._bins.max()) + round(self._per_unit) + 1)
        self._counts = self._sums(None)

    def count(self, at: Any, shift: float = 0.0) -> Floats:
        return np.asarray(self._counts[self._bins[at] + round(shift * self._per_unit)])

    def mean(self, values: Floats, at: Any = slice(None)) -> Floats:
        bins = self._bins[at]
        return np.asarray(self._sums(summable(values, len(values)))[bins] / self._counts[bins])

    def _sums(self, values: Floats | None) -> Floats:
        totals = np.bincount(self._bins, values, self._length)
        return np.asarray(np.convolve(totals, _BELL, "same"), np.float64)
