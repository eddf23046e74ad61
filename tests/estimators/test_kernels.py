"""The compiled curves and risk against plain igraph, on the same ranking and splits."""

import itertools
import math

import igraph
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dmc.estimators.mccv.estimator import Estimator
from dmc.estimators.mccv.method import checked_method
from dmc.estimators.mccv.minima import least_risk, nearest
from dmc.graphs.convert import as_adjacency
from dmc.graphs.rows import bit_rows, rows_of, sparse_rows
from tests import plain
from tests.estimators.draws import ranks_and_halves

OWN = {"halving": lambda distance: 0.5**distance, "gap": [2, 0, 6]}
WEIGHTS = {"vertex": "vertex", "shell": "shell", "geometric": 0.2, **OWN}
PLAIN_WEIGHTS = {
    **plain.built_in_weights(0.2),
    "halving": lambda distance, size: 0.5**distance,
    "gap": lambda distance, size: 3.0 * (distance == 2),
}


def graph_of(linked, directed):
    np.fill_diagonal(linked, False)
    edges = np.argwhere(linked if directed else np.triu(linked))
    return igraph.Graph(len(linked), edges.tolist(), directed)


@st.composite
def cases(draw):
    vertices = draw(st.integers(3, 40) | st.sampled_from([63, 64, 65, 129, 511, 512, 513, 1100]))
    chance = draw(st.sampled_from([0.5, 1.5, 3, 8, 40])) / vertices
    rng = np.random.default_rng(key := draw(st.integers(0, 2**64 - 1)))
    if draw(st.booleans()):
        linked = rng.random((vertices, vertices)) < chance
    else:  # In order along a line, so that one row resembles the next.
        points = np.sort(rng.random(vertices))
        linked = np.abs(points[:, None] - points) < chance * rng.uniform(0.5, 1.5, vertices)
    graph = graph_of(linked, directed=draw(st.booleans()))
    options = {
        "ties": draw(st.sampled_from(["random", "average"])),
        "by": draw(st.sampled_from(["m", "m", "distance"])),
    }
    return graph, draw(st.integers(0, vertices - 1)), key, options


def apply(graph, origin, key, form=bit_rows, **options):
    estimator = Estimator(checked_method(weights=WEIGHTS, **options), graph.vcount() - 1)
    return estimator.apply(form(sparse_rows(as_adjacency(graph)[0])), origin, key)


def unchanged(rows):
    return rows


@settings(max_examples=150)
@given(cases())
def test_curves_and_risk_equal_plain_igraph(case):
    graph, origin, key, options = case
    curves, risk = apply(graph, origin, key, splits=5, **options)
    ranks, halves = ranks_and_halves(key, graph.vcount(), origin, 5)
    ranks, by = ranks if options["ties"] == "random" else None, options["by"]
    expected = plain.curves(graph, origin, PLAIN_WEIGHTS, ranks, by)
    np.testing.assert_allclose(curves, expected, rtol=1e-11)
    expected = plain.risk(graph, origin, PLAIN_WEIGHTS, halves, ranks, by)
    np.testing.assert_allclose(risk[0], expected, rtol=1e-9, atol=1e-22)


@given(cases(), st.none() | st.integers(0, 30))
def test_bit_rows_and_sparse_rows_give_the_same_bits(case, m_max):
    *where, options = case
    dense, sparse = (
        apply(*where, form, splits=[7, 127, 128, 300], m_max=m_max, **options)
        for form in (bit_rows, unchanged)
    )
    for one, other in zip(dense, sparse, strict=True):
        np.testing.assert_array_equal(one, other)


@pytest.mark.parametrize("chance", [0.45, 0.9])
def test_the_forms_agree_where_degrees_outgrow_a_byte(chance):
    graph = graph_of(np.random.default_rng(1).random((700, 700)) < chance, directed=True)
    dense, sparse = (apply(graph, 3, 1, form, splits=9) for form in (bit_rows, unchanged))
    np.testing.assert_equal(dense, sparse)


def test_a_graph_too_large_for_bit_rows_equals_plain_igraph():
    graph = igraph.Graph.Lattice([250, 240])
    graph.delete_edges(range(0, graph.ecount(), 7))
    graph.add_edges((0, head) for head in range(9, graph.vcount(), 97))
    graph.simplify()
    options = checked_method(weights=["vertex", "shell"], ties="random", splits=3)
    curves, risk = Estimator(options, 59_999).apply(rows_of(as_adjacency(graph)[0]), 0, 1)
    ranks, halves = ranks_and_halves(1, 60_000, 0, 3)
    weights = {label: PLAIN_WEIGHTS[label] for label in options.labels}
    np.testing.assert_allclose(curves, plain.curves(graph, 0, weights, ranks), rtol=1e-9)
    np.testing.assert_allclose(risk[0], plain.risk(graph, 0, weights, halves, ranks), rtol=1e-7)


@given(cases(), st.integers(0, 50))
def test_a_cap_changes_no_value_up_to_it(case, m_max):
    *where, options = case
    whole, capped = (apply(*where, splits=7, m_max=cap, **options) for cap in (None, m_max))
    for full, short in zip(whole, capped, strict=True):
        np.testing.assert_array_equal(full[..., : m_max + 1], short)


@settings(max_examples=25)
@given(cases())
def test_several_split_counts_judge_the_first_splits(case):
    *where, options = case
    risks = apply(*where, splits=[9, 1, 4], **options)[1]
    for risk, count in zip(risks, [1, 4, 9], strict=True):
        np.testing.assert_array_equal(risk, apply(*where, splits=count, **options)[1][0])


@pytest.mark.parametrize(("vertices", "origin"), [(3, 1), (7, 0), (8, 5)])
def test_every_half_is_equally_likely(vertices, origin):
    halves = ranks_and_halves(1, vertices, origin, 40_000)[1]
    kinds, counts = np.unique(halves, axis=0, return_counts=True)
    subsets = itertools.combinations(range(vertices), (vertices - 1) // 2 + 1)
    assert kinds.tolist() == [list(subset) for subset in subsets if origin in subset]
    assert stats.chisquare(counts).pvalue > 1e-3


def test_halves_favour_no_vertex_of_a_graph_of_several_words():
    splits, halves = 20_000, ranks_and_halves(2, 201, 70, 20_000)[1]
    counts = np.bincount(halves.ravel())
    assert halves.shape == (splits, 101)
    assert counts[70] == splits
    assert np.abs(np.delete(counts, 70) - splits / 2).max() < 4.5 * math.sqrt(splits / 4)


def test_every_ranking_is_equally_likely():
    rankings = [ranks_and_halves(key, 4, 0, 1)[0] for key in range(6000)]
    counts = np.unique(rankings, axis=0, return_counts=True)[1]
    assert len(counts) == 24
    assert stats.chisquare(counts).pvalue > 1e-3


def test_values_within_rounding_tie_and_the_first_wins():
    risk = np.array([[3, 1 + 1e-13, 1, 2], [2, 1 + 1e-9, 1 - 1e-13, 5]])
    curves = np.arange(12.0).reshape(2, 6)
    places, estimates, best = least_risk(curves, risk)
    assert (places.tolist(), estimates.tolist(), best) == ([1, 2], [1, 8], 0)
    places, estimates = nearest(np.array([[0.9, 0.4, 0.2, 0.4]]), 0.3)
    assert (places.tolist(), estimates.tolist()) == ([1], [0.4])
