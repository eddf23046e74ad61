"""A crawl against the whole graph that its function reads."""

import json
import sqlite3
from collections import Counter
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dmc

EXAMPLES = json.loads((Path(__file__).parents[1] / "data" / "worked-examples.json").read_text())
GRAPHS = {
    "hubs": nx.powerlaw_cluster_graph(400, 2, 0.5, seed=1),
    "directed": nx.gnp_random_graph(300, 0.01, seed=2, directed=True),
    "pieces": nx.disjoint_union(nx.cycle_graph(30), nx.path_graph(40)),
}


def crawl_of(graph, budget):
    """A crawl, and a count of the times that it asks about each vertex."""
    asked = Counter()

    def neighbours(vertex):
        asked[vertex] += 1
        return graph.neighbors(vertex)

    return dmc.Crawl(neighbours, vertices=len(graph), budget=budget), asked


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("by", ["m", "distance"])
@pytest.mark.parametrize("budget", [1, 12, 100, 400])
def test_within_the_budget_the_curves_are_those_of_the_whole_graph(name, by, budget):
    graph = GRAPHS[name]
    crawl, asked = crawl_of(graph, budget)
    found, whole = dmc.curves(crawl, 25, by=by), dmc.curves(graph, 25, by=by)
    assert found.identical(whole[:, : found.shape[1]])
    assert set(asked.values()) == {1}
    shells = np.bincount(list(nx.shortest_path_length(graph, 25).values())).cumsum()
    assert len(asked) == crawl.explored == shells[shells <= budget].max()
    assert found.shape[1] >= (len(asked) if by == "m" else (shells <= budget).sum())
    if budget == 400:
        assert found.shape == whole.shape


def test_m_max_saves_calls_and_a_budget_that_falls_short_of_it_is_mentioned():
    crawl, asked = crawl_of(nx.grid_2d_graph(20, 20), 20)
    assert dmc.curves(crawl, (9, 9), m_max=3).shape == (3, 4)
    assert len(asked) == 5
    with pytest.warns(UserWarning, match="budget of 20 vertices reaches m = 12, not 30"):
        assert dmc.curves(crawl, (9, 9), m_max=30).shape == (3, 13)
    crawl.budget = 41
    assert dmc.curves(crawl, (9, 9), m_max=30).shape == (3, 31)
    assert set(asked.values()) == {1}


@pytest.mark.parametrize("case", EXAMPLES, ids=lambda case: case["name"])
def test_the_risk_tends_to_its_exact_value_over_all_splits(case):
    graph = nx.empty_graph(case["vertices"], nx.DiGraph if case["directed"] else nx.Graph)
    graph.add_edges_from(case["edges"])
    crawl, _ = crawl_of(graph, len(graph))
    risks = np.array([dmc.mccv_risk(crawl, 0, 150, case["gamma"], seed=s) for s in range(20)])
    exact = np.array(list(case["risk_over_all_splits"].values()))
    assert (abs(risks.mean(0) - exact) <= 5 * risks.std(0, ddof=1) / 20**0.5 + 1e-11).all()
    curve = [float(Fraction(value)) for value in case["curve"]["vertex"]]
    curves = [dmc.curves(crawl, 0, ties="random", seed=seed)[0].values for seed in range(60)]
    assert (abs(np.mean(curves, 0) - curve) <= 5 * np.std(curves, 0) / 60**0.5 + 1e-11).all()


@pytest.mark.parametrize("by", ["m", "distance"])
def test_a_budget_shortens_the_risk_and_changes_none_of_it(by):
    crawl, asked = crawl_of(nx.grid_2d_graph(30, 30), 150)
    short = dmc.mccv_risk(crawl, (15, 15), 30, seed=1, by=by)
    long = dmc.mccv_risk(crawl_of(nx.grid_2d_graph(30, 30), 900)[0], (15, 15), 30, seed=1, by=by)
    assert 3 < short.shape[1] < long.shape[1]
    np.testing.assert_allclose(short, long[:, : short.shape[1]], rtol=1e-12)
    assert len(asked) <= 150
    assert set(asked.values()) == {1}


