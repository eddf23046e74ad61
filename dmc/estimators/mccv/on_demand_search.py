"""Breadth-first search in a graph that is generated as it is read, at a cost that n does not set.

A batch of searches advances one shell at a time, and asks the graph for only the rows it needs.
Whether a vertex is in a split is drawn when that split first meets it, with the chance (places left
in the split) / (vertices not yet met). That gives a uniform half, exactly.
"""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.mccv.search_results import Counts, SearchResults
from dmc.graphs.rows import SparseRows
from dmc.kernels import bits
from dmc.kernels.bits import Words, signed
from dmc.kernels.jit import kernel
from dmc.kernels.streams import uniform, word
from dmc.numerics.arrays import Ints

# An entry of a shell holds its search, its vertex's random rank and its vertex, from the top bit
# down. So one sort orders the shells of all searches.
_SEARCH_SHIFT, _RANK_SHIFT = np.uint64(57), np.uint64(24)
_RANK, _VERTEX = np.uint64(2**33 - 1), np.uint64(2**24 - 1)
_MAX_SEARCHES = 128
_BATCH_LINKS = 1 << 22  # About how many links the searches of one batch follow.

_MET, _MEMBERS = range(2)  # The two sets that each search keeps.
_PLACES, _UNMET = range(2)  # The two counts that it keeps.


class GrowingGraph(Protocol):
    """A graph that numbers its vertices as they are met, from the origin's 0 up to under 2^24."""

    def reveal(self, wanted: Ints) -> SparseRows:
        """The rows of the vertices met so far, among which those of `wanted` are known."""


def search_on_demand(
    graph: GrowingGraph, n: int, key: int, searches: int, limits: tuple[int, int], in_order: bool
) -> Iterator[SearchResults]:
    """Search the whole graph, and then `searches` - 1 splits, in batches.

    If a shell is taken `in_order`, the degrees past the last position are not needed, and are 0.
    """
    # The whole graph is searched alone, so that what it finds does not depend on the splits.
    found, links = _search(graph, n, np.uint64(key), 0, 1, limits, in_order)
    yield found
    batch = min(max(_BATCH_LINKS // (links + 1), 1), _MAX_SEARCHES)
    for first in range(1, searches, batch):
        count = min(batch, searches - first)
        yield _search(graph, n, np.uint64(key), first, count, limits, in_order)[0]


def _search(
    graph: GrowingGraph,
    n: int,
    key: np.uint64,
    first: int,
    count: int,
    limits: tuple[int, int],
    in_order: bool,
) -> tuple[SearchResults, int]:
    """The results of `count` searches from number `first` on, and the links known after them."""
    last_position, last_shell = limits
    degrees, ends = np.zeros((count, 256), np.uint32), np.zeros((count, 32), np.uint32)
    shells, sets = np.zeros(count, np.uint32), np.zeros((count, 2, 64), np.uint64)
    sets[:, :, 0] = 1  # The origin.
    left = np.tile(np.array([n // 2 if first else n, n], np.int64), (count, 1))
    entries, shell = np.arange(count, dtype=np.uint64) << _SEARCH_SHIFT, 0
    while len(entries):
        ends = _widened(ends, shell + 2)
        wanted, bounds = np.empty(len(entries), np.int64), np.empty(count + 1, np.int64)
        needed = last_position if in_order else n
        width = _list_shell(entries, shell, needed, ends, shells, wanted, bounds)
        wanted = wanted[: bounds[-1]]
        rows = graph.reveal(wanted)
        degrees, sets = _widened(degrees, width), _widened(sets, (len(rows.starts) + 63) >> 6)
        entries = np.empty(_count_links(rows.starts, rows.stops, wanted) + 1, np.uint64)
        onward = last_position if shell < last_shell else 0
        size = _visit_shell(
            key, first, shell, onward, *rows, wanted, bounds, ends, sets, left, degrees, entries
        )
        entries, shell = entries[:size], shell + 1
        entries.sort()
    return SearchResults(degrees, ends, shells), len(rows.heads)


def _widened(table: NDArray[Any], width: int) -> NDArray[Any]:
    """`table`, padded with zeros if its last axis is shorter than `width`."""
    if table.shape[-1] >= width:
        return table
    wider = np.zeros((*table.shape[:-1], width + width // 2), table.dtype)
    wider[..., : table.shape[-1]] = table
    return wider


@kernel("i8(u8[::1], i8, i8, u4[:, ::1], u4[::1], i8[::1], i8[::1])")
def _list_shell(
    entries: Words,
    shell: int,
    needed: int,
    ends: Counts,
    shells: Counts,
    wanted: Ints,
    bounds: Ints,
) -> int:
    """Record where each search's shell ends, and return the furthest of these ends.

    The shell's vertices up to position `needed` go into `wanted`, between the search's `bounds`.
    """
    at = count = furthest = bounds[0] = 0
    for search in range(len(shells)):
        position = signed(ends[search, shell])
        while at < len(entries) and signed(entries[at] >> _SEARCH_SHIFT) == search:
            if position <= needed:
                wanted[count] = entries[at] & _VERTEX
                count += 1
            at, position = at + 1, position + 1
        shells[search] += position > ends[search, shell]
        ends[search, shell + 1], bounds[search + 1] = position, count
        furthest = max(furthest, position)
    return furthest


@kernel("i8(i8[::1], i8[::1], i8[::1])")
def _count_links(starts: Ints, stops: Ints, vertices: Ints) -> int:
    total = 0
    for vertex in vertices:
        total += stops[vertex] - starts[vertex]
    return total


@kernel(
    "i8(u8, i8, i8, i8, i4[::1], i8[::1], i8[::1], i8[::1], i8[::1], u4[:, ::1], u8[:, :, ::1],"
    " i8[:, ::1], u4[:, ::1], u8[::1])"
)
def _visit_shell(
    key: np.uint64,
    first: int,
    shell: int,
    last_position: int,
    heads: NDArray[np.int32],
    starts: Ints,
    stops: Ints,
    wanted: Ints,
    bounds: Ints,
    ends: Counts,
    sets: Words,
    left: Ints,
    degrees: Counts,
    entries: Words,
) -> int:
    """Find the degrees of the `wanted` vertices, and list and count the next shells' `entries`."""
    size, ranking = 0, word(key, 0)
    for search in range(len(sets)):
        stream, met, members = (
            word(key, 1 + first + search),
            sets[search, _MET],
            sets[search, _MEMBERS],
        )
        places, unmet = left[search, _PLACES], left[search, _UNMET]
        first_entry, position = size, signed(ends[search, shell])
        for at in range(bounds[search], bounds[search + 1]):
            degree = 0
            for link in range(np.uint64(starts[wanted[at]]), np.uint64(stops[wanted[at]])):
                head = signed(heads[link])
                if not bits.holds(met, head):
                    bits.add(met, head)
                    # Counting instead of branching: whether it joins cannot be predicted.
                    joins = uniform(stream, unmet) * unmet <= places
                    members[np.uint64(head >> 6)] |= np.uint64(joins) << np.uint64(head & 63)
                    entries[np.uint64(size)] = head
                    size, places, unmet = size + joins, places - joins, unmet - 1
                degree += bits.holds(members, head)
            degrees[search, position] = degree
            position += 1
        left[search, _PLACES], left[search, _UNMET] = places, unmet
        if ends[search, shell + 1] > last_position:
            size = first_entry  # This search is finished.
        for at in range(first_entry, size):
            rank = word(ranking, signed(entries[at])) & _RANK
            entries[at] |= np.uint64(search) << _SEARCH_SHIFT | rank << _RANK_SHIFT
    return size
