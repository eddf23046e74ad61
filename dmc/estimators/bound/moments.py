"""What the oracle inequality needs of a model: each vertex's p, and moments of the links."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dmc.models.rcm.connections import chances
from dmc.models.rcm.distance import distances
from dmc.models.rcm.model import RCM
from dmc.models.sbm.model import SBM
from dmc.numerics.arrays import Floats

_BATCHES = 16
_PAIRS = 512
_REFERENCE_POINTS = 4096


def empirical_mse(model: RCM | SBM) -> float:
    """The exact variance of the origin's degree over n."""
    if isinstance(model, RCM):
        return model.p * (1 - model.p) / model.n
    row = np.array(model.probabilities[model.origin_block])
    return float(_possible_neighbours(model)[model.origin_block] @ (row * (1 - row))) / model.n**2


def local_p(model: RCM | SBM, rng: np.random.Generator) -> Callable[[Any], Floats]:
    """A function from some vertices of a sampled graph to the p of each."""
    if isinstance(model, SBM):
        by_block = (_possible_neighbours(model) * model.probabilities).sum(axis=1) / model.n
        return lambda vertices: by_block[vertices["block"]]
    if model.features.dimension > 1:
        reference = model.features.sample(rng, _REFERENCE_POINTS)
        return lambda vertices: _mean_links(model, np.array(vertices["position"]), reference)
    # On a line, quantiles stand in for a large sample, and p can be read from a table.
    ordered = np.sort(model.features.sample(rng, 1 << 20), axis=0)
    knots = np.unique([*ordered[::2048, 0], ordered[-1, 0], *model.origin])
    table = _mean_links(model, knots[:, None], ordered[32::64])
    return lambda vertices: np.interp(np.ravel(vertices["position"]), knots, table)


def link_variance(model: RCM | SBM, rng: np.random.Generator) -> float:
    """The variance of a pair's link probability: exact in an SBM, and unbiased in an RCM."""
    if isinstance(model, RCM):
        ends = model.features.sample(rng, 2 * _PAIRS)
        apart = distances(ends[:_PAIRS], ends[_PAIRS:], model.metric)
        return float(chances(model.connection, apart).var(ddof=1))
    pairs = _possible_neighbours(model) * np.array(model.sizes)[:, None]
    link_chances = np.array(model.probabilities)
    return float(
        np.average((link_chances - np.average(link_chances, weights=pairs)) ** 2, weights=pairs)
    )


def moment_ratio(model: RCM, rng: np.random.Generator) -> tuple[float, float]:
    """The ratio in the theorem's condition, and its Monte Carlo error."""
    batches = np.array([_moments(model, rng) for _ in range(_BATCHES)])
    # The first row uses every batch, and each other leaves one out, for a jackknife.
    means = np.vstack([batches.mean(axis=0), (batches.sum(axis=0) - batches) / (_BATCHES - 1)])
    second, third = means.T
    with np.errstate(invalid="ignore"):
        ratios = third**2 / (model.n * second**3)
    return float(ratios[0]), float(ratios[1:].std() * np.sqrt(_BATCHES - 1))


def _possible_neighbours(model: SBM) -> Floats:
    """Row a: how many vertices of each block a vertex of block a can link to."""
    return np.asarray(np.maximum(np.array(model.sizes) - np.eye(len(model.sizes)), 0))


def _link_chances(model: RCM, points: Floats, others: Floats) -> Floats:
    return chances(model.connection, distances(others[None], points[:, None], model.metric))


def _mean_links(model: RCM, points: Floats, others: Floats) -> Floats:
    """Each point's mean chance of a link to `others`, a few points at a time to save memory."""
    rows = range(0, len(points), 16)
    return np.concatenate(
        [_link_chances(model, points[at : at + 16], others).mean(axis=1) for at in rows]
    )


def _moments(model: RCM, rng: np.random.Generator) -> tuple[float, float]:
    """Unbiased second and third moments of a link's chance about the p of its first end."""
    size = 1024
    links = _link_chances(
        model, model.features.sample(rng, size // 2), model.features.sample(rng, size)
    )
    centred = links - links.mean(axis=1, keepdims=True)
    squares = centred * centred
    second = squares.mean() * size / (size - 1)
    third = (squares * centred).mean() * size**2 / ((size - 1) * (size - 2))
    return float(second), float(third)
