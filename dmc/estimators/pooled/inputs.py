"""What the pooled method's networks see of the evidence. Stores depend on every number here."""

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.pools import evidence
from dmc.estimators.pools.evidence import COUNTS, Evidence
from dmc.estimators.pools.walks import BAYES, DEGREE, FAR_LEVEL, IN_DEGREE, MUTUAL
from dmc.kernels.deferred import DeferredKernel
from dmc.numerics.arrays import Floats

# Past these, more of the same tells nothing new, and a large graph looks like a trained one.
_HIGH_DEGREE, _MANY = 100.0, 300.0

# The function of each input: for each pool before empirical Bayes, each count, and the vertex.
_ASINH, _LOG, _LOG1P, _PLAIN = range(4)
_FUNCTIONS = np.array(
    [_ASINH, _ASINH, _LOG, _LOG, _LOG1P, _LOG1P] * BAYES
    + [_LOG1P, _LOG] * COUNTS
    + [_LOG, _LOG, _PLAIN, _PLAIN, _PLAIN, _PLAIN]
)
# The inputs of each function stand together while NumPy applies it, and then go to their places.
_PLACES = _FUNCTIONS.argsort(kind="stable").argsort()
_BOUNDS = [0, *np.bincount(_FUNCTIONS).cumsum().tolist()]


def inputs_of(found: Evidence) -> NDArray[np.float32]:
    """A row for each origin. The last pool, that of empirical Bayes, is not among them."""
    arguments = found.vertices, found.fits, found.counts, found.size
    values = _kernel(*arguments, steps=100 * len(found.fits))
    # NumPy's functions can differ from a kernel's in the last bit.
    for function, rows in ((np.arcsinh, _ASINH), (np.log, _LOG), (np.log1p, _LOG1P)):
        function(part := values[_BOUNDS[rows] : _BOUNDS[rows + 1]], out=part)
    return values.astype(np.float32).T[:, _PLACES]


def _arguments(vertices: Floats, fits: Floats, counts: Floats, size: int) -> Floats:
    """What each input is the function of, with a column for each origin."""
    values = np.zeros((len(_PLACES), len(fits)))
    for origin in range(len(fits)):
        for pool in range(BAYES):
            gap, usual = fits[origin, evidence.GAP, pool], fits[origin, evidence.USUAL, pool]
            among_peers = fits[origin, evidence.AMONG_PEERS, pool]
            among_neighbours = fits[origin, evidence.AMONG_NEIGHBOURS, pool]
            of_pool = (
                gap,
                usual,
                among_peers,
                among_neighbours,
                (gap - usual) * (gap - usual) / (among_peers - usual * usual),
                gap * gap / among_neighbours,
            )
            for at in range(6):
                values[_PLACES[6 * pool + at], origin] = of_pool[at]
        for column in range(COUNTS):
            count, at = counts[origin, column], 6 * BAYES + 2 * column
            values[_PLACES[at], origin] = min(count, _MANY)
            values[_PLACES[at + 1], origin] = 0.002 + count / size
        degree = vertices[origin, DEGREE]
        of_vertex = (
            0.5 + min(degree, _HIGH_DEGREE),
            0.5 + min(vertices[origin, FAR_LEVEL], _HIGH_DEGREE),
            1.0 * (degree == 0),
            1.0 * (vertices[origin, IN_DEGREE] == 0),
            degree / (size - 1),
            (vertices[origin, MUTUAL] + 0.5) / (degree + 0.5),
        )
        for at in range(6):
            values[_PLACES[len(_PLACES) - 6 + at], origin] = of_vertex[at]
    return values


_kernel = DeferredKernel(
    _arguments, "(float64[:, ::1], float64[:, :, ::1], float64[:, ::1], int64)"
)
