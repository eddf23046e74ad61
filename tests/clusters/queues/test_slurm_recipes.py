"""The shipped sbatch scripts, as they are, on a real Slurm."""

import os
import sys
from pathlib import Path

import pytest

import dmc
from tests.clusters.queues.support import write_settings
from tests.clusters.support import DEPLOY, DMC, PATIENCE, Gate
from tests.engine.support import assert_same_bits, wait_for

pytestmark = pytest.mark.hosts

# The test node is small.
ARRAY = ["--cpus-per-task=1", "--mem=1G", DEPLOY / "slurm-array.sbatch"]
DRIVER = [DEPLOY / "slurm-driver.sbatch"]


@pytest.fixture
def sbatch(slurm, tmp_path):
    """Submits from a shell in which dmc's environment is active, and returns the job's number."""
    slurm.environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    slurm.environment["SHARDS"] = "3"
    return lambda *words: slurm("sbatch", "--parsable", f"--chdir={tmp_path}", *words).strip()


def wait_until_empty(slurm):
    wait_for(lambda: not slurm.jobs(), PATIENCE, pause=0.5)


def bring_wall_time_near(slurm, job):
    slurm("scontrol", "update", f"JobId={job}", "EndTime=now+120")


def test_an_array_stops_before_its_wall_time_and_its_missing_shards_are_run_again(
    slurm, sbatch, processes, study, laptop, tmp_path
):
    store, gate = tmp_path / "study.zarr", Gate(tmp_path / "gate")
    first = sbatch("--array=1", *ARRAY, study)
    held = sbatch("--array=2,3", f"--export=ALL,GATE={gate.environment['GATE']}", *ARRAY, study)
    wait_for(lambda: len(gate.waiting()) == 2, PATIENCE)
    slurm("scancel", "--batch", "--signal=KILL", f"{held}_3")
    bring_wall_time_near(slurm, f"{held}_2")
    wait_until_empty(slurm)
    assert f"{first}_1" in slurm.jobs("COMPLETED")
    assert f"{held}_2" not in slurm.jobs("TIMEOUT")
    assert "Interrupted." in (tmp_path / f"slurm-{held}_2.out").read_text()
    assert "missing: 2-3 of 3" in processes.start(*DMC, "status", store).ends_with(0)

    sbatch("--array=2,3", *ARRAY, study)
    wait_until_empty(slurm)
    assert_same_bits(dmc.open(store), laptop)
    assert dmc.status(store, verify=True).damage == []


def test_the_driver_is_a_job_and_takes_its_workers_with_it_at_its_wall_time(
    slurm, sbatch, study, laptop, tmp_path
):
    gate, words = Gate(tmp_path / "gate"), [*DRIVER, study, "--jobs", write_settings(tmp_path)]
    job = sbatch(f"--export=ALL,GATE={gate.environment['GATE']}", *words)
    wait_for(gate.waiting, PATIENCE)
    (worker,) = set(slurm.jobs()) - {job}
    bring_wall_time_near(slurm, job)
    wait_until_empty(slurm)
    assert job not in slurm.jobs("TIMEOUT")
    assert worker in slurm.jobs("CANCELLED")
    assert dmc.status(tmp_path / "study.zarr").pending > 0

    job = sbatch(*words)
    wait_until_empty(slurm)
    assert job in slurm.jobs("COMPLETED")
    assert_same_bits(dmc.open(tmp_path / "study.zarr"), laptop)
