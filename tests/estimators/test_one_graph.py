import itertools
import json
import math
import random
from fractions import Fraction
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import dmc
from dmc.estimators.mccv.cross_validation import cross_validate
from dmc.graphs.convert import as_adjacency
from tests import plain

EXAMPLES = json.loads((Path(__file__).parents[1] / "data" / "worked-examples.json").read_text())
KARATE = igraph.Graph.Famous("Zachary")


@pytest.fixture(params=EXAMPLES, ids=[example["name"] for example in EXAMPLES])
def example(request):
    case = request.param
    return {**case, "graph": igraph.Graph(case["vertices"], case["edges"], case["directed"])}


def test_worked_curves_from_every_kind_of_graph(example):
    graph = example["graph"]
    matrix = np.array(graph.get_adjacency().data)
    kinds = [
        graph,
        graph.to_networkx(),
        matrix,
        sparse.csr_array(matrix),
        sparse.coo_matrix(matrix),
    ]
    for kind in kinds:
        curves = dmc.curves(kind, example["origin"], example["gamma"])
        assert curves.dims == ("weights", "m")
        for label, exact in example["curve"].items():
            expected = [float(Fraction(value)) for value in exact]
            np.testing.assert_allclose(curves.sel(weights=label), expected, rtol=1e-14)


