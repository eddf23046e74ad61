"""Fits the network to the examples: low error on the whole, and a steep price for a bad case."""

import itertools
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dmc.estimators.blended.rule import MOST_LOG_ODDS, REACH, Layers
from experiments.training.cases import ORIGINS, Array, Family
from experiments.training.examples import MODELS, Examples, kept_in, load

STEPS = 14_000

# Of the seeds 0 to 6, this did best on the accuracy suite and the real networks.
_SEED = 4
_HIDDEN = (48, 48, 24)
_MODELS_PER_STEP = 16
_FIRST_STEP_SIZE, _DECAY, _STEEPEST = 0.01, 0.03, 6.0
# The MSE ratios above which a case is charged for. No rule can gain much on a graph of equal
# vertices and lose little on its one exception, so a guarded origin is allowed more.
_ALLOWED, _ALLOWED_IF_GUARDED = 1.1, 1.6
# The charge for each of a model's origins. The first is the least connected, where most is at risk.
_EXCESS_COST = np.array([16, 2, 2, 2])
_EXCESS_GROWTH, _CROWD_COST, _BIAS_COST = 2.0, 5.0, 200.0
# The crowd counts for more in a graph of over this many vertices, up to so many times: there one
# origin's loss is set against more vertices' gain.
_LARGE_CROWD, _LARGEST_CROWD_WEIGHT = 300, 8
# Added inside the logarithm, so that being nearly exact in a few cases does not pay.
_FLOOR = 0.06
# Added to the plain degree's MSE, which a few graphs with all but certain links can put at 0.
_LEAST_ERROR = 0.02


def train(
    folder: Path, rule: Path, models: Sequence[tuple[Family, int]] = MODELS, steps: int = STEPS
) -> None:
    """Fit a network to the examples in `folder`, drawn now if need be, and write it to `rule`."""
    examples = load(kept_in(folder, models))
    print(f"Fitting the network in {steps:,} steps", flush=True)
    save(fit(examples, _SEED, steps), rule)
    print(f"Wrote {rule}")


def save(layers: Layers, rule: Path) -> None:
    rounded = [[np.round(array, 5).tolist() for array in layer] for layer in layers]
    rule.write_text(json.dumps(rounded, separators=(",", ":")) + "\n")


def fit(examples: Examples, seed: int, steps: int) -> Layers:
    """A network for `dmc.estimators.blended.rule`, by Adam from a random start."""
    rng = np.random.default_rng(seed)
    sample = examples.inputs[:, 0]
    centre, spread = sample.mean(axis=(0, 1)), sample.std(axis=(0, 1)) + 0.01
    sizes = [len(centre), *_HIDDEN, examples.gaps.shape[-1]]
    layers: Layers = [
        (rng.normal(0, 0.7 / rows**0.5, (rows, columns)), np.zeros(columns))
        for rows, columns in itertools.pairwise(sizes)
    ]
    layers[-1][1][:] = -3  # It starts near the plain degree.
    parameters = list(itertools.chain(*layers))
    means, squares = ([np.zeros_like(each) for each in parameters] for _ in range(2))
    for step in range(1, steps + 1):
        models = rng.choice(len(sample), min(len(sample), _MODELS_PER_STEP), replace=False)
        batch = Examples(*(array[models] for array in examples))
        batch.inputs[:] -= centre
        batch.inputs[:] /= spread
        _, slopes = loss_and_gradient(layers, batch)
        # A rare batch with a very bad case would otherwise stall the steps that follow it.
        length = np.sqrt(sum(np.sum(slope**2) for slope in slopes))
        slopes = [slope * min(1, _STEEPEST / length) for slope in slopes]
        size = _FIRST_STEP_SIZE * min(step / 100, 1 - step / steps)
        for values, slope, mean, square in zip(parameters, slopes, means, squares, strict=True):
            mean += 0.1 * (slope - mean)
            square += max(0.005, 1 / step) * (slope**2 - square)
            values -= size * (mean / (np.sqrt(square) + 1e-8) + _DECAY * values)
    (matrix, offset), *later = layers
    return [(matrix / spread[:, None], offset - (centre / spread) @ matrix), *later]


