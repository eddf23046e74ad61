import contextlib
import os
import subprocess
import sys
import uuid
from pathlib import Path

import pytest

import dmc
from tests.clusters.queues.support import Slurm
from tests.clusters.support import (
    PATIENCE,
    Processes,
    fetch,
    free_port,
    joined,
    make_certificates,
    need,
    need_programs,
    write_study,
)

KEY, SECRET = "dummy-key-0123456789", "dummy/secret+0123456789"


@pytest.fixture
def processes(tmp_path_factory):
    with contextlib.closing(Processes(tmp_path_factory.mktemp("processes"))) as started:
        yield started


@pytest.fixture(scope="package")
def lasting(tmp_path_factory):
    with contextlib.closing(Processes(tmp_path_factory.mktemp("lasting"))) as started:
        yield started


@pytest.fixture(scope="package")
def tls(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("keys") / "tls")


@pytest.fixture(scope="package")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="package")
def laptop(study, cluster, tmp_path_factory):
    """The arrays of `study` from a local run."""
    return dmc.run(study, tmp_path_factory.mktemp("laptop") / "study.zarr", cluster).load()


@pytest.fixture(scope="package")
def s3_settings(lasting):
    """The environment for an S3 server on loopback, which leaves no way to any other."""
    port = free_port()
    server = lasting.start(sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port)
    server.until(lambda: "Running on" in server.output)
    return {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "no_proxy": "127.0.0.1",
    }


@pytest.fixture
def make_bucket(s3_settings, processes, monkeypatch):
    """Also points this process, and those that the test starts, at the server."""
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    for name, value in s3_settings.items():
        monkeypatch.setenv(name, value)
    processes.environment |= s3_settings

    def make(name):
        fetch(f"{s3_settings['AWS_ENDPOINT_URL']}/{name}", "PUT")
        return name

    return make


@pytest.fixture
def bucket(make_bucket):
    return make_bucket(uuid.uuid4().hex)


@pytest.fixture(scope="package")
def remote(lasting, tls, s3_settings):
    """A scheduler with mutual TLS, and one worker of two threads that cannot import any study."""
    scheduler = lasting.scheduler(tls)
    scheduler.worker = joined(lasting.worker(scheduler, threads=2, env=s3_settings))
    return scheduler


@pytest.fixture(scope="package")
def slurm_daemons(lasting):
    need_programs("slurmctld", "slurmd", "sbatch", "munged")
    need(os.geteuid() == 0, "starting Slurm needs root")
    hold = 'echo "ready $SLURM_CONF"; cat'
    script = Path(__file__).parent / "queues" / "slurm.sh"
    daemons = lasting.start("bash", script, "sh", "-c", hold, stdin=subprocess.PIPE)
    daemons.until(lambda: "ready " in daemons.output)
    yield {"SLURM_CONF": daemons.output.rpartition("ready ")[2].strip()}
    daemons.communicate(timeout=PATIENCE)


@pytest.fixture
def slurm(slurm_daemons, processes):
    """Slurm's commands, for a real Slurm that the test's processes also use."""
    processes.environment |= slurm_daemons
    commands = Slurm(processes.environment)
    yield commands
    commands("scancel", "--partition=debug")
    commands("scontrol", "update", "PartitionName=debug", "State=UP")
