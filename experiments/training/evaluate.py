"""Judges the estimators on new models, or on the networks in the files that are named.

python -m experiments.training.evaluate [FILE...]
"""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.stats import kendalltau

import dmc
from dmc.estimators.mccv.estimator import curves_on_graph
from dmc.estimators.mccv.method import checked_method
from dmc.estimators.mccv.minima import least_risk
from dmc.estimators.methods import METHODS
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.convert import as_adjacency
from experiments.training.cases import ORIGINS, Array, Case, Family, Rng, case_of
from experiments.training.families import TRAINED_ON
from experiments.training.families.groups import odd_one_out
from experiments.training.untouched import UNTOUCHED

COMPARED = ("blended", "empirical-bayes", "pooled")

_HALVINGS, _GRAPHS = 100, 200
_FIRST_MODEL = 3_000_000  # No model with such a number is trained on.
_MCCV = checked_method(ties="average", splits=100)


def halved(graph: Any, halvings: int, methods: Sequence[str]) -> Iterator[tuple[Array, Array]]:
    """Each shown vertex's links to a hidden half; and their predictions, the empirical first."""
    matrix, rng = csr_array(graph.get_adjacency_sparse()), np.random.default_rng(1)
    for _ in range(halvings):
        shown, hidden = np.array_split(rng.permutation(graph.vcount()), 2)
        adjacency, links = as_adjacency(matrix[shown][:, shown])[0], matrix[shown][:, hidden].sum(1)
        fits = [METHODS[name](adjacency, np.arange(len(shown))) for name in ("empirical", *methods)]
        yield links, np.array([fit.p for fit in fits]) * len(hidden)


def hidden_half_ratios(graph: Any, halvings: int, methods: Sequence[str] = COMPARED) -> Array:
    """Squared error in each vertex's links to a hidden half, over the empirical estimator's."""
    halves = halved(graph, halvings, methods)
    errors = np.sum([((predicted - links) ** 2).sum(axis=1) for links, predicted in halves], axis=0)
    return np.asarray(errors[1:] / errors[0])


def mean_over_mean_degree(graph: Any) -> float:
    """The default's mean expected degree, over the graph's mean degree."""
    table = dmc.estimate(graph).to_pandas()
    return float(table["expected_degree"].sum() / table["degree"].sum())


def pairs_in_order(predicted: Array, links: Array) -> float:
    """The share of pairs with unequal `links` that `predicted` puts in order; a tie counts half."""

    def unequal_pairs(values: Array) -> float:
        return float(len(values) ** 2 - (np.unique(values, return_counts=True)[1] ** 2).sum())

    tau = kendalltau(predicted, links).statistic
    return float(1 + tau * (unequal_pairs(predicted) / unequal_pairs(links)) ** 0.5) / 2


def judged(case: Case, graphs: int) -> Array:
    """For each origin: the MSE ratios of `COMPARED` and MCCV, then the default's coverage."""
    (rng, splits), errors, covered = map(np.random.default_rng, (3, 4)), [], []
    for _ in range(graphs):
        adjacency = case.draw(rng).adjacency
        truth = case.expected_degrees / (adjacency.vertices - 1)
        fits = [METHODS[name](adjacency, np.arange(ORIGINS)) for name in ("empirical", *COMPARED)]
        errors.append((np.array([*(fit.p for fit in fits), _mccv(adjacency, splits)]) - truth) ** 2)
        covered.append((fits[1].low <= truth) & (truth <= fits[1].high))
    plain, *others = np.mean(errors, axis=0)
    return np.vstack([np.array(others) / plain, np.mean(covered, axis=0)])


def _mccv(adjacency: Adjacency, rng: Rng) -> Array:
    found = curves_on_graph(adjacency, None, range(ORIGINS), _MCCV, rng)
    choices = (least_risk(curves, risks[-1]) for curves, risks in found)
    return np.array([by_weights[best] for _, by_weights, best in choices])


def _family_rows(group: str, families: Sequence[Family], models: int) -> Iterator[list[str]]:
    every = []
    for family in families:
        cases = (case_of(family, _FIRST_MODEL + model) for model in range(models))
        found = np.array([judged(case, _GRAPHS) for case in cases])
        every.append(np.hstack(list(found[..., :1] if family is odd_one_out else found)))
        yield _family_row(family.__name__, every[-1])
    yield _family_row(f"**{group}**", np.hstack(every))


def _family_row(name: str, cases: Array) -> list[str]:
    *ratios, coverage = cases
    summaries = [f"{np.exp(np.log(each).mean()):.2f} ({each.max():.2f})" for each in ratios]
    covered = f"{coverage.mean():.1%} ({coverage.min():.1%})"
    return [name, str(len(coverage)), str((ratios[0] > 1.3).sum()), *summaries, covered]


def _network_row(graph: Any) -> list[str]:
    ordered, isolated = [], []
    for links, predicted in halved(graph, _HALVINGS, ["blended"]):
        ordered.append([pairs_in_order(each, links) for each in predicted])
        isolated.append(np.array([predicted[1], links])[:, predicted[0] == 0])
    alone = np.hstack(isolated)
    return [
        *(f"{ratio:.3f}" for ratio in hidden_half_ratios(graph, _HALVINGS)),
        f"{mean_over_mean_degree(graph) - 1:+.1%}",
        "{:.1%}, {:.1%}".format(*np.mean(ordered, axis=0)),
        "{:.2f}, {:.2f}".format(*alone.mean(axis=1)) if alone.size else "",
    ]


def _rows(paths: Sequence[str]) -> Iterator[list[str]]:
    if paths:
        ordered, isolated = "pairs in order: degree, blended", "if isolated: predicted, found"
        yield ["network", *COMPARED, "mean estimate less mean degree", ordered, isolated]
        for path in paths:
            yield [path, *_network_row(dmc.read_graph(path))]
    else:
        methods = (f"{name} (worst)" for name in (*COMPARED, "mccv"))
        yield ["family", "cases", "above 1.3", *methods, "coverage (least)"]
        yield from _family_rows("trained on", list(TRAINED_ON), models=4)
        yield from _family_rows("untouched", UNTOUCHED, models=8)


if __name__ == "__main__":
    for row in _rows(sys.argv[1:]):
        print(f"| {' | '.join(row)} |", flush=True)
