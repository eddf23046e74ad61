"""Figures for any variable of any study."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dmc.numerics.arrays import Floats
from dmc.reducers.inputs.variables import replicated
from dmc.reducers.local_degree.choices import estimates, require
from dmc.reducers.statistics.general import compare, describe
from dmc.reducers.tables.excerpt import thinned
from dmc.report import drawing, lines, style

_MOST_PANELS = 6


def means(results: xr.Dataset, variable: str) -> Figure:
    """Plot an output's mean along its longest numeric dimension.

    Bands and bars are 95% Monte Carlo intervals.

    Parameters
    ----------
    results : xarray.Dataset
        A study's results, or a selection of them.
    variable : str
        The name of an output.

    Returns
    -------
    matplotlib.figure.Figure
        A second dimension gives up to twelve series, and any others up to twelve panels.

    Raises
    ------
    DmcError
        If the output is unknown, or has no finite value.

    Examples
    --------
    >>> def simulate(rng, n):
    ...     return {"largest": rng.normal(size=n).max()}
    >>> results = dmc.run(dmc.Study(simulate, grid={"n": [1, 10, 100]}, replicates=200))
    >>> dmc.report.means(results, "largest").axes[0].get_ylabel()
    'mean of largest'
    """
    values = replicated(results, variable)
    shown, layout = lines.laid_out(values)
    found = drawing.computed(describe(shown, ["mean"]))
    drawing.require_finite(found["mean"], variable)
    figure = lines.line_panels(
        found["mean"], found["mean_mcse"], layout, f"mean of {drawing.short(variable)}"
    )
    return drawing.finish(figure, results, style.BAND_NOTE + drawing.not_shown(shown, values))


def mse_ratios(results: xr.Dataset) -> Figure:
    """Each estimator's MSE over the empirical one's. The oracle is left out, as it knows p."""
    usable = results.drop_vars("p_oracle", errors="ignore")
    values = estimates(usable, empirical=False).rename(_estimator="estimator")
    shown, layout = lines.laid_out(values)
    like = shown.drop_vars("estimator")
    baseline, truth = (
        require(results, name).reindex_like(like) for name in ("p_empirical", "p_true")
    )
    found = drawing.computed(compare(shown, baseline, truth))
    drawing.require_finite(found["mse_ratio"], "mse_ratio")
    figure = lines.line_panels(
        found["mse_ratio"], found["mse_ratio_mcse"], layout, "MSE / empirical MSE"
    )
    for axes in figure.axes:
        style.reference(axes, 1)
    return drawing.finish(figure, results, style.BAND_NOTE + drawing.not_shown(shown, values))


def histograms(results: xr.Dataset, variable: str) -> Figure:
    """Plot an output's histogram in each cell.

    It uses a cell's first 131,072 replicates. Far values are counted in the end bins. Bars are 95%
    Monte Carlo intervals.

    Parameters
    ----------
    results : xarray.Dataset
        A study's results, or a selection of them.
    variable : str
        The name of an output.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each of up to six cells.

    Raises
    ------
    DmcError
        If the output is unknown, or has no finite value.

    Examples
    --------
    >>> def simulate(rng, n):
    ...     return {"largest": rng.normal(size=n).max()}
    >>> results = dmc.run(dmc.Study(simulate, grid={"n": [1, 10, 100]}, replicates=200))
    >>> len(dmc.report.histograms(results, "largest").axes)
    3
    """
    every = replicated(results, variable)
    values = every.isel(replicate=slice(drawing.MOST_REPLICATES))
    inner = values.dims[values.get_axis_num("replicate") + 1 :]
    series = [dim for dim in drawing.varying(values) if dim in inner][:1]
    cells = drawing.varying(values, *series)
    values = thinned(values, series, 3)
    values = drawing.some_panels(values, cells, _MOST_PANELS, values).compute()
    drawing.require_finite(values, variable)
    shown, outside = drawing.filled_places(values, cells), 0
    figure, panels = drawing.panels(len(shown), height=3.0)
    for axes, (title, cell) in zip(panels, shown, strict=True):
        here = values.isel(cell)
        edges = _edges(here.values[np.isfinite(here.values)])
        for index, label, line in lines.series_of(values, series):
            sample = here.isel(line).values.ravel()
            sample = sample[~np.isnan(sample)]
            # The end bins take the far tails, so that every value is counted.
            inside = np.clip(sample, edges[0], edges[-1])
            outside += int((inside != sample).sum())
            counts = np.histogram(inside, edges)[0].astype(float)
            drawing.histogram(axes, edges, counts, name=label, index=index)
        style.label(axes, drawing.short(variable), "share of replicates", title)
    note = style.BAND_NOTE + (f"; far values in the end bins: {outside:,}" if outside else "")
    return drawing.finish(figure, results, note + drawing.not_shown(values, every))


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
