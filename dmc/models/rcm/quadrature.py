"""Integration over the ball that a connection function reaches, one coordinate at a time.

Each coordinate runs over its conditional quantiles between the ball's and the box's sides. So the
density never appears, a disc's edge is no jump, and no node is spent where nothing links.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmc.models.features.base import Features
from dmc.models.rcm.connections import Disc, chances
from dmc.models.rcm.distance import distances
from dmc.numerics.arrays import Floats

ROUNDING = 1e-15
_TOLERANCE = 1e-9
_MAX_NODES = 1_500_000
_SCRAMBLES = 16
_PROBES = np.concatenate([[0], np.geomspace(1e-12, 1e12, 8192)])

# Given a coordinate's number and the cdf at its lower limit, the origin and its upper limit:
# the quantile levels to visit and their weights.
Rule = Callable[[int, Floats, Floats, Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Integrand:
    """`link` in the box from `low` to `high`, and 0 outside it.

    It is negligible further than `reach` from `origin`. If it is constant within that reach,
    `height` is its value.
    """

    link: Callable[[Floats], Floats]
    low: Floats
    high: Floats
    origin: Floats
    reach: float
    height: float | None

    @classmethod
    def box(cls, low: Floats, high: Floats) -> "Integrand":
        return cls(lambda points: np.ones(len(points)), low, high, low, math.inf, 1.0)

    @classmethod
    def around(
        cls, origin: tuple[float, ...], connection: Callable[[Floats], Any], metric: str
    ) -> "Integrand":
        def link(points: Floats) -> Floats:
            return chances(connection, distances(points, origin, metric))

        reach, height = _profile(connection) if metric == "euclidean" else (math.inf, None)
        unbounded = np.full(len(origin), math.inf)
        return cls(link, -unbounded, unbounded, np.array(origin), reach, height)


def _profile(connection: Callable[[Floats], Any]) -> tuple[float, float | None]:
    """The last distance at which the function is not negligible, and its value if constant."""
    if isinstance(connection, Disc):
        return connection.radius, 1.0

    def probe(apart: Floats) -> Floats:
        # Unchecked, as the function need be a chance only at the distances that can occur.
        return np.broadcast_to(np.asarray(connection(apart), dtype=float), apart.shape)

    try:
        values = probe(_PROBES)
    except (TypeError, ValueError):
        return math.inf, None
    least = ROUNDING * min(float(np.nanmax(values, initial=0)), 1) / 10
    last = int(np.flatnonzero(values > least).max(initial=0))
    flat = 0 <= values[0] <= 1 and (values[: last + 1] == values[0]).all()
    height = float(values[0]) if flat else None
    if last == len(_PROBES) - 1:
        return math.inf, height
    near, far = _PROBES[last : last + 2]
    for _ in range(6):
        steps = np.linspace(near, far, 257)
        last = int(np.flatnonzero(probe(steps[:-1]) > least).max(initial=0))
        near, far = steps[last : last + 2]
    return float(near), height


def integrate(features: Features, integrand: Integrand) -> tuple[float, float]:
    """Tanh-sinh rules, refined until they agree; failing that, scrambled Sobol points."""
    axes = features.dimension - (integrand.height is not None)
    values: list[float] = []
    result = (math.nan, math.inf)
    step = 1 / 2
    while (2 * (6 / step + 1)) ** axes <= _MAX_NODES and axes <= 3:
        values.append(_nested(features, integrand, _tanh_sinh(step), 1))
        changes = np.abs(np.diff(values)[-2:])
        if len(values) > 1 and changes[-1] <= _TOLERANCE * values[-1] + ROUNDING:
            return values[-1], float(changes[-1]) + _TOLERANCE * values[-1] / 100 + ROUNDING
        if len(values) > 2:
            # At a kink or a jump two rules can agree by luck, so the change before counts too.
            result = values[-1], float(changes.max()) + ROUNDING
        step /= 2
    if result[1] <= 1e-6 * result[0]:
        return result
    return min(_sobol(features, integrand, axes), result, key=lambda pair: pair[1])


def _nested(features: Features, integrand: Integrand, rule: Rule, paths: int) -> float:
    points, weights = np.empty((paths, 0)), np.full((paths, 1), 1 / paths)
    squared_chord = np.full((paths, 1), integrand.reach**2)
    for axis, centre in enumerate(integrand.origin):
        conditional = features._conditional(points)
        assert conditional is not None
        cdf, quantile = conditional
        chord = np.sqrt(np.maximum(squared_chord, 0))
        finite = np.isfinite(chord)
        low = np.maximum(integrand.low[axis], np.where(finite, centre - chord, -np.inf))
        high = np.minimum(integrand.high[axis], np.where(finite, centre + chord, np.inf))
        high = np.maximum(low, high)
        start, end = cdf(low), cdf(high)
        if axis == features.dimension - 1 and integrand.height is not None:
            return integrand.height * float(np.sum(weights * (end - start)))
        levels, shares = rule(axis, start, cdf(np.clip(centre, low, high)), end)
        values = np.clip(quantile(np.clip(levels, 1e-30, 1 - 2**-53)), low, high)
        points = np.column_stack([points.repeat(values.shape[1], axis=0), values.ravel()])
        weights = (weights * shares).reshape(-1, 1)
        squared_chord = np.where(finite, squared_chord - (values - centre) ** 2, np.inf).reshape(
            -1, 1
        )
    used = weights[:, 0] > 0
    return float(np.sum(weights[used, 0] * integrand.link(points[used])))


def _tanh_sinh(step: float) -> Rule:
    """Nodes on each side of the origin, where many connection functions have a cusp."""
    steps = np.arange(-3, 3 + step / 2, step)
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(steps)))
    weights = np.cosh(steps) * nodes * nodes[::-1]
    weights /= weights.sum()

    def rule(axis: int, start: Floats, middle: Floats, end: Floats) -> tuple[Floats, Floats]:
        below, above = middle - start, end - middle
        levels = np.hstack([start + below * nodes, middle + above * nodes])
        return levels, np.hstack([below * weights, above * weights])

    return rule


def _sobol(features: Features, integrand: Integrand, axes: int) -> tuple[float, float]:
    from scipy.stats import qmc

    paths = 1 << max(10, 16 - max(axes - 1, 0).bit_length())
    values = []
    for seed in range(_SCRAMBLES):
        cube = qmc.Sobol(axes, rng=seed).random(paths)

        def rule(
            axis: int, start: Floats, middle: Floats, end: Floats, cube: Floats = cube
        ) -> tuple[Floats, Floats]:
            return start + (end - start) * cube[:, axis, None], end - start

        values.append(_nested(features, integrand, rule, paths))
    spread = float(np.std(values, ddof=1)) / math.sqrt(_SCRAMBLES)
    # Where every scramble gives the same, a small region may have been missed by all.
    return float(np.mean(values)), 4 * spread if spread else 6 / (paths * _SCRAMBLES)
