"""Points in an order that keeps near ones together, with a tree of boxes to find them.

Each 64 points in a row, one word of a set, have a bounding box. The order decides only how tight
the boxes are: a search finds the same points in any order.
"""

import math
from typing import NamedTuple

import numpy as np

from dmc.kernels.jit import kernel, njit_no_refcount
from dmc.numerics.arrays import Floats, Ints

_NUMBER_BITS = 25  # A sort key ends in the point's number, and begins with its cell in a grid.
_CELL_BITS = 63 - _NUMBER_BITS
_LOW, _HIGH = range(2)


class Space(NamedTuple):
    """`axes` has a row for each coordinate, padded with NaN to whole words.

    `boxes` holds a binary tree by node, corner and coordinate. Node i has the children 2i and
    2i + 1, and the second half of the nodes are the words.
    """

    axes: Floats
    boxes: Floats


class ZOrder:
    """The order of a curve that fills a grid, which is finest where `typical` points lie."""

    def __init__(self, typical: Floats) -> None:
        ranked = np.sort(typical[:, :_CELL_BITS], axis=0)
        self._centre = ranked[len(ranked) // 2]
        spread = ranked[-len(ranked) // 16] - ranked[len(ranked) // 16]
        self._scale = float(spread.max()) or 1.0
        # Each byte with its bits moved apart, to be interleaved with those of the other axes.
        shifts = np.arange(min(8, _CELL_BITS // len(self._centre)))
        flags = np.arange(256)[:, None] >> shifts & 1
        self._spaced = (flags << (shifts * len(self._centre))).sum(axis=1)

    def arrange(self, origin: Floats, others: Floats) -> tuple[Ints, Space, int]:
        """Which point is in each slot of the order (the origin is 0), and the origin's slot."""
        order, words = np.empty(len(others) + 1, np.int64), len(others) // 64 + 1
        _fill_keys(origin, others, self._centre, self._scale, self._spaced, order)
        # Distinct integers sort fastest, and in one order whatever the algorithm.
        order.sort()
        axes = np.empty((len(origin), 64 * words))
        boxes = np.empty((2 << (words - 1).bit_length(), 2, len(origin)))
        return order, Space(axes, boxes), _lay_out(origin, others, order, axes, boxes)


@kernel("(f8[::1], f8[:, ::1], f8[::1], f8, i8[::1], i8[::1])")
def _fill_keys(
    origin: Floats, others: Floats, centre: Floats, scale: float, spaced: Ints, keys: Ints
) -> None:
    dimension = len(centre)
    depth = _CELL_BITS // dimension
    middle = float(1 << (depth - 1))
    for point in range(len(keys)):
        code = 0
        for axis in range(dimension):
            offset = (others[point - 1, axis] if point else origin[axis]) - centre[axis]
            # Squeezed into (-1, 1), so that a far outlier does not coarsen the grid.
            cell = middle + middle * offset / (scale + abs(offset))
            index = np.int64(cell) if cell < 2 * middle else (1 << depth) - 1
            for shift in range(0, depth, 8):
                code |= spaced[np.uint8(index >> shift)] << (shift * dimension + axis)
        keys[point] = code << _NUMBER_BITS | point


@kernel("(f8[::1], f8[:, ::1], i8[::1], f8[:, ::1], f8[:, :, ::1])")
def _lay_out(origin: Floats, others: Floats, keys: Ints, axes: Floats, boxes: Floats) -> int:
    """Strip sorted keys down to the points' numbers, and fill a `Space` in that order."""
    origin_slot, leaves = 0, len(boxes) // 2
    for slot in range(len(keys)):
        keys[slot] &= (1 << _NUMBER_BITS) - 1
        origin_slot = origin_slot if keys[slot] else slot
    for start in range(0, len(keys), 1024):  # So that a point stays in the cache for all its axes.
        for axis in range(len(origin)):
            for slot in range(np.uint64(start), np.uint64(min(start + 1024, len(keys)))):
                axes[axis, slot] = others[np.uint64(max(keys[slot] - 1, 0)), axis]
    for axis in range(len(origin)):
        axes[axis, origin_slot] = origin[axis]
        for slot in range(len(keys), axes.shape[1]):
            axes[axis, slot] = math.nan
        for node in range(len(boxes) - 1, 0, -1):
            low, high = math.inf, -math.inf
            if node >= leaves:
                for slot in range(64 * (node - leaves), min(64 * (node - leaves + 1), len(keys))):
                    value = axes[axis, np.uint64(slot)]
                    low, high = value if value < low else low, value if value > high else high
            else:
                for child in range(2 * node, 2 * node + 2):
                    low = min(low, boxes[child, _LOW, axis])
                    high = max(high, boxes[child, _HIGH, axis])
            boxes[node, _LOW, axis], boxes[node, _HIGH, axis] = low, high
    return origin_slot


@njit_no_refcount
def near_words(boxes: Floats, word: int, squared: float, found: Ints) -> int:
    """List and count the words that may have a point within sqrt(`squared`) of one in `word`."""
    leaves = len(boxes) // 2
    own, node, count = leaves + word, 1, 0
    while True:
        # Rounded as the distances of the points are, and so never above one of them.
        least = 0.0
        for axis in range(boxes.shape[2]):
            above = boxes[node, _LOW, axis] - boxes[own, _HIGH, axis]
            gap = max(above, boxes[own, _LOW, axis] - boxes[node, _HIGH, axis], 0.0)
            least += gap * gap
        if least <= squared and boxes[node, _LOW, 0] <= boxes[node, _HIGH, 0]:
            if node < leaves:
                node *= 2
                continue
            found[count] = node - leaves
            count += 1
        while node & 1:
            node >>= 1
        if not node:
            return count
        node += 1
