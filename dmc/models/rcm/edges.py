"""The links of a random connection model.

Each pair has its own random number, so any row can be drawn alone.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dmc.graphs.rows import BitRows
from dmc.kernels import bits
from dmc.kernels.bits import signed
from dmc.kernels.jit import kernel
from dmc.kernels.streams import uniform, word
from dmc.models.rcm.space import near_words
from dmc.numerics.arrays import Floats, Ints

Vertices = NDArray[np.uint32]


@kernel("(f8[:, ::1], f8[:, :, ::1], f8, u8[:, ::1])")
def link_near(axes: Floats, boxes: Floats, squared: float, rows: BitRows) -> None:
    """Link all points within sqrt(`squared`) of each other, in squares of 64 by 64 pairs."""
    vertices, width = rows.shape
    near, square = np.empty(width, np.int64), np.empty(64, np.uint64)
    for own in range(width):
        size = min(64, vertices - 64 * own)
        for at in range(near_words(boxes, own, squared, near)):
            other = near[at]
            if other < own:
                continue
            for bit in range(size):
                square[bit] = bits.within(axes, 64 * own + bit, other, squared)
                rows[64 * own + bit, other] = square[bit]
            if other > own:
                bits.transpose(square)
                for bit in range(min(64, vertices - 64 * other)):
                    rows[64 * other + bit, own] = square[bit]
    for vertex in range(vertices):
        bits.remove(rows[vertex], vertex)


@kernel("(f8[:, ::1], f8[:, :, ::1], i8[::1], f8, b1, b1)")
def near_pairs(
    axes: Floats, boxes: Floats, tails: Ints, squared: float, measure: bool, once: bool
) -> tuple[Ints, Vertices, Floats]:
    """The other points within sqrt(`squared`) of the first `tails`, as many as fit a batch.

    Return where each tail's heads end, the heads, and if `measure` their distances. With `once`,
    only later points count, so that no pair is listed from both of its ends.
    """
    batch = 1 << 14  # Small enough to stay in the CPU's cache.
    heads, near = np.empty(batch + axes.shape[1], np.uint32), np.empty(len(boxes), np.int64)
    ends = np.empty(min(len(tails), batch), np.int64)
    done = count = words = 0
    while done < len(ends) and count < batch:
        tail = tails[done]
        if not done or tail >> 6 != tails[done - 1] >> 6:
            words = near_words(boxes, tail >> 6, squared, near)
        own_bit = np.uint64(1) << np.uint64(tail & 63)
        left_out = own_bit | (own_bit - np.uint64(1)) if once else own_bit
        for at in range(words):
            if once and near[at] < tail >> 6:
                continue
            found = bits.within(axes, tail, near[at], squared)
            if near[at] == tail >> 6:
                found &= ~left_out
            count = bits.list_word(found, near[at], heads, count)
        ends[done] = count
        done += 1
    distances = np.empty(count if measure else 0)
    for row in range(done if measure else 0):
        for pair in range(np.uint64(ends[row - 1] if row else 0), np.uint64(ends[row])):
            total = 0.0
            for axis in range(len(axes)):
                gap = axes[axis, heads[pair]] - axes[axis, np.uint64(tails[row])]
                total += gap * gap
            distances[pair] = total
    for pair in range(len(distances)):
        distances[pair] = math.sqrt(distances[pair])
    return ends[:done], heads[:count], distances


@kernel("(u8, b1, i8[::1], i8[::1], u4[::1], f8[::1])")
def keep_links(
    key: np.uint64, directed: bool, tails: Ints, ends: Ints, heads: Vertices, chances: Floats
) -> None:
    """Keep each pair with its chance, moving the kept `heads` and their `ends` forward."""
    start = kept = 0
    for row in range(len(ends)):
        tail = tails[row]
        own = word(key, tail)
        for pair in range(np.uint64(start), np.uint64(ends[row])):
            head = signed(heads[pair])
            heads[np.uint64(kept)] = head
            if directed or tail < head:
                kept += uniform(own, head) <= chances[pair]
            else:
                kept += uniform(word(key, head), tail) <= chances[pair]
        start, ends[row] = ends[row], kept
