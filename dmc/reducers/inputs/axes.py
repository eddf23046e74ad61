"""Matching the axes of several variables, so that each estimate meets its own error and truth.

An output's axis that has no name is called after the output: `params_0`, `bse_0`. xarray would take
every combination of two such axes, where the user means them to run side by side.
"""

import re
import warnings
from collections.abc import Hashable, Mapping
from itertools import combinations
from numbers import Real
from typing import Any

import xarray as xr

from dmc.errors import DmcError
from dmc.numerics.states import STATUS


def grid(results: xr.Dataset) -> list[str]:
    """The dimensions of the study's grid that the selection has kept."""
    if STATUS in results:
        return [str(dim) for dim in results[STATUS].dims if dim != "replicate"]
    return [name for name in results.attrs.get("grid", ()) if name in results.dims]


def at_selected_labels(every: xr.DataArray, values: xr.DataArray) -> xr.DataArray:
    """`every`, at the single labels that were selected from `values` alone."""
    selected = [dim for dim in every.indexes if dim in values.coords and not values[dim].dims]
    for dim in selected:
        if (label := values[dim].item()) not in every.indexes[dim]:
            raise DmcError(f"{every.name!r} has no value at {dim} = {label!r}; select another.")
    return every.isel({dim: every.indexes[dim].get_loc(values[dim].item()) for dim in selected})


def _owner(results: xr.Dataset, dim: Hashable) -> str | None:
    """The variable after which an unnamed axis is called; None for an axis with a name."""
    match = re.fullmatch(r"(.+)_\d+", str(dim))
    unnamed = match and dim not in grid(results) and (match[1] in results or match[1] == "dim")
    return match[1] if match and unnamed else None


def _labels(values: xr.DataArray, dim: Hashable) -> list[Any]:
    return list(values[dim].values.tolist())


def _is_counting(labels: list[Any]) -> bool:
    return labels == list(range(len(labels)))


def _one_holds_the_other(ours: list[Any], theirs: list[Any]) -> bool:
    return set(ours) <= set(theirs) or set(theirs) <= set(ours)


def paired(results: xr.Dataset, *arrays: xr.DataArray) -> list[xr.DataArray]:
    """The arrays on shared axes: an unnamed axis becomes the earlier one that it matches."""
    outer = {*grid(results), "replicate", "estimator"}
    seen: dict[Hashable, list[Any]] = {}
    matched = []
    for array in arrays:
        array = _at_the_first_ones_labels(results, array, arrays[0])
        for dim in [dim for dim in array.dims if dim not in outer and dim not in seen]:
            free = {
                other: labels
                for other, labels in seen.items()
                if other not in array.dims and (_owner(results, dim) or _owner(results, other))
            }
            array = _onto_matching_axis(results, array, dim, free)
        seen = {dim: _labels(array, dim) for dim in array.dims if dim not in outer} | seen
        matched.append(array)
    aligned = list(xr.align(*matched, join="inner", copy=False))
    for before, after in zip(matched, aligned, strict=True):
        for dim in [dim for dim in before.dims if before.sizes[dim] and not after.sizes[dim]]:
            raise DmcError(
                f"{_names(arrays)} have no label of {dim!r} in common; give them the same labels."
            )
    return aligned


def _at_the_first_ones_labels(
    results: xr.Dataset, array: xr.DataArray, first: xr.DataArray
) -> xr.DataArray:
    """After `sel(params_0="x")`, the standard error and the truth are wanted at "x" too."""
    for name, coord in first.coords.items():
        if coord.dims or not _owner(results, name):
            continue
        for dim in array.dims:
            matches = dim != name and _owner(results, dim) and dim not in first.dims
            if matches and coord.item() in _labels(array, dim):
                array = array.isel({dim: _labels(array, dim).index(coord.item())}, drop=True)
                break
    return array


def _onto_matching_axis(
    results: xr.Dataset, array: xr.DataArray, dim: Hashable, free: Mapping[Hashable, list[Any]]
) -> xr.DataArray:
    labels = _labels(array, dim)
    equal = [other for other in free if set(free[other]) == set(labels)]
    within = [
        other
        for other in free
        if isinstance(labels[0], str) and _one_holds_the_other(free[other], labels)
    ]
    if by_label := equal or within:
        return array.drop_vars(by_label[:1], errors="ignore").rename({dim: by_label[0]})
    # A plain NumPy array has no labels, so it can only be meant in the order of the other.
    by_position = [
        other
        for other in free
        if len(free[other]) == len(labels) and (_is_counting(labels) or _is_counting(free[other]))
    ]
    if len(by_position) == 1:
        (other,) = by_position
        return array.rename({dim: other}).assign_coords({other: free[other]})
    if free and _owner(results, dim):
        warnings.warn(
            f"The labels of {dim!r} match those of none of {', '.join(map(repr, free))}, so every "
            "combination is taken. To pair them, give both the same labels.",
            RuntimeWarning,
            stacklevel=2,
        )
    return array


def _names(arrays: tuple[xr.DataArray, ...]) -> str:
    return " and ".join(repr(array.name or "the values") for array in arrays)


def crossed_axes(results: xr.Dataset, values: xr.DataArray) -> list[tuple[Hashable, Hashable]]:
    """The pairs of unnamed axes with equal labels, from different outputs, that `values` has."""
    owners = {dim: owner for dim in values.dims if (owner := _owner(results, dim))}
    return [
        (one, other)
        for one, other in combinations(owners, 2)
        if owners[one] != owners[other] and set(_labels(values, one)) == set(_labels(values, other))
    ]


def uncrossed(results: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """Of values such as `params - 2 * bse`, only the combinations in which the labels agree."""
    while pairs := crossed_axes(results, values):
        one, other = pairs[0]
        values = values.where(values[one] == values[other]).sum([other], min_count=1)
    return values


def along_its_axis(truth: Any, values: xr.DataArray) -> xr.DataArray:
    """A dict or a pandas Series, along the dimension of `values` that has its labels."""
    given = dict(truth.items())
    labels = list(given)
    dims = [dim for dim in values.coords if dim != "replicate" and values[dim].dims in ((), (dim,))]
    fitting = [
        dim
        for dim in dims
        if labels and _one_holds_the_other(labels, values[dim].values.ravel().tolist())
    ]
    named = getattr(getattr(truth, "index", None), "name", None)
    fitting = [named] if named in fitting else fitting
    if len(fitting) != 1:
        choices = "; ".join(f"{dim}: {values[dim].values.ravel()[:8].tolist()}" for dim in dims)
        raise DmcError(
            f"The truth's labels {labels[:8]} fit {'several' if fitting else 'none'} of the "
            f"dimensions of {values.name!r} ({choices}); give the labels of one, or a DataArray."
        )
    for label in [label for label in labels if not isinstance(given[label], Real)]:
        raise DmcError(f"The truth is {given[label]!r} for {label!r}; give a number.")
    return xr.DataArray(list(given.values()), {fitting[0]: labels}, fitting, name="truth")
