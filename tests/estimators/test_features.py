"""Clustering and path lengths on single graphs, against networkx and exact values."""

import math

import igraph
import networkx as nx
import numpy as np
import pytest

import dmc
from dmc.estimators.features.shrinkage import shrunk
from dmc.graphs.convert import as_adjacency
from dmc.graphs.network import Network
from dmc.graphs.searches import shell_sizes
from dmc.graphs.triangles import linked_pairs

GRAPHS = {
    "karate": nx.karate_club_graph(),
    "in pieces": nx.gnp_random_graph(90, 0.02, seed=1),
    "hubs": nx.powerlaw_cluster_graph(500, 2, 0.5, seed=1),
    "deep": nx.random_geometric_graph(300, 0.075, seed=1),
    "dense": nx.gnp_random_graph(200, 0.45, seed=1),
    "directed": nx.gnp_random_graph(80, 0.04, seed=1, directed=True),
    "wheel": nx.wheel_graph(100),
}
each_graph = pytest.mark.parametrize("graph", GRAPHS.values(), ids=GRAPHS)


def counts_by_distance(graph, origin, length):
    lengths = nx.single_source_shortest_path_length(graph, origin)
    return np.bincount(list(lengths.values()), minlength=length + 1)[1:]


@each_graph
def test_linked_pairs_are_the_links_among_the_neighbours(graph):
    links = nx.to_numpy_array(graph, weight=None)
    expected = [links[np.ix_(row, row)].sum() for row in links > 0]
    assert linked_pairs(as_adjacency(graph)[0]).tolist() == expected


@each_graph
def test_searches_at_once_equal_searches_one_by_one(graph):
    sources = np.arange(64) % 20
    left_out = 20 + np.arange(64) % 7
    barred = np.zeros(len(graph), np.uint64)
    np.bitwise_or.at(barred, left_out, np.uint64(1) << np.arange(64, dtype=np.uint64))
    sizes = shell_sizes(as_adjacency(graph)[0], sources, barred)
    for row in range(0, 64, 9):
        rest = nx.restricted_view(graph, [left_out[row]], [])
        assert (
            sizes[row].tolist() == counts_by_distance(rest, sources[row], sizes.shape[1]).tolist()
        )


@each_graph
def test_the_empirical_clustering_is_the_textbook_one(graph):
    if graph.is_directed():
        graph = graph.to_undirected()
    for origin in range(20):
        plain = nx.clustering(graph, origin) if graph.degree[origin] > 1 else nx.transitivity(graph)
        result = dmc.clustering(graph, origin)
        assert result.empirical == pytest.approx(plain)
        low, high = sorted([result.empirical, result.neighbourhood])
        assert 0 <= low <= result.value + 1e-12 <= high + 2e-12 <= 1 + 2e-12


def test_a_directed_graph_counts_ordered_pairs_of_out_neighbours():
    graph = nx.DiGraph([(0, 1), (0, 2), (0, 3), (1, 2), (2, 1), (1, 3), (4, 0), (4, 1)])
    assert dmc.clustering(graph, 0).empirical == 3 / 6


@each_graph
def test_path_lengths_are_a_distribution_and_the_empirical_ones_are_one_search(graph):
    n = len(graph) - 1
    for origin in range(20):
        result = dmc.path_lengths(graph, origin)
        *steps, last = result.value["distance"].values
        assert (steps, last) == (list(range(1, len(steps) + 1)), math.inf)
        counts = counts_by_distance(graph, origin, len(steps))
        assert result.empirical.values * n == pytest.approx([*counts, n - counts.sum()])
        assert result.value.min() >= 0
        assert result.value.sum() == pytest.approx(1)


@each_graph
def test_the_order_of_the_vertices_changes_nothing(graph):
    matrix = nx.to_numpy_array(graph, weight=None)
    order = np.random.default_rng(1).permutation(len(matrix))
    for place, origin in enumerate(order[:5]):
        for feature in dmc.clustering, dmc.path_lengths:
            moved = feature(matrix[np.ix_(order, order)], place).value
            np.testing.assert_allclose(moved, feature(matrix, origin).value, atol=1e-12)


def test_links_that_are_all_mutual_give_the_undirected_result():
    club = GRAPHS["karate"]
    for feature in dmc.clustering, dmc.path_lengths:
        np.testing.assert_array_equal(feature(club.to_directed(), 3).value, feature(club, 3).value)


