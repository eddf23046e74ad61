"""Families of models that played no part in any choice about the rule.

They stay a fair test only while that is so: whoever changes the rule after a look at them moves
them to `families`, and writes new ones.
"""

from collections.abc import Callable
from typing import Any

import igraph
import numpy as np
from scipy.spatial.distance import cdist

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


def globe(rng: Rng) -> Case:
    """Places on a sphere, more of them towards one pole, link within a cap."""
    (count, degree), pull = size_and_degree(rng), rng.uniform(0, 2)

    def features(rng: Rng, count: int = count) -> Array:
        points = rng.normal([pull, 0, 0], size=(count, 3))
        return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))

    return _if_among_the_best(rng, features, lambda x, y: x @ y.T, degree / count)


def rooms(rng: Rng) -> Case:
    """Radios on a floor of square rooms, where each wall between two weakens their signal."""
    (count, degree), across, wall = size_and_degree(rng), rng.integers(2, 6, 2), rng.uniform(0.2, 2)

    def strength(x: Array, y: Array) -> Array:
        walls = cdist(np.floor(x), np.floor(y), "cityblock")
        return np.asarray(-np.log(cdist(x, y) + 1e-6) - wall * walls)

    def features(rng: Rng, count: int = count) -> Array:
        return np.asarray(across * rng.random((count, 2)))

    return _if_among_the_best(rng, features, strength, degree / count)


def sequences(rng: Rng) -> Case:
    """Mutants of one ancestor are linked if they differ at few sites."""
    (count, degree), rates = size_and_degree(rng), rng.uniform(0.02, 0.5, rng.integers(8, 40))
    harm = rng.uniform(0.5, 1.5, len(rates))

    def features(rng: Rng, count: int = count) -> Array:
        return np.asarray(harm * (rng.random((count, len(rates))) < rates))

    return _if_among_the_best(rng, features, lambda x, y: -cdist(x, y), degree / count)


def ages(rng: Rng) -> Case:
    """People meet others of their age, and those a generation apart. The old are fewer."""
    (count, degree), width, family = size_and_degree(rng), log_uniform(rng, 2, 12), rng.random()

    def contact(x: Array, y: Array) -> Array:
        gap = abs(np.subtract.outer(x, y)) / width
        return np.asarray(0.02 + np.exp(-gap) + family * np.exp(-((gap - 28 / width) ** 2)))

    def features(rng: Rng, count: int = count) -> Array:
        return 95 * rng.beta(1.1, 1.8, count)

    return _in_proportion(rng, features, contact, degree / count, directed=False)


def trade(rng: Rng) -> Case:
    """The gravity model: links grow with both economies' sizes, and thin out with distance."""
    (count, degree), spread, power = size_and_degree(rng), *rng.uniform([0.3, 0.7], [1.2, 2])

    def features(rng: Rng, count: int = count) -> Array:
        return np.column_stack([rng.lognormal(0, spread, count), rng.random((count, 2))])

    def pull(x: Array, y: Array) -> Array:
        return np.asarray(x[:, :1] * y[:, 0] / (0.03 + cdist(x[:, 1:], y[:, 1:])) ** power)

    return _in_proportion(rng, features, pull, degree / count, directed=rng.random() < 0.5)


def interests(rng: Rng) -> Case:
    """Each has a few of many interests, some of them popular; every shared one may make a link."""
    (count, degree), topics = size_and_degree(rng), int(log_uniform(rng, 5, 60))
    shares = rng.dirichlet([1.5] * topics) * rng.uniform(1.5, 5)

    def features(rng: Rng, count: int = count) -> Array:
        return (rng.random((count, topics)) < shares).astype(np.float32)

    return _in_proportion(rng, features, lambda x, y: x @ y.T, degree / count, directed=False)


def citations(rng: Rng) -> Case:
    """A paper cites earlier ones of its field, the good and the recent first."""
    (count, degree), fields, memory = size_and_degree(rng), rng.integers(1, 6), rng.uniform(0.05, 1)

    def features(rng: Rng, count: int = count) -> Array:
        columns = rng.power(2, count), rng.integers(fields, size=count), rng.exponential(size=count)
        return np.column_stack(columns)

    def appeal(x: Array, y: Array) -> Array:
        age = x[:, :1] - y[:, 0]
        return np.asarray(
            (age > 0) * np.exp(-age / memory) * (0.1 + (x[:, 1:2] == y[:, 1])) * y[:, 2]
        )

    return _in_proportion(rng, features, appeal, degree / count, directed=True)


