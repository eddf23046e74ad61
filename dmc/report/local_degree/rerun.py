"""One replicate of a local-degree study, drawn again from the store's seed."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

import dmc
from dmc.engine.store.files.location import StorePath
from dmc.engine.study.definition import Study
from dmc.errors import DmcError
from dmc.reducers.tables.excerpt import text
from dmc.studies.replicate import LocalDegree

StudySource = Study | StorePath | None


class Rerun:
    """A replicate of the first cell of `results`, run again to get what a store does not keep.

    That is its graph, its model and its whole curves.
    """

    def __init__(self, results: xr.Dataset, replicate: int, study: StudySource) -> None:
        if not isinstance(results, xr.Dataset) or "source" not in results.encoding:
            raise DmcError(
                "This figure draws a graph again from its store's seed; give it what dmc.open "
                "returns, or a selection of that."
            )
        cell = {name: first_label(results, name) for name in results.attrs["grid"]}
        source = results.encoding["source"]
        self._replay = dmc.replay(source, replicate=replicate, sel=cell, study=study)
        simulate = self._replay._simulation.simulate
        if not isinstance(simulate, LocalDegree):
            raise DmcError("This figure needs a study from dmc.local_degree_study; give one.")
        self._simulate = simulate
        self.method = simulate.method
        self.model: Any = simulate._model_for(cell)
        self.title = ", ".join(
            [*(f"{name} = {text(label)}" for name, label in cell.items()), f"replicate {replicate}"]
        )

    @property
    def graph(self) -> Any:
        return self._replay.graph

    def outputs(self) -> dict[str, Any]:
        """The replicate's values as plain arrays, with the curves that the store may not keep."""
        keep = ("p_curve", "risk") if self.method.splits else ("p_curve",)
        values = self._replay._call(replace(self._simulate, keep=keep, estimators={}))
        return {
            name: np.asarray(value[1] if isinstance(value, tuple) else value)
            for name, value in values.items()
        }


def first_label(results: xr.Dataset, name: str) -> Any:
    if name not in results.coords:
        raise DmcError(f"The selection has lost its {name}; select it without drop=True.")
    return np.ravel(results[name].values).tolist()[0]
