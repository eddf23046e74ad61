"""The rule that turns the evidence about a vertex into a weight for each of its pools.

It is a small neural network, which `make train` fits on simulated graphs, inside fixed limits.
"""

import functools
import json
from pathlib import Path

import numpy as np

from dmc.estimators.blended.pools import Evidence, Pools
from dmc.estimators.pooled.exact_sums import on_grid
from dmc.numerics.arrays import Floats

Layers = list[tuple[Floats, Floats]]

RULE = Path(__file__).parent / "data" / "network.json"
# A pool further than this many standard errors from the degree pulls no harder.
REACH = 4.0

# Wilson's interval of this many standard errors lies inside Clopper-Pearson's of 95%.
_STANDARD_ERRORS = 1.9
_SPREADS = 2.0
# Below this ratio of the spread to the noise, the room shrinks with the spread's square.
_CERTAIN = 0.3
# On this grid a layer's sums are exact, so no origin's result depends on its place in a batch.
_BITS = 20
_BATCH = 512


def blend(found: Pools, n: int) -> tuple[Floats, Floats]:
    """For each origin: the pools' total weight, and the estimate of n p less the degree."""
    (weight, shift), layers = np.empty((2, len(found.gaps))), _network()
    for start in range(0, len(shift), _BATCH):
        rows = slice(start, start + _BATCH)
        weights = network_weights(layers, found.evidence[rows], found.gaps[rows])
        weight[rows], shift[rows] = weights.sum(axis=1), (weights * found.gaps[rows]).sum(axis=1)
    least, most = room(found, n)
    # The fit puts a floor under the degree's error, so it cannot learn how small that may be.
    tiny = _SPREADS / _CERTAIN * (found.spread / found.noise) ** 2
    allowed = np.minimum(np.maximum(shift, np.maximum(least, -tiny)), np.minimum(most, tiny))
    weight *= np.divide(allowed, shift, out=np.ones(len(shift)), where=shift != 0)
    return np.abs(weight), allowed * found.noise


def room(found: Pools, n: int) -> tuple[Floats, Floats]:
    """How far below and above the degree an estimate may lie, in units of the noise.

    It stays inside Wilson's interval. It also stays close if the degrees around are nearly equal:
    links are then all but certain, and the degree has far less noise than a binomial.
    """
    degree, z = found.degree, _STANDARD_ERRORS
    centre = (n / 2 - degree) * (z * z / (n + z * z))
    half = np.sqrt(degree * (1 - degree / n) + z * z / 4) * (z * n / (n + z * z))
    far = _SPREADS * found.spread
    least, most = np.maximum(centre - half, -far), np.minimum(centre + half, far)
    return least / found.noise, most / found.noise


def network_weights(layers: Layers, evidence: Evidence, gaps: Floats) -> Floats:
    """The pools' weights, before the limits. What a row lacks of 1 stays with the degree."""
    *hidden, (last_matrix, last_offset) = layers
    values = on_grid(evidence.astype(np.float64), _BITS)
    for matrix, offset in hidden:
        values = on_grid(np.tanh(values @ matrix + offset), _BITS)
    odds = np.exp(values @ last_matrix + last_offset)
    return np.asarray(
        odds / (1 + odds.sum(axis=1, keepdims=True)) / np.maximum(abs(gaps) / REACH, 1)
    )


@functools.cache
def _network() -> Layers:
    layers = json.loads(RULE.read_text())
    return [(on_grid(np.array(matrix), _BITS), np.array(offset)) for matrix, offset in layers]
