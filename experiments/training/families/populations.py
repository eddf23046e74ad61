"""Families whose graphs are samples of one fixed network.

A large share of it is sampled, so a degree varies less than a binomial.
"""

from typing import Any

import igraph
import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from experiments.training.cases import Case, Rng, log_uniform, sample_of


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


def forest_fire(rng: Rng) -> Case:
    forward, directed = rng.uniform(0.25, 0.38), rng.random() < 0.5
    return sample_of(
        rng, lambda size, _: igraph.Graph.Forest_Fire(size, forward, 0.8, 2, directed=directed)
    )


def nearest_neighbours(rng: Rng) -> Case:
    dimension = int(rng.integers(2, 6))

    def generate(size: int, degree: float) -> Any:
        points, count = rng.normal(size=(size, dimension)), 2 + int(0.7 * degree)
        _, nearest = KDTree(points).query(points, count)
        return igraph.Graph(size, np.column_stack([np.repeat(range(size), count), nearest.ravel()]))

    return sample_of(rng, generate)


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
