"""Estimates of p in a two-mode network, where a vertex can link only to the other side."""

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.empirical_bayes import posterior
from dmc.estimators.features.shrinkage import shrunk
from dmc.estimators.methods import Fit, empirical, with_exact_interval
from dmc.numerics.arrays import Ints

# Empirical Bayes alone can be twenty times worse than the degree for a vertex that is the only one
# of its kind. So an estimate moves by at most this many standard errors.
_LIMIT = 0.8


def two_mode_fit(
    degrees: Ints, sides: NDArray[np.bool_], origins: Ints, method: str, level: float
) -> Fit:
    """Each side is fitted alone: a user's degree says nothing of how many users a film has."""
    arrays = {name: np.empty(len(origins)) for name in ("p", "low", "high", "alpha", "beta")}
    for side in np.unique(sides[origins]):
        members, rows = np.flatnonzero(sides == side), sides[origins] == side
        degree, n = degrees[origins[rows]], len(sides) - len(members)
        if method == "empirical":
            fit = empirical(degree, n, level)
        else:
            target = posterior(degrees[members], n).mean[members.searchsorted(origins[rows])]
            error = np.sqrt((degree + 0.5) * (1 - degree / (n + 1)))
            fit = with_exact_interval(shrunk(degree, target, error, _LIMIT) / n, degree, n, level)
        for name, values in arrays.items():
            values[rows] = getattr(fit, name)
    return Fit(**arrays, interval_note=fit.interval_note, details={})
