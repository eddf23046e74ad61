"""A user's network: the simple graph, and all else that its file or object said of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.graphs.adjacency import Adjacency
from dmc.graphs.names import find_vertices


@dataclass(frozen=True)
class Network:
    """A simple graph with its vertices' names and attributes, and an account of how it was read.

    Attributes
    ----------
    adjacency
        The edges, without loops, repeats or those of weight zero.
    names
        The name of each vertex, or None if the vertices have only their indices.
    ids
        The file's own ids, where the names are its labels.
    format, direction
        What was read, and why the graph is directed or not.
    loops_dropped, duplicates_dropped
        How many of the listed edges were loops, and how many were repeats.
    columns
        The columns of a table that were used: the ends, and then any weight.
    sides
        In a two-mode network, False for each vertex of the first side and True for the second.
    attributes
        A value for each vertex, by the attribute's name. None stands for a missing value.
    explored
        Which vertices are listed as a source. In a crawl, only their degrees are known.
        None if the input cannot tell, as with a matrix.
    """

    adjacency: Adjacency
    names: Sequence[Any] | None = None
    ids: Sequence[str] | None = None
    format: str = "graph"
    direction: str = "as given"
    loops_dropped: int = 0
    duplicates_dropped: int = 0
    columns: tuple[str, ...] = ()
    sides: NDArray[np.bool_] | None = None
    attributes: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    explored: NDArray[np.bool_] | None = None

    def find(self, wanted: Sequence[Any]) -> NDArray[np.int64]:
        """The index of each wanted vertex, given by its name, its id, its label or its index."""
        labels = self.attributes.get("label")
        return find_vertices(wanted, self.names, self.ids, self.adjacency.vertices, labels)
