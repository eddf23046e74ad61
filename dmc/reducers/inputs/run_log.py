"""What a store recorded besides the outputs, for the cells and estimators that are selected."""

from typing import Any

import pandas as pd
import xarray as xr

from dmc.errors import DmcError


class ProblemTable(pd.DataFrame):  # type: ignore[misc]
    """A DataFrame that displays whole messages and commands, which pandas would cut short."""

    def __repr__(self) -> str:
        with pd.option_context("display.max_colwidth", None):
            return str(super().__repr__())

    def _repr_html_(self) -> Any:
        with pd.option_context("display.max_colwidth", None, "display.html.use_mathjax", False):
            return super()._repr_html_()


def problems(results: xr.Dataset) -> pd.DataFrame:
    found: pd.DataFrame = _store(results, "errors and warnings").problems()
    for name in [*results.attrs.get("grid", ()), "estimator"]:
        if name in results.coords and name in found:
            # A problem in making the data belongs to no estimator, and concerns them all.
            shared = found[name].isna() | (found[name] == "")
            found = found[shared | found[name].isin(results[name].values.ravel().tolist())]
    return ProblemTable(found.reset_index(drop=True))


def warned(results: xr.Dataset) -> xr.DataArray:
    return _selected(_store(results, "warnings").warned(), results)


def seconds(results: xr.Dataset) -> xr.DataArray:
    return _selected(_store(results, "run times").seconds(), results)


def _store(results: xr.Dataset, what: str) -> Any:
    for encoding in (results.encoding, *(part.encoding for part in results.variables.values())):
        if "dmc_store" in encoding:
            return encoding["dmc_store"]
    raise DmcError(
        f"These results have no store, which is where {what} are recorded; ask what dmc.run or "
        "dmc.open returns, or a selection of it."
    )


def _selected(every: xr.DataArray, results: xr.Dataset) -> xr.DataArray:
    for dim in [dim for dim in every.indexes if dim in results.coords]:
        if dim in results.indexes and results.indexes[dim].equals(every.indexes[dim]):
            continue
        # By position, since xarray takes a list of booleans for a mask.
        positions = every.indexes[dim].get_indexer(results[dim].values.ravel())
        if (positions < 0).any():
            raise DmcError(f"The labels of {dim!r} are not the store's; ask before changing them.")
        every = every.isel({dim: positions.reshape(results[dim].shape)})
    return every
