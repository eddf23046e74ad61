"""The density of one component of the features, and its mass in a box, for kernels.

A component is a table with a row for each axis, along which it is uniform, beta, or normal given
the earlier axes. Coordinates are offsets from the origin, and a narrow interval is integrated
rather than taken as a difference of two cdfs. So a cell of width 1e-12 keeps all its digits.
"""

import math

import numpy as np

from dmc.kernels.jit import helper, kernel, njit_no_refcount
from dmc.numerics.arrays import Floats

UNIFORM, BETA, NORMAL = 0.0, 1.0, 2.0  # The families.
# The columns. A beta has the shapes A and B, and lies between FIRST and LAST. A normal has a MEAN,
# and from WHITENING on, its row of the inverse Cholesky factor. If a later axis depends on this
# one, it is integrated numerically, in panels no wider than PANEL; otherwise PANEL is 0.
FAMILY, LOG_CONSTANT, A, B, FIRST, LAST, MEAN, PANEL, WHITENING = range(9)

MAX_ORDER = 8


def _gauss_legendre() -> tuple[Floats, Floats]:
    """The nodes and weights on the unit interval, with a row for each order."""
    nodes, weights = np.zeros((2, MAX_ORDER + 1, MAX_ORDER))
    for order in range(1, MAX_ORDER + 1):
        points, shares = np.polynomial.legendre.leggauss(order)
        # Rounded, because the last bits differ between builds of LAPACK.
        nodes[order, :order], weights[order, :order] = np.round([(points + 1) / 2, shares / 2], 12)
    return nodes, weights


_NODES, _WEIGHTS = _gauss_legendre()


@njit_no_refcount
def _order(roughness: float) -> int:
    """How many nodes integrate a function whose logarithm changes by about `roughness`."""
    return 2 if roughness < 1e-3 else 4 if roughness < 0.05 else MAX_ORDER


@njit_no_refcount
def _standardised(row: Floats, component: Floats, axis: int, value: float, point: Floats) -> float:
    """A normal axis's `value` in standard units, given the earlier coordinates of `point`."""
    total = row[WHITENING + axis] * (value - row[MEAN])
    for earlier in range(axis):
        if row[WHITENING + earlier]:
            total += row[WHITENING + earlier] * (point[earlier] - component[earlier, MEAN])
    return float(total)


@njit_no_refcount
def _log_power(base: float, power: float) -> float:
    return power * math.log(base) if power else 0.0


@helper
def _log_density(component: Floats, axis: int, value: float, point: Floats) -> float:
    row = component[axis]
    total = float(row[LOG_CONSTANT])
    if row[FAMILY] == NORMAL:
        total -= _standardised(row, component, axis, value, point) ** 2 / 2
    elif row[FAMILY] == BETA:
        total += _log_power(value - row[FIRST], row[A] - 1)
        total += _log_power(row[LAST] - value, row[B] - 1)
    return total


@njit_no_refcount
def log_density(component: Floats, point: Floats) -> float:
    """The logarithm of the density at `point`."""
    total = 0.0
    for axis in range(len(component)):
        total += _log_density(component, axis, point[axis], point)
    return total


@helper
def log_density_bounds(component: Floats, box: Floats) -> tuple[float, float]:
    """A lower and an upper bound on `log_density` in a box, whose rows are its two corners."""
    least = most = 0.0
    for axis in range(len(component)):
        row = component[axis]
        least, most = least + row[LOG_CONSTANT], most + row[LOG_CONSTANT]
        if row[FAMILY] == NORMAL:
            centre = spread = 0.0
            for other in range(axis + 1):
                middle = (box[0, other] + box[1, other]) / 2 - component[other, MEAN]
                centre += row[WHITENING + other] * middle
                spread += abs(row[WHITENING + other]) * (box[1, other] - box[0, other]) / 2
            least -= (abs(centre) + spread) ** 2 / 2
            most -= max(abs(centre) - spread, 0.0) ** 2 / 2
        elif row[FAMILY] == BETA:
            for side in range(2):  # The density is a power of the distance to each end.
                end, power = row[FIRST + side], row[A + side] - 1
                one = _log_power(abs(box[0, axis] - end), power)
                two = _log_power(abs(box[1, axis] - end), power)
                least, most = least + min(one, two), most + max(one, two)
    return least, most


