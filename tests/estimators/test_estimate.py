import math
import pickle
import warnings

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dmc
from dmc.estimators import methods
from dmc.estimators.estimate.geometry import Geometry
from dmc.estimators.estimate.settings import ALL_METHODS as METHODS
from dmc.graphs.convert import as_adjacency
from dmc.graphs.io.points import PointTable
from dmc.models import Disc, Exponential


@pytest.fixture
def club():
    return nx.relabel_nodes(nx.karate_club_graph(), lambda member: f"m{member}")


def figures(result):
    return [result.n, result.degree, result.p, *result.interval]


def test_the_empirical_method_and_what_follows_from_p(club):
    result = dmc.estimate(club, "m5", method="empirical")
    assert (result.origin, result.n, result.degree) == ("m5", 33, 4)
    assert result.p == result.p_empirical == 4 / 33
    assert result.interval == pytest.approx(tuple(stats.binomtest(4, 33).proportion_ci()))
    assert result.expected_degree == pytest.approx(result.distribution.mean())
    assert result.p_isolated == pytest.approx(result.distribution.pmf(0))
    assert result.predictive.var() > result.distribution.var()
    size = result.size(0.95)
    assert 1 - (29 / 33) ** (size - 1) < 0.95 <= 1 - (29 / 33) ** size


@pytest.mark.parametrize(
    ("method", "options"),
    [(methods.METHODS["blended"], []), (methods.METHODS["pooled"], ["pooled"])],
)
def test_blended_is_the_default_and_pooled_keeps_its_numbers(club, method, options):
    result, fit = dmc.estimate(club, "m5", *options), method(as_adjacency(club)[0], np.array([5]))
    assert (result.p, *result.interval) == (fit.p[0], fit.low[0], fit.high[0])
    assert result.predictive.mean() == pytest.approx(result.expected_degree)
    assert result.predictive.var() > 1.9 * result.distribution.var()


@pytest.mark.parametrize("options", [{}, {"by": "distance"}, {"m_max": 3, "gamma": 0.3}])
def test_mccv_is_the_curve_at_the_least_risk(club, options):
    result = dmc.estimate(club, "m5", "mccv", seed=3, **options)
    risk = dmc.mccv_risk(club, "m5", seed=3, **options)
    assert risk.sel(result.details) == pytest.approx(risk.min().item(), rel=1e-12)
    assert result.p == dmc.curves(club, "m5", **options).sel(result.details)
    exact = stats.binomtest(4, 33).proportion_ci()
    assert result.interval == pytest.approx((min(exact.low, result.p), max(exact.high, result.p)))


@pytest.mark.parametrize("method", METHODS)
def test_the_order_of_vertices_and_other_origins_change_nothing(club, method):
    shuffled = nx.Graph()
    shuffled.add_edges_from(np.random.default_rng(1).permutation(list(club.edges)).tolist())
    together = dmc.estimate(shuffled, ["m9", "m5"], method, seed=1)
    for result in together:
        alone = dmc.estimate(club, result.origin, method, seed=1)
        assert figures(result) == pytest.approx(figures(alone), rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_a_probe_is_one_more_vertex(club, method, kind):
    graph = kind(club.edges)
    result = dmc.estimate(graph, probe=["m33", "m0", "m0", 2], method=method, seed=1)
    graph.add_edges_from(("(probe)", name) for name in ["m0", "m33", list(graph)[2]])
    assert (result.n, result.degree) == (34, 3)
    assert figures(result) == pytest.approx(figures(dmc.estimate(graph, "(probe)", method, 1)))


def table(coordinates, names=None):
    return PointTable(np.array(coordinates, float), None, names, ("x", "y"))


def test_a_probe_at_a_position_links_by_distance():
    graph = nx.path_graph("abc")
    points = table([[9, 9], [0, 1], [1, 0], [0, 0]], ["a", "c", "b", "stray"])
    with pytest.warns(UserWarning, match="1 point not in the network"):
        result = dmc.estimate(graph, probe_at=(0, 0), points=points, connection=Disc(1))
    assert figures(result) == figures(dmc.estimate(graph, probe=["b", "c"]))
    assert result.details["p_positions"] == 2 / 3
    by_order = dmc.estimate(graph, probe_at=0, points=[9, 1, 1], connection=Disc(1))
    assert figures(by_order) == figures(result)
    with pytest.raises(dmc.DmcError, match=r"lacks 1 vertex \('c'\)"):
        dmc.estimate(
            graph, probe_at=(0, 0), points=table([[0, 0]] * 2, ["a", "b"]), connection=Disc(1)
        )


@pytest.mark.parametrize(("metric", "radius"), [("euclidean", 2), ("great-circle", 200)])
def test_a_network_drawn_with_a_disc_has_every_close_pair(metric, radius):
    points = table(np.random.default_rng(1).uniform(40, 60, (700, 2)))
    network = Geometry(Disc(radius), metric, 0).network(points, directed=False)
    adjacency, places = network.adjacency, np.array(network.attributes["pos"])
    if metric == "great-circle":  # As straight chords through the globe.
        latitude, longitude = np.radians(places.T)
        places = np.c_[np.cos(longitude), np.sin(longitude), np.tan(latitude)]
        places *= np.cos(latitude)[:, None]
        radius = 2 * np.sin(radius / 6371.0088 / 2)
    close = np.linalg.norm(places[:, None] - places, axis=2) <= radius
    np.fill_diagonal(close, False)
    np.testing.assert_array_equal(adjacency.indices, close.nonzero()[1])


@pytest.mark.parametrize("directed", [False, True])
def test_drawn_links_have_their_chances_whatever_the_order_of_rows(directed):
    places = np.random.default_rng(1).random((400, 2))
    geometry = Geometry(Exponential(0.1), "euclidean", 5)
    adjacency = geometry.network(table(places), directed).adjacency
    chances = np.exp(-np.linalg.norm(places[:, None] - places, axis=2) / 0.1)
    chances = np.repeat(chances[np.triu_indices(400, 1)], 1 + directed)
    assert abs(adjacency.edges - chances.sum()) < 4 * np.sqrt((chances * (1 - chances)).sum())
    reversed_rows = geometry.network(table(places[::-1]), directed).adjacency
    np.testing.assert_array_equal(adjacency.indices, reversed_rows.indices)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "graph", [igraph.Graph(3), igraph.Graph(4, [(1, 2)]), igraph.Graph.Full(3)]
)
def test_extreme_graphs_get_an_answer(graph, method):
    result = dmc.estimate(graph, 0, method, seed=1)
    assert 0 <= result.interval[0] <= result.p <= result.interval[1] <= 1
    assert math.isinf(result.size()) == (result.p == 0)
    assert "nan" not in repr(result)


