"""Random graphs, written by other libraries in each format, read back the same."""

import csv
import gzip
import io
import warnings

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

import dmc
from dmc.graphs.io.request import Request
from dmc.graphs.io.tables.dialect import read_table

SEEDS = range(25)
WORDS = ["007", "7", "NA", "null", "nan", "1e5", "-3", "José", "東京", "O'Neil", "a&b", "<x>"]
WORDS += [str(10**25), "TRUE", "C#", "5%", "a.b", "x_1", "source", "0", "1", "12"]
PHRASES = ["Red Hill", "Lee, A", "a;b", "a|b", "[x]", "1 2"]


def random_graph(rng, names, *, isolated=True):
    size = int(rng.integers(4, 16))
    graph = nx.gnp_random_graph(
        size, rng.uniform(0.15, 0.6), seed=int(rng.integers(2**31)), directed=rng.random() < 0.5
    )
    graph.add_edges_from([(0, 1), (1, 2), (2, 0)])
    if graph.is_directed():  # So that a matrix shows the direction.
        graph.remove_edges_from([(1, 0)])
    if not isolated:
        graph.remove_nodes_from(list(nx.isolates(graph)))
    for _, _, data in graph.edges(data=True):
        data["weight"] = float(rng.choice([1, 0.5, 12]))
    return nx.relabel_nodes(graph, dict(enumerate(map(str, rng.permutation(names)))))


def assert_read_as(path, graph, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        found = dmc.read_graph(path, **options)
    names = found.vs["name"]
    assert found.is_directed() == graph.is_directed()
    assert sorted(names) == sorted(graph)
    assert found.ecount() == graph.number_of_edges()
    assert all(graph.has_edge(names[tail], names[head]) for tail, head in found.get_edgelist())


def in_igraph(graph):
    other = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
    other.vs["label"] = other.vs["name"]
    return other


def gephi_rows(graph):
    kind = "Directed" if graph.is_directed() else "Undirected"
    rows = [[tail, head, kind, weight] for tail, head, weight in graph.edges(data="weight")]
    rows += [[name, None, None, None] for name in nx.isolates(graph)]
    return pd.DataFrame(rows, columns=["Source", "Target", "Type", "Weight"])


def to_workbook(frame, path, index):
    with path.open("wb") as file:
        frame.to_excel(file, index=index, engine="openpyxl")


WRITERS = {
    "networkx GML": nx.write_gml,
    "networkx GraphML": nx.write_graphml,
    "networkx GEXF": nx.write_gexf,
    "networkx Pajek": nx.write_pajek,
    "igraph GML": lambda graph, path: in_igraph(graph).write_gml(str(path)),
    "igraph GraphML": lambda graph, path: in_igraph(graph).write_graphmlz(str(path)),
    "igraph Pajek": lambda graph, path: in_igraph(graph).write_pajek(str(path)),
    "matrix": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    "matrix with decimal commas": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(
        path, sep=";", decimal=",", index_label="vertex"
    ),
    "matrix in a workbook": lambda g, path: to_workbook(nx.to_pandas_adjacency(g), path, True),
    "edges in a workbook": lambda graph, path: to_workbook(gephi_rows(graph), path, False),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_formats_that_keep_everything(tmp_path, writer):
    for seed in SEEDS[:8] if "workbook" in writer else SEEDS:
        graph = random_graph(np.random.default_rng(seed), WORDS + PHRASES)
        WRITERS[writer](graph, tmp_path / "network")
        assert_read_as(tmp_path / "network", graph)


@pytest.mark.parametrize("separator", ",;\t|")
def test_tables_with_a_header(tmp_path, separator):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        graph = random_graph(rng, [*WORDS, *PHRASES, 'say "hi"', "#tag"])
        frame = gephi_rows(graph).sample(frac=1, random_state=seed)
        frame = frame[rng.permutation(frame.columns)].rename(columns=rng.choice([str.upper, str]))
        text = str(rng.choice(["", "A title\n\n"])) + frame.to_csv(
            sep=separator,
            index=bool(rng.integers(2)),
            decimal=rng.choice([".", ","]),
            quoting=int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
            lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        )
        data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
        (tmp_path / "network").write_bytes(gzip.compress(data) if seed % 2 else data)
        assert_read_as(tmp_path / "network", graph)


@pytest.mark.parametrize("separator", " \t,")
@pytest.mark.parametrize("data", [False, True, ["weight"]])
@pytest.mark.parametrize("names", [WORDS, range(0, 40_000, 997)])
def test_bare_edge_lists(tmp_path, separator, data, names):
    for seed in SEEDS:
        graph = random_graph(np.random.default_rng(seed), names, isolated=False)
        nx.write_edgelist(graph, tmp_path / "network", delimiter=separator, data=data)
        assert_read_as(tmp_path / "network", graph, directed=graph.is_directed() or None)


@pytest.mark.parametrize("headers", [("% sym x", "% asym x"), ("# Undirected", "# Directed")])
def test_edge_lists_that_state_their_direction(tmp_path, headers):
    for seed in SEEDS:
        graph = random_graph(np.random.default_rng(seed), range(1, 99), isolated=False)
        lines = [headers[graph.is_directed()], *nx.generate_edgelist(graph, "\t", data=False)]
        (tmp_path / "network").write_text("\n".join(lines))
        assert_read_as(tmp_path / "network", graph)


@pytest.mark.parametrize("dense", [False, True])
def test_matrix_market(tmp_path, dense):
    for seed in SEEDS:
        graph = random_graph(np.random.default_rng(seed), WORDS)
        matrix = nx.to_scipy_sparse_array(graph)
        with (tmp_path / "network").open("wb") as file:
            scipy.io.mmwrite(file, matrix.toarray() if dense else matrix)
        numbers = {name: str(number) for number, name in enumerate(graph, 1)}
        assert_read_as(tmp_path / "network", nx.relabel_nodes(graph, numbers))


@pytest.mark.usefixtures("both_scanners")
def test_cells_and_their_numbers_agree_with_the_csv_module():
    """Enough names, short and long, to make the hash table grow several times."""
    rng = np.random.default_rng(1)
    letters = np.array(list('ab,"\né'))
    rows = [
        ["x" + "".join(rng.choice(letters, size)) + "x" for size in rng.integers(0, 12, 2)]
        for _ in range(8000)
    ]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    table = read_table(text.getvalue().encode(), Request(separator=","), lambda row: False)
    numbers, names = table.numbered(table.spans)
    assert [names[number] for number in numbers] == [cell for row in rows for cell in row]
    assert len(names) == len(set(names)) > 8000
