"""The method in plain igraph and NumPy: the oracle of the tests and the benchmarks' baseline.

It shares no code with the kernels.
"""

import math

import igraph
import numpy as np
from scipy.spatial import KDTree

from dmc.models import SBM, Disc
from dmc.models.rcm.distance import distances


def built_in_weights(gamma):
    """w_l for arrays of distances l >= 1 and the sizes of those shells."""
    return {
        "vertex": lambda distance, size: size,
        "shell": lambda distance, size: np.ones(len(size)),
        "geometric": lambda distance, size: gamma * (1 - gamma) ** -distance,
    }


def default_gamma(n):
    return math.log(n) ** (1 / 3) * n ** (-2 / 3)


def curves(graph, origin, weights, ranks=None, by="m"):
    """An array (weights, m). Ties follow `ranks`, or are averaged without them."""
    n = graph.vcount() - 1
    order, bounds, _ = graph.bfs(origin, mode="out")
    order, sizes = np.array(order), np.diff(bounds)
    shells = np.repeat(np.arange(len(sizes)), sizes)
    degrees = np.array(graph.degree(mode="out"))
    if ranks is None:
        listed = (np.bincount(shells, degrees[order]) / sizes)[shells]
    else:
        listed = degrees[order[np.lexsort((ranks[order], shells))]]
    places = np.arange(len(order)) if by == "m" else np.cumsum(sizes) - 1
    places = places[np.minimum(np.arange(n + 1), len(places) - 1)]
    rows = []
    for weight in weights.values():
        shares = (np.append(1, weight(np.arange(1, len(sizes)), sizes[1:])) / sizes)[shells]
        rows.append((np.cumsum(shares * listed) / (n * np.cumsum(shares)))[places])
    return np.array(rows)


def risk(graph, origin, weights, halves, ranks=None, by="m"):
    """An array (weights, m). Each of `halves` lists the origin and its half in rising order."""
    n, degree = graph.vcount() - 1, graph.degree(origin, mode="out")
    total = 0
    for half in halves:
        # Of igraph's two ways, the faster: on a dense graph by several times.
        part = graph.induced_subgraph(half.tolist(), implementation="create_from_scratch")
        inside = int(np.searchsorted(half, origin))
        target = (degree - part.degree(inside, mode="out")) / (n - n // 2)
        estimates = curves(part, inside, weights, None if ranks is None else ranks[half], by)
        total = total + (estimates - target) ** 2
    return total / len(halves)


def first_minimum(values):
    return np.argmax(values <= values.min(axis=-1, keepdims=True) * (1 + 1e-12), axis=-1)


def sample(model, rng):
    """A graph from an SBM whose origin is in the first block, or from an RCM."""
    if isinstance(model, SBM):
        chances = [list(row) for row in model.probabilities]
        return igraph.Graph.SBM(chances, list(model.sizes), directed=model.directed)
    points = np.vstack([model.origin, model.features.sample(rng, model.n)])
    if isinstance(model.connection, Disc) and model.metric == "euclidean":
        edges = KDTree(points).query_pairs(model.connection.radius, output_type="ndarray")
        directed = False  # Every link is mutual, and igraph is faster with each one once.
    else:
        directed = model.directed
        chances = model.connection(distances(points[:, None], points[None], model.metric))
        linked = rng.random(chances.shape) < chances
        np.fill_diagonal(linked, False)
        edges = np.argwhere(linked if directed else np.triu(linked))
    return igraph.Graph(model.n + 1, zip(*edges.T.tolist(), strict=True), directed)


def replicate(model, rng, splits=100):
    """What a local-degree study computes for one graph, with ties at random."""
    graph, n = sample(model, rng), model.n
    weights, ranks = built_in_weights(default_gamma(n)), rng.permutation(n + 1)
    estimates = curves(graph, 0, weights, ranks)
    chosen = {"oracle": first_minimum(np.abs(estimates - model.p))}
    if splits:
        others = (1 + rng.permutation(n)[: n // 2] for _ in range(splits))
        halves = [np.append(0, np.sort(half)) for half in others]
        chosen["mccv"] = first_minimum(risk(graph, 0, weights, halves, ranks))
    outputs = {"p_empirical": estimates[0, 0]}
    for name, places in chosen.items():
        outputs |= {f"m_{name}": places, f"p_{name}": estimates[np.arange(len(places)), places]}
    return outputs
