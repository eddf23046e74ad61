"""Breadth-first search on bit rows, in up to 128 sets of vertices at once.

Each set is a lane, and each vertex has two words with a bit for every lane. So a link is followed
once for all lanes, and one vector sum over a row gives the vertex's degree in each of them.
"""

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.mccv.search_results import SEARCH_TYPES, Counts, Listings, new_listings
from dmc.graphs.rows import BitRows
from dmc.kernels import bits
from dmc.kernels.bits import ONE, Words, signed
from dmc.kernels.jit import kernel, njit_no_refcount

LANES = 128
Degrees = NDArray[np.uint16]  # By vertex and lane; wide enough for any graph that has bit rows.

# `masks` holds the lanes in which each vertex is a member, is not yet reached, is not yet listed,
# and is in the current shell; and scratch space.
_MEMBER, _UNREACHED, _UNLISTED, _CURRENT, _TERMS = range(5)
# `marks` holds sets: the vertices that every lane has reached, that the last shell links to, and
# that have their degrees; the ranks of the current shell; and the empty set.
_CLOSED, _TOUCHED, _COUNTED, _RANKS, _EMPTY = range(5)
# `lists` holds the current shell, the vertices by rank, each lane's next place, and scratch space.
_SHELL, _BY_RANK, _PLACES, _WORDS = range(4)


def search_bit_rows(
    rows: BitRows, origin: int, ranks: Counts, limits: tuple[int, int], sets: Words
) -> Listings:
    """With no `ranks`, a shell has any order."""
    vertices, width = rows.shape
    found = new_listings(len(sets), vertices)
    masks, marks = np.empty((5, 64 * width, 2), np.uint64), np.zeros((5, width), np.uint64)
    lists, counts = np.empty((4, vertices + LANES), np.uint32), np.empty((vertices, LANES), "u2")
    order = ranks if len(ranks) else np.arange(vertices, dtype=np.uint32)
    square = np.empty(64, np.uint64)
    _search(rows, origin, order, *limits, sets, *found, masks, marks, lists, counts, square)
    return found


@kernel(f"(u8[:, ::1], {SEARCH_TYPES}, u8[:, :, ::1], u8[:, ::1], u4[:, ::1], u2[:, ::1], u8[::1])")
def _search(
    rows: BitRows,
    origin: int,
    ranks: Counts,
    last_place: int,
    last_shell: int,
    sets: Words,
    degrees: Counts,
    ends: Counts,
    shells: Counts,
    masks: Words,
    marks: Words,
    lists: Counts,
    counts: Degrees,
    square: Words,
) -> None:
    _fill_masks(sets, masks, square)
    for vertex in range(len(ranks)):
        lists[_BY_RANK, ranks[vertex]] = vertex
    for lane in range(len(sets)):
        lists[_PLACES, lane] = ends[lane, 0] = 0
    masks[_UNREACHED, origin, 0] = masks[_UNREACHED, origin, 1] = 0
    bits.add(marks[_TOUCHED], origin)
    for shell in range(last_shell + 1):
        size = _gather_shell(ranks, masks, marks, lists)
        if not size:
            break
        for at in range(size):
            vertex = signed(lists[_SHELL, at])
            if not bits.holds(marks[_COUNTED], vertex):
                bits.add(marks[_COUNTED], vertex)
                previous = signed(lists[_SHELL, at - 1]) if at else -1
                _count_degrees(rows, vertex, previous, masks, marks[_EMPTY], lists[_WORDS], counts)
        _list_shell(masks[_CURRENT], marks[_RANKS], lists, counts, degrees)
        onward = square
        onward[0] = onward[1] = 0
        for lane in range(len(sets)):
            ends[lane, shell + 1] = listed = lists[_PLACES, lane]
            shells[lane] += listed > ends[lane, shell]
            if listed <= last_place:
                bits.add(onward, lane)
        for at in range(size):
            tail = lists[_SHELL, at]
            low, high = masks[_CURRENT, tail, 0] & onward[0], masks[_CURRENT, tail, 1] & onward[1]
            if low | high:
                _follow_links(rows[tail], low, high, masks[_UNREACHED], marks)


@njit_no_refcount
def _fill_masks(sets: Words, masks: Words, square: Words) -> None:
    """Turn the lanes' sets of vertices into the vertices' sets of lanes."""
    for part in range(2 * sets.shape[1]):
        index, half = part >> 1, part & 1
        for bit in range(len(square)):
            lane = 64 * half + bit
            square[bit] = sets[lane, index] if lane < len(sets) else np.uint64(0)
        bits.transpose(square)
        for bit in range(len(square)):
            for kind in range(_CURRENT):
                masks[kind, np.uint64(64 * index + bit), half] = square[bit]


