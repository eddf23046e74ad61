"""Frames, lists, dicts and arrays are read like files."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import dmc
from dmc.graphs.io.read import as_network
from tests.graphs.reading import described

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

EDGES = [(0, 1, 2.5), (1, 2, 1.0), (2, 3, 0.0)]
GRAPH = nx.Graph()
GRAPH.add_weighted_edges_from(EDGES)
FRAME = pd.DataFrame(EDGES, columns=["source", "target", "weight"])
ROUTES = {
    "tuples": EDGES,
    "lists": [list(edge) for edge in EDGES],
    "set": set(EDGES),
    "records": FRAME.to_dict("records"),
    "named tuples": list(FRAME.itertuples()),
    "columns": FRAME.to_dict("list"),
    "rows of text": [list(FRAME), *([str(cell) for cell in edge] for edge in EDGES)],
    "pandas": FRAME,
    "pandas, shuffled": FRAME.iloc[[2, 0, 1], [2, 1, 0]],
    "pandas, no names": pd.DataFrame(EDGES),
    "pandas, indexed": FRAME.set_index(["source", "target"]),
    "pandas, categories": FRAME.astype({"source": "category", "target": "Int64"}),
    "pandas matrix": nx.to_pandas_adjacency(GRAPH),
    "polars": pl.DataFrame(FRAME.to_dict("list")),
    "array of edges": np.array([*EDGES, EDGES[0]]),
    "record array": FRAME.to_records(index=False),
    "weights by pair": {edge[:2]: edge[2] for edge in EDGES},
    "dict of dicts": nx.to_dict_of_dicts(GRAPH),
    "dict of weights": {u: {v: data["weight"] for v, data in GRAPH[u].items()} for u in GRAPH},
    "dict of pairs": {u: [(v, data["weight"]) for v, data in GRAPH[u].items()] for u in GRAPH},
    "node-link": nx.node_link_data(GRAPH, edges="links"),
    "edge view": GRAPH.edges(data=True),
    "networkx": GRAPH,
    "igraph": igraph.Graph.from_networkx(GRAPH),
    "NumPy": nx.to_numpy_array(GRAPH),
    "rows of a matrix": nx.to_numpy_array(GRAPH).tolist(),
    "SciPy": sparse.csr_array(nx.to_numpy_array(GRAPH)),
}


@pytest.mark.parametrize("route", ROUTES)
def test_a_weight_means_the_same_by_every_route(route):
    assert described(dmc.read_graph(ROUTES[route])) == {"0-1", "1-2", "3"}
    assert described(dmc.read_graph(ROUTES[route], min_weight=2)) == {"0-1", "2", "3"}
    result = dmc.estimate(ROUTES[route], 2, method="empirical")
    assert (result.degree, result.n) == (1, 3)


@pytest.mark.parametrize(
    "graph",
    [
        [(3, 1), (3, 2), (3, 7)],
        {3: [1, 2, 7]},
        pd.DataFrame({"from": [3, 3, 3, 7], "to": [1, 2, 7, None]}),
        pl.DataFrame({"from": [3, 3, 3, 7], "to": [1, 2, 7, None]}),
        np.array([[3, 3, 3, 3], [1, 2, 7, 7]]),
        nx.MultiGraph([(3, 1), (3, 2), (3, 7)]).edges,
    ],
)
def test_a_number_is_a_name_and_not_an_index(graph):
    result = dmc.estimate(graph, 3)
    assert (result.origin, result.degree, result.n) == (3, 3, 3)


def test_a_list_has_no_header_unless_its_first_row_is_plainly_one():
    assert described(dmc.read_graph([("start", "end"), ("end", "x")])) == {"end-start", "end-x"}
    assert described(dmc.read_graph([("from", "to"), ("a", "b")], header=False)) == {
        "from-to",
        "a-b",
    }


def test_tuples_stay_names():
    grid = nx.grid_2d_graph(2, 3)
    for graph in list(grid.edges), nx.to_dict_of_lists(grid), nx.to_pandas_edgelist(grid):
        assert as_network(graph).names == sorted(grid)
        assert dmc.estimate(graph, (0, 1)).degree == 3


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([(0, 1, 5), (1, 2, 3), (2, 3, 1)], {"0-1", "1-2", "2-3"}),
        ([(1, 2), (2, 3)], {"1-2", "2-3"}),
        ([[1, 2], [2, 3]], {"1-2", "2-3"}),
        ([(0, 1, 0), (1, 0, 1), (0, 1, 0)], {"0-1", "1-2"}),
        ([(0, 2, 0), (2, 0, 3), (0, 3, 0)], {"0-1", "1-2"}),
        ([[0, 2, 0], [1, 0, 3], [0, 4, 0]], {"0-1", "1-2"}),
        ([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], {"0-1", "2"}),
    ],
)
def test_a_small_square_of_numbers(rows, expected):
    assert described(dmc.read_graph(rows)) == expected


def test_a_dict_is_directed_if_its_keys_do_not_list_each_other():
    assert described(dmc.read_graph({"a": ["b"], "b": ["c"], "c": []})) == {"a>b", "b>c"}
    assert described(dmc.read_graph({"a": ["b"], "b": ["a", "c"]})) == {"a-b", "b-c"}


def test_a_frame_has_the_same_options_as_a_file():
    frame = pd.DataFrame({"wave": [1, 1, 2], "p": ["a", "b", "c"], "q": ["b", "c", "a"]})
    assert described(dmc.read_graph(frame, True, relation="wave=1")) == {"a>b", "b>c"}
    assert described(dmc.read_graph(frame, True, columns=["q", "p"])) == {"b>a", "c>b", "a>c"}
    crossed = pd.crosstab(frame["p"], frame["wave"])
    assert described(dmc.read_graph(crossed, two_mode=True)) == {"1-a", "1-b", "2-c"}


def test_an_edge_that_pandas_took_for_a_header():
    frame = pd.DataFrame({"f": ["g", "c"], "g": ["c", "d"]})
    with pytest.warns(UserWarning, match="header=False"):
        dmc.read_graph(frame)
    assert described(dmc.read_graph(frame, header=False)) == {"f-g", "c-g", "c-d"}


@pytest.mark.parametrize("library", [pd, pl])
def test_points_in_a_frame(library):
    frame = library.DataFrame(
        {"lon": [4.125, 5.0], "name": ["a", "b"], "lat": [52.0, 1e-7], "weight": [1.234, 2]}
    )
    points = dmc.read_points(frame)
    assert points.coordinates.tolist() == [[52, 4.125], [1e-7, 5]]
    assert (points.names, points.weights.tolist()) == (["a", "b"], [1.234, 2])


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ([], "empty"),
        (7, "no network"),
        (["ab", "cd"], "item 1 is 'ab'"),
        ({"a": "b"}, "a list of its neighbours"),
        (pd.DataFrame({"from": [], "to": []}), "no rows"),
        (pd.DataFrame({"from": ["a"]}), "one column"),
        (pd.DataFrame({"x": [0.5, 1], "y": [2, 3.5]}), "table of points"),
        (np.ones((4, 5)), "4 by 5.*two_mode"),
    ],
)
def test_what_is_no_network_is_refused(graph, message):
    with pytest.raises(dmc.DmcError, match=message):
        dmc.read_graph(graph)
