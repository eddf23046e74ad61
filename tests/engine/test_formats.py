"""Stores that earlier releases wrote. Their archives are never made again."""

import collections
import dataclasses
import itertools
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import dmc
from dmc.engine.study.seeds import CellStreams
from tests.engine import format_1, format_2
from tests.engine.support import assert_same_bits, plain


@pytest.fixture
def old(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "data" / "format-1.zip", tmp_path)
    return tmp_path


def test_format_1_opens_whole(old):
    results, grid = dmc.open(old / "own.zarr").load(), format_1.study.grid
    assert (results.attrs["format_version"], results.attrs["seed"]) == (1, 7)
    assert results["end"].values.tolist() == ["first", "last"]
    failed = 0
    for values, replicate in itertools.product(itertools.product(*grid.values()), range(11)):
        cell = dict(zip(grid, values, strict=True))
        stored = results.sel(cell).isel(replicate=replicate)
        assert stored["half"] == cell["size"] / 2
        expected, status = {}, 3
        if replicate < 6 or cell["size"] == 3:
            try:
                rng = CellStreams(7, cell).start(replicate)
                expected, status = format_1.simulate(rng, **cell), 1
            except ValueError:
                status, failed = 2, failed + 1
        assert stored["replicate_status"] == status
        for name in ("first", "maybe", "draws", "ends"):
            value = expected.get(name, np.nan)
            value = np.atleast_1d(value[1] if isinstance(value, tuple) else value)
            padded = np.append(value, [np.nan] * (stored[name].size - len(value)))
            np.testing.assert_array_equal(stored[name].values.ravel(), padded)
    state = dmc.status(old / "own.zarr", verify=True)
    assert (state.failed, state.pending, state.damage) == (failed, 0, [])
    assert {failure.traceback[-9:] for failure in state.failures} == {"too small"}
    stage = dmc.open(old / "own.zarr", group="check")
    assert stage["u"].sel(k=2)[4] == 2 + CellStreams(8, {"k": 2}).start(4).random()


def test_format_1_opens_in_plain_xarray(old):
    with warnings.catch_warnings(action="error"):
        stored = plain(old / "own.zarr")
    checked = dmc.open(old / "own.zarr").reindex_like(stored)
    for name in ("first", "maybe", "draws", "ends", "half"):
        np.testing.assert_array_equal(stored[name], checked[name])


def test_a_built_in_study_of_format_1_is_still_reduced(old):
    results = dmc.open(old / "wireless.zarr")
    assert results["p_true"].item() == pytest.approx(0.0192149684)
    assert results["p_mccv"].notnull().all()
    verified = results.dmc.verification()
    assert verified["size"].sel(basis="first") == np.inf  # Its origin is isolated.
    verified = verified.sel(basis="mean")
    exact = 1 - (1 - 0.0192149684) ** verified["size"]
    assert (abs(verified["probability"] - exact) < 4 * verified["probability_mcse"]).all()


@pytest.mark.filterwarnings("ignore:.* replicates failed")
@pytest.mark.parametrize("name", ["own", "wireless"])
def test_format_1_knows_its_study_and_grows(old, cluster, name):
    study = format_1.study
    if name == "wireless":
        study = dataclasses.replace(dmc.load_study(name), grid={"n": [100]}, replicates=6)
    grown = dmc.run(study, old / f"{name}.zarr", cluster)
    assert_same_bits(grown, dmc.run(study, old / "fresh.zarr", cluster))


@pytest.fixture
def second(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "data" / "format-2.zip", tmp_path)
    return tmp_path


@pytest.mark.parametrize(("name", "replicates"), [("whole", range(6)), ("shard", range(3))])
def test_format_2_opens_whole(second, name, replicates):
    results = dmc.open(second / f"{name}.zarr").load()
    assert results.attrs["format_version"] == 2
    assert (results["replicate_status"].sel(size=4, shape="double") == 3).all()
    assert results["truth"].sel(size=2, shape="double", estimate_0="first") == 1
    seen = set()
    for size, replicate in itertools.product([2, 3, 4], replicates):
        stored = results.sel(size=size, shape="unit", replicate=replicate)
        data = CellStreams(7, {"size": size}).start(replicate).random(size)
        states = [2, 2] if data[0] < 0.15 else [1, 1 + (data[1] < 0.2)]
        assert stored["estimator_status"].values.tolist() == states
        seen.add(tuple(states))
        if states == [1, 1]:
            noise = CellStreams(7, {"size": size}, "choosy").start(replicate).random()
            expected = [[data[0], data[-1]], [np.nan, data[-1] + noise]]
            np.testing.assert_array_equal(stored["estimate"], expected)
            np.testing.assert_array_equal(stored["draws"][1, :size], data)
            assert stored["pick"].values.tolist() == ["", "größer" if data[0] > data[1] else ""]
            assert stored["inner.size"][0] == size
    assert (1, 1) in seen
    state = dmc.status(second / f"{name}.zarr", verify=True)
    assert (state.damage, state.missing_shards) == ([], ["2/3", "3/3"] if name == "shard" else [])
    assert name == "shard" or {each.message for each in state.problems} == {
        "too small",
        "no choice",
        "large",
    }


@pytest.mark.filterwarnings("ignore:.*failed")
@pytest.mark.parametrize("name", ["whole", "shard"])
def test_format_2_knows_its_study_and_grows(second, cluster, name):
    study = format_2.study(20, most=lambda data: {"most": data.max()})
    grown = dmc.run(study, second / f"{name}.zarr", cluster)
    assert_same_bits(grown, dmc.run(study, None, cluster))


def test_a_store_that_has_a_named_tuple_only_as_an_array_grows(tmp_path, cluster):
    pair = collections.namedtuple("pair", "low high")

    def study(kind, replicates, sizes):
        return dmc.Study(lambda rng, n: {"ends": kind(rng.random(2))}, {"n": sizes}, replicates)

    # Format 1 stored a named tuple just as it did a plain one.
    dmc.run(study(tuple, 3, [1]), tmp_path, cluster)
    named = study(pair._make, 6, [1, 2])
    grown = dmc.run(named, tmp_path, cluster, accept_changes=True)
    assert_same_bits(grown, dmc.run(study(tuple, 6, [1, 2]), None, cluster))
    again = dmc.replay(tmp_path, replicate=5, sel={"n": 2}, study=named).values
    np.testing.assert_array_equal(again["ends"], grown["ends"][1, 5])
