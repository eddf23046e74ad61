"""`dmc estimate` on a list of ten million edges, against igraph only reading it.

Each side runs in its own process, so its time includes starting Python.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.measure import show

VERTICES, EDGES, BATCH = 1_000_000, 10_000_000, 100_000
LINES = {"numbers": "{} {}\n", "text": "user_{:07x}_eu user_{:07x}_eu\n"}
DMC = [sys.executable, "-c", "from dmc.cli.app import main; main()", "estimate"]
IGRAPH = [sys.executable, "-c", "import igraph, sys; igraph.Graph.Read_Ncol(sys.argv[1])"]


def write(path, line, edges):
    """Random edges in random order, which is the worst case for looking names up."""
    rng = np.random.default_rng(1)
    with path.open("w") as file:
        for _ in range(edges // BATCH):
            file.write("".join(map(line.format, *rng.integers(VERTICES, size=(2, BATCH)).tolist())))
    with path.open() as file:
        return file.readline().split()[0]


def run(command):
    """Seconds, and peak memory in GB."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    ) / 1e9


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.txt")
        run([*DMC, path, "--origin", write(path, LINES["numbers"], BATCH)])  # Compiles the kernels.
        for names, line in LINES.items():
            origin = write(path, line, EDGES)
            ours, memory = run([*DMC, path, "--origin", origin])
            theirs, _ = run([*IGRAPH, path])
            show(
                f"read 10 million edges ({names} as names) and estimate one origin",
                f"`Read_Ncol` alone, {theirs:.1f} s",
                f"{theirs / ours:.1f}x ({ours:.1f} s, {memory:.2f} GB)",
                "1x, under 2 GB",
            )


if __name__ == "__main__":
    main()
