import csv
import io
import json
import subprocess
import sys

import networkx as nx
import pytest
import typer
from scipy import stats
from typer.testing import CliRunner

import dmc
from dmc.cli.estimate.command import estimate
from dmc.estimators.estimate.settings import ALL_METHODS
from dmc.report.estimate.figure import one_estimate


def run(*arguments):
    app = typer.Typer()
    app.command()(estimate)
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result


def as_json(*arguments):
    return json.loads(run(*arguments, "--format", "json").stdout, parse_constant=pytest.fail)


@pytest.fixture
def club(tmp_path):
    nx.write_weighted_edgelist(nx.karate_club_graph(), tmp_path / "club.txt")
    return tmp_path / "club.txt"


def test_one_origin_in_words(club):
    result = run(club, "--origin", 5, "--method", "empirical", "--probability", 0.99)
    for words in ("34 vertices, 78 edges", "undirected", "4 of 33", "0.1212", "36 other vertices"):
        assert words in result.stdout
    assert "vertex 5 would link to a new vertex like those" in result.stdout
    assert "about 0.12, or 1 in 8.2" in result.stdout
    assert "weights, which are ignored" in result.stderr


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("method", ALL_METHODS)
def test_json_agrees_with_python_whatever_the_order_of_lines(club, method):
    found = as_json(club, "--origin", 5, "--method", method)
    result = dmc.estimate(dmc.read_graph(club), "5", method, seed=0)
    expected = {"vertices": 34, "edges": 78, "directed": False, "degree": 4, "p": result.p}
    expected |= {"p_empirical": 4 / 33, "size": result.size(), **result.details}
    assert {key: found[key] for key in expected} == expected
    assert found["p_isolated_predictive"] == pytest.approx(result.predictive.pmf(0))
    club.write_text("\n".join(reversed(club.read_text().splitlines())))
    assert as_json(club, "--origin", 5, "--method", method) == found


def test_several_origins_and_all(club):
    assert as_json(club, "--origin", "0,33", "--origin", 5)["degree"] == [16, 17, 4]
    rows = list(csv.DictReader(io.StringIO(run(club, "--all", "--format", "csv").stdout)))
    assert {int(row["origin"]): int(row["degree"]) for row in rows} == dict(
        nx.karate_club_graph().degree
    )
    assert len(run(club, "--all").stdout.splitlines()) > 34
    assert as_json(club, "--origin", 33, "--directed")["degree"] == 0


def test_names_with_commas_and_the_files_own_ids(tmp_path):
    path = tmp_path / "x.gml"
    path.write_text('graph [ node [ id 1 label "a,b" ] node [ id 2 label "a" ] node [ id 3 ] ]')
    assert as_json(path, "--origin", "a,b")["origin"] == "a,b"
    found = as_json(path, "--origin", 2, "--method", "mccv")
    assert (found["origin"], found["p"], found["size"]) == ("a", 0, None)


def test_probes(tmp_path):
    (tmp_path / "edges.csv").write_text("a,b\nb,c\n")
    (tmp_path / "places.csv").write_text("Name;X;Y\nc;0,5;0\na;-0,5;0\nb;3;0\n")
    by_links = as_json(tmp_path / "edges.csv", "--probe", "a,c")
    assert (by_links["vertices"], by_links["n"], by_links["degree"]) == (3, 3, 2)
    where = ["--probe-at", "-0.1,0", "--connection", "disc:1"]
    by_place = as_json(tmp_path / "edges.csv", "--points", tmp_path / "places.csv", *where)
    assert by_place == by_links | {"p_positions": 2 / 3}
    drawn = as_json(tmp_path / "places.csv", *where)
    assert (drawn["vertices"], drawn["edges"], drawn["degree"]) == (3, 1, 2)


def test_the_plot(club, tmp_path):
    run(club, "--origin", "5,11", "--plot", tmp_path / "club.png")
    assert (tmp_path / "club.png").read_bytes().startswith(b"\x89PNG")
    graph = nx.karate_club_graph()
    result = dmc.estimate(graph, 5, "mccv", seed=1)
    curves, risk, degrees = one_estimate(result).axes
    assert curves.lines[0].get_ydata().tolist() == dmc.curves(graph, 5)[0].values.tolist()
    assert risk.lines[1].get_ydata().tolist() == dmc.mccv_risk(graph, 5, seed=1)[1].values.tolist()
    assert sum(bar.get_height() for bar in degrees.patches) == pytest.approx(1, abs=0.002)
    assert len(one_estimate(dmc.estimate(nx.path_graph(2), 0)).axes) == 3


def test_the_default_plot_shows_the_neighbourhood_and_the_evidence():
    graph = nx.karate_club_graph()
    result = dmc.estimate(graph, 16, level=0.8)
    around, evidence, _ = one_estimate(result).axes
    within_two_steps = nx.single_source_shortest_path_length(graph, 16, 2)
    drawn = around.collections[-1].get_array().tolist()
    assert sorted(drawn) == sorted(degree for _, degree in graph.degree(within_two_steps))
    own, suggested, estimated, interval = (line.get_xdata() for line in evidence.lines)
    expected = [2, 33 * result.details["p_pool"], result.expected_degree]
    assert [*own, *suggested, *estimated] == pytest.approx(expected)
    assert interval / 33 == pytest.approx(result.interval)


def test_the_plot_of_a_crawl_gives_no_degree_to_a_vertex_that_was_only_seen():
    crawl = dmc.Crawl(nx.karate_club_graph().neighbors, vertices=10**9)
    *_, explored, seen = one_estimate(dmc.estimate(crawl, 16)).axes[0].collections
    assert explored.get_array().tolist() == [2, 4, 4]
    assert len(seen.get_offsets()) == 3


