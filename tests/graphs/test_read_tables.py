"""Edge lists and matrices as people save them. Each case states the whole graph."""

import bz2
import gzip
import io
import lzma
import tarfile
import unicodedata
import zipfile

import openpyxl
import pandas as pd
import pytest

import dmc
from tests.graphs.reading import described, read

PATH = {"oak-elm", "elm-ash"}
NUMBERED = {"1-2", "2-3"}

pytestmark = pytest.mark.usefixtures("both_scanners")


def edges(*pairs):
    return {"-".join(sorted(pair.split("-"))) if "-" in pair else pair for pair in pairs}


@pytest.mark.parametrize(
    "text",
    [
        "oak elm\nelm ash",
        "oak\telm\relm\tash\r",
        "oak\t\telm\nelm ash\n",
        "\toak\telm\n\telm\tash\n",
        "oak | elm\nelm | ash\n",
        "oak -- elm\nelm -- ash\n",
        "oak pp elm\nelm pp ash\n",
        "oak elm 0,5\nelm ash 1,5\n",
        "oak elm {'weight': 2, 'colour': 'red'}\nelm ash {}\nash oak {'weight': 0.0}\n",
        "oak elm # first\n\n# note\nelm ash\n",
        "oak elm 2\nelm ash\n",
        "'oak','elm'\n'elm','ash'\n",
        '"oak" , "elm"\n"elm","ash"\n,\n,\n',
        "sep=;\nfrom;to\noak;elm\nelm;ash\n",
        "```csv\nsource,target\noak,elm\nelm,ash\n```\n",
        "| from | to |\n|---|---|\n| oak | elm |\n| elm | ash |\n",
        "Trees, 2020\n\nWEIGHT , Target,SOURCE\n1,elm,oak\n2,ash,elm\n0,ash,oak\n",
        "Trees\n\noak,elm\nelm,ash\n",
        ",,\n,Source,Target\n,oak,elm\n,elm,ash\n",
        'Source;Target;Weight\noak;elm;0,5\nelm;ash;"1.200,5"\nash;oak;0,0\nTotal;;1201\n',
        "source,target,weight\n,,kg\noak,elm,1\nelm,ash,NA\n",
        "source,target\noak,elm\nsource,target\nelm,ash\n",
        "source_type,source_id,target_type,target_id\nt,oak,t,elm\nt,elm,t,ash\n",
        "#,Source,Target\n1,oak,elm\n2,elm,ash\n",
        "#source,target\noak,elm\nelm,ash\n",
        "# weight, source, target\n1,oak,elm\n1,elm,ash\n",
        '"","V1","V2"\n"1","oak","elm"\n"2","elm","ash"\n',
        '"from" "to"\n"1" "oak" "elm"\n"2" "elm" "ash"\n',
        ",0,1\n0,oak,elm\n1,elm,ash\n",
        "score,Gene A,Gene B\n5,oak,elm\n5,elm,ash\n",
        "u,v\noak,elm\nelm,ash\n",
        ",0,1,2\n0,oak,elm,1\n1,elm,ash,2\n2,ash,oak,0\n",
        "Person,Friend\noak,elm\nelm,ash\n",
        "Details,,Values\nHero,Rival,Battles\noak,elm,3\nelm,ash,4\n",
        "Battles,Hero,Rival\n3,oak,elm\n4,elm,ash\n",
        "0,1\noak,elm\nelm,ash\n",
        "0,oak,elm\n1,elm,ash\n",
        "from to\n3 oak elm\n7 elm ash\n",
        "2020-01-31,oak,elm\n2020-02-01,elm,ash\n",
        "(oak, elm)\n(elm, ash)\n",
        "oak elm\n// a note\nelm ash\n",
        "# Деревья\noak elm\nelm ash\n".encode("cp1251"),
        '"Source,Target"\n"oak,elm"\n"elm,""ash"""\n',
        "Source,Target;;\noak,elm;;\nelm,ash;;\n",
        "SUID,interaction,shared name\n1,pp,oak (pp) elm\n2,binds to,elm (binds to) ash\n",
        "#x.py\n# GMT Monday\n# \nelm oak ash\noak\nash\n",
        "ash,elm,oak,\n0,1,0,oak\n1,0,1,elm\n0,1,0,ash\n",
        "target,oak,elm,ash\nsource,,,\noak,0,1,0\nelm,1,0,1\nash,0,1,0\n",
        ",oak,elm,ash\noak,0,1,0\nelm,1,0,1\nash,0,1,0\n",
        "Trees\nname;ash;oak;elm\noak;0;0;0,5\nelm;2;0,5;0\nash;0;0;2\n",
        ",oak,elm,ash\noak,,x,\nelm,x,,x\nash,,x,\n",
        ",oak,elm,ash\noak,0\nelm,1,0\nash,0,1,0\n",
        ",oak,elm,ash,Total\noak,0,1,0,1\nelm,1,0,1,2\nash,0,1,0,1\nTotal,1,2,1,4\n",
        ",oak,elm,ash,Note\noak,NA,1,0,old\nelm,1,NA,1,\nash,0,1,NA,\n",
        ",V1,V2,V3\noak,FALSE,TRUE,FALSE\nelm,TRUE,FALSE,TRUE\nash,FALSE,TRUE,FALSE\n",
        '"oak" "elm" "ash"\n"oak" 0 1 0\n"elm" 1 0 1\n"ash" 0 1 0\n',
        "oak,elm,ash\n0,1,0\n1,0,1\n0,1,0\n",
        "oak,0,1,0\nelm,1,0,1\nash,0,1,0\n",
        '"","oak","elm","ash"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0\n',
    ],
)
def test_spellings_of_one_path(tmp_path, text):
    assert described(read(tmp_path, text)) == edges(*PATH)