@njit_no_refcount
def _gather_shell(ranks: Counts, masks: Words, marks: Words, lists: Counts) -> int:
    """Find the vertices that some lane has just reached, and return how many there are."""
    size = 0
    for index in range(marks.shape[1]):
        word = marks[_TOUCHED, index]
        marks[_TOUCHED, index] = 0
        while word:
            vertex = bits.lowest(word, index)
            word &= word - ONE
            for half in range(2):
                unreached = masks[_UNREACHED, vertex, half]
                masks[_CURRENT, vertex, half] = masks[_UNLISTED, vertex, half] ^ unreached
                masks[_UNLISTED, vertex, half] = unreached
            if masks[_CURRENT, vertex, 0] | masks[_CURRENT, vertex, 1]:
                lists[_SHELL, size] = vertex
                size += 1
                bits.add(marks[_RANKS], signed(ranks[vertex]))
    return size


@njit_no_refcount
def _count_degrees(
    rows: BitRows,
    vertex: int,
    previous: int,
    masks: Words,
    empty: Words,
    words: Counts,
    counts: Degrees,
) -> None:
    """Sum the lanes of a vertex's neighbours.

    Vertices that lie close in space share most neighbours. Then it is quicker to start from the
    degrees of the `previous` one, and sum only over the links in which the two differ.
    """
    row, base, terms = rows[vertex], rows[previous], masks[_TERMS]
    kept = lost = 0
    for index in range(len(row)):
        kept += bits.size(base[index] & row[index])
        lost += bits.size(base[index] & ~row[index])
    is_alike = previous >= 0 and lost < kept
    if not is_alike:
        base = empty
    differing = listed = 0
    for index in range(len(row)):
        words[np.uint64(differing)] = index
        differing += row[index] != base[index]
    for at in range(differing):
        word, before = row[words[at]] ^ base[words[at]], base[words[at]]
        while word:
            head = bits.lowest(word, words[at])
            word &= word - ONE
            # A lost neighbour adds 1 to the lanes that lack it, and then takes 1 from them all.
            flip = np.uint64(-signed(before >> (head & np.uint64(63)) & ONE))
            terms[np.uint64(listed), 0] = masks[_MEMBER, head, 0] ^ flip
            terms[np.uint64(listed), 1] = masks[_MEMBER, head, 1] ^ flip
            listed += 1
    for lane in range(counts.shape[1]):
        counts[vertex, lane] = counts[previous, lane] - lost if is_alike else 0
    for start in range(0, listed, bits.MOST_TALLIED):
        bits.tally(terms, start, min(start + bits.MOST_TALLIED, listed), counts[vertex])


@njit_no_refcount
def _list_shell(
    current: Words, ranks: Words, lists: Counts, counts: Degrees, degrees: Counts
) -> None:
    """Append the degrees of the current shell to their lanes. A set gives its ranks sorted."""
    places = lists[_PLACES]
    for index in range(len(ranks)):
        word = ranks[index]
        ranks[index] = 0
        while word:
            vertex = lists[_BY_RANK, bits.lowest(word, index)]
            word &= word - ONE
            for half in range(2):
                lanes = current[vertex, half]
                while lanes:
                    lane = bits.lowest(lanes, half)
                    lanes &= lanes - ONE
                    place = places[lane]
                    places[lane] = place + 1
                    degrees[lane, place] = counts[vertex, lane]


@njit_no_refcount
def _follow_links(
    row: Words, low: np.uint64, high: np.uint64, unreached: Words, marks: Words
) -> None:
    """Reach the heads of a row in the lanes `low` and `high`.

    A vertex that every lane has reached is passed over, so a dense graph follows few of its links.
    """
    for index in range(len(row)):
        word = row[index] & ~marks[_CLOSED, index]
        if word:
            marks[_TOUCHED, index] |= word
            closed = np.uint64(0)
            while word:
                head = bits.lowest(word, index)
                word &= word - ONE
                first, second = unreached[head, 0] & ~low, unreached[head, 1] & ~high
                unreached[head, 0], unreached[head, 1] = first, second
                closed |= np.uint64((first | second) == 0) << (head & np.uint64(63))
            marks[_CLOSED, index] |= closed
