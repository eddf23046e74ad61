"""Reducers on real stores, opened in the ways that people open them."""

import subprocess
import sys
import threading

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import dmc
from dmc.text.digits import with_errors
from tests.engine.support import wait_for, walk_study


@pytest.fixture(scope="module")
def store(tmp_path_factory, cluster):
    path = tmp_path_factory.mktemp("stores") / "walk.zarr"
    dmc.run(walk_study(), path, cluster)
    return path


def test_plain_xarray_gives_the_same_answer(store):
    ours, plain = (data.dmc.mse("path", truth=0) for data in (dmc.open(store), xr.open_zarr(store)))
    assert ours.dmc.table("json") == plain.dmc.table("json")
    assert_allclose(ours.mse, (xr.open_zarr(store).path ** 2).mean("replicate"))


def test_a_cluster_gives_the_same_bits(store, client, monkeypatch):
    monkeypatch.setattr("dmc.reducers.inputs.variables._SMALL_BYTES", 0)
    reducers = dmc.open(store).dmc
    for answer in (
        reducers.performance("path", 0, se=abs(dmc.open(store).path)),
        reducers.quantiles("ends"),
    ):
        assert answer.chunks
        xr.testing.assert_identical(answer.compute(scheduler=client), answer.compute())


@pytest.mark.parametrize("imports", ["dmc, xarray", "xarray, dmc"])
def test_the_accessor_exists_whichever_is_imported_first(imports):
    data = "xarray.Dataset({'x': ('replicate', [1, 3])})"
    code = f"import {imports}; print({data}.dmc.mean()['mean'].item())"
    ran = subprocess.run(
        [sys.executable, "-W", "error", "-c", code], capture_output=True, text=True
    )
    assert (ran.stdout, ran.stderr) == ("2.0\n", "")


def test_counts_add_up_while_a_run_goes_on(tmp_path, cluster):
    store, gate = tmp_path / "going.zarr", tmp_path / "gate"

    def simulate(rng, n):
        import time

        value = rng.random()
        while value > 0.97 and not gate.exists():
            time.sleep(0.01)
        return {"x": value}

    def seen():
        try:
            return dmc.open(store).dmc.mean("x").compute()
        except dmc.DmcError:
            return {"replicates": 0}

    study = dmc.Study(simulate, {"n": [1]}, 400, seed=1, block_size=4)
    run = threading.Thread(target=dmc.run, args=(study, store, cluster))
    run.start()
    try:
        wait_for(lambda: seen()["replicates"] > 1)
        early = dmc.open(store)
        answer = early.dmc.mean("x").compute()
    finally:
        gate.touch()
        run.join()
    assert answer.pending > 0
    assert answer.replicates + answer.pending == 400
    whole = dmc.open(store).x.values
    assert not np.isnan(whole).any()
    assert_allclose(answer["mean"], whole[early.replicate_status.values == 1].mean())


def test_the_summary_of_a_small_store_shows_its_numbers_at_once(store):
    answer = dmc.open(store).dmc.sd("path")
    cell = with_errors([answer.sd.values.ravel()[-1]], [answer.sd_mcse.values.ravel()[-1]])[0]
    assert not answer.chunks
    assert cell in repr(answer)
    assert f">{cell}</td>" in answer._repr_html_()
    # A mean of errors is no error, so this must not look like a reducer's answer.
    assert "±" not in repr(answer.mean()) + repr(answer.sum()) + repr(answer - answer)