@pytest.mark.parametrize(
    "text",
    [
        "1 2\t0.5\n2 3\t0.5\n",
        "1, 2\n2, 3\n",
        "2: 1, 3\n3:\n",
        "My network of trees\n1 2\n2 3\n",
        "Network 2024 edition\ni j\n1 2\n2 3\n",
        "a,b\n1,2\n2,3\n",
        "# From Node\tTo Node\n1\t2\n2\t3\n",
        "1 2 1 1999\n2 3 1 2001\n3 1 0 2003\n",
        "1\n2\n3\n1 2\n2 3\n",
        "from,to\n1,2.0\n2,3.0\n3,\n",
        "0 1 0\n1 0 1\n0 1 0\n",
        ",1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n",
        "1 2 3\n1 0 1 0\n2 1 0 1\n3 0 1 0\n",
        ",X1,X2,X3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n",
    ],
)
def test_spellings_of_one_numbered_path(tmp_path, text):
    assert described(read(tmp_path, text)) == NUMBERED


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("007 7\n7 NA\n", ["007-7", "7-NA"]),
        (f"1 {10**30}\n", [f"1-{10**30}"]),
        ('from;to\n="007";="7"\n', ["007-7"]),
        ("a->b\nb->c\n", ["a>b", "b>c"]),
        ('"from","to"\n"a","NA"\n"b",NA\n', ["a-NA", "b"]),
        ("4 4 2\n2 1\n3 2\n", ["1-2", "2-3", "4"]),
        ("1 .5 0 0\n.5 1 .2 0\n0 .2 1 0\n0 0 0 1\n", ["1-2", "2-3", "4"]),
        ("".join(f"0 {v} {v}\n" for v in range(1, 9)), [f"0-{v}" for v in range(1, 9)]),
        ("NA,1\n1,2\n2,3\n", ["NA-1", "1-2", "2-3"]),
        ("v1 v2\nv3 v4\nv4 v5\n", ["v1-v2", "v3-v4", "v4-v5"]),
        ("P1,P2\nQ1,Q2\nQ2,Q3\n", ["P1-P2", "Q1-Q2", "Q2-Q3"]),
        ("(0, 0) (0, 1) {}\n", ["(0, 0)-(0, 1)"]),
        ("start,end\nend,mid\n", ["start-end", "end-mid"]),
        ("source,target\nsource,a\na,target\n", ["source-a", "a-target"]),
        ("#a,#b\n#b,c\n", ["#a-#b", "#b-c"]),
        ("tag1,tag2\n#rain,wet\nwet,cold\n", ["#rain-wet", "wet-cold"]),
        ('"Lee, A","say ""hi"""\nB,"Lee, A"\n', ['Lee, A-say "hi"', "B-Lee, A"]),
        ("Lee, A;Wu, B\nWu, B;Ng, C\n", ["Lee, A-Wu, B", "Wu, B-Ng, C"]),
        ('"Al" Y\tB\nB\t5" nail\n', ['"Al" Y-B', 'B-5" nail']),
        ('"Red Hill" Port\nPort Bay\n', ["Red Hill-Port", "Port-Bay"]),
        ("1 2 5\n2 3 7\n3 1 2\n", ["1-2", "2-3", "3-1"]),
        ("a b 0\nb c 1\n", ["a", "b-c"]),
        ("yew,\noak,elm\n,fir\n", ["yew", "fir", "oak-elm"]),
        ("1 2\n3\n", ["1-2", "3"]),
        ("source,target,key\na,b,0\n", ["a-b"]),
        ("Source,Target,Type\na,b,friend\n", ["a-b"]),
        ("Source,Target,Type\na,b,Directed\nb,c,Undirected\n", ["a>b", "b>c", "c>b"]),
        ("a -> b\nb -> c\n", ["a>b", "b>c"]),
        (",a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\n", ["a>b", "b>c", "c>a"]),
        ("% asym unweighted\n1 2\n2 1\n", ["1>2", "2>1"]),
        ("% sym unweighted\n% 1 3 3\n1 3\n", ["1-3", "2"]),
        ("% bip unweighted\n% 2 1 2\n1 1\n1 2\n", ["L1-R1", "L1-R2"]),
        ("# Directed graph\n# Nodes: 2 Edges: 2\n1 2\n2 1\n", ["1-2"]),
        ("# Directed graph\n# Nodes: 3 Edges: 3\n1 2\n2 3\n3 1\n", ["1>2", "2>3", "3>1"]),
        ("# directed: false\n1 2\n", ["1-2"]),
    ],
)
def test_names_weights_and_direction(tmp_path, text, expected):
    assert described(read(tmp_path, text)) == edges(*expected)


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("Hero,Rival\noak,elm\nelm,ash\n", "line 1.*--header", {"header": True}, PATH),
        ("3 2\n1 3\n3 5\n", "numbers of vertices", {"header": True}, {"1-3", "3-5"}),
        ("yew;\na;b\n", "a title or a vertex", {"header": False}, {"yew", "a-b"}),
        ("oak,elm,a;b\nelm,ash,c;d\n", "--separator", {"separator": ","}, PATH),
        ("oak:elm\nelm:ash\n", "--separator", {"separator": ":"}, PATH),
        ("elm oak ash\noak elm\nash elm\n", "line 1.*--layout", {"layout": "neighbours"}, PATH),
        ("1 2\n2\n2 3\n", "line 2 has only '2'", {"layout": "edges"}, NUMBERED),
        ("Иван Ольга\n".encode("cp1251"), "--encoding", {"encoding": "cp1251"}, {"Иван-Ольга"}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(
    tmp_path, text, message, options, expected
):
    with pytest.raises(dmc.DmcError, match=message):
        read(tmp_path, text)
    assert described(read(tmp_path, text, **options)) == edges(*expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('a,b\nb,"c\nc,d\n', "line 2 opens a quote"),
        ('a,b\nb,"c\nc,"d"\n', "line 2 opens a quote"),
        ("from,to\na,b\n\nLee, A,c\n", "line 4 has 3 cells"),
        ("from,to,weight\na,b,0,5\nb,c,1,5\n", "line 2 has 4 cells"),
        ("a b\nb c\nRed Hill c\n", "line 3 has 3 cells"),
        ("a,b\nb,c\nc;d\n", "line 3 has only"),
        ("from,to\na,b\nExported on Monday\n", "line 3 has only"),
        ("from,to,type\na,b,Directed\nb,c,Sideways\n", "line 3 gives the direction"),
        (",a,b,c\na,0,1,0\nb,1,0\nc,0,1,0\n", "line 3 has 2 entries"),
        (",a,b,c\na,0,1,0\nb,1,?,1\nc,0,1,0\n", r"line 3 has '\?'"),
        (",a,b,c\na,0,1,0\nb,1,0,1\n", "column 'c' has no row"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nd,0,1,0\n", "row 'd' on line 4"),
        ("0 1 0 1\n1 0 1 0\n0 1 0 1\n", "not square"),
        ("1 2\n2 3\nEND\n", "line 3 has only"),
        ("Id,Label\n1,oak\n2,elm\n", "no two columns of vertices"),
        ("name,x,y\noak,1,2\nelm,3,4\n", "table of points"),
        ("lat,lon\n1.5,2\n3,4\n", "table of points"),
        ("source,target\n", "no rows"),
        ("userId,itemId,rating\n", "no rows"),
        (",p,q,r,s\na,1,?,0,0\nb,0,1,1,0\nc,0,0,1,1\n", r"line 2 has '\?'"),
        (",p,q,r,s,Note\na,1,1,0,0,old\nb,0,1,1,0,new\nc,0,0,1,1,old\n", "matrix"),
        ("# nothing\n", "no rows"),
        (" \n", "empty"),
        ('{"nodes": [], "links": []}', "no vertices"),
        ("nodedef>name\na\n", "GDF"),
        ("<!DOCTYPE html>\n<html>Not found</html>", "web page"),
        (bytes(range(256)) * 4, "binary"),
    ],
)
def test_a_broken_file_gets_one_line(tmp_path, text, message):
    with pytest.raises(dmc.DmcError, match=message) as caught:
        read(tmp_path, text)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("a b 2\n", "weights, which are ignored"),
        ("a b 0\nb c 1\n", "Dropped 1 edge of weight zero"),
        ("Bob,Al\nAl,bob\n", "'Bob' and 'bob' count as different"),
        ("O'Neil,Al\nAl,O\u2019Neil\n", "count as different"),
        ("1e+05 2\n2 100000\n", "count as different"),
        ('from,to\na,"b, c"\nb,c\n', "'b, c' counts as one vertex"),
        ("# Nodes: 9 Edges: 9\n1 2\n", "cut short"),
        ("José,Al\n".encode("cp1252"), "guessed as cp1252"),
        ("1 2\n#2 3\n2 4\n4 5\n", "Line 2 .* comments"),
    ],
)
def test_what_was_ignored_or_guessed_is_a_warning(tmp_path, text, notice):
    with pytest.warns(UserWarning, match=notice):
        read(tmp_path, text, quiet=False)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(tmp_path, encoding):
    text = "Source\tTarget\r\nJosé\tZoë\xa0Lee\r\nZoë Lee\tAl\r\n"
    assert described(read(tmp_path, text.encode(encoding))) == {"José-Zoë Lee", "Al-Zoë Lee"}


