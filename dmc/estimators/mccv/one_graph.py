"""`dmc.curves` and `dmc.mccv_risk`: the paper's estimates and their risk, on a user's graph."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from dmc.errors import DmcError, whole_number
from dmc.estimators.mccv.crawl_search import curves_on_crawl
from dmc.estimators.mccv.estimator import curves_on_graph
from dmc.estimators.mccv.method import Method, checked_method
from dmc.estimators.mccv.weights import BUILT_IN, Weights
from dmc.graphs.crawl import Crawl
from dmc.graphs.io.read import as_network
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
    r"""Estimate an origin's chance of a link from its m nearest vertices, for every m.

    The target p is the chance that the origin links to any one of the n other vertices. List the
    vertices by distance, with the origin at position 0, and let :math:`B_j` be the degree at
    position j. Then the estimate of Serra and Mandjes (arXiv:1802.09509) is

    .. math:: p_m = \frac{\sum_{j \le m} a_j B_j}{n \sum_{j \le m} a_j},

    where the vertices at distance l share the weight :math:`w_l` equally, which gives each its
    :math:`a_j`. So :math:`p_0` is the origin's degree over n.

    Parameters
    ----------
    graph : graph-like or Crawl
        Any network that `estimate` takes. Loops and repeated edges are ignored, and so are weights
        other than 0. In a directed graph, degree and distance follow out-edges.
    origin : name or int
        A vertex name or index.
    gamma : float, optional
        The gain of the geometric weights, between 0 and 1. By default `smoothness` sets it.
    ties : {"average", "random"}, default "average"
        The order of the vertices at one distance: the average over all orders, or one random order.
    weights : str, sequence, callable or dict, optional
        Names from "vertex", "shell" and "geometric" (by default all three), or a dict from labels
        to any of: such a name, a gamma, a sequence w_0, w_1, ... (0 past its end), or a function of
        the distance l >= 1.
    smoothness : float, optional
        Sets gamma to the paper's rate for this smoothness; by default 1.
    m_max : int, optional
        Where the curve ends, and so where the search may stop. A `Crawl` ends it sooner if its
        budget runs out.
    by : {"m", "distance"}, default "m"
        With "distance" there is one value for the end of each shell k, and `m_max` caps k.
    seed : int or numpy.random.Generator, optional
        For the order of ties. Where vertices have names, the result for a seed does not depend
        on their order.

    Returns
    -------
    xarray.DataArray
        The estimates, with dimensions (weights, m), or (weights, k) by distance. On a `Crawl` they
        go as far as the budget allows, and up to there they equal those of the whole graph.

    Raises
    ------
    DmcError
        If the origin is not in the graph, an option is out of range, or n is 0.

    Examples
    --------
    >>> import dmc, igraph
    >>> dmc.curves(igraph.Graph.Star(5), 0).sel(weights="vertex").values.round(3)
    array([1.   , 0.625, 0.5  , 0.438, 0.4  ])
    """
    method = checked_method(
        weights=weights, gamma=gamma, smoothness=smoothness, ties=ties, m_max=m_max, by=by
    )
    return _labelled(_curves_and_risk(graph, origin, method, seed)[0], method, "p_curve")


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
    r"""Estimate the squared error of `curves` at each m by Monte Carlo cross-validation.

    For each split, the curves are computed on the origin and a random half of the other vertices.
    They are compared with :math:`t`, the share of the remaining vertices that the origin links to:

    .. math:: R(m) = \frac{1}{M} \sum_{s=1}^{M} (p_m^{(s)} - t^{(s)})^2.

    The MCCV estimate of Serra and Mandjes (arXiv:1802.09509) is the whole graph's curve at the m of
    least risk.

    Parameters
    ----------
    graph : graph-like or Crawl
        Any network that `estimate` takes. Loops and repeated edges are ignored, and so are weights
        other than 0. In a directed graph, degree and distance follow out-edges.
    origin : name or int
        A vertex name or index.
    splits : int, default 100
        The number of splits, M.
    gamma : float, optional
        The gain of the geometric weights, between 0 and 1. By default `smoothness` sets it.
    ties : {"average", "random"}, default "average"
        The order of the vertices at one distance: the average over all orders, or one random order.
    seed : int or numpy.random.Generator, optional
        For the splits and ties. Where vertices have names, the result for a seed does not depend
        on their order.
    weights : str, sequence, callable or dict, optional
        Names from "vertex", "shell" and "geometric" (by default all three), or a dict from labels
        to any of: such a name, a gamma, a sequence w_0, w_1, ... (0 past its end), or a function of
        the distance l >= 1.
    smoothness : float, optional
        Sets gamma to the paper's rate for this smoothness; by default 1.
    m_max : int, optional
        Where the curve ends, and so where the search may stop. A `Crawl` ends it sooner if its
        budget runs out.
    by : {"m", "distance"}, default "m"
        With "distance" there is one value for the end of each shell k, and `m_max` caps k.

    Returns
    -------
    xarray.DataArray
        The risk, with dimensions (weights, m) for m up to n // 2, or (weights, k) by distance. On a
        `Crawl` it goes as far as the budget allows. It then has the same distribution as on the
        whole graph, but a seed draws other splits.

    Raises
    ------
    DmcError
        If the origin is not in the graph, an option is out of range, or n is below 2.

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
    return _labelled(_curves_and_risk(graph, origin, method, seed)[1][0], method, "risk")


def _curves_and_risk(graph: Any, origin: Any, method: Method, seed: Seed) -> tuple[Floats, Floats]:
    rng = _generator(seed)
    if not isinstance(graph, Crawl):
        network = as_network(graph)
        if network.sides is not None:
            warnings.warn(
                "The network has two modes, but these curves average the degrees of both sides and "
                "divide by all other vertices; dmc.estimate keeps the sides apart.",
                stacklevel=3,
            )
        origins = network.find([origin])
        return next(curves_on_graph(network.adjacency, network.names, origins, method, rng))
    estimates, risk = curves_on_crawl(graph, origin, method, rng)
    last = estimates.shape[1] - 1
    if method.m_max is not None and last < min(method.m_max, graph.vertices - 1):
        warnings.warn(
            f"The crawl's budget of {graph.budget:,} vertices reaches {method.index} = {last:,}, "
            f"not {method.m_max:,}; raise crawl.budget to go further.",
            stacklevel=3,
        )
    return estimates, risk


def _generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise DmcError(f"seed is {seed!r}; give a whole number of 0 or more.") from None


def _labelled(values: Floats, method: Method, name: str) -> "xr.DataArray":
    import xarray as xr

    coords = {"weights": method.labels, method.index: np.arange(values.shape[1])}
    return xr.DataArray(values, coords=coords, dims=list(coords), name=name)
