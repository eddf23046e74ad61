"""A store as a lazy xarray Dataset."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dmc.engine.store.files.location import StorePath, locate
from dmc.engine.store.records.metadata import label_array
from dmc.engine.store.store import Store
from dmc.engine.store.survey import checked_contents, each_block, stored_blocks
from dmc.engine.store.views.commands import Commands
from dmc.engine.store.views.lazy import LazyArrays
from dmc.engine.store.views.problems import problems_in
from dmc.engine.store.views.selection import NO_CELL, Selection
from dmc.engine.store.views.status import Status, status_of
from dmc.engine.study.labels import ESTIMATOR
from dmc.errors import DmcError, unknown
from dmc.numerics.states import ESTIMATOR_STATUS, STATUS, STATUS_ATTRIBUTES


def open_results(source: StorePath, group: str | None = None) -> xr.Dataset:
    root = Store.open(locate(source))
    return dataset(Selection.whole(stage_of(root, group)), Commands.of(root, group))


def stage_of(root: Store, group: str | None) -> Store:
    if group is None:
        return root
    stages = root.stages()
    if group not in stages:
        raise unknown(f"group of {root.location}", group, stages)
    return stages[group]


def dataset(selection: Selection, commands: Commands) -> xr.Dataset:
    store, lazy = selection.store, LazyArrays(selection)
    arrays, outer = store.manifest.arrays, [*selection.grid, "replicate"]
    variables: dict[str, Any] = {name: _constant(selection, name) for name in arrays.constants}
    for name, by_estimator in selection.outputs.items():
        inner = arrays.variables[name].dims if name in arrays.variables else ()
        variables[name] = ([*outer, *[ESTIMATOR] * by_estimator, *inner], lazy.output(name))
    variables[STATUS] = (outer, lazy.states(by_estimator=False), STATUS_ATTRIBUTES)
    labels = {**selection.grid, **selection.labels}
    if selection.estimators:
        states = lazy.states(by_estimator=True)
        variables[ESTIMATOR_STATUS] = ([*outer, ESTIMATOR], states, STATUS_ATTRIBUTES)
        labels[ESTIMATOR] = selection.estimators
    used = {dim for dims, *_ in variables.values() for dim in dims}
    coords = {dim: label_array(values) for dim, values in labels.items() if dim in used}
    results = xr.Dataset(
        variables,
        coords={**coords, "replicate": pd.RangeIndex(selection.replicates)},
        attrs={**store.attributes(), "grid": list(selection.grid)},
    )
    # The source tells the reducers that these, unlike derived values, are NaN unless done.
    encoding = {"source": store.location.address, "dmc_store": StoreHandle(lazy, commands)}
    results.encoding.update(encoding)
    for name in selection.outputs:
        results.variables[name].encoding.update(encoding)
    return results


class StoreHandle:
    """What a store holds besides a Dataset's arrays."""

    def __init__(self, lazy: LazyArrays, commands: Commands) -> None:
        self._lazy = lazy
        self._selection = lazy.selection
        self._commands = commands

    def __deepcopy__(self, memo: object) -> "StoreHandle":
        return self

    def stage(self, name: str) -> xr.Dataset | None:
        store = self._selection.store.stages().get(name)
        return dataset(Selection.whole(store), self._commands.in_group(name)) if store else None

    def status(self) -> Status:
        return status_of(self._selection.store, commands=self._commands)

    def problems(self) -> pd.DataFrame:
        """A row for each kind of error or warning, in each cell and estimator."""
        selection, manifest = self._selection, self._selection.store.manifest
        records = []
        for (row, part, _), tally in problems_in(selection).items():
            cell, (kind, type_name, message, _) = manifest.cell(row), tally.problem
            replay = self._commands.replay(cell, tally.replicate, part)
            estimator = [part] if selection.estimators else []
            found = [kind, type_name, message, tally.count, tally.replicate, replay]
            records.append([*(cell[name] for name in selection.grid), *estimator, *found])
        own = [ESTIMATOR] * bool(selection.estimators)
        own += ["kind", "type", "message", "count", "replicate", "replay"]
        # A parameter may itself be called `kind` or `type`.
        own = [f"problem_{name}" if name in selection.grid else name for name in own]
        return pd.DataFrame(records, columns=[*selection.grid, *own])

    def warned(self) -> xr.DataArray:
        """Whether each replicate, or each estimator on it, gave a warning."""
        replicates = {"replicate": pd.RangeIndex(self._selection.replicates)}
        return self._labelled(self._lazy.warned(), "warned", replicates)

    def seconds(self) -> xr.DataArray:
        """The mean time of one call of each estimator in each cell."""
        selection, store = self._selection, self._selection.store
        if not selection.estimators:
            raise DmcError("Run times are kept for a study with estimators=; this one has none.")
        totals = np.zeros((len(selection.wanted) + 1, len(selection.estimators), 2))
        blocks = [block for block in stored_blocks(store) if selection.wanted[block[0], 0]]
        for (row, _), notes in each_block(
            store, blocks, lambda b: checked_contents(store, *b).notes
        ):
            totals[row] += [
                (notes[e].seconds, notes[e].timed_replicates) for e in selection.estimators
            ]
        with np.errstate(invalid="ignore"):
            return self._labelled((totals[..., 0] / totals[..., 1])[selection.rows], "seconds", {})

    def _labelled(self, data: Any, name: str, more: dict[str, Any]) -> xr.DataArray:
        coords = {dim: label_array(values) for dim, values in self._selection.grid.items()} | more
        if self._selection.estimators:
            coords[ESTIMATOR] = label_array(self._selection.estimators)
        return xr.DataArray(data, coords, list(coords), name)


def _constant(selection: Selection, name: str) -> tuple[list[str], Any]:
    """A constant's dimensions, and its values under the Dataset's labels."""
    manifest, rows = selection.store.manifest, selection.rows
    values, dims = manifest.cells.constants[name], [dim for dim, _ in selection.constants[name]]
    for axis, (stored, dim) in enumerate(
        zip(manifest.arrays.constants[name], dims, strict=True), 1
    ):
        index = {label: at for at, label in enumerate(manifest.arrays.labels[stored])}
        # A label that the constant lacks takes the NaN that is put at the end.
        widths = [(0, int(each == axis)) for each in range(values.ndim)]
        padded = np.pad(values, widths, constant_values=np.nan)
        values = np.take(padded, [index.get(label, -1) for label in selection.labels[dim]], axis)
    values = np.array(values[rows])
    values[rows == NO_CELL] = np.nan
    return [*selection.grid, *dims], values
