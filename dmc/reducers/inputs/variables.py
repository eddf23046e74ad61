"""Finding a reducer's inputs in the results: variables, truths and baselines."""

import math
import warnings
from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import xarray as xr

from dmc.errors import DmcError, unknown
from dmc.numerics.states import ESTIMATOR_STATUS, STATUS
from dmc.reducers.inputs.axes import along_its_axis, at_selected_labels, crossed_axes
from dmc.reducers.inputs.axes import grid as grid
from dmc.reducers.inputs.status import only_done

if TYPE_CHECKING:
    import pandas as pd

Variable = str | xr.DataArray
Truth: TypeAlias = "float | str | xr.DataArray | pd.Series | Mapping[Any, float] | Sequence[float]"
Baseline = str | float | xr.DataArray | Mapping[str, Any]
Statistics = dict[str, xr.DataArray]

_SMALL_BYTES, _SMALL_CELLS = 2**25, 1000
STATUSES = (STATUS, ESTIMATOR_STATUS)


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
        if "replicate" in values.dims and name not in STATUSES
    )


def is_text(values: xr.DataArray) -> bool:
    return values.dtype.kind in "OUT"


def numeric_outputs(results: xr.Dataset) -> list[str]:
    return [name for name in outputs(results) if not is_text(results[name])]


def require_outputs(results: xr.Dataset) -> list[str]:
    if names := outputs(results):
        return names
    raise DmcError("No replicate has succeeded yet; run the study, then ask again.")


def inner_dims(results: xr.Dataset, name: str) -> list[str]:
    """The dimensions of one replicate's value."""
    outer = {*grid(results), "replicate"}
    return [str(dim) for dim in results[name].dims if dim not in outer]


def own_dims(results: xr.Dataset, name: str) -> list[str]:
    """The dimensions of one replicate's value from one estimator."""
    shared = results[ESTIMATOR_STATUS].dims if ESTIMATOR_STATUS in results else ()
    return [dim for dim in inner_dims(results, name) if dim not in shared]


def is_small(results: xr.Dataset, values: xr.DataArray | None = None) -> bool:
    """Whether these come from a store, and are so few that reading them is no wait."""
    return (
        "source" in results.encoding
        and (results if values is None else values).nbytes <= _SMALL_BYTES
        and math.prod(results.sizes[dim] for dim in grid(results)) <= _SMALL_CELLS
    )


def look_up(results: xr.Dataset, variable: Variable) -> xr.DataArray:
    """The values that `variable` names, as they are."""
    names = outputs(results)
    if not isinstance(variable, str | xr.DataArray):
        raise DmcError(f"variable is a {type(variable).__name__}; give one name, or a DataArray.")
    if isinstance(variable, str):
        if variable not in results.variables or variable in STATUSES:
            raise unknown("variable", variable, require_outputs(results))
        variable = results[variable]
    if "replicate" not in variable.dims:
        raise DmcError(
            f"Variable {variable.name!r} has no replicates to reduce; "
            f"choose from {', '.join(names)}."
        )
    return variable


def replicated(results: xr.Dataset, variable: Variable) -> xr.DataArray:
    """The numbers that `variable` names, one for each replicate, and NaN unless it is done."""
    values = look_up(results, variable)
    if is_text(values):
        raise DmcError(
            f"Variable {values.name!r} is text; use distribution for the share of each value."
        )
    for one, other in crossed_axes(results, values):
        warnings.warn(
            f"These values hold every combination of {one!r} and {other!r}, which have the same "
            f"labels. To pair them, rename({other}={one!r}) before the arithmetic.",
            RuntimeWarning,
            stacklevel=3,
        )
    return only_done(results, values)


def without_selected_labels(values: xr.DataArray) -> xr.DataArray:
    """Without the labels left by selections, which would clash with those of other values."""
    return values.drop_vars([name for name, coord in values.coords.items() if not coord.dims])


def true_value(results: xr.Dataset, truth: Truth, values: xr.DataArray) -> xr.DataArray:
    """The truth for `values` as an array, from a number, a name or a vector."""
    given: Any = truth
    if isinstance(given, str):
        if given not in results.variables or given in STATUSES:
            raise unknown(
                "truth", given, [name for name in results.variables if name not in STATUSES]
            )
        given = results[given]
    elif isinstance(given, Real) and np.isfinite(float(given)):
        given = xr.DataArray(float(given))
    elif isinstance(given, list | tuple | np.ndarray):
        given = _by_position(results, np.asarray(given), values)
    elif hasattr(given, "items") and getattr(given, "ndim", 1) == 1:
        given = along_its_axis(given, values)
    if not isinstance(given, xr.DataArray) or given.dtype.kind not in "biuf":
        shown = given.name if isinstance(given, xr.DataArray) else given
        raise DmcError(
            f"truth is {shown!r}; give a finite number, a numeric variable's name, or a dict or "
            "Series with a number for each label."
        )
    return without_selected_labels(at_selected_labels(given, values).astype(float))


