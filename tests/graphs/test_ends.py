"""Which columns of a table are the ends, and what the other columns mean."""

import re
import shlex
import warnings
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

import dmc
from tests.graphs.random_tables import SHAPES, random_table
from tests.graphs.reading import described, read


def table(rows):
    return rows.replace(" / ", "\n") + "\n"


def graph(links):
    return {"-".join(sorted(link.split("-"))) for link in links.split()}


KITE = "1-2 1-3 2-3 3-4"
PAIRS = "1,2,{0} / 1,3,{0} / 1,4,{1} / 2,3,{0} / 2,4,{1} / 3,4,{0}"


@pytest.mark.parametrize(
    ("rows", "links"),
    [
        # Other data under headings that could name the ends.
        ("start_time,end_time,p,q / 0.5,1,1,2 / 1,2.5,1,3 / 3,3,2,3 / 4,6,3,4", KITE),
        ("start,end,i,j / 10,20,1,2 / 20,40,1,3 / 20,30,2,3 / 40,50,3,4", KITE),
        ("start,end,p,q / 1,20,a,b / 20,40,a,c / 20,30,b,c", "a-b a-c b-c"),
        ("from,to,p,q / 2001-01-01,2002-01-01,a,b / 2002-01-01,2003-01-01,b,c", "a-b b-c"),
        ("from_year,to_year,p,q / 1990,1995,1,2 / 1995,1999,1,3 / 1990,1999,2,3 / 1,2,3,4", KITE),
        ("p,q,from_eu,to_eu / 1,2,1,0 / 1,3,1,1 / 2,3,0,1 / 3,4,1,0", KITE),
        ("from_eu,to_eu,p,q / TRUE,FALSE,a,b / TRUE,TRUE,a,c / FALSE,TRUE,b,c", "a-b a-c b-c"),
        ("p,q,sex1,sex2 / a,b,F,M / a,c,F,F / b,c,M,F / c,d,F,M", "a-b a-c b-c c-d"),
        ("home,away,score1,score2 / a,b,2,3 / b,c,3,2 / c,d,4,2", "a-b b-c c-d"),
        (
            "from_port,to_port,from_city,to_city / a,b,A,B / b,c,B,C / c,d,C,D / d,e,D,A",
            "a-b b-c c-d d-e",
        ),
        ("p,q,k,l,m,o / 1,2,0,0,3,0 / 1,3,0,2,0,0 / 2,3,0,0,0,7 / 3,4,5,0,0,0", KITE),
        ("p,q,from,to / a,b,1990,2001 / a,c,1995,2001 / b,c,1990,1999", "a-b a-c b-c"),
        (
            "from,to,p,q / 1990,1991,a,b / 1990,1992,a,c / 1991,1992,b,c",
            "1990-1991 1990-1992 1991-1992",
        ),
        ("t1,t2,p,q / 1,3,a,b / 2,4,a,c / 3,4,b,c / 4,6,c,d", "a-b a-c b-c c-d"),
        ("t1,t2,g1,g2 / 1,2,0,2 / 1,3,2,1 / 1,4,1,3 / 2,3,3,0 / 2,4,2,3", "1-2 1-3 1-4 2-3 2-4"),
        ("won,lost,won_rank,lost_rank / 1,2,21,35 / 1,3,22,21 / 2,3,35,22 / 3,4,21,35", KITE),
        # Other data before or between the ends.
        ("post_id,p,q / 9051,11,12 / 9077,11,13 / 9062,12,13 / 9003,13,11", "11-12 11-13 12-13"),
        ("p,verb,q / a,likes,b / b,helps,c / a,likes,c", "a-b a-c b-c"),
        ("1 pp 2 / 1 pp 3 / 2 pd 3 / 3 pp 4", KITE),
        ("wave,p,q / 1,1,2 / 1,1,3 / 2,2,3 / 2,3,4", KITE),
        ("2020 1 2 / 2020 1 3 / 2020 2 3 / 2020 3 4", KITE),
        ("20 11 12 A A / 40 11 13 A B / 40 12 13 A B / 60 13 14 B B", "11-12 11-13 12-13 13-14"),
        ("1385982020 1 2 / 1385982020 1 3 / 1385982040 2 3 / 1385982060 3 4", KITE),
        ("x,1,a,2,b / x,1,a,3,c / y,2,b,3,c / y,3,c,4,d", "a-b a-c b-c c-d"),
        ("key,p,q,k / e1,1,2,7 / e2,1,3,8 / e3,2,3,9 / e4,3,4,7 / e5,4,1,9", KITE + " 1-4"),
        # Ends that only look like other data.
        ("0 1 5 / 0 2 3 / 1 2 4 / 1 3 2", "0-1 0-2 1-2 1-3"),
        ("2 0 7 / 3 0 1 / 4 1 2 / 5 1 9", "0-2 0-3 1-4 1-5"),
        ("node1,node2,k / 0,1,3 / 0,2,2 / 1,2,3", "0-1 0-2 1-2"),
        ("0704.01 0704.02 1 / 0704.02 0704.03 1", "0704.01-0704.02 0704.02-0704.03"),
        ("start,end,km / 1,2,7 / 1,3,9 / 2,3,8 / 3,4,7", KITE),
        ("id,parent,depth / 2,1,1 / 3,1,1 / 4,2,2 / 5,4,3", "1-2 1-3 2-4 4-5"),
        ("id,node1,node2 / 1,1,2 / 2,1,3 / 3,2,3 / 4,3,4", KITE),
        ("friend1,friend2 / 1,2 / 1,3 / 2,3 / 3,4", KITE),
        # Nominations.
        ("name,friend,friend,friend / a,b,c,d / b,a,, / c,d,a,", "a-b a-c a-d c-d"),
        ("name,friend,friend.1,friend.2 / a,b,c,d / b,a,, / c,d,a,", "a-b a-c a-d c-d"),
        ("name,friend_one,friend_two / a,b,c / b,a, / c,d,a", "a-b a-c c-d"),
        ("ego,1,2,3 / a,b,c,d / b,a,, / c,d,a, / d,a,,", "a-b a-c a-d c-d"),
        ("pid,Q5_1,Q5_2,Q5_3 / a,b,c,d / b,a,, / c,d,a, / d,a,,", "a-b a-c a-d c-d"),
        ("a,b,c,d / b,a,0,0 / c,d,a,b / d,a,c,0", "a-b a-c a-d b-c c-d"),
        ('id,friends / 1,"[2, 3]" / 2,[3] / 3,[4] / 4,[]', KITE),
        ("id,friends / 1,2 3 / 2,3 / 3,1 2 4 / 4,3", KITE),
        ("name,age,friends / a,9,b;c / b,8,a;c / c,9,d;a / d,9,c", "a-b a-c b-c c-d"),
        ("name,friend1,friend2 / a,b,c / b,a, / c,d, / d,, / e,,", "a-b a-c c-d e"),
        ("Name,First choice,Second choice / a,b,c / b,c,a / c,a,d", "a-b a-c b-c c-d"),
        ("id,age,nom_1,nom_2,nom_3 / 1,14,2,3,0 / 2,15,3,-9,NA / 3,14,4,99,", KITE),
        ("id,alter1,alter2,alter3 / 1,2,3.0, / 2,3,, / 3,4,1.0,2.0", KITE),
        (
            "p,q,trust1,trust2,trust3 / 1,2,2,1,1 / 1,3,1,2,2 / 2,3,1,1,2 / 3,4,2,2,1 / 4,1,1,1,1",
            KITE + " 1-4",
        ),
        ("id,city1,city2 / 1,a,b / 2,b,c / 3,a,c", "a-b a-c b-c"),
        ("wave,id,friend1,friend2,friend3 / 1,1,2,3, / 1,2,3,, / 2,1,2,, / 2,3,4,1,2", KITE),
        ("id,friend1,friend2,friend3,friend4,friend5 / 1,2,3,,, / 2,3,,,, / 3,4,1,2,,", KITE),
        (
            "pupil,Q1_1,Q1_2,Q1_3 / 11,12,13,14 / 12,11,, / 13,14,, / 14,,,",
            "11-12 11-13 11-14 13-14",
        ),
        ("id,friend_a,friend_b,friend_c / a,b,c,d / b,a,, / c,d,a,", "a-b a-c a-d c-d"),
        ('name,friends / a,"b, c" / b,"a;c" / c,d / e,', "a-b a-c b-c c-d e"),
        ("winner,player1,player2 / a,a,b / b,b,c / c,d,c", "a-b b-c c-d"),
        # All pairs, with a column that says which are edges.
        ("ego,alter,advice / " + PAIRS.format(1, 0), KITE),
        ("p,q,knows / " + PAIRS.format("yes", "no"), KITE),
        ("p,q,knows / " + PAIRS.format("TRUE", "NA"), KITE),
        ("p,q,knows / " + PAIRS.format("x", ""), KITE),
        ("p,q,knows / " + PAIRS.format("present", "absent"), KITE),
        ("p,q,knows / " + PAIRS.format("Friend", "Not friend"), KITE),
        ("p,q,knows / " + PAIRS.format(1, 0).replace("1,4,0", "1,4,-9"), KITE),
        ("p,q,knows / " + PAIRS.format(1, 0).replace("1,4,0", "1,4,."), KITE),
        ("p,q,calls,km / " + PAIRS.format("3,1.5", "0,2.5"), KITE),
        (
            "p,q,met_last_year / " + PAIRS.format(1, 0) + " / 1,5,0 / 2,5,0 / 3,5,0 / 4,5,1",
            KITE + " 4-5",
        ),
        ("p,q,meetings / " + PAIRS.format(3, 0), KITE),
        ("Var1,Var2,Freq / " + PAIRS.format(3, 0), KITE),
        ("p,q,value,met / " + PAIRS.format("2.5,1", "7.5,0"), KITE),
        ("p,q,same_sex,advice_tie / " + PAIRS.format("0,1", "1,0"), KITE),
        ("p,q,z / " + PAIRS.format(1, 0) + " / 5,6,1 / 5,7,0 / 6,7,0", KITE + " 5-6 7"),
        ("p,q,mutual / 1,2,0 / 1,3,1 / 2,3,0 / 3,4,1", KITE),
        ("p,q,close / 1,2,0 / 1,3,1 / 1,4,0", "1-2 1-3 1-4"),
        # A zero that is a time, and one that is a weight.
        ("1 2 0 / 1 3 0 / 2 3 0 / 3 4 0", KITE),
        ("1 2 0 / 1 3 20 / 2 3 20 / 3 4 45", KITE),
        ("1 3 7 / 1 2 0 / 1 3 9 / 2 3 4 / 3 4 8 / 2 3 1", KITE),
        ("1 2 3 / 1 4 0 / 1 3 1 / 2 3 2 / 3 4 5", KITE),
        ("from,to / 1E+00,2 / 1E+00,3 / 2E+00,3 / 3E+00,4", KITE),
        ("p,q,k / id,id,kg / 1,2,5 / 1,3,7 / 2,3,5 / 3,4,8", KITE),
        # Missing vertices.
        ("from,to / 1,2 / 2,n/a / 3,#REF!", "1-2 3"),
        ("from,to / a,b / b,- / c,- / d,?", "a-b c d"),
        ("from,to / 1,2 / 2,NA / 3,NA", "1-2 3"),
        ("from,to / a,? / a,! / a,b", "?-a !-a a-b"),
        (
            "Entrez A,Entrez B,Grid A,Grid B,Symbol A,Symbol B / 11,12,21,22,G1,G2 / "
            "11,-,21,23,G1,G3 / 12,-,22,24,G2,G4",
            "G1-G2 G1-G3 G2-G4",
        ),
    ],
)
def test_the_evidence_finds_the_edges(tmp_path, rows, links):
    assert described(read(tmp_path, table(rows))) == graph(links)


