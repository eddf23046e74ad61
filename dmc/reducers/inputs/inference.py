"""What each replicate inferred: its estimate, standard error, interval and p-value."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr

from dmc.errors import DmcError
from dmc.numerics.arrays import Floats
from dmc.reducers.computing import computed
from dmc.reducers.inputs.axes import at_selected_labels, paired, uncrossed
from dmc.reducers.inputs.variables import (
    Truth,
    Variable,
    is_small,
    look_up,
    numeric_outputs,
    replicated,
    require_outputs,
    true_value,
    without_selected_labels,
)
from dmc.reducers.streaming import first_pass

_PVALUE_NAMES = ("pvalue", "p_value", "pval", "pvalues")
_FEW_PVALUES = 20


@dataclass(frozen=True)
class Inference:
    """The inputs of the performance measures, on shared axes. A missing value is NaN.

    `low` and `high` are the user's limits, or else those that follow from `se` and `df`.
    """

    source: xr.DataArray  # the variable whose failures are counted
    estimate: xr.DataArray | None = None
    truth: xr.DataArray | None = None
    se: xr.DataArray | None = None
    df: xr.DataArray | None = None
    low: xr.DataArray | None = None
    high: xr.DataArray | None = None
    pvalue: xr.DataArray | None = None
    level: float = 0.95
    null: float = 0.0
    notes: dict[str, str] = field(default_factory=dict)

    def contains(self, value: xr.DataArray) -> xr.DataArray:
        """1 where the interval holds `value`, 0 where it does not, and NaN where one is missing."""
        assert self.low is not None
        assert self.high is not None
        known = self.low.notnull() & self.high.notnull() & value.notnull()
        return ((self.low <= value) & (self.high >= value)).where(known)

    def rejected(self) -> xr.DataArray | None:
        """1 where the null is rejected at 1 - `level`: by the p-value, or else by the interval."""
        by_interval = None if self.low is None else 1 - self.contains(xr.DataArray(self.null))
        if self.pvalue is None:
            return by_interval
        by_pvalue = (self.pvalue <= _alpha(self.level)).where(self.pvalue.notnull())
        return by_pvalue if by_interval is None else _first_given(by_pvalue, by_interval)


def inference(
    results: xr.Dataset,
    variable: Variable | None = None,
    truth: "Truth | None" = None,
    *,
    se: Variable | None = None,
    df: Variable | float | None = None,
    low: Variable | None = None,
    high: Variable | None = None,
    pvalue: Variable | None = None,
    level: float = 0.95,
    null: float = 0.0,
) -> Inference:
    """Find, check and pair the inputs. `Reducers.performance` describes them and their defaults."""
    if not isinstance(level, Real) or not 0 < level < 1:
        raise DmcError(f"level is {level!r}; give a confidence level between 0 and 1, as in 0.95.")
    if not isinstance(null, Real) or not np.isfinite(float(null)):
        raise DmcError(f"null is {null!r}; give the number that the tests take as their null.")
    given = {"estimate": variable, "se": se, "df": df, "low": low, "high": high, "pvalue": pvalue}
    chosen = _with_defaults(results, {role: v for role, v in given.items() if v is not None})
    source = look_up(results, next(v for role, v in chosen.items() if role != "df"))
    if truth is None and "truth" in results.variables:
        truth = "truth"

    arrays = {role: _input(results, role, value, source) for role, value in chosen.items()}
    if truth is not None:
        arrays["truth"] = true_value(results, truth, source)
    order = sorted(arrays, key=lambda role: role == "df")
    arrays = dict(zip(order, paired(results, *(arrays[role] for role in order)), strict=True))
    if is_small(results, source):
        arrays = {role: computed(array) for role, array in arrays.items()}
    for role in arrays.keys() & _CHECKS.keys():
        arrays[role] = _checked(role, arrays[role])

    if "se" in arrays:
        margin = _critical_value(level, arrays.get("df")) * arrays["se"]
        for end, limit in (("low", -margin), ("high", margin)):
            limit = arrays["estimate"] + limit
            arrays[end] = _first_given(arrays[end], limit) if end in arrays else limit
    notes = _notes(chosen, level, null)
    return Inference(source, **arrays, level=float(level), null=float(null), notes=notes)


def tested(
    results: xr.Dataset,
    variable: Variable | None,
    *,
    se: Variable | None,
    df: Variable | float | None,
    null: float,
) -> Inference:
    """The inputs of a test: p-values, or estimates with their standard errors."""
    if se is not None:
        return inference(results, variable, se=se, df=df, null=null)
    names = numeric_outputs(results)
    by_default = variable is None or (isinstance(variable, str) and variable == "estimate")
    if by_default and {"estimate", "se"} <= set(names):
        return inference(results, df=df, null=null)
    if variable is None:
        variable = pvalue_output(results) or (names[0] if len(names) == 1 else None)
    if variable is None:
        raise DmcError(
            f"Name the p-values, one of {', '.join(require_outputs(results))} (--variable), or "
            "the estimates and their standard errors (--se)."
        )
    if df is not None or null != 0:
        raise DmcError("df and null are for a test from standard errors; name those too (--se).")
    source = look_up(results, variable)
    return Inference(source, pvalue=_checked("pvalue", _input(results, "pvalue", source, source)))


def pvalue_output(results: xr.Dataset) -> str | None:
    """The one output that has the name of a p-value, such as `pvalue` or `test.pvalue`."""
    names = numeric_outputs(results)
    found = [name for name in names if name.rpartition(".")[2].lower() in _PVALUE_NAMES]
    return "pvalue" if "pvalue" in found else found[0] if len(found) == 1 else None


def _with_defaults(results: xr.Dataset, given: dict[str, Any]) -> dict[str, Any]:
    """The inputs by role, the estimate first."""
    require_outputs(results)
    names = numeric_outputs(results)
    chosen = dict(given)
    if "estimate" in names:
        chosen = {"estimate": "estimate", **chosen}
    # An output called `se` is not taken for the error of some other variable.
    usual = chosen.get("estimate", "estimate")
    if isinstance(usual, str) and usual == "estimate" and given.keys() <= {"estimate", "df"}:
        found = {"pvalue": pvalue_output(results)}
        if "estimate" in chosen and "se" in names:
            found |= {"se": "se", "df": "df" if "df" in names else None}
        if {"low", "high"} <= set(names):
            found |= {"low": "low", "high": "high"}
        chosen |= {role: name for role, name in found.items() if name and role not in chosen}
    if not chosen and len(names) == 1:
        chosen["estimate"] = names[0]
    if ("low" in chosen) != ("high" in chosen):
        raise DmcError("Only one end of the interval is named; give both low and high.")
    if not chosen or ("se" in chosen and "estimate" not in chosen):
        raise DmcError(
            f"No output is called 'estimate'; name it, one of {', '.join(names)} (--variable)."
        )
    if "df" in chosen and "se" not in chosen:
        raise DmcError("df is given without se; name the standard error too (--se).")
    return chosen


def _input(results: xr.Dataset, role: str, given: Any, source: xr.DataArray) -> xr.DataArray:
    if role == "df" and isinstance(given, Real):
        return xr.DataArray(float(given), name="df")
    if role == "df" and isinstance(given, str) and given in results.variables:
        given = results[given]
    if role == "df" and isinstance(given, xr.DataArray) and "replicate" not in given.dims:
        return without_selected_labels(at_selected_labels(given, source)).astype(float)
    values = look_up(results, given)
    if role == "pvalue" and values.dtype.kind == "b":
        raise DmcError("These are decisions, true or false, and not p-values; use mean on them.")
    return replicated(results, uncrossed(results, at_selected_labels(values, source)))


_CHECKS: dict[str, tuple[Callable[[Floats], Any], str]] = {
    "se": (lambda x: x < 0, "a standard error is not negative"),
    "df": (lambda x: x <= 0, "degrees of freedom are above 0"),
    "pvalue": (lambda x: (x < -1e-9) | (x > 1 + 1e-9), "a p-value lies between 0 and 1"),
}


def _checked(role: str, values: xr.DataArray) -> xr.DataArray:
    """The same values, which raise an error as they are read if they cannot be what they claim."""
    impossible, rule = _CHECKS[role]
    name = values.name or role

    def check(block: Floats) -> Floats:
        if (wrong := impossible(block)).any():
            raise DmcError(
                f"{name!r} holds {block[wrong][0]:g}, but {rule}; check which variable is "
                f"{role}, and use NaN for a missing value."
            )
        if role == "pvalue" and _only_zeros_and_ones(block):
            warnings.warn(
                f"{name!r} holds only 0 and 1, and each 0 is counted as a rejection. If these are "
                "decisions and not p-values, use mean on them.",
                RuntimeWarning,
                stacklevel=1,
            )
        return block

    return _elementwise(check, values)


def _only_zeros_and_ones(block: Floats) -> bool:
    zeros, ones = np.count_nonzero(block == 0), np.count_nonzero(block == 1)
    present = np.count_nonzero(~np.isnan(block))
    return bool(zeros and ones and zeros + ones == present >= _FEW_PVALUES)


def _elementwise(function: Any, *arrays: xr.DataArray) -> xr.DataArray:
    def on_arrays(*blocks: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(function(*(np.asarray(block, float) for block in blocks)))

    result: xr.DataArray = xr.apply_ufunc(
        on_arrays, *arrays, dask="parallelized", output_dtypes=[float]
    )
    return result


def _first_given(preferred: xr.DataArray, other: xr.DataArray) -> xr.DataArray:
    """`preferred`, but `other` for an estimator that never gives it in that cell."""
    (outline,) = first_pass(preferred)
    preferred, other = xr.broadcast(preferred, other)
    return preferred.where(outline["count"] > 0, other)


def _alpha(level: float) -> float:
    return round(1 - level, 14)


def _critical_value(level: float, df: xr.DataArray | None) -> xr.DataArray:
    probability = 1 - _alpha(level) / 2
    normal = NormalDist().inv_cdf(probability)
    if df is None:
        return xr.DataArray(normal)
    from scipy.special import stdtrit

    def student(df: Floats) -> Floats:
        # The quantile is slow to compute, and most studies have few different degrees of freedom.
        distinct, position = np.unique(df, return_inverse=True)
        values = np.where(distinct == np.inf, normal, stdtrit(distinct, probability))
        return np.asarray(values[position].reshape(df.shape))

    return _elementwise(student, _infinite_if_never_given(df))


def _infinite_if_never_given(df: xr.DataArray) -> xr.DataArray:
    return _first_given(df, xr.DataArray(np.inf)) if "replicate" in df.dims else df


def pvalues(given: Inference) -> xr.DataArray:
    """The user's p-values, or else those of the two-sided Wald test of the null."""
    if given.estimate is None or given.se is None:
        assert given.pvalue is not None
        return given.pvalue
    from scipy.special import ndtr, stdtr

    def wald(estimate: Floats, se: Floats, df: Floats) -> Floats:
        tail = -abs(estimate - given.null) / se
        return np.asarray(2 * np.where(df == np.inf, ndtr(tail), stdtr(df, tail)))

    df = xr.DataArray(np.inf) if given.df is None else _infinite_if_never_given(given.df)
    from_se = _elementwise(wald, given.estimate, given.se, df)
    return from_se if given.pvalue is None else _first_given(given.pvalue, from_se)


def _notes(chosen: dict[str, Any], level: float, null: float) -> dict[str, str]:
    """Which inputs the intervals and the tests come from."""
    name = {role: getattr(value, "name", value) or role for role, value in chosen.items()}
    intervals = [f"from {name['low']} to {name['high']}"] if "low" in name else []
    if "se" in name:
        law = f"t with df = {name['df']}" if "df" in name else "normal"
        intervals.append(f"from {name['se']} ({level * 100:g}%, {law})")
    tests = [f"{name['pvalue']} is at most {_alpha(level):g}"] if "pvalue" in name else []
    tests += [f"the interval excludes {null:g}"] if intervals else []
    sentences = {"intervals": ("Intervals are", intervals), "tests": ("A test rejects if", tests)}
    return {
        subject: f"{start} {', or else '.join(parts)}."
        for subject, (start, parts) in sentences.items()
        if parts
    }
