"""Links among each vertex's neighbours."""

import numpy as np
from numpy.typing import NDArray

from dmc.graphs.adjacency import Adjacency
from dmc.graphs.rows import MAX_BIT_VERTICES, BitRows, bit_rows, sparse_rows
from dmc.kernels import bits
from dmc.kernels.jit import kernel
from dmc.numerics.arrays import Ints

_BISECTION_COST = 16  # Roughly how many entries of a row can be scanned in the time of one search.


def linked_pairs(adjacency: Adjacency) -> Ints:
    """For each vertex, the ordered pairs of its out-neighbours whose first links to the second.

    In an undirected graph that is twice the vertex's triangles.
    """
    rows, vertices = sparse_rows(adjacency), adjacency.vertices
    # Bit rows are faster where they have fewer words than a typical row has links.
    if vertices <= MAX_BIT_VERTICES and vertices**2 < 64 * len(rows.heads):
        return _linked_pairs_in_bits(*rows, bit_rows(rows))
    return _linked_pairs(*rows)


@kernel("(i4[::1], i8[::1], i8[::1], u8[:, ::1])")
def _linked_pairs_in_bits(
    heads: NDArray[np.int32], starts: Ints, stops: Ints, rows: BitRows
) -> Ints:
    counts = np.zeros(len(starts), np.int64)
    for vertex in range(len(starts)):
        count = 0
        for neighbour in heads[starts[vertex] : stops[vertex]]:
            for word in range(rows.shape[1]):
                count += bits.size(rows[vertex, word] & rows[np.uint32(neighbour), word])
        counts[vertex] = count
    return counts


@kernel("(i4[::1], i8[::1], i8[::1])")
def _linked_pairs(heads: NDArray[np.int32], starts: Ints, stops: Ints) -> Ints:
    counts, is_neighbour = np.zeros(len(starts), np.int64), np.zeros(len(starts), np.uint8)
    for vertex in range(len(starts)):
        neighbours = heads[starts[vertex] : stops[vertex]]
        for neighbour in neighbours:
            is_neighbour[neighbour] = 1
        count = 0
        for neighbour in neighbours:
            row = heads[starts[neighbour] : stops[neighbour]]
            if len(row) <= _BISECTION_COST * len(neighbours):
                for head in row:
                    count += is_neighbour[np.uint32(head)]
                continue
            # Scanning a hub's row for each of its neighbours would take quadratic time.
            for other in neighbours:
                place = np.searchsorted(row, other)
                count += place < len(row) and row[place] == other
        counts[vertex] = count
        for neighbour in neighbours:
            is_neighbour[neighbour] = 0
    return counts
