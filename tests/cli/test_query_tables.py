"""`dmc query` on a long table of replicates."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import dmc
from dmc.text import notices

DESIGN = "--by n --estimator model --variable b"


@pytest.fixture
def frame(cli):
    keys = pd.MultiIndex.from_product(
        [[20, 80], range(1, 41), ["Cox", "RP(2)"]], names=["n", "dataset", "model"]
    )
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"b": rng.normal(0.5, 0.2, 160), "se": rng.uniform(0.1, 0.3, 160)}, keys)
    frame = frame.round(5).reset_index()
    frame.loc[[1, 5], ["b", "se"]] = np.nan
    frame.to_csv("study.csv", index=False)
    return frame


def records(cli, line):
    code, out, _ = cli(f"query {line} --format json")
    assert code == 0
    return json.loads(out)


WRITERS = {
    "plain.csv": lambda frame, name: frame.to_csv(name, index=False),
    "from_r.csv": lambda frame, name: frame.to_csv(name, sep=";", decimal=",", na_rep="NA"),
    "from_stata.tsv": lambda frame, name: frame.to_csv(name, sep="\t", na_rep=".", index=False),
    "book.xlsx": lambda frame, name: frame.to_excel(name, index=False),
    "columns.parquet": lambda frame, name: frame.to_parquet(name),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_kind_of_file_gives_the_numbers_of_the_frame(cli, frame, name):
    WRITERS[name](frame, name)
    results = dmc.from_frame(frame, by="n", estimator="model")
    expected = results.dmc.performance("b", 0.5, se="se", df=9, baseline="Cox", level=0.9)
    options = "--se se --df 9 --truth 0.5 --baseline Cox --level 0.9"
    found = records(cli, f"{name} performance {DESIGN} {options}")
    assert found == json.loads(expected.dmc.table("json"))
    assert found[0]["bias"] == pytest.approx(frame.b[:80:2].mean() - 0.5)


def test_different_replicates_are_pointed_out_until_complete_is_asked_for(cli, frame):
    _, _, err = cli(f"query study.csv mean {DESIGN} --format csv")
    assert "--complete" in err
    assert "--complete" in cli(f"query study.csv mean {DESIGN} --format latex")[1]
    rows = records(cli, f"study.csv mean {DESIGN} --complete --sel n=20")
    assert [(row["replicates"], row["failed"], row["left_out"]) for row in rows] == [
        (38, 0, 2),
        (38, 2, 0),
    ]
    assert rows[0]["mean"] == pytest.approx(frame.b[:80:2].drop([0, 4]).mean())


def test_a_truth_for_each_label_and_the_table_s_own_replicate_numbers(cli, frame):
    rows = records(cli, f"study.csv bias {DESIGN} --truth 20=1,80=2 --sel replicate=40")
    assert [row["bias"] for row in rows] == pytest.approx(
        frame.b[[78, 79, 158, 159]] - [1, 1, 2, 2]
    )


def test_rejection_at_chosen_levels_with_estimators_across(cli, frame):
    options = "--se se --null 0.5 --alpha 0.05,0.2 --sel alpha=0.2 --sel n=80 --across estimator"
    _, out, _ = cli(f"query study.csv rejection {DESIGN} {options} --format markdown")
    head, _, row = (line.strip("| ").split(" | ") for line in out.splitlines()[:3])
    assert head == ["n", "alpha", "Cox", "RP(2)"]
    rejected = abs(frame.b - 0.5) / frame.se > 1.281552
    assert float(row[3].split()[0]) == pytest.approx(rejected[81::2].mean())


def test_a_missing_row_is_named_in_one_line(cli, frame):
    frame.drop(index=6).to_csv("gap.csv", index=False)
    code, _, err = cli(f"query gap.csv mean {DESIGN}")
    assert (code, err) == (
        0,
        "Missing rows count as failed: n = 20, dataset = 4, estimator = Cox.\n",
    )


def test_a_table_prints_in_an_ascii_locale(frame):
    command = [sys.executable, "-m", "dmc", "query", "study.csv", "mean", *DESIGN.split()]
    ran = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True
    )
    assert ran.returncode == 0
    assert "±" in ran.stdout.decode()


@pytest.mark.parametrize(("silence", "wait"), [(None, 2), (0, 2), (1, 1), (60, 0.5)])
def test_a_command_counts_the_silence_before_a_job_too(monkeypatch, silence, wait):
    monkeypatch.setattr(notices, "time", SimpleNamespace(monotonic=lambda: 100))
    monkeypatch.setattr(notices, "_silent_since", None if silence is None else 100 - silence)
    assert notices.progress_due() == 100 + wait
    notices.notice("A line.")
    assert notices.progress_due() == 102


def test_a_long_read_shows_progress(frame, monkeypatch, capsys):
    answer = dmc.from_frame(frame, by="n", estimator="model").chunk(n=1).dmc.mean("b")
    monkeypatch.setattr(notices, "PATIENCE_SECONDS", np.inf)
    answer.compute()
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(notices, "PATIENCE_SECONDS", 0)
    answer.compute()
    assert capsys.readouterr().err.startswith("Reading the store: ")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("study.csv mean", "(--by n,model)"),
        ("none.csv mean", "none.csv"),
        (f"study.csv mean {DESIGN} --group x", "--group is for a store"),
        ("study.zarr mean --by n", "--by is for a table"),
        ("study.csv problems --by n,model", "have no store"),
        (f"study.csv mean {DESIGN} --measures bais", "Unknown measure 'bais'"),
        (f"study.csv mean {DESIGN} --measures se_error", "from standard errors (--se)"),
        (f"study.csv mean {DESIGN} --across model", "choose from n, estimator"),
        (f"study.csv mean {DESIGN} --across n --format csv", "is not pivoted"),
        (f"study.csv bias {DESIGN} --truth 20=a", "truth is"),
        (f"study.csv mean {DESIGN} --se se", "takes no --se"),
    ],
)
def test_a_bad_request_gets_one_line(cli, frame, line, message):
    code, out, err = cli(f"query {line}")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
