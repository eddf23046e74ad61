"""Levels, cells that do not exist, and common random numbers."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dmc
from tests.engine.support import assert_same_bits, command, plain


def scaled(rng, n, k):
    return {"x": rng.random() + 10 * n + k}


def test_functions_get_the_object_and_the_store_its_name(tmp_path, cluster):
    def study(**levels):
        return dmc.Study(
            lambda rng, law: {"x": 0 if law is None else law.mean()},
            {"law": dmc.Levels(levels)},
            3,
            constants=lambda law: {"given": law is not None},
        )

    dmc.run(study(none=None, shifted=stats.norm(5)), tmp_path, cluster)
    dmc.run(study(wide=stats.uniform(0, 4), none=None), tmp_path, cluster)
    results = dmc.open(tmp_path).sel(law=["none", "shifted", "wide"])
    assert results["x"].mean("replicate").values.tolist() == [0, 5, 2]
    assert results["given"].values.tolist() == [0, 1, 1]
    with pytest.raises(
        dmc.DmcError, match=r"in the level law=shifted, args was \[5\] and is now \[6\]"
    ):
        dmc.run(study(shifted=stats.norm(6)), tmp_path, cluster)


CELLS = [{"n": 2, "k": 1}, {"n": 3, "k": 1}, {"n": 3, "k": 2}]


@pytest.mark.parametrize(
    "design",
    [
        {"grid": {"n": [1, 2, 3], "k": [1, 2, 3]}, "where": lambda n, k: k < n},
        {"grid": CELLS},
        {"grid": pd.DataFrame(CELLS)},
    ],
    ids=["where", "list", "frame"],
)
def test_cells_that_do_not_exist_are_neither_pending_nor_shown(tmp_path, cluster, design):
    study = dmc.Study(scaled, replicates=5, constants=lambda n, k: {"c": 1 / (n - k)}, **design)
    results = dmc.run(study, tmp_path, cluster).load()
    assert results["replicate_status"].max("replicate").values.tolist() == [[1, 3], [1, 1]]
    np.testing.assert_array_equal(plain(tmp_path)["c"], [[1, np.nan], [0.5, 1]])
    state = dmc.status(tmp_path)
    assert (state.requested, state.done, state.pending) == (15, 15, 0)
    assert len(results.dmc.mean("x").dmc.table("csv").splitlines()) == 1 + 3
    full = dmc.Study(scaled, {"n": [2, 3], "k": [1, 2]}, 5)
    assert_same_bits(dmc.run(full, tmp_path, cluster).drop_vars("c"), dmc.run(full, None, cluster))


def test_limits_count_the_cells_that_exist(cluster):
    grid = {"n": range(400), "k": range(400)}
    with pytest.raises(dmc.DmcError, match="160,000 cells"):
        dmc.Study(scaled, grid)
    results = dmc.run(dmc.Study(scaled, grid, 1, where=lambda n, k: n == k), None, cluster)
    assert results["x"].count() == 400


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": [*CELLS, CELLS[0]]}, "lists n=2, k=1 twice"),
        ({"grid": [{"n": 1, "k": 1}, {"n": 2}]}, "give every cell the same ones"),
        ({"grid": [{"n": (1, 2), "k": 1}]}, r"dmc.Levels\(\{'a name': \(1, 2\)\}\)"),
        ({"grid": CELLS, "where": lambda n: False}, "leaves out every cell"),
        ({"grid": CELLS, "where": lambda m: True}, "missing a required argument: 'm'"),
        ({"grid": CELLS, "common": "m"}, "Unknown parameter in common 'm'"),
        ({"grid": CELLS, "estimators": [np.mean]}, "give a dict with a text label"),
        ({"grid": CELLS, "estimators": {"a": lambda data, m: 1}}, "required argument: 'm'"),
        ({"grid": CELLS, "timeout": 0}, "timeout is 0"),
    ],
)
def test_a_bad_design_is_refused_as_it_is_made(options, message):
    with pytest.raises(dmc.DmcError, match=message):
        dmc.Study(scaled, **options)


def test_random_numbers_are_common_over_the_named_parameters(tmp_path, cluster):
    study = dmc.Study(scaled, {"n": [1, 2], "k": [0, 4]}, 20, common="k")
    results = dmc.run(study, tmp_path, cluster)
    noise = (results["x"] - 10 * results["n"] - results["k"]).round(10)
    assert (noise.sel(k=0) == noise.sel(k=4)).all()
    assert (noise.sel(n=1) != noise.sel(n=2)).all()
    assert results.attrs["common"] == ["k"]
    with pytest.raises(dmc.DmcError, match=r"common was \['k'\] and is now \[\]"):
        dmc.run(dataclasses.replace(study, common=()), tmp_path, cluster)


def test_the_grid_option_picks_from_levels_and_listed_cells(tmp_path):
    (tmp_path / "study.py").write_text(
        "import dmc\n"
        "sizes = dmc.Levels({'even': (2, 2), 'odd': (1, 5)})\n"
        "cells = [{'sizes': sizes, 'k': 1}, {'sizes': dmc.Levels({'odd': (1, 5)}), 'k': 2}]\n"
        "study = dmc.Study(lambda rng, sizes, k: {'x': k * sum(sizes)}, cells, 2)\n"
    )
    ended = command("run", "study.py", "--grid", "sizes=odd", "--workers", 1, cwd=tmp_path)
    assert ended.returncode == 0, ended.stderr
    assert dmc.open(tmp_path / "study.zarr")["x"].values.tolist() == [[[6, 6], [12, 12]]]


def test_a_precision_can_aim_at_a_labelled_truth(cluster):
    def generate(rng):
        return pd.Series(rng.normal([5, -5], [0.1, 1]), ["steady", "noisy"])

    study = dmc.Study(
        generate,
        replicates=10_000,
        estimators={"itself": lambda data: data},
        constants=lambda: {"truth": pd.Series({"noisy": -5, "steady": 5})},
        until=dmc.Precision("estimate", mcse=0.1, truth="truth", minimum=50),
    )
    results = dmc.run(study, None, cluster)
    squares = (results["estimate"] - results["truth"]) ** 2
    assert squares.std("replicate", ddof=1).max() / results.sizes["replicate"] ** 0.5 <= 0.1
    assert results.sizes["replicate"] < 600


@pytest.mark.parametrize("axis", ["term", None])
def test_a_truth_may_lack_some_of_the_estimates_labels(tmp_path, cluster, axis):
    def series(**values):
        return pd.Series(values).rename_axis(axis)

    study = dmc.Study(
        lambda rng: 0,
        replicates=2,
        estimators={"large": lambda data: series(a=1, b=2, c=3)},
        constants=lambda: {"truth": series(c=30, a=10)},
    )
    for results in (dmc.run(study, tmp_path, cluster), dmc.open(tmp_path)):
        error = (results["estimate"] - results["truth"]).isel(replicate=0, estimator=0)
        np.testing.assert_array_equal(error, [-9, np.nan, -27])


def test_a_truth_lines_up_in_a_part_of_a_larger_store(tmp_path, cluster):
    def study(sizes):
        return dmc.Study(
            lambda rng, p: {"beta": np.ones(p)},
            {"p": sizes},
            replicates=2,
            constants=lambda p: {"truth": np.arange(p)},
        )

    dmc.run(study([2, 4]), tmp_path, cluster)
    assert_same_bits(dmc.run(study([2]), tmp_path, cluster), dmc.run(study([2]), None, cluster))
