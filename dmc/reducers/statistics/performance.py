"""The performance measures of Morris, White and Crowther (2019), and rejection rates."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import xarray as xr

from dmc.numerics.arrays import Floats
from dmc.numerics.moments import Moments
from dmc.reducers.inputs.axes import paired
from dmc.reducers.inputs.inference import Inference
from dmc.reducers.inputs.variables import (
    Baseline,
    Statistics,
    baseline_position,
    names_a_variable,
    replicated,
    without_selected_labels,
)
from dmc.reducers.statistics import formulas
from dmc.reducers.statistics.formulas import Estimate
from dmc.reducers.streaming import accumulate, finish, first_pass

_ORDER = (
    *("mean", "bias", "relative_bias", "empirical_se", "mse", "rmse", "model_se", "se_error"),
    *("precision_gain", "coverage", "centred_coverage", "width", "rejection"),
)
_CLEAR_SLOPE = 3  # standard errors
_PARTS = ("", "_mcse", "_replicates")


def performance(results: xr.Dataset, given: Inference, baseline: Baseline | None) -> Statistics:
    """Every measure that the inputs allow, each with its error and its count of replicates."""
    statistics: Statistics = {}
    if given.estimate is not None:
        statistics |= _of_estimates(results, given, given.estimate, baseline)
    if given.se is not None:
        statistics |= _measures(
            {"model_se": lambda x: formulas.root(formulas.mean(x))}, given.se**2
        )
    if given.low is not None and given.high is not None:
        statistics |= _measures({"width": formulas.mean}, given.high - given.low)
        if given.truth is not None:
            statistics |= _measures(
                {"coverage": formulas.binomial_share}, given.contains(given.truth)
            )
    if (rejected := given.rejected()) is not None:
        statistics |= _measures({"rejection": formulas.binomial_share}, rejected)
    names = [name for name in _ORDER if name in statistics]
    ordered = {name + part: statistics[name + part] for name in names for part in _PARTS}
    # An estimator that gives only a test has no estimates, but its replicates count all the same.
    most = statistics[f"{names[0]}_replicates"]
    for name in names[1:]:
        most = np.maximum(most, statistics[f"{name}_replicates"])  # type: ignore[assignment]
    return {**ordered, "replicates": most}


def _of_estimates(
    results: xr.Dataset, given: Inference, estimate: xr.DataArray, baseline: Baseline | None
) -> Statistics:
    truth = given.truth
    # Where each replicate has its own truth, the spread that matters is that of the errors.
    varies = truth is not None and "replicate" in truth.dims
    offset = truth if truth is not None and varies else xr.DataArray(0.0)
    values = estimate - offset if varies else estimate
    state = accumulate(values)
    statistics = _measures({"mean": formulas.mean}, estimate if varies else state)
    statistics |= _measures({"empirical_se": formulas.sd}, state)
    if truth is not None:
        accuracy: dict[str, Callable[..., Estimate]] = {
            "bias": formulas.mean,
            "relative_bias": _relative_bias,
            "mse": formulas.mse,
            "rmse": lambda x, truth: formulas.root(formulas.mse(x, truth)),
        }
        statistics |= _measures(accuracy, state, truth=xr.DataArray(0.0) if varies else truth)
        if varies:
            statistics |= _measures(
                {"relative_bias": formulas.mean}, values / truth.where(truth != 0)
            )

    # The other measures need the mean before they can look at a replicate.
    centred = {"all": values}
    if given.se is not None:
        centred["with se"] = values.where(given.se.notnull())
    if baseline is not None:
        theirs = _baseline_values(results, values, offset, baseline)
        centred["ours"] = values.where(theirs.notnull())
        centred["theirs"] = theirs.where(values.notnull()).transpose(*centred["ours"].dims)
    if len(centred) == 1 and given.low is None:
        return statistics
    first = dict(zip(centred, first_pass(*centred.values()), strict=True))
    squares = {
        name: (centred[name] - first[name]["mean"]) ** 2 for name in centred.keys() - {"all"}
    }
    if given.low is not None:
        statistics |= _centred_coverage(given, values, offset, first["all"])
    if given.se is not None:
        statistics |= _ratio("se_error", _se_error, given.se**2, squares["with se"])
    if baseline is not None:
        statistics |= _ratio("precision_gain", _precision_gain, squares["theirs"], squares["ours"])
    return statistics


def _centred_coverage(
    given: Inference, values: xr.DataArray, offset: xr.DataArray, outline: Statistics
) -> Statistics:
    """Coverage of the mean estimate, whose own error counts if coverage has a slope there."""
    centre = offset + outline["mean"]
    step = (outline["sd"] * outline["count"].clip(1) ** -0.2).where(outline["sd"] > 0)
    covered = given.contains(centre)
    slope = (given.contains(centre + step) - given.contains(centre - step)) / (2 * step)
    deviation = values - outline["mean"]
    terms = (covered, slope, deviation, deviation.where(covered.notnull()), covered * deviation)
    return _measures({"centred_coverage": _share_about_the_mean}, *terms)


def _share_about_the_mean(
    covered: Moments, slope: Moments, deviation: Moments, both: Moments, product: Moments
) -> Estimate:
    share, binomial = formulas.binomial_share(covered)
    # With symmetric estimates the slope is 0, and an estimate of it would only add noise.
    clear = np.abs(slope.mean) > _CLEAR_SLOPE * slope.error(slope.second)
    covariance = (product.mean - share * both.mean) * product.count / covered.count
    added = slope.mean * (slope.mean * deviation.second + 2 * covariance) / deviation.count
    variance = binomial**2 + added
    return share, np.where(clear & (variance > 0), np.sqrt(variance), binomial)


def _baseline_values(
    results: xr.Dataset, values: xr.DataArray, offset: xr.DataArray, baseline: Baseline
) -> xr.DataArray:
    if names_a_variable(results, baseline):
        _, theirs = paired(results, values, replicated(results, baseline))  # type: ignore[arg-type]
        return without_selected_labels(theirs) - offset
    dim, index = baseline_position(results, values, baseline)
    return values.isel({dim: index}, drop=True)


def _relative_bias(x: Moments, truth: Floats) -> Estimate:
    bias, error = formulas.mean(x, truth)
    scale = np.where(truth == 0, np.nan, truth)
    return bias / scale, error / np.abs(scale)


def _se_error(variances: Moments, squares: Moments, difference: Moments) -> Estimate:
    ratio, error = formulas.ratio(variances, squares, difference)
    # The empirical variance divides its squares by one less than their count.
    correction = np.where(squares.count > 1, (squares.count - 1) / squares.count, np.nan)
    root, error = formulas.root((ratio * correction, error * correction))
    return root - 1, error


def _precision_gain(theirs: Moments, ours: Moments, difference: Moments) -> Estimate:
    ratio, error = formulas.ratio(theirs, ours, difference)
    return ratio - 1, error


def _ratio(
    name: str, formula: Callable[..., Estimate], above: xr.DataArray, below: xr.DataArray
) -> Statistics:
    """A measure that is a ratio of two means, on the replicates that have both terms."""
    above, below = above.where(below.notnull()), below.where(above.notnull())
    above = above.transpose(*below.dims)
    return _measures({name: formula}, above, below, above - below)


def _measures(
    named: Mapping[str, Callable[..., Estimate]],
    *terms: xr.DataArray,
    truth: xr.DataArray | None = None,
) -> Statistics:
    """Formulas of the moments of `terms`, and of the truth if one is given.

    A term is an array over replicates, or the state that `accumulate` made of one.
    """

    def formula(*arrays: Floats) -> list[Floats]:
        moments = [Moments.of(state) for state in arrays[: len(terms)]]
        inputs = [*moments, *arrays[len(terms) :]]
        return [part for one in named.values() for part in (*one(*inputs), moments[0].count)]

    states = [term if "_state" in term.dims else accumulate(term) for term in terms]
    names = [name + part for name in named for part in _PARTS]
    return finish(formula, names, *states, *([] if truth is None else [truth]))


def rejection(pvalue: xr.DataArray, levels: Sequence[float]) -> Statistics:
    """The share of the p-values that are at most each level."""
    alpha = xr.DataArray(list(levels), {"_alpha": list(levels)})
    statistics = _measures(
        {"rejection": formulas.binomial_share}, (pvalue <= alpha).where(pvalue.notnull())
    )
    statistics["replicates"] = statistics.pop("rejection_replicates")
    return statistics
