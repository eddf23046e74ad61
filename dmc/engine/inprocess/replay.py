"""One replicate again, alone and in this process, where a debugger can follow it."""

import contextlib
import dataclasses
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from dmc.engine.driver.admission import Candidate, summarised
from dmc.engine.driver.editions import edition_for
from dmc.engine.driver.migration import is_same_study, needs_splitting
from dmc.engine.driver.spot_check import describe
from dmc.engine.inprocess.surroundings import as_on_a_worker
from dmc.engine.store.blocks.contents import Contents
from dmc.engine.store.blocks.results import Results
from dmc.engine.store.damage import Damage
from dmc.engine.store.records.arrays import Arrays
from dmc.engine.store.records.metadata import label_array
from dmc.engine.store.store import Store
from dmc.engine.study.definition import Study
from dmc.engine.study.design import arguments
from dmc.engine.study.labels import ESTIMATOR, SIMULATE, Cell, describe_cell
from dmc.engine.study.layout import NUMBER
from dmc.engine.study.simulation import Simulation
from dmc.engine.tasks.replicates.collector import Collector
from dmc.engine.tasks.replicates.comparison import LAST_BITS, differences, stored_table, table_of
from dmc.engine.tasks.replicates.isolation import Copier, Strictness
from dmc.errors import DmcError, unknown, whole_number
from dmc.numerics.states import DONE


@dataclass(frozen=True)
class Replay:
    """One replicate, as `dmc.replay` returns it. Each attribute is computed when first used.

    Attributes
    ----------
    cell : dict
        The value of each grid parameter.
    replicate : int
        Its number, from 0.
    values : xarray.Dataset
        Its outputs. A replicate or an estimator that failed raises its error here.
    data : object
        What `simulate` returned: with estimators, the data that each of them got.
    graph : igraph.Graph
        In a local-degree study, its graph. The origin is vertex 0.

    Examples
    --------
    >>> import dmc
    >>> study = dmc.Study(lambda rng: rng.normal(size=5), replicates=10, estimators={"max": max})
    >>> _ = dmc.run(study, "maxima.zarr")
    >>> again = dmc.replay("maxima.zarr", replicate=3, study=study)
    >>> bool(again.values["estimate"].item() == again.data.max())
    True
    """

    cell: Cell
    replicate: int
    _simulation: Simulation = field(repr=False)
    _store: Store = field(repr=False)
    _row: int = field(repr=False)
    _estimator: str | None = field(repr=False)

    @cached_property
    def values(self) -> xr.Dataset:
        """The replicate's outputs. One that failed raises its error here."""
        results, layouts = self._compute(), self._store.manifest.layouts(self._row)
        results.leave_out_members(self._store.manifest.arrays.signatures.get(SIMULATE))
        for part, layout, _, _ in results.groups:
            stored = layouts.get(part)
            if stored and not self._is_unsplit and (why := stored.conflict(layout)):
                raise DmcError(why)
        self._warn_if_unlike_stored(results)
        values = _dataset(results, self._store.manifest.arrays)
        if self._estimator:
            values = values.squeeze(ESTIMATOR)
        return values.assign_coords({**self.cell, "replicate": self.replicate})

    @cached_property
    def data(self) -> Any:
        """What `simulate` returned; in a local-degree study, the graph."""
        if self._simulation.make_data:
            return self.graph
        with as_on_a_worker(self._store.manifest):
            return self._simulation.generator(self.cell, seed_globals=True)(self.replicate)

    @cached_property
    def graph(self) -> Any:
        """The replicate's `igraph.Graph`, in a local-degree study. The origin is vertex 0."""
        draw = getattr(self._simulation.simulate, "graph", None)
        if draw is None:
            raise DmcError("This study has no graphs; use `values`.")
        return self._call(draw)

    def _call(self, function: Any) -> Any:
        """Call another function as `simulate` was called."""
        simulation = self._simulation
        rng = simulation.streams(self.cell, SIMULATE).start(self.replicate)
        return function(rng, **arguments(self.cell, simulation.objects))

    @property
    def _is_unsplit(self) -> bool:
        """Whether the estimators' values are stored as an array of `simulate`, as in format 1."""
        return bool(self._simulation.estimators) and not self._store.manifest.arrays.estimators

    def _compute(self) -> Results:
        simulation, replicate, results = self._simulation, self.replicate, Results()
        generate = simulation.generator(self.cell, seed_globals=True)
        copier = Copier(simulation, generate)

        def collect(part: str, result: Any) -> None:
            collector = Collector(
                part, list(self.cell), simulation.coords, simulation.bare_name if part else None
            )
            collector.add(replicate, result)
            results.groups += collector.groups()

        with as_on_a_worker(self._store.manifest):
            data = generate(replicate)
            if simulation.summarise and not self._estimator:
                collect(SIMULATE, simulation.summarise(data))
            elif not simulation.estimators:
                collect(SIMULATE, data)
            for label in [self._estimator] if self._estimator else simulation.estimators:
                own_data = copier.copy(replicate, data)
                estimate, start = simulation.estimator(self.cell, label, seed_globals=True)
                assert start
                start(replicate)
                strictness = Strictness()
                try:
                    collect(label, estimate(own_data))
                finally:
                    strictness.restore()
        return results

    def _warn_if_unlike_stored(self, results: Results) -> None:
        store, now = self._store, table_of(results, [self.replicate])
        number, row = divmod(self.replicate, store.manifest.arrays.block_size)
        parts = store.manifest.parts
        with contextlib.suppress(Damage):
            contents = Contents(store.block(self._row, number))
            done = [
                (p, r)
                for p, r in now
                if p in parts and contents.states[row, parts.index(p)] == DONE
            ]
            found = differences(stored_table(contents, done), now)
            if large := [each for each in found if each.size > LAST_BITS]:
                warnings.warn(
                    f"The replay differs from the store: {describe(self.cell, large[0])}.",
                    RuntimeWarning,
                    stacklevel=4,
                )


