"""JSON, DOT, UCINET DL, XGMML, METIS, DIMACS, and the binary formats."""

import gzip
import io
import json
import pickle

import h5py
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

import dmc
from dmc.graphs.io.files import limits
from tests.graphs.reading import described, read
from tests.graphs.test_read_tables import zipped

PATH = np.array([[0, 1, 0, 0], [1, 0, 2, 0], [0, 2, 0, 0], [0, 0, 0, 0]])
NUMBERED = {"1-2", "2-3", "4"}
NAMED = {"a-b", "b-c", "d"}
LABELS = "labels:\na,b,c,d\n"

SAMPLES = [
    (
        '{"nodes":[{"name":"a"},{"name":"b"},{"name":"c"},{"name":"d"}],"links":['
        '{"source":0,"target":1},{"source":1,"target":2,"value":2},'
        '{"source":2,"target":3,"value":0}]}',
        NAMED,
    ),
    (
        '{"nodes":[{"id":"a"},{"id":"b"},{"id":"c"}],"links":[{"source":0,"target":2}]}',
        {"a-c", "b"},
    ),
    ('{"nodes":[{"id":2},{"id":0},{"id":1}],"links":[{"source":0,"target":2}]}', {"0-2", "1"}),
    ('{"nodes":[{"id":1,"label":"a"},{"id":2,"label":"b"}],"edges":[{"from":1,"to":2}]}', {"a-b"}),
    (
        '{"graph":{"directed":true,"nodes":{"a":{},"b":{}},"edges":[{"source":"b","target":"a"}]}}',
        {"b>a"},
    ),
    (
        '[{"data":{"id":"g"}},{"data":{"id":"a","parent":"g"}},{"data":{"id":"b"}},'
        '{"data":{"source":"a","target":"b"}}]',
        {"a-b"},
    ),
    ('{"a": ["b"], "b": ["a", "c"], "c": ["b"], "d": []}', NAMED),
    (
        '{"source": "a", "target": "b"}\n{"source": "b", "target": "c"}\n'
        '{"source": "d", "target": null}\n',
        NAMED,
    ),
    ("[[1, 2], [2, 3], [4, 4]]", NUMBERED),
    ("[1, 2]\n[2, 3]\n[4, 4]\n", NUMBERED),
    (json.dumps(PATH.tolist()), NUMBERED),
    (
        '/* x\n y */ strict graph "G" {\n# note\n rankdir=LR; node [shape=box]\n'
        ' a:n -- b -- "c" // x\n d }',
        NAMED,
    ),
    ("digraph { {a b} -> subgraph s { c } ; c -> d [dir=none] }", {"a>c", "b>c", "c>d", "d>c"}),
    ('graph { 0 [label="a \\"x\\""]; 1 [label=<<b>b</b>>]; 0--1; "c" + "d" }', {'a "x"-b', "cd"}),
    ("dl n=4\n" + LABELS + "data:\n0 1 0 0 1 0 2 0\n0 2 0 0 0 0 0 0\n", NAMED),
    ("DL N = 4\nFORMAT = LOWERHALF DIAGONAL ABSENT\nDATA:\n1\n0 1\n0 0 0\n", NUMBERED),
    ("dl n=4 format=upperhalf\ndata:\n0 1 0 0\n0 1 0\n0 0\n0\n", NUMBERED),
    ("dl n=3 format=edgelist1\nlabels embedded\ndata:\na b 2\nb c 0\n", {"a>b", "c"}),
    ("dl n=4, format=nodelist1\n" + LABELS + "data:\n1 2\n2 1 3\n3 2\n", NAMED),
    ("dl n=2\nlabels embedded\ndata:\nb a\na 1 0\nb 0 0\n", {"a>b"}),
    ("DL\nN=2\nROW LABELS:\nA B\nC\nCOLUMN LABELS:\nA B\nC\nDATA:\n0 1\n1 0\n", {"A B-C"}),
    (
        "dl nr=2 nc=2 format=edgelist2\nlabels embedded\ndata:\na x\nb x\nb y\n",
        {"a-x", "b-x", "b-y"},
    ),
    (
        '<graph directed="1"><node id="1" label="a"><att name="k" value="2"/></node>'
        '<node id="2" label="b"/><edge source="1" target="2"/>'
        '<edge source="2" target="1"><att name="weight" value="0"/></edge></graph>',
        {"a>b"},
    ),
    ("% x\n4 2\n2\n1 3\n2\n\n", NUMBERED),
    ("4 2 011 2\n9 9 2 5\n9 9 1 5 3 1\n9 9 2 1\n9 9\n", NUMBERED),
    ("3 3\n2 3\n1 3\n1 2\n", {"1-2", "1-3", "2-3"}),
    ("c x\np edge 4 2\ne 1 2\nc y\ne 2 3\n", NUMBERED),
    ("p tw 4 2\n1 2\n2 3\n", NUMBERED),
    ("p max 3 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 0\n", {"1>2", "3"}),
    ("%MatrixMarket matrix coordinate pattern symmetric\n% 4 4 2\n2 1\n3 2\n", NUMBERED),
]


