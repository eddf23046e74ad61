"""A statistic with its Monte Carlo error along one dimension, with series and panels for others."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dmc.numerics.arrays import Floats
from dmc.reducers.tables.excerpt import places, thinned
from dmc.report import drawing, style

MOST_SERIES = 12
_MOST_PANELS = 12
_MOST_POINTS = 200
_MOST_CATEGORIES = 30
_FEW_POINTS = 3


class Layout(NamedTuple):
    """The dimensions on the horizontal axis, in the legend and in the panels' titles."""

    along: list[Hashable]
    series: list[Hashable]
    panels: list[Hashable]


class Series(NamedTuple):
    """One entry of a legend: its index in the palette, its name, and its indices in the data."""

    palette_index: int
    name: str
    selection: dict[Hashable, int]


def laid_out(values: xr.DataArray, along: str | None = None) -> tuple[xr.DataArray, Layout]:
    """As many of the values as a figure has room for, and the role of each dimension.

    The horizontal axis is `along`, or else the longest numeric dimension. The series are the
    estimators, or else the last other dimension.
    """
    dims = drawing.varying(values)
    parameters = [dim for dim in dims if dim != "estimator"] or dims
    numeric = [dim for dim in parameters if values[dim].dtype.kind in "iuf"]
    longest = sorted(numeric or parameters, key=values.sizes.__getitem__, reverse=True)[:1]
    across: list[Hashable] = [along] if along else longest
    others = sorted((dim for dim in dims if dim not in across), key=lambda dim: dim == "estimator")
    series, panels = others[-1:], others[:-1]
    is_numeric = all(values[dim].dtype.kind in "iuf" for dim in across)
    values = thinned(values, across, _MOST_POINTS if is_numeric else _MOST_CATEGORIES)
    values = thinned(values, series, MOST_SERIES)
    return drawing.some_panels(values, panels, _MOST_PANELS, values), Layout(across, series, panels)


def line_panels(
    centres: xr.DataArray, errors: xr.DataArray, layout: Layout, name: str, *, sharey: bool = False
) -> Figure:
    """Curves with bands; or points with bars, where the labels are few or are no numbers."""
    along, shown = layout.along, drawing.filled_places(centres, layout.panels)
    every = series_of(centres, layout.series)
    x = centres[along[0]].values if along else np.zeros(1)
    numeric = x.dtype.kind in "iuf"
    continuous = numeric and len(x) > _FEW_POINTS and np.isfinite(x).all()
    figure, panels = drawing.panels(len(shown), height=3.2, sharey=sharey)
    for axes, (title, cell) in zip(panels, shown, strict=True):
        for order, (index, label, line) in enumerate(every):
            y, error = (drawing.flat(part.isel(cell | line), along) for part in (centres, errors))
            y = np.where(np.isfinite(y), y, np.nan)
            if continuous:
                style.curve(axes, x, y, error, name=label, index=index)
            else:
                at = np.arange(len(y)) + (order - (len(every) - 1) / 2) * min(0.1, 0.6 / len(every))
                style.curve(axes, at, y, name=label, index=index)
                joined = "-" if numeric else "none"
                axes.lines[-1].set(linestyle=joined, linewidth=0.8, markevery=1, markersize=4.5)
                style.bars(axes, at, y, error, style.colour(label, index))
        if not continuous:
            drawing.categories(axes, centres, along)
        elif _spans_decades(x):
            style.log_scale(axes, "x")
        y_name = name if drawing.in_first_column(axes) or not sharey else ""
        style.label(axes, "".join(map(str, along)), y_name, title)
    drawing.label_lowest_only(figure)
    return figure


def series_of(values: xr.DataArray, dims: list[Hashable]) -> list[Series]:
    """A series for each combination of `dims`. Weights and estimators go by their bare names."""
    found = places(values, dims)
    names = (re.sub("^(weights|estimator) = ", "", words) for words, _ in found)
    return [
        Series(index, drawing.short(name), selection)
        for (index, name), (_, selection) in zip(style.indexed(names), found, strict=True)
    ]


def _spans_decades(x: Floats) -> bool:
    """Whether sorted labels lie more evenly on a log scale."""
    return bool(x[0] > 0 and x[-1] >= 20 * x[0] and np.median(x) < x[-1] / 3)
