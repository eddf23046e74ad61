"""The random connection model."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dmc.errors import DmcError, unknown
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.convert import from_edges
from dmc.graphs.rows import UNKNOWN, Rows, SparseRows, bit_rows, no_links
from dmc.kernels.streams import draw_key
from dmc.models.features.base import Features, brief, vector
from dmc.models.features.composite import as_features
from dmc.models.model import (
    Draw,
    Model,
    check_links,
    checked_flag,
    is_on_demand,
    on_demand_refusal,
    rows_needed,
    vertex_count,
    whole_as_bits,
)
from dmc.models.on_demand.cells import Space, SpatialNeighbourhood
from dmc.models.on_demand.components import Component, components_of
from dmc.models.on_demand.neighbourhood import OnDemandDraw, check_neighbourhood
from dmc.models.on_demand.true_p import TOLERANCE, local_probability
from dmc.models.rcm.connections import Connection, Disc, chances, is_built_in, reach
from dmc.models.rcm.distance import EARTH_RADIUS, METRICS, distances
from dmc.models.rcm.edges import Vertices, keep_links, link_near, near_pairs
from dmc.models.rcm.space import ZOrder
from dmc.models.rcm.true_p import connection_probability
from dmc.numerics.arrays import Floats, Ints
from dmc.tags import stored_as

MAX_PAIRS = 10**10  # At which the connection function is evaluated, for one graph.
_SMALL = 2048  # Up to this many vertices, the density decides nothing.


@stored_as(
    "RCM",
    {
        "features": "features",
        "connection": "connection",
        "origin": "origin",
        "n": "n",
        "directed": "directed",
        "metric": "metric",
    },
    unless_default={"on_demand": "on_demand"},
)
@dataclass(frozen=True, init=False)
class RCM(Model):
    r"""The random connection model: an origin at a given point, and `n` vertices at random ones.

    Two vertices at distance d are linked with chance ``connection(d)``. This is the model of Serra
    and Mandjes (section 2). With the origin at x and a random point X, its true p is

    .. math:: p = E\,\rho(|X - x|).

    Parameters
    ----------
    features
        The distribution of the points: any SciPy distribution, a list of them for independent
        coordinates, or one from `dmc.models`.
    connection
        `Disc`, `Exponential`, `Gaussian`, or a function from an array of distances to chances.
    origin
        The origin's coordinates.
    n
        The number of vertices besides the origin, up to 10^12.
    directed
        Whether each ordered pair is linked independently. If not, each pair is.
    metric
        "euclidean", or "great-circle" for (latitude, longitude) in degrees and distances in km.
    on_demand
        Generate only the part of a graph that a study's searches touch. The law is the same, but
        a seed gives another graph. The study must set `m_max`, and `sample` is not available. It
        is always on past 20 million vertices. It takes the built-in connections, and features that
        are built from `Uniform`, `Normal` and `Beta`.

    Raises
    ------
    DmcError
        If a setting is not valid, or the model cannot be generated on demand but has to be.

    Examples
    --------
    >>> from scipy import stats
    >>> from dmc.models import RCM, Disc
    >>> model = RCM(stats.beta(2, 5), Disc(0.01), origin=0.1, n=100)
    >>> round(model.p, 7), model.sample(1).vcount()
    (0.0393174, 101)
    """

    features: Features
    connection: Connection
    origin: tuple[float, ...]
    n: int
    directed: bool
    metric: str
    on_demand: bool = False

    def __init__(
        self,
        features: Any,
        connection: Connection,
        origin: ArrayLike,
        n: int,
        *,
        directed: bool = True,
        metric: str = "euclidean",
        on_demand: bool = False,
    ) -> None:
        if not callable(connection) or isinstance(connection, type):
            raise DmcError(
                f"connection is {brief(connection)}; give one such as Disc(0.1), or a function "
                "from distances to chances."
            )
        if metric not in METRICS:
            raise unknown("metric", metric, METRICS)
        self._set(
            features=as_features(features),
            connection=connection,
            origin=vector("origin", origin),
            n=vertex_count("n", n, 1),
            directed=checked_flag("directed", directed),
            metric=metric,
        )
        self._set(on_demand=is_on_demand(on_demand, self.n))
        if len(self.origin) != self.features.dimension:
            raise DmcError(
                f"The features have {self.features.dimension} coordinates, but origin is "
                f"{self.origin}; give it as many."
            )
        chances(connection, distances([self.origin] * 2, self.origin, metric))
        if self.on_demand:
            _ = self._space  # What cannot be generated on demand is refused now.

    @property
    def p(self) -> float:  # type: ignore[override]
        """The chance that the origin links to one other vertex."""
        return self._true_p[0]

    @property
    def p_error(self) -> float:
        """How far `p` may lie from its exact value."""
        return self._true_p[1]

    @cached_property
    def _true_p(self) -> tuple[float, float]:
        local = 0.0, math.inf
        if self.on_demand and is_built_in(self.connection):
            local = local_probability(self._components, self.connection, self.origin, self.metric)
            if local[1] <= 2 * TOLERANCE * local[0]:
                return local
        p, error = connection_probability(self.features, self.connection, self.origin, self.metric)
        # That method rounds its points to the precision of the origin's coordinates. A connection's
        # reach is up to 40 of its scales.
        rounding = math.fsum(map(math.ulp, self.origin)) / reach(self.connection)
        return local if local[1] < error + 40 * p * rounding else (p, error)

    @cached_property
    def _components(self) -> list[Component]:
        try:
            return components_of(self.features, self.origin, rotate=self.metric == "euclidean")
        except DmcError as error:
            raise on_demand_refusal(self.n, str(error)) from None

    @cached_property
    def _space(self) -> Space:
        if not is_built_in(self.connection):
            raise on_demand_refusal(
                self.n,
                "nothing bounds your own connection function at a distance, so every vertex would "
                "have to be drawn. Give a Disc, Exponential or Gaussian connection",
            )
        if self.metric == "euclidean":
            return Space.of(self._components, self.connection, math.nan)
        space = Space.of(self._components, self.connection, self.origin[0])
        if np.abs(space.boxes[:, :, 0] + self.origin[0]).max() > 90 + 1e-9:
            raise on_demand_refusal(
                self.n, "its latitudes pass the poles. Keep them within 90 degrees with Conditioned"
            )
        return space

    def _draw(self, rng: np.random.Generator) -> Draw:
        if self.on_demand:
            explore = partial(
                SpatialNeighbourhood, draw_key(rng), self._space, self.n, self.directed
            )
            return OnDemandDraw(self.n + 1, explore)
        return _SpatialDraw(self, self.features.sample(rng, self.n), draw_key(rng))

    def _check_size(self, m_max: int | None) -> None:
        if self.on_demand:
            check_neighbourhood(self.n, self.n * self.p, m_max)
            return
        mean_degree, within_reach = self._density
        check_links(self.n + 1, mean_degree, m_max)
        pairs = rows_needed(self.n + 1, mean_degree, m_max) * within_reach
        if pairs > MAX_PAIRS:
            raise DmcError(
                f"n is {self.n:,}, too many vertices for a connection function that reaches so "
                f"far: a graph tries about {pairs:.2g} pairs, and the limit is {MAX_PAIRS:,}. Use "
                "fewer vertices, a Disc or Gaussian connection, a lower m_max, or on_demand=True."
            )

    @cached_property
    def _density(self) -> tuple[float, float]:
        """Roughly a vertex's degree, and how many others lie within the connection's reach."""
        if self.n < _SMALL:
            return self.n, self.n
        count = min(self.n // 32, 1024)  # More vertices make a rarer link matter.
        points = self.features.sample(np.random.default_rng(0), 2 * count)
        gaps = distances(points[:count, None], points[None, count:], self.metric).ravel()
        near = gaps[gaps <= reach(self.connection)]
        scale = self.n / len(gaps)
        return scale * float(chances(self.connection, near).sum()), scale * len(near)

    @cached_property
    def _is_plain_disc(self) -> bool:
        """Whether exactly the pairs within reach are linked."""
        return type(self.connection) is Disc and self.metric == "euclidean"

    @cached_property
    def _squared_reach(self) -> float:
        """The largest squared distance between embedded points that may be linked."""
        furthest = reach(self.connection)
        if self.metric != "euclidean":
            return (2 * math.sin(min(furthest / EARTH_RADIUS, math.pi) / 2) + 1e-9) ** 2
        squared = furthest * furthest
        while squared < math.inf and math.sqrt(math.nextafter(squared, math.inf)) <= furthest:
            squared = math.nextafter(squared, math.inf)
        return squared

    @cached_property
    def _embedded_origin(self) -> Floats:
        return np.array(self._embed(np.array([self.origin]))[0])

    @cached_property
    def _z_order(self) -> ZOrder:
        return ZOrder(self._embed(self.features.sample(np.random.default_rng(0), 128)))

    def _embed(self, points: Floats) -> Floats:
        """Points whose chords-line distances rise with the model's."""
        if self.metric == "euclidean":
            return np.ascontiguousarray(points, np.float64)
        latitude, longitude = np.radians(points.T)
        ring = np.cos(latitude)
        return np.column_stack(
            [np.sin(latitude), ring * np.cos(longitude), ring * np.sin(longitude)]
        )

    def _chances(self, chords: Floats) -> Floats:
        if self.metric != "euclidean":
            chords = 2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1))
        return chances(self.connection, chords)


