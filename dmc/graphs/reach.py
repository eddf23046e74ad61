"""A vertex's *reach*: the share of the other vertices within 1, 2, ... steps of it.

Past its end a reach keeps its last value, which is the share that can be reached at all.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from dmc.numerics.arrays import Floats, Ints

if TYPE_CHECKING:
    import xarray as xr


def reach_of(distances: Ints) -> Floats:
    """The reach of the vertex from which `distances` were measured."""
    counts = np.bincount(distances[distances > 0], minlength=2)[1:]
    return np.asarray(counts.cumsum() / (len(distances) - 1))


def within(reach: Floats, steps: Ints) -> Floats:
    """The share within each number of `steps`."""
    return np.asarray(reach[np.minimum(steps, len(reach)) - 1])


def aligned(*reaches: Floats) -> list[Floats]:
    """The arrays, each continued until all are equally long."""
    steps = np.arange(max(map(len, reaches))) + 1
    return [within(reach, steps) for reach in reaches]


def shares_by_distance(reach: Floats) -> "xr.DataArray":
    """The share at each distance, and last that at infinity, which cannot be reached."""
    import xarray as xr

    distances = np.append(np.arange(len(reach)) + 1, math.inf)
    return xr.DataArray(np.diff(reach, prepend=0, append=1), {"distance": distances}, name="share")
