"""Measurements with their Monte Carlo errors, and the rule that turns them into a verdict.

A claim has one or more parts, such as one for each weight sequence. The *support* for a part is
the number of standard errors by which its measurement lies on the side that the claim predicts.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from dmc.numerics.arrays import Floats
from dmc.reducers.statistics.general import compare, describe, share
from dmc.text.digits import with_errors

# Support above this confirms a part, and support below its negative refutes it.
_DECISIVE = 2
# With fewer replicates, a standard error is itself too uncertain to decide by.
_FEWEST_REPLICATES = 30
# What "about", "little" and "hardly" are taken to mean.
NEAR = 0.1


class Finding(NamedTuple):
    """One of the paper's claims, what dmc measures, and whether the two agree."""

    claim: str
    measured: str
    verdict: str


@dataclass(frozen=True)
class Measured:
    """Values and their Monte Carlo standard errors. An error is NaN if it cannot be trusted."""

    value: xr.DataArray
    error: xr.DataArray

    def __str__(self) -> str:
        values, errors = (np.ravel(part).tolist() for part in (self.value, self.error))
        return ", ".join(with_errors(values, errors))

    def __sub__(self, other: "Measured") -> "Measured":
        """The difference from a measurement on other replicates."""
        return Measured(self.value - other.value, (self.error**2 + other.error**2) ** 0.5)

    def __truediv__(self, other: "Measured") -> "Measured":
        """The ratio to a measurement on other replicates."""
        ratio = self.value / other.value
        return Measured(ratio, (self.error**2 + (ratio * other.error) ** 2) ** 0.5 / other.value)

    def sel(self, **labels: Any) -> "Measured":
        return Measured(self.value.sel(labels, drop=True), self.error.sel(labels, drop=True))

    def mean_over(self, *cells: Hashable) -> "Measured":
        """The mean over cells of the grid, whose random numbers are independent."""
        count = np.prod([self.value.sizes[dim] for dim in cells])
        variance = (self.error**2).sum(cells, skipna=False)
        return Measured(self.value.mean(cells, skipna=False), variance**0.5 / count)

    def above(self, limit: float) -> xr.DataArray:
        """The support for lying above `limit`."""
        return (self.value - limit) / self.error

    def below(self, limit: float) -> xr.DataArray:
        return -self.above(limit)

    def near(self, target: float) -> xr.DataArray:
        return (NEAR * abs(target) - abs(self.value - target)) / self.error


def measured(statistics: dict[str, xr.DataArray], name: str) -> Measured:
    """One of a reducer's statistics."""
    enough = statistics["replicates"] >= _FEWEST_REPLICATES
    return Measured(statistics[name].compute(), statistics[f"{name}_mcse"].where(enough).compute())


def mean(values: xr.DataArray) -> Measured:
    return measured(describe(values, ["mean"]), "mean")


def frequency(events: xr.DataArray, among: xr.DataArray) -> Measured:
    """How often `events` is true, among the replicates where `among` has a value."""
    return measured(share(events, among.notnull(), "share"), "share")


def sd(values: xr.DataArray) -> Measured:
    return measured(describe(values, ["sd"]), "sd")


def mse_ratio(estimate: xr.DataArray, baseline: xr.DataArray, truth: xr.DataArray) -> Measured:
    """One estimator's MSE over another's, on the same graphs."""
    return measured(compare(estimate, baseline, truth), "mse_ratio")


def exactly(holds: ArrayLike) -> Floats:
    """The support for parts that need no simulation."""
    return np.where(holds, np.inf, -np.inf)


def as_printed(value: ArrayLike, printed: ArrayLike, digits: int) -> Floats:
    """The support for a value being what the paper prints with so many significant digits."""
    rounded = [float(f"{each:.{digits}g}") for each in np.ravel(value)]
    return exactly(np.isclose(rounded, np.ravel(printed), rtol=1e-9, atol=0))


def verdict(*supports: ArrayLike) -> str:
    """A word for all parts together, with their counts if they do not all point one way."""
    support = np.concatenate([np.ravel(each) for each in supports])
    confirmed, refuted = int((support > _DECISIVE).sum()), int((support < -_DECISIVE).sum())
    undecided = len(support) - confirmed - refuted
    for word, count in (("agrees", confirmed), ("differs", refuted), ("undecided", undecided)):
        if count == len(support):
            return word
    if confirmed and refuted:
        word = "partly agrees"
    elif undecided >= confirmed + refuted:
        word = "undecided"
    else:
        word = "mostly agrees" if confirmed else "mostly differs"
    counts = {"for": confirmed, "against": refuted, "open": undecided}
    return f"{word} ({', '.join(f'{count} {name}' for name, count in counts.items() if count)})"