@pytest.mark.parametrize(("text", "expected"), SAMPLES)
def test_formats_are_known_by_content(tmp_path, text, expected):
    assert described(read(tmp_path, text)) == expected


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize(
    "writer",
    [lambda graph: nx.node_link_data(graph, edges="edges"), nx.adjacency_data, nx.cytoscape_data],
)
def test_the_json_that_networkx_writes(tmp_path, kind, writer):
    graph = kind([("007", "b"), ("b", 7)])
    graph.add_node("d")
    expected = {"007>b", "b>7", "d"} if graph.is_directed() else {"007-b", "7-b", "d"}
    assert described(read(tmp_path, json.dumps(writer(graph)))) == expected


def saved(writer, *arguments, **options):
    file = io.BytesIO()
    writer(file, *arguments, **options)
    return file.getvalue()


def matlab_73(matrix):
    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as content:
        group = content.create_group("Problem/A")
        group.attrs["MATLAB_sparse"] = matrix.shape[0]
        group["data"], group["ir"], group["jc"] = matrix.data, matrix.indices, matrix.indptr
    return b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:]


ROWS = sparse.csr_array(PATH)
PARTS = {"data": ROWS.data, "indices": ROWS.indices, "indptr": ROWS.indptr, "shape": ROWS.shape}
FRAME = pd.DataFrame({"to": [2, 3, None], "from": [1, 2, 4]})
BINARY = {
    "npy": saved(np.save, PATH),
    "npy of edges": saved(np.save, [[1, 2], [2, 3], [4, 4]]),
    "npz": saved(np.savez_compressed, adjacency=PATH, features=np.ones((4, 4))),
    "npz in parts": saved(np.savez, **{f"adj_{k}": v for k, v in PARTS.items()}, names=[{}]),
    "sparse npz": saved(sparse.save_npz, ROWS.tocoo()),
    "mat": saved(scipy.io.savemat, {"M": PATH, "n": 4, "title": "x", "xy": np.ones((4, 2))}),
    "SuiteSparse": saved(scipy.io.savemat, {"Problem": {"A": ROWS, "id": 1}}, do_compression=True),
    "mat 7.3": matlab_73(ROWS.tocsc()),
    "Parquet": saved(FRAME.to_parquet),
}


@pytest.mark.parametrize("kind", BINARY)
def test_binary_formats(tmp_path, kind):
    assert described(read(tmp_path, BINARY[kind])) == NUMBERED
    assert described(read(tmp_path, gzip.compress(BINARY[kind]))) == NUMBERED


@pytest.mark.parametrize("writer", [lambda f, d: np.savez(f, **d), scipy.io.savemat])
def test_one_of_several_matrices_is_chosen_by_name(tmp_path, writer):
    data = saved(writer, {"may": PATH, "june": PATH.T[::-1, ::-1]})
    with pytest.raises(dmc.DmcError, match=r"'may', 'june'.*--part"):
        read(tmp_path, data)
    assert described(read(tmp_path, data, part="may")) == NUMBERED


def ogb(**members):
    names = {f"x/raw/{name}.csv.gz": text for name, text in members.items()}
    return zipped({name: gzip.compress(text.encode()) for name, text in names.items()})


def test_an_ogb_archive_counts_its_isolated_vertices(tmp_path):
    data = ogb(**{"edge": "0,1\n1,2\n", "num-node-list": "4\n", "node-label": "1\n0\n0\n1\n"})
    assert described(read(tmp_path, data)) == {"0-1", "1-2", "3"}
    data = zipped(
        {"x/raw/data.npz": saved(np.savez, edge_index=[[0, 1], [1, 2]], num_nodes_list=[4])}
    )
    assert described(read(tmp_path, data)) == {"0-1", "1-2", "3"}


