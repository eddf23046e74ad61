"""An MSE over a large store, beside reading the same chunks with zarr; and wide stores.

Each side runs in a process of its own, which gives its peak memory.
"""

import contextlib
import multiprocessing
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import zarr

import dmc
from tests.benchmarks.measure import seconds, show

BYTES_PER_READ = 2**27
CURVE_POINTS = 150


def curve(rng):
    return {"curve": rng.binomial(49, 0.2, CURVE_POINTS) / 49}


def read_with_zarr(store):
    """Many chunks a call, which lets zarr decode them on every core."""
    curves = zarr.open_group(store, mode="r")["curve"]
    block, replicates = curves.chunks[0], curves.shape[0]
    step = block * max(1, BYTES_PER_READ // (block * curves.nbytes // replicates))
    for start in range(0, replicates, step):
        curves[start : start + step]


def reduce(store):
    dmc.open(store).dmc.mse(truth=0.2).compute()


def measured(work, store):
    import dmc.reducers.accessor  # noqa: F401 (imports are not timed)

    return seconds(lambda: work(store), 2), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def alone(work, store):
    """Seconds, and peak megabytes."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measured, work, store).result()


def normal(rng, cell):
    return {"x": rng.normal()}


def wide_store(folder, cells, values=500_000):
    store = Path(folder, f"{cells}.zarr")
    dmc.run(dmc.Study(normal, {"cell": range(cells)}, replicates=values // cells, seed=1), store)
    return store


def command_cost(*words):
    """Seconds and peak megabytes of a `dmc` command, start-up and all."""
    command = [sys.executable, "-m", "dmc", *words]
    peak = 0

    def run():
        nonlocal peak
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        assert process.returncode == 0

    return seconds(run), peak / 1e6


def query_costs(stores, rounds):
    """A shared machine's speed drifts, so the stores take turns, and each has its best time."""
    query = ("mse", "--truth", "0")
    costs = [[command_cost("query", each, *query) for each in stores] for _ in range(rounds)]
    return np.min(costs, axis=0)


def wide_stores(folder):
    stores = [wide_store(folder, cells) for cells in (5, 5000, 50_000)]
    (few, _), (many, _) = query_costs(stores[:2], 7)
    measured = f"{many / few:.1f}x ({many:.1f} s)"
    show("dmc query, 5,000 cells", "the same values in 5", measured, "2x")
    packing, _ = command_cost("pack", stores[2])
    copying = seconds(lambda: shutil.copytree(stores[2], Path(folder, "copy")))
    (many, _), (most, memory), (packed, _) = query_costs([*stores[1:], f"{stores[2]}.zip"], 2)
    measured = f"{most / many:.1f}x ({most:.1f} s), {memory:.0f} MB"
    show("dmc query, 50,000 cells", "5,000 cells", measured, "10x")
    show("the same, packed", "its folder", f"{packed / most:.1f}x ({packed:.1f} s)", "")
    measured = f"{packing / copying:.1f}x ({packing:.1f} s)"
    show("dmc pack, 50,000 cells", "copying the folder", measured, "")


def main(replicates=4_000_000):
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "curves.zarr")
        dmc.run(dmc.Study(curve, replicates=replicates), store)
        (peer, _), (ours, memory) = alone(read_with_zarr, store), alone(reduce, store)
        show(
            f"the MSE of {CURVE_POINTS} values over {replicates:,} stored replicates",
            "reading the same chunks with zarr",
            f"{ours / peer:.2f}x its time ({ours:.1f} s), {memory:.0f} MB",
            "1.5x, 1 GB",
        )
        wide_stores(folder)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
