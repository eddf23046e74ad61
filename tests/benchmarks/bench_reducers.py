"""MSE against m over a large store, beside reading the same chunks with zarr.

The store holds 65,536 replicates of `sbm-mse`, whose chunk files are then copied until there are
enough. That takes about 9 GB of disk; give a smaller replicate count as an argument for a quick
look. Each side runs in a process of its own, which gives its peak memory.
"""

import multiprocessing
import resource
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import zarr

import dmc
from dmc.engine.store.chunks import chunk_key
from dmc.engine.store.files.location import locate
from dmc.engine.store.store import Store
from tests.benchmarks.measure import seconds, show

BYTES_PER_READ = 2**27
SIMULATED = 2**16


def large_store(path, replicates):
    dmc.run(replace(dmc.load_study("sbm-mse"), replicates=SIMULATED), path)
    store = Store.open(locate(path))
    manifest = store.manifest
    simulated = SIMULATED // manifest.block_size
    for name, inner in {**manifest.layout.variables, "replicate_status": ()}.items():
        for block in range(simulated, -(-replicates // manifest.block_size)):
            source, copy = (
                path / chunk_key(name, (0, number, *[0] * len(inner)))
                for number in (block % simulated, block)
            )
            shutil.copyfile(source, copy)
    manifest.requested[...] = manifest.finished[...] = replicates
    store.publish()


def read_with_zarr(store):
    """Many chunks a call, which lets zarr decode them on every core."""
    curves = zarr.open_group(store, mode="r")["p_curve"]
    block = curves.chunks[1]
    step = block * max(1, BYTES_PER_READ // (block * curves.nbytes // curves.shape[1]))
    for start in range(0, curves.shape[1], step):
        curves[:, start : start + step]


def reduce(store):
    dmc.open(store).dmc.mse().compute()


def measured(work, store):
    import dmc.reducers.accessor  # noqa: F401 (imports are not timed)

    return seconds(lambda: work(store), 2), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def alone(work, store):
    """Seconds, and peak megabytes."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measured, work, store).result()


def curve(rng, cell):
    return {"p_curve": (("m",), rng.random(50))}


def many_cells(folder, cells):
    grid, store = {"cell": range(cells)}, Path(folder, f"{cells}.zarr")
    study = dmc.Study(
        curve, grid=grid, replicates=16, seed=1, constants=lambda cell: {"p_true": 0.5}
    )
    dmc.run(study, store)
    return alone(reduce, store)[0]


def main(replicates=10_000_000):
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "sbm-mse.zarr")
        large_store(store, replicates)
        (peer, _), (ours, memory) = alone(read_with_zarr, store), alone(reduce, store)
        show(
            f"MSE against m over {replicates:,} stored replicates",
            "reading the same chunks with zarr",
            f"{ours / peer:.2f}x its time ({ours:.1f} s), {memory:.0f} MB",
            "1.5x, 1 GB",
        )
        few, many = many_cells(folder, 500), many_cells(folder, 5000)
        show(
            "MSE against m in 5,000 cells", "500 cells", f"{many / few:.1f}x ({many:.1f} s)", "11x"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
