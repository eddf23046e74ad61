"""What the default rule's network sees of the evidence, and the limits on what it may do.

A change here needs `make train`.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.pools import evidence, walks
from dmc.estimators.pools.evidence import COUNTS, Evidence
from dmc.estimators.pools.exact_sums import on_grid
from dmc.estimators.pools.walks import POOLS
from dmc.kernels.deferred import DeferredKernel
from dmc.numerics.arrays import Floats

# The inputs are multiples of 2 to the minus this.
BITS = 12

# Past these, more of the same tells nothing new, and a large graph looks like a trained one.
_HIGH_DEGREE, _MANY, _LARGE_GRAPH = 100.0, 300.0, 2500.0
_PER_POOL, _OF_VERTEX = 7, 19
_INPUTS = _PER_POOL * POOLS + COUNTS + _OF_VERTEX

# Wilson's interval of this many standard errors lies inside Clopper-Pearson's of 95%.
_STANDARD_ERRORS = 1.9
_SPREADS = 2.0
# Below this ratio of the spread to the noise, the room shrinks with the spread's square.
_CERTAIN = 0.3
_TELLING_DEGREE = 8  # From here on, neighbours seldom all share a degree by chance.


class Inputs(NamedTuple):
    """A row for each origin; and how far down and up its estimate may move, in units of noise."""

    values: Floats
    least: Floats
    most: Floats


def inputs_of(found: Evidence) -> Inputs:
    positive, least, most = _kernel(found.vertices, *found[2:], steps=200 * len(found.gaps))
    return Inputs(_logarithms().take(positive.view(np.uint32) >> 16), least, most)


@functools.cache
def _logarithms() -> Floats:
    """By the first 16 bits of a positive float32: quick, and the same on every processor."""
    middles = (np.arange(255 << 7, dtype=np.uint32) << 16 | 1 << 15).view(np.float32)
    return on_grid(np.log(middles, dtype=np.float64), BITS)


def _inputs(
    vertices: Floats,
    fits: Floats,
    counts: Floats,
    variation: Floats,
    bayes: Floats,
    unexplained: float,
    mean_degree: float,
    size: int,
    directed: bool,
) -> tuple[NDArray[np.float32], Floats, Floats]:
    """The fields of `Inputs`, with the values as positive numbers whose logarithms are wanted."""
    values = np.zeros((len(fits), _INPUTS), np.float32)
    least, most = np.zeros(len(fits)), np.zeros(len(fits))
    scale = min(1.0, _LARGE_GRAPH / size)
    for row in range(len(fits)):
        for pool in range(POOLS):
            gap, usual = fits[row, evidence.GAP, pool], fits[row, evidence.USUAL, pool]
            among_peers = fits[row, evidence.AMONG_PEERS, pool]
            among_neighbours = fits[row, evidence.AMONG_NEIGHBOURS, pool]
            of_pool = (
                _positive(gap),
                _positive(usual),
                among_peers,
                among_neighbours,
                fits[row, evidence.OVERALL, pool],
                1 + (gap - usual) * (gap - usual) / (among_peers - usual * usual),
                1 + gap * gap / among_neighbours,
            )
            for column in range(_PER_POOL):
                values[row, _PER_POOL * pool + column] = of_pool[column]
        for column in range(COUNTS):
            count = scale * counts[row, column]
            values[row, _PER_POOL * POOLS + column] = 1 + (
                count if column > 1 else min(count, _MANY)
            )

        own, noise = vertices[row, walks.DEGREE], vertices[row, walks.NOISE]
        variance = noise * noise
        linked, all_linked = max(variation[row, 0, 2], 1e-3), max(variation[row, 1, 2], 1e-3)
        of_vertex = (
            min(size, _LARGE_GRAPH),
            0.5 + min(own, _HIGH_DEGREE),
            0.5 + min(vertices[row, walks.FAR_LEVEL], _HIGH_DEGREE),
            0.5 + min(mean_degree, _HIGH_DEGREE),
            1.0 + (own == 0),
            1.0 + (vertices[row, walks.IN_DEGREE] == 0),
            1 + own / size,
            1 + (vertices[row, walks.MUTUAL] + 0.5) / (own + 0.5),
            1.0 + directed,
            0.01 + bayes[row, 1] / variance,
            0.01 + unexplained,
            0.01 + min(vertices[row, walks.NEIGHBOUR_SPREAD] / variance, _MANY),
            0.01 + min(vertices[row, walks.SIBLING_SPREAD] / variance, _MANY),
            0.01 + min(vertices[row, walks.NEIGHBOUR_VARIANCE] / variance, _MANY),
            0.01 + variation[row, 0, 0] / linked,
            0.01 + variation[row, 0, 1] / linked,
            0.01 + variation[row, 1, 0] / all_linked,
            0.01 + variation[row, 1, 1] / all_linked,
            1.02 - variation[row, 1, 2],
        )
        for column in range(_OF_VERTEX):
            values[row, _INPUTS - _OF_VERTEX + column] = of_vertex[column]

        around = min(vertices[row, walks.NEIGHBOUR_SPREAD], vertices[row, walks.SIBLING_SPREAD])
        # A few neighbours may share the degree by chance, so other such vertices count too.
        usual = math.sqrt(min(variation[row, 0, 0], variation[row, 0, 1]) / linked) if own else 1.0
        doubt = min(2 * usual, max(1 - own / _TELLING_DEGREE, 0.0))
        least[row], most[row] = _room(own, noise, math.sqrt(around) / noise + doubt, size - 1)
    return values, least, most


def _room(degree: float, noise: float, spread: float, n: int) -> tuple[float, float]:
    """How far below and above the degree an estimate may lie, in units of the noise.

    It stays inside Wilson's interval. It also stays close if the degrees around have little
    `spread`: links are then all but certain, and the degree has far less noise than a binomial.
    """
    z = _STANDARD_ERRORS
    centre = (n / 2 - degree) * (z * z / (n + z * z))
    half = math.sqrt(degree * (1 - degree / n) + z * z / 4) * (z * n / (n + z * z))
    far = _SPREADS * spread * min(spread / _CERTAIN, 1.0)
    return max((centre - half) / noise, -far), min((centre + half) / noise, far)


def _positive(value: float) -> float:
    """The number whose logarithm is asinh(value)."""
    return value + math.sqrt(value * value + 1)


_kernel = DeferredKernel(
    _inputs,
    "(float64[:, ::1], float64[:, :, ::1], float64[:, ::1], float64[:, :, ::1], "
    "float64[:, ::1], float64, float64, int64, boolean)",
    _room,
    _positive,
)
