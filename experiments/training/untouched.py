"""Families of models that played no part in any choice about the rule.

They stay a fair test only while that is so: whoever changes the rule after a look at them moves
them to `held_out.py`, and writes new ones.
"""

from typing import Any

import igraph
import numpy as np

from experiments.training.cases import (
    CANDIDATES,
    Array,
    Case,
    Family,
    Rng,
    latent,
    log_uniform,
    sample_of,
    size_and_degree,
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


def food_web(rng: Rng) -> Case:
    """The niche model: a species eats all those whose size lies in a range of its own."""
    count, degree = size_and_degree(rng)

    def features(rng: Rng, species: int = count) -> Array:
        size = rng.random(species)
        width = size * rng.beta(1, max(0.1, count / (2 * degree) - 1), species)
        return np.column_stack([size, width / 2 + rng.random(species) * (size - width / 2), width])

    def chance(x: Array, y: Array) -> Array:
        return np.asarray(abs(y[:, 0] - x[:, 1:2]) < x[:, 2:] / 2, np.float32)

    return latent(rng, features, chance, features(rng, CANDIDATES), directed=True)


def visits(rng: Rng) -> Case:
    """Visitors come at random times and stay for random spells; those who overlap may meet."""
    (count, degree), spread, meeting = size_and_degree(rng), *rng.uniform([0.2, 0.5], [1.2, 1])

    def features(rng: Rng, visitors: int = count) -> Array:
        stay = rng.lognormal(-(spread**2) / 2, spread, visitors) * degree / (2 * count * meeting)
        return np.column_stack([rng.triangular(0, 0.4, 1.3, visitors), stay])

    def chance(x: Array, y: Array) -> Array:
        return np.asarray(meeting * (abs(x[:, :1] - y[:, 0]) < (x[:, 1:] + y[:, 1]) / 2))

    return latent(rng, features, chance, features(rng, CANDIDATES), directed=False)


def contests(rng: Rng) -> Case:
    """Players of about the same strength meet, and the winner links to the loser."""
    (count, degree), reach = size_and_degree(rng), log_uniform(rng, 0.5, 5)
    decisive = log_uniform(rng, 0.5, 3)

    def wins(x: Array, y: Array) -> Array:
        lead = np.subtract.outer(x, y)
        return np.asarray(np.exp(-((lead / reach) ** 2)) / (1 + np.exp(-decisive * lead)))

    scale = degree / count / wins(*rng.normal(size=(2, 500))).mean()
    return latent(
        rng,
        lambda rng: rng.normal(size=count),
        lambda x, y: np.minimum(0.95, scale * wins(x, y)),
        rng.normal(size=CANDIDATES),
        directed=True,
    )


def correlations(rng: Rng) -> Case:
    """Variables share a few factors, and the most strongly correlated pairs are linked."""
    factors, observations = int(rng.integers(2, 9)), int(log_uniform(rng, 15, 100))

    def generate(size: int, degree: float) -> Any:
        loadings = rng.normal(size=(size, factors)) * rng.uniform(0.2, 1.5, (size, 1))
        data = loadings @ rng.normal(size=(factors, observations))
        data += rng.normal(0, factors**0.5, data.shape)
        data /= np.linalg.norm(data, axis=1, keepdims=True)
        pairs = rng.integers(size, size=(2, 50_000))
        first, second = data[pairs[:, pairs[0] != pairs[1]]]
        needed = np.quantile(abs((first * second).sum(axis=1)), 1 - degree / size)
        edges = [
            (v, u) for v in range(size) for u in np.flatnonzero(abs(data[:v] @ data[v]) > needed)
        ]
        return igraph.Graph(size, edges)

    return sample_of(rng, generate)


def fashions(rng: Rng) -> Case:
    """Each newcomer links to vertices that have gained links lately, or to any recent vertex."""
    memory, following = rng.uniform([0.02, 0.3], [0.3, 0.9])

    def generate(size: int, degree: float) -> Any:
        tails, heads = [1], [0]
        for new in range(2, size):
            ages = memory * size * rng.random(rng.poisson(degree / 2))
            for age, follows in zip(ages, rng.random(len(ages)) < following, strict=True):
                lately = heads[-1 - int(age * degree / 2) % len(heads)]
                heads.append(lately if follows else new - 1 - int(age) % new)
                tails.append(new)
        return igraph.Graph(size, np.column_stack([tails, heads]))

    return sample_of(rng, generate)


UNTOUCHED: list[Family] = [graphon, food_web, visits, contests, correlations, fashions]
