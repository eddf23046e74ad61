"""Estimated network sizes, and the simulation that checks them."""

from numbers import Real

import numpy as np
import xarray as xr

from dmc.errors import DmcError
from dmc.numerics.network_size import TARGET, estimated_size, round_up
from dmc.reducers.computing import computed
from dmc.reducers.inputs.status import unfinished
from dmc.reducers.inputs.variables import Statistics
from dmc.reducers.local_degree.choices import require
from dmc.reducers.statistics.general import describe, renamed, share

_WEIGHTS = "vertex"


def _sizes_of(p: xr.DataArray, probability: float) -> xr.DataArray:
    sizes: xr.DataArray = xr.apply_ufunc(
        estimated_size,
        p,
        kwargs={"probability": probability},
        dask="parallelized",
        output_dtypes=[float],
    )
    return sizes


def sizes(results: xr.Dataset, p: xr.DataArray, probability: float) -> Statistics:
    """The mean and spread of the finite sizes, and the share that is infinite."""
    if not isinstance(probability, Real) or not 0 < probability < 1:
        raise DmcError(f"probability is {probability!r}; give a number strictly between 0 and 1.")
    each = _sizes_of(p, probability)
    finite = renamed(describe(each.where(each < np.inf), ["mean", "sd"]), mean="size", sd="sd_size")
    del finite["replicates"]
    infinite = share(each == np.inf, each.notnull(), "infinite")
    count = infinite.pop("replicates")
    statistics = {**finite, **infinite}
    if "p_true" in results:
        statistics["true_size"] = _sizes_of(require(results, "p_true"), probability)
    return {**statistics, "replicates": count}


def _candidates(results: xr.Dataset) -> xr.Dataset:
    """The two sizes of each cell that are verified: the mean one and replicate 0's."""
    p = require(results, "p_mccv")
    if "weights" in p.coords and _WEIGHTS not in p["weights"].values:
        raise DmcError(f"Only the sizes from {_WEIGHTS!r} weights are verified; select those too.")
    if "weights" in p.dims:
        p = p.sel(weights=_WEIGHTS, drop=True)
    each = _sizes_of(computed(p), TARGET)
    finite = describe(each.where(each < np.inf), ["mean", "sd"])
    first = each.where(each["replicate"] == 0).sum("replicate", min_count=1)
    mean = finite["mean"].copy(data=round_up(finite["mean"].values))
    mean = mean.where((finite["replicates"] > 0) | each.isnull().all("replicate"), np.inf)
    size = xr.concat([mean, first], "_basis")
    # The Monte Carlo error of a single replicate is the spread of all of them.
    error = xr.concat([finite["mean_mcse"], finite["sd"]], "_basis").where(size < np.inf)
    both = xr.Dataset({"_size": size, "_error": error}, {"_basis": ["mean", "first"]})
    return both.transpose(..., "_basis")


def sizes_to_verify(results: xr.Dataset) -> list[int]:
    """The distinct finite sizes that `verification` will look up."""
    found = _candidates(results)["_size"].values
    return [int(size) for size in np.unique(found[np.isfinite(found)])]


def has_verification(results: xr.Dataset) -> bool:
    return _verification_stage(results) is not None


def _verification_stage(results: xr.Dataset) -> xr.Dataset | None:
    store = results.encoding.get("dmc_store")
    return store.stage("verification") if store and "p_mccv" in results else None


def _simulated(stage: xr.Dataset, wanted: list[int]) -> xr.Dataset:
    """The probability for each wanted size in the verification stage."""
    stage = stage.isel(size=np.flatnonzero(np.isin(stage["size"], wanted)))
    mean = describe(stage["connected"], ["mean"])
    batch = stage.get("networks", 1)
    counts = {"replicates": mean["replicates"], **unfinished(stage)}
    networks = {name: count * batch for name, count in counts.items()}
    return computed(xr.Dataset({"probability": mean["mean"], **networks}))


def verification(results: xr.Dataset) -> Statistics:
    if "dmc_store" not in results.encoding:
        raise DmcError(
            "These results no longer know their store, which holds the verification; call "
            "verification on what dmc.open returns, or on a selection of it."
        )
    if (stage := _verification_stage(results)) is None:
        if "connected" in results and "p_mccv" not in results:
            raise DmcError("These results are only the last stage; open the store without group.")
        raise DmcError(
            "This store has no verification, which is the last stage of `dmc run wireless`; run "
            "that to its end, or use sizes for the estimated sizes alone."
        )
    candidates = _candidates(results)
    size = candidates["_size"]
    wanted = np.unique(size.values[np.isfinite(size.values)])
    simulated = _simulated(stage, wanted.tolist())
    simulated = simulated.assign_coords(size=simulated["size"].astype(float))
    rows = simulated.reindex(size=size.values.ravel())
    found = {
        str(name): size.copy(data=row.values.reshape(size.shape)) for name, row in rows.items()
    }
    probability, networks = found.pop("probability"), found["replicates"].fillna(0)
    closed_form = 1 - (1 - computed(require(results, "p_true"))) ** size.where(size < np.inf)
    note = np.select(
        [size == np.inf, size.isnull(), networks == 0],
        ["estimate is 0: nothing to verify", "no estimate yet", "not simulated yet"],
        "",
    )
    # Replicates that the sizes still lack count as much as networks that the check lacks.
    lacking = {
        name: (found[name].fillna(0) + computed(count)).astype(int)
        for name, count in unfinished(results).items()
    }
    return {
        "size": size,
        "size_mcse": candidates["_error"],
        "probability": probability,
        "probability_mcse": (probability * (1 - probability) / networks) ** 0.5,
        "closed_form": closed_form.transpose(*size.dims),
        "replicates": networks,
        **lacking,
        "note": size.copy(data=note),
    }
