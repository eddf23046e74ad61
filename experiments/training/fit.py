"""Fits one network to the examples: low error on the whole, and a steep price for a bad case."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd import grad
from autograd.misc.optimizers import adam

import dmc
from dmc.estimators.pooled.rule import LIMIT, REACH, Layers
from experiments.training.cases import Array

_HIDDEN = (40, 24)
_MODELS_PER_STEP = 48
_STAGES = [(3000, 0.004), (2500, 0.0015), (1500, 0.0004), (500, 0.0001)]  # Steps, and their size.
# The MSE ratios above which a case is charged for. No rule can gain much on a graph of equal
# vertices and lose little on its one exception, so an odd origin is allowed more.
_ALLOWED, _ALLOWED_IF_ODD = 1.25, 1.5
_EXCESS_COST, _SIZE_COST = 6.0, 1e-4
# Added inside the logarithm, so that being nearly exact in a few cases does not pay.
_FLOOR = 0.07


@dataclass(frozen=True)
class _Examples:
    """Arrays over models, replicates and origins; `odd` has no replicates."""

    evidence: Array
    gaps: Array
    noise: Array
    errors: Array
    odd: Array

    def of(self, models: Array) -> "_Examples":
        return _Examples(*(array[models] for array in vars(self).values()))


def fit(store: Path, seed: int) -> Layers:
    stored, rng = dmc.open(store), np.random.default_rng(seed)
    evidence = stored["evidence"].astype(np.float32).values
    centre, spread = (np.asarray(f(evidence, (0, 1, 2), np.float64)) for f in (np.mean, np.std))
    evidence -= centre
    evidence /= spread
    gaps, noise, degree, truth = (
        np.asarray(stored[name], np.float32) for name in ("gaps", "noise", "degree", "truth")
    )
    odd = (stored["odd"].values[:, :1] > 0) & (stored["origin"].values == 0)
    examples = _Examples(evidence, gaps.clip(-REACH, REACH), noise, degree - truth, odd)

    def loss(layers: Layers, _step: int) -> Any:
        return _loss(layers, examples.of(rng.choice(len(odd), _MODELS_PER_STEP, replace=False)))

    layers = [
        (rng.normal(0, 0.5 / rows**0.5, (rows, columns)), np.zeros(columns))
        for rows, columns in itertools.pairwise([len(centre), *_HIDDEN, stored.sizes["pool"]])
    ]
    layers[-1][1][:] = -3  # It starts near the plain degree.
    for steps, size in _STAGES:
        layers = adam(grad(loss), layers, step_size=size, num_iters=steps)
    (matrix, offset), *later = layers
    return [(matrix / spread[:, None], offset - (centre / spread) @ matrix), *later]


def _loss(layers: Layers, batch: _Examples) -> Any:
    values = batch.evidence.reshape(-1, batch.evidence.shape[-1])
    for depth, (matrix, offset) in enumerate(layers):
        values = anp.dot(anp.tanh(values) if depth else values, matrix.astype(np.float32))
        values = values + offset.astype(np.float32)
    odds = anp.exp(values).reshape(batch.gaps.shape)
    shifts = anp.sum(odds * batch.gaps, axis=-1) / (1 + anp.sum(odds, axis=-1))
    shifts = anp.clip(shifts, -LIMIT, LIMIT)
    plain = np.mean(batch.errors**2, axis=1) + 0.01
    ratios = anp.mean((batch.errors + shifts * batch.noise) ** 2, axis=1) / plain
    excess = anp.maximum(ratios - np.where(batch.odd, _ALLOWED_IF_ODD, _ALLOWED), 0)
    return (
        anp.mean(~batch.odd * anp.log(ratios + _FLOOR))
        + _EXCESS_COST * anp.mean(excess * (1 + anp.minimum(excess, 2)))
        + _SIZE_COST * sum(anp.sum(matrix**2) for matrix, _ in layers)
    )
