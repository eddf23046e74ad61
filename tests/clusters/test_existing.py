import dataclasses
import json
import os
import socket
import sys
from importlib import metadata

import dask.config
import pytest
from distributed import Client, LocalCluster, Security

import dmc
from dmc.cli.cluster_options import client_from
from dmc.engine.clusters import remote as remote_cluster
from dmc.engine.clusters.choice import connect
from dmc.engine.clusters.cluster import Existing
from dmc.engine.clusters.inspection import _compare as compare
from dmc.engine.clusters.inspection import worker_versions
from tests.clusters.support import DMC, Gate, fetch, joined
from tests.engine.support import assert_same_bits, walk_study


def other_release(folder, name):
    """An environment in which version 0.0.1 of a library is found first."""
    record = folder / "site" / f"{name}-0.0.1.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text(f"Name: {name}\nVersion: 0.0.1\n")
    folders = [str(record.parent), os.environ.get("PYTHONPATH")]
    return {"PYTHONPATH": os.pathsep.join(filter(None, folders))}


def test_the_command_needs_the_study_only_on_its_own_machine(
    remote, study, laptop, processes, tmp_path
):
    where = ["--scheduler", remote.address, "--tls", remote.tls]
    processes.start(*DMC, "run", study, *where, cwd=tmp_path).ends_with(0)
    assert_same_bits(dmc.open(tmp_path / "study.zarr"), laptop)


def test_a_scheduler_file_with_certificates_from_the_dask_configuration(remote, cluster, tmp_path):
    keys = {"cert": str(remote.tls / "tls.crt"), "key": str(remote.tls / "tls.key")}
    settings = {"ca-file": str(remote.tls / "ca.crt"), "client": keys}
    with dask.config.set({f"distributed.comm.tls.{key}": v for key, v in settings.items()}):
        results = dmc.run(walk_study(), tmp_path / "a", remote.file)
    assert_same_bits(results, dmc.run(walk_study(), tmp_path / "b", cluster))


def test_a_users_client_is_left_open_and_its_threads_agree_with_processes(
    remote, cluster, tmp_path
):
    ca, cert, key = (str(remote.tls / name) for name in ("ca.crt", "tls.crt", "tls.key"))
    security = Security(tls_ca_file=ca, tls_client_cert=cert, tls_client_key=key)
    growth = dataclasses.replace(
        dmc.load_study("sbm-growth"), grid={"n": [100, 200]}, replicates=200, block_size=8
    )
    with Client(remote.address, security=security, set_as_default=False) as client:
        results = dmc.run(growth, tmp_path / "a", client)
        assert client.submit(abs, -3).result() == 3
    assert_same_bits(results, dmc.run(growth, tmp_path / "b", cluster))
    with pytest.raises(dmc.DmcError, match="The client is closed"):
        dmc.run(growth, tmp_path / "c", client)


def test_one_of_dasks_own_clusters(cluster, tmp_path):
    web = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", scheduler_kwargs=web
    ) as own:
        results = dmc.run(walk_study(), tmp_path / "a", own)
    assert_same_bits(results, dmc.run(walk_study(), tmp_path / "b", cluster))


def test_a_worker_that_sees_another_folder_writes_nothing(remote, tmp_path, monkeypatch):
    # One path, which names another folder in each process.
    monkeypatch.chdir(tmp_path)
    store = "/proc/self/cwd/a.zarr" if sys.platform == "linux" else "memory://a.zarr"
    with pytest.raises(dmc.DmcError, match=r"worker at tls://\S+ does not see the store .*share"):
        dmc.run(walk_study(), store, Existing(remote.address, remote.tls))
    assert [path.name for path in remote.worker.log.parent.iterdir()] == ["log"]


def test_a_worker_with_another_library_is_refused_when_it_joins_and_before_work(
    processes, study, laptop, cluster, tmp_path
):
    scheduler, gate = processes.scheduler(), Gate(tmp_path / "gate")
    processes.worker(scheduler, env=gate.environment)
    driver = processes.start(*DMC, "run", study, "--scheduler", scheduler.address, cwd=tmp_path)
    driver.until(gate.waiting)
    processes.worker(scheduler, env=other_release(tmp_path, "scipy"))
    message = f"has scipy 0.0.1, where this machine has scipy {metadata.version('scipy')}; install"
    assert message in driver.ends_with(2).splitlines()[-1]
    gate.open()
    with pytest.raises(dmc.DmcError, match=message):
        dmc.run(walk_study(), tmp_path / "new.zarr", scheduler.address)
    assert not (tmp_path / "new.zarr" / "mean").exists()
    assert_same_bits(dmc.run(study, tmp_path / "study.zarr", cluster), laptop)


