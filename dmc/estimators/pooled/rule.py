"""The rule that turns the evidence about a vertex into a weight for each of its pools.

It is the mean of a few small neural networks, fitted on simulated graphs at commit e217db0.
"""

import functools
import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.pooled.exact_sums import on_grid
from dmc.numerics.arrays import Floats

Layers = list[tuple[Floats, Floats]]

RULE = Path(__file__).parent / "data" / "pool_weights.json"
# A pool further than this many standard errors from the degree pulls no harder.
REACH = 4.0
# Whatever the rule says, the estimate stays within this many standard errors of the degree.
LIMIT = 1.5
# On this grid a layer's sums are exact, so no origin's result depends on its place in a batch.
_BITS = 20
_BATCH = 1024


def pool_weights(evidence: NDArray[Any], gaps: Floats) -> Floats:
    """Weights of 0 or more. What a row lacks of 1 stays with the origin's own degree."""
    weights, networks = np.zeros(gaps.shape), _networks()
    for start in range(0, len(gaps), _BATCH):
        rows = slice(start, start + _BATCH)
        inputs = on_grid(evidence[rows].astype(np.float64), _BITS)
        for layers in networks:
            weights[rows] += _weights(layers, inputs, gaps[rows]) / len(networks)
    return weights


def _weights(layers: Layers, values: Floats, gaps: Floats) -> Floats:
    *hidden, (last_matrix, last_offset) = layers
    for matrix, offset in hidden:
        values = on_grid(np.tanh(values @ matrix + offset), _BITS)
    odds = np.exp(values @ last_matrix + last_offset)
    weights = odds / (1 + odds.sum(axis=1, keepdims=True)) / np.maximum(abs(gaps) / REACH, 1)
    shift = (weights * gaps).sum(axis=1, keepdims=True)
    return np.asarray(weights / np.maximum(abs(shift) / LIMIT, 1))


@functools.cache
def _networks() -> list[Layers]:
    return [
        [(on_grid(np.array(matrix), _BITS), np.array(offset)) for matrix, offset in layers]
        for layers in json.loads(RULE.read_text())
    ]
