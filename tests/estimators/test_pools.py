"""The pools that both trained rules weigh, and the exactness of what is computed from them."""

import igraph
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dmc.estimators.methods import METHODS
from dmc.estimators.pools.evidence import AMONG_NEIGHBOURS, OVERALL, evidence_of
from dmc.estimators.pools.walks import ALIKE, BAYES, NEIGHBOUR_SPREAD
from dmc.graphs.convert import as_adjacency
from dmc.kernels import deferred
from dmc.models.generated import seeded_globals


def arrays(fit):
    return np.array([fit.p, fit.low, fit.high, fit.alpha, fit.beta, *fit.details.values()])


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
    (found,) = everyone(evidence_of, graph)
    levels = found.degree[:, None] + found.gaps * found.noise[:, None]
    expected = np.array(list(plain_pools(graph)))
    np.testing.assert_allclose(np.delete(levels, [ALIKE, BAYES], axis=1), expected, atol=1e-9)
    alike = np.exp(-8 * np.subtract.outer(*[np.sqrt(expected[:, 2] + 0.375)] * 2) ** 2)
    # The kernel is binned, and cut off at three bandwidths.
    binning = 0.1 * np.ptp(found.degree) + 1e-9
    np.testing.assert_allclose(levels[:, ALIKE], alike @ found.degree / alike.sum(1), atol=binning)
    bayes = everyone(METHODS["empirical-bayes"], graph).p * (graph.vcount() - 1)
    np.testing.assert_allclose(levels[:, BAYES], bayes, atol=1e-9)


@given(graphs())
def test_the_evidence_follows_its_definitions(graph):
    (found,) = everyone(evidence_of, graph)
    out, into, degree = graph.get_adjlist("out"), graph.get_adjlist("in"), found.degree
    squares = found.gaps.clip(-8, 8) ** 2
    np.testing.assert_allclose(found.fits[0, OVERALL], 0.02 + squares.mean(axis=0))
    for v, neighbours in enumerate(out):
        nearby = 0.05 + squares[[v, *neighbours]].mean(axis=0)
        np.testing.assert_allclose(found.fits[v, AMONG_NEIGHBOURS], nearby)
        if neighbours:
            apart = (degree - degree[v]) ** 2
            siblings = [apart[list({*into[u]} - {v})].mean() for u in neighbours if into[u][1:]]
            spreads = apart[neighbours].mean(), np.mean(siblings or apart[neighbours])
            expected = [*spreads, degree[neighbours].var()]
            # The siblings' terms are rounded to sixteenths.
            np.testing.assert_allclose(found.vertices[v, NEIGHBOUR_SPREAD:], expected, atol=0.032)


@pytest.mark.parametrize("method", ["blended", "pooled"])
@pytest.mark.parametrize("directed", [False, True])
def test_python_and_the_compiler_give_the_same_bits(method, directed, monkeypatch):
    with seeded_globals(1):
        graph = igraph.Graph.Static_Power_Law(120, 400, 2.2, 2.5 if directed else -1)
    found = []
    for allowed in np.inf, 0:
        monkeypatch.setattr(deferred, "_INTERPRETED_STEPS", allowed)
        found.append(arrays(everyone(METHODS[method], graph)))
    np.testing.assert_array_equal(*found)


@pytest.mark.parametrize("method", ["blended", "pooled"])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_no_bit_depends_on_the_order_of_vertices_or_on_other_origins(method, directed, seed):
    with seeded_globals(seed):
        graph = igraph.Graph.Static_Power_Law(1500, 9000, 2.2, 2.5 if directed else -1)
    order, estimator = np.random.default_rng(seed).permutation(1500), METHODS[method]
    shuffled = as_adjacency(graph.get_adjacency_sparse()[order][:, order])[0]
    whole = arrays(everyone(estimator, graph))
    for origins in np.arange(1500), np.array([7]):
        found = arrays(estimator(shuffled, origins))
        np.testing.assert_array_equal(found, whole[:, order[origins]])
