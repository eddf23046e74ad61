"""Which tables and plots open the report of a study that compares estimators."""

import inspect
import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from dmc.errors import unknown
from dmc.reducers.inputs.inference import inference
from dmc.reducers.inputs.variables import numeric_outputs
from dmc.reducers.local_degree.choices import is_local_degree
from dmc.reducers.tables.records import without_undefined
from dmc.report.drawing import some_panels, varying
from dmc.report.performance.measures import lollipop_plot, measure_plot, nested_loop_plot
from dmc.report.performance.replicates import pairs_plot, se_plot, zip_plot
from dmc.report.selection import FigureSpec

_MOST_ROWS = 60
_FEW_CELLS = 2
_MOST_PANELS = 12
# One table of them all would be wider than the page.
_TABLES = {
    "Performance of the estimates": ("mean", "bias", "empirical_se", "rmse", "precision_gain"),
    "Performance of the errors, intervals and tests": ("se_error", "coverage", "rejection"),
}
_CAPTIONS = {
    "mean": "The mean estimate.",
    "bias": "Bias: the mean estimate less the truth.",
    "empirical_se": "Empirical standard error: the standard deviation of the estimates.",
    "rmse": "Root mean squared error.",
    "se_error": "How far the reported standard errors are from the empirical one, as a share.",
    "coverage": "Coverage: how often the interval holds the truth.",
    "rejection": "How often the test rejects: its size where the null is true, else its power.",
}


class Overview:
    """A study's performance measures, computed once for the table and all the plots."""

    def __init__(self, results: xr.Dataset, options: Mapping[str, Any]) -> None:
        known = inspect.signature(results.dmc.performance).parameters
        for name in options.keys() - known.keys():
            raise unknown("option", name, ["figures", *known])
        self._options = dict(options)
        self._summary = without_undefined(results.dmc.performance(**options).compute())
        self._given = inference(results, **self._only(*known.keys() - {"baseline"}))
        self._estimators = self._summary.sizes.get("estimator", 1)
        self._dims = varying(self._summary["replicates"], "estimator")
        self._cells = self._filled_cells(self._summary)

    @property
    def lacks_truth(self) -> bool:
        return self._given.estimate is not None and self._given.truth is None

    def other_outputs(self, results: xr.Dataset) -> list[str]:
        """The numeric outputs that no measure uses."""
        given = self._given
        inputs = (
            given.source,
            given.truth,
            given.se,
            given.df,
            given.low,
            given.high,
            given.pvalue,
        )
        used = {values.name for values in inputs if values is not None}
        return [name for name in numeric_outputs(results) if name not in used]

    def tables(self) -> list[tuple[str, str]]:
        """Titles and HTML: all measures of a few cells, or else the main ones of many."""
        summary = self._summary
        if self._cells <= _FEW_CELLS and "estimator" in summary.dims:
            return [("Performance", summary.dmc.table("html", across="estimator"))]
        shown = some_panels(summary, self._dims, _MOST_ROWS // self._estimators, _used(summary))
        cells = self._filled_cells(shown)
        which = f" ({cells} of {self._cells:,} cells)" if cells < self._cells else ""
        main = {*self._main_measures(), "precision_gain"} & set(summary)
        return [
            (f"{title}{which}", shown.dmc.table("html", measures=measures))
            for title, names in _TABLES.items()
            if (measures := [name for name in names if name in main])
        ]

    @property
    def options(self) -> dict[str, str]:
        """The options that were given, as the command line would spell them."""
        return {name: _spelled(value) for name, value in self._options.items() if value is not None}

    def figures(self) -> Iterator[FigureSpec]:
        for measure in self._main_measures():
            yield FigureSpec(measure, _CAPTIONS[measure], partial(self._draw_measure, measure))
        given = self._given
        if given.low is not None and given.truth is not None:
            inputs = self._only("variable", "truth", "se", "df", "low", "high", "level")
            caption = "Zip plot: each replicate's interval, with those that miss the truth on top."
            yield FigureSpec("zip", caption, partial(zip_plot, **inputs))
        if given.estimate is not None and self._estimators > 1:
            caption = "The estimators' estimates against each other, on the same data."
            yield FigureSpec("pairs", caption, partial(pairs_plot, **self._only("variable")))
        if given.se is not None:
            caption = "Each replicate's standard error against its estimate."
            yield FigureSpec(
                "se", caption, partial(se_plot, **self._only("variable", "truth", "se"))
            )

    def _filled_cells(self, summary: xr.Dataset) -> int:
        used = _used(summary).notnull()
        return int(used.any([dim for dim in used.dims if dim not in self._dims]).sum())

    def _main_measures(self) -> list[str]:
        present = [name for name in _CAPTIONS if name in self._summary]
        return [name for name in present if name != "mean" or "bias" not in present]

    def _draw_measure(self, measure: str, _: xr.Dataset) -> Figure:
        """Lines along a numeric parameter or lollipops, if their panels fit; else nested loops."""
        summary = self._summary
        numeric = [summary.sizes[dim] for dim in self._dims if summary[dim].dtype.kind in "iuf"]
        combinations = math.prod(summary.sizes[dim] for dim in self._dims)
        if numeric and min(self._cells, combinations // max(numeric)) <= _MOST_PANELS:
            return measure_plot(summary, measure)
        plot = lollipop_plot if self._cells <= _MOST_PANELS else nested_loop_plot
        return plot(summary, measure)

    def _only(self, *names: str) -> dict[str, Any]:
        return {name: value for name, value in self._options.items() if name in names}


def _spelled(value: Any) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{label}={each}" for label, each in value.items())
    return str(value.name if isinstance(value, xr.DataArray) else value)


def _used(summary: xr.Dataset) -> xr.DataArray:
    """The count of replicates, and NaN where there are none."""
    return summary["replicates"].where(summary["replicates"] > 0)


def compares_estimators(results: xr.Dataset) -> bool:
    """Whether the report opens with performance measures although no option asks for them."""
    usual_names = {"estimate", "pvalue"} & set(numeric_outputs(results))
    return not is_local_degree(results) and ("estimator" in results.dims or bool(usual_names))
