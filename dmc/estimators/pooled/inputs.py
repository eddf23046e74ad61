"""What the pooled method's networks see of the evidence. Stores depend on every number here."""

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.pools.evidence import Evidence
from dmc.estimators.pools.walks import BAYES, FAR_LEVEL, IN_DEGREE, MUTUAL

# Past these, more of the same tells nothing new, and a large graph looks like a trained one.
_HIGH_DEGREE, _MANY = 100.0, 300.0


def inputs_of(found: Evidence) -> NDArray[np.float32]:
    """A row for each origin. The last pool, that of empirical Bayes, is not among them."""
    gap, usual, among_peers, among_neighbours, _ = found.fits[..., :BAYES].swapaxes(0, 1)
    of_pools = [
        np.arcsinh(gap),
        np.arcsinh(usual),
        np.log(among_peers),
        np.log(among_neighbours),
        np.log1p((gap - usual) ** 2 / (among_peers - usual**2)),
        np.log1p(gap**2 / among_neighbours),
    ]
    counts, degree, vertices = found.counts, found.degree, found.vertices
    of_counts = [np.log1p(np.minimum(counts, _MANY)), np.log(0.002 + counts / found.size)]
    of_vertex = [
        np.log(0.5 + np.minimum(degree, _HIGH_DEGREE)),
        np.log(0.5 + np.minimum(vertices[:, FAR_LEVEL], _HIGH_DEGREE)),
        degree == 0,
        vertices[:, IN_DEGREE] == 0,
        degree / (found.size - 1),
        (vertices[:, MUTUAL] + 0.5) / (degree + 0.5),
    ]
    groups = (np.array(group).T.swapaxes(0, -2) for group in (of_pools, of_counts, of_vertex))
    return np.concatenate([group.reshape(len(gap), -1) for group in groups], 1, dtype=np.float32)
