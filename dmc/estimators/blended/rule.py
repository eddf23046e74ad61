"""The rule that turns the evidence about a vertex into a weight for each of its pools.

It is a small neural network, which `make train` fits on simulated graphs, inside fixed limits.
"""

import functools
import json
import math
from pathlib import Path

import numpy as np

from dmc.estimators.blended.inputs import BITS, inputs_of
from dmc.estimators.pools import walks
from dmc.estimators.pools.evidence import Evidence
from dmc.estimators.pools.exact_sums import on_grid
from dmc.kernels.deferred import DeferredKernel
from dmc.numerics.arrays import Floats

Layers = list[tuple[Floats, Floats]]

RULE = Path(__file__).parent / "data" / "network.json"
# A pool further than this many standard errors from the degree pulls no harder.
REACH = 4.0
# The odds of a pool against the degree stop at e to this, where they would soon overflow.
MOST_LOG_ODDS = 30.0

# An isolated vertex gets at most this multiple of its empirical Bayes estimate. The fit cannot
# learn that limit, since none of its origins is a vertex that hardly ever links.
_OVER_BAYES = 2.0
_WEIGHT_BITS = 20
# A sum with this has only `BITS` binary places left. With its inputs and weights on such grids, a
# layer's sums are exact, so no origin's result depends on its place in a batch.
_ROUNDER = 1.5 * 2.0 ** (52 - BITS)
# BLAS gives a product of more rows to several threads, which is far slower on a busy machine.
_ROWS = 64


def blend(found: Evidence) -> tuple[Floats, Floats]:
    """For each origin: the pools' total weight, and the estimate of n p less the degree."""
    inputs = inputs_of(found)
    weights = network_weights(_network(), inputs.values, found.gaps)
    arguments = weights, found.gaps, found.vertices, inputs.least, inputs.most
    return _limiting(*arguments, steps=2 * weights.size)


def network_weights(layers: Layers, values: Floats, gaps: Floats) -> Floats:
    """The pools' weights, before the limits. What a row lacks of 1 stays with the degree."""
    *hidden, (last_matrix, last_offset) = layers
    values = values.reshape(-1, math.gcd(len(values), _ROWS), values.shape[1])
    for matrix, offset in hidden:
        values = values @ matrix
        values += offset + _ROUNDER
        np.maximum(values, _ROUNDER, out=values)
        values -= _ROUNDER
    odds = np.exp(np.minimum(values @ last_matrix + last_offset, MOST_LOG_ODDS)).reshape(gaps.shape)
    return np.asarray(
        odds / (1 + odds.sum(axis=1, keepdims=True)) / np.maximum(abs(gaps) / REACH, 1)
    )


def _within_limits(
    weights: Floats, gaps: Floats, vertices: Floats, least: Floats, most: Floats
) -> tuple[Floats, Floats]:
    """What `blend` returns. Where a limit cuts the shift short, the weights shrink with it."""
    totals, shifts = np.zeros(len(gaps)), np.zeros(len(gaps))
    for row in range(len(gaps)):
        total = shift = 0.0
        for pool in range(walks.POOLS):
            total += weights[row, pool]
            shift += weights[row, pool] * gaps[row, pool]
        allowed = min(max(shift, least[row]), most[row])
        if not vertices[row, walks.DEGREE]:
            allowed = min(allowed, _OVER_BAYES * gaps[row, walks.BAYES])
        totals[row] = abs(total * (allowed / shift)) if shift else total
        shifts[row] = allowed * vertices[row, walks.NOISE]
    return totals, shifts


_limiting = DeferredKernel(
    _within_limits,
    "(float64[:, ::1], float64[:, ::1], float64[:, ::1], float64[::1], float64[::1])",
)


@functools.cache
def _network() -> Layers:
    layers = json.loads(RULE.read_text())
    return [
        (on_grid(np.array(matrix), _WEIGHT_BITS), np.array(offset)) for matrix, offset in layers
    ]
