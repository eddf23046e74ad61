"""What needs no Slurm. Other systems' commands are stood in for by two short scripts."""

import os
import re
import signal

import psutil
import pytest

import dmc
from dmc.engine.clusters.queues import jobs
from tests.clusters.queues import write_settings
from tests.engine.support import assert_same_bits, wait_for, walk_study


@pytest.fixture
def commands(tmp_path, monkeypatch):
    """Puts shell scripts on the path."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path))

    def install(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return install


def test_pbs_takes_the_same_path_and_a_job_that_dies_is_replaced(
    commands, cluster, tmp_path, monkeypatch
):
    monkeypatch.setattr(jobs, "_RESTARTING_SECONDS", 0)
    monkeypatch.setattr(jobs, "_POLL_SECONDS", 0)
    commands("qsub", 'bash -c "$(cat "$1")" >/dev/null 2>&1 & echo $! | tee -a submitted')
    commands("qdel", 'echo "$1" >>cancelled; grep -qx "$1" killed || kill "$1"')
    killed = str(tmp_path / "killed")

    def simulate(rng):
        import time

        if not os.path.exists(killed):  # noqa: PTH110
            time.sleep(3 * jobs._LOOK_SECONDS)
            with open(killed, "w") as file:  # noqa: PTH123
                print(os.getpid(), file=file)
            os.kill(os.getpid(), signal.SIGKILL)
        return {"x": rng.random()}

    study = dmc.Study(simulate, replicates=30)
    settings = write_settings(tmp_path, system="pbs", nanny=False)
    results = dmc.run(study, "a.zarr", settings)
    submitted = (tmp_path / "submitted").read_text()
    assert len(submitted.split()) == 2
    assert (tmp_path / "cancelled").read_text() == submitted
    assert_same_bits(results, dmc.run(study, "b.zarr", cluster))
    wait_for(lambda: has_ended(int(submitted.split()[1])))
    # With nothing left to compute, no job is asked for.
    dmc.run(study, "a.zarr", settings)
    assert (tmp_path / "submitted").read_text() == submitted


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("system", "submit", "settings"),
    [
        ("slurm", "sbatch", {}),
        ("sge", "qsub", {}),
        ("moab", "msub", {}),
        ("lsf", "bsub", {"use_stdin": False, "lsf_units": "mb"}),
        ("htcondor", "condor_submit", {"disk": "1GB"}),
    ],
)
def test_each_system_is_sent_a_script_for_tls_and_its_refusal_is_passed_on(
    commands, tmp_path, system, submit, settings
):
    commands(submit, 'for last; do :; done; cp "$last" script; echo "over quota" >&2; exit 1')
    file = write_settings(tmp_path, system=system, cores=4, **settings)
    with pytest.raises(dmc.DmcError, match=rf"`{submit}.*` did not take a job \(over quota\)"):
        dmc.run(walk_study(), "a.zarr", file)
    script = (tmp_path / "script").read_text()
    assert re.search(r"tls://127.0.0.1:\d+ .* --nthreads 1 .* --nworkers 4 .* --tls-key ", script)
    assert not list(tmp_path.glob("dmc-jobs-*"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"system": "slrum"}, "did you mean 'slurm'"),
        ({"waltime": "1:00"}, "Unknown setting 'waltime'; did you mean 'walltime'"),
        ({"security": False}, "Unknown setting 'security'"),
        ({"jobs": 0}, "jobs is 0"),
        ({"cores": None}, "cores is not set"),
        ({"cores": 1.5}, "cores is 1.5"),
        ({"processes": 2}, "processes is 2"),
        ({"memory": 4}, "memory is 4; give each job's with its unit"),
        ({"memory": "4 lots"}, "cannot be set up .*lots"),
        ({"job_script_prologue": "module load x"}, "give a list"),
        ({"interface": "absent0"}, "cannot be set up .*absent0"),
        ({"log_directory": "a b"}, "set log_directory"),
        ({"a b": 1}, "cannot be read"),
    ],
)
def test_bad_settings_are_refused(commands, tmp_path, settings, message):
    commands("sbatch", "exit 1")
    with pytest.raises(dmc.DmcError, match=message) as raised:
        dmc.run(walk_study(), "a.zarr", write_settings(tmp_path, **settings))
    assert "queue.toml" in str(raised.value)
