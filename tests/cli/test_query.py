import csv
import io
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import dmc

LABELS = ["a, b", "=1+1"]


def simulate(rng, n, paired, label):
    if n == 5 and rng.random() < 0.2:
        raise ValueError("unlucky")
    sample = rng.normal(size=n)
    estimates = xr.DataArray([sample.mean(), np.median(sample)], {"method": ["mean", "median"]})
    return {"estimate": estimates, "low": sample.min(), "high": sample.max()}


@pytest.fixture(scope="module")
def stores(tmp_path_factory, cluster):
    folder = tmp_path_factory.mktemp("query")
    grid = {"n": [9, 5], "paired": [False, True], "label": LABELS}
    with pytest.warns(RuntimeWarning, match="replicates failed"):
        dmc.run(dmc.Study(simulate, grid, 40, block_size=32), folder / "own.zarr", cluster)
    dmc.run(replace(dmc.load_study("sbm-mse"), replicates=50), folder / "sbm.zarr", cluster)
    wireless = replace(dmc.load_study("wireless"), grid={"n": [2, 300]}, replicates=4)
    dmc.run(wireless, folder / "wireless.zarr", cluster)
    return folder


@pytest.fixture
def query(cli, stores, monkeypatch):
    monkeypatch.chdir(stores)

    def records(line):
        code, out, err = cli(f"query {line} --format json")
        assert (code, err) == (0, "")
        return json.loads(out)

    return records


def test_mse_against_m(query, stores):
    rows = query("sbm.zarr mse")
    stored = xr.open_zarr(stores / "sbm.zarr").load()
    squares = (stored.p_curve - stored.p_true) ** 2
    assert [row["mse"] for row in rows] == pytest.approx(squares.mean("replicate").values.ravel())
    errors = squares.std("replicate", ddof=1).values.ravel() / 50**0.5
    assert [row["mse_mcse"] for row in rows] == pytest.approx(errors)
    assert {"n": 49, "weights": "shell", "m": 3, "replicates": 50}.items() <= rows[53].items()
    # The best m is still the best of all.
    assert query("sbm.zarr mse --sel weights=shell --sel m=3") == [rows[53]]


def test_verification(query, stores):
    rows = query("wireless.zarr verification")
    assert query("wireless.zarr verification --group verification") == rows
    p = float(dmc.open(stores / "wireless.zarr").p_true[0])
    first = query("wireless.zarr verification --sel n=2 --sel basis=first")
    assert first == [rows[1]]
    assert (rows[1]["size"], rows[1]["probability"], rows[1]["replicates"]) == (None, None, 0)
    assert "nothing to verify" in rows[1]["note"]
    for row in rows[2:]:
        assert row["replicates"] == 100_000
        assert row["closed_form"] == pytest.approx(1 - (1 - p) ** row["size"])
        assert abs(row["probability"] - row["closed_form"]) < 4 * row["probability_mcse"]


@pytest.mark.parametrize(
    ("line", "figure"),
    [
        ("own.zarr mean", "mean"),
        ("own.zarr sd --variable low", "sd"),
        ("own.zarr bias --variable high --truth n", "bias"),
        ("own.zarr rmse --variable estimate --truth -0.5", "rmse"),
        ("own.zarr coverage --truth 0", "coverage"),
        ("own.zarr quantiles --variable low --q 0.25,0.5 --sel quantile=0.5", "value"),
        ("own.zarr compare --variable estimate --baseline mean --truth 0", "mse_ratio"),
        ("sbm.zarr distribution --variable m_oracle", "share"),
        ("sbm.zarr best", "mse"),
        ("sbm.zarr oracle", "mean_m"),
        ("wireless.zarr mccv", "mean_m"),
        ("wireless.zarr relative-error --sel estimator=selected", "mse_ratio"),
        ("wireless.zarr sizes --probability 0.99 --sel n=300", "size"),
        ("wireless.zarr mean --group verification", "mean"),
    ],
)
def test_every_reducer_gives_errors_and_counts(query, line, figure):
    for row in query(line):
        assert np.isfinite([row[figure], row[f"{figure}_mcse"]]).all()
        assert row["replicates"] > row["failed"] >= row["pending"] == 0


