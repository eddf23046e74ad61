"""Random streams for kernels.

A stream is a 64-bit key, and its i-th word is a function of the key and i (SplitMix64). A word can
be the key of a further stream. So each row, pair or split can have its own random numbers, which
do not depend on what else is drawn.
"""

import numpy as np

from dmc.kernels.bits import signed
from dmc.kernels.jit import njit_no_refcount

# Raise this whenever the same seed would give another graph, ranking, split or trained estimate.
STREAMS = 1

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def draw_key(rng: np.random.Generator) -> int:
    """The key of a new stream."""
    return int(rng.bit_generator.random_raw())


@njit_no_refcount
def word(key: np.uint64, index: int) -> np.uint64:
    """Word number `index` of a stream: 64 random bits."""
    bits = key + (np.uint64(index) + np.uint64(1)) * _STEP
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@njit_no_refcount
def uniform(key: np.uint64, index: int) -> float:
    """A multiple of 2^-53 in (0, 1]."""
    return float(signed(word(key, index) >> np.uint64(11)) + 1) * 2.0**-53


@njit_no_refcount
def below(key: np.uint64, index: int, bound: int) -> int:
    """An exactly uniform whole number under `bound` <= 2^32, by Lemire's method."""
    bits, limit, low = word(key, index), np.uint64(bound), np.uint64(2**32 - 1)
    product = (bits & low) * limit
    while (product & low) < limit and (product & low) < np.uint64(2**32 - bound) % limit:
        bits = word(bits, 0)
        product = (bits & low) * limit
    return signed(product >> np.uint64(32))
