import igraph
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dmc
from dmc.estimators.pooled.estimator import pooled
from dmc.estimators.pooled.pools import pools
from dmc.graphs.convert import as_adjacency
from dmc.models.generated import seeded_globals
from experiments.training.evaluate import hidden_half_ratios


@st.composite
def graphs(draw):
    size, density = draw(st.integers(2, 30)), draw(st.sampled_from([0, 0.05, 0.2, 0.6, 1]))
    with seeded_globals(draw(st.integers(0, 999))):
        return igraph.Graph.Erdos_Renyi(size, density, directed=draw(st.booleans()))


def everyone(function, graph):
    return function(as_adjacency(graph)[0], np.arange(graph.vcount()))


def plain_pools(graph):
    """All but the pool of vertices alike, one vertex at a time."""
    out, into, n = graph.get_adjlist("out"), graph.get_adjlist("in"), graph.vcount() - 1
    degree = np.array(graph.outdegree())
    walk = (np.array(graph.get_adjacency().data) + np.eye(n + 1)) / (1 + degree)
    walk /= walk.sum(axis=1, keepdims=True)
    near, far = (np.linalg.matrix_power(walk, steps) @ degree for steps in (2, 8))
    for v in range(n + 1):
        links = sum(len(set(out[u]) - {v}) for u in out[v])
        chances = sum(n - (v in out[u]) for u in out[v])
        siblings = [
            np.mean([(degree[w] - 1) / (n - 1) for w in into[u] if w != v])
            for u in out[v]
            if len(into[u]) > 1
        ]
        yield [
            degree.mean(),
            n * links / chances if chances else degree[v],
            n * np.mean(siblings) if siblings else degree[v],
            near[v],
            far[v],
            len(into[v]) or degree[v],
        ]


@given(graphs())
def test_the_pools_follow_their_definitions(graph):
    found = everyone(pools, graph)
    levels = found.degree[:, None] + found.gaps * found.noise[:, None]
    expected = np.array(list(plain_pools(graph)))
    np.testing.assert_allclose(np.delete(levels, 5, axis=1), expected, atol=1e-9)
    alike = np.exp(-8 * np.subtract.outer(*[np.sqrt(expected[:, 2] + 0.375)] * 2) ** 2)
    # The kernel is binned, and cut off at three bandwidths.
    binning = 0.1 * np.ptp(found.degree) + 1e-9
    np.testing.assert_allclose(levels[:, 5], alike @ found.degree / alike.sum(1), atol=binning)


@given(graphs())
def test_the_estimate_is_a_limited_step_towards_the_pool(graph):
    fit, degree, n = everyone(pooled, graph), np.array(graph.outdegree()), graph.vcount() - 1
    assert np.isfinite(list(vars(fit).values())).all()
    assert (np.diff([0 * degree, fit.low, fit.p, fit.high, 1 + 0 * degree], axis=0) >= 0).all()
    assert ((fit.pool_weight > 0) & (fit.pool_weight <= 1)).all()
    mixed = (1 - fit.pool_weight) * degree / n + fit.pool_weight * fit.p_pool
    np.testing.assert_allclose(fit.p, mixed, atol=1e-12)
    noise = np.sqrt((degree + 0.5) * (1 - degree / (n + 1)))
    assert (abs(n * fit.p - degree) <= 1.5 * noise + 1e-9).all()


@pytest.mark.parametrize(("density", "size"), [(0, 2), (0, 20), (1, 2), (1, 20)])
def test_an_empty_or_complete_graph_leaves_nothing_to_correct(density, size):
    fit = everyone(pooled, igraph.Graph.Erdos_Renyi(size, float(density)))
    assert fit.p == pytest.approx([density] * size, abs=1e-12)


@settings(max_examples=10)
@given(st.integers(0, 999), st.booleans())
def test_no_bit_depends_on_the_order_of_vertices_or_on_other_origins(seed, directed):
    with seeded_globals(seed):
        graph = igraph.Graph.Static_Power_Law(1500, 9000, 2.2, 2.5 if directed else -1)
    order = np.random.default_rng(seed).permutation(1500)
    shuffled = as_adjacency(graph.get_adjacency_sparse()[order][:, order])[0]
    whole = everyone(pooled, graph)
    for origins in np.arange(1500), np.array([7]):
        for name, values in vars(pooled(shuffled, origins)).items():
            np.testing.assert_array_equal(values, getattr(whole, name)[order[origins]])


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
