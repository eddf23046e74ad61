"""What needs no Slurm. Short scripts stand in for the queues' commands."""

import contextlib
import gc
import os
import re
import signal
import sys
import warnings

import pytest

import dmc
from dmc.engine.clusters import remote
from dmc.engine.clusters.choice import connect
from dmc.engine.clusters.queues import jobs, systems
from tests.clusters.queues.support import write_settings
from tests.clusters.support import fetch, has_ended
from tests.engine.support import assert_same_bits, wait_for, walk_study

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="job queues need a POSIX system")


@pytest.fixture
def commands(tmp_path, monkeypatch):
    """Puts shell scripts on the path."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(jobs, "_POLL_SECONDS", 0)
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path))

    def install(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return install


def test_pbs_takes_the_same_path_and_a_job_that_dies_is_replaced(
    commands, cluster, tmp_path, monkeypatch
):
    monkeypatch.setattr(jobs, "_RESTARTING_SECONDS", 0)
    commands("qsub", 'bash -c "$(cat "$1")" >/dev/null 2>&1 & echo $! | tee -a submitted')
    commands("qdel", 'echo "$1" >>cancelled; grep -qx "$1" killed || kill "$1"')
    killed = str(tmp_path / "killed")

    def simulate(rng):
        import time

        if not os.path.exists(killed):  # noqa: PTH110
            time.sleep(3 * jobs._LOOK_SECONDS)
            with open(killed, "w") as file:  # noqa: PTH123
                print(os.getppid(), file=file)
            # The Dask worker, whose child this is.
            os.kill(os.getppid(), signal.SIGKILL)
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


def lines(file):
    return file.read_text().splitlines() if file.exists() else []


@contextlib.contextmanager
def queued(folder, **settings):
    """A job queue's cluster with no study, and a wait that passes on the cluster's errors."""
    with connect(write_settings(folder, **settings)) as cluster:
        cluster.prepare()

        def until(condition):
            wait_for(lambda: cluster.check() or condition())

        yield cluster, until


@pytest.fixture
def two_slurms(commands, monkeypatch):
    """Jobs wait for ever on the cluster `far`. The local one has the user's own job 1."""
    monkeypatch.setenv("SQUEUE_STATES", "RUNNING")
    commands(
        "sbatch",
        """touch far; full=QOSMaxSubmitJobPerUserLimit
        [ $(wc -l <far) -ge $(cat limit) ] && { echo $full >&2; exit 1; }
        echo x >>submitted; n=$(($(wc -l <submitted))); echo "$n PENDING" >>far
        echo "Your project has 7 hours left"; echo "Submitted batch job $n on cluster far" """,
    )
    commands(
        "squeue",
        """echo x >>polls; [ "$1 $2" = "-M far" ] || { echo "1 RUNNING"; exit; }
        echo "CLUSTER: far"; grep "$SQUEUE_STATES" far || true""",
    )
    commands("scancel", 'echo "$@" >>cancelled; grep -v "^$3 " far >left; mv left far')


def test_slurm_commands_go_to_the_cluster_that_took_the_job(two_slurms, tmp_path):
    (tmp_path / "limit").write_text("9")
    with queued(tmp_path, jobs=2, job_extra_directives=["--clusters=far"]) as (_, until):
        until(lambda: len(lines(tmp_path / "submitted")) >= 2)
        until(lambda: len(lines(tmp_path / "polls")) >= 2)
    assert len(lines(tmp_path / "submitted")) == 2
    assert lines(tmp_path / "cancelled") == ["-M far 1", "-M far 2"]


def test_under_a_submit_limit_there_are_fewer_jobs_until_it_lifts(
    two_slurms, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(jobs, "_RESUBMIT_SECONDS", 0)
    monkeypatch.setattr(jobs, "_LOOK_SECONDS", 0.01)
    (tmp_path / "limit").write_text("2")
    with queued(tmp_path, jobs=4) as (_, until):
        until(lambda: len(lines(tmp_path / "polls")) > 6)
        assert len(lines(tmp_path / "far")) == 2
        (tmp_path / "limit").write_text("9")
        until(lambda: len(lines(tmp_path / "far")) == 4)
    told = "(QOSMaxSubmitJobPerUserLimit). Going on with 2 of 4 jobs"
    assert capsys.readouterr().err.count(told) == 1
    assert lines(tmp_path / "far") == []


SUBMITTED = "000 (7.000.000) 2026-01-05 10:00:00 Job submitted from host: <127.0.0.1:9618>\n...\n"
EXECUTING = "001 (7.000.000) 2026-01-05 10:01:00 Job executing on host: <127.0.0.1:9618>\n...\n"
EVICTED = "004 (7.000.000) 2026-01-05 10:02:00 Job was evicted.\n\t(0) CPU times\n...\n"
HELD = "012 (7.000.000) 01/05 10:02:00 Job was held.\n\tNo such executable\n\tCode 6\n...\n"


@pytest.mark.parametrize(
    ("events", "message"),
    [
        (SUBMITTED, None),
        (SUBMITTED + EXECUTING + EVICTED, None),
        (SUBMITTED + EXECUTING, "ended before its workers connected"),
        (SUBMITTED + HELD, "Job was held. No such executable"),
    ],
    ids=["waiting", "evicted", "running", "held"],
)
def test_an_htcondor_job_is_given_up_only_once_it_has_started(
    commands, tmp_path, monkeypatch, events, message
):
    monkeypatch.setattr(jobs, "_STARTING_SECONDS", 0)
    monkeypatch.setattr(jobs, "_LOOK_SECONDS", 0.01)
    looks, states = [], systems.HTCondor.states
    monkeypatch.setattr(systems.HTCondor, "states", lambda *a: looks.append(1) or states(*a))
    (tmp_path / "events").write_text(events)
    commands(
        "condor_submit",
        """cp events "$(sed -n 's/^LogDirectory = //p' "$1")/worker-7.log"
        echo "1 job(s) submitted to cluster 7." | tee -a submitted""",
    )
    commands("condor_rm", "true")
    outcome = pytest.raises(dmc.DmcError, match=message) if message else contextlib.nullcontext()
    with outcome, queued(tmp_path, system="htcondor", disk="1GB") as (_, until):
        until(lambda: len(looks) > 20)
    assert len(lines(tmp_path / "submitted")) == (3 if message else 1)


@pytest.mark.slow
def test_a_job_with_too_little_memory_ends_the_run_with_what_to_raise(
    commands, tmp_path, monkeypatch
):
    monkeypatch.setattr(remote, "_PAUSED_SECONDS", 0)
    commands("qsub", 'bash -c "$(cat "$1")" >/dev/null 2>&1 & echo $!')
    commands("qdel", 'kill "$1"')
    settings = write_settings(tmp_path, system="pbs", nanny=False, memory="20MB")
    with pytest.raises(dmc.DmcError, match=r"short of memory.*queue.toml, raise memory"):
        dmc.run(walk_study(replicates=10_000), "a.zarr", settings)


@pytest.mark.slow
def test_the_dashboard_is_on_loopback_and_nothing_else_is_served(two_slurms, tmp_path):
    (tmp_path / "limit").write_text("9")
    with queued(tmp_path) as (cluster, _):
        assert b"Bokeh.embed" in fetch(cluster.dashboard_url)
        with pytest.raises(OSError, match="404"):
            fetch(cluster.dashboard_url.replace("/status", "/info/main/logs.html"))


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
    # A half-made Dask cluster warns when it is collected, which must not fall in a later test.
    del raised
    with warnings.catch_warnings(action="ignore", category=ResourceWarning):
        gc.collect()