def test_graphs_that_are_too_small_get_a_reason():
    assert dmc.estimate(igraph.Graph.Full(2), 0).p > 0
    with pytest.raises(dmc.DmcError, match="too small to split"):
        dmc.estimate(igraph.Graph.Full(2), 0, "mccv")
    with pytest.raises(dmc.DmcError, match="no vertex besides"):
        dmc.estimate(igraph.Graph(1), 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"origin": "M5"}, "did you mean 'm5'"),
        ({"origin": "zebra"}, "give a name such as 'm0'"),
        ({"origin": 34}, "from 0 to 33"),
        ({"origin": []}, "empty"),
        ({"origin": [["m1"]]}, "no vertex"),
        ({"origin": 0, "probe": [1]}, "only one"),
        ({"origin": 0, "method": "pool"}, "did you mean 'pooled'"),
        ({"origin": 0, "splits": 5}, "splits is an option of the method mccv"),
        ({"origin": 0, "level": 95}, "level is 95"),
        ({"origin": 0, "degree": "total"}, "choose from out, in"),
        ({"origin": 0, "degree": "in"}, "needs a directed network"),
        ({"origin": 0, "seed": -1}, "seed is -1"),
        ({"probe_at": 0, "points": range(34)}, "connection is None"),
        ({"probe_at": 0, "connection": Disc(1)}, "give points"),
        ({"probe_at": (0, 0), "points": range(34), "connection": Disc(1)}, "has 2 coordinates"),
    ],
)
def test_bad_arguments(club, arguments, message):
    with pytest.raises(dmc.DmcError, match=message):
        dmc.estimate(club, **arguments)


@pytest.mark.parametrize("method", METHODS)
def test_every_vertex_at_once(club, method):
    results = dmc.estimate(club, method=method, seed=1)
    frame = results.to_pandas(0.99)
    assert frame["degree"].to_dict() == dict(club.degree)
    assert [one.size(0.99) for one in results] == frame["size"].tolist()
    assert [one.origin for one in results[-2:]] == ["m32", "m33"]
    assert figures(results[5]) == pytest.approx(figures(dmc.estimate(club, "m5", method, 1)))
    assert "34 origins in all" in repr(results)


def test_an_index_that_is_another_vertex_s_name_is_mentioned():
    with pytest.warns(UserWarning, match="1 is an index, that of '2'; for the name, give '1'"):
        assert dmc.estimate(nx.path_graph("123"), 1).degree == 2


def test_any_kind_of_vertex():
    assert dmc.estimate(nx.grid_2d_graph(3, 3), (1, 1)).degree == 4
    assert dmc.estimate(nx.star_graph([5, 0, 1]), 5).degree == 2
    assert [one.degree for one in dmc.estimate(1 - np.eye(3), np.arange(2))] == [2, 2]


