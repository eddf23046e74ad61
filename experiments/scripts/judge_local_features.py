"""Prints the MSE ratios in docs/features.md.

    python experiments/scripts/judge_local_features.py suite | hard | held-out
    python experiments/scripts/judge_local_features.py NETWORK_FILE...

The rules' constants were chosen on `suite` and on 22 further models, the worst of which are `hard`.
The `held-out` families and real networks play no part in any choice: keep it so.
"""

import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import igraph
import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.spatial import Delaunay, KDTree

import dmc
from dmc.experiments import cities, estimators, local_features
from dmc.models import RCM, SBM, Disc, Generated, Normal, Uniform
from dmc.report.paper.local_features import TITLES, mse_ratio
from dmc.studies.local_features import local_features_study

Rng = np.random.Generator
SQUARE = Uniform([0, 0], [1, 1])
ORIGINS_PER_NETWORK = 6


def drawn(rng: Rng, chances: Any) -> Any:
    """An undirected graph with these chances of a link."""
    upper = np.triu(rng.random(chances.shape) < chances, 1)
    return csr_array(upper | upper.T)


def hyperbolic(origin_weight: float, rng: Rng) -> Any:
    """Heavy tails with many triangles: a weight sets each vertex's range on a circle."""
    weights, places = np.append(origin_weight, 1 + rng.pareto(1.8, 250)), rng.random(251)
    arcs = 0.5 - abs(0.5 - abs(places[:, None] - places))
    return drawn(rng, 1 / (1 + (arcs / (0.003 * np.outer(weights, weights))) ** 3))


def dot_product(origin: list[float], rng: Rng) -> Any:
    """Each vertex is a mixture of four communities."""
    mixtures = np.vstack([origin, rng.dirichlet([0.3] * 4, 200)])
    return drawn(rng, 0.2 * mixtures @ mixtures.T)


def nearest_neighbours(origin: list[float], rng: Rng) -> Any:
    """Each point of a normal cloud is linked to the five that are nearest."""
    points = np.vstack([origin, rng.normal(size=(300, 3))])
    _, nearest = KDTree(points).query(points, 6)
    return igraph.Graph(301, np.column_stack([np.repeat(range(301), 6), nearest.ravel()]))


def roads(rng: Rng) -> Any:
    """A triangulation of random points that has lost three in ten of its edges."""
    starts, heads = Delaunay(np.vstack([[0.5, 0.5], rng.random((250, 2))])).vertex_neighbor_vertices
    return drawn(rng, 0.7 * csr_array((np.ones(len(heads)), heads, starts)).toarray())


def fixed_degrees(rng: Rng) -> Any:
    """The configuration model: the origin has four link ends, and the others two to eight."""
    ends = rng.permutation(np.repeat(range(201), np.append(4, rng.integers(2, 9, 200))))
    return igraph.Graph(201, ends[: len(ends) // 2 * 2].reshape(-1, 2))


def half_of(links: csr_array, origin: int, rng: Rng) -> Any:
    """The network on the origin and a random half of the other vertices."""
    others = np.delete(np.arange(links.shape[0]), origin)
    kept = np.append(origin, rng.choice(others, len(others) // 2, replace=False))
    return links[kept][:, kept]


HARD = {
    "corner": RCM(SQUARE, Disc(0.12), (0, 0), 300),
    "corner, dense": RCM(SQUARE, Disc(0.25), (0, 0), 400),
    "side": RCM(SQUARE, Disc(0.15), (0, 0.5), 300),
    "thin tail": RCM(Normal([0, 0]), Disc(0.6), (2.5, 0), 300),
    "bridge": SBM([1, 60, 60], [[0, 0.1, 0.1], [0.1, 0.3, 0.005], [0.1, 0.005, 0.3]]),
    "attachment, early": Generated(lambda: igraph.Graph.Barabasi(300, 3), origin=8),
    "attachment, late": Generated(lambda: igraph.Graph.Barabasi(300, 3), origin=290),
}
HELD_OUT = {
    "hyperbolic, typical": Generated(partial(hyperbolic, 1.5)),
    "hyperbolic, hub": Generated(partial(hyperbolic, 10)),
    "dot product, pure": Generated(partial(dot_product, [1, 0, 0, 0])),
    "dot product, mixed": Generated(partial(dot_product, [0.25] * 4)),
    "nearest neighbours, centre": Generated(partial(nearest_neighbours, [0, 0, 0])),
    "nearest neighbours, rim": Generated(partial(nearest_neighbours, [2.5, 0, 0])),
    "forest fire": Generated(
        lambda: igraph.Graph.Forest_Fire(250, 0.3, 0.8, 2, directed=False), origin=100
    ),
    "duplication": Generated(lambda: nx.partial_duplication_graph(120, 4, 0.5, 0.7), origin=40),
    "roads": Generated(roads),
    "fixed degrees": Generated(fixed_degrees),
    "cities, directed": cities.model(250),
}


def halves(file: str) -> dict[str, Any]:
    """Models for random origins that keep two neighbours or more on average."""
    links = csr_array(dmc.read_graph(file).get_adjacency_sparse())
    usable = np.flatnonzero(np.diff(links.indptr) >= 4)
    origins = np.random.default_rng(0).choice(usable, ORIGINS_PER_NETWORK, replace=False)
    return {f"{Path(file).name} {v}": Generated(partial(half_of, links, v)) for v in origins}


def judged(models: Mapping[str, Any], graphs: int, replicates: int) -> Any:
    model: Callable[[str], Any] = lambda case: models[case]  # noqa: E731
    study = local_features_study(
        model, models, graphs=lambda case: graphs, replicates=replicates, seed=10
    )
    return dmc.run(study)


def print_ratios(results: Any) -> None:
    table = pd.DataFrame(index=results["case"].values)
    for name in TITLES:
        table[name], table[f"{name}_mcse"] = mse_ratio(results, name)
    print(table.round(2).to_string())
    print("geometric means:", np.exp(np.log(table[list(TITLES)]).mean()).round(3).to_dict())


def print_totals(file: str, results: Any) -> None:
    """The squared errors are summed over the origins, since a plain estimate's may be 0."""
    ratios = {}
    for name in TITLES:
        plain, moved = ((results[name] - results[f"{name}_true"]) ** 2).sum(["case", "replicate"])
        ratios[name] = round(float(moved / plain), 2)
    print(Path(file).name, ratios)


if __name__ == "__main__":
    suite = {case: estimators.model(case) for case in local_features.study.grid["case"]}
    groups = {"suite": suite, "hard": HARD, "held-out": HELD_OUT}
    for argument in sys.argv[1:]:
        if argument in groups:
            print_ratios(judged(groups[argument], graphs=2000, replicates=500))
        else:
            print_totals(argument, judged(halves(argument), graphs=200, replicates=100))
