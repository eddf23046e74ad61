"""`dmc.estimate` on a part of a network: a Crawl, or the edges that a crawler wrote down."""

import pickle
import warnings

import networkx as nx
import numpy as np
import pytest

import dmc
from tests.estimators.test_crawl import GRAPHS, crawl_of

WHOLE = nx.relabel_nodes(
    nx.powerlaw_cluster_graph(1500, 2, 0.6, seed=3),
    dict(enumerate(np.random.default_rng(3).permutation(1500).tolist())),
)
SEED = next(vertex for vertex, degree in WHOLE.degree if degree == 9)


def statistics(result):
    return result.n, result.degree, result.p, result.interval


def plain_neighbours_estimate(graph, origin):
    """The rule of docs/estimate.md, one vertex at a time."""
    n, degree = len(graph) - 1, len(graph[origin])
    if degree < 2:
        return degree / n
    back = np.array([origin in graph[other] for other in graph[origin]])
    others = np.array([len(graph[other]) for other in graph[origin]]) - back
    mean, variance = n * others.sum() / (n - back).sum(), others.var(ddof=1)
    noise = (degree + mean) / 2 * (1 - degree / n)
    error = (mean - degree) ** 2 + variance / degree + max(variance - noise, 0)
    return (degree + noise / (noise + error) * (mean - degree)) / n


@pytest.mark.parametrize("graph", [GRAPHS["hubs"], nx.gnp_random_graph(40, 0.2, 1, directed=True)])
def test_the_neighbours_method_follows_its_formula(graph):
    found = [result.p for result in dmc.estimate(graph, method="neighbours")]
    assert found == pytest.approx([plain_neighbours_estimate(graph, v) for v in graph], rel=1e-12)


def test_the_neighbours_method_beats_the_degree_where_vertices_are_alike():
    graphs = [nx.fast_gnp_random_graph(301, 0.05, seed) for seed in range(5)]
    tables = [dmc.estimate(graph, method="neighbours").to_pandas() for graph in graphs]
    errors = np.array([((one[["p", "p_empirical"]] - 0.05) ** 2).mean() for one in tables])
    ratios = errors[:, 0] / errors[:, 1]
    assert ratios.mean() + 4 * ratios.std(ddof=1) / 5**0.5 < 0.7


def test_a_crawl_asks_only_for_the_neighbours_and_gives_the_whole_graph_s_answer():
    crawl, asked = crawl_of(WHOLE, 1000)
    result = dmc.estimate(crawl, SEED)
    assert statistics(result) == statistics(dmc.estimate(WHOLE, SEED, "neighbours"))
    assert result.p != result.p_empirical
    assert asked == dict.fromkeys([SEED, *WHOLE[SEED]], 1)
    assert "the degrees within 1 step; the crawl explored 10 vertices" in repr(result)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_a_budget_below_the_degree_leaves_the_degree_alone():
    crawl, asked = crawl_of(WHOLE, 9)
    result = dmc.estimate(crawl, SEED)
    assert (result.p, result.details["radius"], len(asked)) == (9 / 1499, 0, 1)
    assert "not all its neighbours were explored" in repr(result)


@pytest.mark.parametrize("by", ["m", "distance"])
def test_mccv_on_a_crawl_is_the_whole_graph_s_curve_at_the_least_risk(by):
    crawl, asked = crawl_of(WHOLE, 300)
    result = dmc.estimate(crawl, SEED, "mccv", seed=2, by=by, splits=20)
    risk = dmc.mccv_risk(crawl_of(WHOLE, 300)[0], SEED, 20, seed=2, by=by)
    index = risk.dims[1]
    chosen = {name: result.details[name] for name in risk.dims}
    assert risk.sel(chosen) == risk.min()
    assert result.details[f"{index}_reached"] == risk[index].max() > 0
    assert result.p == dmc.curves(WHOLE, SEED, by=by).sel(chosen)
    assert result.details["explored"] == len(asked) <= 300


def test_several_origins_of_a_network_of_a_billion():
    ring = dmc.Crawl(lambda v: [(v + step) % 10**9 for step in (-2, -1, 1, 2)], 10**9)
    for result in dmc.estimate(ring, [0, 500]):
        assert 3 < result.expected_degree < 4
        assert result.predictive.pmf(np.arange(60)).sum() == pytest.approx(1, abs=1e-4)
    assert ring.explored == 10


def test_an_origin_that_the_function_does_not_know_is_mentioned():
    with pytest.warns(UserWarning, match="no neighbours for 'nobody'"):
        assert dmc.estimate(dmc.Crawl(lambda vertex: [], 100), "nobody").p == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give the origin"),
        ({"origin": 0, "method": "pooled"}, "needs the whole network.*choose from neighbours"),
        ({"origin": 0, "degree": "in"}, "crawl along the incoming links"),
        ({"origin": 0, "vertices": 5}, "leave out vertices"),
        ({"probe": [0]}, "takes no probe"),
        ({"origin": [[0]]}, "give a vertex"),
    ],
)
def test_what_a_crawl_cannot_answer_is_refused_before_any_call(arguments, message):
    crawl, asked = crawl_of(WHOLE, 10)
    with pytest.raises(dmc.DmcError, match=message):
        dmc.estimate(crawl, **arguments)
    assert not asked


