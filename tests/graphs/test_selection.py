"""Thresholds on weights, the choice of a relation, two modes, and tables of vertices."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dmc
from dmc.graphs.io.points import vertex_points
from dmc.graphs.io.read import as_network
from tests.graphs.reading import described, read
from tests.graphs.test_read_tables import saved, workbook, zipped


def written(writer, graph):
    file = io.BytesIO()
    writer(graph, file)
    return file.getvalue()


WEIGHTED = nx.Graph()
WEIGHTED.add_weighted_edges_from([("1", "2", 0.7), ("2", "3", 0.2), ("3", "4", 5.0)])


@pytest.mark.parametrize(
    "content",
    [
        "1 2 0.7\n2 3 0.2\n3 4 5\n",
        "from;to;weight\n1;2;0,7\n2;3;NA\n3;4;1.200,5\n",
        "from,to,similarity\n1,2,.7\n2,3,-3\n3,4,5e0\n",
        ",1,2,3,4\n1,0,.7,0,0\n2,.7,0,.2,0\n3,0,.2,0,x\n4,0,0,x,0\n",
        "%%MatrixMarket matrix coordinate real symmetric\n4 4 3\n2 1 .7\n3 2 .2\n4 3 5\n",
        "graph { 1 -- 2 [weight=0.7]; 2 -- 3 [weight=0.2]; edge [weight=5]; 3 -- 4 }",
        "*Vertices 4\n*Edges\n1 2 0.7\n2 3 0.2\n3 4\n",
        *(written(w, WEIGHTED) for w in (nx.write_gml, nx.write_graphml, nx.write_gexf)),
        written(lambda g, file: np.save(file, nx.to_numpy_array(g, dtype="float32")), WEIGHTED),
    ],
    ids=lambda content: str(content[:20]),
)
def test_a_threshold_keeps_the_edges_of_at_least_that_weight(tmp_path, content):
    assert described(read(tmp_path, content, min_weight=0.7)) == {"1-2", "3-4"}


def test_a_threshold_can_make_a_matrix_directed(tmp_path):
    assert described(read(tmp_path, ",a,b\na,0,3\nb,1,0\n", min_weight=2)) == {"a>b"}


def test_a_threshold_needs_weights(tmp_path):
    with pytest.raises(dmc.DmcError, match=r"no weights.*--columns"):
        read(tmp_path, "a b\nb c\n", min_weight=2)


RELATED = nx.MultiGraph([("a", "b", {"type": "advice"}), ("b", "c", {"type": "friend"})])
PAJEK = '*Vertices 3\n1 a\n2 b\n3 c\n*Edges :1 "advice"\n1 2\n*Arcs :2 "friend"\n2 3\n'
DL = "dl n=3 nm=2\nlabels:\na,b,c\nlevel labels:\nadvice friend\ndata:\n"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("x", "from,to,relation\na,b,advice\nb,c,friend\n"),
        ("x", "Source,Target,Type\na,b,Advice\nb,c,Friend\n"),
        ("x", "a advice b\nb friend c\n"),
        ("x.sif", "a advice b\nb friend c\n"),
        ("x", "interaction,shared name\nadvice,a (advice) b\nfriend,b (friend) c\n"),
        ("x", PAJEK),
        ("x", DL + "0 1 0\n1 0 0\n0 0 0\n0 0 0\n0 0 1\n0 1 0\n"),
        ("x", "graph { a -- b [type=advice]; b -- c [type=friend] }"),
        ("x", written(nx.write_graphml, RELATED)),
        ("x", written(nx.write_gml, RELATED)),
    ],
    ids=lambda content: str(content[:20]),
)
def test_relations_are_merged_with_a_warning_unless_one_is_chosen(tmp_path, name, content):
    with pytest.warns(UserWarning) as notices:  # noqa: PT030
        merged = read(tmp_path, content, name=name, quiet=False, directed=False)
    assert any("Merged 2 relations" in str(notice.message) for notice in notices)
    assert described(merged) == {"a-b", "b-c"}
    assert described(read(tmp_path, content, name=name, relation="advice")) == {"a-b", "c"}
    with pytest.raises(
        dmc.DmcError, match=r"(?i)no relation 'foe'; choose from 'advice', 'friend'"
    ):
        read(tmp_path, content, name=name, relation="foe")


def test_any_column_can_choose_the_edges(tmp_path):
    text = "from,to,wave,room\na,b,1,2\nb,c,2,1\n"
    assert described(read(tmp_path, text, relation="wave=2")) == {"a", "b-c"}
    with pytest.raises(dmc.DmcError, match="HEADING=VALUE"):
        read(tmp_path, text, relation="2")


def test_a_column_of_flags_for_each_relation(tmp_path):
    text = "ego,alter,advice,friend\na,b,1,0\na,c,0,0\nb,c,0,1\n"
    with pytest.raises(dmc.DmcError, match=r"'advice', 'friend'.*--relation"):
        read(tmp_path, text)
    assert described(read(tmp_path, text, relation="friend")) == {"a", "b-c"}


def test_a_survey_with_two_questions(tmp_path):
    text = "id,friend1,friend2,enemy1,enemy2\na,b,c,d,\nb,a,,c,d\nc,a,,,\nd,,,a,\n"
    with pytest.raises(dmc.DmcError, match=r"'friend', 'enemy'.*--relation"):
        read(tmp_path, text)
    assert described(read(tmp_path, text, relation="enemy")) == {"a-d", "b-c", "b-d"}


def test_two_full_ranges_of_numbers_may_be_two_modes(tmp_path):
    text = "".join(f"{film % 12 + 1} {film + 1}\n" for film in range(30))
    with pytest.raises(dmc.DmcError, match="--two-mode"):
        read(tmp_path, text)
    assert read(tmp_path, text, two_mode=True).vcount() == 42


def test_a_full_table_of_counts_is_not_taken_for_edges(tmp_path):
    text = "tree,hill,dale,moor\noak,3,1,2\nelm,4,2,1\nash,7,2,1\nyew,1,1,1\n"
    with pytest.raises(dmc.DmcError, match="--two-mode"):
        read(tmp_path, text)
    graph = read(tmp_path, text, two_mode=True, min_weight=4)
    assert described(graph) >= {"elm-hill", "ash-hill"}
    assert graph.ecount() == 2


def sides(graph):
    return [set(graph.vs.select(type=side)["name"]) for side in (False, True)]


NUMBERED = {"L1-R1", "L1-R2", "L2-R2", "L2-R3"}
NAMED = {"hill-oak", "dale-oak", "dale-elm", "elm-fen"}


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("userId,movieId,rating\n1,1,4\n1,2,3\n2,2,5\n2,3,1\n", {}, NUMBERED),
        ("% bip unweighted\n1 1\n1 2\n2 2\n2 3\n", {}, NUMBERED),
        ("1 1\n1 2\n2 2\n2 3\n", {"two_mode": True}, NUMBERED),
        ("1: 1 2\n2: 2 3\n", {"two_mode": True}, NUMBERED),
        ("1 1 0\n0 1 1\n", {"two_mode": True, "layout": "matrix"}, NUMBERED),
        ("dl nr=2 nc=3\ndata:\n1 1 0\n0 1 1\n", {}, NUMBERED),
        (
            "%%MatrixMarket matrix coordinate pattern general\n2 3 4\n1 1\n1 2\n2 2\n2 3\n",
            {"two_mode": True},
            NUMBERED,
        ),
        ("person,event\noak,hill\noak,dale\nelm,dale\nelm,fen\n", {}, NAMED),
        (",hill,dale,fen\noak,1,1,0\nelm,0,1,1\n", {}, NAMED),
        (
            "Sites\n;hill;dale;fen;Total\noak;2;0,5;;2,5\nelm;;1;7;8\nTotal;2;1,5;7;10,5\n",
            {},
            NAMED,
        ),
        ('"hill" "dale" "fen"\n"oak" 1 1 0\n"elm" 0 1 1\n', {}, NAMED),
        (
            "*Vertices 5 2\n1 oak\n2 elm\n3 hill\n4 dale\n5 fen\n*Edges\n1 3\n1 4\n2 4\n2 5\n",
            {},
            NAMED,
        ),
        ("graph { oak -- hill; dale -- oak; dale -- elm -- fen }", {"two_mode": True}, NAMED),
    ],
)
def test_two_modes_stay_apart(tmp_path, text, options, expected):
    graph = read(tmp_path, text, **options)
    assert described(graph) == expected
    left = {"oak", "elm"} if expected is NAMED else {"L1", "L2"}
    assert sides(graph)[0] == left
    assert dmc.estimate(graph, min(left), method="empirical").n == 3


@pytest.mark.parametrize(
    ("text", "apart", "together"),
    [
        (",x,y,z\na,0,1,0\nb,1,0,1\nc,0,1,0\n", {"a-y", "b-x", "b-z", "c-y"}, {"a-b", "b-c"}),
        ("shop_id,lot_id\n1,1\n1,2\n2,3\n", {"L1-R1", "L1-R2", "L2-R3"}, {"1-2", "2-3"}),
    ],
)
def test_a_doubt_about_the_modes_is_settled_either_way(tmp_path, text, apart, together):
    with pytest.raises(dmc.DmcError, match=r"--two-mode.*--one-mode"):
        read(tmp_path, text)
    assert described(read(tmp_path, text, two_mode=True)) == apart
    assert described(read(tmp_path, text, two_mode=False)) == together


@pytest.mark.parametrize(
    "text", ["id,e1,e2,e3\n1,1,0,0\n2,0,1,1\n3,0,0,1\n4,0,0,0\n", "1 0 0\n0 1 1\n0 0 1\n0 0 0\n"]
)
def test_the_advice_for_a_matrix_that_is_not_square_leads_to_its_graph(tmp_path, text):
    with pytest.raises(dmc.DmcError, match="--two-mode"):
        read(tmp_path, text)
    assert read(tmp_path, text, two_mode=True).degree() == [1, 2, 1, 0, 1, 1, 2]


def test_the_sides_that_networkx_marks_survive_a_file(tmp_path):
    women = nx.davis_southern_women_graph()
    women.graph.clear()
    content = written(nx.write_graphml, women)
    assert list(map(len, sides(read(tmp_path, content)))) == [18, 14]
    assert as_network(women).sides.sum() == 14
    assert as_network(read(tmp_path, content, two_mode=False)).sides is None


EDGES = "Source,Target\n1,2\n2,3\n"
NODES = "Id;Label;Lat;Lon\n4;fir;50,5;4\n1;oak;51;5\n2;elm;52;6\n3;ash;53;7\n"


@pytest.mark.parametrize("route", ["file", "frame", "archive", "workbook"])
def test_a_table_of_vertices_gives_labels_attributes_and_isolated_ones(tmp_path, route):
    (tmp_path / "nodes.csv").write_text(NODES)
    frame = pd.read_csv(tmp_path / "nodes.csv", sep=";", decimal=",")
    rows = [list(frame), *frame.to_numpy().tolist()]
    content, nodes = {
        "file": (EDGES, tmp_path / "nodes.csv"),
        "frame": (EDGES, frame.set_index("Id")),
        "archive": (zipped({"x/edges.csv": EDGES, "x/nodes.csv": NODES}), None),
        "workbook": (saved(workbook(Nodes=rows, Edges=[["from", "to"], [1, 2], [2, 3]])), None),
    }[route]
    graph = read(tmp_path, content, nodes=nodes)
    assert described(graph) == {"elm-oak", "ash-elm", "fir"}
    assert graph.vs["id"] == ["3", "2", "4", "1"]
    assert vertex_points(as_network(graph)).coordinates.tolist() == [
        [53, 7],
        [52, 6],
        [50.5, 4],
        [51, 5],
    ]
    assert dmc.estimate(graph, "2").origin == "elm"


@pytest.mark.parametrize(
    "nodes", ["1\n2\n3\n4\n", "1 A F\n2 A M\n3 B F\n4 B F\n", "pupil\n4\n3\n2\n1\n"]
)
def test_a_bare_list_of_vertices(tmp_path, nodes):
    (tmp_path / "nodes").write_text(nodes)
    assert described(read(tmp_path, EDGES, nodes=tmp_path / "nodes")) == {"1-2", "2-3", "4"}
    assert described(read(tmp_path, EDGES, nodes=range(1, 5))) == {"1-2", "2-3", "4"}


def test_a_table_of_other_vertices_is_refused(tmp_path):
    with pytest.raises(dmc.DmcError, match="no column of it holds the network's vertices"):
        read(tmp_path, EDGES, nodes=["oak", "elm"])


def test_a_table_of_one_side(tmp_path):
    films = pd.DataFrame({"movieId": [1, 2, 3], "title": ["Up", "Jaws", "Heat"]})
    graph = read(tmp_path, "userId,movieId\n1,1\n2,1\n2,2\n", nodes=films)
    assert sides(graph) == [{"L1", "L2"}, {"Up", "Jaws", "Heat"}]


PLACED = nx.Graph([("a", "b")])
nx.set_node_attributes(PLACED, {"a": {"x": 1.5, "y": 2.0}, "b": {"x": -3.0, "y": 4.0}})


@pytest.mark.parametrize(
    "content",
    [
        *(
            written(w, PLACED)
            for w in (nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek)
        ),
        "graph [ node [ id a graphics [ x 1.5 y 2 ] ] node [ id b pos -3 pos 4 ] ]",
        'graph { a [pos="1.5,2!"]; b [pos="-3,4"] }',
        '{"nodes": [{"id": "a", "pos": [1.5, 2]}, {"id": "b", "pos": [-3, 4]}], "links": []}',
        '<gexf><graph><nodes><node id="a"><viz:position x="1.5" y="2" z="0"/></node>'
        '<node id="b"><viz:position x="-3" y="4"/></node></nodes></graph></gexf>',
    ],
    ids=lambda content: str(content[:20]),
)
def test_coordinates_are_kept(tmp_path, content):
    points = vertex_points(as_network(read(tmp_path, content)))
    assert points.coordinates.tolist() == [[1.5, 2], [-3, 4]]


def test_the_vertices_that_a_crawl_explored_are_those_that_start_a_row(tmp_path):
    graph = read(tmp_path, "from,to,weight\na,b,1\na,c,1\nb,d,0\ne,,\n")
    assert as_network(graph).explored.tolist() == [True, True, False, False, True]
