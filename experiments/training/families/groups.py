"""Families in which vertices link by the groups that they belong to."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from experiments.training.cases import (
    CANDIDATES,
    ORIGINS,
    Array,
    Case,
    Rng,
    latent,
    log_uniform,
    size_and_degree,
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


def kronecker(rng: Rng) -> Case:
    """Each vertex has a few binary traits, and each trait multiplies the chance of a link."""
    (count, degree), chances = size_and_degree(rng), np.ones((1, 1))
    first, mixed, second = rng.uniform([0.8, 0.2, 0.1], [1, 0.6, 0.7])
    for _ in range(rng.integers(2, 8)):
        chances = np.kron(chances, [[first, mixed], [mixed, second]])
    return _of_kinds(rng, count, chances * degree / (count * chances.mean()))


def hierarchy(rng: Rng) -> Case:
    """Groups within groups: links thin out with each step up a binary tree."""
    (count, degree), leaves = size_and_degree(rng), np.arange(2 ** rng.integers(2, 7))
    _, steps = np.frexp(leaves[:, None] ^ leaves)
    chances = rng.uniform(0.15, 0.5) ** steps
    return _of_kinds(rng, count, chances * degree / (count * chances.mean()))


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


def _of_kinds(rng: Rng, count: int, chances: Array) -> Case:
    """Vertices of equally common kinds, with a chance for each pair of kinds."""
    return latent(
        rng,
        lambda rng: rng.integers(len(chances), size=count),
        lambda x, y: np.minimum(0.95, chances[x][:, y]),
        rng.integers(len(chances), size=CANDIDATES),
        directed=rng.random() < 0.3,
    )
