"""The flags of `dmc estimate` that say how to read the file."""

import json

TIES = "from,to,kind,weight\n1,2,advice,3\n1,3,advice,1\n1,4,friend,5\n"


def test_the_flags_choose_the_edges_and_add_the_vertices(cli, tmp_path):
    (tmp_path / "ties.csv").write_text(TIES)
    (tmp_path / "people.csv").write_text("id,label\n1,Ann\n2,Bob\n3,Cy\n4,Di\n5,Ed\n")
    flags = "--nodes people.csv --relation advice --min-weight 2 --method empirical --format json"
    code, out, err = cli(f"estimate ties.csv --origin Ann {flags}")
    found = json.loads(out)
    assert (code, found["degree"], found["n"]) == (0, 1, 4)
    assert found["columns"] == ["from", "to", "weight"]
    assert "Dropped 1 edge of weight below 2" in err


def test_the_screen_names_the_columns_and_a_note_names_the_merged_relations(cli, tmp_path):
    (tmp_path / "ties.csv").write_text(TIES)
    _, out, err = cli("estimate ties.csv --origin 1 --method empirical")
    assert "'from', 'to', 'weight'" in out
    assert "Merged 2 relations ('advice', 'friend')" in err