@helper
def _beta_tail(near: float, far: float, a: float, b: float, log_constant: float) -> float:
    """The beta's mass within `near` of the end with shape `a`; `far` is 1 - `near`.

    This is the continued fraction DLMF 8.17.22, by Lentz's method. It converges quickly up to
    about the mean.
    """
    fraction, above, below, term, change = 1.0, 1.0, 0.0, 0, math.inf
    while abs(change - 1) > 1e-15 or term % 2:
        term += 1
        m = term // 2
        top = -(a + m) * (a + b + m) if term % 2 else m * (b - m)
        coefficient = top * near / ((a + term - 1) * (a + term))
        above, below = 1 + coefficient / above, 1 / (1 + coefficient * below)
        change = above * below
        fraction *= change
        if term > 1_000_000:
            break
    return math.exp(log_constant + _log_power(near, a) + _log_power(far, b)) / (a * fraction)


@helper
def _interval_mass(component: Floats, axis: int, low: float, high: float, point: Floats) -> float:
    """The mass from `low` to `high` along one axis, given the earlier coordinates of `point`."""
    row, width = component[axis], high - low
    if row[FAMILY] == UNIFORM:
        return width * math.exp(row[LOG_CONSTANT])
    if row[FAMILY] == NORMAL:
        half = row[WHITENING + axis] * width / 2
        centre = abs(_standardised(row, component, axis, low + width / 2, point))
        roughness = 2 * half * (1 + centre)
        if roughness > 1:
            root = math.sqrt(2.0)
            return (math.erfc((centre - half) / root) - math.erfc((centre + half) / root)) / 2
    else:
        a, b, first, last, constant = row[A], row[B], row[FIRST], row[LAST], row[LOG_CONSTANT]
        roughness = width * ((a + 3) / (low - first) + (b + 3) / (last - high))
        if roughness > 1:
            mass, pivot = 0.0, first + (a + 1) / (a + b + 2)
            for side in range(2):  # Add the cdf at `high`, and subtract that at `low`.
                value, sign = high if side else low, 2 * side - 1
                if value < pivot:
                    mass += sign * _beta_tail(value - first, last - value, a, b, constant)
                else:
                    mass -= sign * _beta_tail(last - value, value - first, b, a, constant)
            return max(mass + (low < pivot <= high), 0.0)
    order, total = _order(roughness), 0.0
    for node in range(order):
        value = low + width * _NODES[order, node]
        total += _WEIGHTS[order, node] * math.exp(_log_density(component, axis, value, point))
    return width * total


@njit_no_refcount
def _panels(width: float, widest: float) -> tuple[int, int]:
    """How many panels cover an interval, and the nodes in each."""
    return int(width / widest) + 1, _order(6 * width / widest)


@helper
def box_mass(component: Floats, box: Floats, point: Floats) -> float:
    """The mass in a box. `point` is scratch space."""
    nodes = 1
    for axis in range(len(component)):
        if component[axis, PANEL]:
            panels, order = _panels(box[1, axis] - box[0, axis], component[axis, PANEL])
            nodes *= panels * order
    total = 0.0
    for number in range(nodes):  # Its digits give the panel and the node along each axis.
        digits, product = number, 1.0
        for axis in range(len(component)):
            low, high = box[0, axis], box[1, axis]
            if component[axis, PANEL]:
                panels, order = _panels(high - low, component[axis, PANEL])
                node, panel = digits % order, digits // order % panels
                digits //= order * panels
                point[axis] = low + (high - low) * (panel + _NODES[order, node]) / panels
                product *= (high - low) / panels * _WEIGHTS[order, node]
                product *= math.exp(_log_density(component, axis, point[axis], point))
            else:
                product *= _interval_mass(component, axis, low, high, point)
        total += product
    return total


@kernel("(f8[:, ::1], f8[:, ::1], f8[::1])")
def mass_and_peak(component: Floats, box: Floats, point: Floats) -> tuple[float, float]:
    """The mass in a box, and an upper bound on the log density there. `point` is scratch space."""
    return box_mass(component, box, point), log_density_bounds(component, box)[1]


@kernel("(f8[:, ::1], f8[:, ::1], f8[::1])")
def fill_densities(component: Floats, points: Floats, densities: Floats) -> None:
    """Find the density at each of `points`."""
    for index in range(len(points)):
        densities[index] = math.exp(log_density(component, points[index]))
