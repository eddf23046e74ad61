"""The simulation that checks estimated network sizes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from dmc.engine.study.definition import Study
from dmc.kernels.streams import STREAMS
from dmc.models.rcm.connections import chances, reach
from dmc.models.rcm.distance import distances
from dmc.models.rcm.model import RCM
from dmc.tags import stored_as

if TYPE_CHECKING:
    import xarray as xr

_VERTICES_PER_ROUND = 8


@stored_as("Verification", {"model": "model", "networks": "networks"})
@dataclass(frozen=True)
class Verification:
    """The share of `networks` networks of a given size in which the origin has a neighbour."""

    model: Callable[[int], RCM]
    networks: int
    streams: ClassVar[int] = STREAMS

    def __call__(self, rng: np.random.Generator, size: int) -> dict[str, float]:
        model = self.model(size)
        alone = self.networks
        # Each round adds a few vertices to every network whose origin is still alone.
        for placed in range(0, size, _VERTICES_PER_ROUND):
            added = min(_VERTICES_PER_ROUND, size - placed)
            points = model.features.sample(rng, alone * added)
            apart = distances(points, model.origin, model.metric)
            near = np.flatnonzero(apart <= reach(model.connection))
            linked = near[rng.random(len(near)) < chances(model.connection, apart[near])]
            alone -= len(set((linked // added).tolist()))
            if not alone:
                break
        return {"connected": 1 - alone / self.networks}

    def constants(self, size: int) -> dict[str, float]:
        return {"networks": self.networks, "p_true": self.model(size).p}


def verification_study(
    results: "xr.Dataset", model: Callable[[int], RCM], *, replicates: int, networks: int
) -> Study | None:
    """A study over the sizes that `results` estimated, or None if none of them is finite."""
    from dmc.reducers.local_degree.wireless import sizes_to_verify

    if not (sizes := sizes_to_verify(results)):
        return None
    simulate = Verification(model, networks)
    return Study(
        simulate,
        grid={"size": sizes},
        replicates=replicates,
        seed=int(results.attrs["seed"]),
        name="verification",
        constants=simulate.constants,
    )
