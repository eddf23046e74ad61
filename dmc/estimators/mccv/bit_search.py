"""Breadth-first search on bit rows, in up to 128 sets of vertices at once.

Each set is a lane, and each vertex has two words with a bit for every lane. So a link is followed
once for all lanes, and one vector sum over a row gives the vertex's degree in each of them.
"""

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.mccv.search_results import SEARCH_TYPES, Counts, SearchResults, empty_results
from dmc.graphs.rows import BitRows
from dmc.kernels import bits
from dmc.kernels.bits import ONE, Words, signed
from dmc.kernels.jit import kernel, njit_no_refcount

LANES = 128
Degrees = NDArray[np.uint16]  # By vertex and lane; wide enough for any graph that has bit rows.

# Kernels do not allocate, so their working arrays come as the rows of three larger ones.
# The rows of `masks` give, for each vertex, the lanes in which it...
_MEMBER = 0  # belongs to the set,
_UNREACHED = 1  # has not been reached,
_UNLISTED = 2  # has not been put in a shell,
_CURRENT = 3  # is in the current shell.
_TERMS = 4  # Scratch space for `_count_degrees`.
# The rows of `marks` are sets:
_CLOSED = 0  # the vertices that every lane has reached,
_TOUCHED = 1  # those that the previous shell links to,
_COUNTED = 2  # those whose degrees are known,
_RANKS = 3  # the ranks of the current shell's vertices,
_EMPTY = 4  # and the empty set.
# The rows of `lists` hold:
_SHELL = 0  # the vertices of the current shell,
_BY_RANK = 1  # all vertices in order of rank,
_POSITIONS = 2  # the next free position in each lane's results,
_WORDS = 3  # and scratch space for `_count_degrees`.


def search_bit_rows(
    rows: BitRows, origin: int, ranks: Counts, limits: tuple[int, int], sets: Words
) -> SearchResults:
    """Search in each of `sets`. `ranks` orders each shell; if it is empty, any order will do."""
    vertices, width = rows.shape
    found = empty_results(len(sets), vertices)
    masks, marks = np.empty((5, 64 * width, 2), np.uint64), np.zeros((5, width), np.uint64)
    lists, counts = np.empty((4, vertices + LANES), np.uint32), np.empty((vertices, LANES), "u2")
    order = ranks if len(ranks) else np.arange(vertices, dtype=np.uint32)
    tile = np.empty(64, np.uint64)
    _search(rows, origin, order, *limits, sets, *found, masks, marks, lists, counts, tile)
    return found


@kernel(
    f"(u8[:, ::1], {SEARCH_TYPES}, u8[:, :, ::1], u8[:, ::1], u4[:, ::1], u2[:, ::1], u8[::1])",
    common=True,
)
def _search(
    rows: BitRows,
    origin: int,
    ranks: Counts,
    last_position: int,
    last_shell: int,
    sets: Words,
    degrees: Counts,
    ends: Counts,
    shells: Counts,
    masks: Words,
    marks: Words,
    lists: Counts,
    counts: Degrees,
    tile: Words,
) -> None:
    _fill_masks(sets, masks, tile)
    for vertex in range(len(ranks)):
        lists[_BY_RANK, ranks[vertex]] = vertex
    for lane in range(len(sets)):
        lists[_POSITIONS, lane] = ends[lane, 0] = 0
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
        continuing = tile  # Free by now; its first two words take the lanes that search on.
        continuing[0] = continuing[1] = 0
        for lane in range(len(sets)):
            ends[lane, shell + 1] = listed = lists[_POSITIONS, lane]
            shells[lane] += listed > ends[lane, shell]
            if listed <= last_position:
                bits.add(continuing, lane)
        for at in range(size):
            tail = lists[_SHELL, at]
            low, high = (
                masks[_CURRENT, tail, 0] & continuing[0],
                masks[_CURRENT, tail, 1] & continuing[1],
            )
            if low | high:
                _follow_links(rows[tail], low, high, masks[_UNREACHED], marks)


@njit_no_refcount
def _fill_masks(sets: Words, masks: Words, tile: Words) -> None:
    """Turn the lanes' sets of vertices into the vertices' sets of lanes."""
    for part in range(2 * sets.shape[1]):
        index, half = part >> 1, part & 1
        for bit in range(len(tile)):
            lane = 64 * half + bit
            tile[bit] = sets[lane, index] if lane < len(sets) else np.uint64(0)
        bits.transpose(tile)
        for bit in range(len(tile)):
            for kind in range(_CURRENT):
                masks[kind, np.uint64(64 * index + bit), half] = tile[bit]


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
    """Count a vertex's neighbours in every lane, by summing their membership masks.

    Vertices that lie close in space share most neighbours. Then it is quicker to start from the
    degrees of the `previous` one, and sum only over the links in which the two differ.
    """
    row, base, terms = rows[vertex], rows[previous], masks[_TERMS]
    kept = lost = 0
    for index in range(len(row)):
        kept += bits.size(base[index] & row[index])
        lost += bits.size(base[index] & ~row[index])
    is_similar = previous >= 0 and lost < kept
    if not is_similar:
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
        counts[vertex, lane] = counts[previous, lane] - lost if is_similar else 0
    for start in range(0, listed, bits.MOST_TALLIED):
        bits.tally(terms, start, min(start + bits.MOST_TALLIED, listed), counts[vertex])


@njit_no_refcount
def _list_shell(
    current: Words, ranks: Words, lists: Counts, counts: Degrees, degrees: Counts
) -> None:
    """Append the degrees of the current shell to each lane's results, in order of rank."""
    positions = lists[_POSITIONS]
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
                    position = positions[lane]
                    positions[lane] = position + 1
                    degrees[lane, position] = counts[vertex, lane]


@njit_no_refcount
def _follow_links(
    row: Words, low: np.uint64, high: np.uint64, unreached: Words, marks: Words
) -> None:
    """Mark the neighbours in `row` as reached, in the lanes whose bits are in `low` and `high`.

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
