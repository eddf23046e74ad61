"""One replicate again, alone and in this process, where a debugger can follow it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import xarray as xr

from dmc.engine.driver.admission import mismatch, study_manifest, summarised
from dmc.engine.store.metadata import label_array
from dmc.engine.store.store import Store
from dmc.engine.study.definition import Cell, Study, describe_cell
from dmc.engine.study.outputs import Labelled, Layout, normalise
from dmc.engine.study.seeds import CellStreams
from dmc.engine.tasks.replicates import Simulation
from dmc.errors import DmcError, unknown, whole_number


@dataclass(frozen=True)
class Replay:
    """A replicate. `values` and `graph` are each computed when first used."""

    cell: Cell
    replicate: int
    _simulation: Simulation = field(repr=False)
    _layout: Layout = field(repr=False)

    @cached_property
    def values(self) -> xr.Dataset:
        """What `simulate` returns. A replicate that failed raises its error here."""
        simulation = self._simulation
        outputs = normalise(self._call(simulation.simulate), simulation.coords)
        layout = Layout.of(outputs, list(self.cell))
        if self._layout.variables:
            self._layout.check(outputs)
        return xr.Dataset(
            {n: (v.dims, v.values) if isinstance(v, Labelled) else v for n, v in outputs.items()},
            coords={
                **{dim: label_array(labels) for dim, labels in layout.labels.items()},
                **self.cell,
                "replicate": self.replicate,
            },
        )

    @cached_property
    def graph(self) -> Any:
        """The replicate's `igraph.Graph`, in a local-degree study. The origin is vertex 0."""
        draw = getattr(self._simulation.simulate, "graph", None)
        if draw is None:
            raise DmcError("This study has no graphs; use `values`.")
        return self._call(draw)

    def _call(self, function: Any) -> Any:
        rng = CellStreams(self._simulation.seed, self.cell).start(self.replicate)
        return function(rng, **self.cell)


def replay_of(
    store: Store, study: Study, sel: Mapping[str, Any], replicate: int, accept_changes: bool
) -> Replay:
    manifest = store.manifest
    fresh = study_manifest(study)
    fresh.seed = manifest.seed
    if (changes := mismatch(manifest, fresh)) and not accept_changes:
        raise DmcError(
            f"The store {store.location} holds another study: {summarised(changes)}. Name its "
            "study, or use --accept-changes (accept_changes=True) to replay with this one."
        )
    for name in sel:
        if name not in manifest.grid:
            raise unknown("parameter", name, manifest.grid)
    places = []
    for name, values in manifest.grid.items():
        if name not in sel and len(values) > 1:
            raise DmcError(
                f"The store has several values of {name}; select one, as in {name}={values[0]}."
            )
        value = sel.get(name, values[0])
        if value not in values:
            raise unknown(f"value of {name}", value, values)
        places.append(values.index(value))
    position = tuple(places)
    cell, count = manifest.cell(position), int(manifest.requested[position])
    if whole_number("replicate", replicate, 0) >= count:
        raise DmcError(
            f"replicate is {replicate}, but {describe_cell(cell)} has {count:,}, numbered from 0; "
            "choose one of those."
        )
    simulation = Simulation(study.simulate, manifest.seed, Simulation.of(study).coords)
    return Replay(cell, int(replicate), simulation, store.block(position, 0).layout)
