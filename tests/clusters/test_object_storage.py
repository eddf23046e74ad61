import dataclasses
import socket
import sys
import threading
from urllib.parse import quote

import pytest
import s3fs
import xarray as xr

import dmc
from dmc.cli.app import app
from dmc.engine.clusters.cluster import Existing
from dmc.engine.store.files.lease import Lease, hold
from dmc.engine.store.files.location import locate
from dmc.text.credentials import bare_url
from tests.clusters.conftest import KEY, SECRET
from tests.clusters.support import free_port
from tests.engine.support import assert_same_bits, walk_study

FAILING = """
import os
import dmc

def simulate(rng):
    if rng.random() < 0.3:
        key = os.environ["AWS_SECRET_ACCESS_KEY"]
        raise OSError(f"refused {key} at https://me:{key[::-1]}@example.org/a?token={key[::-1]}")
    return {"x": rng.random()}

study = dmc.Study(simulate, replicates=20)
"""


@pytest.fixture
def workers(remote):
    return Existing(remote.address, remote.tls)


def command(*words):
    return app(list(map(str, words)), standalone_mode=False)


def test_run_grow_repair_and_read_on_s3(bucket, workers, cluster, tmp_path):
    store, files = f"s3://{bucket}/a b/walk.zarr", s3fs.S3FileSystem(skip_instance_cache=True)
    small, study = walk_study({"n": [3]}, 20), walk_study(replicates=40)
    dmc.run(small, store, workers)
    files.rm_file(f"{store}/mean/c.0.0")
    assert dmc.status(store, verify=True).damage == ["mean/c.0.0 is missing"]
    expected = dmc.run(study, tmp_path, cluster)
    assert_same_bits(dmc.run(study, store + "/", workers), expected)
    plain = xr.open_zarr(store, storage_options={"skip_instance_cache": True})
    assert (plain["mean"] == expected["mean"]).all()
    again = dmc.replay(store, replicate=33, sel={"n": 5}, study=study)
    assert again.values["mean"] == expected["mean"].sel(n=5, replicate=33)
    command("pack", store, "--output", tmp_path / "walk.zip")
    assert_same_bits(dmc.open(tmp_path / "walk.zip"), expected)


def test_a_later_stage_goes_beside_the_first(bucket, workers):
    inner = walk_study({"n": [4]}, 3)
    study = dataclasses.replace(walk_study({"n": [3]}, 3), then={"next": lambda results: inner})
    dmc.run(study, f"s3://{bucket}", workers)
    assert dmc.open(f"s3://{bucket}", group="next")["mean"].notnull().sum() == 3


def test_credentials_reach_no_store_log_message_or_report(bucket, remote, tmp_path, capfd):
    (tmp_path / "study.py").write_text(FAILING)
    store, report = f"s3://{KEY}:{SECRET}@{bucket}/a.zarr", tmp_path / "report.html"
    where = ["--scheduler", remote.address, "--tls", remote.tls]
    assert command("run", tmp_path / "study.py", "--store", store, *where) == 1
    command("status", store, "--verify")
    command("query", store, "mean")
    command("report", store, "--output", report)
    files = s3fs.S3FileSystem(skip_instance_cache=True)
    stored = b"".join(files.cat(files.find(bucket)).values()).decode("latin-1")
    shown = "".join(capfd.readouterr())
    assert "refused *** at https://example.org/a" in stored
    assert f"--store s3://{bucket}/a.zarr" in shown
    assert f"s3://{bucket}/a.zarr" in report.read_text()
    everything = stored + shown + report.read_text() + remote.output + remote.worker.output
    for secret in (KEY, SECRET, SECRET[::-1], quote(SECRET, safe="")):
        assert secret not in everything


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("s3://key:12/a+b c@d@bucket/a.zarr", "s3://bucket/a.zarr"),
        ("s3://bucket/run@2/a b.zarr", None),
        ("sftp://me:p%40ss@host:22/a", "sftp://host:22/a"),
        ("sftp://me@host/a", None),
        ("https://token@host/a?sig=abc&x=1", "https://host/a"),
        ("http://host:9000/run@2", None),
        ("abfs://container@account.example/a", None),
    ],
)
def test_a_url_is_shown_without_its_credentials(url, shown):
    assert bare_url(url) == str(locate(url)) == (shown or url)
    assert repr(locate(url)).count("://") == 0


