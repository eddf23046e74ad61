"""A case is a random-graph model and a few origins whose expected degrees are known."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from dmc.graphs.adjacency import Adjacency
from dmc.graphs.convert import from_edges
from dmc.models.generated import seeded_globals

Array = NDArray[Any]
Rng = np.random.Generator

ORIGINS = 4
CANDIDATES = 32
CROWD = 6
# Below this nothing but the plain degree can win, as its error tends to nothing.
LEAST_DEGREE = 0.3
_CHOICE_DRAWS, _TRUTH_DRAWS = 20, 150


class Drawn(NamedTuple):
    """A graph, a `crowd` of random vertices, and their degrees among as many new vertices.

    The origins show what a rule does to a given vertex, and the crowd what it does to a graph.
    """

    adjacency: Adjacency
    crowd: Array
    new_degrees: Array


@dataclass(frozen=True)
class Case:
    """The origins are the first vertices.

    The first `guarded` of them stand where no rule can gain, and the aim is only to lose little.
    """

    draw: Callable[[Rng], Drawn]
    expected_degrees: Array
    guarded: int = 0


Family = Callable[[Rng], Case]


class TooSparseError(Exception):
    """Too few vertices of a model have links; its parameters are drawn again."""


def case_of(family: Family, number: int) -> Case:
    """The family's model of that number, the same in every run."""
    rng = np.random.default_rng([number, *family.__name__.encode()])
    while True:
        with contextlib.suppress(TooSparseError), seeded_globals(int(rng.integers(2**32))):
            return family(rng)


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def size_and_degree(rng: Rng) -> tuple[int, float]:
    vertices = int(log_uniform(rng, 12 if rng.random() < 0.15 else 35, 650))
    degree = log_uniform(rng, 1.5, 120 if rng.random() < 0.2 else 35)
    return vertices, min(degree, vertices * rng.uniform(0.15, 0.5))


def latent(
    rng: Rng,
    features: Callable[[Rng], Array],
    chance: Callable[[Array, Array], Array],
    candidates: Array,
    *,
    directed: bool,
    odd: Array | None = None,
    reciprocity: float = 0.0,
) -> Case:
    """Vertices have `features`, and link with the `chance` of each pair.

    For a share `reciprocity` of the pairs, one random number decides both directions.
    """
    expected = np.mean([chance(candidates, features(rng)).sum(1) for _ in range(_CHOICE_DRAWS)], 0)
    origins = candidates[_choose_origins(rng, expected)]
    if odd is not None:
        origins[0] = odd
    # Drawn anew, since the choice favours candidates whose estimate erred.
    expected = np.mean([chance(origins, features(rng)).sum(1) for _ in range(_TRUTH_DRAWS)], 0)
    among = chance(origins, origins) * (1 - np.eye(ORIGINS))
    probe = rng.integers(ORIGINS) if directed and rng.random() < 0.3 else slice(0)
    among[:, probe] = 0

    def draw(rng: Rng) -> Drawn:
        vertices = np.concatenate([origins, features(rng)])
        luck = rng.random((len(vertices),) * 2, np.float32)
        if reciprocity:
            luck = np.where(np.triu(rng.random(luck.shape) < reciprocity), luck.T, luck)
        linked = luck < chance(vertices, vertices)
        linked[:, probe] = False
        tails, heads = np.nonzero(linked if directed else np.triu(linked))
        crowd, new = rng.integers(ORIGINS, len(vertices), size=CROWD), features(rng)
        new_degrees = chance(vertices[crowd], new).mean(1) * (len(vertices) - 1)
        return Drawn(from_edges(len(linked), tails, heads, directed), crowd, new_degrees)

    return Case(draw, expected + among.sum(1), guarded=int(odd is not None))


def sampled(rng: Rng, population: csr_array, others: int, *, directed: bool) -> Case:
    """The subgraph on the origins and a random sample of `others` from one fixed graph."""
    size = population.shape[0]
    share, degrees = others / (size - ORIGINS), population.sum(axis=1)
    candidates = rng.choice(size, min(size, CANDIDATES), replace=False)
    origins = candidates[_choose_origins(rng, share * degrees[candidates])]
    rest = np.setdiff1d(np.arange(size), origins)
    among = population[origins][:, origins].sum(axis=1)

    def draw(rng: Rng) -> Drawn:
        kept = np.append(origins, rng.choice(rest, others, replace=False))
        tails, heads = population[kept][:, kept].nonzero()
        adjacency = from_edges(len(kept), tails, heads, directed)
        crowd = rng.integers(ORIGINS, len(kept), size=CROWD)
        hidden = degrees[kept[crowd]] - adjacency.degrees[crowd]
        return Drawn(adjacency, crowd, hidden * (len(kept) - 1) / (size - len(kept)))

    return Case(draw, among + share * (degrees[origins] - among))


def sample_of(rng: Rng, generate: Callable[[int, float], Any]) -> Case:
    """Samples of a half to a sixth of one igraph graph, from `generate(size, mean_degree)`."""
    (count, degree), times = size_and_degree(rng), max(2.0, rng.uniform(0, 6))
    count *= int(rng.choice([1, 1, 4]))
    graph = generate(int(count * times) + ORIGINS, min(degree, 40) * times).simplify()
    population = csr_array(graph.get_adjacency_sparse())
    return sampled(rng, population, count, directed=graph.is_directed())


def _choose_origins(rng: Rng, expected: Array) -> Array:
    """The least connected candidate, often the best connected, and others at random."""
    usable = np.flatnonzero(expected >= LEAST_DEGREE)
    if len(usable) < ORIGINS:
        raise TooSparseError
    lowest, *middle, highest = usable[np.argsort(expected[usable])]
    extremes = [lowest, highest] if rng.random() < 0.5 or len(middle) < ORIGINS else [lowest]
    return np.append(extremes, rng.choice(middle, ORIGINS - len(extremes), replace=False))
