"""Finding a reducer's inputs in the results, and labelling its outputs."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from dmc.errors import DmcError, unknown
from dmc.numerics.arrays import Floats
from dmc.numerics.states import DONE, FAILED, PENDING, STATUS
from dmc.reducers.streaming import gathered, other_coords

Variable = str | xr.DataArray
Truth = float | str | xr.DataArray
Figures = dict[str, xr.DataArray]

_ADDED_DIMS = ("_variable", "_estimator", "_quantile", "_value", "_basis")


def outputs(results: xr.Dataset) -> list[str]:
    """The names of the variables that have a value for each replicate."""
    if "replicate" not in results.dims:
        raise DmcError(
            "These results have no replicate dimension; reduce what dmc.open returns, and select "
            "replicates with a list or a slice."
        )
    return sorted(
        str(name)
        for name, values in results.data_vars.items()
        if "replicate" in values.dims and name != STATUS
    )


def require_outputs(results: xr.Dataset) -> list[str]:
    if names := outputs(results):
        return names
    raise DmcError("No replicate has succeeded yet; run the study, then ask again.")


def grid(results: xr.Dataset) -> list[str]:
    """The dimensions of the study's grid that the selection has kept."""
    if STATUS in results:
        return [str(dim) for dim in results[STATUS].dims if dim != "replicate"]
    return [name for name in results.attrs.get("grid", ()) if name in results.dims]


def inner_dims(results: xr.Dataset, name: str) -> list[str]:
    """The dimensions of one replicate's value."""
    outer = {*grid(results), "replicate"}
    return [str(dim) for dim in results[name].dims if dim not in outer]


def replicated(results: xr.Dataset, variable: Variable) -> xr.DataArray:
    """The values that `variable` names, one for each replicate, and NaN unless it is done."""
    names = outputs(results)
    if not isinstance(variable, str | xr.DataArray):
        raise DmcError(f"variable is a {type(variable).__name__}; give one name, or a DataArray.")
    if isinstance(variable, str):
        if variable not in results.variables or variable == STATUS:
            raise unknown("variable", variable, require_outputs(results))
        variable = results[variable]
    if "replicate" not in variable.dims:
        raise DmcError(
            f"Variable {variable.name!r} has no replicates to reduce; "
            f"choose from {', '.join(names)}."
        )
    # Stored values are NaN already, but a comparison or a sum of them turns NaN into a number.
    if STATUS in results and "source" not in variable.encoding:
        done = _in_cells_of(variable, results[STATUS] == DONE)
        variable = variable.where(done.all([dim for dim in done.dims if dim not in variable.dims]))
    # A coordinate left by selecting one method would clash with that of another.
    inner = set(results.dims) - {*grid(results), *variable.dims}
    return variable.drop_vars([name for name in variable.coords if name in inner])


def _in_cells_of(values: xr.DataArray, every: xr.DataArray) -> xr.DataArray:
    """`every`, at the labels that were selected from `values` alone."""
    selected = [dim for dim in every.dims if dim in values.coords and dim not in values.dims]
    return every.isel({dim: every.indexes[dim].get_loc(values[dim].item()) for dim in selected})


def true_value(results: xr.Dataset, truth: Truth) -> xr.DataArray:
    """A number, a variable or a grid parameter, as an array."""
    if isinstance(truth, str):
        if truth not in results.variables:
            raise unknown("truth", truth, [name for name in results.variables if name != STATUS])
        truth = results[truth]
    elif isinstance(truth, Real) and np.isfinite(float(truth)):
        truth = xr.DataArray(float(truth))
    if not isinstance(truth, xr.DataArray) or truth.dtype.kind not in "biuf":
        shown = truth.name if isinstance(truth, xr.DataArray) else truth
        raise DmcError(f"truth is {shown!r}; give a finite number or a numeric variable's name.")
    return truth.astype(float)


def side_by_side(parts: Mapping[str, xr.DataArray], dim: str) -> xr.DataArray:
    """Several arrays as one, along a new dimension after `replicate`."""
    arrays = xr.broadcast(*parts.values())
    first = arrays[0]
    place = first.get_axis_num("replicate") + 1
    joined = xr.Variable.concat([array.variable for array in arrays], dim)  # type: ignore[no-untyped-call]
    coords = {
        name: coord
        for array in parts.values()
        for name, coord in array.coords.items()
        if coord.dims
    }
    order = [*first.dims[:place], dim, *first.dims[place:]]
    return xr.DataArray(joined, coords={**coords, dim: list(parts)}).transpose(*order)


def finish(
    formula: Callable[..., Sequence[Floats]], names: Sequence[str], *inputs: xr.DataArray
) -> Figures:
    """Apply a NumPy `formula` to states and truths, lazily where they are lazy."""

    def quietly(*arrays: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.stack(np.broadcast_arrays(*formula(*arrays)), axis=-1)

    stacked = xr.apply_ufunc(
        quietly,
        *inputs,
        input_core_dims=[[dim for dim in array.dims if dim == "_state"] for array in inputs],
        output_core_dims=[["_figure"]],
        join="inner",
        keep_attrs=False,
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"_figure": len(names)}, "allow_rechunk": True},
    )
    return {name: stacked.isel(_figure=index) for index, name in enumerate(names)}


def with_errors(*names: str) -> list[str]:
    return [figure for name in names for figure in (name, f"{name}_mcse")]


def unfinished(results: xr.Dataset) -> Figures:
    """How many replicates of each cell failed, and how many are still to come."""
    if STATUS not in results:
        return {}
    status = results[STATUS].transpose(..., "replicate")
    codes: Any = status.data
    if status.chunks is not None:
        codes = gathered(codes)
    return {
        name: xr.DataArray((codes == code).sum(-1), other_coords(status), status.dims[:-1])
        for name, code in (("failed", FAILED), ("pending", PENDING))
    }


def assemble(results: xr.Dataset, figures: Figures, whole: Sequence[str] = ()) -> xr.Dataset:
    """The reducer's answer: figures, counts and labels. `whole` figures print as integers.

    A dimension that the reducer adds is named with a leading underscore until here. A user's
    parameter that has the name of a figure or of such a dimension gets the suffix `_label`.
    """
    figures = {**figures, "replicates": figures["replicates"].astype(int)}
    first = next(iter(figures.values()))
    for name, counts in unfinished(results).items():
        if name not in figures:
            here = _in_cells_of(first, counts)
            pooled = [dim for dim in here.dims if dim not in first.dims]
            figures[name] = (here.sum(pooled) if pooled else here).reindex_like(first)
    coords: dict[Hashable, Any] = {
        name: coord.variable for name, coord in results.coords.items() if not coord.dims
    }
    for figure in figures.values():
        coords.update({name: coord.variable for name, coord in figure.coords.items()})
    added = {name: name[1:] for name in _ADDED_DIMS if name in coords}
    taken = {*figures, *added.values()}
    renamed = {name: f"{name}_label" for name in {*coords, *first.dims} if name in taken}
    # The figures take their names last, when no label holds one of them.
    answer = xr.Dataset({f"_{name}_": figure.variable for name, figure in figures.items()}, coords)
    answer = answer.rename(renamed).rename(added).rename({f"_{name}_": name for name in figures})
    for name in figures:
        answer.variables[name].attrs = {"whole": 1} if name in whole else {}
    names = results.attrs.get("grid", grid(results))
    return answer.assign_attrs(grid=[renamed.get(name, name) for name in names])
