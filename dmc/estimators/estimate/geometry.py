"""Links drawn from positions: those of a probe, or a whole network on a table of points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dmc.errors import DmcError, unknown
from dmc.estimators.estimate.probe import finite
from dmc.graphs.convert import from_edges, name_order
from dmc.graphs.io.points import PointTable
from dmc.graphs.network import Network
from dmc.models.rcm.connections import Connection, chances, reach
from dmc.models.rcm.distance import EARTH_RADIUS, METRICS, distances
from dmc.numerics.arrays import Floats

MAX_PAIRS = 5 * 10**9
MAX_EDGES = 10**8
_PAIRS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Geometry:
    """Draws links from positions. A probe and a network use different streams of the seed."""

    connection: Connection
    metric: str
    seed: int

    @classmethod
    def checked(cls, connection: Connection | None, metric: str, seed: int) -> "Geometry":
        if not callable(connection):
            raise DmcError(
                f"connection is {connection!r}; give a function of distance, "
                "such as dmc.models.Disc(2)."
            )
        if metric not in METRICS:
            raise unknown("metric", metric, METRICS)
        return cls(connection, metric, seed)

    def probe_links(
        self, position: ArrayLike, points: Floats, names: Sequence[Any] | None
    ) -> tuple[NDArray[np.int64], float]:
        """The vertices that a probe at `position` links to, and its mean chance of a link."""
        origin = finite("probe_at", position).ravel()
        if len(origin) != points.shape[1]:
            raise DmcError(
                f"The probe's position has {len(origin)} coordinates and the points have "
                f"{points.shape[1]}; give it {points.shape[1]}."
            )
        order = np.arange(len(points)) if names is None else name_order(names)
        chance = chances(self.connection, distances(points[order], origin, self.metric))
        linked = np.random.default_rng([self.seed, 1]).random(len(chance)) < chance
        return order[linked], float(chance.mean())

    def network(self, table: PointTable, directed: bool) -> Network:
        """Draw a network with a vertex at each point, which is kept as its attribute `pos`."""
        count = len(table.coordinates)
        names = table.names or [str(row) for row in range(1, count + 1)]
        order = np.lexsort([names, *table.coordinates.T[::-1]])
        points = table.coordinates[order]
        # Points that are too far apart in their first coordinate alone need no draw.
        unit = np.radians(EARTH_RADIUS) if self.metric == "great-circle" else 1
        window = reach(self.connection) / unit * (1 + 1e-9)
        stops = np.searchsorted(points[:, 0], points[:, 0] + window, side="right")
        if (pairs := int((stops - np.arange(count)).sum())) > MAX_PAIRS:
            raise _too_large(f"{pairs:,} pairs within reach", MAX_PAIRS)
        rng = np.random.default_rng([self.seed, 2])
        rows = int(np.clip(_PAIRS_AT_ONCE // (stops - np.arange(count)).max(), 1, 256))
        found, edges = [], 0
        for start in range(0, count, rows):
            block = points[start : start + rows, None]
            others = points[None, start : stops[start + len(block) - 1]]
            chance = np.triu(chances(self.connection, distances(block, others, self.metric)), 1)
            for step in (1, -1) if directed else (1,):
                ends = start + np.argwhere(rng.random(chance.shape) < chance).astype(np.int32)
                found.append(ends[:, ::step])
                edges += len(ends)
            if edges > MAX_EDGES:
                raise _too_large("too many edges", MAX_EDGES)
        sources, targets = np.concatenate(found).T
        return Network(
            from_edges(count, sources, targets, directed),
            [names[vertex] for vertex in order],
            format=f"points in {', '.join(table.columns)}",
            direction=f"drawn with seed {self.seed}",
            attributes={"pos": points.tolist()},
        )


def _too_large(what: str, limit: int) -> DmcError:
    return DmcError(
        f"The network on these points has {what}, past the limit of {limit:,}; "
        "give fewer points or a connection function of shorter range."
    )
