"""The paper's curves and their cross-validated risk, on a graph that a model has drawn."""

import functools
from typing import cast

from dmc.estimators.mccv.estimator import Estimator
from dmc.estimators.mccv.method import Method
from dmc.graphs.rows import SparseRows
from dmc.models.model import Draw
from dmc.models.on_demand.neighbourhood import OnDemandDraw
from dmc.numerics.arrays import Floats

_CACHED_SIZES = 256
_ROWS_PER_M = 16  # The splits together reach further than one search does.


class CurvesAndRisk:
    """Applies one method to many graphs, and keeps what it prepared for each size of graph."""

    def __init__(self, method: Method) -> None:
        self._m_max = method.m_max
        self._estimator = functools.lru_cache(_CACHED_SIZES)(functools.partial(Estimator, method))

    def __call__(self, draw: Draw, key: int) -> tuple[Floats, Floats]:
        estimator = self._estimator(draw.vertices - 1)
        if isinstance(draw, OnDemandDraw):
            return estimator.explore(draw.explore(), key)
        wanted = draw.vertices if self._m_max is None else _ROWS_PER_M * (self._m_max + 1)
        while True:
            rows = draw.rows(wanted)
            if result := estimator.apply(rows, draw.origin, key):
                return result
            # A search ran into a vertex whose links are not generated yet.
            wanted = 2 * cast(SparseRows, rows).known
