"""A few short tables that say what a study found, whatever the study."""

import math
from dataclasses import dataclass
from typing import Any

import xarray as xr

from dmc.numerics.states import STATUS
from dmc.reducers.accessor import Reducers
from dmc.reducers.excerpt import loaded, places, text, thinned
from dmc.reducers.general import describe
from dmc.reducers.labels import (
    assemble,
    grid,
    inner_dims,
    outputs,
    side_by_side,
    unfinished,
    with_errors,
)
from dmc.reducers.local_degree.choices import estimates, is_local_degree, reach
from dmc.reducers.local_degree.wireless import has_verification
from dmc.reducers.records import records
from dmc.text.tables import printable, render

_TERMINAL_ROWS = 20
_ESTIMATES = ("p_empirical", "p_mccv", "p_selected", "p_estimate", "p_oracle")
_COUNTS = ("replicates", "failed", "pending")
_MOST_COLUMNS = 5
_SHORT, _SAMPLED = 6, 3


@dataclass(frozen=True)
class Table:
    title: str
    rows: list[dict[str, Any]]
    reducer: str  # the query that gives all of it


def summary_text(results: xr.Dataset) -> tuple[str, str]:
    """What a finished run prints, and the reducer to suggest next."""
    found = tables(results, _TERMINAL_ROWS)
    if not found:
        return "No replicate has succeeded yet.", "mean"
    parts = (f"{printable(table.title)}\n{_in_one_piece(table.rows)}" for table in found)
    return "\n\n".join(parts), found[-1].reducer


def _in_one_piece(rows: list[dict[str, Any]]) -> str:
    """A table too wide for the terminal gives up its lesser figures before it is split."""
    if "\n\n" not in (whole := render(rows)):
        return whole
    figures = [name for name in ("sd", "closer") if f"{name}_mcse" in rows[0]]
    lesser = {"closed_form", *with_errors(*figures)}
    return render([{name: row[name] for name in row if name not in lesser} for row in rows])


def tables(results: xr.Dataset, rows: int) -> list[Table]:
    """About `rows` rows in all. Only the values of the cells that are shown are read."""
    if not outputs(results):
        return []
    if not is_local_degree(results):
        return [_means(results, rows)]
    if "splits" in results.dims and "splits" not in grid(results):
        results = results.isel(splits=[-1])
    if "p_true" not in results:
        return [_estimates(results, rows)]
    if has_verification(results) and "vertex" in results["weights"]:
        return _wireless(*_excerpt(results, rows // 4))
    if "p_curve" not in results:
        return [_accuracy(*_excerpt(results, rows), rows)]
    shown, which = _excerpt(results, rows // 2 // results.sizes.get("weights", 1))
    title = f"The fixed {reach(results)} with the least MSE{which}"
    best = Table(title, _without(Reducers(shown).best(), "variance"), "mse")
    return [_accuracy(shown, which, rows - len(best.rows)), best]


def _excerpt(results: xr.Dataset, cells: int) -> tuple[xr.Dataset, str]:
    shown = thinned(results, grid(results), cells)
    return loaded(shown, [*_ESTIMATES, "p_true", STATUS]), _which(shown, results)


def _cells(results: xr.Dataset) -> int:
    return math.prod(results.sizes[dim] for dim in grid(results))


def _which(shown: xr.Dataset, results: xr.Dataset) -> str:
    some, every = _cells(shown), _cells(results)
    if some == every:
        return ""
    # The rows count only their own cells, and a failure elsewhere must not go unseen.
    counts = xr.Dataset(unfinished(results)).sum().compute()
    lacking = ", ".join(f"{int(count):,} {name}" for name, count in counts.items() if count)
    return f" ({some} of {every:,} cells{lacking and f'; in all, {lacking}'})"


def _without(answer: xr.Dataset, *figures: str) -> list[dict[str, Any]]:
    return records(answer.drop_vars(with_errors(*figures)))


def _accuracy(shown: xr.Dataset, which: str, rows: int) -> Table:
    """A row for each estimator if they fit, or else a column for each."""
    answer = Reducers(shown).relative_error().compute()
    if answer["mse"].size <= rows:
        title = f"Each estimator's MSE, and its ratio to the empirical estimator's{which}"
        return Table(title, _without(answer, "further"), "relative-error")
    names = answer["estimator"].values.tolist()
    usable = [name for name in names if not name.startswith("oracle")] or names
    wide = xr.Dataset(attrs=answer.attrs)
    for name in usable[:_MOST_COLUMNS]:
        one = answer.sel(estimator=name, drop=True)
        wide = wide.assign({name: one["mse_ratio"], f"{name}_mcse": one["mse_ratio_mcse"]})
    wide["replicates"] = answer["replicates"].min("estimator")
    wide = wide.assign({name: answer[name] for name in _COUNTS[1:] if name in answer})
    title = f"MSE as a ratio to the empirical estimator's{which}"
    return Table(title, records(wide), "relative-error")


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


def _means(results: xr.Dataset, rows: int) -> Table:
    """Short outputs in full and a few places of long ones, in as many cells as then fit."""
    names = outputs(results)
    inner = {name: inner_dims(results, name) for name in names[:rows]}
    lengths = {name: math.prod(results.sizes[dim] for dim in inner[name]) for name in inner}
    room = max(rows // _cells(results), _SHORT)
    sampled = max(room // len(inner), _SAMPLED)
    counts = {name: length if length <= room else sampled for name, length in lengths.items()}
    while sum(counts.values()) > rows:
        counts[max(counts, key=counts.__getitem__)] -= 1
    shown = thinned(results, grid(results), rows // sum(counts.values()))
    parts: dict[str, xr.DataArray] = {}
    firsts = set()
    for name, dims in inner.items():
        values = thinned(shown[name], dims, counts[name])
        for _, index in places(values, dims):
            labels = ", ".join(text(values[dim].values[at]) for dim, at in index.items())
            label = f"{name}[{labels}]" if dims else name
            parts[label] = values.isel(index, drop=True)
            if not any(index.values()):
                firsts.add(label)
    answer = assemble(shown, describe(side_by_side(parts, "_variable"), ["mean", "sd"]))
    whole = len(inner) == len(names) and len(parts) == sum(lengths.values())
    title = "Each output" if whole else "Some outputs"
    # An array may be shorter in some cells, and has no values past its end.
    kept = [row for row in records(answer) if row["replicates"] or row["variable"] in firsts]
    return Table(f"{title} over replicates{_which(shown, results)}", kept, "mean")
