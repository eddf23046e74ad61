import base64
import re
import time
import warnings
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import dmc
from tests.engine.support import files

HOSTILE = "</title><script>alert('$\\frac{$')</script>"


class Page(HTMLParser):
    """The tags, addresses and text that a browser would find."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    @property
    def images(self):
        start = "data:image/png;base64,"
        return [base64.b64decode(url[len(start) :]) for url in self.addresses if start in url]


def hostile(rng, label):
    if rng.random() < 0.2:
        raise ValueError("<b>\x1b[2J https://me:hunter2secret@example.org/data")
    return {"x": xr.DataArray(rng.normal(size=2), {"who": [HOSTILE, "_b"]})}


def test_a_report_on_a_study_of_one_s_own(cli, cluster, tmp_path):
    study = dmc.Study(hostile, {"label": [HOSTILE, "b"]}, 30, seed=17, name=f"../{HOSTILE}")
    with pytest.warns(RuntimeWarning):
        results = dmc.run(study, "own.zarr", cluster)
    before = files("own.zarr")
    assert cli("report own.zarr --output out/r.html --figures out/f") == (0, "out/r.html\n", "")
    assert files("own.zarr") == before

    page, state = Page(tmp_path / "out/r.html"), dmc.status("own.zarr")
    assert not page.tags & {"script", "b"}
    assert all(url.startswith(("data:", "#")) for url in page.addresses)
    assert not re.search(r"url\(|@import|\x1b|hunter2", page.text)
    assert f"{state.done} of 60 replicates done, {state.failed} failed, 0 pending" in page.text
    row = results.sel(label="b", who="_b", drop=True).dmc.mean("x").dmc.table().splitlines()[2]
    for text in (f"../{HOSTILE}", "seed17", "ValueError: <b>", state.command, row.strip()):
        assert text in page.text
    assert state.failures[0].command.replace(__file__, "test_report.py") in page.text

    saved = sorted((tmp_path / "out/f").iterdir())
    assert [path.suffix for path in saved] == [".pdf", ".png", ".svg"] * 2
    assert {path.read_bytes() for path in saved[1::3]} == set(page.images)
    assert b"/Type3" not in saved[0].read_bytes()


def slow(rng):
    time.sleep(0.01)
    return {"x": rng.random()}


def broken(rng):
    raise KeyError("always")


def test_a_report_on_unfinished_stores(cli, cluster, tmp_path):
    study = dmc.Study(slow, replicates=8, block_size=4)
    dmc.run(study, "part.zarr", cluster)
    # On a busy machine, a short time may pass before the store hears of the new replicates.
    for seconds in (0.5, 2, 8, 32):
        if not dmc.status("part.zarr").pending:
            dmc.run(replace(study, replicates=100_000), "part.zarr", cluster, max_time=seconds)
    with pytest.raises(dmc.DmcError, match="Every replicate tried failed"):
        dmc.run(dmc.Study(broken, replicates=5), "none.zarr", cluster)
    assert cli("report part.zarr none.zarr")[0] == 0
    page, state = Page(tmp_path / "report.html"), dmc.status("part.zarr")
    assert f"In each row: {state.done} replicates, 0 failed, {state.pending:,} pending" in page.text
    for text in ("These results are partial", "No replicate has succeeded", "KeyError: 'always'"):
        assert text in page.text
    assert len(page.images) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("missing.zarr", "no dmc store at missing.zarr"),
        ("--output .", "is a folder"),
        ("--output file/report.html", "Cannot write 'file'"),
        ("--figures file", "Cannot write 'file'"),
    ],
)
def test_a_bad_path_gets_one_line(cli, cluster, tmp_path, options, message):
    dmc.run(dmc.Study(slow, replicates=1), "one.zarr", cluster)
    (tmp_path / "file").touch()
    code, out, err = cli(f"report one.zarr {options}")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not (tmp_path / "report.html").exists()


def replicates_table():
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([range(40), ["old", "new"]], names=["dataset", "method"])
    values = {"b": rng.normal(0.5, 0.1, 80), "error": 0.1, "steps": rng.poisson(3, 80)}
    return pd.DataFrame(values, index).reset_index()


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_a_report_on_a_table_of_replicates(cli, tmp_path, suffix, monkeypatch):
    # Drawing is the same for every format, so it is paid for once.
    if suffix != "csv":
        monkeypatch.setattr("dmc.report.section._rendered", lambda *_: ("", b""))
    frame = replicates_table()
    write = {"csv": frame.to_csv, "xlsx": frame.to_excel, "parquet": frame.to_parquet}[suffix]
    write(tmp_path / f"runs.{suffix}", index=False)
    options = "--replicate dataset --variable b --se error --truth 0.5 --baseline old"
    assert cli(f"report {tmp_path}/runs.{suffix} {options}") == (0, "report.html\n", "")
    page = Page(tmp_path / "report.html")
    errors = frame["b"][frame["method"] == "new"] - 0.5
    assert f"{errors.mean():.3f} ± {errors.sem():.3f}" in page.text
    assert str(tmp_path) not in page.text
    if suffix == "csv":
        order = ["estimatorsold, new", "precision_gain", "Bias:", "Zip plot", "mean of steps"]
        assert sorted(order, key=page.text.index) == order
        assert len(page.images) == 11


def test_a_report_says_what_its_performance_table_lacks(tmp_path, monkeypatch):
    monkeypatch.setattr("dmc.report.section._rendered", lambda *_: ("", b""))
    results, output = dmc.from_frame(replicates_table(), "dataset"), tmp_path / "report.html"
    assert "No output is called 'estimate'" in Page(dmc.report.html(results, output)).text
    assert "need the true value" in Page(dmc.report.html(results, output, variable="b")).text
    with pytest.raises(dmc.DmcError, match="Unknown variable 'c'"):
        dmc.report.html(results, output, variable="c")
    with pytest.raises(dmc.DmcError, match="Unknown option 'truht'; did you mean 'truth'"):
        dmc.report.html(results, output, truht=1)


def test_a_report_names_no_absolute_path(cli, cluster, tmp_path):
    folder = tmp_path / "my studies"
    folder.mkdir()
    (folder / "study.py").write_text(
        "import dmc\n"
        "DATA = '/home/ann/data.csv'\n"
        "def simulate(rng):\n"
        "    return {'x': rng.random() if rng.random() < 0.7 else open(DATA)}\n"
        "study = dmc.Study(simulate, replicates=10, seed=1)\n"
    )
    with pytest.warns(RuntimeWarning):
        dmc.run(folder / "study.py", folder / "study.zarr", cluster)
    assert cli(f"report '{folder}/study.zarr'")[0] == 0
    text = Page(tmp_path / "report.html").text
    assert tmp_path.name not in text
    assert "/home" not in text
    assert "No such file or directory: 'data.csv'" in text
    assert "dmc query 'my studies/study.zarr' mean" in text


def draw_sample(rng, n):
    return rng.normal(size=n)


def plain_mean(data):
    return data.mean()


def fragile_median(data):
    if data[0] > 1:
        raise ArithmeticError("did not converge")
    if data[0] < -1:
        warnings.warn("slow to converge", stacklevel=1)
    return np.median(data)


def trimmed_mean(data):
    return np.sort(data)[1:-1].mean()


def test_a_report_on_estimators_lists_their_problems_and_older_code(cli, cluster, tmp_path):
    estimators = {"mean": plain_mean, "median": fragile_median}
    study = dmc.Study(draw_sample, {"n": [5]}, 20, seed=1, estimators=estimators)
    edited = replace(study, replicates=30, estimators={**estimators, "mean": trimmed_mean})
    with pytest.warns(RuntimeWarning, match="failed on"):
        dmc.run(study, "own.zarr", cluster)
    with pytest.warns(RuntimeWarning, match="failed on"):
        results = dmc.run(edited, "own.zarr", cluster, accept_changes=True)
    assert cli("report own.zarr --truth 0")[0] == 0
    failed = int(results["estimate"].sel(estimator="median").isnull().sum())
    warned = int(results.dmc.warned().sum())
    order = [
        "they are biased",
        "20 replicates were computed by older code",
        "estimatorsmean, median",
        "dmc query own.zarr performance --truth 0",
        "Bias:",
        f"Error in {failed} replicates of median, at n = 5",
        "ArithmeticError: did not converge",
        f"Warning in {warned} replicates of median",
        "Rerun",
    ]
    text = Page(tmp_path / "report.html").text
    assert [words for words in order if words not in text] == []
    assert sorted(order, key=text.index) == order