def test_a_scheduler_with_another_dmc_is_refused(processes, tmp_path):
    scheduler = processes.scheduler(env=other_release(tmp_path, "dmc_graphs"))
    with pytest.raises(dmc.DmcError, match=r"The scheduler at \S+ has dmc-graphs 0.0.1, where"):
        dmc.run(walk_study(), tmp_path / "a", scheduler.address)


def test_a_worker_with_another_dmc_is_refused(processes, tmp_path):
    scheduler = processes.scheduler()
    joined(processes.worker(scheduler, env=other_release(tmp_path, "dmc_graphs")))
    with pytest.raises(dmc.DmcError, match=r"The worker at \S+ has dmc-graphs 0.0.1, where"):
        dmc.run(walk_study(), tmp_path / "a", scheduler.address)


@pytest.mark.slow
def test_a_paused_worker_is_reported_and_ends_only_a_run_that_it_holds_up(
    processes, study, laptop, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(remote_cluster, "_PAUSED_SECONDS", 0)
    scheduler = processes.scheduler()
    short = processes.worker(scheduler, memory="20MiB")
    short.until(lambda: "Pausing worker" in short.output)
    message = "is short of memory: Dask has paused it at .* of the 20.00 MiB that it may use"
    with pytest.raises(dmc.DmcError, match=f"{message}; raise the workers' --memory-limit"):
        dmc.run(study, tmp_path / "a", scheduler.address)
    joined(processes.worker(scheduler))
    assert_same_bits(dmc.run(study, tmp_path / "a", scheduler.address), laptop)
    assert capsys.readouterr().err.count("The run goes on without it") == 1


@pytest.mark.parametrize("dashboard", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_dashboard_is_linked_only_if_there_is_one(dashboard):
    web = {"dashboard_address": "127.0.0.1:0", "dashboard": dashboard}
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", scheduler_kwargs=web) as own,
        connect(own) as connected,
    ):
        connected.prepare()
        assert (connected.dashboard_url is not None) == dashboard
        if dashboard:
            assert b"Bokeh.embed" in fetch(connected.dashboard_url)


def test_another_python_and_a_missing_library_are_named():
    theirs = {**worker_versions(), "Python": "3.9", "numba": None}
    with pytest.raises(dmc.DmcError, match=r"has Python 3.9, no numba, where .* Python 3.1"):
        compare("It", theirs, worker_versions())


def test_no_workers_and_then_no_scheduler_each_end_in_a_line(processes, study, tmp_path):
    scheduler, gate = processes.scheduler(), Gate(tmp_path / "gate")
    with pytest.raises(dmc.DmcError, match=r"has had no workers for 3.0 s; start some"):
        dmc.run(study, tmp_path / "study.zarr", Existing(scheduler.address, patience=3))
    joined(processes.worker(scheduler, env=gate.environment))
    driver = processes.start(*DMC, "run", study, "--scheduler", scheduler.file, cwd=tmp_path)
    driver.until(gate.waiting)
    scheduler.kill_all()
    lines = [line for line in driver.ends_with(2).splitlines() if not line.startswith("study:")]
    assert len(lines) == 1
    assert f"scheduler at {scheduler.address} was lost; run again" in lines[0]


@pytest.mark.parametrize("listening", [False, True])
def test_a_wrong_address_times_out(listening, tmp_path):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        address = f"127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(dmc.DmcError, match=f"No Dask scheduler .* at {address} in 0.3 s"):
            dmc.run(walk_study(), tmp_path, Existing(address, patience=0.3))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("", "The scheduler is ''; give an address"),
        ("head-node", "The scheduler is 'head-node'; give an address"),
        ("tcp://127.0.0.1", "give an address, such as"),
        ("tcp://127.0.0.1:99999", "give an address, such as"),
        ("tcp://me:hunter2@127.0.0.1:0", "is 'tcp://127.0.0.1:0'; give an address"),
        ("absent.json", "absent.json has not appeared in 0.1 s"),
        ("other.json", "other.json is unreadable"),
        (4, "client is 4; give a Dask client"),
    ],
)
def test_what_is_no_scheduler_is_refused(given, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.json").write_text(json.dumps([1]))
    with pytest.raises(dmc.DmcError, match=message):
        dmc.run(walk_study(), "a.zarr", Existing(given, patience=0.1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("a.json", None, "b.toml", None), "Both --scheduler and --jobs"),
        ((None, "tls", None, None), "--tls is tls, with no cluster"),
        ((None, None, None, "5m"), "--wait is 5m, with no cluster"),
        (("a.json", None, None, "soon"), "--wait is 'soon'"),
    ],
)
def test_options_that_contradict_are_refused(options, message):
    with pytest.raises(dmc.DmcError, match=message):
        client_from(*options)
