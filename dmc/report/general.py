"""Figures for any variable of any study."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dmc.errors import DmcError
from dmc.numerics.arrays import Floats
from dmc.reducers.excerpt import places, thinned
from dmc.reducers.general import compare, describe
from dmc.reducers.labels import replicated
from dmc.reducers.local_degree.choices import estimates, require
from dmc.report import drawing, style

_MOST_SERIES = 6
_MOST_PANELS = 6
_MOST_POINTS = 200
_MOST_CATEGORIES = 30
_FEW_POINTS = 3
_HISTOGRAM_REPLICATES = 2**17


class _Layout(NamedTuple):
    along: list[Hashable]
    series: list[Hashable]
    panels: list[Hashable]


def means(results: xr.Dataset, variable: str) -> Figure:
    """A variable's mean, with its Monte Carlo band, along its longest numeric dimension.

    A second dimension gives up to six series, and any others up to six panels.

    >>> dmc.report.means(dmc.open("means.zarr"), "mean")  # doctest: +SKIP
    """
    values = replicated(results, variable)
    shown, layout = _laid_out(values)
    found = drawing.computed(describe(shown, ["mean"]))
    _require_values(found["mean"], variable)
    figure = _lines(found["mean"], found["mean_mcse"], layout, f"mean of {drawing.short(variable)}")
    return drawing.finish(figure, results, style.BAND_NOTE + _selection(shown, values))


def mse_ratios(results: xr.Dataset) -> Figure:
    """Each estimator's MSE over the empirical one's. The oracle is left out, as it knows p."""
    usable = results.drop_vars("p_oracle", errors="ignore")
    values = estimates(usable, empirical=False).rename(_estimator="estimator")
    shown, layout = _laid_out(values)
    like = shown.drop_vars("estimator")
    baseline, truth = (
        require(results, name).reindex_like(like) for name in ("p_empirical", "p_true")
    )
    found = drawing.computed(compare(shown, baseline, truth))
    _require_values(found["mse_ratio"], "mse_ratio")
    figure = _lines(found["mse_ratio"], found["mse_ratio_mcse"], layout, "MSE / empirical MSE")
    for axes in figure.axes:
        style.reference(axes, 1)
    return drawing.finish(figure, results, style.BAND_NOTE + _selection(shown, values))


def histograms(results: xr.Dataset, variable: str) -> Figure:
    """A variable's histogram in each of up to six cells, from its first 131,072 replicates.

    >>> dmc.report.histograms(dmc.open("means.zarr"), "mean")  # doctest: +SKIP
    """
    every = replicated(results, variable)
    values = every.isel(replicate=slice(_HISTOGRAM_REPLICATES))
    inner = values.dims[values.get_axis_num("replicate") + 1 :]
    series = [dim for dim in drawing.varying(values) if dim in inner][:1]
    cells = drawing.varying(values, *series)
    values = thinned(thinned(values, series, 3), cells, _MOST_PANELS).compute()
    _require_values(values, variable)
    shown, outside = places(values, cells), 0
    figure, panels = drawing.panels(len(shown), height=3.0)
    for axes, (title, cell) in zip(panels, shown, strict=True):
        here = values.isel(cell)
        edges = _edges(here.values[np.isfinite(here.values)])
        for index, label, line in _series(values, series):
            sample = here.isel(line).values.ravel()
            sample = sample[~np.isnan(sample)]
            # The end bins take the far tails, so that every value is counted.
            inside = np.clip(sample, edges[0], edges[-1])
            outside += int((inside != sample).sum())
            counts = np.histogram(inside, edges)[0].astype(float)
            drawing.histogram(axes, edges, counts, name=label, index=index)
        style.label(axes, drawing.short(variable), "share of replicates", title)
    note = style.BAND_NOTE + (f"; far values in the end bins: {outside:,}" if outside else "")
    return drawing.finish(figure, results, note + _selection(values, every))


def _laid_out(values: xr.DataArray) -> tuple[xr.DataArray, _Layout]:
    """As many of the values as a figure has room for, and the place of each dimension."""
    dims = drawing.varying(values)
    numeric = [dim for dim in dims if values[dim].dtype.kind in "iuf"]
    along = sorted(numeric or dims, key=values.sizes.__getitem__, reverse=True)[:1]
    others = [dim for dim in dims if dim not in along]
    series, panels = others[-1:], others[:-1]
    values = thinned(values, along, _MOST_POINTS if numeric else _MOST_CATEGORIES)
    values = thinned(thinned(values, series, _MOST_SERIES), panels, _MOST_PANELS)
    return values, _Layout(along, series, panels)


def _lines(centres: xr.DataArray, errors: xr.DataArray, layout: _Layout, name: str) -> Figure:
    """Curves with bands; or points with bars, where the labels are few or are no numbers."""
    along, shown = layout.along, places(centres, layout.panels)
    lines = _series(centres, layout.series)
    x = centres[along[0]].values if along else np.zeros(1)
    continuous = x.dtype.kind in "iuf" and len(x) > _FEW_POINTS and np.isfinite(x).all()
    figure, panels = drawing.panels(len(shown), height=3.2)
    for axes, (title, cell) in zip(panels, shown, strict=True):
        for place, (index, label, line) in enumerate(lines):
            y, error = (drawing.flat(part.isel(cell | line), along) for part in (centres, errors))
            y = np.where(np.isfinite(y), y, np.nan)
            if continuous:
                style.curve(axes, x, y, error, name=label, index=index)
            else:
                at = np.arange(len(y)) + (place - (len(lines) - 1) / 2) * 0.1
                style.curve(axes, at, y, name=label, index=index)
                axes.lines[-1].set(linestyle="none", markevery=1, markersize=4.5)
                half = style.BAND * error
                axes.vlines(at, y - half, y + half, color=style.colour(label, index), linewidth=1)
        if not continuous:
            drawing.categories(axes, centres, along)
        elif _spans_decades(x) and np.isfinite(centres.isel(cell)).any():
            style.log_scale(axes, "x")
        style.label(axes, "".join(map(str, along)), name, title)
    return figure


def _series(
    values: xr.DataArray, dims: list[Hashable]
) -> list[tuple[int, str, dict[Hashable, int]]]:
    """Each series' colour index, name and place. Weights and estimators keep their own colours."""
    found = places(values, dims)
    names = (re.sub("^(weights|estimator) = ", "", words) for words, _ in found)
    return [
        (index, drawing.short(name), place)
        for (index, name), (_, place) in zip(style.indexed(names), found, strict=True)
    ]


