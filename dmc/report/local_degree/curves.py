"""The mean squared error along the estimator's curve."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dmc.errors import DmcError
from dmc.reducers.local_degree import choices
from dmc.reducers.local_degree.choices import curve_dim, labelled, require
from dmc.reducers.tables.excerpt import places, thinned
from dmc.report import drawing, style

_MOST_PANELS = 6


def mse_curve(results: xr.Dataset) -> Figure:
    """Plot the mean squared error against the number of neighbours m.

    This is Figure 3 of the paper. The scale is logarithmic, and each curve's minimum is marked. A
    study by distance shows k in place of m.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a local-degree study, or a selection of them.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each of up to six cells.

    Raises
    ------
    DmcError
        If the results lack the true p, or the curves that `keep="p_curve"` stores.

    Examples
    --------
    >>> from dataclasses import replace
    >>> study = replace(dmc.load_study("sbm-mse"), replicates=200)
    >>> results = dmc.run(study)
    >>> dmc.report.mse_curve(results).axes[0].get_xlabel()
    'neighbours m'
    """
    dim, curves = curve_dim(results), require(results, "p_curve")
    if dim not in curves.dims:
        raise DmcError(f"One {dim} is selected, so there is no curve to draw; select several.")
    cells = drawing.varying(curves, "weights", dim)
    results = thinned(results, cells, _MOST_PANELS)
    statistics = drawing.computed(choices.mse_curve(results))
    shown = places(results, cells)
    figure, panels = drawing.panels(len(shown))
    x = curves[dim].values
    for axes, (title, cell) in zip(panels, shown, strict=True):
        mse, errors, best = (
            labelled(statistics[name].isel(cell), "weights")
            for name in ("mse", "mse_mcse", f"best_{dim}")
        )
        for index, name in style.indexed(mse):
            y, shade = drawing.flat(mse[name], [dim]), style.colour(name, index)
            style.curve(axes, x, y, drawing.flat(errors[name], [dim]), name=name, index=index)
            axes.lines[-1].set_markerfacecolor("white")
            for at in np.flatnonzero(x == best[name].item()):
                axes.axhline(y[at], color=shade, linestyle="--", linewidth=0.8)
                mark = style.marker(name, index)
                axes.plot(x[at], y[at], mark, color=shade, markersize=7, zorder=3)
        if (statistics["mse"].isel(cell) > 0).any():
            style.log_scale(axes)
        drawing.whole_ticks(axes)
        name = "neighbours m" if dim == "m" else "distance k"
        style.label(axes, name, "mean squared error", title)
    note = f"{style.BAND_NOTE}; full marks and dashed lines: each curve's minimum"
    return drawing.finish(figure, results, note)
