"""Rewrites any nesting of mixtures, products and conditioning as one list of simple components."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from dmc.errors import DmcError
from dmc.models.features.base import Features, Points
from dmc.models.features.composite import Conditioned, Mixture, Product
from dmc.models.features.families import Beta, Normal, Uniform
from dmc.models.on_demand import densities as column
from dmc.models.on_demand.densities import MAX_ORDER, mass_and_peak
from dmc.numerics.arrays import Floats

_DEVIATIONS = 12  # A normal distribution has under 1e-32 of its mass further out than this.
_PANEL_DEVIATIONS = 1.5  # Eight nodes integrate this much of a normal density to about 1e-13.
_MAX_NODES = 2_000_000


@dataclass(frozen=True)
class Component:
    """The density `weight` times that of `table` (see `densities`) inside `box`, and 0 outside.

    Both are in the component's own coordinates: `rotation` times the offset from the origin.
    """

    weight: float
    table: Floats
    box: Floats
    rotation: Floats

    def mass_and_peak(self, box: Floats) -> tuple[float, float]:
        """The mass of `table` in a part of the box, and a bound on its log density there."""
        return mass_and_peak(self.table, box, np.empty(len(self.table)))

    @property
    def share(self) -> float:
        """The chance that a point comes from this component."""
        return self.weight * self.mass_and_peak(self.box)[0]


@dataclass(frozen=True)
class _Term:
    """Independent factors side by side, cut to the box from `low` to `high`, times `weight`."""

    weight: float
    factors: tuple[Uniform | Normal | Beta, ...]
    low: Floats
    high: Floats


def components_of(features: Features, origin: tuple[float, ...], rotate: bool) -> list[Component]:
    """The components of `features`. They may `rotate` if that keeps the model's distances."""
    found = (_component(term, np.array(origin), rotate) for term in _terms(features, rotate))
    return [component for component in found if component and component.share > 0]


def _terms(features: Features, rotate: bool) -> list[_Term]:
    if isinstance(features, Uniform | Normal | Beta):
        everywhere = np.full(features.dimension, math.inf)
        return [_Term(1.0, (features,), -everywhere, everywhere)]
    if isinstance(features, Mixture):
        return [
            replace(term, weight=weight * term.weight)
            for part, weight in zip(features.components, features.weights, strict=True)
            for term in _terms(part, rotate)
        ]
    if isinstance(features, Product):
        return [
            _Term(
                math.prod(term.weight for term in terms),
                tuple(factor for term in terms for factor in term.factors),
                np.concatenate([term.low for term in terms]),
                np.concatenate([term.high for term in terms]),
            )
            for terms in itertools.product(*(_terms(part, rotate) for part in features.factors))
        ]
    if isinstance(features, Conditioned):
        low, high = features.low, features.high
        cut = [
            replace(term, low=np.maximum(term.low, low), high=np.minimum(term.high, high))
            for term in _terms(features.features, rotate)
        ]
        parts = (_component(term, np.zeros(features.dimension), rotate) for term in cut)
        inside = math.fsum(part.share for part in parts if part)
        return [replace(term, weight=term.weight / inside) for term in cut]
    kind = "given points" if isinstance(features, Points) else getattr(features, "name", features)
    raise DmcError(
        f"it cannot divide the mass of these features ({kind}) between cells. It takes Uniform, "
        "Normal and Beta (SciPy's beta only without loc and scale), and lists, Mixture and "
        "Conditioned of them"
    )


def _component(term: _Term, origin: Floats, rotate: bool) -> Component | None:
    """None if the term's box holds none of its mass."""
    table, covariance, support = _tabulate(term, origin)
    limits, rotation = np.array([term.low, term.high]) - origin, np.eye(len(origin))
    correlated = np.count_nonzero(covariance, axis=1) > 1
    is_cut = (limits[0] > support[0]) | (limits[1] < support[1])
    if rotate and correlated.any() and not (correlated & is_cut).any():
        # Along its principal axes, a normal distribution has independent coordinates.
        rotation, covariance = _principal_axes(covariance)
        table[:, column.MEAN] = (rotation * table[:, column.MEAN]).sum(axis=1)
        reach = _DEVIATIONS * np.sqrt(covariance.diagonal()) * [[-1], [1]]
        limits[:, correlated] = support[:, correlated] = (table[:, column.MEAN] + reach)[
            :, correlated
        ]
    box = np.array([np.maximum(limits[0], support[0]), np.minimum(limits[1], support[1])])
    if (box[0] >= box[1]).any():
        return None
    _add_normal_columns(table, covariance, box)
    return Component(term.weight, table, box, rotation)


