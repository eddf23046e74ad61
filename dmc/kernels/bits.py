"""Sets as bits in 64-bit words, for kernels.

The vector operations are written in LLVM's portable instructions, which it lowers to the widest
that the CPU has. None fuses or reorders arithmetic, so every CPU gives the same bits.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from dmc.kernels.jit import njit_no_refcount

Words = NDArray[np.uint64]

# Kernels index with unsigned numbers, for which numba skips its check for a negative index. They
# count with signed ones, because numba turns a sum of the two kinds into a float.
signed = cast(Callable[[Any], int], np.int64)

ONE = np.uint64(1)
ALL = ~np.uint64(0)
MOST_TALLIED = 255
_WORD = ir.IntType(64)


@njit_no_refcount
def add(words: Words, member: int) -> None:
    """Put `member` in the set."""
    words[np.uint64(member >> 6)] |= ONE << np.uint64(member & 63)


@njit_no_refcount
def remove(words: Words, member: int) -> None:
    """Take `member` out of the set."""
    words[np.uint64(member >> 6)] &= ~(ONE << np.uint64(member & 63))


@njit_no_refcount
def holds(words: Words, member: int) -> int:
    """1 if `member` is in the set, else 0."""
    return signed(words[np.uint64(member >> 6)] >> np.uint64(member & 63) & ONE)


@njit_no_refcount
def list_word(word: np.uint64, index: int, members: NDArray[np.uint32], count: int) -> int:
    """Append the members of word number `index` to the first `count` of `members`."""
    while word:
        members[np.uint64(count)] = lowest(word, index)
        count += 1
        word &= word - ONE
    return count


@njit_no_refcount
def transpose(square: Words) -> None:
    """Mirror 64 words in their diagonal, by swapping ever smaller off-diagonal blocks."""
    low, side = ALL, np.uint64(len(square))
    while side > ONE:
        side >>= ONE
        low ^= low << side
        for pair in range(np.uint64(len(square) >> 1)):
            row = pair + (pair & ~(side - ONE))
            swapped = (square[row] >> side ^ square[row + side]) & low
            square[row] ^= swapped << side
            square[row + side] ^= swapped


def _untyped_intrinsic(definition: Any) -> Any:
    return intrinsic(definition)


@_untyped_intrinsic
def size(_: Any, word: Any) -> Any:
    """The number of bits that are set in a word."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


@_untyped_intrinsic
def lowest(_: Any, word: Any, index: Any) -> Any:
    """The lowest member of word number `index`, which is not 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        position = builder.cttz(arguments[0], cgutils.true_bit)
        return builder.add(position, builder.shl(arguments[1], _WORD(6)))

    return types.uint64(types.uint64, types.int64), generate


@_untyped_intrinsic
def tally(_: Any, pairs: Any, start: Any, stop: Any, counts: Any) -> Any:
    """Add to each of 128 `counts` how many of `pairs[start:stop]` have that bit set.

    A row of `pairs` is two words. The sums are kept in bytes, so give at most `MOST_TALLIED` rows.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        small, wide, indices = (ir.VectorType(ir.IntType(width), 128) for width in (8, 16, 32))
        own_byte = indices([bit // 8 for bit in range(128)])
        own_bit = small([1 << bit % 8 for bit in range(128)])
        rows, totals = (
            context.make_array(signature.args[at])(context, builder, arguments[at]).data
            for at in (0, 3)
        )
        rows = builder.bitcast(rows, ir.VectorType(ir.IntType(8), 16).as_pointer())
        totals = builder.bitcast(totals, wide.as_pointer())
        sums = cgutils.alloca_once_value(builder, ir.Constant(small, None))
        with cgutils.for_range(builder, arguments[2], start=arguments[1]) as loop:
            row = builder.load(builder.gep(rows, [loop.index]), align=8)
            spread = builder.and_(builder.shuffle_vector(row, row, own_byte), own_bit)
            flags = builder.zext(builder.icmp_unsigned("==", spread, own_bit), small)
            builder.store(builder.add(builder.load(sums), flags), sums)
        added = builder.add(builder.load(totals, align=2), builder.zext(builder.load(sums), wide))
        builder.store(added, totals, align=2)
        return context.get_dummy_value()

    return types.none(pairs, types.int64, types.int64, counts), generate


@_untyped_intrinsic
def within(_: Any, axes: Any, vertex: Any, index: Any, squared: Any) -> Any:
    """Word number `index` of the set of points at most sqrt(`squared`) from `vertex`.

    `axes` has a row for each coordinate, padded with NaN to whole words.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        width = 32  # Sums for more points than this would not fit the registers.
        doubles = ir.VectorType(ir.DoubleType(), width)

        def repeated(value: Any) -> Any:
            first = builder.insert_element(ir.Constant(doubles, None), value, _WORD(0))
            zeros = ir.Constant(ir.VectorType(ir.IntType(32), width), None)
            return builder.shuffle_vector(first, first, zeros)

        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        dimension, length = cgutils.unpack_tuple(builder, array.shape)
        word = _WORD(0)
        for part in range(0, 64, width):
            first = builder.add(builder.mul(arguments[2], _WORD(64)), _WORD(part))
            total = cgutils.alloca_once_value(builder, ir.Constant(doubles, None))
            with cgutils.for_range(builder, dimension) as loop:
                axis = builder.gep(array.data, [builder.mul(loop.index, length)])
                others = builder.bitcast(builder.gep(axis, [first]), doubles.as_pointer())
                centre = repeated(builder.load(builder.gep(axis, [arguments[1]])))
                gaps = builder.fsub(builder.load(others, align=8), centre)
                builder.store(builder.fadd(builder.load(total), builder.fmul(gaps, gaps)), total)
            near = builder.fcmp_ordered("<=", builder.load(total), repeated(arguments[3]))
            near = builder.zext(builder.bitcast(near, ir.IntType(width)), _WORD)
            word = builder.or_(word, builder.shl(near, _WORD(part)))
        return word

    return types.uint64(axes, types.int64, types.int64, types.float64), generate
