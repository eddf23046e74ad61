"""A simple graph in compressed sparse rows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Adjacency:
    """Vertex v links to `indices[indptr[v]:indptr[v + 1]]`, in rising order.

    There are no loops or repeats, and an undirected edge stands in the rows of both its ends.
    """

    indptr: NDArray[np.int64]
    indices: NDArray[np.int32]
    directed: bool

    @property
    def vertices(self) -> int:
        return len(self.indptr) - 1

    @property
    def edges(self) -> int:
        return len(self.indices) if self.directed else len(self.indices) // 2

    @property
    def degrees(self) -> NDArray[np.int64]:
        return self.indptr[1:] - self.indptr[:-1]

    def row(self, vertex: int) -> NDArray[np.int64]:
        """The vertices that `vertex` links to."""
        return self.indices[self.indptr[vertex] : self.indptr[vertex + 1]].astype(np.int64)
