"""GML, GraphML, GEXF, Pajek and Matrix Market; the limits; and files from the wild."""

import gzip
import io
import json
import warnings
import zipfile

import pytest

import dmc
from dmc.graphs.io.files import limits
from tests.graphs.reading import described, read
from tests.graphs.test_read_tables import saved, workbook, zipped

MARKET = "%%MatrixMarket matrix "
NODES = '<node id="a"/><node id="b"/><node id="c"/>'


def graphml(body, keys="", default="undirected"):
    return f'<graphml>{keys}<graph edgedefault="{default}">{body}</graph></graphml>'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            'Creator "x [y]"\n# note\ngraph[node[id 1 label 007] node [ id 2 label "Zo&#235; A&M" '
            "graphics [ x 1 ] ] edge [ source 1 target 2 ] ]",
            {"007-Zoë A&M"},
        ),
        (
            f'graph [ edge [ source "a" target {2**63 + 1} ] node [ id "a" ] '
            f"node [ id {2**63 + 1} ] node [ id {2**63 + 2} ] directed 1 ]",
            {f"a>{2**63 + 1}", f"{2**63 + 2}"},
        ),
        (
            'graph [ node [ id 1 label "Li" ] node [ id 2 label "Li" ] node [ id 3 label "Wu" ] '
            "edge [ source 1 target 3 value 2 ] edge [ source 2 target 3 value 0.0 ] ]",
            {"Li (1)-Wu", "Li (2)"},
        ),
        ('graph [ node [ id 1 label "x" ] node [ id 2 label "x" ] ]', {"1", "2"}),
        (
            graphml(
                NODES + '<edge source="a" target="b" directed="true"/><edge source="b" target="c"/>'
            ),
            {"a>b", "b>c", "c>b"},
        ),
        (
            graphml(
                NODES + '<edge source="a" target="b"/>'
                '<edge source="b" target="c"><data key="d0">2</data></edge>',
                '<key id="d0" for="edge" attr.name="weight"><default>0</default></key>',
            ),
            {"a", "b-c"},
        ),
        (
            '\n<?xml version="1.0"?><!DOCTYPE graphml SYSTEM "graphml.dtd">'
            + graphml(
                '<node id="n0"><data key="d"><y:Shape><y:NodeLabel>oak<y:Model/></y:NodeLabel>'
                "</y:Shape></data></node>"
            ),
            {"oak"},
        ),
        (
            '<?xml version="1.0" encoding="ISO-8859-2"?><gexf><graph defaultedgetype="directed">'
            '<nodes><node id="0" label="Łódź"/><node id="1"/><node id="2"/></nodes><edges>'
            '<edge source="0" target="1"/><edge source="1" target="2" weight="0"/>'
            "</edges></graph></gexf>".encode("iso-8859-2"),
            {"Łódź>1", "2"},
        ),
        (
            graphml(
                '<node id="g" yfiles.foldertype="group"><graph>' + NODES + "</graph></node>"
                '<edge source="a" target="b"/>'
            ),
            {"a-b", "c"},
        ),
        ("graph [ node [ id 0 isGroup 1 ] node [ id 1 gid 0 ] ]", {"1"}),
        ('graph [\nnode [\nid a\nModularity Class "1"\n]\n]', {"a"}),
        ("*Nodes 2\n*Links\n1 2 [1-3]\n", {"1-2"}),
        ("*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n", {"1>2", "2>3", "3>2"}),
        (
            '% x\n*Network x\n*vertices 3\n 1 "A B" 0.1 0.2\n*Arcs\n*Edges\n1 2 1 c Red\n',
            {"2-A B", "3"},
        ),
        ("*Vertices 3\n*Arcslist\n1 2 3\n*Partition p\n*Vertices 3\n1\n1\n2\n", {"1>2", "1>3"}),
        ("*Vertices 3\n*Matrix\n0 1 0\n1 0 0\n0 0 0\n", {"1-2", "3"}),
        ("*Vertices 3 1\n*Matrix\n1 1\n", {"1-2", "1-3"}),
        ('*Vertices 2\n0 "a"\n1 "b"\n*Arcs\n0 1 2\n1 0 0\n', {"a>b"}),
        (MARKET + "coordinate pattern general\n%\n\n3 3 1\n1 2", {"1>2", "3"}),
        (MARKET + "coordinate pattern symmetric\n3 3 2\n2 1 0,5\n% x\n3 1 0\n", {"1-2", "3"}),
        (MARKET + "coordinate complex hermitian\n2 2 1\n2 1 0 1\n", {"1-2"}),
        (MARKET + "coordinate real general\n2 2 0\n", {"1", "2"}),
        (MARKET + "array real general\n2 2\n0\n1\n0\n0\n", {"2>1"}),
        (MARKET + "array integer symmetric\n2 2\n0\n1\n0\n", {"1-2"}),
    ],
)
def test_formats_are_known_by_content(tmp_path, text, expected):
    assert described(read(tmp_path, text)) == expected


def test_the_name_helps_where_the_content_cannot(tmp_path):
    assert described(read(tmp_path, "4 4 1\n2 1\n", name="x.mtx")) == {"1-2", "3", "4"}
    assert described(read(tmp_path, "1 2 3\n2 3 1\n", name="x.adjlist")) == {"1-2", "1-3", "2-3"}
    assert described(read(tmp_path, "a pp b c\nd\n", name="x.sif")) == {"a-b", "a-c", "d"}
    assert described(read(tmp_path, "1 2\n", name="x.net")) == {"1-2"}


