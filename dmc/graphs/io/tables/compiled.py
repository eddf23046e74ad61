"""The passes over a large text, compiled, and a hash table that numbers its names.

No Python object is made for a cell, which is what makes ten million edges quick.
"""

import numpy as np
from numba import types
from numba.extending import register_jitable
from numpy.typing import NDArray

from dmc.graphs.io.tables import scan
from dmc.graphs.io.tables.scan import Spans
from dmc.kernels.jit import helper, inline, kernel, njit_no_refcount

Bytes = NDArray[np.uint8]

_TEXT = types.Bytes(types.uint8, 1, "C", readonly=True)
_SPANS = types.uint32[:, ::1]
_INT = types.int64
_BATCH = 512
_OFFSET = 2**32 - 1

for _step in (scan.is_padding, scan.ends_cell, scan.closing_quote):
    register_jitable(_nrt=False, forceinline=True)(_step)

split = kernel(
    types.UniTuple(_INT, 3)(_TEXT, _INT, _INT, _INT, types.boolean, _SPANS, types.uint32[::1])
)(scan.split)
classify = kernel(types.uint8[::1](_TEXT, _SPANS))(scan.classify)


@njit_no_refcount
def _key(text: bytes, start: np.int64, end: np.int64) -> np.int64:
    """The bytes themselves if there are at most seven; otherwise a hash, which is negative."""
    key = np.int64(end - start)
    if key < 8:
        for at in range(start, end):
            key = key << 8 | text[at]
        return key
    for at in range(start, end):
        key = (key ^ text[at]) * 0x100000001B3
    return key | np.int64(-(2**63))


@inline
def _slot(key: np.int64, bits: int) -> int:
    return int(((key ^ key >> 29) * 0x5851F42D4C957F2D) >> 64 - bits & (1 << bits) - 1)


@njit_no_refcount
def _equal(text: bytes, start: np.int64, size: np.int64, names: Bytes, entry: int) -> bool:
    offset = entry & _OFFSET
    for at in range(size):
        if text[start + at] != names[offset + at]:
            return False
    return bool(names[offset + size] == 0)


@helper
def _grown(old: NDArray[np.int64], bits: int) -> NDArray[np.int64]:
    table = np.zeros((1 << bits, 2), np.int64)
    for entry in range(len(old)):
        if old[entry, 0]:
            slot = _slot(old[entry, 0], bits)
            while table[slot, 0]:
                slot = (slot + 1) & (len(table) - 1)
            table[slot, 0], table[slot, 1] = old[entry, 0], old[entry, 1]
    return table


@kernel(types.Tuple((types.int32[::1], types.uint8[::1], _SPANS))(_TEXT, _SPANS))
def number_names(text: bytes, spans: Spans) -> tuple[NDArray[np.int32], Bytes, Spans]:
    """A number for each cell, shared by equal cells and -1 if blank.

    Also the distinct texts, each ended by a zero byte, and the span where each first stood.
    """
    numbers = np.empty(len(spans), np.int32)
    firsts = np.empty((len(spans), 2), np.uint32)
    names = np.zeros(len(text) + 2, np.uint8)
    keys, entries = np.empty(_BATCH, np.int64), np.empty(_BATCH, np.int64)
    initials = np.empty(_BATCH, np.uint8)
    bits, count, used = 12, 0, 0
    # Each slot holds a key, and a name's number above its offset in `names`.
    table = np.zeros((1 << bits, 2), np.int64)
    for batch in range(0, len(spans), _BATCH):
        if 2 * (count + _BATCH) > len(table):
            bits += 1
            table = _grown(table, bits)
        cells = spans[batch : batch + _BATCH]
        for cell in range(len(cells)):
            keys[cell] = _key(text, np.int64(cells[cell, 0]), np.int64(cells[cell, 1]))
        # A first try for the whole batch, with no branches, so that the cache misses overlap.
        for cell in range(len(cells)):
            slot = _slot(keys[cell], bits)
            entries[cell] = table[slot, 1] | -np.int64(table[slot, 0] != keys[cell])
        for cell in range(len(cells)):
            initials[cell] = names[(entries[cell] & _OFFSET) * (keys[cell] < 0 <= entries[cell])]
        for cell in range(len(cells)):
            key, entry, start = keys[cell], entries[cell], np.int64(cells[cell, 0])
            size = np.int64(cells[cell, 1]) - start
            if key == 0:
                entry = -1
            elif entry < 0 or (
                key < 0
                and not (initials[cell] == text[start] and _equal(text, start, size, names, entry))
            ):
                slot = _slot(key, bits)
                while table[slot, 0] and not (
                    table[slot, 0] == key and _equal(text, start, size, names, table[slot, 1])
                ):
                    slot = (slot + 1) & (len(table) - 1)
                if not table[slot, 0]:
                    table[slot, 0], table[slot, 1] = key, count << 32 | used
                    firsts[count, 0], firsts[count, 1] = start, start + size
                    for at in range(size):
                        names[used + at] = text[start + at]
                    count, used = count + 1, used + int(size) + 1
                entry = table[slot, 1]
            numbers[batch + cell] = entry >> 32
    return numbers, names[:used], firsts[:count]
