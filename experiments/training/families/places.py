"""Families in which vertices link by their places: in space, in time or on a scale."""

from collections.abc import Callable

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
