import igraph
import numpy as np
import pytest
from hypothesis import given

import dmc
from dmc.estimators.methods import METHODS
from experiments.training.evaluate import hidden_half_ratios
from tests.estimators.test_pools import arrays, everyone, graphs

pooled = METHODS["pooled"]


@given(graphs())
def test_the_estimate_is_a_limited_step_towards_the_pool(graph):
    fit, degree, n = everyone(pooled, graph), np.array(graph.outdegree()), graph.vcount() - 1
    assert np.isfinite(arrays(fit)).all()
    assert (np.diff([0 * degree, fit.low, fit.p, fit.high, 1 + 0 * degree], axis=0) >= 0).all()
    weight = fit.details["pool_weight"]
    assert ((weight > 0) & (weight <= 1)).all()
    mixed = (1 - weight) * degree / n + weight * fit.details["p_pool"]
    np.testing.assert_allclose(fit.p, mixed, atol=1e-12)
    noise = np.sqrt((degree + 0.5) * (1 - degree / (n + 1)))
    assert (abs(n * fit.p - degree) <= 1.5 * noise + 1e-9).all()


@pytest.mark.parametrize(("density", "size"), [(0, 2), (0, 20), (1, 2), (1, 20)])
def test_an_empty_or_complete_graph_leaves_nothing_to_correct(density, size):
    fit = everyone(pooled, igraph.Graph.Erdos_Renyi(size, float(density)))
    assert fit.p == pytest.approx([density] * size, abs=1e-12)


@pytest.mark.slow
def test_a_graph_far_larger_than_any_trained_on():
    rng, size = np.random.default_rng(1), 100_000
    weights = 4 * (1 + rng.pareto(1.5, size))
    ends = rng.choice(size, (rng.poisson(weights.sum() / 2), 2), p=weights / weights.sum())
    graph = igraph.Graph(size, ends).simplify()
    # Repeated links merge, which only the hubs notice.
    usual = weights < 100
    gains = (graph.degree() - weights) ** 2 - (everyone(pooled, graph).p * size - weights) ** 2
    assert gains[usual].mean() > 4 * gains[usual].std() / usual.sum() ** 0.5


@pytest.mark.slow
def test_real_networks_with_half_hidden(shared):
    files = [path for path in (shared / "networks").iterdir() if path.suffix != ".json"]
    with pytest.warns(UserWarning, match="weights"):
        networks = [dmc.read_graph(path) for path in files]
    ratios = np.array([hidden_half_ratios(graph, 40, ["pooled"]) for graph in networks])
    assert ratios.max() <= 1.05
    assert (ratios < 1).mean() > 0.5