def test_a_second_driver_is_refused_and_of_several_at_once_one_wins(bucket):
    with (
        hold(locate(f"s3://{bucket}/a")),
        pytest.raises(dmc.DmcError, match=f"Another run is already using the store s3://{bucket}"),
    ):
        dmc.run(walk_study(), f"s3://{bucket}/a")
    location, leases = locate(f"s3://{bucket}/b"), []

    def claim():
        try:
            leases.append(Lease(location))
        except dmc.DmcError:
            leases.append(None)

    threads = [threading.Thread(target=claim) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (len(leases), leases.count(None)) == (4, 3)


def test_what_is_wrong_with_a_bucket_is_explained(bucket, monkeypatch):
    with pytest.raises(dmc.DmcError, match=r"s3://absent/a: .*create the bucket first"):
        dmc.run(walk_study(), "s3://absent/a")
    with pytest.raises(dmc.DmcError, match="There is no dmc store at s3://"):
        dmc.open(f"s3://{bucket}/a")
    locate(f"s3://{bucket}/other").write("notes.txt", b"mine")
    with pytest.raises(dmc.DmcError, match="is not a dmc store and is not empty"):
        dmc.run(walk_study(), f"s3://{bucket}/other")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{port}")
        monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
        monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)
        with pytest.raises(dmc.DmcError, match=r"Could not connect.*AWS_ENDPOINT_URL"):
            dmc.status(f"s3://{bucket}/unreachable")
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    with pytest.raises(dmc.DmcError, match=r"Unable to locate credentials.*AWS_ACCESS_KEY_ID"):
        dmc.status(f"s3://{bucket}/keyless")


@pytest.mark.parametrize(
    ("store", "message"),
    [
        ("s3://", "add its place"),
        ("s3:/bucket/a", "give a URL as text, with s3://"),
        ("s3://bucket/a?secret=hunter2", "store s3://bucket/a has a query"),
        ("simplecache::memory://a", "a chain of URLs"),
        ("s4://me:hunter2@bucket/a", "store s4://bucket/a: Protocol not known: s4"),
    ],
)
def test_a_url_that_cannot_work_is_refused_and_makes_no_folder(
    store, message, tmp_path, monkeypatch, bucket
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(dmc.DmcError, match=message):
        dmc.run(walk_study(), store)
    assert not list(tmp_path.iterdir())


def test_a_store_is_written_over_ftp_and_read_over_http(processes, cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    ftp_port, http_port, python = free_port(), free_port(), [sys.executable, "-u", "-m"]
    account = ["-w", "-u", "me", "-P", "hunter2hunter2", "-d", tmp_path]
    ftp = processes.start(*python, "pyftpdlib", "-i", "127.0.0.1", "-p", ftp_port, *account)
    http = processes.start(*python, "http.server", "-b", "127.0.0.1", http_port, cwd=tmp_path)
    ftp.until(lambda: "starting FTP server" in ftp.output)
    http.until(lambda: "Serving HTTP" in http.output)
    study, store = walk_study(replicates=20), f"ftp://me:hunter2hunter2@127.0.0.1:{ftp_port}/a"
    expected = dmc.run(study, tmp_path / "b", cluster)
    assert_same_bits(dmc.run(study, store, cluster), expected)
    with pytest.raises(dmc.DmcError, match=f"store ftp://127.0.0.1:{ftp_port}/a: 530"):
        dmc.status(store.replace("hunter2@", "x@"))
    url = f"http://127.0.0.1:{http_port}/a?token=hunter2hunter2"
    assert_same_bits(dmc.open(url), expected)
    state = dmc.status(url, verify=True)
    assert (state.done, state.damage, "hunter2" in state.command) == (40, [], False)
    assert "GET /a/mean/c.0.0?token=hunter2hunter2" in http.output
    command("pack", url, "--output", tmp_path / "a.zip")
    assert_same_bits(dmc.open(tmp_path / "a.zip"), expected)
    locate(store).delete_folder("mean")
    assert not (tmp_path / "a" / "mean").exists()
