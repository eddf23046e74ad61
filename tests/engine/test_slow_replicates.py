"""Replicates that are slow, that hang, or that always crash."""

import dataclasses
import os
import re
import signal
import time

import numpy as np
import pytest

import dmc
from dmc.engine.study.seeds import CellStreams
from tests.engine.support import assert_same_bits, start, wait_for

DRAWS = [CellStreams(0, {}).start(replicate).random() for replicate in range(300)]

# Replicate 250 waits for as long as the file `stuck` exists.
STUCK = f"""
import os, time
import dmc

def simulate(rng):
    u = rng.random()
    while u == {DRAWS[250]} and os.path.exists("stuck"):
        time.sleep(0.01)
    return {{"u": u}}

study = dmc.Study(simulate, replicates=300)
"""

# Each replicate waits for a permit of its own, so a test decides how many finish.
PERMITS = """
import os, time
import dmc

def simulate(rng, cell):
    number = rng.bit_generator.state["state"]["counter"][3]
    time.sleep(2.2 * os.path.exists("slow"))
    while number and os.path.exists("slow"):
        time.sleep(0.01)
    return {"x": rng.random(cell)}

study = dmc.Study(simulate, {"cell": [1, 2]}, replicates=3)
"""


def test_a_hang_in_compiled_code_is_ended_and_the_others_are_kept(tmp_path, cluster):
    def simulate(rng):
        u = rng.random()
        if u == DRAWS[250]:
            re.match(r"(a+)+$", "a" * 100 + "b")
        return {"u": u}

    with pytest.warns(RuntimeWarning, match="(?s)1 of 300 .*timeout of 1 s.*replicate=250"):
        results = dmc.run(dmc.Study(simulate, replicates=300, timeout=1), tmp_path, cluster)
    np.testing.assert_array_equal(results["u"], np.where(np.arange(300) == 250, np.nan, DRAWS))


def test_a_slow_import_does_not_count_towards_the_timeout(tmp_path, cluster, monkeypatch):
    (tmp_path / "sluggish.py").write_text("import time\ntime.sleep(2)\n")
    monkeypatch.syspath_prepend(tmp_path)

    def simulate(rng):
        import sluggish  # noqa: F401

        return {"u": rng.random()}

    assert dmc.run(dmc.Study(simulate, replicates=2, timeout=1), None, cluster)["u"].count() == 2


def test_without_a_timeout_a_straggler_is_named_and_holds_nothing_back(tmp_path, cluster):
    (tmp_path / "study.py").write_text(STUCK)
    (tmp_path / "stuck").touch()
    with start("run", "study.py", "--workers", 1, cwd=tmp_path) as process:
        try:
            assert any("Still waiting for replicate 250" in line for line in process.stderr)
            wait_for(lambda: dmc.status(tmp_path / "study.zarr").done >= 250)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
    resumed = dmc.run(tmp_path / "study.py", tmp_path / "study.zarr", cluster)
    np.testing.assert_array_equal(resumed["u"], DRAWS)


def test_a_finished_slow_replicate_survives_a_kill(tmp_path, cluster):
    (tmp_path / "study.py").write_text(PERMITS)
    (tmp_path / "slow").touch()
    store = tmp_path / "study.zarr"
    with start("run", "study.py", "--workers", 2, cwd=tmp_path) as process:
        try:
            wait_for(lambda: len(list(store.glob("_dmc/segments/*"))) == 2)
        finally:
            process.kill()
    kept = dmc.open(store).load()
    assert kept["replicate_status"].values.tolist() == [[1, 0, 0], [1, 0, 0]]
    resumed = dmc.run(tmp_path / "study.py", store, cluster)
    assert_same_bits(resumed, dmc.run(tmp_path / "study.py", None, cluster))
    assert_same_bits(kept.isel(replicate=[0]), resumed.isel(replicate=[0]))
    assert not list(store.glob("_dmc/segments/*"))


def test_a_slow_cell_in_a_store_of_quick_ones_uses_every_worker(tmp_path, cluster):
    def simulate(rng, pause):
        time.sleep(pause)
        (tmp_path / f"{pause}-{os.getpid()}").touch()
        return {"u": rng.random()}

    study = dmc.Study(simulate, {"pause": [0]}, 16)
    dmc.run(study, tmp_path / "store", cluster)
    results = dmc.run(
        dataclasses.replace(study, grid={"pause": [0, 0.2]}), tmp_path / "store", cluster
    )
    assert results["u"].count() == 32
    assert len(list(tmp_path.glob("0.2-*"))) >= 2


def test_a_cell_that_always_crashes_is_given_up_and_the_others_finish(tmp_path, cluster):
    study = dmc.Study(lambda rng, n: {"x": n or os._exit(9)}, {"n": [0, 1, 2]}, 1000)
    with pytest.warns(RuntimeWarning) as caught:
        results = dmc.run(study, tmp_path, cluster)
    assert "At n=0, simulate crashed or timed out 10 times" in str(caught[0].message)
    assert results["x"].count("replicate").values.tolist() == [0, 1000, 1000]
    assert 10 <= dmc.status(tmp_path).failed < 30


def test_an_interrupted_run_has_filled_its_cells_evenly(tmp_path):
    (tmp_path / "study.py").write_text(
        "import time, dmc\n"
        "simulate = lambda rng, cell: time.sleep(0.002) or {'x': rng.random()}\n"
        "study = dmc.Study(simulate, {'cell': range(12)}, 5000)\n"
    )
    store = tmp_path / "study.zarr"
    with start("run", "study.py", "--workers", 2, cwd=tmp_path) as process:
        try:
            wait_for(lambda: (store / "zarr.json").exists() and dmc.status(store).done > 1500)
        finally:
            process.kill()
    counts = dmc.open(store)["x"].count("replicate").values
    assert counts.min() >= counts.max() / 5