def test_half_a_symmetric_matrix_read_as_directed_goes_both_ways(tmp_path):
    text = MARKET + "coordinate pattern symmetric\n2 2 1\n2 1\n"
    assert described(read(tmp_path, text, directed=True)) == {"1>2", "2>1"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ]\n]", "line 3 has an edge at '2'"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ]\n]", "line 3 repeats"),
        ("graph [\nnode [ id 1 ]\nnode [ id 2", "line 3 is never closed"),
        ("graph [\nnode [ id 1\nnode [ id 2 ] ]\n]", "line 3 is not directly"),
        ('graph [\nnode [ id 1 label "a ]\nnode [ id 2 label "b" ]\n]', "line 2"),
        (graphml('\n<node id="a">\n'), "line 3 is not well-formed"),
        (graphml(NODES + '\n<edge source="a"/>'), "line 2 has an edge without"),
        (graphml("\n<hyperedge/>"), "line 2 has a hyperedge"),
        ('<?xml version="1.0"?><svg/>', "'svg'"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3 has an edge at '3'"),
        ("*Vertices 2\n*Edges\n1 x\n", "line 3 has '1 x'"),
        ("*Vertices 2\n1 a\n2 b\n1 2\n", "line 4 lists vertex 1 again"),
        ("*Vertices 2\n*Matrix\n0 1\n1\n", "line 4 breaks"),
        (MARKET + "coordinate pattern general\n%\n2 2 1\n1 3\n", "line 4 is wrong"),
        (MARKET + "coordinate pattern general\n3 3 2\n1 2\n3 2.5\n", "line 4 has '3 2.5'"),
        (MARKET + "coordinate pattern general\n3 3 2\n1 2\n", "line 2 declares 2 entries"),
        (MARKET + "coordinate pattern general\n2 3 1\n1 2\n", "2 by 3"),
        (gzip.compress(b"1 2\n" * 99)[:-9], "cut short"),
    ],
)
def test_a_broken_file_gives_its_line(tmp_path, text, message):
    with pytest.raises(dmc.DmcError, match=message):
        read(tmp_path, text)


ENTITY = '<!DOCTYPE x [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ENTITY + graphml('<node id="&b;"/>'), "entities"),
        ((ENTITY + graphml('<node id="&b;"/>')).encode("utf-16"), "entities"),
        ('<!DOCTYPE x [<!ENTITY a SYSTEM "other.txt">]><gexf>&a;</gexf>', "entities"),
        ("<graphml>" + "<a>" * 200, "nested more than 100"),
        ("graph [" + " a [" * 200, "nested more than 100"),
        ("*Vertices 4000000000\n", "line 1 declares 4,000,000,000"),
        ("% sym\n% 1 4000000000 4000000000\n1 2\n", "line 2 declares"),
        (MARKET + "coordinate pattern general\n4000000000 4000000000 1\n1 2\n", "line 2 declares"),
        (MARKET + "coordinate pattern general\n2 2 4000000000\n1 2\n", "4,000,000,000 entries"),
        (MARKET + "array real general\n900000 900000\n1\n", "entries"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1 2")))), "packed more than"),
    ],
)
def test_hostile_files_are_refused(tmp_path, text, message):
    with pytest.raises(dmc.DmcError, match=message):
        read(tmp_path, text)


def test_a_line_past_the_limit(tmp_path):
    with pytest.raises(dmc.DmcError, match="line 2 is longer than the limit of 16 MiB"):
        read(tmp_path, b"a b\n" + b"a" * (limits.MAX_LINE_BYTES + 1))


def test_a_row_past_the_limit(tmp_path):
    with pytest.raises(dmc.DmcError, match="over 1,000,000 cells"):
        read(tmp_path, "1," * (limits.MAX_COLUMNS + 1))


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "sparse").open("wb") as file:
        file.truncate(2**32)
    with pytest.raises(dmc.DmcError, match="4 GiB"):
        dmc.read_graph(tmp_path / "sparse")


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"x.txt": data})])
def test_decompression_stops_at_the_limit(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "FREE_BYTES", 2**20)
    with pytest.raises(dmc.DmcError, match="decompresses to over 1 MiB"):
        read(tmp_path, pack(b"1 2\n" * 2**19))


def test_entities_in_a_workbook_are_refused(tmp_path):
    with zipfile.ZipFile(io.BytesIO(saved(workbook(Data=[[1, 2]])))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["xl/worksheets/sheet2.xml"] = ENTITY.encode() + members["xl/worksheets/sheet2.xml"]
    with pytest.raises(dmc.DmcError, match="entities"):
        read(tmp_path, zipped(members))


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(dmc.DmcError, match=r"absent\.csv.*no such file"):
        dmc.read_graph(tmp_path / "absent.csv")
    with pytest.raises(dmc.DmcError, match="folder"):
        dmc.read_graph(tmp_path)


@pytest.mark.parametrize("folder", ["small-files", "harder-files", "networks"])
def test_files_from_the_wild(shared, folder):
    for name, expected in json.loads((shared / folder / "expected.json").read_text()).items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            graph = dmc.read_graph(shared / folder / name)
        found = {
            "directed": graph.is_directed(),
            "vertices": graph.vcount(),
            "edges": graph.ecount(),
            "out_degree": graph.outdegree(expected["vertex"]),
            "isolated_vertices": graph.degree().count(0),
            "loops_dropped": graph["loops_dropped"],
            "duplicates_dropped": graph["duplicates_dropped"],
        }
        keys = found.keys() & expected.keys()
        assert {key: found[key] for key in keys} == {key: expected[key] for key in keys}, name
        if other := expected.get("if_read_as_undirected"):
            graph = dmc.read_graph(shared / folder / name, directed=False)
            assert {"edges": graph.ecount(), "degree": graph.degree(expected["vertex"])} == other
