"""A graph as the search kernels read it: bit rows, or compressed sparse rows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmc.graphs.adjacency import Adjacency
from dmc.kernels import bits
from dmc.kernels.jit import kernel

MAX_BIT_VERTICES = 50_000  # Bit rows take vertices^2 / 8 bytes: 313 MB at this limit.
UNKNOWN = -1


class SparseRows(NamedTuple):
    """Vertex v links to `heads[starts[v]:stops[v]]`, in any order.

    Where only a part of a graph has been generated, the other rows start at `UNKNOWN`.
    """

    heads: NDArray[np.int32]
    starts: NDArray[np.int64]
    stops: NDArray[np.int64]

    @property
    def known(self) -> int:
        return int(np.count_nonzero(self.starts != UNKNOWN))


BitRows = bits.Words  # Row v is the set of vertices that v links to.
Rows = BitRows | SparseRows


def suits_bits(vertices: int, mean_degree: float) -> bool:
    """Whether bit rows are the faster form: not where nearly all their words would be 0."""
    return vertices <= MAX_BIT_VERTICES and vertices <= 2048 + 128 * mean_degree


def rows_of(adjacency: Adjacency, order: NDArray[np.int64] | None = None) -> Rows:
    """The faster form of a graph, in which vertex i is the graph's vertex `order[i]`."""
    rows = sparse_rows(adjacency, order)
    mean_degree = len(adjacency.indices) / adjacency.vertices
    return bit_rows(rows) if suits_bits(adjacency.vertices, mean_degree) else rows


def sparse_rows(adjacency: Adjacency, order: NDArray[np.int64] | None = None) -> SparseRows:
    indptr = np.require(adjacency.indptr, np.int64, ["C", "W"])
    heads = np.require(adjacency.indices, np.int32, ["C", "W"])
    if order is None:
        return SparseRows(heads, indptr[:-1], indptr[1:])
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    return SparseRows(place[heads], indptr[order], indptr[order + 1])


def no_links(vertices: int) -> BitRows:
    return np.zeros((vertices, (vertices + 63) >> 6), np.uint64)


def bit_rows(sparse: SparseRows, *, mirrored: bool = False) -> BitRows:
    """If `mirrored`, each link also gives its reverse."""
    rows = no_links(len(sparse.starts))
    _pack(*sparse, mirrored, rows)
    return rows


def adjacency_of(rows: BitRows, directed: bool) -> Adjacency:
    """The same graph, with the same numbers for its vertices."""
    starts, heads = _unpack(rows)
    return Adjacency(starts, heads.view(np.int32), directed)


@kernel("(u8[:, ::1],)")
def _unpack(rows: BitRows) -> tuple[NDArray[np.int64], NDArray[np.uint32]]:
    links = 0
    for vertex in range(len(rows)):
        for index in range(rows.shape[1]):
            links += bits.size(rows[vertex, index])
    starts, heads, count = np.zeros(len(rows) + 1, np.int64), np.empty(links, np.uint32), 0
    for vertex in range(len(rows)):
        for index in range(rows.shape[1]):
            count = bits.list_word(rows[vertex, index], index, heads, count)
        starts[vertex + 1] = count
    return starts, heads


@kernel("(i4[::1], i8[::1], i8[::1], b1, u8[:, ::1])")
def _pack(
    heads: NDArray[np.int32],
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    mirrored: bool,
    rows: BitRows,
) -> None:
    for vertex in range(len(rows)):
        row = rows[vertex]
        for link in range(starts[vertex], stops[vertex]):
            bits.add(row, heads[link])
            if mirrored:
                bits.add(rows[heads[link]], vertex)
