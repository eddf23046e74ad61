"""Times the `dmc` command from outside, start-up and all."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from tests.benchmarks.measure import seconds


class Cost(NamedTuple):
    seconds: float
    driver_megabytes: float


def dmc_cost(*words, study=""):
    """Run on two workers in an empty folder, which holds the text `study` as study.py."""
    command = [sys.executable, "-m", "dmc", *map(str, words), "--workers", "2"]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        Path(folder, "study.py").write_text(study)
        start, peak = time.perf_counter(), 0
        driver = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=log)
        while driver.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, driver.memory_info().rss)
            time.sleep(0.02)
        elapsed = time.perf_counter() - start
        if driver.returncode:
            log.seek(0)
            raise RuntimeError(log.read().decode())
    return Cost(elapsed, peak / 1e6)


def program_seconds(source):
    """The time of a Python program, run in a new, empty folder."""

    def run():
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "program.py").write_text(source, encoding="utf-8")
            words = [sys.executable, "program.py"]
            subprocess.run(words, cwd=folder, check=True, capture_output=True)

    return seconds(run)
