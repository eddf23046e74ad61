"""Reducers for any variable of any study."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from dmc.numerics.arrays import Floats
from dmc.numerics.moments import Moments
from dmc.reducers.inputs.variables import Statistics, without_selected_labels
from dmc.reducers.statistics import formulas
from dmc.reducers.statistics.formulas import with_errors
from dmc.reducers.streaming import accumulate, finish

_FORMULAS: dict[str, Callable[[Moments, Floats], formulas.Estimate]] = {
    "mean": lambda x, _: formulas.mean(x),
    "share": lambda x, _: formulas.share(x),
    "sd": lambda x, _: formulas.sd(x),
    "variance": lambda x, _: formulas.variance(x),
    "bias": formulas.mean,
    "mse": formulas.mse,
    "rmse": lambda x, truth: formulas.root(formulas.mse(x, truth)),
}


def describe(
    values: xr.DataArray, names: Sequence[str], truth: xr.DataArray | None = None
) -> Statistics:
    """The named statistics, their errors and the count, from one pass over the values."""
    if truth is None:
        truth = xr.DataArray(0.0)
    elif "replicate" in truth.dims:
        values, truth = values - truth, xr.DataArray(0.0)

    def formula(state: Floats, true: Floats) -> list[Floats]:
        x = Moments.of(state)
        return [*(part for name in names for part in _FORMULAS[name](x, true)), x.count]

    return finish(formula, [*with_errors(*names), "replicates"], accumulate(values), truth)


def share(events: xr.DataArray, known: xr.DataArray, name: str) -> Statistics:
    """How often `events` is true, among the replicates where it is `known`."""
    statistics = describe(events.where(known), ["share"])
    return renamed(statistics, share=name)


def renamed(statistics: Statistics, **names: str) -> Statistics:
    """Statistics under new names, their errors too."""
    names |= {f"{old}_mcse": f"{new}_mcse" for old, new in names.items()}
    return {names.get(name, name): statistic for name, statistic in statistics.items()}


def coverage(low: xr.DataArray, high: xr.DataArray, truth: xr.DataArray) -> Statistics:
    known = low.notnull() & high.notnull() & truth.notnull()
    width = renamed(describe((high - low).where(known), ["mean"]), mean="width")
    del width["replicates"]
    covered = share((low <= truth) & (high >= truth), known, "coverage")
    count = covered.pop("replicates")
    return {**covered, **width, "replicates": count}


def compare(values: xr.DataArray, baseline: xr.DataArray, truth: xr.DataArray | None) -> Statistics:
    """Paired means, or with a truth paired squared errors, on the replicates that have both."""
    if truth is not None:
        values, baseline = (values - truth) ** 2, (baseline - truth) ** 2
    return paired_means(values, baseline, squared_errors=truth is not None)


def paired_means(
    values: xr.DataArray, baseline: xr.DataArray, *, squared_errors: bool
) -> Statistics:
    baseline = without_selected_labels(baseline)
    difference = values - baseline
    known = difference.notnull()
    # Estimates that are equal but for rounding are a tie, not a win for either.
    tie = 1e-9 * np.minimum(abs(values), abs(baseline))
    terms = [values, baseline, difference, difference < -tie, difference > tie]

    def formula(*states: Floats) -> list[Floats]:
        a, b, gap, lower, higher = map(Moments.of, states)
        return [
            *formulas.mean(a),
            *formulas.ratio(a, b, gap),
            *formulas.mean(gap),
            *formulas.share(lower),
            *formulas.share(higher),
            gap.count,
        ]

    names = ["mean", "ratio", "difference", "lower", "higher"]
    if squared_errors:
        names = ["mse", "mse_ratio", "mse_difference", "closer", "further"]
    states = [accumulate(term.where(known).transpose(*difference.dims)) for term in terms]
    return finish(formula, [*with_errors(*names), "replicates"], *states)
