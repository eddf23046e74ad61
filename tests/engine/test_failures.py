import ctypes
import os
import shlex
import subprocess
import sys

import numpy as np
import pytest

import dmc
from dmc.engine.study.seeds import CellStreams
from tests.engine.support import command, files

FIRST_DRAWS = [CellStreams(0, {}).start(replicate).random() for replicate in range(60)]

FAULTS = {
    "ZeroDivisionError": lambda: 1 / 0,
    "SystemExit: 3": lambda: sys.exit(3),
    "'v' has the wrong shape: it is an array (v_0: 3)": lambda: {"u": 0, "v": [1, 2, 3]},
    "return the same names": lambda: {"u": 0},
    "it is text, but in other replicates a number": lambda: {"u": "text", "v": [1, 2]},
    "an output is a real number, text, None": lambda: {"u": 1j, "v": [1, 2]},
    "return a dict": lambda: None,
    "killed its worker (exit status 9)": lambda: os._exit(9),
    "killed its worker (signal 11": lambda: ctypes.string_at(0),
}


def failing_at(bad, fault):
    draws = [FIRST_DRAWS[replicate] for replicate in bad]

    def simulate(rng):
        u = rng.random()
        return fault() if u in draws else {"u": u, "v": [u, u]}

    return dmc.Study(simulate, replicates=60, block_size=16)


@pytest.mark.parametrize("message", FAULTS)
def test_a_failure_is_recorded_and_the_others_finish(tmp_path, cluster, message):
    bad = [0, 37]
    with pytest.warns(RuntimeWarning, match="2 of 60 replicates failed"):
        results = dmc.run(failing_at(bad, FAULTS[message]), tmp_path, cluster)
    expected = np.where(np.isin(np.arange(60), bad), np.nan, FIRST_DRAWS)
    np.testing.assert_array_equal(results["u"], expected)
    assert np.flatnonzero(results["replicate_status"].values == 2).tolist() == bad
    failures = dmc.status(tmp_path).failures
    assert [failure.replicate for failure in failures] == bad
    assert all(message in failure.traceback for failure in failures)
    assert "replicate=37, sel={}, study=study)" in failures[1].command


def test_a_traceback_shows_the_users_file_and_line(tmp_path, cluster):
    with pytest.warns(RuntimeWarning, match="1 of 60 replicates failed"):
        dmc.run(failing_at([5], FAULTS["ZeroDivisionError"]), tmp_path, cluster)
    (failure,) = dmc.status(tmp_path).failures
    assert 'test_failures.py", line' in failure.traceback
    assert "lambda: 1 / 0" in failure.traceback


def test_a_worker_that_dies_by_chance_fails_no_replicate(tmp_path, cluster):
    died = tmp_path / "died"

    def die_once():
        if not died.exists():
            died.touch()
            os._exit(1)
        return {"u": 0, "v": [0, 0]}

    dmc.run(failing_at([40], die_once), tmp_path / "store", cluster)
    assert died.exists()
    assert dmc.status(tmp_path / "store").done == 60


def test_a_failure_stays_until_it_is_retried_on_the_same_numbers(tmp_path, cluster):
    mended = tmp_path / "mended"
    study = failing_at([5], lambda: {"u": float(mended.read_text()), "v": [0, 0]})
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match="FileNotFoundError"):
            dmc.run(study, tmp_path / "store", cluster)
        mended.write_text("7")
    results = dmc.run(study, tmp_path / "store", cluster, retry_failed=True)
    assert results["u"].values.tolist() == [*FIRST_DRAWS[:5], 7, *FIRST_DRAWS[6:]]


def test_a_study_that_fails_everywhere_stops_early_and_can_be_mended(tmp_path, cluster):
    grid = {"n": [1, 2, 3, 4, 5]}
    with pytest.raises(dmc.DmcError, match=r"(?s)stopped early.*NameError.*Replay it"):
        dmc.run(dmc.Study(lambda rng, n: eval("typo"), grid, 10**6), tmp_path, cluster)
    assert 0 < dmc.status(tmp_path).failed < 100
    dmc.run(dmc.Study(lambda rng, n: {"x": n}, grid, 20), tmp_path, cluster)
    state = dmc.status(tmp_path, verify=True)
    assert (state.done, state.failed, state.pending, state.damage) == (100, 0, 0, [])


@pytest.mark.parametrize("good", [(2,), (1, 2, 3, 4)])
def test_cells_that_always_fail_do_not_stop_the_rest(tmp_path, cluster, good):
    study = dmc.Study(lambda rng, n: {"x": [n / (n in good)] * n}, {"n": [1, 2, 3, 4, 5]}, 70)
    with pytest.warns(RuntimeWarning, match=f"{70 * (5 - len(good))} of 350"):
        results = dmc.run(study, tmp_path, cluster)
    assert int(results["x"].count()) == 70 * sum(good)


UNGUARDED = """
import dmc
from model import simulate
study = dmc.Study(simulate, replicates=4, seed=1)
dmc.run(study, "s.zarr", workers=1, overwrite=True)
"""


def test_the_replay_command_names_the_script_and_does_not_repeat_its_run(tmp_path):
    (tmp_path / "model.py").write_text(
        "def simulate(rng): return {'x': 1 / int(rng.random() > .5)}"
    )
    (tmp_path / "main.py").write_text(UNGUARDED)
    subprocess.run([sys.executable, "main.py"], cwd=tmp_path, check=True, capture_output=True)
    before = files(tmp_path / "s.zarr")
    words = shlex.split(dmc.status(tmp_path / "s.zarr").failures[0].command)
    assert words[-1].endswith("main.py")
    assert "ZeroDivisionError" in command(*words[1:], cwd=tmp_path).stderr
    assert files(tmp_path / "s.zarr") == before
    assert "calls dmc.run itself" in command("run", "main.py", "--dry-run", cwd=tmp_path).stderr