def test_worked_risk_over_all_splits(example):
    graph, n, splits = example["graph"], example["vertices"] - 1, 200_000
    weights = plain.built_in_weights(example["gamma"])
    halves = [np.array([0, *half]) for half in itertools.combinations(range(1, n + 1), n // 2)]
    each = np.array([plain.risk(graph, 0, weights, [half]) for half in halves])
    exact = np.array([example["risk_over_all_splits"][label] for label in weights])
    np.testing.assert_allclose(each.mean(axis=0), exact, atol=1e-11)
    risk = dmc.mccv_risk(graph, 0, splits, example["gamma"], seed=1)
    assert (np.abs(risk.values - exact) <= 4 * each.std(axis=0) / math.sqrt(splits)).all()


def test_averaged_ties_give_the_mean_curve_of_random_ones():
    curves = np.array([dmc.curves(KARATE, 5, ties="random", seed=seed) for seed in range(500)])
    error = curves.std(axis=0) / math.sqrt(len(curves))
    assert error.max() > 1e-4
    assert (np.abs(curves.mean(axis=0) - dmc.curves(KARATE, 5).values) <= 4 * error + 1e-13).all()


@pytest.mark.parametrize("name", [str, int, lambda vertex: (vertex % 3, str(vertex))])
def test_a_seed_gives_one_result_for_any_order_of_the_edges(name):
    edges = [(name(tail), name(head)) for tail, head in KARATE.get_edgelist()]
    shuffled = random.Random(1).sample(edges, len(edges))
    graphs = nx.Graph(edges), nx.Graph(shuffled), igraph.Graph.TupleList(shuffled)
    for method in dmc.curves, dmc.mccv_risk:
        first, *others = (method(graph, name(5), ties="random", seed=3) for graph in graphs)
        assert all(first.identical(other) for other in others)
        assert not first.equals(method(graphs[0], name(5), ties="random", seed=4))


def test_by_distance_is_the_curve_at_the_end_of_each_shell():
    by_distance = dmc.curves(KARATE, 16, by="distance")
    ends = np.cumsum(np.bincount(KARATE.distances(16)[0])) - 1
    assert by_distance.dims == ("weights", "k")
    np.testing.assert_allclose(by_distance[:, : len(ends)], dmc.curves(KARATE, 16)[:, ends])
    assert (by_distance[:, len(ends) :] == by_distance[:, len(ends) - 1]).all()


@pytest.mark.parametrize("smoothness", [None, 0.5, 2])
def test_gamma_follows_the_smoothness(smoothness):
    b = smoothness or 1
    gamma = math.log(33) ** ((2 * b - 1) / (2 * b + 1)) * 33 ** (-2 * b / (2 * b + 1))
    expected = dmc.mccv_risk(KARATE, 0, gamma=gamma, seed=1)
    np.testing.assert_allclose(dmc.mccv_risk(KARATE, 0, smoothness=smoothness, seed=1), expected)


def test_weights_side_by_side_under_their_own_labels():
    weights = {"slow": 0.05, "fast": 0.4, "ones": np.ones(34), "flat": lambda distance: 1}
    curves = dmc.curves(KARATE, 0, weights=weights)
    assert curves.weights.values.tolist() == list(weights)
    for label, same in ("slow", 0.05), ("fast", 0.4):
        assert (curves.sel(weights=label) == dmc.curves(KARATE, 0, same)[2]).all()
    assert (curves[2:].values == dmc.curves(KARATE, 0, weights="shell").values).all()


def test_geometric_weights_do_not_overflow_on_a_deep_graph():
    path = igraph.Graph.Ring(5000, circular=False)
    mean = 1.0
    for degree in path.degree()[1:]:
        mean += 0.5 * (degree - mean)
    assert dmc.curves(path, 0, gamma=0.5)[2, -1] == pytest.approx(mean / 4999)
    with pytest.raises(dmc.DmcError, match="overflow at distance 1023"):
        dmc.curves(path, 0, weights=lambda distance: 2.0**distance)
    assert dmc.curves(igraph.Graph.Star(5000), 0, weights=lambda far: 2.0**far).notnull().all()


def test_cross_validation_takes_the_whole_graphs_curve_at_the_least_risk():
    adjacency = as_adjacency(KARATE)[0]
    for origin, result in enumerate(cross_validate(adjacency, None, range(34), seed=2)):
        risk = dmc.mccv_risk(KARATE, origin, seed=2)
        row, m = divmod(plain.first_minimum(risk.values.ravel()), 17)
        assert (result.weights, result.m) == (risk.weights[row], m)
        assert result.p == dmc.curves(KARATE, origin)[row, m]
    assert next(cross_validate(adjacency, None, [33], seed=2)).p == result.p


def test_two_vertices_have_a_curve_but_cannot_be_split():
    assert (dmc.curves(igraph.Graph.Full(2), 1) == 1).all()
    with pytest.raises(dmc.DmcError, match="n is 1, too small to split"):
        dmc.mccv_risk(igraph.Graph.Full(2), 1)
    with pytest.raises(dmc.DmcError, match="no vertex besides the origin"):
        dmc.curves(igraph.Graph(1), 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma": 1}, "gamma is 1; give a number between 0 and 1"),
        ({"gamma": math.nan}, "gamma is nan"),
        ({"gamma": [0.1, 0.2]}, "for several, use weights="),
        ({"gamma": 0.1, "smoothness": 1}, "give only one"),
        ({"smoothness": 0}, "smoothness is 0"),
        ({"ties": "averaged"}, "did you mean 'average'"),
        ({"by": "size"}, "choose from m, distance"),
        ({"m_max": -1}, "m_max is -1"),
        ({"splits": 0}, "splits is 0"),
        ({"splits": 2.5}, "splits is 2.5"),
        ({"splits": 10**12}, "the limit, 10,000,000"),
        ({"seed": -1}, "seed is -1"),
        ({"weights": "shel"}, "did you mean 'shell'"),
        ({"weights": []}, r"weights is \[\]"),
        ({"weights": ["shell", "shell"]}, "give different names"),
        ({"weights": {"own": [0, 1]}}, "starting with the origin's"),
        ({"weights": [1, -1]}, "0 or more"),
        ({"weights": {"big": 2}}, "The gamma of weights 'big' is 2"),
        ({"weights": lambda distance: 2 - distance}, "gives -1.0 at distance 3"),
        ({"weights": lambda: 1}, "fails at distance 1"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(dmc.DmcError, match=message):
        dmc.mccv_risk(KARATE, 0, **options)