def replay_of(
    store: Store,
    study: Study,
    sel: Mapping[str, Any],
    replicate: int,
    estimator: str | None,
    accept_changes: bool,
) -> Replay:
    manifest = store.manifest
    candidate = Candidate(
        dataclasses.replace(edition_for(study, store.location), seed=manifest.seed)
    )
    is_known = needs_splitting(store, candidate) and is_same_study(store, candidate)
    if not (accept_changes or is_known) and (
        changes := _relevant_changes(candidate, store, estimator)
    ):
        raise DmcError(
            f"The store {store.location} holds another study: {summarised(changes)}. Name its "
            "study, or use --accept-changes (accept_changes=True) to replay with this one."
        )
    if estimator is not None and estimator not in candidate.simulation.estimators:
        raise unknown("estimator", estimator, candidate.simulation.estimators)
    row = _selected_row(store, sel)
    cell, count = manifest.cell(row), int(manifest.cells.requested[row, 0])
    if whole_number("replicate", replicate, 0) >= count:
        raise DmcError(
            f"replicate is {replicate}, but {describe_cell(cell)} has {count:,}, numbered from 0; "
            "choose one of those."
        )
    for level in (f"{name}={label}" for name, label in cell.items()):
        if level in manifest.code.levels and level not in candidate.code.levels:
            raise DmcError(
                f"The study no longer has the level {level}; add it to replay this cell."
            )
    return Replay(cell, int(replicate), candidate.simulation, store, row, estimator)


def _relevant_changes(candidate: Candidate, store: Store, estimator: str | None) -> list[str]:
    changes = candidate.changes(store.manifest)
    if estimator:
        changes.parts = {p: each for p, each in changes.parts.items() if p in (SIMULATE, estimator)}
    return changes.all()


def _selected_row(store: Store, sel: Mapping[str, Any]) -> int:
    grid, position = store.manifest.grid, []
    for name in sel:
        if name not in grid:
            raise unknown("parameter", name, grid)
    for name, values in grid.items():
        if name not in sel and len(values) > 1:
            raise DmcError(
                f"The store has several values of {name}; select one, as in {name}={values[0]}."
            )
        value = sel.get(name, values[0])
        if value not in values:
            raise unknown(f"value of {name}", value, values)
        position.append(values.index(value))
    if tuple(position) not in store.manifest.cells.index:
        raise DmcError(f"The study has no cell {describe_cell(sel)}; choose one that it has.")
    return store.manifest.cells.index[tuple(position)]


def _dataset(results: Results, arrays: Arrays) -> xr.Dataset:
    """With the store's names for the dimensions, so that the two can be compared."""
    own, by_estimator = xr.Dataset(), []
    for part, layout, _, values in results.groups:
        outputs = {}
        for name, found in layout.forms.items():
            form, variable = found or NUMBER, arrays.variables.get(name)
            dims = variable.dims if variable and len(variable.dims) == len(form.axes) else form.dims
            coords = {
                dim: label_array(axis.labels) for dim, axis in zip(dims, form.axes, strict=True)
            }
            outputs[name] = xr.DataArray(values[name][0] if found else np.nan, coords, dims)
        if part:
            by_estimator.append(xr.Dataset(outputs).expand_dims({ESTIMATOR: label_array([part])}))
        else:
            own = xr.Dataset(outputs)
    if not by_estimator:
        return own
    return own.merge(
        xr.concat(by_estimator, ESTIMATOR, data_vars="all", join="outer"), join="outer"
    )
