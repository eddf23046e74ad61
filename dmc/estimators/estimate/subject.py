"""The graph and the origins that an estimate is about, with any probe added."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dmc.errors import DmcError
from dmc.estimators.estimate.columns import PROBE, EstimateInputs
from dmc.estimators.estimate.probe import places_of, with_probe
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.io.points import PointTable
from dmc.graphs.names import find_vertices
from dmc.numerics.arrays import Floats

if TYPE_CHECKING:
    from dmc.estimators.estimate.geometry import Geometry


@dataclass(frozen=True)
class Subject:
    adjacency: Adjacency
    names: Sequence[Any] | None
    ids: Sequence[str] | None = None
    places: Floats | None = None
    notices: Sequence[str] = ()
    origins: NDArray[np.int64] | None = None  # None is every vertex.
    is_probe: bool = False
    known: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def drawn(cls, table: PointTable, geometry: "Geometry", directed: bool) -> "Subject":
        adjacency, places, names = geometry.network(table, directed)
        notices = (
            [] if table.weights is None else ["Each point is one vertex; weights are ignored."]
        )
        return cls(adjacency, names, places=places, notices=notices)

    def located(self, points: Any) -> "Subject":
        places, notices = places_of(points, self.names, self.ids, self.adjacency.vertices)
        return replace(self, places=places, notices=notices)

    def at(self, origins: Sequence[Any]) -> "Subject":
        if not origins:
            raise DmcError("The list of origins is empty; give at least one vertex.")
        found = self._find(origins)
        return replace(self._noting(origins, found), origins=found)

    def probed(self, links: Sequence[Any]) -> "Subject":
        found = self._find(links)
        return self._noting(links, found)._with_probe(found)

    def probed_at(self, position: ArrayLike, geometry: "Geometry") -> "Subject":
        if self.places is None:
            raise DmcError("A probe at a position needs the vertices' coordinates; give points.")
        links, p = geometry.probe_links(position, self.places, self.names)
        return replace(self._with_probe(links), known={"p_positions": p})

    def question(self, method: str, seed: int, options: Mapping[str, Any]) -> EstimateInputs:
        origins = np.arange(self.adjacency.vertices) if self.origins is None else self.origins
        return EstimateInputs(
            self.adjacency, self.names, origins, self.is_probe, method, seed, options, self.known
        )

    def _find(self, vertices: Sequence[Any]) -> NDArray[np.int64]:
        return find_vertices(vertices, self.names, self.ids, self.adjacency.vertices)

    def _noting(self, given: Sequence[Any], found: NDArray[np.int64]) -> "Subject":
        """Names from a file are text, so the number 1 is an index and may not be the vertex '1'."""
        if self.names is None or not 0 < len(given) < len(self.names):
            return self
        vertex, name = given[0], self.names[found[0]]
        is_other = isinstance(vertex, Integral) and str(vertex) != str(name)
        if not (is_other and str(vertex) in self.names):
            return self
        notice = f"{vertex} is an index, that of {name!r}; for the name, give '{vertex}'."
        return replace(self, notices=[*self.notices, notice])

    def _with_probe(self, links: NDArray[np.int64]) -> "Subject":
        return replace(
            self,
            adjacency=with_probe(self.adjacency, links),
            names=None if self.names is None else [*self.names, PROBE],
            origins=np.array([self.adjacency.vertices]),
            is_probe=True,
        )
