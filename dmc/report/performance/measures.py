"""Plots of one performance measure, such as bias or coverage, over the cells of a design."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from dmc.errors import DmcError, unknown
from dmc.numerics.arrays import Floats
from dmc.reducers.tables.excerpt import text, thinned
from dmc.report import drawing, lines, style

_MOST_LOLLIPOP_PANELS = 12
_MOST_LOLLIPOPS = 30
_LONGEST_LEVELS = 90
_NAMES = {
    "empirical_se": "empirical SE",
    "model_se": "model SE",
    "mse": "MSE",
    "rmse": "RMSE",
    "se_error": "relative error of the model SE",
    "rejection": "rejection rate",
    "width": "width of the interval",
}
_ZERO_IS_IDEAL = ("bias", "relative_bias", "se_error", "precision_gain")
_SHARES = ("coverage", "centred_coverage", "rejection")


class _Measure(NamedTuple):
    """A measure in memory. `target` is the value that a sound estimator has, if one is known."""

    name: str
    values: xr.DataArray
    errors: xr.DataArray
    target: float | None
    note: str

    @property
    def label(self) -> str:
        return _NAMES.get(self.name, self.name.replace("_", " "))


def measure_plot(summary: xr.Dataset, measure: str, *, along: str | None = None) -> Figure:
    """Plot a measure against a grid parameter, with a line for each estimator.

    The other parameters give up to twelve panels. Bands and bars are 95% Monte Carlo intervals,
    and a dashed line marks no bias, or the nominal level. The measure "rejection" along an effect
    size is a power curve.

    Parameters
    ----------
    summary : xarray.Dataset
        What a reducer returns, such as `results.dmc.performance(...)`, or a selection of it.
        Given the results themselves, it uses `performance` with its defaults.
    measure : str
        A variable of `summary` that has a Monte Carlo error, such as "bias" or "coverage".
    along : str, optional
        The parameter on the horizontal axis. The default is the numeric one with most values.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each combination of the other parameters.

    Raises
    ------
    DmcError
        If `summary` lacks the measure or the parameter, or has no finite value of the measure.

    Examples
    --------
    >>> def simulate(rng, effect):
    ...     return {"estimate": rng.normal(effect, 0.5), "se": 0.5}
    >>> study = dmc.Study(simulate, grid={"effect": [0, 0.5, 1, 1.5, 2]}, replicates=200, seed=1)
    >>> power = dmc.report.measure_plot(dmc.run(study).dmc.performance(), "rejection")
    >>> power.savefig("power.pdf")
    """
    found = _measure(summary, measure)
    if along is not None and along not in found.values.dims:
        raise unknown("parameter", along, found.values.dims)
    shown, layout = lines.laid_out(found.values, along)
    errors = found.errors.reindex_like(shown)
    figure = lines.line_panels(shown, errors, layout, found.label, sharey=True)
    for axes in figure.axes:
        _mark_target(axes, found)
    if measure in _SHARES:
        low, high = figure.axes[0].get_ylim()
        figure.axes[0].set_ylim(max(low, -0.02), min(high, 1 + 0.02 * (high - low)))
    return drawing.annotate(figure, found.note + drawing.not_shown(shown, found.values))


def lollipop_plot(summary: xr.Dataset, measure: str) -> Figure:
    """Plot a measure as a dot for each estimator, on a stem from the measure's target.

    The target is the nominal level for coverage and rejection, and otherwise 0. Brackets mark the
    95% Monte Carlo interval. This is the lollipop plot of Morris, White and Crowther (2019).

    Parameters
    ----------
    summary : xarray.Dataset
        What a reducer returns, as for `measure_plot`.
    measure : str
        A variable of `summary` that has a Monte Carlo error, such as "bias" or "coverage".

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each of up to twelve cells. For more, use `nested_loop_plot`.

    Raises
    ------
    DmcError
        If `summary` has no finite value of the measure.

    Examples
    --------
    >>> import numpy as np
    >>> study = dmc.Study(
    ...     lambda rng: rng.exponential(size=10),
    ...     estimators={"mean": lambda x: x.mean(), "median": lambda x: np.median(x)},
    ...     replicates=200,
    ... )
    >>> figure = dmc.report.lollipop_plot(dmc.run(study).dmc.performance(truth=1), "bias")
    >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
    ['mean', 'median']
    """
    found = _measure(summary, measure)
    down, cells = _estimators_and_cells(found.values)
    if not down:
        down, cells = cells[-1:], cells[:-1]
    values = thinned(found.values, down, _MOST_LOLLIPOPS)
    values = drawing.some_panels(values, cells, _MOST_LOLLIPOP_PANELS, values)
    errors, rows = found.errors.reindex_like(values), lines.series_of(values, down)
    shown, target = drawing.filled_places(values, cells), found.target or 0.0
    height = 0.75 + 0.24 * len(rows)
    figure, panels = drawing.panels(
        len(shown), height=height + 0.8, row_height=height, sharex=True, sharey=True
    )
    for axes, (title, cell) in zip(panels, shown, strict=True):
        axes.axvline(target, color=style.INK, linestyle="--", linewidth=0.9)
        for y, (index, name, row) in enumerate(rows):
            value, shade = values.isel(cell | row).item(), style.colour(name, index)
            axes.plot([target, value], [y, y], color=shade, linewidth=1)
            axes.plot(value, y, style.marker(name, index), color=shade, markersize=5)
            ends = _interval(found, np.array(value), errors.isel(cell | row).values)
            for end, bracket in zip(ends, ("$($", "$)$"), strict=True):
                axes.plot(end, y, marker=bracket, color=shade, markersize=9, markeredgewidth=0.1)
        axes.grid(visible=False)
        axes.tick_params(labelbottom=True)
        axes.locator_params(axis="x", nbins=4)
        style.label(axes, found.label, title=title)
    panels[0].set_yticks(range(len(rows)), [style.plain(row.name) for row in rows])
    panels[0].set_ylim(len(rows) - 0.4, -0.6)
    drawing.label_lowest_only(figure)
    note = found.note.replace("Bands and bars", "Brackets")
    return drawing.annotate(figure, note + drawing.not_shown(values, found.values))


def nested_loop_plot(summary: xr.Dataset, measure: str) -> Figure:
    """Plot a measure in every cell of a large design, with a stepped line for each estimator.

    The cells stand side by side in the order of nested loops, with the first parameter outermost.
    Steps below the plot show each parameter's value. Bands are 95% Monte Carlo intervals.
    Reorder the loops with `summary.transpose`.

    Parameters
    ----------
    summary : xarray.Dataset
        What a reducer returns, as for `measure_plot`.
    measure : str
        A variable of `summary` that has a Monte Carlo error, such as "bias" or "coverage".

    Returns
    -------
    matplotlib.figure.Figure
        The measure in the first panel, and the design in the second.

    Raises
    ------
    DmcError
        If `summary` has only one cell, or no finite value of the measure.

    Examples
    --------
    >>> def simulate(rng, n, sigma):
    ...     return {"estimate": rng.normal(0, sigma, n).mean()}
    >>> study = dmc.Study(simulate, grid={"n": [5, 20, 80], "sigma": [1, 2]}, replicates=100)
    >>> figure = dmc.report.nested_loop_plot(dmc.run(study).dmc.performance(truth=0), "rmse")
    >>> [text.get_text() for text in figure.axes[1].texts]
    ['n: 5, 20, 80', 'sigma: 1, 2']
    """
    found = _measure(summary, measure)
    series, cells = _estimators_and_cells(found.values)
    if not cells:
        raise DmcError("The summary has one cell, so there are no loops; use lollipop_plot.")
    values = thinned(found.values, series, lines.MOST_SERIES)
    errors = found.errors.reindex_like(values)
    filled = drawing.flat(found.values.notnull().any(series), cells).astype(bool)
    edges = np.arange(filled.sum() + 1) + 0.5
    heights = [3, 0.42 * len(cells)]
    figure, axes = style.new_figure(
        2, 1, height=1 + sum(heights), height_ratios=heights, sharex=True
    )
    top, bottom = axes[:, 0]
    for index, name, line in lines.series_of(values, series):
        y, error = (drawing.flat(part.isel(line), cells)[filled] for part in (values, errors))
        y, shade = np.where(np.isfinite(y), y, np.nan), style.colour(name, index)
        style.curve(top, edges[1:] - 0.5, y, name=name, index=index)
        top.lines[-1].set_linestyle("none")
        # A step spans its cell, so each value is drawn at both of the cell's edges.
        x = np.repeat(edges, 2)[1:-1]
        low, high = (np.repeat(end, 2) for end in _interval(found, y, error))
        top.plot(x, np.repeat(y, 2), color=shade, linewidth=1)
        top.fill_between(x, low, high, color=shade, alpha=0.22, linewidth=0)
    _mark_target(top, found)
    style.label(top, y=found.label)
    top.tick_params(bottom=False)
    _draw_loops(bottom, values, cells, filled)
    return drawing.annotate(figure, found.note + drawing.not_shown(values, found.values))


def _draw_loops(
    axes: Axes, values: xr.DataArray, cells: list[Hashable], filled: NDArray[np.bool_]
) -> None:
    """A staircase for each parameter, which rises as the parameter takes its next value."""
    sizes = [values.sizes[dim] for dim in cells]
    indices = np.indices(sizes).reshape(len(cells), -1)[:, filled]
    edges = np.arange(filled.sum() + 1) + 0.5
    for row, (dim, size, index) in enumerate(zip(cells, sizes, indices, strict=True)):
        steps = 0.45 * index / (size - 1) - row
        axes.stairs(steps, edges, baseline=None, color=style.GREY, linewidth=0.9)
        words = f"{dim}: {', '.join(map(text, values[dim].values.tolist()))}"
        words = style.plain(drawing.short(words, _LONGEST_LEVELS))
        axes.text(edges[0], 0.52 - row, words, fontsize=8, color=style.INK, va="bottom")
    axes.set(xlim=(edges[0], edges[-1]), ylim=(0.9 - len(cells), 1), yticks=[], xticks=[])
    axes.spines[["left", "bottom"]].set_visible(False)
    style.label(axes, f"{len(edges) - 1:,} cells")


def _measure(summary: xr.Dataset, name: str) -> _Measure:
    if not isinstance(summary, xr.Dataset):
        raise DmcError(
            f"The summary is a {type(summary).__name__}; give what results.dmc.performance returns."
        )
    if "replicate" in summary.dims:
        summary = summary.dmc.performance()
    known = [str(each) for each in summary.data_vars if f"{each}_mcse" in summary]
    if name not in known:
        raise DmcError(
            f"{unknown('measure', name, known)} Bias needs a truth, and coverage standard errors "
            "or limits: give those to results.dmc.performance."
        )
    counts = [count for count in ("failed", "pending", "left_out") if count in summary]
    used = [count for count in (f"{name}_replicates", "replicates") if count in summary][:1]
    summary = summary[[name, f"{name}_mcse", *counts, *used]].compute()
    values = summary[name]
    drawing.require_finite(values, name)
    note = style.BAND_NOTE
    if lacking := [count for count in counts if summary[count].any()]:
        most = " and ".join(f"{int(summary[count].max()):,} {count}" for count in lacking)
        note += f"\nMissing from a point: up to {most.replace('_', ' ')} replicates"
    if used and (undefined := int((~np.isfinite(values) & (summary[used[0]] > 0)).sum())):
        note += f"\nInfinite or undefined, and so not drawn: {undefined:,}"
    return _Measure(name, values, summary[f"{name}_mcse"], _target(summary, name), note)


def _target(summary: xr.Dataset, name: str) -> float | None:
    if name in _ZERO_IS_IDEAL:
        return 0.0
    if name == "rejection" and "alpha" in summary.coords and "level" not in summary.attrs:
        return float(summary["alpha"].item()) if summary["alpha"].size == 1 else None
    if name in _SHARES and (level := summary.attrs.get("level")):
        return float(1 - level if name == "rejection" else level)
    return None


def _mark_target(axes: Axes, measure: _Measure) -> None:
    if measure.target is not None:
        style.reference(axes, measure.target, f"{measure.target:.3g}" if measure.target else "")


def _interval(measure: _Measure, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
    low, high = values - style.BAND * errors, values + style.BAND * errors
    return (np.maximum(low, 0), np.minimum(high, 1)) if measure.name in _SHARES else (low, high)


def _estimators_and_cells(values: xr.DataArray) -> tuple[list[Hashable], list[Hashable]]:
    estimators: list[Hashable] = ["estimator"] if "estimator" in values.dims else []
    return estimators, drawing.varying(values, "estimator")