def _selection(shown: xr.DataArray, values: xr.DataArray) -> str:
    """A line for the note, if some labels had no room."""
    parts = [
        f"{dim}, {shown.sizes[dim]:,} of {size:,}"
        for dim, size in values.sizes.items()
        if shown.sizes[dim] < size
    ]
    return f"\nNot all are shown: {'; '.join(parts)}" if parts else ""


def _require_values(values: xr.DataArray, variable: str) -> None:
    if not np.isfinite(values).any():
        raise DmcError(f"There is no finite value of {variable!r} to draw in these cells.")


def _spans_decades(x: Floats) -> bool:
    """Whether sorted labels lie more evenly on a log scale."""
    return bool(x[0] > 0 and x[-1] >= 20 * x[0] and np.median(x) < x[-1] / 3)


def _edges(sample: Floats) -> Floats:
    if not sample.size:
        return np.array([0.0, 1.0])
    low, first, last, high = np.quantile(sample, [0, 0.01, 0.99, 1], method="nearest")
    if last > first:
        low, high = max(low, first - (last - first) / 2), min(high, last + (last - first) / 2)
    if (sample == np.round(sample)).all() and max(-low, high) < 2**40:
        return drawing.whole_edges(np.floor(low), np.ceil(high))
    margin = max(abs(low), abs(high)) * 0.05 if np.isclose(low, high, 1e-12, 0) else 0
    bins = int(np.clip(2 * sample.size ** (1 / 3), 8, 40))
    return np.linspace(low - margin, high + margin, bins + 1)