def test_the_risk_at_m_0_on_a_network_of_ten_billion():
    size, degree = 10**10 + 1, 20
    steps = [*range(-10, 0), *range(1, 11)]
    ring = dmc.Crawl(lambda v: [(v + step) % size for step in steps], vertices=size, budget=1)
    risk = dmc.mccv_risk(ring, 0, 2000, seed=1) * (size // 2) ** 2
    # The difference of the halves' degrees has the variance `degree`, and is about normal.
    assert risk.values == pytest.approx(np.full((3, 1), degree), abs=4 * degree * (2 / 2000) ** 0.5)


def test_the_order_of_the_answers_and_their_loops_and_repeats_change_nothing():
    graph = GRAPHS["hubs"]
    untidy = dmc.Crawl(lambda v: np.array([v, *graph[v], *graph[v]])[::-1], 400, budget=100)
    expected = dmc.mccv_risk(crawl_of(graph, 100)[0], 25, 10, ties="random", seed=1)
    assert dmc.mccv_risk(untidy, 25, 10, ties="random", seed=1).identical(expected)


def test_it_keeps_what_it_has_learnt_if_the_function_raises():
    graph, asked = GRAPHS["hubs"], []

    def flaky(vertex):
        asked.append(vertex)
        for count, other in enumerate(graph[vertex]):
            if len(asked) == 8 and count == 1:
                raise ConnectionError("try later")
            yield other

    crawl = dmc.Crawl(flaky, vertices=400, budget=400)
    with pytest.raises(ConnectionError):
        dmc.curves(crawl, 25)
    assert crawl.explored == 7
    assert dmc.curves(crawl, 25).identical(dmc.curves(graph, 25))
    assert [vertex for vertex, times in Counter(asked).items() if times > 1] == [asked[7]]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "gave None for 0; return a list"),
        ("12", "gave '12' for 0"),
        ([(1,), (2,)], r"row\[0\] for row in rows"),
        ([{"id": 1}], "return just the vertices"),
        ([1, None], "leave out missing values"),
        ([1, np.nan], "leave out missing values"),
        ([1, pd.NA], "leave out missing values"),
        (pd.DataFrame({"target": [1, 2]}), "its column of neighbours"),
        (range(20), "seen 20 vertices, but vertices is 10"),
    ],
)
def test_a_bad_answer_is_refused(answer, message):
    with pytest.raises(dmc.DmcError, match=message):
        dmc.curves(dmc.Crawl(lambda vertex: answer, vertices=10), 0)


def test_an_origin_of_the_wrong_type_is_not_counted_twice():
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE links (a INTEGER, b INTEGER)")
    database.executemany("INSERT INTO links VALUES (?, ?)", [(1, 2), (2, 1)])
    query = "SELECT b FROM links WHERE a = ?"

    def neighbours(vertex):
        return [b for (b,) in database.execute(query, [vertex])]

    with pytest.raises(dmc.DmcError, match="met both '1' and 1"):
        dmc.curves(dmc.Crawl(neighbours, 1e3), "1")
    assert dmc.curves(dmc.Crawl(neighbours, 1e3), np.int64(1))[0, 0] == 1 / 999
    database.close()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({0: [1]}, 5), "neighbours is a dict"),
        ((list, 1), "vertices is 1"),
        ((list, 2.5), "vertices is 2.5"),
        ((list, 10**16), "the limit is"),
        ((list, 5, 0), "budget is 0"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(dmc.DmcError, match=message):
        dmc.Crawl(*arguments)


def test_a_spent_budget_refuses_a_new_origin():
    crawl, _ = crawl_of(nx.path_graph(9), 3)
    dmc.curves(crawl, 0)
    with pytest.raises(dmc.DmcError, match=r"explored 3 vertices .* raise crawl\.budget"):
        dmc.curves(crawl, 8)
