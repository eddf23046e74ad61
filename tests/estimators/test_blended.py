"""The default estimator: its limits, and what it gains where the truth is known."""

import igraph
import numpy as np
import pytest
from hypothesis import given, settings

import dmc
from dmc.estimators.intervals import clopper_pearson
from dmc.estimators.methods import METHODS
from dmc.models import SBM
from dmc.models.generated import seeded_globals
from experiments.training.evaluate import COMPARED, hidden_half_ratios, mean_over_mean_degree
from tests.estimators.test_pools import everyone, graphs

blended = METHODS["blended"]


@settings(deadline=None)
@given(graphs())
def test_the_estimate_is_a_step_towards_the_pool_that_stays_in_the_exact_interval(graph):
    fit, degree, n = everyone(blended, graph), np.array(graph.outdegree()), graph.vcount() - 1
    least, most = clopper_pearson(degree, n)
    assert (np.diff([least, fit.low, fit.p, fit.high, most], axis=0) >= 0).all()
    weight = fit.details["pool_weight"]
    assert ((weight >= 0) & (weight <= 1)).all()
    mixed = (1 - weight) * degree / n + weight * fit.details["p_pool"]
    np.testing.assert_allclose(fit.p, mixed, atol=1e-4)


@pytest.mark.parametrize("sizes", [[1, 1], [1] * 20, [2], [20], [9, 10, 12, 30]])
def test_exact_cliques_leave_nothing_to_correct(sizes):
    graph = igraph.disjoint_union([igraph.Graph.Full(size) for size in sizes])
    assert everyone(blended, graph).p * (sum(sizes) - 1) == pytest.approx(graph.degree(), abs=1e-9)


def block_ratios(sizes, chances, graphs):
    """The MSE ratio in each block of a block model."""
    model, rng = SBM(sizes, chances), np.random.default_rng(1)
    blocks = np.repeat(range(len(sizes)), sizes)
    truth, errors = (chances @ sizes - chances.diagonal())[blocks], 0
    for _ in range(graphs):
        adjacency = model._draw(rng).adjacency()
        estimates = blended(adjacency, np.arange(len(blocks))).p * (len(blocks) - 1)
        errors += (np.array([estimates, adjacency.degrees]) - truth) ** 2
    return np.bincount(blocks, errors[0]) / np.bincount(blocks, errors[1])


@pytest.mark.parametrize("sizes", [[10] * 6, [6, 8, 12, 20], [15, 16, 17], [20, 21, 23], [30, 60]])
@pytest.mark.parametrize("inside", [0.95, 0.99, 0.999])
@pytest.mark.parametrize("between", [0, 0.002, 0.02])
def test_little_is_lost_where_links_are_all_but_certain(sizes, inside, between):
    chances = np.where(np.eye(len(sizes)), inside, between)
    assert block_ratios(sizes, chances, 200).max() < 2


def test_degrees_in_separate_classes_are_told_apart():
    ratios = block_ratios([60, 340], np.array([[0.5, 0.02], [0.02, 0.004]]), 20)
    assert ratios.max() < 0.25


def test_an_isolated_vertex_follows_what_the_graph_says_of_such_vertices():
    with seeded_globals(1):
        sparse, dense = (igraph.Graph.Erdos_Renyi(2000, degree / 2000) for degree in (2, 10))
    unlucky, silent = (dmc.estimate(g, g.degree().index(0)) for g in (sparse, dense + 2000))
    # The truth is 2, but an origin that seldom links must not lose much: that keeps it below 1.
    assert 0.75 < unlucky.expected_degree < 1
    assert silent.expected_degree < 0.1


def test_a_graph_far_larger_than_any_trained_on():
    rng, size = np.random.default_rng(1), 50_000
    weights = 4 * (1 + rng.pareto(1.5, size))
    ends = rng.choice(size, (rng.poisson(weights.sum() / 2), 2), p=weights / weights.sum())
    graph = igraph.Graph(size, ends).simplify()
    estimates, degrees = everyone(blended, graph).p * size, np.array(graph.degree())
    # Repeated links merge, which only the hubs notice.
    gains = ((degrees - weights) ** 2 - (estimates - weights) ** 2)[weights < 100]
    assert gains.mean() > 4 * gains.std() / len(gains) ** 0.5
    assert estimates.sum() == pytest.approx(degrees.sum(), rel=0.05)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_real_networks_with_half_hidden(shared):
    files = [path for path in (shared / "networks").iterdir() if path.suffix != ".json"]
    networks = [dmc.read_graph(path) for path in files]
    ratios = np.array([hidden_half_ratios(g, 60 if g.vcount() < 500 else 8) for g in networks])
    means = dict(zip(COMPARED, np.exp(np.log(ratios).mean(axis=0)), strict=True))
    assert ratios[:, 0].max() <= 1.02
    assert means["blended"] < min(0.81, means["pooled"])
    assert list(map(mean_over_mean_degree, networks)) == pytest.approx([1] * len(files), abs=0.05)
