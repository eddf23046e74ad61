"""Reducers that know the variables of a local-degree study."""

import numpy as np
import xarray as xr

from dmc.errors import DmcError
from dmc.reducers.inputs.variables import Statistics, require_outputs, side_by_side
from dmc.reducers.statistics.general import compare, describe, renamed
from dmc.reducers.statistics.quantiles import quantiles

BEST = ("best_m", "best_k")
_METHODS = ("mccv", "selected", "estimate", "oracle")
_HINTS = {
    "p_curve": "run the study with keep=('p_curve',), or use mse for the estimators it has",
    "p_mccv": "run the study with splits",
    "p_true": "give the model its p, or use mean and sd, which need no truth",
    "p_oracle": "give the model its p, which the oracle needs",
}


def is_local_degree(results: xr.Dataset) -> bool:
    """Whether the results hold the empirical estimate of p, and another to set beside it."""
    return "p_empirical" in results and any(f"p_{method}" in results for method in _METHODS)


def require(results: xr.Dataset, name: str) -> xr.DataArray:
    """A variable of a local-degree study, or an error that says how to get it."""
    names = require_outputs(results)
    if name in results:
        return results[name]
    if "p_empirical" in results and name in _HINTS:
        raise DmcError(f"These results have no {name}; {_HINTS[name]}.")
    raise DmcError(
        f"These results have no {name}, which a local-degree study stores; "
        f"use mean, bias, mse or quantiles on one of {', '.join(names)}."
    )


def curve_dim(results: xr.Dataset) -> str:
    """What the study's curves run over: `m` vertices, or distance `k`."""
    return "k" if "k_oracle" in results or "k_mccv" in results else "m"


def labelled(values: xr.DataArray, dim: str) -> dict[str, xr.DataArray]:
    """The values for each label of `dim`, also after a selection of one label."""
    if dim not in values.dims:
        return {str(values[dim].item()) if dim in values.coords else "": values}
    return {
        str(label): values.isel({dim: index}, drop=True)
        for index, label in enumerate(values[dim].values)
    }


def estimates(results: xr.Dataset, *, empirical: bool = True) -> xr.DataArray:
    """Every estimate of p that the study made, along one dimension."""
    parts = {"empirical": require(results, "p_empirical")} if empirical else {}
    for method in _METHODS:
        if (name := f"p_{method}") not in results:
            continue
        if method == "selected":
            parts[method] = results[name]
        elif method == "estimate":
            for label, values in labelled(results[name], "estimator").items():
                if empirical or label != "empirical":
                    parts[label if label not in parts else f"{label} (estimate)"] = values
        else:
            for label, values in labelled(results[name], "weights").items():
                parts[f"{method}-{label}".rstrip("-")] = values
    if not parts:
        require(results, "p_oracle")
    return side_by_side(parts, "_estimator")


def mse_curve(results: xr.Dataset) -> Statistics:
    """MSE, bias and variance for each m, and the m at which the MSE is least."""
    curves, dim = require(results, "p_curve"), curve_dim(results)
    statistics = describe(curves, ["mse", "bias", "variance"], require(results, "p_true"))
    count = statistics.pop("replicates")
    if dim in curves.dims:
        statistics[f"best_{dim}"] = _best(statistics["mse"], dim)
    return {**statistics, "replicates": count}


def _best(mse: xr.DataArray, dim: str) -> xr.DataArray:
    """The smallest label whose MSE is within rounding of the least; NaN if there is no MSE."""
    labels = mse[dim].values

    def smallest(curves: np.ndarray) -> np.ndarray:
        least = np.fmin.reduce(curves, axis=-1, keepdims=True, initial=np.nan)
        tied = np.where(curves <= least * (1 + 1e-12), labels, np.nan)
        return np.asarray(np.fmin.reduce(tied, axis=-1, initial=np.nan))

    best: xr.DataArray = xr.apply_ufunc(
        smallest,
        mse,
        input_core_dims=[[dim]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"allow_rechunk": True},
    )
    return best


def best(results: xr.Dataset) -> Statistics:
    """The row of `mse_curve` at the best fixed m."""
    dim, statistics = curve_dim(results), mse_curve(results)
    if f"best_{dim}" not in statistics:
        raise DmcError(f"One {dim} is selected, so none is best; select several, or use mse.")
    chosen = statistics.pop(f"best_{dim}")
    there = statistics["mse"][dim] == chosen
    row = {
        name: statistic.where(there).sum(dim, min_count=1) for name, statistic in statistics.items()
    }
    return {f"best_{dim}": chosen, **row, "replicates": row["replicates"].fillna(0)}


def choice(results: xr.Dataset, method: str) -> Statistics:
    """The distribution of the m that `method` chose, and the accuracy of its estimate."""
    dim = curve_dim(results)
    p = require(results, f"p_{method}")
    truth = results.get("p_true")
    estimate = describe(p, ["mean"] if truth is None else ["mean", "mse"], truth)
    chosen = require(results, f"{dim}_{method}")
    statistics = renamed(describe(chosen, ["mean", "sd"]), mean=f"mean_{dim}", sd=f"sd_{dim}")
    median = renamed(quantiles(chosen, 0.5), value=f"median_{dim}")
    del statistics["replicates"], median["replicates"]
    statistics |= {
        name: statistic.squeeze("_quantile", drop=True) for name, statistic in median.items()
    }
    return statistics | renamed(estimate, mean="mean_p")


def relative_error(results: xr.Dataset) -> Statistics:
    """Each estimator against the empirical one, on the same graphs."""
    baseline = require(results, "p_empirical")
    statistics = compare(estimates(results, empirical=False), baseline, require(results, "p_true"))
    return {name: statistic for name, statistic in statistics.items() if "difference" not in name}


def selected_afterwards(results: xr.Dataset, reducer: str, variable: str | None) -> set[str]:
    """The dimensions in which a query selects from the answer, and not from the results."""
    late = {"variable", "estimator", "quantile", "value", "basis", "alpha"} - set(results.dims)
    if is_local_degree(results) and variable is None and reducer != "coverage":
        late.add("estimator")
    if reducer == "mse" and "p_curve" in results and variable in (None, "p_curve"):
        late.add(curve_dim(results))  # so that the best m is still the best of all
    return late
