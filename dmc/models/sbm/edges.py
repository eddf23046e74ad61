"""The edges of a stochastic block model, drawn outwards from the origin.

Vertices take turns in breadth-first order. In its turn a vertex draws its links to every vertex
that has not had one (in a directed graph, to every other vertex), so its row is then complete.
Stopping early therefore gives the origin's neighbourhood in the very same graph.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dmc.graphs.rows import UNKNOWN, BitRows
from dmc.kernels import bits
from dmc.kernels.bits import signed
from dmc.kernels.jit import kernel
from dmc.kernels.streams import uniform
from dmc.numerics.arrays import Floats, Ints

Vertices = NDArray[np.int32]

_BATCH = 64


def draw_edges(
    key: np.uint64,
    bounds: Ints,
    mean_gaps: Floats,
    directed: bool,
    nearest: int,
    rows: BitRows,
    heads: Vertices,
) -> tuple[Vertices, Ints]:
    """Draw until `nearest` vertices, and the rest of their last shell, have had their turn.

    Block b is the vertices from `bounds[b]` up to `bounds[b + 1]`, and vertex 0 is the origin.
    `mean_gaps` holds -1 / ln(1 - chance): that times an exponential variate, rounded down, is the
    number of absent links before the next present one.

    The links go into `rows` or, if that is empty, into `heads`. Return the vertices that had a
    turn, and where the links of each end in `heads`; these are empty if `heads` is too short.
    """
    vertices = bounds.item(-1)
    lists, ends = np.empty((4, vertices + 1), np.int32), np.empty(vertices, np.int64)
    scratch = bounds[1:].copy(), np.zeros(vertices, np.uint8), np.empty(_BATCH)
    turns = _draw(key, bounds, mean_gaps, directed, nearest, rows, heads, lists, ends, *scratch)
    return lists[0, :turns], ends[:turns]


@kernel(
    "(u8, i8[::1], f8[:, ::1], b1, i8, u8[:, ::1], i4[::1], i4[:, ::1], i8[::1], i8[::1], u1[::1],"
    " f8[::1])"
)
def _draw(
    key: np.uint64,
    bounds: Ints,
    mean_gaps: Floats,
    directed: bool,
    nearest: int,
    rows: BitRows,
    heads: Vertices,
    lists: Vertices,
    ends: Ints,
    waiting: Ints,
    queued: NDArray[np.uint8],
    variates: Floats,
) -> int:
    vertices, blocks = bounds[-1], len(bounds) - 1
    # Block b's vertices that still wait are in `waiting_list`, from bounds[b] up to waiting[b].
    queue, waiting_list, positions, chosen = lists[0], lists[1], lists[2], lists[3]
    for vertex in range(vertices):
        waiting_list[vertex] = positions[vertex] = vertex
    queue[0], queued[0] = 0, 1
    turn, listed, shell_end, unreached, links, draws = 0, 1, 1, 0, 0, 0
    while turn < vertices:
        if turn == shell_end:
            if nearest < vertices and (turn >= nearest or turn == listed):
                break
            if turn == listed:
                while queued[unreached]:
                    unreached += 1
                queue[listed], queued[unreached] = unreached, 1
                listed += 1
            shell_end = listed
        tail, own = queue[turn], 0
        while tail >= bounds[own + 1]:
            own += 1
        if not directed:
            waiting[own] -= 1
            moved = waiting_list[waiting[own]]
            waiting_list[positions[tail]], positions[moved] = moved, positions[tail]
        count = 0
        for block in range(blocks):
            position, stop, mean_gap = bounds[block], waiting[block], mean_gaps[own, block]
            while position < stop and mean_gap < math.inf:
                if not draws % _BATCH:  # Logarithms are quicker side by side.
                    for at in range(_BATCH):
                        variates[at] = -math.log(uniform(key, draws + at))
                gap = variates[draws % _BATCH] * mean_gap
                draws += 1
                if gap >= stop - position:
                    break
                position += int(gap) + 1
                chosen[np.uint64(count)] = position - 1
                count += not directed or position - 1 != tail
        if not len(rows) and links + count > len(heads):
            return 0
        # A loop of its own, in which the CPU can wait for many heads in memory at once.
        for at in range(count):
            head = np.uint32(waiting_list[np.uint32(chosen[at])])
            # Counting instead of branching: whether the head is new cannot be predicted.
            queue[np.uint64(listed)] = head
            listed += 1 - queued[head]
            queued[head] = 1
            if len(rows):
                bits.add(rows[np.uint32(tail)], signed(head))
                if not directed:
                    bits.add(rows[head], signed(tail))
            else:
                heads[np.uint64(links + at)] = head
        links += count
        ends[turn] = links
        turn += 1
    return turn


@kernel("(i8, i4[::1], i8[::1], i4[::1], b1)")
def gather_rows(
    vertices: int, tails: Vertices, ends: Ints, heads: Vertices, directed: bool
) -> tuple[Vertices, Ints, Ints]:
    """Sparse rows for the vertices that had a turn, with the links that earlier ones drew."""
    starts, stops = np.empty(vertices, np.int64), np.empty(vertices, np.int64)
    for vertex in range(vertices):
        starts[vertex] = UNKNOWN
    mirrored = np.zeros(vertices, np.uint8)  # Unlike `starts`, small enough for the CPU's cache.
    for turn, tail in enumerate(tails):
        stops[tail], mirrored[tail] = ends[turn] - (ends[turn - 1] if turn else 0), not directed
    for link in range(ends[-1]):
        if mirrored[heads[link]]:
            stops[heads[link]] += 1
    total = 0
    for tail in tails:
        starts[tail] = total
        total += stops[tail]
        stops[tail] = starts[tail]
    links = np.empty(total, np.int32)
    for turn, tail in enumerate(tails):
        stop = stops[tail]
        for link in range(ends[turn - 1] if turn else 0, ends[turn]):
            head = links[stop] = heads[link]
            stop += 1
            if mirrored[head]:
                links[stops[head]] = tail
                stops[head] += 1
        stops[tail] = stop
    return links, starts, stops
