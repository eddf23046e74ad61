"""One replicate with a billion vertices, against the same with ten thousand."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import psutil

import dmc
from dmc.models import RCM, SBM, Conditioned, Disc, Exponential, Mixture, Normal, Uniform
from tests.benchmarks.bench_replicate import replicate_seconds
from tests.benchmarks.measure import show

DEGREE = 20
KINDS = ("SBM", "RCM, uniform, Disc", "RCM, uniform, Exponential", "RCM, conditioned mixture, Disc")


def model(kind, n, on_demand):
    """A model in which the origin has about `DEGREE` neighbours."""
    if kind == "SBM":
        sizes = [n // 5, n // 2, n + 1 - n // 5 - n // 2]
        return SBM(sizes, 4 / n + np.diag([16 / size for size in sizes]), on_demand=on_demand)
    features = Uniform(0, [1, 1])
    if "mixture" in kind:
        parts = [Normal([0.3, 0.3], [[0.1, 0.05], [0.05, 0.1]]), Normal([0.8, 0.6], 0.05)]
        features = Conditioned(Mixture(parts), 0, 1)
    connection = Exponential if "Exponential" in kind else Disc
    area = RCM(features, connection(1e-3), (0.5, 0.5), n).p * 1e6
    return RCM(
        features, connection(math.sqrt(DEGREE / n / area)), (0.5, 0.5), n, on_demand=on_demand
    )


def measure(kind, n, on_demand):
    """The seconds of a replicate, and the MB that the whole process then holds."""
    study = dmc.local_degree_study(model(kind, n, on_demand), m_max=100)
    return replicate_seconds(study, {}, budget=2), psutil.Process().memory_info().rss / 1e6


def in_a_new_process(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(measure, *arguments).result()


def main():
    for kind in KINDS:
        small = measure(kind, 10**4, True)[0]  # This also compiles the kernels.
        whole = measure(kind, 10**4, False)[0]
        large, megabytes = in_a_new_process(kind, 10**9, True)
        show(
            f"one replicate at n = 10^9, m up to 100, 100 splits ({kind}): {large * 1e3:.1f} ms",
            f"n = 10^4, on demand: {small * 1e3:.1f} ms; whole: {whole * 1e3:.1f} ms",
            f"{large / small:.2f} and {large / whole:.2f} of their times, {megabytes:.0f} MB",
            "2, under 300 MB",
        )


if __name__ == "__main__":
    main()
