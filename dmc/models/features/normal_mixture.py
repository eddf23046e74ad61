"""A compiled sampler for a mixture of normal distributions, conditioned on a box.

Words come from SplitMix64 (Steele, Lea and Flood), and normal variates from the ziggurat method
(Marsaglia and Tsang), which is exact.
"""

import math
from collections.abc import Sequence

import numpy as np

from dmc.kernels.jit import helper, inline, kernel
from dmc.models.features.base import thresholds
from dmc.models.features.families import Normal
from dmc.numerics.arrays import Floats

_TAIL = 3.6541528853610088  # Where the tail begins under a ziggurat of 256 layers.


def _layers() -> tuple[Floats, Floats]:
    """The half-width of each layer, widest first, and the density's height at it."""
    base = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * base + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    widths = [area / base, _TAIL]
    while len(widths) < 256:
        widths.append(
            math.sqrt(-2 * math.log(area / widths[-1] + math.exp(-(widths[-1] ** 2) / 2)))
        )
    widths.append(0.0)
    return np.array(widths), np.array([math.exp(-(width**2) / 2) for width in widths])


_WIDTHS, _HEIGHTS = _layers()


class NormalMixture:
    """Samples a mixture of normal distributions, given that the point lies in a box."""

    def __init__(
        self,
        components: Sequence[Normal],
        weights: Sequence[float],
        low: Sequence[float],
        high: Sequence[float],
    ) -> None:
        self._thresholds = thresholds(weights)
        # For each component and coordinate: the row of its Cholesky factor, its mean, the box.
        self._rows = np.array(
            [np.column_stack([part._factor, part.mean, low, high]) for part in components]
        )

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        points = np.empty((size, self._rows.shape[1]))
        _fill(points, self._thresholds, self._rows, rng.random())
        return points


@inline
def _word(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    state += np.uint64(0x9E3779B97F4A7C15)
    word = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31)), state


@inline
def _unit(word: np.uint64) -> float:
    return float(np.int64(word >> np.uint64(11)) * 2.0**-53)


@inline
def _normal(state: np.uint64) -> tuple[float, np.uint64]:
    word, state = _word(state)
    layer = word & np.uint64(255)
    value = (2 * _unit(word) - 1) * _WIDTHS[layer]
    if abs(value) >= _WIDTHS[layer + np.uint64(1)]:
        value, state = _at_the_edge(value, np.int64(layer), state)
    return value, state


@helper
def _at_the_edge(value: float, layer: np.int64, state: np.uint64) -> tuple[float, np.uint64]:
    """Finish the one draw in seventy that falls where its layer is not wholly under the curve."""
    while abs(value) >= _WIDTHS[layer + 1]:
        word, state = _word(state)
        if layer == 0:
            beyond = -math.log(1 - _unit(word)) / _TAIL
            word, state = _word(state)
            if -2 * math.log(1 - _unit(word)) > beyond**2:
                return math.copysign(_TAIL + beyond, value), state
            continue
        height = _HEIGHTS[layer] + _unit(word) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        if height < math.exp(-(value**2) / 2):
            break
        word, state = _word(state)
        layer = np.int64(word & np.uint64(255))
        value = (2 * _unit(word) - 1) * _WIDTHS[layer]
    return value, state


@kernel("void(float64[:, ::1], float64[::1], float64[:, :, ::1], float64)")
def _fill(points: Floats, limits: Floats, rows: Floats, seed: float) -> None:
    size, dimension = points.shape
    state, _ = _word(np.uint64(seed * 2.0**53))
    standard = np.empty(dimension)
    filled = 0
    while filled < size:
        word, state = _word(state)
        chance, component = _unit(word), 0
        for index in range(len(limits) - 1):
            component += chance >= limits[index]
        # Counting instead of branching: whether a point is kept cannot be predicted.
        kept = True
        if dimension == 2:  # Unrolled for the commonest case.
            first, state = _normal(state)
            second, state = _normal(state)
            x = rows[component, 0, 2] + rows[component, 0, 0] * first
            y = rows[component, 1, 2] + rows[component, 1, 0] * first
            y += rows[component, 1, 1] * second
            points[filled, 0], points[filled, 1] = x, y
            kept = (x >= rows[0, 0, 3]) & (x <= rows[0, 0, 4])
            kept &= (y >= rows[0, 1, 3]) & (y <= rows[0, 1, 4])
        else:
            for axis in range(dimension):
                standard[axis], state = _normal(state)
                value = rows[component, axis, dimension]
                for earlier in range(axis + 1):
                    value += rows[component, axis, earlier] * standard[earlier]
                points[filled, axis] = value
                kept &= (value >= rows[0, axis, -2]) & (value <= rows[0, axis, -1])
        filled += kept
