"""`dmc.estimate`: the local degree distribution of a vertex, or of a probe, in a user's network."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dmc.errors import DmcError, unknown
from dmc.estimators.estimate.fitting import fitted, is_slow
from dmc.estimators.estimate.inputs import EstimateInputs, find, reversed_network
from dmc.estimators.estimate.probe import coordinates_of, probed
from dmc.estimators.estimate.results import Estimate, Estimates
from dmc.estimators.estimate.settings import checked_seed, checked_settings
from dmc.estimators.intervals import LEVEL
from dmc.graphs.crawl import Crawl
from dmc.graphs.io.points import PointTable
from dmc.graphs.io.read import as_network
from dmc.graphs.io.request import Request, option
from dmc.graphs.network import Network

if TYPE_CHECKING:
    from dmc.estimators.estimate.geometry import Geometry
    from dmc.estimators.mccv.weights import Weights
    from dmc.models.rcm.connections import Connection

Seed = int | np.random.Generator | None


class _Options(TypedDict, total=False):
    """The keywords that have no say in whether `estimate` returns one result or several."""

    level: float
    degree: str
    vertices: int | None
    radius: int | None
    points: Any
    connection: "Connection | None"
    metric: str
    splits: int | None
    weights: "Weights | None"
    gamma: float | None
    smoothness: float | None
    ties: str | None
    m_max: int | None
    by: str | None


@overload
def estimate(
    graph: Any,
    origin: list[Any] | set[Any] | range | NDArray[Any] | None = None,
    method: str | None = None,
    seed: Seed = None,
    **options: Unpack[_Options],
) -> Estimates: ...
@overload
def estimate(
    graph: Any,
    origin: Any = None,
    method: str | None = None,
    seed: Seed = None,
    *,
    probe: Sequence[Any] | None = None,
    probe_at: ArrayLike | None = None,
    **options: Unpack[_Options],
) -> Estimate: ...
def estimate(
    graph: Any,
    origin: Any = None,
    method: str | None = None,
    seed: Seed = None,
    *,
    level: float = LEVEL,
    degree: str = "out",
    vertices: int | None = None,
    radius: int | None = None,
    probe: Sequence[Any] | None = None,
    probe_at: ArrayLike | None = None,
    points: Any = None,
    connection: "Connection | None" = None,
    metric: str = "euclidean",
    splits: int | None = None,
    weights: "Weights | None" = None,
    gamma: float | None = None,
    smoothness: float | None = None,
    ties: str | None = None,
    m_max: int | None = None,
    by: str | None = None,
) -> Estimate | Estimates:
    """Estimate p, the chance that a vertex would link to a new vertex like those in its network.

    The vertex is called the origin. If the n other vertices are independent and alike, its degree
    is Binomial(n, p), the *local degree distribution* of Serra and Mandjes (arXiv:1802.09509). The
    degree over n estimates p from one count. Most methods improve on that with the degrees of other
    vertices. In a two-mode network, n is the size of the other side.

    Parameters
    ----------
    graph : graph-like or Crawl
        An igraph or networkx graph, a SciPy or NumPy adjacency matrix, a pandas or polars frame of
        edges, a list of edges, a dict from each vertex to its neighbours, or a `Crawl`. With
        `connection` it may be a table from `read_points`, on which an undirected network is drawn.
        An edge of weight 0 is no edge, and other weights are ignored.
    origin : name, int or list, optional
        A vertex name or index. Give a list or range for several, or leave it out for all.
    method : str, optional
        - "blended", the default: a trained rule that moves the origin's degree towards what the
          other vertices predict. "pooled" is its predecessor.
        - "empirical-bayes": the posterior mean under the prior that fits all degrees best. It is
          the default for a two-mode network.
        - "neighbours": the degree, moved a little towards those of the neighbours. It is the
          default for a crawl.
        - "mccv": the paper's mean of the nearest vertices' degrees, tuned by cross-validation.
        - "empirical": the degree over n.
    seed : int or numpy.random.Generator, optional
        For MCCV's splits and for drawn links. Where vertices have names, the result for a seed
        does not depend on their order.
    level : float, default 0.95
        The confidence level of the interval for p.
    degree : {"out", "in"}, default "out"
        Which links count in a directed network. With "in", p is the chance that another vertex
        links to the origin.
    vertices : int, optional
        Says that `graph` is the result of a crawl, and gives the size of the whole network. Only
        the degrees of explored vertices are then used: those in the first column of a table or
        list of edges, or the keys of a dict.
    radius : int, optional
        With `vertices`, for a graph that does not show what was explored: the crawl listed all the
        links of every vertex fewer than this many steps from an origin.
    probe : list, optional
        In place of `origin`: the vertices that a new vertex links to.
    probe_at : array_like, optional
        In place of `origin`: the position of a new vertex, whose links are then drawn.
    points : PointTable, DataFrame, dict or array_like, optional
        The vertices' coordinates for `probe_at`, matched by name, or an array with a row for each
        vertex. By default they are the vertex attributes x and y, latitude and longitude, or pos.
    connection : callable, optional
        The chance of a link at each of an array of distances, such as ``dmc.models.Disc(2)``.
    metric : {"euclidean", "great-circle"}, default "euclidean"
        The distance between positions. "great-circle" takes latitude and longitude, and gives km.
    splits, weights, gamma, smoothness, ties, m_max, by
        The options of the method "mccv", as in `mccv_risk`.

    Returns
    -------
    Estimate or Estimates
        An `Estimate` for one origin or a probe. For a list of origins, or all, a sequence of them.

    Raises
    ------
    DmcError
        If an origin is not in the network, the method does not suit the network, or options
        conflict. The message names the remedy.

    Examples
    --------
    >>> import dmc, igraph
    >>> club = igraph.Graph.Famous("Zachary")
    >>> result = dmc.estimate(club, 11)
    >>> result.n, result.degree, result.p > result.p_empirical
    (33, 1, True)
    >>> dmc.estimate(club, probe=[0, 33], method="empirical").size(0.9)
    38
    >>> dmc.estimate(club).to_pandas()["degree"].tolist()[:3]
    [16, 9, 10]
    """
    if degree not in ("out", "in"):
        raise unknown("degree", degree, ["out", "in"])
    choices = sum(choice is not None for choice in (origin, probe, probe_at))
    if choices > 1:
        raise DmcError("Give only one of origin, probe and probe_at.")
    several = isinstance(origin, Iterable) and not isinstance(origin, str | tuple | frozenset)
    origins = None if origin is None else list(origin) if several else [origin]
    if origins == []:
        raise DmcError("The list of origins is empty; give at least one vertex.")
    if vertices is not None or isinstance(graph, Crawl):
        _check_crawl_options(graph, vertices, radius, degree, probe, probe_at)
    elif radius is not None:
        raise DmcError(f"A radius describes a crawl; give {option('vertices', 'N')} too.")
    seed, geometry = checked_seed(seed), None
    if isinstance(graph, PointTable) or probe_at is not None:
        # It loads the models and numba, which only a question about positions should wait for.
        from dmc.estimators.estimate.geometry import Geometry

        geometry = Geometry.checked(connection, metric, seed)
    elif points is not None or connection is not None:
        raise DmcError("points and connection place a probe; give probe_at too, or leave them out.")
    mccv_options = {"splits": splits, "weights": weights, "gamma": gamma, "smoothness": smoothness}
    mccv_options |= {"ties": ties, "m_max": m_max, "by": by}

    notices: list[str] = []
    if isinstance(graph, Crawl):
        from dmc.estimators.estimate.crawls import explored_around

        settings = checked_settings(method, "crawl", level, seed, mccv_options)
        inputs = explored_around(graph, origins, settings, notices)
    else:
        network = _network_of(graph, geometry, notices)
        network = reversed_network(network) if degree == "in" else network
        if geometry is not None and probe_at is not None:
            coordinates = coordinates_of(network, points, notices)
            links, p_positions = geometry.probe_links(probe_at, coordinates, network.names)
            inputs = replace(probed(network, links), p_positions=p_positions)
        elif probe is not None:
            inputs = probed(network, find(network, _as_list(probe), notices))
        else:
            inputs = _at_origins(network, origins, vertices, radius, notices)
        inputs = replace(inputs, incoming=degree == "in")
        settings = checked_settings(method, inputs.kind, level, seed, mccv_options)
    if is_slow(inputs, settings):
        notices.append(
            "MCCV searches the whole graph for each origin and split; "
            f"{option('m-max', '200')} is quicker."
        )
    for notice in notices:
        warnings.warn(notice, stacklevel=2)
    results = Estimates(inputs, settings, fitted(inputs, settings))
    return results if several or not choices else results[0]


def _check_crawl_options(
    graph: Any, vertices: Any, radius: Any, degree: str, probe: Any, probe_at: Any
) -> None:
    if isinstance(graph, Crawl) and (vertices is not None or radius is not None):
        raise DmcError(
            "A Crawl knows its size and what it explored; leave out vertices and radius."
        )
    if degree == "in":
        raise DmcError(
            "A crawl knows only the links that it followed. For an in-degree, crawl along the "
            "incoming links, and ask for the ordinary degree."
        )
    if probe is not None or probe_at is not None:
        raise DmcError(
            "A crawl takes no probe; add the new vertex and its links, and make it the origin."
        )


def _network_of(graph: Any, geometry: "Geometry | None", notices: list[str]) -> Network:
    if geometry is None or not isinstance(graph, PointTable):
        return as_network(graph, Request(notices=notices))
    if graph.weights is not None:
        notices.append("Each point is one vertex; weights are ignored.")
    return geometry.network(graph, directed=False)


def _at_origins(
    network: Network,
    origins: list[Any] | None,
    vertices: int | None,
    radius: int | None,
    notices: list[str],
) -> EstimateInputs:
    """No `origins` means every vertex whose degree is known."""
    everyone = np.arange(network.adjacency.vertices)
    inputs = EstimateInputs(
        network, everyone if origins is None else find(network, origins, notices)
    )
    if vertices is None:
        return inputs
    from dmc.estimators.estimate.crawls import as_crawl

    return as_crawl(inputs, vertices, radius, everyone=origins is None, notices=notices)


def _as_list(vertices: Any) -> list[Any]:
    is_one = isinstance(vertices, str) or not isinstance(vertices, Iterable)
    return [vertices] if is_one else list(vertices)
