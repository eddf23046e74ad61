"""Samples of vertices that need no random numbers, and do not depend on names or file order."""

import numpy as np

from dmc.graphs.adjacency import Adjacency
from dmc.graphs.searches import AT_ONCE
from dmc.numerics.arrays import Ints

_ROUNDS = 4
_ODD = np.uint64(0x9E3779B97F4A7C15)


def structural_order(adjacency: Adjacency, distances: Ints) -> Ints:
    """The vertices by degree, and then by a hash of their surroundings and their `distances`.

    A vertex's number decides only among vertices that look alike for `_ROUNDS` steps around them.
    """
    degrees = adjacency.degrees
    hashes = (distances + 2).astype(np.uint64)
    for _ in range(_ROUNDS):
        hashes *= _ODD
        hashes ^= hashes >> np.uint64(29)
        # Whole numbers wrap around exactly, so a row's sum is the same in any order.
        sums = np.append(np.uint64(0), hashes[adjacency.indices].cumsum())
        hashes = hashes * _ODD + np.diff(sums[adjacency.indptr])
    return np.lexsort((hashes, degrees))


def spread_sample(vertices: Ints) -> Ints:
    """As many of `vertices` as can be searched from at once, evenly spaced along their order."""
    if len(vertices) <= AT_ONCE:
        return vertices
    return vertices[(2 * np.arange(AT_ONCE) + 1) * len(vertices) // (2 * AT_ONCE)]
