"""How many devices a wireless network needs to reach a remote spot, and a check of the answer."""

from typing import TYPE_CHECKING

import dmc
from dmc.models import RCM, Conditioned, Disc, Mixture, Normal
from dmc.studies.verification import verification_study

if TYPE_CHECKING:
    import xarray as xr

HOTSPOTS = [
    Normal([9, 9], [[4, 1.2], [1.2, 4]]),
    Normal([8, 3], [[4, 0], [0, 4]]),
    Normal([3, 9], [[4, 2], [2, 4]]),
]
DEVICES = Conditioned(Mixture(HOTSPOTS, weights=[0.4, 0.3, 0.3]), low=0, high=10)


def model(n: int) -> RCM:
    return RCM(DEVICES, Disc(2), origin=(3, 3), n=n)


def verification(results: "xr.Dataset") -> dmc.Study | None:
    """Sample 100,000 networks of each estimated size, and see if the origin has a neighbour."""
    return verification_study(results, model, replicates=100, networks=1000)


study = dmc.local_degree_study(
    model,
    name="wireless",
    grid={"n": range(100, 5001, 100)},
    replicates=100,
    splits=100,
    seed=4,
    then={"verification": verification},
)
