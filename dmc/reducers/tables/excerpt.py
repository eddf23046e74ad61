"""A part of the results that is small enough to print or to draw."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dmc.numerics.states import NOT_REQUESTED, STATUS
from dmc.reducers.computing import Labelled, computed
from dmc.reducers.inputs.status import count_missing, estimator_status
from dmc.reducers.inputs.variables import STATUSES, grid
from dmc.reducers.progress import ReadingProgress
from dmc.text.digits import number

_LOADED_BYTES = 2**28


@dataclass(frozen=True)
class Table:
    """One titled table of a study's summary, as flat records."""

    title: str
    rows: list[dict[str, Any]]
    reducer: str  # the query that gives all of it
    note: str = ""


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


def some_cells(results: xr.Dataset, most: int) -> xr.Dataset:
    """At most `most` of the cells that exist, evenly spread. No other cell exists in the result."""
    dims, most = grid(results), max(most, 1)
    shown = thinned(results, dims, most)
    if _existing(shown).all():
        return shown
    # In a design with holes, a few labels of each parameter may meet in no cell at all.
    cells = np.argwhere(_existing(results))
    cells = cells[np.linspace(0, len(cells) - 1, min(most, len(cells))).round().astype(int)]
    chosen = np.zeros([results.sizes[dim] for dim in dims], bool)
    chosen[tuple(cells.T)] = True
    statuses = {
        name: results[name].where(xr.DataArray(chosen, dims=dims), NOT_REQUESTED)
        for name in STATUSES
        if name in results
    }
    return results.assign(statuses).isel(dict(zip(dims, map(np.unique, cells.T), strict=True)))


def cell_count(results: xr.Dataset) -> int:
    """How many cells exist."""
    return int(_existing(results).sum())


def _existing(results: xr.Dataset) -> NDArray[np.bool_]:
    if STATUS not in results or not grid(results):
        return np.ones([results.sizes[dim] for dim in grid(results)], bool)
    return np.asarray((results[STATUS] != NOT_REQUESTED).any("replicate").values)


def which_cells(shown: xr.Dataset, results: xr.Dataset) -> str:
    """Words for a title, such as " (4 of 60 cells; in all, 2 failed)"; none if all are shown."""
    some, every = cell_count(shown), cell_count(results)
    if some == every:
        return ""
    # The rows count only their own cells, and a failure elsewhere must not go unseen.
    counts = count_missing(results, estimator_status(results)) if STATUS in results else {}
    totals = xr.Dataset({name: counts[name] for name in ("failed", "pending") if counts}).sum()
    lacking = ", ".join(f"{int(n):,} {name}" for name, n in computed(totals).items() if n)
    return f" ({some} of {every:,} cells{lacking and f'; in all, {lacking}'})"


def loaded(results: xr.Dataset, names: Sequence[str] | None = None) -> xr.Dataset:
    """The results with their smaller variables in memory, so that many reducers read them once."""
    wanted = [name for name in results.data_vars if names is None or name in names]
    wanted.sort(key=lambda name: results[name].nbytes)
    totals = np.cumsum([results[name].nbytes for name in wanted])
    small = [name for name, total in zip(wanted, totals, strict=True) if total <= _LOADED_BYTES]
    copy = results.copy()
    with ReadingProgress():
        copy.update(computed(results[small]))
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
