"""The network and the origins that an estimate is about."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.convert import from_edges
from dmc.graphs.network import Network
from dmc.numerics.arrays import Ints

PROBE = "(probe)"
Kind = Literal["whole", "crawl", "two-mode"]


@dataclass(frozen=True)
class Coverage:
    """How much of a network a crawl holds: the whole's size, and whose degrees are known."""

    vertices: int
    explored: NDArray[np.bool_]


@dataclass(frozen=True)
class EstimateInputs:
    """Which vertices of which network.

    A probe is the network's last vertex. With `incoming`, its edges have been reversed, so that
    every method can count out-edges.
    """

    network: Network
    origins: Ints
    incoming: bool = False
    is_probe: bool = False
    p_positions: float | None = None
    coverage: Coverage | None = None

    @property
    def adjacency(self) -> Adjacency:
        return self.network.adjacency

    @property
    def kind(self) -> Kind:
        if self.coverage is not None:
            return "crawl"
        return "whole" if self.network.sides is None else "two-mode"

    def n(self) -> Ints:
        """How many vertices each origin could link to."""
        if (sides := self.network.sides) is not None:
            return np.bincount(~sides, minlength=2)[sides[self.origins].astype(np.intp)]
        vertices = self.adjacency.vertices if self.coverage is None else self.coverage.vertices
        return np.full(len(self.origins), vertices - 1)

    def has_known_degree(self) -> NDArray[np.bool_]:
        """For each vertex, whether all its links are in the network."""
        if self.coverage is None:
            return np.ones(self.adjacency.vertices, bool)
        return self.coverage.explored

    def name_of(self, vertex: int) -> Any:
        if self.is_probe and vertex == self.adjacency.vertices - 1:
            return PROBE
        return vertex if self.network.names is None else self.network.names[vertex]

    def id_of(self, vertex: int) -> Any:
        """What the file itself calls a vertex, where its name may be a label."""
        return self.name_of(vertex) if self.network.ids is None else self.network.ids[vertex]


def reversed_network(network: Network) -> Network:
    """The network in which out-degrees are this one's in-degrees."""
    graph = network.adjacency
    if not graph.directed:
        raise DmcError(
            f"An in-degree needs a directed network, and this one is undirected "
            f"({network.direction}); read it with --directed (directed=True in read_graph)."
        )
    tails = np.repeat(np.arange(graph.vertices), graph.degrees)
    return replace(network, adjacency=from_edges(graph.vertices, graph.indices, tails, True))


def find(network: Network, wanted: Sequence[Any], notices: list[str]) -> Ints:
    """The indices of the vertices that a user gave."""
    found, names = network.find(wanted), network.names
    if names is not None and 0 < len(wanted) < len(names):
        # Names from a file are text, so the number 1 is an index and may not be the vertex '1'.
        vertex, name = wanted[0], names[found[0]]
        if isinstance(vertex, Integral) and str(vertex) != str(name) and str(vertex) in names:
            notices.append(
                f"{vertex} is an index, that of {name!r}; for the name, give '{vertex}'."
            )
    return found
