"""The oracle m from 100 to a billion vertices, as the mean degree stays put or grows with n."""

import math
from collections.abc import Callable

import numpy as np

import dmc
from dmc.models import SBM

# How the degrees grow with the number of vertices N. At N = 101, all three are `sbm-growth`.
GROWTH: dict[str, Callable[[int], float]] = {
    "constant": lambda vertices: math.log(101),
    "logarithmic": math.log,
    "power": lambda vertices: math.log(101) * (vertices / 101) ** 0.15,
}


def model(growth: str, n: int) -> SBM:
    """The block model of `sbm-growth`, with another function of N in place of ln N."""
    if growth not in GROWTH:
        raise dmc.DmcError(f"Unknown growth {growth!r}; choose from {', '.join(GROWTH)}.")
    vertices = n + 1
    small, large = round(vertices / 5), vertices // 2
    probabilities = np.full((3, 3), 1 / vertices)
    inside = [min(1, factor * GROWTH[growth](vertices) / vertices) for factor in (15, 10, 20)]
    np.fill_diagonal(probabilities, inside)
    return SBM([small, large, vertices - small - large], probabilities, on_demand=True)


study = dmc.local_degree_study(
    model,
    name="oracle-growth",
    grid={"growth": list(GROWTH), "n": [10**power for power in range(2, 10)]},
    replicates=200,
    splits=None,
    m_max=1000,
    seed=12,
)