@pytest.mark.parametrize(
    ("heading", "arrow", "line"),
    [
        ("Type", "Orienté", "Non orienté"),
        ("Tipo", "Dirigida", "No dirigida"),
        ("Typ", "Gerichtet", "Ungerichtet"),
        ("类型", "有向的", "无向的"),
        ("Тип", "Ориентированное", "Неориентированное"),
        ("Soort", "Gericht", "Ongericht"),
    ],
)
def test_gephi_gives_the_direction_in_its_own_language(tmp_path, heading, arrow, line):
    text = f"Source,Target,{heading}\na,b,{arrow}\nb,c,{line}\n"
    assert described(read(tmp_path, text)) == {"a>b", "b>c", "c>b"}


@pytest.mark.parametrize(
    "text",
    [
        "#x.py\n# GMT Monday\n# \n(0, 1) (0, 0) (1, 1)\n(0, 0)\n(1, 1)\n",
        "# grid\n(0, 0) (0, 1) {}\n(0, 1) (1, 1) {'weight': 2}\n",
        "(0, 0),(0, 1)\n(0, 1),(1, 1)\n",
        "(0, 0)\t(0, 1)\t1\n(0, 1)\t(1, 1)\t2\n",
        "(0, 0) (0, 1)\n(0, 1) (1, 1)",
    ],
)
def test_tuples_are_names(tmp_path, text):
    assert described(read(tmp_path, text)) == {"(0, 0)-(0, 1)", "(0, 1)-(1, 1)"}


