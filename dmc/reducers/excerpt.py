"""A part of the results that is small enough to print or to draw."""

import math
from collections.abc import Hashable, Sequence
from typing import TypeVar

import numpy as np
import xarray as xr

from dmc.text.digits import number

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

_LOADED_BYTES = 2**28


def thinned(data: Labelled, dims: Sequence[Hashable], most: int) -> Labelled:
    """At most `most` combinations of `dims`, evenly spread, with numeric labels in order."""
    kept = {dim: data.sizes[dim] for dim in dims}
    most = max(most, 1)
    while math.prod(kept.values()) > most:
        longest = max(reversed(kept), key=kept.__getitem__)
        kept[longest] = min(kept[longest] - 1, most)
    for dim in dims:  # take up the room that rounding left
        others = math.prod(count for name, count in kept.items() if name != dim)
        kept[dim] = min(data.sizes[dim], most // max(others, 1))
    selection = {}
    for dim, count in kept.items():
        labels = data[dim].values
        order = np.argsort(labels) if labels.dtype.kind in "iuf" else np.arange(len(labels))
        places = order[np.linspace(0, len(order) - 1, count).round().astype(int)]
        if not np.array_equal(places, np.arange(len(order))):
            selection[dim] = places
    return data.isel(selection)


def loaded(results: xr.Dataset, names: Sequence[str] | None = None) -> xr.Dataset:
    """The results with their smaller variables in memory, so that many reducers read them once."""
    wanted = [name for name in results.data_vars if names is None or name in names]
    wanted.sort(key=lambda name: results[name].nbytes)
    totals = np.cumsum([results[name].nbytes for name in wanted])
    small = [name for name, total in zip(wanted, totals, strict=True) if total <= _LOADED_BYTES]
    copy = results.copy()
    copy.update(results[small].compute())
    return copy


def places(data: Labelled, dims: Sequence[Hashable]) -> list[tuple[str, dict[Hashable, int]]]:
    """Each combination of `dims`: words such as "n = 100, design = beta", and its indices."""
    labels = [[f"{dim} = {text(label)}" for label in data[dim].values.tolist()] for dim in dims]
    return [
        (
            ", ".join(words[at] for words, at in zip(labels, index, strict=True)),
            dict(zip(dims, index, strict=True)),
        )
        for index in np.ndindex(*map(len, labels))
    ]


def text(label: object) -> str:
    return number(label) if isinstance(label, float) else str(label)
