"""The true p of an RCM on demand, with all its digits even where it is as small as 1e-12.

The usual method takes differences of cdfs, which are good only to 1e-16 in absolute terms. This one
integrates the density itself, over the small window around the origin that the connection reaches.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dmc.models.features.base import Conditional, Features
from dmc.models.on_demand.components import Component
from dmc.models.on_demand.densities import BETA, FAMILY, FIRST, LAST, UNIFORM, A, B, fill_densities
from dmc.models.rcm.connections import BuiltIn, Disc, Exponential, chances, reach
from dmc.models.rcm.distance import EARTH_RADIUS, distances
from dmc.models.rcm.quadrature import Integrand, integrate
from dmc.numerics.arrays import Floats

TOLERANCE = 1e-8  # A relative error that is too small to try another method for.
_MASS_ERROR = 1e-11  # Also relative.
_SCRAMBLES, _POINTS = 8, 4096


def local_probability(
    components: list[Component], connection: BuiltIn, origin: tuple[float, ...], metric: str
) -> tuple[float, float]:
    """The true p and its error, which is infinite if this method does not suit the model."""
    p = error = 0.0
    for component in components:
        for window in _windows(component.box, reach(connection), origin, metric):
            mass, peak = component.mass_and_peak(window)
            part = 0.0, math.inf if mass else 0.0
            if mass and metric == "euclidean" and peak < math.inf:
                part = _by_sampling_links(component, math.exp(peak), connection)
            if part[1] > TOLERANCE * part[0]:
                share, slack = _linked_share(component, window, mass, connection, origin, metric)
                part = min(part, (mass * share, mass * slack), key=lambda pair: pair[1])
            p += component.weight * part[0]
            error += component.weight * (part[1] + _MASS_ERROR * part[0])
    return min(p, 1.0), error


def _windows(
    box: Floats, furthest: float, origin: tuple[float, ...], metric: str
) -> Iterator[Floats]:
    """Disjoint parts of `box` that hold all its points within `furthest` of the origin."""
    half_widths, centres = np.full(len(origin), furthest), [np.zeros(len(origin))]
    if metric != "euclidean":
        angle, latitude = furthest / EARTH_RADIUS, math.radians(origin[0])
        holds_a_pole = angle + abs(latitude) >= math.pi / 2
        across = math.pi if holds_a_pole else math.asin(math.sin(angle) / math.cos(latitude))
        half_widths = np.degrees([angle, across])
        # Longitudes a whole turn apart are the same place.
        turns = range(math.floor(box[0, 1] / 360), math.ceil(box[1, 1] / 360) + 1)
        centres = [np.array([0.0, 360 * turn]) for turn in turns]
    for centre in centres:
        low, high = (
            np.maximum(box[0], centre - half_widths),
            np.minimum(box[1], centre + half_widths),
        )
        if (low < high).all():
            yield np.array([low, high])


def _by_sampling_links(
    component: Component, peak: float, connection: BuiltIn
) -> tuple[float, float]:
    """The integral of the connection function, times the mean density at the ends of random links.

    The density is nearly constant over a short link, so this is precise in any dimension. The
    links come from scrambled Sobol points, in opposite pairs.
    """
    from scipy.special import gammaincinv, ndtri
    from scipy.stats import qmc

    size, (low, high) = len(component.table), component.box
    ball = math.pi ** (size / 2) / math.gamma(size / 2 + 1)
    means = []
    for seed in range(_SCRAMBLES):
        cube = qmc.Sobol(size + 1, rng=seed).random(_POINTS) + 2**-31  # Never 0, 1/2 or 1.
        directions, levels = ndtri(cube[:, 1:]), cube[:, :1]
        if isinstance(connection, Disc):
            lengths, volume = connection.radius * levels ** (1 / size), connection.radius**size
        elif isinstance(connection, Exponential):
            lengths = connection.scale * gammaincinv(size, levels)
            volume = connection.scale**size * math.gamma(size + 1)
        else:
            lengths = connection.scale * np.sqrt(gammaincinv(size / 2, levels))
            volume = connection.height * connection.scale**size * math.gamma(size / 2 + 1)
        links = lengths * directions / np.linalg.norm(directions, axis=1, keepdims=True)
        ends = np.vstack([links, -links])
        ends = ends[((low < ends) & (ends < high)).all(axis=1)]
        fill_densities(component.table, ends, values := np.empty(len(ends)))
        means.append(values.sum() / (2 * _POINTS))
    mean, error = float(np.mean(means)), 5 * float(np.std(means, ddof=1)) / math.sqrt(_SCRAMBLES)
    if mean < peak / 100:  # The links may have missed a narrow peak.
        return 0.0, math.inf
    if min(-low.max(), high.min()) < reach(connection):  # Or a sliver beyond the box's side.
        error += 3 * peak / (_SCRAMBLES * _POINTS)
    return ball * volume * mean, ball * volume * error


def _linked_share(
    component: Component,
    window: Floats,
    mass: float,
    connection: BuiltIn,
    origin: tuple[float, ...],
    metric: str,
) -> tuple[float, float]:
    """The chance of a link to a point of the component that lies in `window`, and its error."""
    zero, table = np.zeros(len(origin)), component.table.copy()
    # Where a beta's density is infinite, at an end of the window, the nodes take over that factor.
    is_pole = (table[:, [FAMILY]] == BETA) & (table[:, [A, B]] < 1)
    is_pole &= table[:, [FIRST, LAST]] == window.T
    if is_pole.all(axis=1).any():
        return 0.0, math.inf
    powers = np.where(is_pole, table[:, [A, B]], 1).min(axis=1)
    table[:, [A, B]] = np.where(is_pole, 1, table[:, [A, B]])
    volume = float(np.prod((window[1] - window[0]) ** powers / powers))
    is_ball = metric == "euclidean"  # The quadrature then keeps to the ball within reach.
    is_certain = is_ball and isinstance(connection, Disc)

    def link(offsets: Floats) -> Floats:
        values = np.empty(len(offsets))
        fill_densities(table, np.ascontiguousarray(offsets), values)
        if not is_certain:
            apart = distances(offsets, zero) if is_ball else _arcs(offsets, origin)
            values *= chances(connection, apart)
        return values * (volume / mass)

    is_constant = is_certain and (component.table[:, FAMILY] == UNIFORM).all()
    radius = reach(connection) if is_ball else math.inf
    integrand = Integrand(link, window[0], window[1], zero, radius, 1.0 if is_constant else None)
    return integrate(_PowerLaws(window, powers, is_pole[:, 1]), integrand)


@dataclass(frozen=True)
class _PowerLaws(Features):
    """Independent coordinates in a window. Each cdf is a power of the distance from one side.

    That side is the upper one where `from_above` is set. With the power 1 a coordinate is uniform.
    """

    window: Floats
    powers: Floats
    from_above: NDArray[np.bool_]

    @property
    def dimension(self) -> int:
        return len(self.powers)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        quantiles = (self._conditional(np.empty((0, axis)))[1] for axis in range(self.dimension))
        return np.column_stack([quantile(rng.random(size)) for quantile in quantiles])

    def _conditional(self, earlier: Floats) -> Conditional:
        axis = earlier.shape[1]
        (low, high), power = self.window[:, axis], self.powers[axis]
        if self.from_above[axis]:
            return (
                lambda x: 1 - np.clip((high - x) / (high - low), 0, 1) ** power,
                lambda u: high - (high - low) * (1 - u) ** (1 / power),
            )
        return (
            lambda x: np.clip((x - low) / (high - low), 0, 1) ** power,
            lambda u: low + (high - low) * u ** (1 / power),
        )


def _arcs(offsets: Floats, origin: tuple[float, ...]) -> Floats:
    points = offsets + origin
    points[:, 0] = np.clip(points[:, 0], -90, 90)  # Rounding can push a latitude past a pole.
    return distances(points, origin, "great-circle")