def _by_position(results: xr.Dataset, truth: np.ndarray, values: xr.DataArray) -> xr.DataArray:
    """A list of truths, in the order of the variable's own axes."""
    dims = [dim for dim in values.dims if dim not in (*grid(results), "replicate", "estimator")]
    shape = tuple(values.sizes[dim] for dim in dims)
    if truth.ndim and truth.shape != shape:
        raise DmcError(
            f"truth has the shape {truth.shape}, but one value of {values.name!r} has {shape}; "
            "give a number for each place, or a dict with a number for each label."
        )
    return xr.DataArray(
        truth, {dim: values[dim].values for dim in dims[: truth.ndim]}, name="truth"
    )


def names_a_variable(results: xr.Dataset, baseline: Baseline) -> bool:
    """Whether the baseline is another variable, and not a label of the one that is judged."""
    return isinstance(baseline, xr.DataArray) or (
        isinstance(baseline, str) and baseline in outputs(results)
    )


def baseline_position(
    results: xr.Dataset, values: xr.DataArray, baseline: Baseline
) -> tuple[Hashable, int]:
    """The dimension and the index of a baseline that is a label: `"ols"`, or `{"effect": 0}`."""
    dims = [dim for dim in values.dims if dim != "replicate"]
    found = _positions(values, dims, baseline)
    if not found and isinstance(baseline, str) and "=" in baseline:
        name, label = baseline.split("=", 1)
        found = _positions(values, dims, {name.strip(): label.strip()})
    # Other cells of the grid have their own random streams, so their replicates are no pairs.
    common = results.attrs.get("common", ())
    unpaired = [dim for dim in grid(results) if dim not in common]
    usable = [(dim, index) for dim, index in found if dim not in unpaired]
    if len(usable) > 1 and any(dim in common for dim, _ in usable):
        forms = " or ".join(f"'{dim}={baseline}'" for dim, _ in usable)
        raise DmcError(f"Baseline {baseline!r} is a label of several dimensions; write {forms}.")
    if usable:
        return usable[0]
    if found:
        name = str(found[0][0])
        remedy = (
            f"if they analyse the same data sets, read {name} as the estimator (--estimator)"
            if "table" in results.attrs
            else f"to pair them, make them the study's estimators, or give it common=[{name!r}]"
        )
        raise DmcError(
            f"Baseline {baseline!r} is a value of the grid's {name!r}, and cells share no random "
            f"numbers; {remedy}."
        )
    labels = [label for dim in dims if dim not in unpaired for label in values[dim].values.tolist()]
    raise unknown("baseline", baseline, [*labels, *outputs(results)])


def _positions(
    values: xr.DataArray, dims: Sequence[Hashable], baseline: Baseline
) -> list[tuple[Hashable, int]]:
    wanted: Any = baseline
    if isinstance(baseline, Mapping):
        if len(baseline) != 1:
            raise DmcError(f"baseline is {baseline!r}; give one dimension and its label.")
        ((name, wanted),) = baseline.items()
        dims = [dim for dim in dims if dim == name]
    try:
        number = float(wanted)
    except (TypeError, ValueError):
        number = np.nan
    return [
        (dim, index)
        for dim in dims
        for index, label in enumerate(values[dim].values.tolist())
        if str(label) == str(wanted) or (type(label) in (int, float) and label == number)
    ]


def side_by_side(parts: Mapping[str, xr.DataArray], dim: str) -> xr.DataArray:
    """Several arrays as one, along a new dimension after `replicate`."""
    arrays = xr.broadcast(*parts.values())
    first = arrays[0]
    position = first.get_axis_num("replicate") + 1
    joined = xr.Variable.concat([array.variable for array in arrays], dim)  # type: ignore[no-untyped-call]
    coords = {
        name: coord
        for array in parts.values()
        for name, coord in array.coords.items()
        if coord.dims
    }
    order = [*first.dims[:position], dim, *first.dims[position:]]
    return xr.DataArray(joined, coords={**coords, dim: list(parts)}).transpose(*order)