def test_the_neighbourhood_stops_where_the_clustering_changes():
    tight, loose = nx.gnp_random_graph(40, 0.7, seed=1), nx.gnp_random_graph(400, 0.05, seed=1)
    both = nx.disjoint_union(tight, loose)
    both.add_edges_from([(39, 40), (0, "leaf")])
    assert dmc.clustering(loose, 0).radius == math.inf
    for origin in 0, "leaf":
        result = dmc.clustering(both, origin)
        assert result.radius <= 4
        assert result.neighbourhood == pytest.approx(nx.transitivity(tight), abs=0.1)


def test_the_neighbourhood_stops_where_the_path_lengths_change():
    small, large = nx.gnp_random_graph(60, 0.2, seed=1), nx.gnp_random_graph(600, 0.02, seed=1)
    assert dmc.path_lengths(large, 0).radius == math.inf
    apart = dmc.path_lengths(nx.disjoint_union(small, large), 0)
    assert apart.radius <= 3
    assert apart.value.sel(distance=math.inf) == pytest.approx(600 / 659, abs=1 / 659)


def test_graphs_with_one_answer_get_it():
    assert dmc.clustering(nx.complete_graph(6), 0).value == 1
    two_mode = nx.complete_bipartite_graph(3, 5)
    assert dmc.clustering(nx.Graph(two_mode.edges), 0).value == 0
    with pytest.raises(dmc.DmcError, match="always 0; project"):
        dmc.clustering(two_mode, 0)
    assert dmc.path_lengths(nx.complete_graph(6), 0).value.values.tolist() == [1, 0]
    assert dmc.path_lengths(nx.star_graph(5), 0).value.values.tolist() == [1, 0]
    assert dmc.path_lengths(nx.path_graph(2), 0).value.values.tolist() == [1, 0]
    assert dmc.path_lengths(nx.empty_graph(4), 0).value.values.tolist() == [0, 1]


def test_an_isolated_origin_expects_fewer_links_the_more_vertices_are_isolated():
    graph = nx.empty_graph(8)
    graph.add_edge("a", "b")
    # Robbins's formula: two vertices of degree 1 over eight of degree 0.
    assert dmc.path_lengths(graph, 0).value.sel(distance=1) * 9 == pytest.approx(2 / 8)


def test_the_move_is_limited_and_fades_when_the_target_is_far():
    moves = shrunk(np.zeros(5), [0.5, -2, 5, 50, 1], [1, 1, 1, 1, 0], limit=0.8)
    assert moves == pytest.approx([0.5, -0.8, 0.4, 0.04, 0])


def test_a_long_table_is_summed_and_still_adds_up():
    lines = repr(dmc.path_lengths(nx.path_graph(101), 0)).splitlines()
    assert next(line for line in lines if "12 to 100" in line).split()[-1] == "0.89"


@pytest.mark.parametrize("feature", [dmc.clustering, dmc.path_lengths])
def test_origins_are_found_by_name_and_mistakes_are_named(feature):
    graph = igraph.Graph.TupleList([("1", "0"), ("0", "Mill"), ("Mill", "1"), ("Mill", "Inn")])
    assert (feature(graph, "Mill").origin, feature(graph, "Mill").degree) == ("Mill", 3)
    with pytest.warns(UserWarning, match="0 is an index"):
        feature(graph, 0)
    with pytest.raises(dmc.DmcError, match="did you mean 'Mill'"):
        feature(graph, "mill")
    for several in None, ["Mill", "Inn"], np.array([0, 1]):
        with pytest.raises(dmc.DmcError, match="give one vertex"):
            feature(graph, several)


def test_a_graph_that_holds_no_evidence_is_refused():
    with pytest.raises(dmc.DmcError, match="No vertex has two neighbours"):
        dmc.clustering(nx.path_graph(2), 0)
    with pytest.raises(dmc.DmcError, match="only the origin"):
        dmc.path_lengths(nx.empty_graph(1), 0)


@pytest.mark.parametrize("feature", [dmc.clustering, dmc.path_lengths])
def test_a_crawl_is_refused(feature):
    with pytest.raises(dmc.DmcError, match="need the whole graph"):
        feature(dmc.Crawl(GRAPHS["karate"].neighbors, vertices=34, budget=10), 0)


def test_a_two_mode_network_has_no_clustering():
    adjacency, _ = as_adjacency(nx.complete_bipartite_graph(2, 3))
    with pytest.raises(dmc.DmcError, match="project the network"):
        dmc.clustering(Network(adjacency, sides=np.arange(5) >= 2), 0)