def loss_and_gradient(layers: Layers, batch: Examples) -> tuple[float, list[Array]]:
    """The loss, and its slopes for each matrix and offset in turn, by backpropagation."""
    precision = batch.inputs.dtype
    layers = [(matrix.astype(precision), offset.astype(precision)) for matrix, offset in layers]
    inputs = [batch.inputs.reshape(batch.noise.size, -1)]
    for matrix, offset in layers[:-1]:
        inputs.append(np.maximum(inputs[-1] @ matrix + offset, 0))
    odds = np.exp(np.minimum(inputs[-1] @ layers[-1][0] + layers[-1][1], MOST_LOG_ODDS))
    weights = odds / (1 + np.einsum("ij->i", odds))[:, None]
    gaps = batch.gaps.reshape(weights.shape).clip(-REACH, REACH)
    wanted = np.einsum("ij,ij->i", weights, gaps).reshape(batch.noise.shape)
    allowed = wanted.clip(batch.least, batch.most)

    shifts = allowed * batch.noise
    of_origins, origin_slopes = _origin_loss(shifts[..., :ORIGINS], batch)
    of_crowd, crowd_slopes = _crowd_loss(shifts[..., ORIGINS:], batch)
    slope = np.concatenate([origin_slopes, crowd_slopes], axis=2).astype(precision)
    # A shift that a limit holds back still gets the slope that leads inside, or it would stay out.
    slope = (slope * batch.noise * (slope * (wanted - allowed) >= 0)).reshape(-1, 1)
    slope = slope * weights * (gaps - wanted.reshape(-1, 1))
    slopes: list[Array] = []
    for depth in reversed(range(len(layers))):
        slopes = [inputs[depth].T @ slope, np.einsum("ij->j", slope), *slopes]
        if depth:
            slope = (slope @ layers[depth][0].T) * (inputs[depth] > 0)
    return of_origins + of_crowd, slopes


def _origin_loss(shifts: Array, batch: Examples) -> tuple[float, Array]:
    """The mean log of the MSE ratios, with a charge on the high ones; and its slopes."""
    guarded, errors = batch.guarded[:, :1, :ORIGINS], batch.errors[..., :ORIGINS]
    plain = np.mean(errors**2, axis=1, keepdims=True) + _LEAST_ERROR
    ratios = (np.mean((errors + shifts) ** 2, axis=1, keepdims=True)) / plain
    excess = np.maximum(ratios - np.where(guarded, _ALLOWED_IF_GUARDED, _ALLOWED), 0)
    growth = _EXCESS_GROWTH * excess
    losses = (1 - guarded) * np.log(ratios + _FLOOR) + _EXCESS_COST * excess * (1 + growth / 2)
    slopes = (1 - guarded) / (ratios + _FLOOR) + _EXCESS_COST * (excess > 0) * (1 + growth)
    return float(losses.mean()), slopes * 2 * (errors + shifts) / plain / shifts.size


def _crowd_loss(shifts: Array, batch: Examples) -> tuple[float, Array]:
    """The error over a graph's vertices, and the bias of their mean; and the slopes.

    A ratio counts an error for more at a low degree, so by itself it would favour low estimates.
    """

    def mean(values: Array) -> Array:
        return np.asarray(values.mean(axis=(1, 2), keepdims=True))

    errors, noise, degree = (x[..., ORIGINS:] for x in (batch.errors, batch.noise, batch.degree))
    error_cost = (
        _CROWD_COST
        * (mean(batch.size) / _LARGE_CROWD).clip(1, _LARGEST_CROWD_WEIGHT)
        / mean(noise**2)
    )
    bias_cost = _BIAS_COST / (0.5 + mean(degree)) ** 2
    # The product of two halves' means estimates the squared bias without the means' own noise.
    first, second = mean(shifts[:, ::2]), mean(shifts[:, 1::2])
    losses = error_cost * mean(shifts * (shifts + 2 * errors)) + bias_cost * first * second
    slopes = error_cost * (shifts + errors)
    slopes[:, ::2] += bias_cost * second
    slopes[:, 1::2] += bias_cost * first
    return float(losses.mean()), 2 * slopes / shifts.size
