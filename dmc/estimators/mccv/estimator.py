"""Applies a method to a graph: draws the splits, searches in them, and computes the curves."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from dmc.errors import DmcError
from dmc.estimators.mccv.bit_search import LANES, search_bit_rows
from dmc.estimators.mccv.curves import add_searches
from dmc.estimators.mccv.method import Method
from dmc.estimators.mccv.on_demand_search import GrowingGraph, search_on_demand
from dmc.estimators.mccv.search_results import SearchResults
from dmc.estimators.mccv.sparse_search import search_sparse_rows
from dmc.estimators.mccv.splits import draw_ranking, draw_splits
from dmc.estimators.mccv.weights import weight_ratios
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.convert import name_order
from dmc.graphs.rows import MAX_BIT_VERTICES, Rows, SparseRows, rows_of
from dmc.kernels.streams import draw_key
from dmc.numerics.arrays import Floats


class Estimator:
    """A method, prepared once for any number of graphs with `n` vertices besides the origin."""

    def __init__(self, method: Method, n: int) -> None:
        method.check(n)
        last = n if method.m_max is None else min(n, method.m_max)
        gamma, by_distance = method.gamma_at(n), method.by == "distance"
        self._n, self._limits = n, (n if by_distance else last, last)
        self._ratios = np.array([weight_ratios(rule, gamma, last + 1) for _, rule in method.rules])
        self._may_overflow = bool(np.isnan(self._ratios).any())
        self._in_order = method.ties == "random" and not by_distance
        split_counts = np.array(method.splits, np.int64)
        self._settings = (n, self._ratios, self._in_order, by_distance, split_counts)
        self._risk_shape = (len(method.splits), len(method.rules), min(last, n // 2) + 1)
        self._searches = 1 + max(method.splits, default=0)
        self._batch_size = LANES if n < MAX_BIT_VERTICES else 1

    def apply(self, rows: Rows, origin: int, key: int) -> tuple[Floats, Floats] | None:
        """The curves (weights, m) and the risk (splits, weights, m); None if rows are missing."""
        return self.summarise(self._search(rows, origin, np.uint64(key)))

    def explore(self, graph: GrowingGraph, key: int) -> tuple[Floats, Floats]:
        """The same on a graph that is generated as the searches read it."""
        settings = self._searches, self._limits, self._in_order
        result = self.summarise(search_on_demand(graph, self._n, key, *settings))
        assert result is not None
        return result

    def summarise(self, batches: Iterable[SearchResults | None]) -> tuple[Floats, Floats] | None:
        """The same from finished searches: that of the whole graph, and then one for each split."""
        weights, length = self._ratios.shape
        curves, risk = np.empty((weights, length)), np.empty(self._risk_shape)
        errors, scratch = np.zeros((2 * weights, risk.shape[2] + 1)), np.empty((3, length))
        shared = (*self._settings, curves, risk, errors, scratch)
        done = 0
        for found in batches:
            if found is None:
                return None
            if not done:
                origin_degree = found.degrees.item(0)
            add_searches(done, found.degrees, found.ends, found.shells, origin_degree, *shared)
            done += len(found.shells)
        if self._may_overflow and (np.isnan(curves).any() or np.isnan(risk).any()):
            depth = np.isnan(self._ratios).any(axis=0).argmax()
            raise DmcError(
                f"The weights overflow at distance {depth}, which this graph reaches; let them "
                "grow more slowly, set m_max, or give geometric weights by their gamma."
            )
        return curves, risk

    def _search(self, rows: Rows, origin: int, key: np.uint64) -> Iterator[SearchResults | None]:
        vertices = self._n + 1
        ranks = np.empty(vertices if self._in_order else 0, np.uint32)
        draw_ranking(key, ranks)
        for first in range(0, self._searches, self._batch_size):
            count = min(self._searches - first, self._batch_size)
            sets = np.empty((count, (vertices + 63) >> 6), np.uint64)
            draw_splits(key, first, vertices, origin, sets)
            if isinstance(rows, SparseRows):
                yield search_sparse_rows(rows, origin, ranks, self._limits, sets)
            else:
                yield search_bit_rows(rows, origin, ranks, self._limits, sets)


def curves_on_graph(
    adjacency: Adjacency,
    names: Sequence[Any] | None,
    origins: Iterable[int],
    method: Method,
    rng: np.random.Generator,
) -> Iterator[tuple[Floats, Floats]]:
    """The curves and risk of each origin of a user's graph, as if it were the only origin."""
    estimator, key = Estimator(method, adjacency.vertices - 1), draw_key(rng)
    # Random draws go to the vertices in order of name, so the order of the input has no effect.
    is_random = method.splits or method.ties == "random"
    order = name_order(names) if names is not None and is_random else None
    rows = rows_of(adjacency, order)
    positions = range(adjacency.vertices) if order is None else np.argsort(order)
    for origin in origins:
        result = estimator.apply(rows, int(positions[origin]), key)
        assert result is not None
        yield result
