"""Sums that come out the same, to the last bit, in any order of the vertices."""

import math

import numpy as np

from dmc.numerics.arrays import Floats


def summable(values: Floats, terms: int) -> Floats:
    """`values` rounded just enough that a sum of up to `terms` of them has no rounding error."""
    _, exponent = math.frexp(float(np.abs(values).max()) * terms)
    return on_grid(values, 52 - exponent)


def on_grid(values: Floats, bits: int) -> Floats:
    """`values` rounded to `bits` binary places."""
    return np.asarray(np.rint(values * 2.0**bits) * 2.0**-bits)
