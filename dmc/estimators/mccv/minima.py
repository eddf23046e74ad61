"""The m that the oracle and cross-validation choose."""

import numpy as np

from dmc.kernels.jit import kernel, njit_no_refcount
from dmc.numerics.arrays import Floats

_ROUNDING = 1e-12


def nearest(curves: Floats, p: float) -> tuple[Floats, Floats]:
    """For each weights, the m at which the curve is nearest to `p`, and the curve there."""
    chosen = np.empty((3, len(curves)))
    _choose(curves, p, curves, chosen)
    return chosen[0], chosen[1]


def least_risk(curves: Floats, risk: Floats) -> tuple[Floats, Floats, int]:
    """For each weights, the m of least risk and the curve there; and the best of the weights."""
    chosen = np.empty((3, len(curves)))
    best = _choose(risk, 0.0, curves, chosen)
    return chosen[0], chosen[1], best


@kernel("(f8[:, ::1], f8, f8[:, ::1], f8[:, ::1])", common=True)
def _choose(values: Floats, centre: float, curves: Floats, chosen: Floats) -> int:
    """Fill `chosen` with each row's best m, its estimate and its loss; return the best row."""
    for row in range(len(values)):
        m = _first_minimum(values[row], centre)
        chosen[0, row], chosen[1, row] = m, curves[row, m]
        chosen[2, row] = abs(values[row, m] - centre)
    return _first_minimum(chosen[2], 0.0)


@njit_no_refcount
def _first_minimum(values: Floats, centre: float) -> int:
    """The first index at which `values` is nearest to `centre`, within rounding."""
    least = np.inf
    for value in values:
        if abs(value - centre) < least:
            least = abs(value - centre)
    index = 0
    while abs(values[index] - centre) > least * (1 + _ROUNDING):
        index += 1
    return index
