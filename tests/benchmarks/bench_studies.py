"""The paper's studies from end to end, on two workers."""

import itertools
import os
import tempfile
from unittest import mock

import numpy as np

import dmc
from dmc.engine.clusters.choice import connect
from dmc.engine.tasks.child import keep_freed_memory
from tests.benchmarks.bench_replicate import baseline_seconds
from tests.benchmarks.commands import dmc_cost
from tests.benchmarks.measure import seconds, show

SIX = ("sbm-mse", "sbm-growth", "mccv-stability", "wireless", "designs", "cities")
SAMPLED_CELLS = 10
ROUNDS = 2
WIRELESS_ROUNDS = 4


def cells(study):
    combinations = itertools.product(*study.grid.values())
    return [dict(zip(study.grid, values, strict=True)) for values in combinations]


def kernel_seconds(study):
    """Every replicate in a plain loop on one core, with nothing stored."""
    rng = np.random.Generator(np.random.Philox(1))
    keep_freed_memory()

    def loop(replicates):
        for cell in cells(study):
            for _ in range(replicates):
                study.simulate(rng, **cell)

    loop(1)
    return seconds(lambda: loop(study.replicates))


def igraph_seconds(study):
    """On one core, from evenly spread cells and with the others interpolated."""
    every = cells(study)
    sample = np.unique(np.linspace(0, len(every) - 1, SAMPLED_CELLS).round().astype(int))
    times = [baseline_seconds(study, every[at]) for at in sample]
    return study.replicates * np.interp(range(len(every)), sample, times).sum()


def wireless():
    study = dmc.load_study("wireless")
    with connect(workers=2) as cluster:
        verification = study.then["verification"](dmc.run(study, client=cluster))
        # A shared machine's speed drifts, so the three take turns, and each has its best time.
        rounds = [
            (
                kernel_seconds(study) + kernel_seconds(verification),
                seconds(lambda: dmc.run(study, client=cluster)),
                dmc_cost("run", "wireless").seconds,
            )
            for _ in range(WIRELESS_ROUNDS)
        ]
    kernels, running, command = np.min(rounds, axis=0)
    against = f"its kernels alone on one core ({kernels:.1f} s)"
    for how, ours in [
        ("on two running workers", running),
        ("as a command, start-up included", command),
    ]:
        work = f"`wireless` with its verification, {how}"
        show(work, against, f"{kernels / ours:.2f}x ({ours:.1f} s)", "1.8x")


def first_demo():
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        first, second = (dmc_cost("run", "sbm-mse").seconds for _ in range(2))
    measured = f"{first / second:.2f}x the time ({first:.1f} s)"
    show("the first `make demo`, which compiles", "the second", measured, "")


def paper():
    dmc_cost("paper", "--replicates", 10)  # Compiles the kernels.
    rounds = [[dmc_cost("paper", *names).seconds for names in (SIX, ())] for _ in range(ROUNDS)]
    ours, everything = np.min(rounds, axis=0)
    baseline = sum(igraph_seconds(dmc.load_study(name)) for name in SIX) / 2
    show(
        "the paper's six studies, with verification and figures",
        f"the igraph baseline on two cores, extrapolated ({baseline / 3600:.1f} h)",
        f"{baseline / ours:.0f}x ({ours:.0f} s)",
        "150x",
    )
    measured = f"{everything / ours:.2f}x the time ({everything:.0f} s)"
    show("all of `dmc paper`", "the paper's six studies", measured, "2x at most")


if __name__ == "__main__":
    first_demo()
    wireless()
    paper()
