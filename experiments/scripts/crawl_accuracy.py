"""The accuracy of the methods that work on a crawl, as MSE over that of the plain degree.

It uses the accuracy suite, and families that played no part in choosing the method `neighbours`.
Files named on the command line are judged by hiding half their vertices, and predicting the links.
"""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

import dmc
from dmc.experiments.estimators import CASES
from dmc.numerics.arrays import Floats
from experiments.training.cases import Case, Rng, case_of
from experiments.training.families import places, populations, traits

METHODS: dict[str, dict[str, Any]] = {"empirical": {}, "neighbours": {}, "mccv": {"m_max": 100}}
FAMILIES = [
    places.hyperbolic,
    traits.dot_product,
    populations.forest_fire,
    populations.nearest_neighbours,
]


def squared_errors(graph: Any, origins: range, truth: Any, rng: Rng) -> Floats:
    """For each method and origin, in the order of `METHODS`."""
    found = (
        dmc.estimate(graph, origins, name, rng, **options) for name, options in METHODS.items()
    )
    estimates = np.array([[one.p for one in results] for results in found])
    return np.asarray((estimates - truth) ** 2)


def suite_case(model: Any, rng: Rng, replicates: int = 1000) -> Floats:
    errors = [squared_errors(model.sample(rng), range(1), model.p, rng) for _ in range(replicates)]
    return np.asarray(np.sum(errors, axis=0))


def new_case(case: Case, rng: Rng, replicates: int = 200) -> Floats:
    origins, errors = range(len(case.expected_degrees)), []
    for _ in range(replicates):
        graph = case.draw(rng).adjacency
        truth = case.expected_degrees / (graph.vertices - 1)
        errors.append(squared_errors(graph, origins, truth, rng))
    return np.asarray(np.sum(errors, axis=0))


def real_network(path: str, rng: Rng, halvings: int = 20) -> Floats:
    matrix, errors = csr_array(dmc.read_graph(path).get_adjacency_sparse()), []
    for _ in range(halvings):
        shown, hidden = np.array_split(rng.permutation(matrix.shape[0]), 2)
        origins = range(min(len(shown), 300))
        truth = matrix[shown[origins]][:, hidden].mean(axis=1)
        errors.append(squared_errors(matrix[shown][:, shown], origins, truth, rng))
    return np.asarray(np.sum(errors, axis=(0, 2))[:, None])


def report(name: str, cases: Iterable[Floats]) -> None:
    errors = np.concatenate(list(cases), axis=1)
    for method, ratios in zip(list(METHODS)[1:], errors[1:] / errors[0], strict=True):
        mean = np.exp(np.log(ratios).mean())
        print(f"{name}, {method}: geometric mean {mean:.2f}, worst {ratios.max():.2f}", flush=True)


def main(paths: Sequence[str]) -> None:
    rng = np.random.default_rng(2)
    report("The accuracy suite", (suite_case(model(), rng) for model in CASES.values()))
    rng = np.random.default_rng(2)
    cases = (case_of(family, number) for family in FAMILIES for number in range(5))
    report("Other families", (new_case(case, rng) for case in cases))
    for path in paths:
        report(path, [real_network(path, rng)])


if __name__ == "__main__":
    main(sys.argv[1:])
