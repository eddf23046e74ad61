"""A method at work on graphs of one size: draw splits, search in them, and record the curves."""

import numpy as np

from dmc.errors import DmcError
from dmc.estimators.mccv.bit_search import LANES, search_bit_rows
from dmc.estimators.mccv.curves import record
from dmc.estimators.mccv.method import Method
from dmc.estimators.mccv.sparse_search import search_sparse_rows
from dmc.estimators.mccv.splits import draw_ranking, draw_splits
from dmc.estimators.mccv.weights import lags_of
from dmc.graphs.rows import MAX_BIT_VERTICES, Rows, SparseRows
from dmc.numerics.arrays import Floats

# glibc keeps freed memory up to twice the largest block that it has taken back. Without this one,
# each graph would get its arrays anew from the system, at up to a third of its time.
np.empty(30 << 20, np.uint8)


class Estimator:
    """A method made ready for graphs with `n` vertices besides the origin."""

    def __init__(self, method: Method, n: int) -> None:
        method.check(n)
        last = n if method.m_max is None else min(n, method.m_max)
        gamma, by_distance = method.gamma_at(n), method.by == "distance"
        self._vertices, self._limits = n + 1, (n if by_distance else last, last)
        self._lags = np.array([lags_of(rule, gamma, last + 1) for _, rule in method.rules])
        self._may_overflow = bool(np.isnan(self._lags).any())
        self._in_order = method.ties == "random" and not by_distance
        self._settings = (self._lags, self._in_order, by_distance, np.array(method.splits, "i8"))
        self._risk_shape = (len(method.splits), len(method.rules), min(last, n // 2) + 1)
        self._searches = 1 + max(method.splits, default=0)
        self._batch = LANES if n < MAX_BIT_VERTICES else 1

    def apply(self, rows: Rows, origin: int, key: int) -> tuple[Floats, Floats] | None:
        """The curves (weights, m) and the risk (splits, weights, m); None if rows are missing."""
        vertices, stream, (weights, length) = self._vertices, np.uint64(key), self._lags.shape
        curves, risk = np.empty((weights, length)), np.empty(self._risk_shape)
        errors, scratch = np.zeros((2 * weights, risk.shape[2] + 1)), np.empty((3, length))
        shared = (*self._settings, curves, risk, errors, scratch)
        draw_ranking(stream, ranks := np.empty(vertices if self._in_order else 0, np.uint32))
        for first in range(0, self._searches, self._batch):
            sets = np.empty((min(self._searches - first, self._batch), (vertices + 63) >> 6), "u8")
            draw_splits(stream, first, vertices, origin, sets)
            if isinstance(rows, SparseRows):
                found = search_sparse_rows(rows, origin, ranks, self._limits, sets)
            else:
                found = search_bit_rows(rows, origin, ranks, self._limits, sets)
            if found is None:
                return None
            if not first:
                degree = found.degrees.item(0)
            record(first, found.degrees, found.ends, found.shells, degree, *shared)
        if self._may_overflow and (np.isnan(curves).any() or np.isnan(risk).any()):
            depth = np.isnan(self._lags).any(axis=0).argmax()
            raise DmcError(
                f"The weights overflow at distance {depth}, which this graph reaches; let them "
                "grow more slowly, set m_max, or give geometric weights by their gamma."
            )
        return curves, risk
