"""Is the mean or the median the better estimate of the centre of a t distribution?

Add an estimator and run the study again: only the new one is computed.
"""

import numpy as np

import dmc


def generate(rng: np.random.Generator, n: int, df: int) -> np.ndarray:
    """The data of one replicate. It may be any object."""
    return rng.standard_t(df, size=n)


def mean(data: np.ndarray) -> dict[str, float]:
    """An estimator returns a dict of outputs, or just its estimate."""
    return {"estimate": data.mean(), "se": data.std(ddof=1) / np.sqrt(len(data))}


study = dmc.Study(
    generate,
    grid={"n": [10, 100], "df": [3, 30]},
    estimators={"mean": mean, "median": np.median},
    constants=lambda n, df: {"truth": 0.0},
    replicates=1000,
    seed=1,
)
