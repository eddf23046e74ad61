"""An estimate of p that needs only the degrees of the origin and of its neighbours."""

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.methods import Fit, with_exact_interval
from dmc.graphs.adjacency import Adjacency
from dmc.numerics.arrays import Floats, Ints


def neighbours_fit(
    adjacency: Adjacency, origins: Ints, n: int, level: float, usable: NDArray[np.bool_]
) -> Fit:
    """Move each degree towards the neighbours' mean, where `usable` says that their degrees hold.

    The mean has the weight noise / (noise + error). The noise is the variance of a degree. The
    error is what the mean may be off by as a guess at the origin: the squared gap between the two,
    the mean's own variance, and the variance among the neighbours that noise does not explain.
    With the gap in it, no estimate moves by more than half a standard error.
    """
    degree = adjacency.degrees[origins]
    mean, variance = _neighbours_degrees(adjacency, origins, n)
    mean = np.where(usable, mean, degree)
    noise = (degree + mean) / 2 * (1 - degree / n)
    error = (
        (mean - degree) ** 2 + variance / np.maximum(degree, 1) + np.maximum(variance - noise, 0)
    )
    # One neighbour cannot show how much neighbours differ.
    is_moved = usable & (degree > 1) & (noise > 0)
    weight = np.divide(noise, noise + error, out=np.zeros(len(origins)), where=is_moved)
    p = (degree + weight * (mean - degree)) / n
    return with_exact_interval(p, degree, n, level, p_pool=mean / n, pool_weight=weight)


def _neighbours_degrees(adjacency: Adjacency, origins: Ints, n: int) -> tuple[Floats, Floats]:
    """Their mean and variance. Links back to the origin are left out: they would bias the mean."""
    from scipy.sparse import csr_array

    ones = np.ones(len(adjacency.indices))
    links = csr_array((ones, adjacency.indices, adjacency.indptr), shape=(adjacency.vertices,) * 2)
    out = links[origins]
    mutual = out.multiply(links.T.tocsr()[origins]) if adjacency.directed else out
    degrees = adjacency.degrees.astype(np.float64)
    count, returned = degrees[origins], mutual.sum(axis=1)
    total = out @ degrees - returned
    squares = out @ degrees**2 - mutual @ (2 * degrees - 1)
    variance = (squares - total**2 / np.maximum(count, 1)) / np.maximum(count - 1, 1)
    return total * n / np.maximum(count * n - returned, 1), np.maximum(variance, 0)
