import dataclasses
import itertools
import shutil
import signal

import psutil
import pytest

import dmc
from dmc.engine.store.files.folder import Folder
from tests.engine.support import assert_same_bits, files, plain, start, wait_for, walk_study

# Slow only while the file `slow` exists, so that a test need not wait for the rest.
STUDY = """
import os, time
import dmc

def simulate(rng, n):
    if os.path.exists("slow"):
        time.sleep(0.02)
    return {"x": rng.normal(size=n)}

study = dmc.Study(simulate, {"n": [2, 3]}, replicates=2000, block_size=32)
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "study.py").write_text(STUDY)
    (tmp_path / "slow").touch()
    return tmp_path


@pytest.fixture
def running(folder):
    with start("run", "study.py", "--workers", 2, cwd=folder) as process:
        try:
            wait_for(lambda: len(list(folder.glob("study.zarr/replicate_status/c.*"))) > 4)
            yield process
        finally:
            process.kill()


def assert_resumes(folder, cluster):
    resumed = dmc.run(folder / "study.py", folder / "study.zarr", cluster)
    assert_same_bits(resumed, dmc.run(folder / "study.py", folder / "clean.zarr", cluster))
    assert dmc.status(folder / "study.zarr", verify=True).damage == []


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_after_kill_9_the_workers_end_and_finished_blocks_are_kept(folder, running, cluster):
    workers = psutil.Process(running.pid).children()
    running.kill()
    wait_for(lambda: all(map(has_ended, workers)))
    kept = dmc.status(folder / "study.zarr").done
    done = plain(folder / "study.zarr")["replicate_status"].values[:, :1984] == 1
    assert kept >= done.sum()
    full = [
        f"x/c.{cell}.{block}.0"
        for cell, block in zip(*done.reshape(2, -1, 32).all(2).nonzero(), strict=True)
    ]
    before = files(folder / "study.zarr")
    assert_resumes(folder, cluster)
    after = files(folder / "study.zarr")
    assert full
    assert all(after[key] == before[key] for key in full)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_stops_with_a_line_on_how_to_resume(folder, running, cluster, how):
    running.send_signal(how)
    _, errors = running.communicate(timeout=60)
    assert running.returncode == 130
    assert errors.splitlines()[-1].startswith("Interrupted.")
    assert "resume" in errors
    assert "Traceback" not in errors
    assert_resumes(folder, cluster)


def test_during_a_run_results_can_be_read_and_a_second_driver_is_refused(folder, running):
    with pytest.raises(dmc.DmcError, match=f"Another run is already using .*process {running.pid}"):
        dmc.run(folder / "study.py", folder / "study.zarr")
    results = dmc.open(folder / "study.zarr")
    done = results["replicate_status"].load() == 1
    wait_for(lambda: dmc.status(folder / "study.zarr").done > done.sum())
    assert 0 < done.sum() < 4000
    assert (results["x"].isel(x_0=0).notnull() == done).all()


def test_max_time_stops_cleanly(folder, cluster):
    with start("run", "study.py", "--max-time", "4s", "--workers", 1, cwd=folder) as process:
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 0
    assert "Stopped at --max-time" in errors
    assert_resumes(folder, cluster)


class Killed(BaseException):
    pass


@pytest.mark.parametrize("growing", [False, True])
@pytest.mark.slow
def test_the_driver_may_die_at_each_of_its_writes(tmp_path, cluster, monkeypatch, growing):
    """A real kill rarely lands between two of these, so each is cut off in turn."""
    small = walk_study({"n": [3]}, 3, constants=lambda n: {"c": n})
    study = dataclasses.replace(small, grid={"n": [3, 4]}, replicates=18)
    dmc.run(study, tmp_path / "clean", cluster)
    dmc.run(small, tmp_path / "small", cluster)
    write = Folder.write
    for survived in itertools.count():
        store, writes = tmp_path / str(survived), itertools.count()
        if growing:
            shutil.copytree(tmp_path / "small", store)

        def dying(self, key, data, writes=writes, survived=survived, **options):
            if "drivers" not in key and next(writes) >= survived:
                raise Killed
            write(self, key, data, **options)

        with monkeypatch.context() as patch:
            patch.setattr(Folder, "write", dying)
            try:
                dmc.run(study, store, cluster)
                break
            except Killed:
                pass
        if growing:
            assert dmc.status(store).done >= 3
        dmc.run(study, store, cluster)
        assert_same_bits(plain(store), plain(tmp_path / "clean"))
        assert dmc.status(store, verify=True).damage == []
    assert survived > 15