def test_one_name_in_three_spellings_is_one_vertex(tmp_path):
    text = f"José,a\n{unicodedata.normalize('NFD', 'José')},b\n".encode() + b"Jos\xe9,c\n"
    assert described(read(tmp_path, text)) == {"José-a", "José-b", "José-c"}


def test_enough_text_shows_its_code_page(tmp_path):
    names = (
        "Москва Самара Казань Пермь Воронеж Саратов Тюмень Ижевск Барнаул Иркутск Хабаровск "
        "Ярославль Владивосток Оренбург Кемерово Рязань Астрахань Пенза Липецк Киров Калининград "
        "Ставрополь Иваново Брянск Белгород Владимир Архангельск Смоленск"
    )
    names = names.split()
    text = "".join(f"{names[0]},{name}\n" for name in names[1:]).encode("cp1251")
    assert read(tmp_path, text).vs["name"] == sorted(names)


def test_the_flag_overrides_the_file(tmp_path):
    assert described(read(tmp_path, "% asym\n1 2\n2 1\n", directed=False)) == {"1-2"}
    assert described(read(tmp_path, "2 1\n", directed=True)) == {"2>1"}
    half = ",a,b,c\na,0\nb,1,0\nc,0,0,0\n"
    assert described(read(tmp_path, half, directed=True)) == {"a>b", "b>a", "c"}


