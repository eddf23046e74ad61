"""The local degree distribution of a vertex, or of a probe, in a user's graph."""

import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from dmc.errors import DmcError
from dmc.estimators.estimate.columns import (
    answer,
    checked_settings,
)
from dmc.estimators.estimate.results import Estimates
from dmc.estimators.estimate.subject import Subject
from dmc.graphs.convert import as_adjacency
from dmc.graphs.io.points import PointTable

if TYPE_CHECKING:
    from dmc.estimators.mccv.weights import Weights
    from dmc.models.rcm.connections import Connection


def estimate(
    graph: Any,
    origin: Any = None,
    method: str = "pooled",
    seed: int | np.random.Generator | None = None,
    *,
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
) -> Any:
    """Estimate p, the chance that `origin` links to any one other vertex, and its distribution.

    Parameters
    ----------
    graph
        An igraph or networkx graph, or a SciPy or NumPy adjacency matrix. With `connection`, it
        may be a table from `read_points`, on which an undirected network is then drawn.
    origin
        A vertex name or index. Give a list or range for several, or leave it out for all.
    method
        "pooled" moves the origin's degree towards what the other vertices predict. "mccv" averages
        the degrees near the origin, with the m and weights that cross-validate best. "empirical"
        is the degree over n. The last two have the Clopper-Pearson interval on the degree, which
        for MCCV is stretched to hold its estimate.
    seed
        For MCCV's splits and for drawn links. Where vertices have names, the result for a seed
        does not depend on their order.
    probe
        In place of `origin`: the vertices that a new vertex links to.
    probe_at, points, connection, metric
        In place of `origin`: the position of a new vertex, which links to each vertex with the
        chance that `connection` gives for their distance. `points` is a table from `read_points`,
        matched by name, or an array with a row for each vertex.
    splits, weights, gamma, smoothness, ties, m_max, by
        The options of MCCV, as in `mccv_risk`.

    Returns
    -------
    An `Estimate`. For several origins, a sequence of them, which `.to_pandas()` makes a table of.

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
    tuning = {"gamma": gamma, "smoothness": smoothness, "ties": ties, "m_max": m_max, "by": by}
    seed, options = checked_settings(method, seed, splits=splits, weights=weights, **tuning)
    choices = sum(choice is not None for choice in (origin, probe, probe_at))
    if choices > 1:
        raise DmcError("Give only one of origin, probe and probe_at.")
    several = isinstance(origin, Iterable) and not isinstance(origin, str | tuple | frozenset)
    is_table = isinstance(graph, PointTable)
    if is_table or probe_at is not None:
        from dmc.estimators.estimate.geometry import Geometry

        geometry = Geometry.checked(connection, metric, seed)
    elif points is not None or connection is not None:
        raise DmcError("points and connection place a probe; give probe_at too, or leave them out.")
    if is_table:
        subject = Subject.drawn(graph, geometry, directed=False)
    else:
        subject = Subject(*as_adjacency(graph), _ids(graph))
        subject = subject if points is None else subject.located(points)
    if probe_at is not None:
        subject = subject.probed_at(probe_at, geometry)
    elif probe is not None:
        subject = subject.probed(_as_list(probe))
    elif origin is not None:
        subject = subject.at(_as_list(origin) if several else [origin])
    for notice in subject.notices:
        warnings.warn(notice, stacklevel=2)
    question = subject.question(method, seed, options)
    results = Estimates(question, answer(question))
    return results if several or not choices else results[0]


def _as_list(vertices: Any) -> list[Any]:
    is_one = isinstance(vertices, str) or not isinstance(vertices, Iterable)
    return [vertices] if is_one else list(vertices)


def _ids(graph: Any) -> list[str] | None:
    """The ids that `read_graph` keeps beside the labels."""
    has_ids = hasattr(graph, "vs") and {"id", "name"} <= {*graph.vs.attributes()}
    return graph.vs["id"] if has_ids and isinstance(graph.vs[0]["id"], str) else None
