"""Breadth-first search on sparse rows, in one set of vertices after another."""

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.mccv.search_results import SEARCH_TYPES, Counts, SearchResults, empty_results
from dmc.graphs.rows import UNKNOWN, SparseRows
from dmc.kernels import bits
from dmc.kernels.bits import Words, signed
from dmc.kernels.jit import kernel, njit_no_refcount


def search_sparse_rows(
    rows: SparseRows, origin: int, ranks: Counts, limits: tuple[int, int], sets: Words
) -> SearchResults | None:
    """Search in each of `sets`; None if a search needs a row that has not been generated.

    `ranks` orders each shell; if it is empty, any order will do.
    """
    vertices = len(rows.starts)
    found = empty_results(len(sets), vertices)
    scratch = np.empty(vertices, np.uint32), np.empty(sets.shape[1], np.uint64)
    sorting = np.empty((2, len(ranks)), np.uint64)
    complete = _search(*rows, origin, ranks, *limits, sets, *found, *scratch, sorting)
    return found if complete else None


@kernel(f"b1(i4[::1], i8[::1], i8[::1], {SEARCH_TYPES}, u4[::1], u8[::1], u8[:, ::1])")
def _search(
    heads: NDArray[np.int32],
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    origin: int,
    ranks: Counts,
    last_position: int,
    last_shell: int,
    sets: Words,
    degrees: Counts,
    ends: Counts,
    shells: Counts,
    queue: Counts,
    unseen: Words,
    sorting: Words,
) -> bool:
    for lane in range(len(sets)):
        members = sets[lane]
        for index in range(len(members)):
            unseen[index] = members[index]
        bits.remove(unseen, origin)
        queue[0], ends[lane, 0] = origin, 0
        start, listed = 0, 1
        while start < listed:
            shells[lane] += 1
            ends[lane, shells[lane]] = stop = listed
            continuing = stop <= last_position and shells[lane] <= last_shell
            for position in range(np.uint64(start), np.uint64(stop)):
                vertex, degree = queue[position], 0
                if starts[vertex] == UNKNOWN:
                    return False
                for link in range(np.uint64(starts[vertex]), np.uint64(stops[vertex])):
                    head = signed(heads[link])
                    degree += bits.holds(members, head)
                    if continuing and bits.holds(unseen, head):
                        bits.remove(unseen, head)
                        queue[np.uint64(listed)] = head
                        listed += 1
                degrees[lane, position] = degree
            start = stop
        if len(ranks):
            _order_shells(ranks, degrees[lane], ends[lane], shells[lane], queue, unseen, sorting)
    return True


@njit_no_refcount
def _order_shells(
    ranks: Counts,
    degrees: Counts,
    ends: Counts,
    shells: int,
    queue: Counts,
    reached: Words,
    sorting: Words,
) -> None:
    """Put the degrees of each shell in the order of their vertices' ranks.

    The ranks that were reached go into a set, where counting the lower ones sorts them.
    """
    shift, listed, by_rank, lower = np.uint64(32), signed(ends[shells]), sorting[0], sorting[1]
    for index in range(len(reached)):
        reached[index] = 0
    for position in range(listed):
        queue[position] = ranks[queue[position]]
        bits.add(reached, signed(queue[position]))
    count = 0
    for index in range(len(reached)):
        lower[index] = count
        count += bits.size(reached[index])
    for shell in range(shells):
        for position in range(np.uint64(ends[shell]), np.uint64(ends[shell + 1])):
            word, bit = np.uint64(queue[position] >> 6), bits.ONE << np.uint64(queue[position] & 63)
            at = lower[word] + np.uint64(bits.size(reached[word] & (bit - bits.ONE)))
            by_rank[at] = np.uint64(shell) << shift | degrees[position]
    cursors = queue
    for shell in range(shells):
        cursors[shell] = ends[shell]
    for turn in range(listed):
        degrees[cursors[by_rank[turn] >> shift]] = np.uint32(by_rank[turn])
        cursors[by_rank[turn] >> shift] += 1
