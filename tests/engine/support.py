"""Small studies, and the `dmc` command as a real process."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import xarray as xr

import dmc

COMMAND = [sys.executable, "-m", "dmc"]


def walk(rng, n, kind="plain"):
    steps = rng.normal(size=n)
    return {
        "mean": steps.mean(),
        "path": ("step", steps.cumsum()),
        "ends": (("end",), steps[[0, -1]]),
    }


def walk_study(grid=None, replicates=103, seed=1, **options):
    options = {"coords": {"end": ["first", "last"]}, "block_size": 16, **options}
    return dmc.Study(walk, grid or {"n": [3, 5]}, replicates, seed, **options)


def command(*words, cwd, **options):
    words = [*COMMAND, *map(str, words)]
    return subprocess.run(words, cwd=cwd, capture_output=True, text=True, timeout=180, **options)


def start(*words, cwd):
    words = [*COMMAND, *map(str, words)]
    return subprocess.Popen(
        words, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def wait_for(condition, seconds=120, pause=0.005):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "the condition never held"
        time.sleep(pause)


def files(folder):
    return {
        str(path.relative_to(folder)): (path.read_bytes(), path.stat().st_mtime_ns)
        for path in Path(folder).rglob("*")
        if path.is_file()
    }


def plain(store, **options):
    """The store through xarray alone, in memory and sorted."""
    results = xr.open_zarr(store, chunks=None, **options).load()
    return results.sortby(results.attrs["grid"]) if results.attrs["grid"] else results


def assert_same_bits(ours, theirs):
    assert set(ours.variables) == set(theirs.variables)
    for name, variable in ours.variables.items():
        other = theirs[name].transpose(*variable.dims).values
        if variable.dtype.kind == "f":
            assert variable.values.tobytes() == other.tobytes(), name
        else:
            np.testing.assert_array_equal(variable.values, other)
