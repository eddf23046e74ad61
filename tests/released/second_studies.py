"""The studies in the second release's archive. Their stores know this code, so do not edit it.

They use what that release added. Each is given as it was made, and as it is when it is grown.
"""

from dataclasses import replace

import numpy as np
from scipy import stats

import dmc
from dmc.models import RCM, SBM, Beta, Conditioned, Disc, Exponential, Mixture, Normal, Uniform

BUILT_IN_GRIDS = {
    "estimators": {"case": ["sbm-49-directed", "cities", "soft-rcm", "chung-lu-4"]},
    "local-features": {"case": ["sbm-49", "beta-high"]},
    "oracle-growth": {"growth": ["constant", "power"], "n": [10**3, 10**9]},
}


def square(n):
    return RCM(Uniform(0, [1, 1]), Disc(0.3), origin=(0.5, 0.5), n=n)


def default_estimate(rng):
    upper = np.triu(rng.random((30, 30)) < 0.2, 1)
    found = dmc.estimate(upper | upper.T, 0)
    return {"p": found.p, "low": found.interval[0], "high": found.interval[1]}


def generate(rng, n, k, law):
    return law.rvs(n, random_state=rng)


def mean(data):
    if data[0] > 1.2:
        raise ArithmeticError("the first value is too large")
    return {"estimate": data.mean(), "se": stats.sem(data)}


def resampled_median(data, rng, k):
    return np.median(rng.choice(data, k))


def draws_from_globals(rng, n):
    return {"x": np.random.normal(size=n).sum(), "side": "up" if rng.random() < 0.5 else "down"}  # noqa: NPY002


def local_degree(model, **options):
    return dmc.local_degree_study(model, seed=3, splits=10, **options)


TWO_NORMALS = Mixture([Normal([0, 0]), Normal([1, 1], [[1, 0.5], [0.5, 1]])], weights=[0.7, 0.3])

OWN = {
    "new-estimators": lambda: local_degree(
        square, grid={"n": [30, 50]}, estimators=["blended", "empirical-bayes"]
    ),
    "default-estimate": lambda: dmc.Study(default_estimate, seed=1),
    "sbm-on-demand": lambda: local_degree(
        SBM([10**9, 10**9], [[1e-8, 2e-9], [4e-9, 1e-8]], directed=True), m_max=20
    ),
    "rcm-on-demand": lambda: local_degree(
        RCM(Conditioned(TWO_NORMALS, low=-1, high=2), Disc(2e-4), (0, 0), n=10**9), m_max=20
    ),
    "soft-on-demand": lambda: local_degree(
        RCM(Beta(2, 5), Exponential(500), 0.2, n=2000, directed=False, on_demand=True), m_max=20
    ),
    "design": lambda: dmc.Study(
        generate,
        grid={
            "n": [5, 20],
            "k": [3, 10],
            "law": dmc.Levels({"normal": stats.norm(), "t": stats.t(5)}),
        },
        where=lambda n, k, law: k < n,
        estimators={"mean": mean, "median": resampled_median},
        common=["k"],
        seed=4,
        block_size=4,
    ),
    "globals": lambda: dmc.Study(draws_from_globals, grid={"n": [2, 3]}, seed=5),
}
NAMES = [*BUILT_IN_GRIDS, *OWN]


def as_made(name):
    if name in OWN:
        return replace(OWN[name](), replicates=5)
    return replace(dmc.load_study(name), grid=BUILT_IN_GRIDS[name], replicates=5)


def as_grown(name):
    study = as_made(name)
    added = {"n": [*study.grid["n"], 75]} if "n" in study.grid else {}
    return replace(study, grid={**study.grid, **added}, replicates=9)
