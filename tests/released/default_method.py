"""The study of the store in tests/data/default-method-e217db0.zip, which knows this code."""

import numpy as np

import dmc


def simulate(rng):
    links = np.triu(rng.random((30, 30)) < 0.2, 1)
    return {"p": dmc.estimate(links | links.T, 0).p}


def study(replicates):
    return dmc.Study(simulate, replicates=replicates, seed=1)