def as_rows(*arguments):
    return list(csv.DictReader(io.StringIO(run(*arguments, "--format", "csv").stdout)))


def test_sorting(club):
    everyone = as_json(club, "--all")
    by_p = as_json(club, "--all", "--sort", "p")
    assert by_p["p"] == sorted(everyone["p"], reverse=True)
    assert by_p["origin"][:2] == by_p["id"][:2] == ["33", "0"]
    assert as_rows(club, "--all", "--sort", "degree", "--reverse")[0]["origin"] == "11"
    assert as_json(club, "--origin", "10,9,2", "--sort", "origin")["origin"] == ["2", "9", "10"]


def test_the_csv_carries_the_files_own_ids(tmp_path):
    graph = nx.path_graph(["n7", "-1", "007", "@x"])
    nx.set_node_attributes(graph, dict(zip(graph, "DCBA", strict=True)), "label")
    nx.write_gexf(graph, path := tmp_path / "x.gexf")
    ids = {row["origin"]: row["id"] for row in as_rows(path, "--all")}
    assert ids == {"D": "n7", "C": "-1", "B": "007", "A": "'@x"}
    assert "apostrophe before 1 id" in run(path, "--all", "--format", "csv").stderr
    assert as_json(path, "--origin", "A")["id"] == "@x"


def test_level_and_in_degree(club):
    flags = "--origin 33 --directed --degree in --level 0.5 --method empirical"
    found = as_json(club, *flags.split())
    assert (found["degree"], found["degree_kind"], found["level"]) == (17, "in", 0.5)
    exact = stats.binomtest(17, 33).proportion_ci(0.5)
    assert (found["low"], found["high"]) == pytest.approx(tuple(exact))


def test_a_two_mode_table(tmp_path):
    (path := tmp_path / "x.csv").write_text("user,film\nann,Up\nann,Big\nbob,Up\ncy,Up\n")
    found = as_json(path, "--two-mode", "--origin", "bob,Big", "--method", "empirical")
    assert (found["n"], found["p"]) == ([2, 3], [1 / 2, 1 / 3])


def test_a_file_that_holds_a_crawl(tmp_path):
    graph = nx.karate_club_graph()
    rows = [f"{vertex},{other}" for vertex in [16, 5, 6] for other in graph[vertex]]
    (path := tmp_path / "crawl.csv").write_text("\n".join(["source,target", *rows]))
    found = as_json(path, "--origin", 16, "--vertices", 34)
    assert (found["vertices"], found["n"], found["explored"]) == (6, 33, 3)
    assert found["p"] == dmc.estimate(graph, 16, "neighbours").p
    with pytest.raises(dmc.DmcError, match="saw '0' but did not list its links"):
        run(path, "--origin", 0, "--vertices", 34)


def test_a_probe_among_the_files_own_coordinates(tmp_path):
    graph = nx.path_graph("abc")
    for name, x in zip("abc", [0.0, 3.0, 0.5], strict=True):
        graph.add_node(name, x=x, y=0.0, east=-x, north=0.0)
    nx.write_graphml(graph, path := tmp_path / "x.graphml")
    where = ["--probe-at", "3,0", "--connection", "disc:2.6"]
    assert as_json(path, *where) == as_json(path, "--probe", "b,c") | {"p_positions": 2 / 3}
    assert as_json(path, *where, "--coordinates", "east,north")["degree"] == 0


def test_other_features_agree_with_python(club):
    graph = nx.karate_club_graph()
    found = as_json(club, "--all", "--feature", "clustering", "--sort", "degree")
    assert (found["origin"][1], found["empirical"][1]) == ("0", 0.15)
    assert found["value"][1] == pytest.approx(dmc.clustering(graph, 0).value)
    found = as_json(club, "--origin", 0, "--feature", "path-lengths")
    assert found["value"] == pytest.approx(dmc.path_lengths(graph, 0).value.values)
    assert (found["distance"][0], found["empirical"][0], found["distance"][-1]) == (
        1,
        16 / 33,
        None,
    )
    assert "two neighbours" in run(club, "--origin", 0, "--feature", "clustering").stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "exactly one of --origin"),
        ("--origin 05", "did you mean '5'"),
        ("--all --format xml", "Unknown format"),
        ("--all --probability 1", "probability is 1"),
        ("--all --plot x.jpg", "ending in .png"),
        ("--all --plot x.png", "up to 12 origins"),
        ("--probe-at 1,2", "need a connection"),
        ("--all --metric great-circle", "need a connection"),
        ("--probe-at 1,x --connection disc:1", "--probe-at has '1,x'"),
        ("--probe-at 1,2 --connection disc", "write it as disc:RADIUS"),
        ("--all --sort pp", "Unknown column 'pp'"),
        ("--all --reverse", "add one, as in --sort p"),
        ("--all --level 95", "level is 95"),
        ("--all --degree in", "read it with --directed"),
        ("--all --feature cluster", "did you mean 'clustering'"),
        ("--all --feature clustering --vertices 99", "--vertices applies to the degree"),
        ("--all --columns 1,9", "no column '9'"),
    ],
)
def test_bad_flags(club, flags, message):
    with pytest.raises(dmc.DmcError, match=message):
        run(club, *flags.split())


def test_it_imports_nothing_heavy(club):
    code = (
        "import sys, typer; from dmc.cli.estimate.command import estimate; app = typer.Typer();"
        "app.command()(estimate); app(standalone_mode=False); print(*sys.modules)"
    )
    command = [sys.executable, "-c", code, club, "--origin", "5"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    heavy = {"dask", "xarray", "zarr", "matplotlib", "pandas", "igraph", "scipy.stats", "numba"}
    assert "numpy" in loaded
    assert not heavy & {*loaded}
