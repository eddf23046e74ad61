"""The stochastic block model on demand, by counts and fresh identities.

The vertices of a block that no row has met are all alike, so only their number matters. A row
skips through a block from link to link. The first positions of the block are the vertices met so
far, and a link to any later position makes a new vertex.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dmc.graphs.rows import UNKNOWN
from dmc.kernels.jit import kernel
from dmc.kernels.streams import uniform, word
from dmc.models.on_demand.neighbourhood import (
    EXTRA,
    FINISHED,
    HEAD,
    LINKS,
    MAX_MET_VERTICES,
    START,
    VERTICES,
    Links,
    Neighbourhood,
    add_vertex,
    doubled,
    finish_row,
    is_undecided,
)
from dmc.numerics.arrays import Floats, Ints


class BlockNeighbourhood(Neighbourhood):
    """The origin's surroundings in an SBM. The arguments are those of `sbm.edges.draw_edges`."""

    def __init__(self, key: int, bounds: Ints, mean_gaps: Floats, directed: bool) -> None:
        super().__init__(key, directed)
        self._sizes, self._mean_gaps = np.diff(bounds), mean_gaps
        self._block_of = np.empty(self._vertices.shape[1], np.int32)
        # Block b has met the vertices `_members[b, : _counts[b]]`.
        self._members = np.empty((len(mean_gaps), max(16, (1 << 15) // len(mean_gaps))), np.int32)
        self._counts = np.zeros(len(mean_gaps), np.int64)
        self._block_of[0], self._members[0, 0], self._counts[0] = 0, 0, 1

    def _draw_rows(self, wanted: Ints) -> int:
        shared = self._key, self._directed, wanted, self._vertices, self._links, self._used
        return _draw_rows(
            *shared, self._sizes, self._mean_gaps, self._block_of, self._members, self._counts
        )

    def _make_room_for_vertices(self) -> None:
        super()._make_room_for_vertices()
        self._block_of = doubled(self._block_of, 0, MAX_MET_VERTICES, "vertices")

    def _make_extra_room(self) -> None:
        self._members = doubled(self._members, 1, MAX_MET_VERTICES, "vertices")


@kernel(
    "i8(u8, b1, i8[::1], i8[:, ::1], i4[:, ::1], i8[::1], i8[::1], f8[:, ::1], i4[::1], i4[:, ::1],"
    " i8[::1])"
)
def _draw_rows(
    key: np.uint64,
    directed: bool,
    wanted: Ints,
    vertices: Ints,
    links: Links,
    used: Ints,
    sizes: Ints,
    mean_gaps: Floats,
    block_of: NDArray[np.int32],
    members: NDArray[np.int32],
    counts: Ints,
) -> int:
    for tail in wanted:
        if vertices[START, tail] != UNKNOWN:
            continue
        stream, draws, met, stop = word(key, tail), 0, used[VERTICES], used[LINKS]
        for block in range(len(sizes)):
            position, count, mean_gap = 0, counts[block], mean_gaps[block_of[tail], block]
            while mean_gap < math.inf:
                gap = -math.log(uniform(stream, draws)) * mean_gap
                draws += 1
                if gap >= sizes[block] - position:
                    break
                position += int(gap) + 1
                if position <= counts[block]:
                    head = members[block, position - 1]
                    if not is_undecided(vertices, tail, head, directed):
                        continue
                elif met == vertices.shape[1]:
                    return VERTICES
                elif count == members.shape[1]:
                    return EXTRA
                else:
                    head = members[block, count] = met
                    add_vertex(vertices, head)
                    block_of[head] = block
                    met, count = met + 1, count + 1
                if stop == links.shape[1]:
                    return LINKS
                links[HEAD, stop] = head
                stop += 1
        if not finish_row(vertices, links, used, tail, stop, directed):
            return LINKS
        for vertex in range(used[VERTICES], met):
            counts[block_of[vertex]] += 1
        used[VERTICES] = met
    return FINISHED
