"""The short tables that say what a local-degree study found."""

from typing import Any

import xarray as xr

from dmc.reducers.accessor import Reducers
from dmc.reducers.answers import assemble
from dmc.reducers.inputs.variables import STATUSES, grid
from dmc.reducers.local_degree.choices import curve_dim, estimates
from dmc.reducers.local_degree.wireless import has_verification
from dmc.reducers.statistics.formulas import with_errors
from dmc.reducers.statistics.general import describe
from dmc.reducers.tables.excerpt import Table, loaded, some_cells, which_cells
from dmc.reducers.tables.records import notes, records

_ESTIMATES = ("p_empirical", "p_mccv", "p_selected", "p_estimate", "p_oracle")
_MOST_COLUMNS = 5


def tables(results: xr.Dataset, rows: int) -> list[Table]:
    if "splits" in results.dims and "splits" not in grid(results):
        results = results.isel(splits=[-1])
    if "p_true" not in results:
        return [_estimates(results, rows)]
    if has_verification(results) and "vertex" in results["weights"]:
        return _wireless(*_excerpt(results, rows // 4))
    if "p_curve" not in results:
        return [_accuracy(*_excerpt(results, rows), rows)]
    shown, which = _excerpt(results, rows // 2 // results.sizes.get("weights", 1))
    title = f"The fixed {curve_dim(results)} with the least MSE{which}"
    best = Table(title, _without(Reducers(shown).best(), "variance"), "mse")
    return [_accuracy(shown, which, rows - len(best.rows)), best]


def _excerpt(results: xr.Dataset, cells: int) -> tuple[xr.Dataset, str]:
    shown = some_cells(results, cells)
    return loaded(shown, [*_ESTIMATES, "p_true", *STATUSES]), which_cells(shown, results)


def _without(answer: xr.Dataset, *statistics: str) -> list[dict[str, Any]]:
    return records(answer.drop_vars(with_errors(*statistics)))


def _accuracy(shown: xr.Dataset, which: str, rows: int) -> Table:
    """A row for each estimator if they fit, or else a column for each."""
    answer = Reducers(shown).relative_error().compute()
    if answer["mse"].size <= rows:
        title = f"Each estimator's MSE, and its ratio to the empirical estimator's{which}"
        return Table(title, _without(answer, "further"), "relative-error", notes(answer))
    names = answer["estimator"].values.tolist()
    usable = [name for name in names if not name.startswith("oracle")] or names
    wide = xr.Dataset(attrs=answer.attrs)
    for name in usable[:_MOST_COLUMNS]:
        one = answer.sel(estimator=name, drop=True)
        wide = wide.assign({name: one["mse_ratio"], f"{name}_mcse": one["mse_ratio_mcse"]})
    wide["replicates"] = answer["replicates"].min("estimator")
    for name in [name for name in ("failed", "pending") if name in answer]:
        wide[name] = answer[name].max([dim for dim in answer[name].dims if dim == "estimator"])
    title = f"MSE as a ratio to the empirical estimator's{which}"
    return Table(title, records(wide), "relative-error", notes(answer))


def _estimates(results: xr.Dataset, rows: int) -> Table:
    """Without the true p there is no error to show."""
    shown, which = _excerpt(results, rows // estimates(results).sizes["_estimator"])
    answer = assemble(shown, describe(estimates(shown), ["mean", "sd"]))
    return Table(f"Each estimate of p over replicates{which}", records(answer), "mean")


def _wireless(shown: xr.Dataset, which: str) -> list[Table]:
    vertex = Reducers(shown.sel(weights="vertex", drop=True))
    sizes = f"Size needed for a neighbour with probability 0.9, from vertex weights{which}"
    checks = f"Simulated chance of a neighbour at the estimated size{which}"
    return [
        _accuracy(shown, which, 0),
        Table(sizes, _without(vertex.sizes(), "sd_size"), "sizes"),
        Table(checks, records(vertex.verification().drop_vars("size_mcse")), "verification"),
    ]
