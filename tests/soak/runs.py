"""The soak's study, and `dmc run` in a process that is forked with its imports done."""

import multiprocessing
import os
import sys
import traceback
from dataclasses import dataclass

import dmc
from dmc.cli.app import main

BLOCK_SIZE = 8
SAMPLE_SIZES = [2, 3, 4, 5]
ESTIMATORS = ["mean", "fragile", "resampled"]
STUDY = """
import numpy as np
import dmc

def generate(rng, n):
    if rng.random() < 0.03:
        raise ValueError("no data")
    return rng.normal(size=n)

def mean(data):
    return {{"estimate": data.mean(), "ends": ("end", data[[0, -1]])}}

def fragile(data):
    if data[0] > 1.5:
        raise ValueError("no estimate")
    return {{"estimate": np.nan if data[0] < -1.5 else np.median(data)}}

def resampled(data, rng):
    return {{"estimate": rng.choice(data, 5).mean()}}

study = dmc.Study(
    generate,
    {{"n": {sample_sizes}}},
    replicates={replicates},
    estimators={{name: globals()[name] for name in {estimators}}},
    block_size={block_size},
)
"""

_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload(
    ["tests.soak.runs", "dmc.api", "dmc.reducers.summary", "xarray", "dask.array", "pydantic"]
)


@dataclass
class Size:
    """How far the study has grown."""

    cells: int
    replicates: int
    estimators: int

    @classmethod
    def largest(cls):
        return cls(len(SAMPLE_SIZES), 120, len(ESTIMATORS))

    def write(self, folder):
        folder.mkdir(exist_ok=True)
        source = STUDY.format(
            sample_sizes=SAMPLE_SIZES[: self.cells],
            replicates=self.replicates,
            estimators=ESTIMATORS[: self.estimators],
            block_size=BLOCK_SIZE,
        )
        (folder / "study.py").write_text(source)


def start_run(folder, log, *options):
    words = ["run", "study.py", *map(str, options)]
    process = _processes.Process(target=_run, args=[folder, log, words])
    process.start()
    process.log = log
    return process


def clean_results(folder, size):
    size.write(folder)
    start_run(folder, folder / "log").join()
    assert not dmc.status(folder / "study.zarr").pending, (folder / "log").read_text()
    return dmc.open(folder / "study.zarr").load()


def _run(folder, log, words):
    os.chdir(folder)
    with log.open("w") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    sys.argv = ["dmc", *words]
    try:
        main()
    except Exception:
        # Python's own status for this is 1, which dmc gives for failed replicates.
        traceback.print_exc()
        sys.exit(os.EX_SOFTWARE)
