"""The clustering and the path lengths at a vertex of a user's graph."""

import warnings
from collections.abc import Hashable
from typing import Any

from dmc.errors import DmcError
from dmc.estimators.estimate.inputs import find
from dmc.estimators.features.clustering import fit_clustering
from dmc.estimators.features.path_lengths import fit_path_lengths
from dmc.estimators.features.results import Clustering, PathLengths
from dmc.graphs.crawl import Crawl
from dmc.graphs.io.read import as_network
from dmc.graphs.network import Network
from dmc.graphs.reach import shares_by_distance


def clustering(graph: Any, origin: Any) -> Clustering:
    r"""Estimate the chance that two neighbours of `origin` are linked.

    The graph is taken for one draw of a random graph. The empirical estimate is

    .. math:: c = \frac{\text{triangles at the origin}}{d (d - 1) / 2}

    for an origin of degree d. It is moved, by at most 0.8 of its standard error, towards the
    clustering of the widest neighbourhood over which that stays constant. An origin with fewer than
    two neighbours gets the neighbourhood's figure. Serra and Mandjes propose such an estimate in
    their Section 9; the rule is dmc's own.

    Parameters
    ----------
    graph
        An igraph or networkx graph, or a SciPy or NumPy adjacency matrix. If it is directed, the
        neighbours are those that the origin links to, and each ordered pair of them counts.
    origin
        A vertex's name or index.

    Returns
    -------
    Clustering
        The estimate as `value`, the plain one as `empirical`, and the neighbourhood that was used.

    Raises
    ------
    DmcError
        If the origin is not in the graph, no vertex has two neighbours, or the network has two
        modes.

    See Also
    --------
    path_lengths : The distances from a vertex.
    estimate : The degree of a vertex.

    Notes
    -----
    If the origin is unlike the vertices around it, as a hub is, or a vertex in a corner or
    between two communities, the mean squared error can be twice the empirical estimate's.

    Examples
    --------
    Vertex 12 has two neighbours, and they are linked. One pair is little evidence.

    >>> import igraph
    >>> result = dmc.clustering(igraph.Graph.Famous("Zachary"), 12)
    >>> result.empirical, round(result.value, 2)
    (1.0, 0.63)
    """
    network, vertex, name = _origin_in(graph, origin)
    if network.sides is not None:
        raise DmcError(
            "In a two-mode network no two neighbours can be linked, so the clustering is always 0; "
            "project the network onto one side first."
        )
    adjacency = network.adjacency
    return Clustering(name, int(adjacency.degrees[vertex]), *fit_clustering(adjacency, vertex))


def path_lengths(graph: Any, origin: Any) -> PathLengths:
    r"""Estimate the chance that another vertex lies at each distance from `origin`.

    The graph is taken for one draw of a random graph. One search from the origin gives

    .. math:: F(k) = \frac{\text{vertices within } k \text{ steps}}{n}

    for the n other vertices. Each F(k) is moved, by at most 0.4 of its standard error, towards the
    same share for the vertices in a neighbourhood that is chosen from the data. Serra and Mandjes
    propose such an estimate in their Section 9; the rule is dmc's own.

    Parameters
    ----------
    graph
        An igraph or networkx graph, or a SciPy or NumPy adjacency matrix. Paths follow out-edges,
        and each edge is one step.
    origin
        A vertex's name or index.

    Returns
    -------
    PathLengths
        The estimate as `value` and the plain one as `empirical`. Each holds shares of the other
        vertices along `distance`: 1, 2, ... and last infinity, for those that cannot be reached.

    Raises
    ------
    DmcError
        If the origin is not in the graph, or is its only vertex.

    See Also
    --------
    clustering : The links among a vertex's neighbours.
    estimate : A better estimate of the share at distance 1.

    Notes
    -----
    The gain is modest. The empirical estimate is the better one for a hub, for an origin on the rim
    of the network, and at short distances if the origin's degree is not a matter of chance.

    Examples
    --------
    >>> import igraph
    >>> result = dmc.path_lengths(igraph.Graph.Famous("Zachary"), 16)
    >>> result.empirical.round(2).values.tolist()
    [0.06, 0.09, 0.36, 0.24, 0.24, 0.0]
    >>> round(float(result.value.sel(distance=[1, 2, 3]).sum()), 2)  # within three steps
    0.52
    """
    network, vertex, name = _origin_in(graph, origin)
    adjacency = network.adjacency
    value, empirical, radius = fit_path_lengths(adjacency, vertex)
    degree = int(adjacency.degrees[vertex])
    return PathLengths(
        name, degree, shares_by_distance(value), shares_by_distance(empirical), radius
    )


def _origin_in(graph: Any, origin: Any) -> tuple[Network, int, Any]:
    """The graph as a network, and the origin's index and name."""
    if origin is None or isinstance(origin, range) or not isinstance(origin, Hashable):
        raise DmcError(f"origin is {origin!r}; give one vertex, by name or index.")
    if isinstance(graph, Crawl):
        raise DmcError(
            "Clustering and path lengths need the whole graph, and a Crawl sees only a part; give "
            "the graph itself, or estimate the degree with dmc.estimate."
        )
    network = as_network(graph)
    notices: list[str] = []
    vertex = int(find(network, [origin], notices)[0])
    for notice in notices:
        warnings.warn(notice, stacklevel=3)
    return network, vertex, vertex if network.names is None else network.names[vertex]
