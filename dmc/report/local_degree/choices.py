"""What the oracle and cross-validation chose, and how good the estimates were."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from dmc.errors import DmcError, unknown
from dmc.numerics.arrays import Floats
from dmc.reducers.inputs.variables import Statistics, grid
from dmc.reducers.local_degree.choices import curve_dim, labelled, require
from dmc.reducers.statistics.general import compare
from dmc.reducers.statistics.quantiles import distribution
from dmc.reducers.tables.excerpt import places, thinned
from dmc.report import drawing, style

_METHODS = {"oracle": "oracle", "mccv": "MCCV"}
_MOST_BOXES = 50
_LARGEST_LOG_RATIO = 10
_ROUNDING = 1e-15
_DIAMOND: dict[str, Any] = {
    "color": style.INK,
    "markerfacecolor": "white",
    "markersize": 3,
    "markeredgewidth": 0.7,
}


def chosen_m(results: xr.Dataset, *, method: str = "oracle") -> Figure:
    """Plot the number of neighbours m that the oracle or MCCV chose.

    These are Figures 4 and 7 of the paper. A study by distance shows k in place of m.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a local-degree study, or a selection of them.
    method : {"oracle", "mccv"}
        Which choice of m to show.

    Returns
    -------
    matplotlib.figure.Figure
        For each weight sequence, box plots over the cells and the histogram of the last cell.

    Raises
    ------
    DmcError
        If the results lack that method's choices.

    Examples
    --------
    >>> from dataclasses import replace
    >>> study = replace(dmc.load_study("sbm-growth"), replicates=20, grid={"n": [100, 200]})
    >>> results = dmc.run(study)
    >>> dmc.report.chosen_m(results, method="mccv").axes[0].get_ylabel()
    'MCCV m'
    """
    results, cells = _along(results, method)
    dim = curve_dim(results)
    series, quantity = labelled(results[f"{dim}_{method}"], "weights"), f"{_METHODS[method]} {dim}"
    if cells:
        height = 1 + 1.5 * len(series)
        figure, axes = style.new_figure(len(series), 2, height=height, width_ratios=(3, 2))
    else:
        figure, row = style.new_figure(1, len(series), height=2.8, sharey=True)
        axes = row.T
    where, last = places(results, cells)[-1]
    tallies = {name: drawing.computed(distribution(m.isel(last))) for name, m in series.items()}
    largest = max(tally["share"]["_value"].values.max(initial=0) for tally in tallies.values())
    edges = drawing.whole_edges(0, largest, 50)
    for (panel, right), (index, name) in zip(axes[:, [0, -1]], style.indexed(series), strict=True):
        values, title = series[name], f"{name} weights" if name else ""
        if cells:
            drawing.boxes(panel, drawing.box_statistics(values), cells, name=name, index=index)
            style.label(panel, drawing.categories(panel, values, cells), quantity, title)
        _histogram(right, tallies[name], edges, name, index)
        style.label(right, quantity, "share of graphs", where or title)
    if cells:
        _label_below(axes)
    return drawing.finish(figure, results, drawing.BOX_NOTE if cells else style.BAND_NOTE)


def estimates(results: xr.Dataset, *, method: str = "oracle") -> Figure:
    """Plot the estimates at the m that the oracle or MCCV chose, and their errors.

    These are Figures 5 and 8 of the paper. The empirical estimator's error is in binomial standard
    deviations, if the results know n. Each other error is divided by the empirical estimator's on
    the same graph, and shown as a logarithm.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a local-degree study, or a selection of them.
    method : {"oracle", "mccv"}
        Which choice of m to show.

    Returns
    -------
    matplotlib.figure.Figure
        A row for the empirical estimator and for each weight sequence: estimates on the left, and
        errors on the right.

    Raises
    ------
    DmcError
        If the results lack that method's estimates, or the true p.

    Examples
    --------
    >>> from dataclasses import replace
    >>> study = replace(dmc.load_study("sbm-growth"), replicates=20, grid={"n": [100, 200]})
    >>> results = dmc.run(study)
    >>> dmc.report.estimates(results, method="mccv").savefig("estimates.pdf")
    """
    results, cells = _along(results, method)
    chosen = results[f"p_{method}"]
    like = next(iter(labelled(chosen, "weights").values()))
    empirical, truth = (
        require(results, "p_empirical").broadcast_like(like),
        require(results, "p_true"),
    )
    error, error_name = empirical - truth, "error"
    if "n" in results.coords:
        error, error_name = error / np.sqrt(truth * (1 - truth) / results["n"]), "scaled error"
    rows = {"empirical": (empirical, error)}
    for name, values in labelled(chosen, "weights").items():
        rows[name] = values, _log_ratio(results, values)
    figure, axes = style.new_figure(len(rows), 2, height=1 + 1.35 * len(rows))
    true = drawing.flat(truth.broadcast_like(like.isel(replicate=0)), cells)
    x = np.arange(len(true))
    for row, (index, name) in enumerate(style.indexed(rows)):
        left, right = axes[row]
        title = name if row == 0 else f"{_METHODS[method]}, {name} weights"
        titles = [("estimate of p", title), ("log error ratio" if row else error_name, "")]
        for panel, values, names in zip(axes[row], rows[name], titles, strict=True):
            drawing.boxes(panel, drawing.box_statistics(values), cells, name=name, index=index)
            across = drawing.categories(panel, values, cells)
            style.label(panel, across, *names)
        left.plot(x, true, "x", color=style.INK, markersize=4, label="true p")
        style.reference(right, 0)
        if row:
            left.sharey(axes[0, 0])
        if row > 1:
            right.sharey(axes[1, 1])
    if min(panel.dataLim.y0 for panel in axes[:, 0]) > 0 and true.max() > 3 * true.min():
        style.log_scale(axes[0, 0])
    for panel in axes.flat:
        panel.autoscale(axis="y")
    _label_below(axes)
    return drawing.finish(figure, results, drawing.BOX_NOTE)


def error_ratios(results: xr.Dataset, *, method: str = "mccv") -> Figure:
    """Plot the log ratio of a method's absolute error to the empirical estimator's.

    This is Figure 16 of the paper. Below 0 the method is closer to the true p. A diamond marks the
    log ratio of the root mean squared errors.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a local-degree study, or a selection of them.
    method : {"oracle", "mccv"}
        Which choice of m to show.

    Returns
    -------
    matplotlib.figure.Figure
        Box plots. Of three grid parameters, the first gives the rows, the second the boxes and the
        last the columns.

    Raises
    ------
    DmcError
        If the results lack that method's estimates, or the true p.

    Examples
    --------
    >>> from dataclasses import replace
    >>> grid = {"design": ["beta"], "origin": ["low", "medium", "high"], "n": [50]}
    >>> results = dmc.run(replace(dmc.load_study("designs"), replicates=20, grid=grid))
    >>> dmc.report.error_ratios(results).axes[0].get_ylabel()
    'log error ratio'
    """
    dims = drawing.varying(_estimate(results, method), "weights")
    down = dims[:1] if len(dims) > 1 else []
    across = dims[-1:] if len(dims) > 2 else []
    within = [dim for dim in dims if dim not in down + across]
    results = thinned(thinned(thinned(results, down, 5), across, 4), within, 12)
    ratios = _log_ratio(results, results[f"p_{method}"])
    series = {
        name: drawing.box_statistics(part) for name, part in labelled(ratios, "weights").items()
    }
    paired = compare(results[f"p_{method}"], results["p_empirical"], results["p_true"])
    overall = labelled(paired["mse_ratio"].compute(), "weights")
    rows, columns = len(places(results, down)), len(places(results, across))
    figure, axes = style.new_figure(rows, columns, height=1.5 + 1.7 * rows, sharey="row")
    for panel, (title, cell) in zip(axes.flat, places(results, down + across), strict=True):
        for at, (index, name) in enumerate(style.indexed(series)):
            here = {key: values.isel(cell) for key, values in series[name].items()}
            x = drawing.boxes(
                panel, here, within, name=name, index=index, position=at, series=len(series)
            )
            with np.errstate(divide="ignore"):
                y = np.log(drawing.flat(overall[name].isel(cell), within)) / 2
            panel.plot(x, y, "D", label="log ratio of the RMSEs", **_DIAMOND)
        style.reference(panel, 0)
        x_name = drawing.categories(panel, ratios, within)
        y_name = "log error ratio" if panel in axes[:, 0] else ""
        style.label(panel, x_name, y_name, title)
    _label_below(axes)
    note = f"{drawing.BOX_NOTE}\nA flat box at 0: on most graphs the estimate is the empirical one"
    return drawing.finish(figure, results, note)


def true_p(results: xr.Dataset) -> Figure:
    """Draw a table of each cell's true p, with the expected degree n p in brackets.

    This is Table 1 of the paper.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a local-degree study, or a selection of them.

    Returns
    -------
    matplotlib.figure.Figure
        A table of up to 40 rows and four columns of values.

    Raises
    ------
    DmcError
        If the results lack the true p.

    Examples
    --------
    >>> from dataclasses import replace
    >>> grid = {"design": ["beta"], "origin": ["low", "medium", "high"], "n": [50]}
    >>> results = dmc.run(replace(dmc.load_study("designs"), replicates=20, grid=grid))
    >>> dmc.report.true_p(results).savefig("true-p.pdf")
    """
    require(results, "p_true")
    dims: list[Hashable] = [*grid(results)]
    named = [dim for dim in dims[1:] if results[dim].dtype.kind not in "iuf"]
    across = (named or dims[1:])[-1:]
    down = [dim for dim in dims if dim not in across]
    truth = thinned(thinned(results["p_true"], across, 4), down, 40).compute()

    def entry(p: xr.DataArray) -> str:
        return f"{p.item():#.6g}" + (
            f"  ({p.item() * p['n'].item():.2f})" if "n" in p.coords else ""
        )

    head = [*map(str, down), *(words or "true p" for words, _ in places(truth, across))]
    body = [
        [
            *(drawing.short(truth[dim].values[row[dim]]) for dim in down),
            *(entry(truth.isel({**row, **column})) for _, column in places(truth, across)),
        ]
        for _, row in places(truth, down)
    ]
    figure, axes = style.new_figure(height=0.5 + 0.24 * (len(body) + 1))
    panel: Axes = axes[0, 0]
    widths = np.array([max(map(len, column)) + 3 for column in zip(head, *body, strict=True)])
    for y, cells in enumerate([head, *body]):
        for x, words in zip(widths.cumsum() - widths, cells, strict=True):
            weight = "normal" if y else "bold"
            panel.text(x, y, style.plain(words), va="center", fontsize=8.5, fontweight=weight)
    panel.hlines([-0.6, 0.5, len(body) + 0.6], 0, widths.sum(), color=style.INK, linewidth=0.7)
    panel.set(xlim=(0, widths.sum()), ylim=(len(body) + 0.7, -0.7))
    panel.set_axis_off()
    style.legend(figure, "True p" + (", and in brackets n p" if "n" in truth.coords else ""))
    return figure


def _estimate(results: xr.Dataset, method: str) -> xr.DataArray:
    if method not in _METHODS:
        raise unknown("method", method, _METHODS)
    estimate = require(results, f"p_{method}")
    if not estimate.size:
        raise DmcError("The selection is empty, so there is nothing to draw; select some labels.")
    return estimate


def _along(results: xr.Dataset, method: str) -> tuple[xr.Dataset, list[Hashable]]:
    """The results to draw, and the dimensions that run along the horizontal axis."""
    cells = drawing.varying(_estimate(results, method), "weights")
    return thinned(results, cells, _MOST_BOXES if len(cells) == 1 else 16), cells


def _log_ratio(results: xr.Dataset, estimate: xr.DataArray) -> xr.DataArray:
    """Equal errors give 0, even if both are 0; an exact estimate gives the largest ratio drawn."""
    truth = require(results, "p_true")
    ours, theirs = (abs(p - truth) + _ROUNDING for p in (estimate, require(results, "p_empirical")))
    ratio: xr.DataArray = xr.apply_ufunc(np.log, ours / theirs, dask="allowed")
    return ratio.clip(-_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO)


def _histogram(axes: Axes, tally: Statistics, edges: Floats, name: str, index: int) -> None:
    counts = (tally["share"] * tally["replicates"]).values.ravel()
    binned = np.histogram(tally["share"]["_value"].values, edges, weights=counts)[0]
    drawing.histogram(axes, edges, binned, name=name, index=index)
    drawing.whole_ticks(axes)


def _label_below(axes: NDArray[Any]) -> None:
    """The panels of a column have one horizontal axis, so only the lowest names it."""
    for panel in axes[:-1].flat:
        panel.set_xlabel("")
        panel.tick_params(labelbottom=False)
