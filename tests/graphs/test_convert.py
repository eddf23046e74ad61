import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from dmc import DmcError
from dmc.graphs.convert import as_adjacency, find_vertex, from_edges, to_igraph


@given(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 8))), st.booleans())
def test_edges_become_the_simple_graph(edges, directed):
    adjacency = from_edges(9, [edge[0] for edge in edges], [edge[1] for edge in edges], directed)
    simple = igraph.Graph(9, edges, directed).simplify()
    rows = np.split(adjacency.indices, adjacency.indptr[1:-1])
    assert [row.tolist() for row in rows] == [sorted(row) for row in simple.get_adjlist()]
    assert adjacency.edges == simple.ecount()
    assert to_igraph(adjacency).get_edgelist() == sorted(simple.get_edgelist())


@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), st.sampled_from([0, 1, -2]))),
    st.sampled_from(["as given", "in order", "symmetric"]),
)
def test_a_csr_matrix_in_any_state_is_read_as_its_entries(entries, state):
    if state == "symmetric":
        entries = entries + [(head, tail, value) for tail, head, value in entries]
    if state != "as given":
        entries = sorted({(tail, head): (tail, head, abs(v)) for tail, head, v in entries}.values())
    tails, heads, values = np.array(sorted(entries, key=lambda e: e[0]), int).reshape(-1, 3).T
    matrix = sparse.csr_array((values, heads, tails.searchsorted(range(6))), shape=(5, 5))
    arcs = {(tail, head) for tail, head, value in entries if value and tail != head}
    adjacency, _ = as_adjacency(matrix)
    assert [(v, u) for v in range(5) for u in adjacency.row(v)] == sorted(arcs)
    assert adjacency.directed == (arcs != {arc[::-1] for arc in arcs})
    assert not np.shares_memory(adjacency.indices, matrix.indices)
    assert matrix.indices.tolist() == heads.tolist()


def test_networkx_keeps_names_and_isolated_vertices_and_drops_repeats():
    graph = nx.MultiDiGraph([("b", "a"), ("b", "a"), ("a", "a")])
    graph.add_node("alone")
    adjacency, names = as_adjacency(graph)
    assert (names, adjacency.degrees.tolist()) == (["b", "a", "alone"], [1, 0, 0])
    assert adjacency.directed


def test_a_matrix_has_an_edge_wherever_it_is_not_zero():
    matrix = sparse.coo_array(([0.5, -3, 0, 7], ([0, 1, 0, 2], [1, 0, 2, 2])), shape=(3, 3))
    for kind in matrix, matrix.tolil(), matrix.toarray(), matrix.toarray().tolist():
        adjacency = as_adjacency(kind)[0]
        assert (adjacency.degrees.tolist(), adjacency.directed) == ([1, 1, 0], False)
    assert as_adjacency(np.triu(np.ones((3, 3))))[0].directed


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (np.ones((2, 3)), r"shape \(2, 3\)"),
        (np.array([[0, np.nan], [1, 0]]), "holds NaN"),
        (np.array([["a"]]), "give real numbers"),
        ([[0, 1], [1]], "not numbers in a square"),
        ("edges.csv", "dmc.read_graph reads a file"),
    ],
)
def test_what_is_no_graph_is_refused(graph, message):
    with pytest.raises(DmcError, match=message):
        as_adjacency(graph)


def test_an_origin_is_a_name_or_else_an_index():
    assert find_vertex("1", ["1", "0"], 2) == 0
    assert find_vertex(np.int64(1), ["1", "0"], 2) == 1
    assert find_vertex(1, [1, 2], 2) == 0


@pytest.mark.parametrize(
    ("origin", "names", "message"),
    [
        ("Valjen", ["Valjean", "Javert"], "did you mean 'Valjean'"),
        (0, [1, 2], "Unknown origin 0"),
        ("a", ["a", "a"], "2 vertices are named 'a'"),
        (-1, None, "an index from 0 to 1"),
        (True, None, "The origin is True"),
        (2, ["a", "b"], "a name, or an index from 0 to 1"),
    ],
)
def test_a_wrong_origin_is_named(origin, names, message):
    with pytest.raises(DmcError, match=message):
        find_vertex(origin, names, 2)
