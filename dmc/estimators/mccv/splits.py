"""The random parts of the estimator: the ranking that breaks ties, and the splits."""

import numpy as np

from dmc.estimators.mccv.search_results import Counts
from dmc.kernels import bits
from dmc.kernels.bits import Words
from dmc.kernels.jit import kernel
from dmc.kernels.streams import below, word


@kernel("(u8, u4[::1])", common=True)
def draw_ranking(key: np.uint64, ranks: Counts) -> None:
    """Fill `ranks` with a uniform permutation (Fisher and Yates)."""
    stream = word(key, 0)
    for vertex in range(len(ranks)):
        other = np.uint64(below(stream, vertex, vertex + 1))
        ranks[vertex] = ranks[other]
        ranks[other] = vertex


@kernel("(u8, i8, i8, i8, u8[:, ::1])", common=True)
def draw_splits(key: np.uint64, first: int, vertices: int, origin: int, sets: Words) -> None:
    """Fill `sets` with the splits from number `first` on. Number 0 stands for the whole graph.

    A split is the origin and a uniform half, rounded down, of the other vertices. A fair coin for
    each vertex comes within about sqrt(n) of the half, and vertices picked at random then leave or
    join until it is met. No step favours a vertex, so all halves are equally likely, at the cost
    of one random word for 64 vertices.
    """
    for split in range(first, first + len(sets)):
        stream, members, surplus = word(key, split), sets[split - first], -1 - (vertices - 1) // 2
        for index in range(len(members)):
            members[index] = word(stream, index) if split else bits.ALL
        members[-1] &= bits.ALL >> np.uint64(64 * len(members) - vertices)
        bits.add(members, origin)
        for index in range(len(members)):
            surplus += bits.size(members[index])
        too_many, moves, draws = surplus > 0, abs(surplus) if split else 0, len(members)
        while moves:
            vertex = below(stream, draws, vertices)
            draws += 1
            moved = (bits.holds(members, vertex) == too_many) & (vertex != origin)
            members[np.uint64(vertex >> 6)] ^= np.uint64(moved) << np.uint64(vertex & 63)
            moves -= moved