def test_loops_and_repeats_are_counted(tmp_path):
    graph = read(tmp_path, "a b\nb a\na b\nc c\n")
    assert (graph["loops_dropped"], graph["duplicates_dropped"]) == (1, 2)
    assert described(graph) == {"a-b", "c"}


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return data.getvalue()


def nameless():
    member = zipfile.ZipInfo("x")
    member.filename = "\0"
    return member


def tarred(members):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w:bz2") as archive:
        for name, text in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text))
    return data.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda text: zipped({"x.edges": text, "x.txt": "About", "__MACOSX/._x.edges": "?"}),
        lambda text: zipped({"notes.csv": "Id\n1\n", "edges.csv": text, "Read Me.txt": ""}),
        lambda text: zipped({nameless(): "", "edges.csv": text}),
        lambda text: tarred({"x/README.x": b"About", "x/meta.x": b"a: b", "x/out.x": text}),
    ],
)
def test_packed_files(tmp_path, pack):
    assert described(read(tmp_path, pack(b"1 2\n2 3\n"))) == NUMBERED


def test_an_archive_with_a_table_of_vertices_keeps_the_isolated_ones(tmp_path):
    data = zipped({"x [Edges].csv": "Source,Target\n1,2\n", "x [Nodes].csv": "Id\n3\n2\n1\n"})
    assert described(read(tmp_path, data)) == {"1-2", "3"}


