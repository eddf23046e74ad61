"""Judges the estimators on new models, or on the networks in the files that are named.

python -m experiments.training.evaluate [FILE...]
"""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

import dmc
from dmc.estimators.methods import METHODS
from dmc.graphs.convert import as_adjacency
from experiments.training.cases import ORIGINS, Array, Case, Family, case_of
from experiments.training.families import TRAINED_ON, odd_one_out
from experiments.training.held_out import CONSULTED, UNTOUCHED

COMPARED = ("blended", "empirical-bayes", "pooled")

_HALVINGS, _GRAPHS = 100, 200
_FIRST_MODEL = 3_000_000  # No model with such a number is trained on.


def hidden_half_ratios(graph: Any, halvings: int, methods: Sequence[str] = COMPARED) -> Array:
    """Squared error in each vertex's links to a hidden half, over the empirical estimator's."""
    matrix, rng = csr_array(graph.get_adjacency_sparse()), np.random.default_rng(1)
    errors = np.zeros(1 + len(methods))
    for _ in range(halvings):
        shown, hidden = np.array_split(rng.permutation(graph.vcount()), 2)
        adjacency, links = as_adjacency(matrix[shown][:, shown])[0], matrix[shown][:, hidden].sum(1)
        fits = [METHODS[name](adjacency, np.arange(len(shown))) for name in ("empirical", *methods)]
        errors += [((fit.p * len(hidden) - links) ** 2).sum() for fit in fits]
    return np.asarray(errors[1:] / errors[0])


def mean_over_mean_degree(graph: Any) -> float:
    """The default's mean expected degree, over the graph's mean degree."""
    table = dmc.estimate(graph).to_pandas()
    return float(table["expected_degree"].sum() / table["degree"].sum())


def judged(case: Case, graphs: int, methods: Sequence[str] = COMPARED) -> tuple[Array, Array]:
    """Each method's MSE ratio for each origin, and how often the first one's interval covers."""
    rng, errors, covered = np.random.default_rng(3), [], []
    for _ in range(graphs):
        adjacency = case.draw(rng).adjacency
        truth = case.expected_degrees / (adjacency.vertices - 1)
        fits = [METHODS[name](adjacency, np.arange(ORIGINS)) for name in ("empirical", *methods)]
        errors.append([(fit.p - truth) ** 2 for fit in fits])
        covered.append((fits[1].low <= truth) & (truth <= fits[1].high))
    plain, *others = np.mean(errors, axis=0)
    return np.array(others) / plain, np.mean(covered, axis=0)


def _family_rows(group: str, families: Sequence[Family], models: int) -> Iterator[list[str]]:
    every = []
    for family in families:
        cases = (case_of(family, _FIRST_MODEL + model) for model in range(models))
        found = np.array([np.vstack(judged(case, _GRAPHS)) for case in cases])
        every.append(np.hstack(list(found[..., :1] if family is odd_one_out else found)))
        yield _row(family.__name__, every[-1])
    yield _row(f"**{group}**", np.hstack(every))


def _row(name: str, cases: Array) -> list[str]:
    *ratios, coverage = cases
    summaries = [f"{np.exp(np.log(each).mean()):.2f} ({each.max():.2f})" for each in ratios]
    covered = f"{coverage.mean():.1%} ({coverage.min():.1%})"
    return [name, str(len(coverage)), str((ratios[0] > 1.3).sum()), *summaries, covered]


def _rows(paths: Sequence[str]) -> Iterator[list[str]]:
    if paths:
        yield ["network", *COMPARED, "mean estimate less mean degree"]
        for path in paths:
            graph = dmc.read_graph(path)
            ratios = [f"{ratio:.3f}" for ratio in hidden_half_ratios(graph, _HALVINGS)]
            yield [path, *ratios, f"{mean_over_mean_degree(graph) - 1:+.1%}"]
    else:
        yield [
            "family",
            "cases",
            "above 1.3",
            *(f"{name} (worst)" for name in COMPARED),
            "coverage",
        ]
        yield from _family_rows("trained on", list(dict.fromkeys(TRAINED_ON)), models=4)
        yield from _family_rows("consulted", CONSULTED, models=8)
        yield from _family_rows("untouched", UNTOUCHED, models=8)


if __name__ == "__main__":
    for row in _rows(sys.argv[1:]):
        print(f"| {' | '.join(row)} |", flush=True)