def buyers_and_sellers(rng: Rng) -> Case:
    """Links join only the two sides of a market, and the sellers are fewer and less equal."""
    (count, degree), sellers, spread = size_and_degree(rng), *rng.uniform([0.08, 0.2], [0.5, 1.2])

    def features(rng: Rng, count: int = count) -> Array:
        sells = rng.random(count) < sellers
        return np.column_stack([sells, rng.lognormal(0, spread / (3 - 2 * sells))])

    def dealing(x: Array, y: Array) -> Array:
        return np.asarray((x[:, :1] != y[:, 0]) * x[:, 1:] * y[:, 1])

    return _in_proportion(rng, features, dealing, degree / count, directed=False)


def airports(rng: Rng) -> Case:
    """Hubs serve each other and their own region, whose other airports are seldom linked."""
    (count, degree), regions, hubs = (
        size_and_degree(rng),
        rng.integers(2, 7),
        rng.uniform(0.04, 0.2),
    )
    near = np.array([[log_uniform(rng, 0.003, 0.1), 0.5], [0.5, 1]])
    far = near * np.array([[0.05, 0.1], [0.1, 0.8]])

    def features(rng: Rng, count: int = count) -> Array:
        return np.column_stack([rng.integers(regions, size=count), rng.random(count) < hubs])

    def flights(x: Array, y: Array) -> Array:
        kinds = x[:, 1:], y[:, 1]
        return np.where(x[:, :1] == y[:, 0], near[kinds], far[kinds])

    return _in_proportion(rng, features, flights, degree / count, directed=False)


def households(rng: Rng) -> Case:
    """All in a home are linked, and so are some who work in the same place."""
    working, meeting = rng.uniform([0.4, 0.3], [0.95, 0.9])

    def generate(size: int, degree: float) -> Any:
        homes = rng.integers(1 + size // 3, size=size)
        places = rng.integers(1 + int(size * working * meeting / degree), size=size)
        places = np.where(rng.random(size) < working, places, -1 - np.arange(size))
        edges = []
        for v in range(size):
            colleagues = (places[:v] == places[v]) & (rng.random(v) < meeting)
            edges += [(v, u) for u in np.flatnonzero((homes[:v] == homes[v]) | colleagues)]
        return igraph.Graph(size, edges)

    return sample_of(rng, generate)


def configuration(rng: Rng) -> Case:
    """Link ends, in negative binomial numbers, are paired at random."""
    shape = log_uniform(rng, 0.5, 20)

    def generate(size: int, degree: float) -> Any:
        counts = rng.negative_binomial(shape, shape / (shape + degree), size)
        ends = rng.permutation(np.repeat(range(size), counts))
        return igraph.Graph(size, ends[: len(ends) // 2 * 2].reshape(-1, 2))

    return sample_of(rng, generate)


def introductions(rng: Rng) -> Case:
    """Again and again, someone introduces two acquaintances, or meets a stranger."""
    strangers = rng.uniform(0.2, 0.7)

    def generate(size: int, degree: float) -> Any:
        known: list[list[int]] = [[] for _ in range(size)]
        for host, first, second, luck in rng.random((int(size * degree / 2), 4)):
            u, v, circle = int(host * size), int(first * size), known[int(host * size)]
            if len(circle) > 1 and luck > strangers:
                u, v = circle[int(first * len(circle))], circle[int(second * len(circle))]
            known[u].append(v)
            known[v].append(u)
        return igraph.Graph(size, [(u, v) for u in range(size) for v in known[u]])

    return sample_of(rng, generate)


def _if_among_the_best(
    rng: Rng, features: Callable[..., Array], score: Callable[[Array, Array], Array], share: float
) -> Case:
    """That share of all pairs is linked which has the highest scores."""
    needed = np.quantile(score(features(rng, 400), features(rng, 400)), 1 - share)

    def chance(x: Array, y: Array) -> Array:
        return np.asarray(score(x, y) >= needed, np.float32)

    return latent(rng, features, chance, features(rng, CANDIDATES), directed=False)


def _in_proportion(
    rng: Rng,
    features: Callable[..., Array],
    rate: Callable[[Array, Array], Array],
    share: float,
    *,
    directed: bool,
) -> Case:
    """Pairs meet at rates that average `share`, and are linked if they have met."""
    scale = share / rate(features(rng, 400), features(rng, 400)).mean()

    def chance(x: Array, y: Array) -> Array:
        return np.asarray(-np.expm1(-scale * rate(x, y)))

    return latent(rng, features, chance, features(rng, CANDIDATES), directed=directed)


UNTOUCHED: list[Family] = [
    globe,
    rooms,
    sequences,
    ages,
    trade,
    interests,
    citations,
    buyers_and_sellers,
    airports,
    households,
    configuration,
    introductions,
]