def test_numbers_written_as_floats_keep_their_names_and_answer_to_the_whole_number(tmp_path):
    graph = read(tmp_path, "1.0e+00 2.0e+01\n2.0e+01 3.0e+00\n")
    assert dmc.estimate(graph, "20").origin == "2.0e+01"


def test_an_archive_of_two_networks_needs_a_part(tmp_path):
    data = zipped({"a.csv": "1,2\n", "b.csv": "3,4\n"})
    with pytest.raises(dmc.DmcError, match=r"'a\.csv', 'b\.csv'.*--part"):
        read(tmp_path, data)
    assert described(read(tmp_path, data, part="b.csv")) == {"3-4"}


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def test_a_workbook_gives_the_names_that_it_shows(tmp_path):
    book = workbook(
        Data=[["Agents"], [], [None, "From", "To"], [None, 7, 7.0], [None, "A\xa0B", "A B"]]
    )
    book["Data"]["B4"].number_format = "000"
    assert described(read(tmp_path, saved(book))) == {"007-7", "A B"}


def test_a_sheet_of_vertices_adds_the_isolated_ones(tmp_path):
    book = workbook(Nodes=[["Id"], [1], [2], [3]], Edges=[["Source", "Target"], [1, 2]])
    assert described(read(tmp_path, saved(book))) == {"1-2", "3"}


def test_two_sheets_of_edges_need_a_part(tmp_path):
    data = saved(workbook(May=[["from", "to"], [1, 2]], June=[["from", "to"], [3, 4]]))
    with pytest.raises(dmc.DmcError, match=r"'May', 'June'.*--part"):
        read(tmp_path, data)
    assert described(read(tmp_path, data, part="june")) == {"3-4"}


@pytest.mark.parametrize("names", ["abcdef", range(6), range(101, 107)])
@pytest.mark.parametrize("loop", [[], [(2, 2)]])
def test_a_pivot_table_is_matched_by_name(tmp_path, names, loop):
    arcs = [(0, 1), (0, 2), (1, 2), (1, 4), (2, 3), (2, 1), (3, 5), (3, 1)]
    frame = pd.DataFrame([(names[a], names[b]) for a, b in arcs + loop], columns=["s", "t"])
    text = pd.crosstab(frame.s, frame.t).to_csv()
    with pytest.raises(dmc.DmcError, match="--one-mode"):
        read(tmp_path, text)
    expected = {f"{names[a]}>{names[b]}" for a, b in arcs}
    assert described(read(tmp_path, text, two_mode=False)) == expected


@pytest.mark.parametrize("first", [0, 101])
def test_a_pivot_table_of_numbered_users_and_films_is_no_list_of_edges(tmp_path, first):
    rated = [(7, 0, 4), (7, 2, 5), (8, 1, 3), (8, 4, 4), (9, 3, 2), (9, 0, 5)]
    frame = pd.DataFrame([(u, first + f, r) for u, f, r in rated], columns=["user", "film", "r"])
    text = frame.pivot(index="user", columns="film", values="r").to_csv()
    with pytest.raises(dmc.DmcError, match="--two-mode"):
        read(tmp_path, text)
    found = described(read(tmp_path, text, two_mode=True))
    assert found == {"-".join(sorted([str(u), str(first + f)])) for u, f, _ in rated}


def test_a_slip_in_the_first_row_of_a_two_mode_matrix_is_named(tmp_path):
    text = "person,Fair,Dance,Market\nAnn,#REF!,0,1\nBo,1,1,0\nCy,0,0,1\nDi,1,0,0\n"
    with pytest.raises(dmc.DmcError, match="line 2 has '#REF!'"):
        read(tmp_path, text, two_mode=True)
