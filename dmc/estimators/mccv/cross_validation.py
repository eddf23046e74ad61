"""MCCV's estimate: the curve at the weights and m of least risk."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmc.errors import whole_number
from dmc.estimators.mccv.crawl_search import curves_on_crawl
from dmc.estimators.mccv.estimator import curves_on_graph
from dmc.estimators.mccv.method import Method, checked_method
from dmc.estimators.mccv.minima import least_risk
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.crawl import Crawl
from dmc.numerics.arrays import Floats


@dataclass(frozen=True)
class CrossValidation:
    """The curves and risk (weights, m), and the weights, m and estimate of least risk."""

    labels: list[str]
    curves: Floats
    risk: Floats
    weights: str
    m: int
    p: float


def cross_validate(
    adjacency: Adjacency,
    names: Sequence[Any] | None,
    origins: Iterable[int],
    seed: int,
    **options: Any,
) -> Iterator[CrossValidation]:
    """MCCV for each origin, as if it were the only one. The options are those of `mccv_risk`."""
    method = _method(**options)
    for found in curves_on_graph(adjacency, names, origins, method, np.random.default_rng(seed)):
        yield _chosen(method, *found)


def cross_validate_crawl(crawl: Crawl, origin: Any, seed: int, **options: Any) -> CrossValidation:
    """The same on a crawl, over the m that its budget reaches."""
    method = _method(**options)
    return _chosen(method, *curves_on_crawl(crawl, origin, method, np.random.default_rng(seed)))


def _method(splits: int = 100, **options: Any) -> Method:
    return checked_method(splits=whole_number("splits", splits, 1), **options)


def _chosen(method: Method, curves: Floats, risks: Floats) -> CrossValidation:
    best_m, estimates, best = least_risk(curves, risks[0])
    labels = method.labels
    return CrossValidation(
        labels, curves, risks[0], labels[best], int(best_m[best]), float(estimates[best])
    )