class _SpatialDraw(Draw):
    """An RCM graph: all its points, sorted in space, and the key from which links are drawn."""

    def __init__(self, model: RCM, points: Floats, key: int) -> None:
        self._model, self._points, self._key, self.vertices = model, points, key, model.n + 1
        self._order, self._space, self.origin = model._z_order.arrange(
            model._embedded_origin, model._embed(points)
        )

    def rows(self, nearest: int) -> Rows:
        model = self._model
        if not whole_as_bits(self.vertices, model._density[0], nearest):
            return self._all_rows() if nearest >= self.vertices else self._nearest_rows(nearest)
        if not model._is_plain_disc:
            once = not model.directed
            return bit_rows(self._all_rows(once), mirrored=once)
        link_near(*self._space, model._squared_reach, rows := no_links(self.vertices))
        return rows

    def adjacency(self) -> Adjacency:
        is_mutual = self._model._is_plain_disc or not self._model.directed
        bounds, heads = self._links(np.arange(self.vertices), once=is_mutual)
        tails = np.repeat(self._order, np.diff(bounds))
        arcs = from_edges(self.vertices, tails, self._order[heads], directed=not is_mutual)
        return Adjacency(arcs.indptr, arcs.indices, self._model.directed)

    def attributes(self) -> dict[str, list[Any]]:
        return {"position": [self._model.origin, *map(tuple, self._points.tolist())]}

    def _all_rows(self, once: bool = False) -> SparseRows:
        bounds, heads = self._links(np.arange(self.vertices), once)
        return SparseRows(heads.view(np.int32), bounds[:-1], bounds[1:])

    def _nearest_rows(self, nearest: int) -> SparseRows:
        starts, stops = np.full(self.vertices, UNKNOWN), np.empty(self.vertices, np.int64)
        shell, parts, links = np.array([self.origin]), [], 0
        while nearest > 0 and len(shell):
            bounds, heads = self._links(shell)
            starts[shell], stops[shell] = links + bounds[:-1], links + bounds[1:]
            parts.append(heads)
            nearest, links = nearest - len(shell), links + len(heads)
            shell = np.unique(heads[starts[heads] == UNKNOWN]).astype(np.int64)
        return SparseRows(np.concatenate(parts).view(np.int32), starts, stops)

    def _links(self, tails: Ints, once: bool = False) -> tuple[Ints, Vertices]:
        """The heads of the links of `tails`, and the bounds of each tail's among them.

        With `once`, a link is given only from its earlier end.
        """
        model, random = self._model, not self._model._is_plain_disc
        bounds, parts = [np.zeros(1, np.int64)], []
        while len(tails):
            ends, heads, chords = near_pairs(
                *self._space, tails, model._squared_reach, random, once
            )
            if random:
                link_chances = model._chances(chords)
                keep_links(np.uint64(self._key), model.directed, tails, ends, heads, link_chances)
            parts.append(heads[: ends[-1]].copy())
            bounds.append(ends + bounds[-1][-1])
            tails = tails[len(ends) :]
        return np.concatenate(bounds), np.concatenate(parts)
