"""Estimates on a part of a network: a `Crawl`, or a file that holds the result of one."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError, whole_number
from dmc.estimators.estimate.inputs import Coverage, EstimateInputs
from dmc.estimators.estimate.settings import Settings
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.crawl import Crawl, checked_vertices, explore, explore_origins, known_part
from dmc.graphs.io.request import ONE_MODE_OPTION, counted, option
from dmc.graphs.network import Network
from dmc.graphs.searches import UNREACHABLE, distances_from
from dmc.numerics.arrays import Ints

_RADIUS_OPTION = option("radius", "R")


def explored_around(
    crawl: Crawl, origins: list[Any] | None, settings: Settings, notices: list[str]
) -> EstimateInputs:
    """Explore as much as the method can use, and return what the crawl then knows."""
    if origins is None:
        raise DmcError("A Crawl cannot list every vertex; give the origin, or a list of them.")
    answers = explore_origins(crawl, origins)
    if alone := [origin for origin, answer in zip(origins, answers, strict=True) if not answer]:
        notices.append(
            f"The function gave no neighbours for {alone[0]!r}; check that it is in the network."
        )
    if settings.method != "empirical" and settings.mccv_options.get("m_max") != 0:
        for answer in answers:
            explore(crawl, answer)
    if settings.method == "mccv":
        from dmc.estimators.mccv.cross_validation import cross_validate_crawl

        for origin in origins:
            cross_validate_crawl(crawl, origin, settings.seed, **settings.mccv_options)
    adjacency, names, explored = known_part(crawl)
    index = {name: position for position, name in enumerate(names)}
    return EstimateInputs(
        Network(adjacency, names, format="crawl"),
        np.array([index[origin] for origin in origins]),
        coverage=Coverage(crawl.vertices, explored),
    )


def as_crawl(
    inputs: EstimateInputs, vertices: int, radius: int | None, *, everyone: bool, notices: list[str]
) -> EstimateInputs:
    """Take the network for a crawl of one with `vertices`. `everyone` means all it explored."""
    network, origins, vertices = inputs.network, inputs.origins, checked_vertices(vertices)
    if network.sides is not None:
        raise DmcError(
            "The size of the whole does not say how large each side of a two-mode network is; "
            f"give all its vertices with {option('nodes', 'FILE')} instead, or if they are of one "
            f"kind, {ONE_MODE_OPTION}."
        )
    if vertices < network.adjacency.vertices:
        raise DmcError(
            f"vertices is {vertices:,}, but the crawl alone has {network.adjacency.vertices:,}; "
            "give the number in the whole network."
        )
    if radius is not None:
        if everyone:
            raise DmcError(
                "A radius is counted from the origins; name those where the crawl began."
            )
        explored = _within(network.adjacency, origins, whole_number("radius", radius, 1) - 1)
        if explored.all() and vertices > len(explored):
            notices.append(
                f"No vertex is {counted(radius, 'step')} from an origin, so the crawl is taken to "
                "hold all that can be reached. If it stopped sooner, give a smaller radius."
            )
    elif (listed := _listed_as_explored(network, origins)) is not None:
        explored = listed
    elif vertices == network.adjacency.vertices:
        return inputs
    else:
        explored = _explored_if_centred(inputs, notices)
    if everyone:
        origins = np.flatnonzero(explored)
    elif len(unexplored := origins[~explored[origins]]):
        raise DmcError(
            f"The crawl saw {inputs.name_of(unexplored[0])!r} but did not list its links, so its "
            "degree is unknown; choose a vertex from the first column. If the crawl did start "
            f"there and went R steps, give {_RADIUS_OPTION}."
        )
    return replace(inputs, origins=origins, coverage=Coverage(vertices, explored))


def _within(adjacency: Adjacency, origins: Ints, steps: int) -> NDArray[np.bool_]:
    near = np.zeros(adjacency.vertices, bool)
    for origin in origins.tolist():
        distances = distances_from(adjacency, origin)
        near |= (distances != UNREACHABLE) & (distances <= steps)
    return near


def _listed_as_explored(network: Network, origins: Ints) -> NDArray[np.bool_] | None:
    """The vertices in the first column, if the input looks like a crawler's own record.

    A crawler writes an explored vertex first and its neighbour second. An export of the same edges
    may put either end first, and then the first column means nothing.
    """
    sources, graph = network.explored, network.adjacency
    if sources is None or sources.all() or not sources.any():
        return None
    # If links are mutual, a crawler meets an edge between two explored vertices from both ends.
    inner_edges = np.count_nonzero(np.repeat(sources, graph.degrees) & sources[graph.indices]) // 2
    both_ways = 0 if graph.directed else network.duplicates_dropped
    if 0 < both_ways == inner_edges:
        return sources
    # If it writes each edge once, its outermost vertices still never come first.
    start = origins[sources[origins]][:1].tolist() or [int(sources.argmax())]
    distances = distances_from(graph, start[0])
    if sources[distances == distances.max()].any():
        return None
    if 0 < both_ways < inner_edges:
        raise DmcError(
            "The crawl lists some links from both ends and others from one, so it seems to be "
            "directed; read it with --directed (directed=True in read_graph). If links are mutual "
            f"and it went R steps from the origin, give {_RADIUS_OPTION}."
        )
    return sources


def _explored_if_centred(inputs: EstimateInputs, notices: list[str]) -> NDArray[np.bool_]:
    """Just the origin, if no neighbour is more central, as when a crawl began there."""
    graph, origin = inputs.adjacency, int(inputs.origins[0])
    distances = distances_from(graph, origin)
    radius = int(distances.max())
    neighbours = np.flatnonzero(distances == 1).tolist()
    if (
        len(inputs.origins) > 1
        or (distances == UNREACHABLE).any()
        or any(_reaches_all_within(graph, other, radius - 1) for other in neighbours)
    ):
        raise DmcError(
            "The network does not show which vertices the crawl explored. If it went R steps "
            f"from the origin, give {_RADIUS_OPTION}. Otherwise list each explored vertex in the "
            "first column, with all its neighbours in the second."
        )
    if radius > 1:
        notices.append(
            "The network does not show which vertices the crawl explored, so only the origin's "
            f"degree is used; if it went {radius} full steps, give {option('radius', str(radius))}."
        )
    return np.asarray(distances == 0)


def _reaches_all_within(graph: Adjacency, vertex: int, steps: int) -> bool:
    return steps > 0 and bool(_within(graph, np.array([vertex]), steps).all())
