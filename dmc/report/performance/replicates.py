"""Plots of single replicates: their intervals, their estimates and their standard errors."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dmc.errors import DmcError
from dmc.numerics.arrays import Floats
from dmc.reducers.computing import Labelled
from dmc.reducers.inputs.inference import inference
from dmc.reducers.inputs.variables import Truth, Variable, grid
from dmc.reducers.statistics.general import describe, share
from dmc.reducers.tables.excerpt import thinned
from dmc.report import drawing, lines, style
from dmc.text.digits import with_errors

_MOST_PANELS = 16
_MOST_ESTIMATORS = 8
_MOST_PAIRED_ESTIMATORS = 6
_MOST_OVERLAID_CELLS = 8
_MOST_INTERVALS = 500
_FIRST_POINTS = 1000
_EXTREME_POINTS = 25
_DOTS: dict[str, Any] = {"linestyle": "none", "markersize": 2.5, "alpha": 0.5, "mew": 0}


class _Extreme(NamedTuple):
    """The point of a scatter that lies most standard deviations from the median."""

    score: float
    x: float
    y: float
    replicate: Any


def zip_plot(
    results: xr.Dataset,
    variable: Variable | None = None,
    truth: "Truth | None" = None,
    *,
    se: Variable | None = None,
    df: Variable | float | None = None,
    low: Variable | None = None,
    high: Variable | None = None,
    level: float = 0.95,
) -> Figure:
    """Plot each replicate's confidence interval, with those that miss the truth on top.

    The intervals are ranked by the distance of their middle from the truth, over their width.
    The colour changes at the coverage, whose 95% Monte Carlo interval is the shaded band. A biased
    estimator misses on one side, and one whose intervals are too narrow on both. This is the zip
    plot of Morris, White and Crowther (2019).

    Parameters
    ----------
    results : xarray.Dataset
        A study's results, or a selection of them.
    variable, truth, se, df, low, high, level : optional
        The estimate, its true value and the source of its interval, as for
        `results.dmc.performance`.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each estimator and cell, up to sixteen. Each draws at most 500 intervals, of
        evenly spaced ranks; the coverage is that of all of them.

    Raises
    ------
    DmcError
        If there is no truth, or there are neither standard errors nor limits.

    Examples
    --------
    >>> def simulate(rng):
    ...     sample = rng.exponential(size=10)
    ...     return {"estimate": sample.mean(), "se": sample.std(ddof=1) / 10**0.5}
    >>> results = dmc.run(dmc.Study(simulate, replicates=200, seed=1))
    >>> dmc.report.zip_plot(results, truth=1, df=9).savefig("zip.pdf")
    """
    given = inference(results, variable, truth, se=se, df=df, low=low, high=high, level=level)
    if given.low is None or given.high is None:
        raise DmcError("A zip plot needs intervals; give se, or low and high.")
    if given.truth is None:
        raise DmcError("A zip plot needs the true value; give truth, a number or a name.")
    # The underscores keep these names apart from those of the grid.
    every = xr.Dataset({"_low": given.low - given.truth, "_high": given.high - given.truth})
    every["_covers"] = given.contains(given.truth)
    shown, dims = _in_panels(every)
    coverage = drawing.computed(share(shown["_covers"], shown["_covers"].notnull(), "coverage"))
    shown = _loaded(shown)
    drawing.require_finite(shown["_covers"], "coverage")
    figure, panels = _panel_grid(shown["_covers"], dims, sharey=True)
    for axes, title, cell in panels:
        _draw_zip(axes, shown.isel(cell).dropna("replicate"))
        value, error = (coverage[key].isel(cell).item() for key in ("coverage", "coverage_mcse"))
        band = np.clip([value - style.BAND * error, value + style.BAND * error], 0, 1)
        axes.axhspan(*band, color=style.GREY, alpha=0.3, linewidth=0, zorder=3)
        style.reference(axes, level, f"nominal {level:g}")
        words = f"coverage {with_errors([value], [error])[0]}"
        look = {"facecolor": "white", "alpha": 0.85, "edgecolor": "none", "pad": 1.5}
        axes.text(0.5, 0.04, words, transform=axes.transAxes, ha="center", fontsize=7, bbox=look)
        style.label(axes, "interval less the truth", _at_left(axes, "rank, as a share"), title)
    drawing.label_lowest_only(figure)
    note = "Band: 95% Monte Carlo interval of the coverage; ± is one Monte Carlo standard error"
    return drawing.finish(figure, results, note + drawing.not_shown(shown["_low"], every["_low"]))


def _draw_zip(axes: Axes, intervals: xr.Dataset) -> None:
    low, high, covers = (intervals[name].values.ravel() for name in ("_low", "_high", "_covers"))
    with np.errstate(all="ignore"):
        distance = np.nan_to_num(abs(low + high) / (high - low))
    order = np.lexsort((distance, 1 - covers))
    ranks = np.unique(np.linspace(0, len(order) - 1, _MOST_INTERVALS).round().astype(int))
    drawn, y = order[ranks], (ranks + 1) / len(order)
    # A few huge or unbounded intervals would leave no room for the rest, so they run off the edge.
    ends = np.concatenate([low, high, [0]])
    ends = ends[np.isfinite(ends)]
    first, last = np.quantile(ends, [0.03, 0.97], method="nearest")
    room = (last - first) or 1
    left, right = min(max(ends.min(), first - room), 0), max(min(ends.max(), last + room), 0)
    left, right = left - 0.03 * room, right + 0.03 * room
    width = float(np.clip(110 / len(drawn), 0.5, 2))
    for outcome, name, shade in ((1, "covers", style.SKY), (0, "misses", style.VERMILION)):
        these = covers[drawn] == outcome
        starts, stops = (np.clip(end[drawn[these]], left, right) for end in (low, high))
        axes.hlines(y[these], starts, stops, color=shade, linewidth=width, label=name)
    axes.axvline(0, color=style.INK, linewidth=0.8)
    axes.set(xlim=(left, right), ylim=(0, 1.02))
    axes.grid(visible=False)


def se_plot(
    results: xr.Dataset,
    variable: Variable | None = None,
    truth: "Truth | None" = None,
    *,
    se: Variable | None = None,
) -> Figure:
    """Plot each replicate's standard error against its estimate, where outliers show.

    A dashed line marks the empirical standard error, which the reported ones should be near, with
    its 95% Monte Carlo interval as a band. The most extreme point bears its replicate's number,
    for `dmc.replay`.

    Parameters
    ----------
    results : xarray.Dataset
        A study's results, or a selection of them.
    variable, truth, se : optional
        The estimate, its true value and its standard error, as for `results.dmc.performance`.
        The truth matters only if each replicate has its own: the empirical standard error is then
        that of the errors.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each estimator and cell, up to sixteen. Each draws the first 1,000 replicates
        and the extremes of the others.

    Raises
    ------
    DmcError
        If there are no standard errors.

    Examples
    --------
    >>> def simulate(rng):
    ...     sample = rng.lognormal(size=10)
    ...     return {"estimate": sample.mean(), "se": sample.std(ddof=1) / 10**0.5}
    >>> results = dmc.run(dmc.Study(simulate, replicates=200, seed=1))
    >>> dmc.report.se_plot(results).axes[0].get_ylabel()
    'standard error'
    """
    given = inference(results, variable, truth, se=se)
    if given.estimate is None or given.se is None:
        raise DmcError("This plot needs standard errors; give se, the name of an output.")
    every = xr.Dataset({"_estimate": given.estimate, "_se": given.se})
    every["_error"] = given.estimate
    if given.truth is not None and "replicate" in given.truth.dims:
        every["_error"] = given.estimate - given.truth
    shown, dims = _in_panels(every)
    spread = drawing.computed(describe(shown["_error"], ["sd"]))
    shown = _loaded(shown)
    drawing.require_finite(shown["_estimate"] + shown["_se"], "se")
    figure, panels = _panel_grid(shown["_estimate"] + shown["_se"], dims)
    for axes, title, cell in panels:
        x, y = xr.broadcast(shown["_estimate"].isel(cell), shown["_se"].isel(cell))
        _mark_extreme(axes, [_scatter(axes, x, y, color=style.BLUE, marker="o")])
        sd, error = (
            spread[key].isel(cell, missing_dims="ignore").item() for key in ("sd", "sd_mcse")
        )
        if np.isfinite(sd + error):
            style.reference(axes, sd, "empirical SE")
            band = max(sd - style.BAND * error, 0), sd + style.BAND * error
            axes.axhspan(*band, color=style.GREY, alpha=0.15, linewidth=0)
        style.label(axes, "estimate", _at_left(axes, "standard error"), title)
    drawing.label_lowest_only(figure)
    note = "Band: 95% Monte Carlo interval; number: the most extreme replicate"
    note += _points_note(abs(shown["_estimate"]) + shown["_se"])
    note += drawing.not_shown(shown["_estimate"], every["_estimate"])
    return drawing.finish(figure, results, note)


def pairs_plot(results: xr.Dataset, variable: Variable | None = None) -> Figure:
    """Plot the estimators' estimates against each other, replicate by replicate.

    Points on the dashed line are replicates on which two estimators agree. A cross marks their
    means, with 95% Monte Carlo intervals. The most extreme point bears its replicate's number, for
    `dmc.replay`.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a study with several estimators, or a selection of them.
    variable : str or xarray.DataArray, optional
        The estimate, as for `results.dmc.performance`.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each pair of up to six estimators, with a colour for each of up to eight
        cells. Each draws the first 1,000 replicates and the extremes of the others.

    Raises
    ------
    DmcError
        If fewer than two estimators have estimates.

    Examples
    --------
    >>> import numpy as np
    >>> study = dmc.Study(
    ...     lambda rng: rng.standard_t(2, size=10),
    ...     estimators={"mean": lambda x: x.mean(), "median": lambda x: np.median(x)},
    ...     replicates=200,
    ... )
    >>> (panel,) = dmc.report.pairs_plot(dmc.run(study)).axes
    >>> panel.get_xlabel(), panel.get_ylabel()
    ('mean', 'median')
    """
    every = inference(results, variable).estimate
    if every is None or "estimator" not in every.dims:
        raise DmcError("This plot needs the estimates of several estimators; select two or more.")
    if "estimator" in grid(results):
        raise DmcError(
            "Here estimator is a parameter of the grid, so the estimates come from different data; "
            "give the study its estimators with estimators=."
        )
    cells = drawing.varying(every, "estimator")
    shown = thinned(every, ["estimator"], _MOST_PAIRED_ESTIMATORS)
    shown = _loaded(drawing.some_panels(shown, cells, _MOST_OVERLAID_CELLS, shown))
    note = _points_note(shown) + drawing.not_shown(shown, every)
    shown = shown.dropna("estimator", how="all")
    names = shown["estimator"].values.tolist()
    if len(names) < 2:
        raise DmcError("This plot needs the estimates of several estimators; select two or more.")
    size = len(names) - 1
    width = min(style.WIDTH, 3.8 + size)
    names = [drawing.short(name, int(11 * width / size)) for name in names]
    figure, panels = style.new_figure(size, size, width=width, height=0.6 + 0.85 * width)
    for (row, column), axes in np.ndenumerate(panels):
        if column > row:
            axes.remove()
            continue
        _draw_pair(axes, shown.isel(estimator=column), shown.isel(estimator=row + 1), cells)
        style.label(axes, names[column] * (row == size - 1), names[row + 1] * (column == 0))
    meaning = "Crosses: means, with 95% Monte Carlo intervals\nNumber: the most extreme replicate"
    return drawing.finish(figure, results, meaning + note)


def _draw_pair(
    axes: Axes, first: xr.DataArray, second: xr.DataArray, cells: list[Hashable]
) -> None:
    extremes = []
    for index, name, cell in lines.series_of(first, cells):
        x, y = first.isel(cell), second.isel(cell)
        both = np.isfinite(x) & np.isfinite(y)
        if not both.any():
            continue
        look: dict[str, Any] = {
            "color": style.colour(name, index),
            "marker": style.marker(name, index),
        }
        extremes.append(_scatter(axes, x, y, **look))
        axes.plot([], [], linestyle="none", markersize=4, label=style.plain(name), **look)
        means = [describe(values.where(both), ["mean"]) for values in (x, y)]
        across, up = (mean["mean"].item() for mean in means)
        xerr, yerr = (style.BAND * mean["mean_mcse"].item() for mean in means)
        axes.errorbar(across, up, xerr=xerr, yerr=yerr, fmt="+", color=style.INK, zorder=4)
    if extremes:
        _mark_extreme(axes, extremes)
        on_the_line = float(np.mean(axes.get_xlim()))
        limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        axes.axline((on_the_line, on_the_line), slope=1, color=style.INK, ls="--", linewidth=0.8)
        axes.set(**limits)


def _scatter(axes: Axes, x: xr.DataArray, y: xr.DataArray, **look: Any) -> _Extreme:
    """Draw the first points and the extreme ones, and return the most extreme."""
    replicates, across, up = x["replicate"].values, x.values.ravel(), y.values.ravel()
    finite = np.isfinite(across) & np.isfinite(up)
    replicates, across, up = replicates[finite], across[finite], up[finite]
    if not finite.any():
        return _Extreme(0, 0, 0, 0)
    scores = [_outlyingness(values) for values in (across, up, across - up)]
    drawn = np.arange(len(across)) < _FIRST_POINTS
    for score in scores:
        drawn[np.argsort(score)[-_EXTREME_POINTS:]] = True
    axes.plot(across[drawn], up[drawn], rasterized=True, **_DOTS, **look)
    score = np.max(scores, axis=0)
    at = score.argmax()
    return _Extreme(score[at], across[at], up[at], replicates[at])


def _outlyingness(values: Floats) -> Floats:
    with np.errstate(all="ignore"):
        # Scaled first, since the square of a wild estimate may overflow.
        scaled = (values - np.median(values)) / abs(values).max()
        return np.asarray(np.nan_to_num(abs(scaled) / scaled.std(), posinf=0))


def _mark_extreme(axes: Axes, candidates: list[_Extreme]) -> None:
    point = max(candidates, key=lambda each: each.score)
    if point.score > 0:
        on_the_right = point.x > np.mean(axes.get_xlim())
        axes.plot(point.x, point.y, "o", markersize=6, mfc="none", mec=style.INK, mew=0.7)
        axes.annotate(
            style.plain(point.replicate),
            (point.x, point.y),
            xytext=(-5 if on_the_right else 5, 0),
            textcoords="offset points",
            ha="right" if on_the_right else "left",
            va="center",
            fontsize=7,
        )


def _points_note(values: xr.DataArray) -> str:
    note = ""
    if values.sizes["replicate"] > _FIRST_POINTS:
        note += f"\nPoints: the first {_FIRST_POINTS:,} replicates, and the extremes of the others"
    if infinite := int(np.isinf(values).sum()):
        note += f"\nInfinite, and so not drawn: {infinite:,}"
    return note


def _in_panels(every: xr.Dataset) -> tuple[xr.Dataset, list[Hashable]]:
    """As many cells as fit beside the estimators, and the panels' dimensions, estimators last."""
    widest = max(every.values(), key=lambda values: values.ndim)
    estimators: list[Hashable] = ["estimator"] if "estimator" in every.dims else []
    cells = drawing.varying(widest, "estimator")
    shown = thinned(every, estimators, _MOST_ESTIMATORS)
    room = _MOST_PANELS // shown.sizes["estimator"] if estimators else 12
    return drawing.some_panels(shown, cells, room, widest), cells + estimators


def _loaded(values: Labelled) -> Labelled:
    return values.isel(replicate=slice(drawing.MOST_REPLICATES)).compute()


def _panel_grid(
    values: xr.DataArray, dims: list[Hashable], **subplots: Any
) -> tuple[Figure, list[tuple[Axes, str, dict[Hashable, int]]]]:
    """A panel for each place that has values, with the estimators in columns where they fit."""
    filled = drawing.filled_places(values, dims)
    estimators = len({cell.get("estimator") for _, cell in filled})
    columns = estimators if 1 < estimators <= 4 else 4 if estimators > 4 else None
    figure, panels = drawing.panels(len(filled), row_height=2.0, columns=columns, **subplots)
    titles = [title.replace("estimator = ", "") for title, _ in filled]
    return figure, list(zip(panels, titles, (cell for _, cell in filled), strict=True))


def _at_left(axes: Axes, label: str) -> str:
    return label if drawing.in_first_column(axes) else ""
