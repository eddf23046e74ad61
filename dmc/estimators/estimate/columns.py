"""What follows from the estimates of p, as the columns of a table."""

import math
from typing import Any

import numpy as np

from dmc.estimators.estimate.fitting import Columns, EstimateArrays
from dmc.estimators.estimate.inputs import EstimateInputs
from dmc.numerics.arrays import Floats
from dmc.numerics.network_size import estimated_size


def columns_of(inputs: EstimateInputs, found: EstimateArrays, probability: float) -> Columns:
    """A list for each statistic, with an entry for each origin. Two modes add a column `n`."""
    fit, n = found.fit, found.n
    sizes = estimated_size(fit.p, probability).tolist()
    return {
        "origin": list(map(inputs.name_of, inputs.origins.tolist())),
        "degree": found.degree.tolist(),
        **({} if inputs.network.sides is None else {"n": n.tolist()}),
        "p": fit.p.tolist(),
        "p_empirical": (found.degree / n).tolist(),
        "low": fit.low.tolist(),
        "high": fit.high.tolist(),
        **found.details,
        "expected_degree": (n * fit.p).tolist(),
        "p_isolated": chance_isolated(fit.p, n).tolist(),
        "p_isolated_predictive": predicted_isolated(fit.alpha, fit.beta, n).tolist(),
        "size": [int(size) if math.isfinite(size) else size for size in sizes],
    }


def chance_isolated(p: Any, n: Any) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.exp(n * np.log1p(-np.minimum(p, 1))))


def predicted_isolated(alpha: Any, beta: Any, n: Any) -> Floats:
    """The beta-binomial's chance of 0. scipy.stats has it too, but is slow to import."""
    from scipy.special import betaln

    return np.asarray(np.exp(betaln(alpha, beta + n) - betaln(alpha, beta)))
