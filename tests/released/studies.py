"""The studies in tests/data/released-e217db0.zip. Their stores know this code, so do not edit it.

Each is given twice: as it was when its store was made, and as it is when the store is grown.
"""

from dataclasses import replace

import igraph
import numpy as np
from scipy import stats

import dmc
from dmc.models import (
    RCM,
    SBM,
    Beta,
    Conditioned,
    Disc,
    Exponential,
    Gaussian,
    Generated,
    Mixture,
    Normal,
    Points,
    Uniform,
)

BUILT_IN_GRIDS = {
    "cities": {"n": [250]},
    "designs": {"design": ["beta", "gaussian-mixture", "uniform"], "origin": ["high"], "n": [50]},
    "estimators": {"case": ["sbm-49-directed", "cities", "soft-rcm", "chung-lu-4"]},
    "mccv-stability": {"n": [49]},
    "sbm-growth": {"n": [100, 200]},
    "sbm-mse": {"n": [49]},
    "theory-bound": {"model": ["sbm", "beta"]},
    "theory-clt": {"n": [50, 250]},
    "wireless": {"n": [300]},
}


def square(n):
    return RCM(Uniform(0, [1, 1]), Disc(0.3), origin=(0.5, 0.5), n=n)


def soft(distance):
    return 1 / (1 + (4 * distance) ** 4)


def harmonic(distance):
    return 1 / distance


def neighbours_mean(graph, origin):
    return np.mean(graph.degree(graph.neighborhood(origin))) / (graph.vcount() - 1)


def noisy(graph, origin):
    return graph.degree(origin) / (graph.vcount() - 1) + np.random.normal(0, 0.01)  # noqa: NPY002


def random_matrix(rng):
    upper = np.triu(rng.random((30, 30)) < 0.2, 1)
    return (upper | upper.T).astype(int)


def sometimes_fails(rng, n, law):
    sample = rng.normal(size=n) if law == "normal" else rng.standard_t(3, size=n)
    if sample[0] > 0.8:
        raise ArithmeticError("the first value is too large")
    return {"mean": sample.mean(), "quartiles": ("quartile", np.quantile(sample, [0.25, 0.75]))}


def local_degree(model, **options):
    return dmc.local_degree_study(model, seed=3, **{"splits": 10, **options})


def rcm(features, connection, origin, **options):
    return local_degree(RCM(features, connection, origin=origin, n=40, **options))


BLOCKS = [[0.4, 0.05], [0.1, 0.3]]
PLACES = np.column_stack([np.linspace(40, 50, 50), np.arange(50) % 7])
TWO_NORMALS = Mixture([Normal([0, 0]), Normal([1, 1], [[1, 0.5], [0.5, 1]])], weights=[0.7, 0.3])

OWN = {
    "uniform": lambda: local_degree(square, grid={"n": [30, 50]}, keep=["p_curve", "risk"]),
    "beta": lambda: rcm(Beta(2, 5), Exponential(8), 0.2),
    "normal": lambda: rcm(Normal([0, 0]), Gaussian(0.8, height=0.6), (0, 0), directed=False),
    "conditioned": lambda: rcm(Conditioned(TWO_NORMALS, low=-1, high=2), Disc(0.8), (0, 0)),
    "points": lambda: rcm(
        Points(PLACES, weights=np.arange(1, 51)), Disc(300), (45, 3), metric="great-circle"
    ),
    "scipy": lambda: rcm(stats.gamma(2), soft, 1.0),
    "scipy-product": lambda: rcm([stats.norm(), stats.uniform()], Disc(0.6), (0, 0.5)),
    "scipy-multivariate": lambda: rcm(stats.multivariate_normal([0, 0]), Disc(0.8), (0, 0)),
    "sbm-directed": lambda: local_degree(SBM([15, 20], BLOCKS, directed=True), splits=[5, 10]),
    "sbm-sparse": lambda: local_degree(
        SBM([20_000, 20_000], [[3e-4, 1e-4], [1e-4, 4e-4]]), m_max=20, ties="average"
    ),
    "rcm-sparse": lambda: local_degree(
        RCM(Uniform(0, [1, 1]), Disc(0.01), origin=(0.5, 0.5), n=40_000), m_max=20
    ),
    "generated": lambda: local_degree(
        Generated(lambda: igraph.Graph.Erdos_Renyi(n=41, p=0.2), p=0.2), by="distance"
    ),
    "generated-unknown-p": lambda: local_degree(Generated(random_matrix), estimators=[noisy]),
    "weights": lambda: local_degree(
        square(40), weights={"slow": 0.05, "own": harmonic, "listed": [1, 0.5, 0.1]}, smoothness=2
    ),
    "further-estimators": lambda: local_degree(
        square,
        grid={"n": [30, 50]},
        estimators={
            "empirical": "empirical",
            "mccv": "mccv",
            "pooled": "pooled",
            "neighbours": neighbours_mean,
            "noisy": noisy,
        },
    ),
    "failures": lambda: dmc.Study(
        sometimes_fails,
        grid={"law": ["normal", "t"], "n": [5, 10]},
        seed=4,
        coords={"quartile": [0.25, 0.75]},
        constants=lambda law, n: {"centre": 0},
        block_size=4,
    ),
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