@pytest.mark.parametrize("name", ["10.0.{0}.{1}", "{0}:{1}0417", "25{0}.{1}", "070{1}.000{0}"])
def test_names_may_look_like_fractions_or_times(tmp_path, name):
    names = [name.format(number, 1 + number % 3) for number in range(12)]
    edges = [(names[a], names[(a + step) % 12]) for a in range(12) for step in (1, 5)]
    rows = [f"{a},{b},{row % 4 + 2},{row % 3 + 2}" for row, (a, b) in enumerate(edges)]
    found = read(tmp_path, "\n".join(["p,q,sent,lost", *rows]))
    assert described(found) == {"-".join(sorted(edge)) for edge in edges}


@pytest.mark.parametrize(
    ("third", "edges"),
    [
        ([700, 0, 4100, 2300, 3900, 150, 2800, 1200, 4800, 3300, 1900, 2500], 12),
        ([7, 0, 1, 2, 1, 3, 1, 12, 2, 1, 5, 1], 11),
        ([70, 0, 41000, 230, 39, 150, 2800, 120, 480, 33, 190, 250], 11),
    ],
)
def test_a_zero_starts_unsorted_times_but_is_no_edge_among_weights(tmp_path, third, edges):
    rows = [f"v{row} v{(row + 1) % 12} {value}" for row, value in enumerate(third)]
    assert read(tmp_path, "\n".join(rows)).ecount() == edges


