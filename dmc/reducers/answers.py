"""A reducer's answer: its statistics, their labels, and the counts of what is missing."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, Self

import xarray as xr

from dmc.numerics.states import ESTIMATOR_STATUS, STATUS
from dmc.reducers.computing import scheduler_option
from dmc.reducers.inputs.axes import at_selected_labels, grid
from dmc.reducers.inputs.status import (
    EXISTS,
    as_stored,
    count_missing,
    count_others_failed,
    estimator_status,
    is_stored,
    rests_on_estimators,
    status_of,
)
from dmc.reducers.inputs.variables import Statistics, is_small
from dmc.reducers.progress import ReadingProgress
from dmc.reducers.tables.records import answer_table

_ADDED_DIMS = ("_variable", "_estimator", "_quantile", "_value", "_basis", "_alpha")
_MOST_DISPLAYED = 10_000
_ANY_ESTIMATOR = (
    "These values do not say which estimator they come from, so a replicate on which any estimator "
    "failed is left out. To keep more, select those that matter first: "
    "results.sel(estimator=[...])."
)


class Summary(xr.Dataset):  # type: ignore[no-untyped-call]
    """What a reducer returns: an xarray Dataset that displays as a table of value ± error.

    One that is not computed yet, or too long for a table, displays as any Dataset does.
    """

    __slots__ = ()

    def compute(self, **kwargs: Any) -> Self:
        """Read the store, and return the summary with its numbers in memory."""
        with ReadingProgress():
            summary = super().compute(**scheduler_option() | kwargs)
        every_cell = EXISTS in summary.coords and summary[EXISTS].all()
        return summary.drop_vars(EXISTS) if every_cell else summary

    def _is_table(self) -> bool:
        # After arithmetic, such as a sum over cells, the errors are no longer errors.
        return (
            "replicates" in self.data_vars
            and is_stored(self["replicates"])
            and 0 < math.prod(self.sizes.values()) <= _MOST_DISPLAYED
            and all(variable.chunks is None for variable in self.variables.values())
        )

    def __repr__(self) -> str:
        return str(answer_table(self)) if self._is_table() else super().__repr__()

    def _repr_html_(self) -> str:
        return answer_table(self)._repr_html_() if self._is_table() else super()._repr_html_()


def assemble(
    results: xr.Dataset,
    statistics: Statistics,
    values: xr.DataArray | None = None,
    *,
    whole: Sequence[str] = (),
) -> Summary:
    """The statistics of `values` as an answer. `whole` ones print as integers.

    A dimension that the reducer adds is named with a leading underscore until here. A user's
    parameter that has the name of a statistic or of such a dimension gets the suffix `_label`.
    """
    statistics = {
        name: statistic.astype(int) if name.endswith("replicates") else statistic
        for name, statistic in statistics.items()
    }
    first = next(iter(statistics.values()))
    for name, counts in _counts(results, first, values).items():
        here = at_selected_labels(counts, first)
        if pooled := [dim for dim in here.dims if dim not in first.dims]:
            here = here.any(pooled) if name == EXISTS else here.sum(pooled)
        statistics.setdefault(name, here.reindex_like(first, copy=False))
    coords: dict[Hashable, Any] = {
        name: coord.variable for name, coord in results.coords.items() if not coord.dims
    }
    # A label that was selected from the values alone is shown only if it is a cell or estimator.
    hidden = set(results.dims) - {*grid(results), *(("estimator",) * (ESTIMATOR_STATUS in results))}
    for statistic in statistics.values():
        coords |= {
            name: coord.variable
            for name, coord in statistic.coords.items()
            if coord.dims or name not in hidden
        }
    exists = statistics.pop(EXISTS, None)
    if exists is not None and exists.dims and (exists.chunks is not None or not exists.all()):
        coords[EXISTS] = exists.variable
    added = {name: name[1:] for name in _ADDED_DIMS if name in coords}
    taken = {*statistics, *added.values()}
    renamed = {name: f"{name}_label" for name in {*coords, *first.dims} if name in taken}
    # The statistics take their names last, when no label holds one of them.
    answer = Summary(
        {f"_{name}_": statistic.variable for name, statistic in statistics.items()}, coords
    )
    answer = answer.rename(renamed).rename(added).rename({f"_{name}_": name for name in statistics})
    for name in statistics:
        answer.variables[name].attrs = {"whole": 1} if name in whole else {}
    as_stored(answer["replicates"])
    names = results.attrs.get("grid", grid(results))
    answer.attrs = {"grid": [renamed.get(name, name) for name in names]}
    if values is not None and _pools_estimators(results, values):
        answer.attrs["note_on_failures"] = _ANY_ESTIMATOR
    return answer.compute() if is_small(results, values) else answer


def _pools_estimators(results: xr.Dataset, values: xr.DataArray) -> bool:
    unlabelled = "estimator" not in values.coords and "_estimator" not in values.dims
    return unlabelled and "estimator" in results.dims and rests_on_estimators(results, values)


def _counts(results: xr.Dataset, first: xr.DataArray, values: xr.DataArray | None) -> Statistics:
    """What is missing from `values`, or with none, from the cells as wholes."""
    by_estimator = ESTIMATOR_STATUS in results and "estimator" in results[ESTIMATOR_STATUS].dims
    if values is None or "_estimator" in first.dims:
        counts = count_missing(results, results[STATUS]) if STATUS in results else {}
        if by_estimator and "_estimator" in first.dims:
            return _with_named_estimators(results, counts, first["_estimator"])
        return counts
    status = status_of(results, values)
    if status is None:
        return {}
    counts = count_missing(results, status)
    if by_estimator and "estimator" in status.coords:
        counts["others_failed"] = at_selected_labels(count_others_failed(results), values)
    return counts


def _with_named_estimators(
    results: xr.Dataset, counts: Statistics, labels: xr.DataArray
) -> Statistics:
    """In a local-degree study only the added estimators have a status of their own."""
    own = count_missing(results, estimator_status(results))
    own["others_failed"] = count_others_failed(results)
    counts = {**counts, "others_failed": xr.zeros_like(counts["failed"])}
    for name in own.keys() - {EXISTS}:
        placed = own[name].rename(estimator="_estimator").reindex(_estimator=labels.values)
        counts[name] = placed.fillna(counts[name]).astype(int)
    return counts
