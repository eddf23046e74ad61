"""Families of models with random parameters. None is a case of the accuracy suite."""

import contextlib
from collections.abc import Callable
from typing import Any

import igraph
import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from dmc.models.generated import seeded_globals
from experiments.training.cases import (
    CANDIDATES,
    ORIGINS,
    Array,
    Case,
    Rng,
    TooSparseError,
    latent,
    log_uniform,
    sampled,
    size_and_degree,
)

Family = Callable[[Rng], Case]


def disc(rng: Rng) -> Case:
    return _spatial(rng, lambda distance: (distance < 1).astype(np.float32), directed=False)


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
    return _sample_of(
        rng,
        lambda size, degree: igraph.Graph.Barabasi(
            size, rng.poisson(degree / 2, size).tolist(), power=power, directed=directed
        ),
    )


def small_world(rng: Rng) -> Case:
    rewired = log_uniform(rng, 0.01, 0.5)
    return _sample_of(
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

    return _sample_of(rng, generate)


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
    return _sample_of(
        rng, lambda size, _: igraph.Graph.Forest_Fire(size, forward, 0.8, 2, directed=directed)
    )


def nearest_neighbours(rng: Rng) -> Case:
    dimension = int(rng.integers(2, 6))

    def generate(size: int, degree: float) -> Any:
        from scipy.spatial import KDTree

        points, count = rng.normal(size=(size, dimension)), 2 + int(0.7 * degree)
        _, nearest = KDTree(points).query(points, count)
        return igraph.Graph(size, np.column_stack([np.repeat(range(size), count), nearest.ravel()]))

    return _sample_of(rng, generate)


TRAINED_ON: list[Family] = [
    *[disc] * 5,
    *[fading] * 4,
    *[blocks] * 4,
    *[weighted] * 3,
    *[social] * 3,
    *[odd_one_out, attachment, small_world, teams] * 2,
]
HELD_OUT: list[Family] = [hyperbolic, dot_product, forest_fire, nearest_neighbours]


def case_of(family: Family, number: int) -> Case:
    rng = np.random.default_rng([number, *family.__name__.encode()])
    while True:
        with contextlib.suppress(TooSparseError), seeded_globals(int(rng.integers(2**32))):
            return family(rng)


def _spatial(rng: Rng, connection: Callable[[Array], Array], *, directed: bool) -> Case:
    (count, degree), dimension = size_and_degree(rng), rng.choice([1, 2, 2, 2, 3])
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


def _sample_of(rng: Rng, generate: Callable[[int, float], Any]) -> Case:
    (count, degree), times = size_and_degree(rng), rng.uniform(2, 6)
    count *= int(rng.choice([1, 1, 4]))
    graph = generate(int(count * times) + ORIGINS, min(degree, 40) * times).simplify()
    population = csr_array(graph.get_adjacency_sparse())
    return sampled(rng, population, count, directed=graph.is_directed())