def test_selection_by_number_boolean_and_text(query, stores):
    selection = """--sel n=5 --sel paired=true --sel 'label="a, b"' --sel method=median"""
    (row,) = query(f"own.zarr mean --variable estimate {selection}")
    labels = {"n": 5, "paired": True, "label": "a, b", "method": "median"}
    values = xr.open_zarr(stores / "own.zarr").estimate.sel(labels).values
    failed = int(np.isnan(values).sum())
    assert failed
    assert row == {
        **labels,
        "mean": pytest.approx(np.nanmean(values)),
        "mean_mcse": pytest.approx(np.nanstd(values, ddof=1) / (40 - failed) ** 0.5),
        "replicates": 40 - failed,
        "failed": failed,
        "pending": 0,
    }


def test_replicates_export_to_csv_exactly(cli, stores):
    _, out, _ = cli(f"query {stores}/own.zarr replicates --variable low --format csv")
    rows = list(csv.DictReader(io.StringIO(out)))
    stored = dmc.open(stores / "own.zarr").low.values.ravel()
    np.testing.assert_array_equal([float(row["low"] or "nan") for row in rows], stored)
    assert [row["replicate_status"] == "failed" for row in rows] == np.isnan(stored).tolist()
    assert {row["label"] for row in rows} == {"a, b", "'=1+1"}


def test_an_export_says_what_it_leaves_out(cli, stores):
    _, out, err = cli(f"query {stores}/sbm.zarr replicates --sel replicate=7")
    assert ("p_oracle" in out, "p_curve" in out, "p_curve" in err) == (True, False, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("none.zarr mean", "no dmc store at none.zarr"),
        ("own.zarr msee", "Unknown reducer 'msee'; did you mean 'mse'"),
        ("own.zarr mean --format xml", "Unknown format 'xml'"),
        ("own.zarr mean --sel n=6", "n=6 is not in the store"),
        ("own.zarr mean --sel k=6", "Unknown --sel name 'k'"),
        ("own.zarr mean --truth 0", "takes no --truth"),
        ("own.zarr mean --variable low --variable high", "takes one --variable"),
        ("own.zarr mse", "as truth (--truth)"),
        ("own.zarr mse --truth zero", "Unknown truth 'zero'"),
        ("own.zarr compare --variable low", "needs --baseline"),
        ("own.zarr quantiles --q half", "give numbers strictly between 0 and 1"),
        ("sbm.zarr mccv", "run the study with splits"),
        ("sbm.zarr verification", "has no verification"),
        ("wireless.zarr verification --sel weights=shell", "from 'vertex' weights"),
    ],
)
def test_a_bad_request_gets_one_line(cli, stores, monkeypatch, line, message):
    monkeypatch.chdir(stores)
    code, out, err = cli(f"query {line}")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize("command", ["query own.zarr mean", "report own.zarr"])
@pytest.mark.parametrize("array", ["low", "replicate_status"])
@pytest.mark.parametrize("harm", ["flip", "remove"])
def test_damage_is_an_error_and_never_a_number(cli, stores, tmp_path, command, array, harm):
    chunk = shutil.copytree(stores / "own.zarr", tmp_path / "own.zarr") / array / "c.0.1.0.1"
    data = bytearray(chunk.read_bytes())
    data[len(data) // 2] ^= 1
    chunk.write_bytes(data) if harm == "flip" else chunk.unlink()
    code, out, err = cli(command)
    assert (code, out) == (2, "")
    assert f"is damaged: {array}/c.0.1.0.1" in err


def test_problems_are_listed_for_the_selected_cells(query):
    failed = query("own.zarr mean --variable low --sel n=5 --sel paired=true")
    problems = query("own.zarr problems --sel n=5 --sel paired=true")
    assert sorted((row["label"], row["count"], row["message"]) for row in problems) == sorted(
        (row["label"], row["failed"], "unlucky") for row in failed
    )
    assert query("own.zarr problems --sel n=9") == []
