"""Breadth-first searches along out-links: one at a time, or 64 at once in the bits of a word."""

import numpy as np
from numpy.typing import NDArray

from dmc.graphs.adjacency import Adjacency
from dmc.graphs.rows import sparse_rows
from dmc.kernels import bits
from dmc.kernels.jit import kernel
from dmc.numerics.arrays import Ints

UNREACHABLE = -1
AT_ONCE = 64


def distances_from(adjacency: Adjacency, origin: int) -> Ints:
    """Each vertex's distance from `origin`, or `UNREACHABLE`."""
    return _distances(*sparse_rows(adjacency), origin)


def shell_sizes(adjacency: Adjacency, sources: Ints, barred: bits.Words | None = None) -> Ints:
    """How many vertices lie at distance 1, 2, ... from each of up to 64 `sources`, a row each.

    Search number i may not enter vertex v if bit i of `barred[v]` is set.
    """
    seen = np.zeros(adjacency.vertices, np.uint64) if barred is None else barred.copy()
    sizes = _shell_sizes(*sparse_rows(adjacency), np.array(sources, np.int64), seen)
    return sizes[:, : len(sources)].T


@kernel("(i4[::1], i8[::1], i8[::1], i8)")
def _distances(heads: NDArray[np.int32], starts: Ints, stops: Ints, origin: int) -> Ints:
    distances, queue = np.full(len(starts), UNREACHABLE), np.empty(len(starts), np.int64)
    distances[origin], queue[0] = 0, origin
    done, queued = 0, 1
    while done < queued:
        tail = queue[done]
        done += 1
        for head in heads[starts[tail] : stops[tail]]:
            if distances[head] == UNREACHABLE:
                distances[head], queue[queued] = distances[tail] + 1, head
                queued += 1
    return distances


@kernel("(i4[::1], i8[::1], i8[::1], i8[::1], u8[::1])")
def _shell_sizes(
    heads: NDArray[np.int32], starts: Ints, stops: Ints, sources: Ints, seen: bits.Words
) -> Ints:
    """Bit i of a vertex's word belongs to search i. The result has a row for each distance."""
    vertices = len(starts)
    leaving, arriving = np.zeros(vertices, np.uint64), np.zeros(vertices, np.uint64)
    shell, following = np.empty(vertices, np.int64), np.empty(vertices, np.int64)
    size = 0
    for search, source in enumerate(sources):
        if not leaving[source]:
            shell[size] = source
            size += 1
        leaving[source] |= bits.ONE << np.uint64(search)
        seen[source] |= leaving[source]
    sizes, distance = np.zeros((16, AT_ONCE), np.int64), 0
    arrived = np.empty(AT_ONCE, np.uint32)
    while size:
        found = 0
        for tail in shell[:size]:
            searches = leaving[tail]
            leaving[tail] = 0
            for head in heads[starts[tail] : stops[tail]]:
                new = searches & ~seen[head]
                if new:
                    if not arriving[head]:
                        following[found] = head
                        found += 1
                    arriving[head] |= new
                    seen[head] |= new
        if distance == len(sizes):
            sizes = np.concatenate((sizes, np.zeros_like(sizes)))
        for head in following[:found]:
            for place in range(bits.list_word(arriving[head], 0, arrived, 0)):
                sizes[distance, arrived[place]] += 1
        shell, following, leaving, arriving = following, shell, arriving, leaving
        size, distance = found, distance + 1
    return sizes[: max(distance - 1, 1)]
