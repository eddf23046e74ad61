"""Searches that draw their splits as they go agree with the plain version, on a fixed graph."""

import itertools

import igraph
import numpy as np
import pytest

from dmc.estimators.mccv.estimator import Estimator
from dmc.estimators.mccv.method import checked_method
from dmc.graphs.convert import as_adjacency
from dmc.graphs.rows import UNKNOWN, SparseRows, sparse_rows
from tests import plain

EDGES = [(0, 1), (0, 2), (0, 3), (1, 2), (2, 4), (3, 4), (3, 5), (3, 6), (5, 6), (6, 7), (7, 0)]
WEIGHTS = plain.built_in_weights(plain.default_gamma(9))


class Fixed:
    """A graph that gives out only the rows that were asked for."""

    def __init__(self, graph):
        self.rows = sparse_rows(as_adjacency(graph)[0])
        self.asked = np.zeros(graph.vcount(), bool)

    def reveal(self, wanted):
        self.asked[wanted] = True
        bounds = (np.where(self.asked, each, UNKNOWN) for each in self.rows[1:])
        return SparseRows(self.rows.heads, *bounds)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("by", "m_max"), [("m", 2), ("m", 9), ("distance", 1)])
def test_the_curves_are_exact_and_the_risk_is_that_of_all_splits(by, m_max, directed):
    graph, splits = igraph.Graph(10, EDGES, directed), 20_000
    estimator = Estimator(checked_method(by=by, m_max=m_max, splits=splits), 9)
    curves, risk = estimator.explore(Fixed(graph), 1)
    np.testing.assert_allclose(curves, plain.curves(graph, 0, WEIGHTS, by=by)[:, : m_max + 1])
    halves = [np.array([0, *half]) for half in itertools.combinations(range(1, 10), 4)]
    each = np.array([plain.risk(graph, 0, WEIGHTS, [half], by=by) for half in halves])
    each = each[..., : m_max + 1]
    assert (np.abs(risk[0] - each.mean(axis=0)) < 4 * each.std(axis=0) / splits**0.5).all()


def test_random_ties_average_to_the_curve_with_ties_averaged():
    graph, estimator = igraph.Graph(10, EDGES), Estimator(checked_method(ties="random", m_max=6), 9)
    curves = np.array([estimator.explore(Fixed(graph), key)[0] for key in range(2000)])
    gaps = np.abs(curves.mean(axis=0) - plain.curves(graph, 0, WEIGHTS)[:, :7])
    assert (gaps < 4 * curves.std(axis=0) / 2000**0.5 + 1e-12).all()


def test_only_the_rows_up_to_the_cap_are_asked_for():
    tree = Fixed(igraph.Graph.Tree(5000, 10))
    Estimator(checked_method(ties="random", m_max=30), 4999).explore(tree, 1)
    assert tree.asked.sum() == 31
