"""Schedulers, workers and servers as processes, and a study that waits to be interfered with."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import psutil
import pytest

DEPLOY = Path(__file__).parents[2] / "deploy"
DMC = [sys.executable, "-m", "dmc"]
DASK = [sys.executable, "-m", "dask"]
NO_WEB = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# Only a test that fails waits this long.
PATIENCE = 300

# A worker that has a GATE does a few blocks, and then stops in mid-block until the gate is removed.
STUDY = """
import os, pathlib, time
import dmc
from neighbour import draw

calls = [0]

def simulate(rng, n):
    calls[0] += 1
    time.sleep(0.002)
    gate = os.environ.get("GATE")
    while gate and calls[0] > 50 and os.path.exists(gate):
        pathlib.Path(f"{gate}.{os.getpid()}").touch()
        time.sleep(0.05)
    return {"x": draw(rng, n)}

study = dmc.Study(simulate, {"n": [2, 3]}, replicates=400, seed=5, block_size=16)
"""


def write_study(folder):
    (folder / "study.py").write_text(STUDY)
    (folder / "neighbour.py").write_text("def draw(rng, n):\n    return rng.normal(size=n)\n")
    return folder / "study.py"


class Gate:
    def __init__(self, path):
        self._path = path
        self.environment = {"GATE": str(path)}
        path.touch()

    def waiting(self):
        """The processes that have stopped at the gate."""
        return [int(file.suffix[1:]) for file in self._path.parent.glob(f"{self._path.name}.*")]

    def open(self):
        self._path.unlink()


def need(available, reason):
    if not available:
        (pytest.fail if os.environ.get("DMC_REQUIRE_CLUSTERS") == "1" else pytest.skip)(reason)


def need_programs(*names):
    missing = [name for name in names if not shutil.which(name)]
    need(not missing, f"{', '.join(missing)} is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as held:
        return held.getsockname()[1]


def fetch(url, method="GET"):
    """Ask a server of the tests' own, through no proxy."""
    assert url.startswith("http://127.0.0.1:")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(urllib.request.Request(url, method=method)) as reply:
        return reply.read()


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def make_certificates(folder):
    need_programs("openssl")
    subprocess.run(["sh", DEPLOY / "make-certificates.sh", folder], check=True, capture_output=True)
    return folder


def tls_options(folder):
    files = {"--tls-ca-file": "ca.crt", "--tls-cert": "tls.crt", "--tls-key": "tls.key"}
    return [word for flag, name in files.items() for word in (flag, folder / name)]


class Process(subprocess.Popen):
    def __init__(self, words, log, **options):
        self.log = log
        with log.open("wb") as file:
            super().__init__(words, stdout=file, stderr=file, start_new_session=True, **options)

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def until(self, condition):
        """Wait for `condition`, for as long as this process lives."""
        end = time.monotonic() + PATIENCE
        while not (found := condition()):
            assert self.poll() is None or condition(), self.output
            assert time.monotonic() < end, self.output
            time.sleep(0.05)
        return found

    def ends_with(self, status):
        assert self.wait(PATIENCE) == status, self.output
        assert "Traceback" not in self.output, self.output
        return self.output

    def kill_all(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            if self.returncode is None:
                for process in (self, *psutil.Process(self.pid).children(recursive=True)):
                    with contextlib.suppress(psutil.NoSuchProcess):
                        process.kill()
        self.wait()


class Processes:
    """Each starts in an empty folder of its own unless told, and all end with the test."""

    def __init__(self, folder, environment=None):
        self._folder = folder
        self._started = []
        own = ("AWS_", "DASK_", "FSSPEC_", "SLURM_", "SBATCH_", "SQUEUE_")
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith(own)}
        self.environment |= {"DASK_TEMPORARY_DIRECTORY": str(folder), **(environment or {})}

    def start(self, *words, cwd=None, env=None, **options):
        home = self._folder / f"process-{len(self._started)}"
        home.mkdir()
        environment = self.environment | (env or {})
        words = list(map(str, words))
        process = Process(words, home / "log", cwd=cwd or home, env=environment, **options)
        self._started.append(process)
        return process

    def scheduler(self, tls=None, *, host="127.0.0.1", port=0, prefix=(), **options):
        file = self._folder / f"scheduler-{len(self._started)}.json"
        where = ["--host", f"{'tls' if tls else 'tcp'}://{host}:{port}", "--scheduler-file", file]
        keys = tls_options(tls) if tls else []
        process = self.start(*prefix, *DASK, "scheduler", *where, *NO_WEB, *keys, **options)
        process.until(lambda: file.exists() and file.read_text().endswith("}"))
        process.address, process.file = json.loads(file.read_text())["address"], file
        process.tls = tls
        return process

    def worker(self, scheduler, *, threads=1, memory=0, prefix=(), **options):
        words = [scheduler.address, "--nthreads", threads, "--no-nanny", "--memory-limit", memory]
        keys = tls_options(scheduler.tls) if scheduler.tls else []
        return self.start(*prefix, *DASK, "worker", *words, *NO_WEB, *keys, **options)

    def close(self):
        for process in reversed(self._started):
            process.kill_all()


def joined(worker):
    worker.until(lambda: "Registered to:" in worker.output)
    return worker
