"""Rounding after which a sum has the same bits in any order of its terms."""

import math

import numpy as np

from dmc.numerics.arrays import Floats


def on_grid(values: Floats, bits: int) -> Floats:
    """`values` rounded to `bits` binary places."""
    return np.asarray(np.rint(values * 2.0**bits) * 2.0**-bits)


def finest_scale(largest: float, terms: float) -> float:
    """The largest `scale` for `rounded` at which a sum of so many terms has no rounding error."""
    return math.ldexp(1.0, 52 - math.frexp(largest * terms)[1])


def rounded(value: float, scale: float) -> float:
    """The nearest multiple of 1 / `scale`, which is a power of 2."""
    return float(np.rint(value * scale)) / scale
