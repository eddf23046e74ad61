"""Families of models that the rule is never fitted on.

`CONSULTED` helped to choose its inputs and its loss. `SET_ASIDE` was not meant to, but was at hand,
so the families of `untouched.py` are the stricter test.
"""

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


def hyperbolic(rng: Rng) -> Case:
    """Heavy tails with many triangles: a weight sets each vertex's reach on a circle."""
    (count, degree), shape = size_and_degree(rng), rng.uniform(1.2, 3)
    sharpness = rng.uniform(1.5, 5)

    def features(rng: Rng, count: int = count) -> Array:
        weights = (1 + rng.pareto(shape, count)) * (shape - 1) / shape
        return np.column_stack([rng.random(count), weights])

    def chance(x: Array, y: Array) -> Array:
        arc = 0.5 - abs(0.5 - abs(x[:, :1] - y[:, 0]))
        reach = x[:, 1:] * y[:, 1] * degree / (2 * count)
        return np.asarray(1 / (1 + (arc / reach) ** sharpness))

    return latent(rng, features, chance, features(rng, CANDIDATES), directed=False)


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


def forest_fire(rng: Rng) -> Case:
    forward, directed = rng.uniform(0.25, 0.38), rng.random() < 0.5
    return sample_of(
        rng, lambda size, _: igraph.Graph.Forest_Fire(size, forward, 0.8, 2, directed=directed)
    )


def nearest_neighbours(rng: Rng) -> Case:
    dimension = int(rng.integers(2, 6))

    def generate(size: int, degree: float) -> Any:
        from scipy.spatial import KDTree

        points, count = rng.normal(size=(size, dimension)), 2 + int(0.7 * degree)
        _, nearest = KDTree(points).query(points, count)
        return igraph.Graph(size, np.column_stack([np.repeat(range(size), count), nearest.ravel()]))

    return sample_of(rng, generate)


def radio(rng: Rng) -> Case:
    """Directed links in a square, where each sender has one of a few ranges."""
    count, degree = size_and_degree(rng)
    ranges = rng.lognormal(0, 0.5, rng.integers(1, 4))
    ranges *= np.sqrt(degree / (np.pi * count * np.mean(ranges**2)))

    def features(rng: Rng, count: int = count) -> Array:
        return np.column_stack([rng.random((count, 2)), rng.choice(ranges, count)])

    def chance(x: Array, y: Array) -> Array:
        return np.asarray(0.8 * (cdist(x[:, :2], y[:, :2]) < x[:, 2:]))

    return latent(rng, features, chance, features(rng, CANDIDATES), directed=True)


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


def copying(rng: Rng) -> Case:
    """Each new vertex links to an old one, and copies some of its links."""
    copied = rng.uniform(0.3, 0.55)

    def generate(size: int, _degree: float) -> Any:
        neighbours: list[list[int]] = [[]]
        for new in range(1, size):
            old = int(rng.integers(new))
            neighbours.append([old, *(u for u in neighbours[old] if rng.random() < copied)])
            for u in neighbours[new]:
                neighbours[u].append(new)
        return igraph.Graph(size, [(v, u) for v in range(size) for u in neighbours[v]])

    return sample_of(rng, generate)


def lattice(rng: Rng) -> Case:
    """A square grid with a border, in which vertices a few steps apart are linked."""

    def generate(size: int, degree: float) -> Any:
        side, steps = 1 + int(size**0.5), max(1, round((degree / 2) ** 0.5))
        return igraph.Graph.Lattice([side, side], nei=steps, circular=False)

    return sample_of(rng, generate)


def _of_kinds(rng: Rng, count: int, chances: Array) -> Case:
    """Vertices of equally common kinds, with a chance for each pair of kinds."""
    return latent(
        rng,
        lambda rng: rng.integers(len(chances), size=count),
        lambda x, y: np.minimum(0.95, chances[x][:, y]),
        rng.integers(len(chances), size=CANDIDATES),
        directed=rng.random() < 0.3,
    )


CONSULTED: list[Family] = [hyperbolic, dot_product, forest_fire, nearest_neighbours]
SET_ASIDE: list[Family] = [radio, threshold, kronecker, hierarchy, copying, lattice]
