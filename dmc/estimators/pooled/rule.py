"""The rule that turns the evidence about a vertex into a weight for each of its pools.

It is the mean of a few small neural networks, fitted on simulated graphs at commit e217db0.
"""

import functools
import json
from pathlib import Path

import numpy as np

from dmc.estimators.pooled.inputs import inputs_of
from dmc.estimators.pools.evidence import Evidence
from dmc.estimators.pools.exact_sums import on_grid
from dmc.estimators.pools.walks import BAYES
from dmc.numerics.arrays import Floats

RULE = Path(__file__).parent / "data" / "pool_weights.json"
# A pool further than this many standard errors from the degree pulls no harder.
REACH = 4.0
# Whatever the rule says, the estimate stays within this many standard errors of the degree.
LIMIT = 1.5
_BITS = 20


def pool(found: Evidence) -> tuple[Floats, Floats]:
    """For each origin: the pools' total weight, and the estimate of n p less the degree."""
    *hidden, (last_matrices, last_offsets) = _networks()
    values, gaps = on_grid(inputs_of(found).astype(np.float64), _BITS), found.gaps[:, :BAYES]
    for matrices, offsets in hidden:
        values = on_grid(np.tanh(values @ matrices + offsets), _BITS)
    odds = np.exp(values @ last_matrices + last_offsets)
    weights = odds / (1 + odds.sum(axis=-1, keepdims=True)) / np.maximum(abs(gaps) / REACH, 1)
    weights /= np.maximum(abs((weights * gaps).sum(axis=-1, keepdims=True)) / LIMIT, 1)
    weights = (weights / len(weights)).sum(axis=0)
    return weights.sum(axis=1), (weights * gaps).sum(axis=1) * found.noise


@functools.cache
def _networks() -> list[tuple[Floats, Floats]]:
    """Each layer's matrices and offsets, with the network as their first dimension."""
    layers = (zip(*each, strict=True) for each in zip(*json.loads(RULE.read_text()), strict=True))
    return [
        (on_grid(np.array(matrices), _BITS), np.array(offsets)[:, None])
        for matrices, offsets in layers
    ]