@pytest.mark.parametrize("header", ["x1,y1,x2,y2", "start_x,start_y,end_x,end_y"])
def test_the_coordinates_of_two_points_are_not_the_ends(tmp_path, header):
    rows = [f"{x},{y},{x + 1},{y}" for x in range(2, 6) for y in range(3, 6)]
    with pytest.raises(dmc.DmcError, match="coordinates"):
        read(tmp_path, "\n".join([header, *rows]))
    named = [f"{row},v{place},v{place + 3}" for place, row in enumerate(rows)]
    found = read(tmp_path, "\n".join([f"{header},p,q", *named]))
    assert found["columns"] == ("p", "q")


def test_a_slip_in_a_list_of_all_pairs_does_not_make_it_complete(tmp_path):
    rows = [f"{a},{b},{int(a == 'a')}" for a, b in combinations("abcdefgh", 2)]
    text = "\n".join(["ego,alter,knows", *rows])
    star = graph("a-b a-c a-d a-e a-f a-g a-h")
    assert described(read(tmp_path, text.replace("b,c,0", "b,C,0"))) == star | {"C"}
    with pytest.raises(dmc.DmcError, match="line 9 has 'maybe' under 'knows'"):
        read(tmp_path, text.replace("b,c,0", "b,c,maybe"))


