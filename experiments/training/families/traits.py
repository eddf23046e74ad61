"""Families in which several continuous traits of two vertices decide on their link."""

import numpy as np
from scipy.spatial.distance import cdist

from experiments.training.cases import (
    CANDIDATES,
    Array,
    Case,
    Rng,
    latent,
    log_uniform,
    size_and_degree,
)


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


def dot_product(rng: Rng) -> Case:
    """Each vertex is a mixture of several communities."""
    (count, degree), groups = size_and_degree(rng), int(rng.integers(2, 7))
    mixing = np.full(groups, log_uniform(rng, 0.1, 2)) * rng.uniform(0.5, 1.5, groups)
    return latent(
        rng,
        lambda rng: rng.dirichlet(mixing, count),
        lambda x, y: np.minimum(1, x @ y.T * groups * degree / count),
        rng.dirichlet(mixing, CANDIDATES),
        directed=rng.random() < 0.3,
    )


def threshold(rng: Rng) -> Case:
    """Nested neighbourhoods: a link is likely where two fitnesses add up to enough."""
    (count, degree), softness = size_and_degree(rng), log_uniform(rng, 0.1, 1)
    sums = rng.normal(size=(2, 50_000)).sum(axis=0) + rng.logistic(0, softness, 50_000)
    needed = np.quantile(sums, 1 - degree / count)
    return latent(
        rng,
        lambda rng: rng.normal(size=count),
        lambda x, y: 1 / (1 + np.exp((needed - np.add.outer(x, y)) / softness)),
        rng.normal(size=CANDIDATES),
        directed=False,
    )


def graphon(rng: Rng) -> Case:
    """The log of a link's chance is a random smooth surface over pairs of places on a line."""
    (count, degree), waves = size_and_degree(rng), np.arange(rng.integers(2, 8))
    heights = rng.normal(0, rng.uniform(0.3, 1), (len(waves),) * 2) / (1 + waves[:, None] + waves)

    def surface(x: Array, y: Array) -> Array:
        left, right = (np.cos(np.pi * np.outer(places, waves)) for places in (x, y))
        return np.asarray(np.exp(left @ (heights + heights.T) @ right.T))

    scale = degree / count / surface(*rng.random((2, 500))).mean()
    return latent(
        rng,
        lambda rng: rng.random(count),
        lambda x, y: np.minimum(0.95, scale * surface(x, y)),
        rng.random(CANDIDATES),
        directed=False,
    )


def mixed(rng: Rng) -> Case:
    """Distance, shared traits, groups and weights all count, each as much as chance decides."""
    (count, degree), dimension, groups = (
        size_and_degree(rng),
        rng.integers(1, 5),
        rng.integers(1, 7),
    )
    distance, traits, grouping, weight = rng.exponential([3, 0.5, 1, 0.7]) * (rng.random(4) < 0.6)
    centres = rng.normal(0, rng.uniform(0, 2), (groups, dimension))
    shares, power = rng.dirichlet([2] * groups), rng.uniform(0.7, 2.5)
    between, affinity = rng.normal(size=(groups, groups)), rng.normal(size=(dimension, dimension))
    directed, bounded = rng.random() < 0.3, rng.random() < 0.5
    if not directed:
        between, affinity = between + between.T, affinity + affinity.T
    highest = min(1.0, max(rng.uniform(0.2, 1.5), 1.5 * degree / count))

    def features(rng: Rng, count: int = count) -> Array:
        group, shape = rng.choice(groups, count, p=shares), (count, dimension + 1)
        values = rng.uniform(-1.7, 1.7, shape) if bounded else rng.normal(size=shape)
        values[:, 1:] += centres[group]
        return np.column_stack([group, values]).astype(np.float32)

    def scores(x: Array, y: Array) -> Array:
        score = grouping * between[x[:, 0].astype(int)][:, y[:, 0].astype(int)]
        score += (
            weight * (x[:, 1:2] + y[:, 1]) + traits / dimension * x[:, 2:] @ affinity @ y[:, 2:].T
        )
        return np.asarray(score - distance * cdist(x[:, 2:], y[:, 2:]) ** power, np.float32)

    sample = scores(features(rng, 300), features(rng, 300))
    needed = np.quantile(sample + rng.logistic(size=sample.shape), 1 - degree / count / highest)

    def chance(x: Array, y: Array) -> Array:
        return np.asarray(highest / 2 * (1 + np.tanh((scores(x, y) - np.float32(needed)) / 2)))

    return latent(rng, features, chance, features(rng, CANDIDATES), directed=directed)