def test_a_name_stays_text_in_a_notebook_and_a_terminal():
    name = "<b>\x1b[31m"
    result = pickle.loads(pickle.dumps(dmc.estimate(nx.path_graph([name, "a", "b"]), name)))
    assert "&lt;b&gt;" in result._repr_html_()
    assert "<b>\\x1b[31m" in repr(result)
    assert "&lt;b&gt;" in dmc.estimate(nx.path_graph([name, "a", "b"]))._repr_html_()


@pytest.mark.parametrize("method", METHODS)
def test_an_in_degree_is_the_out_degree_of_the_reversed_graph(method):
    graph = nx.gn_graph(40, seed=1)
    results = dmc.estimate(graph, method=method, seed=1, degree="in")
    assert {one.origin: one.degree for one in results} == dict(graph.in_degree)
    assert list(results) == list(dmc.estimate(graph.reverse(), method=method, seed=1))
    assert "a new vertex like those in the network would link to vertex 0" in repr(results[0])


@pytest.mark.parametrize("method", METHODS)
def test_a_higher_level_gives_a_wider_interval(club, method):
    low, usual, high = (dmc.estimate(club, "m0", method, 1, level=x) for x in (0.5, 0.95, 0.999))
    assert low.p == high.p
    assert high.interval[0] < usual.interval[0] < low.interval[0]
    assert low.interval[1] < usual.interval[1] < high.interval[1]
    assert "99.9% interval" in repr(high)
    if method == "empirical":
        assert high.interval == pytest.approx(tuple(stats.binomtest(16, 33).proportion_ci(0.999)))


def test_in_two_modes_n_is_the_size_of_the_other_side():
    graph = nx.davis_southern_women_graph()
    table = dmc.estimate(graph, method="empirical").to_pandas()
    assert table["p"].to_dict() == pytest.approx(
        nx.bipartite.degree_centrality(graph, graph.graph["top"])
    )
    assert set(table["n"][graph.graph["top"]]) == {14}
    event = dmc.estimate(graph, "E8")
    assert (event.n, event.degree, event.method) == (18, 14, "empirical-bayes")
    assert "14 of 18 vertices on the other side" in repr(event)
    assert dmc.estimate(graph, probe=["E1", "E2"]).n == 14
    with pytest.raises(dmc.DmcError, match="all on the other side"):
        dmc.estimate(graph, probe=["E1", "Flora Price"])
    with pytest.raises(dmc.DmcError, match="mix the two sides"):
        dmc.estimate(graph, "E8", "mccv")
    with pytest.warns(UserWarning, match="two modes"):
        dmc.curves(graph, "E8")


def test_each_side_borrows_only_from_itself_and_an_odd_vertex_keeps_its_own_figure():
    graph = nx.bipartite.random_graph(400, 80, 0.15, seed=1)
    table = dmc.estimate(graph).to_pandas()
    errors = (table[["p", "p_empirical"]] - 0.15) ** 2
    for side in errors[:400], errors[400:]:
        gain = side["p_empirical"] / 2 - side["p"]
        assert gain.mean() > 3 * gain.sem()
    assert dmc.estimate(graph, probe=range(400, 404)).expected_degree < 4 + 0.8 * 4.5**0.5


def test_networks_in_memory_agree(club):
    edges = list(club.edges)
    weighted = [(*edge, 2.5) for edge in edges] + [("m5", "m33", 0)]
    forms = [
        edges,
        weighted,
        nx.to_dict_of_lists(club),
        pd.DataFrame(weighted, columns=["source", "target", "weight"]),
    ]
    for form in forms:
        with warnings.catch_warnings(action="ignore"):
            result = dmc.estimate(form, "m5")
        assert figures(result) == pytest.approx(figures(dmc.estimate(club, "m5")), rel=1e-12)


def test_the_coordinates_may_be_attributes_a_dict_or_a_frame():
    graph = nx.random_geometric_graph(40, 0.3, seed=1)
    graph = nx.relabel_nodes(graph, lambda vertex: f"v{vertex}")
    positions = dict(reversed(nx.get_node_attributes(graph, "pos").items()))
    frame = pd.DataFrame.from_dict(positions, "index", columns=["x", "y"])
    close = [name for name, place in positions.items() if math.dist(place, (0.5, 0.5)) <= 0.3]
    for points in None, positions, frame, frame.reset_index(names="name"):
        result = dmc.estimate(graph, probe_at=(0.5, 0.5), points=points, connection=Disc(0.3))
        assert figures(result) == figures(dmc.estimate(graph, probe=close))
