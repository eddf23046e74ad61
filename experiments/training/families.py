"""The families of models that the rule is fitted on. None is a case of the accuracy suite."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import igraph
import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from experiments.training.cases import (
    CANDIDATES,
    ORIGINS,
    Array,
    Case,
    Family,
    Rng,
    latent,
    log_uniform,
    sample_of,
    size_and_degree,
)


def disc(rng: Rng) -> Case:
    return _spatial(rng, _within_radius, directed=False)


def small_disc(rng: Rng) -> Case:
    size = int(log_uniform(rng, 30, 200)), log_uniform(rng, 1.5, 7)
    return _spatial(rng, _within_radius, directed=False, size=size)


def fading(rng: Rng) -> Case:
    height, power = min(1.0, rng.uniform(0.15, 1.2)), int(rng.integers(1, 3))
    return _spatial(
        rng, lambda distance: height * np.exp(-(distance**power)), directed=rng.random() < 0.5
    )


def blocks(rng: Rng) -> Case:
    return _blocks(rng, lambda _, count: np.ones(count))


def odd_one_out(rng: Rng) -> Case:
    return _blocks(rng, lambda _, count: np.ones(count), odd=True)


def weighted(rng: Rng) -> Case:
    """Blocks whose vertices have Pareto, log-normal, uniform or on-off weights."""
    shape, spread, active = rng.uniform(1.2, 3.5), rng.uniform(0.2, 1.4), rng.uniform(0.3, 0.9)
    laws: list[Callable[[Rng, int], Array]] = [
        lambda rng, count: (1 + rng.pareto(shape, count)) * (shape - 1) / shape,
        lambda rng, count: rng.lognormal(-(spread**2) / 2, spread, count),
        lambda rng, count: 1 + active * rng.uniform(-1, 1, count),
        lambda rng, count: (0.03 + (rng.random(count) < active)) / active,
    ]
    return _blocks(rng, laws[rng.choice(4, p=[0.35, 0.45, 0.1, 0.1])])


def social(rng: Rng) -> Case:
    """Places on a line, related weights for sending and receiving, and some silent vertices."""
    (count, degree), spreads = (
        size_and_degree(rng),
        rng.uniform(0.2, 1.5) * rng.uniform(0.7, 1.3, 2),
    )
    directed, silent = rng.random() < 0.7, max(0.0, rng.uniform(-0.5, 0.5))
    related, reach = rng.uniform(0.1, 1), log_uniform(rng, 0.03, 3)

    def features(rng: Rng, count: int = count) -> Array:
        first, second = rng.normal(size=(2, count))
        sending = np.exp(spreads[0] * first) * np.where(rng.random(count) < silent, 0.01, 1)
        receiving = np.exp(spreads[1] * (related * first + (1 - related**2) ** 0.5 * second))
        columns = rng.random(count) / reach, sending, receiving if directed else sending
        return np.column_stack(columns).astype(np.float32)

    def affinity(x: Array, y: Array) -> Array:
        return np.asarray(x[:, 1:2] * y[:, 2] * np.exp(-abs(x[:, :1] - y[:, 0])))

    scale = degree / count / float(affinity(features(rng, 500), features(rng, 500)).mean())
    return latent(
        rng,
        features,
        lambda x, y: -np.expm1(-scale * affinity(x, y)),
        features(rng, CANDIDATES),
        directed=directed,
        reciprocity=directed * max(0.0, rng.uniform(-0.3, 1)),
    )


def attachment(rng: Rng) -> Case:
    power, directed = rng.uniform(0.5, 1.3), rng.random() < 0.2
    return sample_of(
        rng,
        lambda size, degree: igraph.Graph.Barabasi(
            size, rng.poisson(degree / 2, size).tolist(), power=power, directed=directed
        ),
    )


def small_world(rng: Rng) -> Case:
    rewired = log_uniform(rng, 0.01, 0.5)
    return sample_of(
        rng, lambda size, degree: igraph.Graph.Watts_Strogatz(1, size, int(degree / 2), rewired)
    )


def teams(rng: Rng) -> Case:
    """Everyone in a team is linked, as are the authors of a paper."""
    typical, spread = log_uniform(rng, 2, 12), rng.uniform(0.3, 1.3)

    def generate(size: int, degree: float) -> Any:
        activity = rng.lognormal(0, spread, size)
        sizes = 1 + rng.geometric(1 / typical, 1 + int(size * degree / (2 * typical**2 + typical)))
        members = rng.choice(size, sizes.sum(), p=activity / activity.sum())
        belongs = csr_array((np.ones(len(members)), members, np.append(0, np.cumsum(sizes))))
        return igraph.Graph(size, np.transpose((belongs.T @ belongs).nonzero()))

    return sample_of(rng, generate)


def classes(rng: Rng) -> Case:
    """A few classes of very different weight, of which the lightest may be all but isolated."""
    count = int(rng.integers(2, 5))
    levels = np.cumprod([log_uniform(rng, 1.5, 40 ** (2 / count)) for _ in range(count)])
    shares = rng.dirichlet(np.linspace(rng.uniform(1, 6), 1, count)) + 0.03
    shares, blur = shares / shares.sum(), max(0.0, rng.uniform(-0.3, 0.25))
    levels /= shares @ levels
    return _blocks(
        rng, lambda rng, size: rng.choice(levels, size, p=shares) * rng.lognormal(0, blur, size)
    )


def core(rng: Rng) -> Case:
    """A dense core inside one or two sparser layers."""
    (count, _), layers = size_and_degree(rng), int(rng.integers(2, 4))
    shares = rng.dirichlet(1 + 2.0 * np.arange(layers)) + 0.04
    densest = min(rng.uniform(0.1, 0.95), 150 / count)
    depth, fall = np.arange(layers), log_uniform(rng, 3, 100) ** (-1 / (layers - 1))
    rates = densest * fall ** (
        np.maximum.outer(depth, depth) + rng.random() * np.minimum.outer(depth, depth)
    )
    return _plain_blocks(rng, count, shares / shares.sum(), rates, fixed=rng.random() < 0.5)


def communities(rng: Rng) -> Case:
    """A few dense blocks with little between them."""
    count, groups = int(log_uniform(rng, 25, 250)), int(rng.integers(2, 7))
    rates = np.full((groups, groups), log_uniform(rng, 0.1, 4) / count)
    np.fill_diagonal(rates, np.minimum(0.85, rng.uniform(0.2, 0.7) * rng.lognormal(0, 0.3, groups)))
    return _plain_blocks(rng, count, rng.dirichlet([5] * groups), rates, fixed=rng.random() < 0.7)


def certain(rng: Rng) -> Case:
    """Blocks in which, or between which, nearly every link is there: degrees hardly vary."""
    groups, typical = int(log_uniform(rng, 2, 14)), log_uniform(rng, 6, 40)
    sizes = np.maximum(5, typical * rng.lognormal(0, rng.uniform(0, 0.6), groups)).astype(int)
    blocks = np.repeat(range(groups), sizes)
    sure, stray = 1 - log_uniform(rng, 0.003, 0.12), log_uniform(rng, 0.005, 1) / len(blocks)
    linked = np.eye(groups) > 0
    if rng.random() < 0.3:
        linked = linked[rng.permutation(groups)]
    rates = np.where(linked | linked.T, sure, stray)
    if rng.random() < 0.3:
        rates[0, 0] = log_uniform(rng, 0.02, 0.6)
    case = latent(
        rng,
        lambda _: blocks,
        lambda x, y: rates[x][:, y],
        rng.choice(blocks, CANDIDATES),
        directed=rng.random() < 0.25,
    )
    return replace(case, guarded=ORIGINS)


def quota(rng: Rng) -> Case:
    """Each vertex names a set number of others, as in a survey or a crawl; many name none."""
    silent, spread = rng.uniform(0, 0.75), rng.uniform(0, 1.3)
    short, directed = max(0.0, rng.uniform(-0.2, 0.5)), rng.random() < 0.7

    def generate(size: int, degree: float) -> Any:
        named = (1 + int(degree)) * np.where(rng.random(size) < short, rng.random(size), 1)
        tails = np.repeat(range(size), named.astype(int) * (rng.random(size) > silent))
        fame = rng.lognormal(0, spread, size)
        heads = rng.choice(size, len(tails), p=fame / fame.sum())
        return igraph.Graph(size, np.column_stack([tails, heads]), directed)

    return sample_of(rng, generate)


_BROAD: list[Family] = [
    *[disc] * 6,
    *[fading] * 4,
    *[blocks] * 4,
    *[weighted] * 3,
    *[social] * 3,
    *[odd_one_out, attachment, small_world, teams, classes, core, certain] * 2,
    quota,
]
# The family of each model. Small graphs say least about themselves, so the rule needs more of them.
TRAINED_ON: list[Family] = _BROAD * 80 + [small_disc, small_disc, communities] * 350


def _within_radius(distance: Array) -> Array:
    return (distance < 1).astype(np.float32)


def _spatial(
    rng: Rng,
    connection: Callable[[Array], Array],
    *,
    directed: bool,
    size: tuple[int, float] | None = None,
) -> Case:
    (count, degree), dimension = size or size_and_degree(rng), rng.choice([1, 2, 2, 2, 3])
    points = _density(rng, dimension)
    pairs = np.linalg.norm(points(rng, 10_000) - points(rng, 10_000), axis=1)
    radii = np.geomspace(1e-4, 10, 80)
    degrees = count * np.array([connection(pairs / radius).mean() for radius in radii])
    radius = float(radii[np.abs(degrees - degree).argmin()])
    candidates, crowd = points(rng, CANDIDATES), points(rng, 1000)
    if rng.random() < 0.5:  # One candidate goes to an edge or a corner, or far out.
        axes = rng.integers(1, dimension + 1)
        candidates[0, :axes] = np.quantile(crowd[:, :axes], log_uniform(rng, 1e-4, 0.03), axis=0)
    return latent(
        rng,
        lambda rng: points(rng, count),
        lambda x, y: connection(cdist(x, y).astype(np.float32) / radius),
        candidates,
        directed=directed,
    )


def _density(rng: Rng, dimension: int) -> Callable[[Rng, int], Array]:
    shapes, modes = rng.uniform(0.7, 5, 2), int(log_uniform(rng, 2, 40))
    centres, shares = 2 * rng.normal(size=(modes, dimension)), rng.dirichlet([1.5] * modes)
    spreads = rng.uniform(0.3, 1.5, (modes, 1)) * (2 / modes) ** 0.5

    def mixture(rng: Rng, count: int) -> Array:
        mode = rng.choice(modes, count, p=shares)
        return np.asarray(centres[mode] + spreads[mode] * rng.normal(size=(count, dimension)))

    laws: list[Callable[[Rng, int], Array]] = [
        lambda rng, count: rng.random((count, dimension)),
        lambda rng, count: rng.normal(size=(count, dimension)),
        lambda rng, count: rng.exponential(size=(count, dimension)),
        lambda rng, count: rng.beta(shapes[0], shapes[1], (count, dimension)),
        mixture,
    ]
    return laws[rng.choice(5, p=[0.25, 0.15, 0.1, 0.15, 0.35])]


def _blocks(rng: Rng, weights: Callable[[Rng, int], Array], *, odd: bool = False) -> Case:
    """A vertex is its block, its weight as a sender, and its weight as a receiver."""
    (count, degree), groups = size_and_degree(rng), int(rng.integers(1, 6))
    shares, rates = rng.dirichlet([2.5] * groups), rng.lognormal(0, 0.7, (groups, groups))
    rates, inside, weak = rates + rates.T, np.eye(groups) > 0, log_uniform(rng, 0.005, 0.4)
    patterns = [np.where(inside, 1, weak), np.where(inside, weak, 1), rates**1.5]
    rates = rates * patterns[rng.choice(3, p=[0.65, 0.15, 0.2])]
    rates = np.minimum(0.9, rates * degree / (count * shares @ rates @ shares)).astype(np.float32)
    directed = rng.random() < 0.35
    one_weight = not directed or rng.random() < 0.4
    fixed = rng.choice(groups, count, p=shares) if rng.random() < 0.5 else None

    def vertices(rng: Rng, block: Array) -> Array:
        sending = weights(rng, len(block))
        receiving = sending if one_weight else weights(rng, len(block))
        return np.column_stack([block, sending, receiving]).astype(np.float32)

    def chance(x: Array, y: Array) -> Array:
        between = rates[x[:, 0].astype(int)][:, y[:, 0].astype(int)]
        return np.asarray(np.minimum(1, between * x[:, 1:2] * y[:, 2]))

    factor = max(0.2, (1 + rng.choice([-1, 1]) * rng.uniform(0.5, 2) / degree**0.5) ** 2)
    return latent(
        rng,
        lambda rng: vertices(rng, rng.choice(groups, count, p=shares) if fixed is None else fixed),
        chance,
        vertices(rng, rng.choice(groups, CANDIDATES, p=shares)),
        directed=directed,
        odd=np.array([0, factor, factor]) if odd else None,
    )


def _plain_blocks(rng: Rng, count: int, shares: Array, rates: Array, *, fixed: bool) -> Case:
    """A vertex is only its block. The blocks' sizes are `fixed`, or drawn anew for each graph."""

    def members(rng: Rng, count: int = count) -> Array:
        return rng.choice(len(shares), count, p=shares)

    first = members(rng)
    return latent(
        rng,
        (lambda _: first) if fixed else members,
        lambda x, y: rates[x][:, y],
        members(rng, CANDIDATES),
        directed=rng.random() < 0.25,
    )