def _tabulate(term: _Term, origin: Floats) -> tuple[Floats, Floats, Floats]:
    """The table but for what the covariance decides; that covariance; and the support's corners."""
    size = len(origin)
    table, covariance = np.zeros((size, column.WHITENING + size)), np.eye(size)
    support, start = np.empty((2, size)), 0
    for factor in term.factors:
        axes = slice(start, start + factor.dimension)
        rows, start = table[axes], axes.stop
        if isinstance(factor, Uniform):
            support[:, axes] = [factor.low, factor.high] - origin[axes]
            rows[:, column.FAMILY] = column.UNIFORM
            rows[:, column.LOG_CONSTANT] = [
                -math.log(high - low) for low, high in zip(factor.low, factor.high, strict=True)
            ]
        elif isinstance(factor, Beta):
            a, b = factor.a, factor.b
            support[:, axes] = [[0], [1]] - origin[axes]
            rows[:, column.FAMILY] = column.BETA
            rows[:, column.LOG_CONSTANT] = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
            rows[:, [column.A, column.B, column.FIRST, column.LAST]] = a, b, *support[:, axes].flat
        else:
            covariance[axes, axes] = factor.covariance
            rows[:, column.FAMILY], rows[:, column.MEAN] = column.NORMAL, factor.mean - origin[axes]
            reach = _DEVIATIONS * np.sqrt(covariance.diagonal()[axes])
            support[:, axes] = rows[:, column.MEAN] + reach * [[-1], [1]]
    return table, covariance, support


def _add_normal_columns(table: Floats, covariance: Floats, box: Floats) -> None:
    from scipy.linalg import solve_triangular

    whitening = solve_triangular(np.linalg.cholesky(covariance), np.eye(len(table)), lower=True)
    table[:, column.WHITENING :] = whitening
    nodes = 1.0
    for axis in np.flatnonzero(table[:, column.FAMILY] == column.NORMAL):
        table[axis, column.LOG_CONSTANT] = math.log(whitening[axis, axis] / math.sqrt(math.tau))
        if whitening[axis + 1 :, axis].any():
            table[axis, column.PANEL] = _PANEL_DEVIATIONS / math.hypot(*whitening[:, axis])
            nodes *= MAX_ORDER * ((box[1, axis] - box[0, axis]) // table[axis, column.PANEL] + 1)
    if nodes > _MAX_NODES:
        raise DmcError(
            f"the mass of a cell under this correlated, conditioned normal takes {nodes:.2g} "
            f"nodes to integrate, and the limit is {_MAX_NODES:,}. It needs fewer or weaker "
            "correlations, a smaller box, or no conditioning"
        )


def _principal_axes(covariance: Floats) -> tuple[Floats, Floats]:
    """The rotation that makes a covariance diagonal, and that diagonal matrix, by Jacobi's method.

    Where eigenvalues are equal, LAPACK's choice of axes depends on the CPU, and so would the graph.
    """
    matrix, rotation = covariance.copy(), np.eye(len(covariance))
    is_diagonal = False
    while not is_diagonal:
        is_diagonal = True
        for i, j in itertools.combinations(range(len(matrix)), 2):
            if abs(matrix[i, j]) > 1e-13 * math.sqrt(matrix[i, i] * matrix[j, j]):
                is_diagonal, gap = False, matrix[i, i] - matrix[j, j]
                angle = math.atan2(math.copysign(2, gap) * matrix[i, j], abs(gap)) / 2
                cos, sin = math.cos(angle), math.sin(angle)
                for rows in rotation, matrix, matrix.T:
                    rows[i], rows[j] = cos * rows[i] + sin * rows[j], cos * rows[j] - sin * rows[i]
                matrix[i, j] = matrix[j, i] = 0
    return rotation, np.diag(matrix.diagonal())