def nearer_than(radius, seed):
    return list(nx.single_source_shortest_path_length(WHOLE, seed, radius - 1))


def as_crawled(explored):
    return [(vertex, other) for vertex in explored for other in WHOLE[vertex]]


def once(edges):
    first = {}
    for edge in edges:
        first.setdefault(frozenset(edge), edge)
    return list(first.values())


def exported(edges):
    return sorted({tuple(sorted(edge)) for edge in edges})


def depth_first(seed):
    return list(nx.dfs_preorder_nodes(WHOLE, seed))[:40]


RECORDS = {
    "as crawled": lambda seed, radius: as_crawled(nearer_than(radius, seed)),
    "dict": lambda seed, radius: {v: list(WHOLE[v]) for v in nearer_than(radius, seed)},
    "each edge once": lambda seed, radius: once(as_crawled(nearer_than(radius, seed))),
    "sorted": lambda seed, radius: exported(as_crawled(nearer_than(radius, seed))),
    "cut short": lambda seed, radius: as_crawled(nearer_than(9, seed)[: 4**radius]),
    "cut and sorted": lambda seed, radius: exported(as_crawled(nearer_than(9, seed)[: 4**radius])),
    "depth first": lambda seed, radius: once(as_crawled(depth_first(seed)[: 3**radius])),
    "ego graph": lambda seed, radius: nx.ego_graph(WHOLE, seed, radius),
    "ego edges": lambda seed, radius: list(nx.ego_graph(WHOLE, seed, radius).edges),
}


def on_record(record, origin, **options):
    with warnings.catch_warnings(action="ignore"):
        return dmc.estimate(record, origin, vertices=1500, **options)


@pytest.mark.parametrize("radius", [1, 2, 3])
@pytest.mark.parametrize("name", RECORDS)
def test_a_record_of_a_crawl_gives_no_degree_that_the_whole_graph_lacks(name, radius):
    whole = {
        result.origin: result for result in dmc.estimate(WHOLE, [SEED, *range(12)], "neighbours")
    }
    answered = 0
    for seed, expected in whole.items():
        try:
            result = on_record(RECORDS[name](seed, radius), seed)
        except dmc.DmcError as error:
            if "--radius R" not in str(error):
                raise
            continue
        answered += 1
        assert (result.n, result.degree) == (1499, expected.degree)
        assert result.p == (expected.p if result.details["radius"] else expected.p_empirical)
    assert answered == len(whole) if name in ("as crawled", "dict", "cut short") else answered > 3


@pytest.mark.parametrize("name", ["as crawled", "sorted", "ego graph"])
def test_a_radius_says_what_was_explored(name):
    record = RECORDS[name](SEED, 2)
    assert on_record(record, SEED, radius=2).p == dmc.estimate(WHOLE, SEED, "neighbours").p
    result = on_record(record, SEED, radius=2, method="mccv", seed=1)
    chosen = {key: result.details[key] for key in ("m", "weights")}
    assert result.details["m_reached"] <= 9
    assert result.p == dmc.curves(WHOLE, SEED).sel(chosen)


@pytest.mark.parametrize("name", ["as crawled", "dict", "each edge once", "sorted", "ego graph"])
def test_a_vertex_that_was_only_seen_is_no_origin(name):
    record = RECORDS[name](SEED, 2)
    for origin in sorted(set(nearer_than(3, SEED)) - set(nearer_than(2, SEED)))[:25]:
        with pytest.raises(dmc.DmcError, match="--radius R"):
            on_record(record, origin)


def test_a_radius_beyond_the_record_is_mentioned():
    with pytest.warns(UserWarning, match="No vertex is 3 steps from an origin"):
        dmc.estimate(nx.ego_graph(WHOLE, SEED, 2), SEED, vertices=1500, radius=3)


def test_a_directed_crawl_is_not_read_as_undirected():
    follows = [("a", "b"), ("a", "c"), ("b", "a"), ("b", "d"), ("c", "b"), ("c", "e")]
    with pytest.raises(dmc.DmcError, match="seems to be directed"):
        on_record(follows, "b")
    with warnings.catch_warnings(action="ignore"):
        assert on_record(dmc.read_graph(follows, directed=True), "a").details["radius"] == 1


def test_all_means_every_explored_vertex():
    table = on_record(RECORDS["as crawled"](SEED, 3), None).to_pandas()
    assert table["degree"].to_dict() == dict(WHOLE.degree(nearer_than(3, SEED)))


def test_the_size_of_the_whole_is_checked_and_may_be_the_graph_s_own():
    club = nx.karate_club_graph()
    assert dmc.estimate(club, 5, vertices=34) == dmc.estimate(club, 5)
    with pytest.raises(dmc.DmcError, match="vertices is 30, but the crawl alone has 34"):
        dmc.estimate(club, 5, vertices=30)
    with pytest.raises(dmc.DmcError, match="give --vertices N"):
        dmc.estimate(club, 5, radius=2)