def test_a_row_that_outgrows_the_header_may_list_neighbours(tmp_path):
    text = table("name,friends,, / a,b,c,d / b,a,, / c,d,,")
    with pytest.raises(dmc.DmcError, match="--layout neighbours --header"):
        read(tmp_path, text)
    found = read(tmp_path, text, layout="neighbours", header=True)
    assert described(found) == graph("a-b a-c a-d c-d")


@pytest.mark.parametrize(
    ("rows", "advice"),
    [
        (
            "name,works,plays / a,b,c / b,c,d / c,d,e / d,e,a / e,a,b",
            "--layout neighbours --columns name,works,plays",
        ),
        (
            "p,q,code / " + PAIRS.format(1, 2) + " / 1,5,2 / 2,5,2 / 3,5,2 / 4,5,1",
            "Every pair is listed.*--relation HEADING=VALUE",
        ),
    ],
)
def test_another_likely_reading_is_mentioned(tmp_path, rows, advice):
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        read(tmp_path, table(rows), quiet=False)
    assert any(re.search(advice, str(notice.message)) for notice in notices)


def offered(message):
    """The options of each `--columns ...` that a refusal offers."""
    for layout, columns in re.findall(r"(?:--layout (\w+) )?--columns ([\w,]+)", message):
        yield {"layout": layout or None, "columns": shlex.split(columns)[0]}


@pytest.mark.parametrize(
    ("rows", "readings"),
    [
        ("id,friend1,friend2 / 1,2,3 / 2,3,1 / 3,4,2", ["2-3 1-3 2-4", "1-2 1-3 2-3 3-4"]),
        ("author1,author2,author3 / a,b,c / b,d,", ["a-b a-c b-d", "a-b b-d"]),
        (
            "1 3 4 / 2 4 1 / 3 1 2 / 4 2 3 / 5 4 2 / 6 5 1",
            [
                "1-3 2-4 4-5 5-6",
                "3-4 1-4 1-2 2-3 2-4 1-5",
                "1-2 1-3 1-4 1-6 2-3 2-4 2-5 3-4 4-5 5-6",
            ],
        ),
    ],
)
def test_a_doubt_offers_the_option_for_each_reading(tmp_path, rows, readings):
    with pytest.raises(dmc.DmcError) as refusal:
        read(tmp_path, table(rows))
    found = [described(read(tmp_path, table(rows), **o)) for o in offered(str(refusal.value))]
    assert sorted(map(sorted, found)) == sorted(sorted(graph(links)) for links in readings)


def test_the_columns_used_are_named(tmp_path):
    assert read(tmp_path, "when,p,q,weight\n2020-01-01,a,b,2\n")["columns"] == ("p", "q", "weight")
    with pytest.warns(UserWarning, match="edges from '2' to '3'"):
        read(tmp_path, "20 11 12\n40 12 13\n60 13 11\n", quiet=False)


def outcomes(tmp_path, shape, vertices, edges, seeds):
    found = Counter()
    for seed in seeds:
        text, pairs = random_table(np.random.default_rng(seed), shape, vertices, edges, seed % 2)
        try:
            network = read(tmp_path, text)
        except dmc.DmcError:
            found["refused"] += 1
            continue
        names = network.vs["name"]
        edges_read = {frozenset([names[a], names[b]]) for a, b in network.get_edgelist()}
        found["right" if edges_read == pairs else "wrong"] += 1
    return found


@pytest.mark.parametrize("shape", SHAPES)
def test_random_tables_of_each_shape_are_read_right(tmp_path, shape):
    assert outcomes(tmp_path, shape, 30, 100, range(6)) == {"right": 6}


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_random_tables_that_are_larger_than_the_sample(tmp_path, shape):
    assert outcomes(tmp_path, shape, 4000, 12_000, range(4)) == {"right": 4}
