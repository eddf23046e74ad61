import os
import signal

import pytest

import dmc
from tests.clusters.queues.support import write_settings
from tests.clusters.support import DEPLOY, DMC, Gate
from tests.clusters.test_safety import listening
from tests.engine.support import assert_same_bits

pytestmark = pytest.mark.hosts


def test_jobs_cancelled_in_the_queue_or_out_of_time_are_replaced(
    slurm, processes, study, laptop, tmp_path
):
    gate = Gate(tmp_path / "gate")
    slurm("scontrol", "update", "PartitionName=debug", "State=DOWN")
    words = ["run", study, "--jobs", write_settings(tmp_path)]
    driver = processes.start(*DMC, *words, cwd=tmp_path, env=gate.environment)
    slurm("scancel", *driver.until(slurm.jobs))
    slurm("scontrol", "update", "PartitionName=debug", "State=UP")
    driver.until(gate.waiting)
    (job,) = slurm.jobs("RUNNING")
    slurm("scontrol", "update", f"JobId={job}", "EndTime=now+1")
    driver.until(lambda: job in slurm.jobs("TIMEOUT"))
    gate.open()
    assert f"Job {job} has ended; submitting another." in driver.ends_with(0)
    assert slurm.jobs() == []
    assert dmc.status(tmp_path / "study.zarr").failed == 0
    assert_same_bits(dmc.open(tmp_path / "study.zarr"), laptop)


def test_ctrl_c_empties_the_queue_of_the_shipped_settings(slurm, processes, study, tmp_path):
    gate, folder = Gate(tmp_path / "gate"), tmp_path / "work"
    folder.mkdir()
    settings = tmp_path / "slurm.toml"
    settings.write_text((DEPLOY / "slurm.toml").read_text() + 'interface = "lo"\n')
    words = ["run", study, "--jobs", settings]
    driver = processes.start(*DMC, *words, cwd=folder, env=gate.environment)
    worker = driver.until(gate.waiting)[0]
    # The node has room for only some of them.
    driver.until(lambda: len(slurm.jobs()) == 4)
    assert slurm.jobs("PENDING")
    assert set(listening(driver.pid) + listening(worker)) == {"127.0.0.1"}
    # As a terminal does.
    os.killpg(driver.pid, signal.SIGINT)
    assert driver.ends_with(130).splitlines()[-1].startswith("Interrupted.")
    assert slurm.jobs() == []
    assert [path.name for path in folder.iterdir()] == ["study.zarr"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"queue": "absent"}, "invalid partition specified: absent"),
        ({"python": "/absent/python"}, "/absent/python: No such file or directory"),
    ],
)
def test_jobs_that_cannot_start_end_the_run_with_the_cause(
    slurm, processes, study, tmp_path, settings, message
):
    words = ["run", study, "--jobs", write_settings(tmp_path, **settings)]
    driver = processes.start(*DMC, *words, cwd=tmp_path)
    assert message in driver.ends_with(2).splitlines()[-1]
    assert slurm.jobs() == []
    assert not list(tmp_path.rglob("*.key"))
