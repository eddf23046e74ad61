"""The cells, estimators and replicates of a store that a Dataset shows, and their labels."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dmc.engine.store.records.arrays import alike
from dmc.engine.store.store import Store
from dmc.engine.study.labels import SIMULATE, Label, compact, in_order, union
from dmc.engine.study.layout import Layout

NO_CELL = -1


@dataclass(frozen=True)
class Selection:
    """`wanted` holds the count of replicates shown, by a cell's row and a part's column."""

    store: Store
    grid: Mapping[str, Sequence[Label]]
    estimators: Sequence[str]
    wanted: NDArray[np.int64]

    @classmethod
    def whole(cls, store: Store) -> "Selection":
        manifest = store.manifest
        grid = {name: in_order(values) for name, values in manifest.order.items()}
        return cls(store, grid, manifest.arrays.estimators, manifest.cells.requested)

    @property
    def parts(self) -> list[str]:
        return [SIMULATE, *self.estimators]

    @cached_property
    def columns(self) -> dict[str, int]:
        return {part: self.store.manifest.parts.index(part) for part in self.parts}

    @cached_property
    def replicates(self) -> int:
        return int(self.wanted[:, 0].max())

    @cached_property
    def rows(self) -> NDArray[np.int64]:
        """The row of the cell at each combination of the grid's values, or NO_CELL."""
        manifest = self.store.manifest
        shown = np.flatnonzero(self.wanted[:, 0])
        positions = np.array(manifest.cells.positions, np.int64).reshape(
            len(self.wanted), len(self.grid)
        )
        flat = np.zeros(len(shown), np.int64)
        for name, values in self.grid.items():
            index = {value: at for at, value in enumerate(values)}
            moved = np.array([index.get(value, NO_CELL) for value in manifest.grid[name]])
            flat = flat * len(values) + moved[positions[shown, list(manifest.grid).index(name)]]
        rows = np.full(tuple(map(len, self.grid.values())), NO_CELL)
        rows.reshape(-1)[flat] = shown
        return rows

    @cached_property
    def layouts(self) -> list[tuple[str, Layout]]:
        """Each distinct layout with its part, in an order that no timing has influenced."""
        cells, rows = self.store.manifest.cells, self.rows[self.rows != NO_CELL]
        found = []
        for part, column in self.columns.items():
            _, firsts = np.unique(cells.layout_ids[rows, column], return_index=True)
            layouts = (cells.layout(row, column, part) for row in rows[np.sort(firsts)].tolist())
            found += [(part, layout) for layout in layouts if layout is not None]
        return found

    @cached_property
    def outputs(self) -> dict[str, bool]:
        """Each output's name, and whether estimators give it."""
        signatures = self.store.manifest.arrays.signatures
        return {
            name: bool(part)
            for part in self.parts
            for name in signatures.get(part, Layout({})).forms
        }

    @cached_property
    def labels(self) -> dict[str, Sequence[Label]]:
        """The labels of each inner dimension that the selected cells use."""
        labels = dict(self._output_labels)
        for axes in self.constants.values():
            for dim, own in axes:
                labels[dim] = union(labels.get(dim, range(0)), own)
        return labels

    @cached_property
    def constants(self) -> dict[str, list[tuple[str, Sequence[Label]]]]:
        """Each constant's dimensions and labels. An unnamed axis joins a like one of an output."""
        manifest, found = self.store.manifest, {}
        for name, dims in manifest.arrays.constants.items():
            is_given = ~np.isnan(manifest.cells.constants[name][self.wanted[:, 0] > 0])
            axes: dict[str, Sequence[Label]] = {}
            for axis, dim in enumerate(dims, start=1):
                stored = manifest.arrays.labels[dim]
                used = is_given.any(axis=tuple(set(range(is_given.ndim)) - {axis}))
                own = compact(list(itertools.compress(stored, np.ravel(used))) or stored)
                twins = (
                    other
                    for other, labels in self._output_labels.items()
                    if other not in {*axes, *dims} and (alike(labels, own) or alike(labels, stored))
                )
                is_free = dim in manifest.arrays.unnamed and dim not in self._output_labels
                shown = next(twins, dim) if is_free else dim
                axes[shown] = own if shown in self._output_labels else stored
            found[name] = list(axes.items())
        return found

    @cached_property
    def _output_labels(self) -> dict[str, Sequence[Label]]:
        arrays = self.store.manifest.arrays
        labels: dict[str, Sequence[Label]] = {}
        for _, layout in self.layouts:
            for name, form in layout.decided.items():
                for dim, axis in zip(arrays.variables[name].dims, form.axes, strict=True):
                    labels[dim] = union(labels.get(dim, range(0)), axis.labels)
        for name in self.outputs.keys() & arrays.variables.keys():
            for dim in arrays.variables[name].dims:
                labels.setdefault(dim, compact(arrays.labels[dim][:1]))
        return labels
