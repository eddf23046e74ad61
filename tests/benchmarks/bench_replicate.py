"""One whole replicate, graph included, against the same work in igraph and NumPy."""

import math
import multiprocessing
import random
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import dmc
from dmc.engine.tasks.child import keep_freed_memory
from dmc.models import RCM, SBM, Disc, Uniform
from tests.benchmarks.measure import seconds, show

MILLION = 1_000_000
RADIUS = math.sqrt(20 / (math.pi * MILLION))
BLOCK_SIZES = [200_000, 500_000, 300_001]
# Each block has mean degree 20, of which 16 inside it.
BLOCK_CHANCES = 4 / MILLION + np.diag([16 / size for size in BLOCK_SIZES])


def mean_seconds(work, budget):
    """The mean time of `work()`, repeated for `budget` seconds."""
    start, calls = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - start) < budget or not calls:
        work()
        calls += 1
    return elapsed / calls


def baseline_seconds(study, cell, budget=0.5):
    """The time of one replicate of any local-degree study's cell, in igraph and NumPy."""
    from tests import plain  # Not at the top, where igraph would count in `large_replicate`.

    model, rng = study.simulate._model_for(cell), np.random.default_rng(1)
    splits = max(study.simulate.method.splits, default=0)
    study.constants(**cell)
    return mean_seconds(lambda: plain.replicate(model, rng, splits), budget)


def replicate_seconds(study, cell, budget=0.5):
    """The time of one replicate as on a worker, once the kernels are loaded."""
    keep_freed_memory()
    rng = np.random.Generator(np.random.Philox(1))
    study.simulate(rng, **cell)
    return mean_seconds(lambda: study.simulate(rng, **cell), budget)


def large_replicate(kind):
    """The mean time of a replicate, and the peak memory in MB of the process that ran them."""
    model = {
        "RCM": RCM(Uniform(0, [1, 1]), Disc(RADIUS), origin=(0.5, 0.5), n=MILLION),
        "SBM": SBM(BLOCK_SIZES, BLOCK_CHANCES),
    }[kind]
    elapsed = replicate_seconds(dmc.local_degree_study(model, m_max=200), {}, budget=5)
    return elapsed, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def large_graph_seconds(kind):
    import igraph

    igraph.set_random_number_generator(None)  # Its own generator, which is faster than Python's.
    try:
        if kind == "RCM":
            return seconds(lambda: igraph.Graph.GRG(MILLION + 1, RADIUS))
        return seconds(lambda: igraph.Graph.SBM(BLOCK_CHANCES.tolist(), BLOCK_SIZES))
    finally:
        igraph.set_random_number_generator(random)


def main():
    # First, and each in a new process: a child's peak memory starts from its parent's.
    large = {}
    for kind in ("RCM", "SBM"):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            large[kind] = process.submit(large_replicate, kind).result()

    targets = [("wireless", 100, 40), ("wireless", 1000, 150), ("wireless", 5000, 500)]
    for name, n, target in [*targets, ("sbm-growth", 1000, 50)]:
        study = dmc.load_study(name)
        ours, theirs = replicate_seconds(study, {"n": n}), baseline_seconds(study, {"n": n})
        show(
            f"one `{name}` replicate, n = {n:,}: {ours * 1e3:.2f} ms",
            f"igraph and NumPy: {theirs * 1e3:,.0f} ms",
            f"{theirs / ours:,.0f}x",
            f"{target}x",
        )
    for kind, (ours, megabytes) in large.items():
        theirs = large_graph_seconds(kind)
        show(
            f"one sparse {kind} replicate, n = 1,000,000, m up to 200: {ours * 1e3:.0f} ms",
            f"generating the graph with igraph: {theirs:.1f} s",
            f"{theirs / ours:,.0f}x, {megabytes:.0f} MB",
            "20x, under 500 MB",
        )


if __name__ == "__main__":
    main()
