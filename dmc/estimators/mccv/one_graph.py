"""The curves and their cross-validated risk on a user's graph."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from dmc.errors import DmcError, whole_number
from dmc.estimators.mccv.estimator import Estimator
from dmc.estimators.mccv.method import Method, checked_method
from dmc.estimators.mccv.minima import least_risk
from dmc.estimators.mccv.weights import BUILT_IN, Weights
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.convert import as_adjacency, find_vertex, name_order
from dmc.graphs.rows import rows_of
from dmc.kernels.streams import draw_key
from dmc.numerics.arrays import Floats

if TYPE_CHECKING:
    import xarray as xr

Seed = int | np.random.Generator | None


def curves(
    graph: Any,
    origin: Any,
    gamma: float | None = None,
    ties: str = "average",
    *,
    weights: Weights = BUILT_IN,
    smoothness: float | None = None,
    m_max: int | None = None,
    by: str = "m",
    seed: Seed = None,
) -> "xr.DataArray":
    """Estimate p, the chance that `origin` links to another vertex, from its m nearest vertices.

    The vertices are listed by distance from the origin, and the estimate at m is a weighted mean
    of the degrees at places 0 to m, divided by n, the number of vertices besides the origin.

    Parameters
    ----------
    graph
        An igraph or networkx graph, or a SciPy or NumPy adjacency matrix. Loops, repeated edges
        and edge weights are ignored. In a directed graph, degree and distance follow out-edges.
    origin
        A vertex name or index.
    gamma, smoothness
        The gain of the geometric weights, or the smoothness that sets it; by default smoothness 1.
    ties
        The order of vertices at one distance: "average" over all orders, or one "random" order.
    weights
        Names from "vertex", "shell" and "geometric", or a dict from labels to any of: such a name,
        a gamma, a sequence w_0, w_1, ... (0 past its end), or a function of the distance l >= 1.
    m_max
        Where the curve ends; by default at n.
    by
        "m", or "distance" for one estimate at the end of each shell k. Then `m_max` caps k.
    seed
        A whole number or a Generator. Where vertices have names, the result for a seed does not
        depend on their order.

    Returns
    -------
    A DataArray with dimensions (weights, m), or (weights, k) by distance.

    Examples
    --------
    >>> import dmc, igraph
    >>> dmc.curves(igraph.Graph.Star(5), 0).sel(weights="vertex").values.round(3)
    array([1.   , 0.625, 0.5  , 0.438, 0.4  ])
    """
    method = checked_method(
        weights=weights, gamma=gamma, smoothness=smoothness, ties=ties, m_max=m_max, by=by
    )
    return _labelled(_on_any_graph(graph, origin, method, seed)[0], method, "p_curve")


def mccv_risk(
    graph: Any,
    origin: Any,
    splits: int = 100,
    gamma: float | None = None,
    ties: str = "average",
    seed: Seed = None,
    *,
    weights: Weights = BUILT_IN,
    smoothness: float | None = None,
    m_max: int | None = None,
    by: str = "m",
) -> "xr.DataArray":
    """Estimate the squared error of `curves` at each m by Monte Carlo cross-validation.

    Each of `splits` times, the curves are computed on the origin and a random half of the other
    vertices, and compared with the share of the remaining vertices that the origin links to. The
    risk is the mean squared difference, for m up to n // 2. The MCCV estimate is the whole graph's
    curve at the m of least risk. The other parameters are those of `curves`.

    Examples
    --------
    >>> import dmc, igraph
    >>> graph = igraph.Graph.Famous("Zachary")
    >>> risk = dmc.mccv_risk(graph, 5, seed=1)
    >>> p_mccv = dmc.curves(graph, 5).sel(m=risk.idxmin("m"))
    >>> p_mccv.dims
    ('weights',)
    """
    method = checked_method(
        weights=weights,
        gamma=gamma,
        smoothness=smoothness,
        ties=ties,
        m_max=m_max,
        by=by,
        splits=whole_number("splits", splits, 1),
    )
    return _labelled(_on_any_graph(graph, origin, method, seed)[1][0], method, "risk")


@dataclass(frozen=True)
class CrossValidation:
    """The curves and risk (weights, m), and the weights, m and estimate of least risk."""

    labels: list[str]
    curves: Floats
    risk: Floats
    weights: str
    m: int
    p: float


def cross_validate(adjacency: Adjacency, origin: int, **options: Any) -> CrossValidation:
    """MCCV over the weights and m, with the options of `cross_validate_each`."""
    return next(cross_validate_each(adjacency, [origin], **options))


def cross_validate_each(
    adjacency: Adjacency,
    origins: Iterable[int],
    *,
    names: Sequence[Any] | None = None,
    splits: int = 100,
    seed: Seed = None,
    **options: Any,
) -> Iterator[CrossValidation]:
    """MCCV for each origin, as if it were the only one. The options are those of `mccv_risk`."""
    method = checked_method(splits=whole_number("splits", splits, 1), **options)
    for estimates, risks in _apply(adjacency, origins, names, method, seed):
        places, chosen, best = least_risk(estimates, risks[0])
        labels = method.labels
        yield CrossValidation(
            labels, estimates, risks[0], labels[best], int(places[best]), float(chosen[best])
        )


def curves_of(adjacency: Adjacency, origin: int, **options: Any) -> Floats:
    """The curves (weights, m) with ties averaged, as a plain array."""
    return next(_apply(adjacency, [origin], None, checked_method(**options), 0))[0]


def _on_any_graph(graph: Any, origin: Any, method: Method, seed: Seed) -> tuple[Floats, Floats]:
    adjacency, names = as_adjacency(graph)
    index = find_vertex(origin, names, adjacency.vertices)
    return next(_apply(adjacency, [index], names, method, seed))


def _apply(
    adjacency: Adjacency,
    origins: Iterable[int],
    names: Sequence[Any] | None,
    method: Method,
    seed: Seed,
) -> Iterator[tuple[Floats, Floats]]:
    estimator = Estimator(method, adjacency.vertices - 1)
    try:
        key = draw_key(np.random.default_rng(seed))
    except (TypeError, ValueError):
        raise DmcError(f"seed is {seed!r}; give a whole number of 0 or more.") from None
    is_random = method.splits or method.ties == "random"
    order = name_order(names) if names is not None and is_random else None
    rows = rows_of(adjacency, order)
    places = range(adjacency.vertices) if order is None else np.argsort(order)
    for origin in origins:
        result = estimator.apply(rows, int(places[origin]), key)
        assert result is not None
        yield result


def _labelled(values: Floats, method: Method, name: str) -> "xr.DataArray":
    import xarray as xr

    coords = {"weights": method.labels, method.index: np.arange(values.shape[1])}
    return xr.DataArray(values, coords=coords, dims=list(coords), name=name)