def test_an_ogb_relation_between_two_kinds_of_vertex(tmp_path):
    writes, cites = "relations/a___writes___p/edge", "relations/p___cites___p/edge"
    data = ogb(**{writes: "0,0\n", cites: "0,1\n", "num-node-dict": "a,p\n1,3\n"})
    with pytest.raises(dmc.DmcError, match="--part"):
        read(tmp_path, data)
    assert described(read(tmp_path, data, part=f"x/raw/{writes}.csv.gz")) == {"L0-R0", "R1", "R2"}
    assert described(read(tmp_path, data, part=f"x/raw/{cites}.csv.gz")) == {"0-1", "2"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"nodes": [\n{"id": 1,}]}', "line 2 is not valid JSON"),
        ('{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b"}]}', "item 1 .* 'b'"),
        ('{"type": "FeatureCollection", "features": []}', "list of its neighbours"),
        ("[" * 200 + "]" * 200, "nested more than 100"),
        ("graph {\n a -> b }", "line 2 has '->' where DOT needs '--'"),
        ("graph {\n a -- b", "line 2 has 'the end'"),
        ("graph " + "{" * 200, "nested more than 100"),
        ("graph { {%s} -- {%s} }" % ((" ".join(map(str, range(2000))),) * 2), "past the limit"),
        ("dl n=2\ndata:\n0 1 1\n", "end before the matrix"),
        ("dl n=2 format=edgelist1\ndata:\n1 3\n", "line 3 has '3'"),
        ("dl n=4000000000\ndata:\n", "declares 4,000,000,000"),
        ("p edge 3 2\ne 1 2\ne 2 4\n", "line 3 has '2', '4'"),
        ("5 5\n2 3 4\n1 3\n1 2\n1 5\n3\n", "do not fit METIS"),
        ("p edge 3 5\ne 1 2\n", "declares 5 edges"),
        ("p edge 4000000000 0\n", "declares 4,000,000,000"),
        (ogb(**{"edge": "0,1\n0,1\n", "num-node-list": "2\n2\n"}), "many separate graphs"),
        (pickle.dumps(PATH), "pickle"),
        (saved(np.save, np.array({}, object)), "pickled"),
        (saved(np.save, np.ones((99, 99)))[:999], "cut short"),
        (saved(np.savez, format="csr", **PARTS | {"indices": [9, 9, 9, 9]}), "damaged"),
        (saved(sparse.save_npz, sparse.coo_array((2**40, 2**40))), "past the limit"),
        (zipped({"edges.csv": "1,2"})[:-6] + b"\xff" * 6, "damaged"),
        (BINARY["mat"][:200], "damaged"),
        (BINARY["Parquet"][:-20], "damaged"),
    ],
    ids=lambda value: None if isinstance(value, bytes) else ascii(value[:25]),
)
def test_a_broken_file_is_refused(tmp_path, content, message):
    with pytest.raises(dmc.DmcError, match=message):
        read(tmp_path, content)


def test_a_metis_file_that_is_cut_short_is_not_read_as_edges(tmp_path):
    with pytest.raises(dmc.DmcError, match="declares 5 vertices and 5 edges, but 3 lines"):
        read(tmp_path, "5 5\n2 3 4\n1 3\n1 2\n", name="x.graph")
    assert described(read(tmp_path, "1 2\n2 3\n", name="x.graph")) == {"1-2", "2-3"}


@pytest.mark.parametrize(
    "writer",
    [
        lambda file, zeros: np.savez_compressed(file, A=zeros),
        lambda file, zeros: scipy.io.savemat(file, {"A": zeros}, do_compression=True),
        lambda file, zeros: pd.DataFrame({"from": zeros.ravel(), "to": 1}).to_parquet(file),
    ],
)
def test_binary_formats_keep_the_limit_on_growth(tmp_path, monkeypatch, writer):
    monkeypatch.setattr(limits, "FREE_BYTES", 2**20)
    with pytest.raises(dmc.DmcError, match="decompresses to over 1 MiB"):
        read(tmp_path, saved(writer, np.zeros((700, 700))))
