"""The paper's two theorems beside simulations."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dmc.errors import DmcError
from dmc.reducers.answers import assemble
from dmc.reducers.statistics.formulas import with_errors
from dmc.reducers.statistics.general import compare, describe, renamed
from dmc.reducers.tables.excerpt import Table, places, thinned
from dmc.reducers.tables.records import records
from dmc.report import drawing, style

_LEVELS = 200


def bound_curves(results: xr.Dataset) -> Figure:
    """Plot the oracle bound and its terms beside the simulated mean squared error.

    The bound is Theorem 1 of the paper, with its constant set to 1.

    Parameters
    ----------
    results : xarray.Dataset
        The results of the study `theory-bound`.

    Returns
    -------
    matplotlib.figure.Figure
        A row for each model, and a column for each weight sequence.

    Raises
    ------
    DmcError
        If the results are another study's, or lack one of its dimensions.

    Examples
    --------
    >>> from dataclasses import replace
    >>> study = replace(dmc.load_study("theory-bound"), replicates=10, grid={"model": ["sbm"]})
    >>> results = dmc.run(study)
    >>> dmc.report.bound_curves(results).axes[0].get_xlabel()
    'distance k'
    """
    dims = ("model", "weights", "k", "term")
    if not {"squared_error", "bound", "terms"} <= set(results) or set(dims) - set(results.dims):
        raise DmcError(
            "This figure needs the results of `theory-bound`, with all their dimensions."
        )
    series = {
        "simulated MSE": results["squared_error"],
        "bound, with constant 1": results["bound"],
        **{f"{term} term": results["terms"].sel(term=term) for term in results["term"].values},
    }
    means = {name: drawing.computed(describe(values, ["mean"])) for name, values in series.items()}
    rows, columns = results.sizes["model"], results.sizes["weights"]
    figure, axes = style.new_figure(rows, columns, height=1 + 2.3 * rows, sharey=True)
    for panel, (title, cell) in zip(axes.flat, places(results, dims[:2]), strict=True):
        for index, (name, found) in enumerate(means.items()):
            y, error = (drawing.flat(found[key].isel(cell), ["k"]) for key in ("mean", "mean_mcse"))
            style.curve(panel, results["k"].values, y, error, name=name, index=index)
            if name.endswith("term"):
                panel.lines[-1].set(linestyle=":", linewidth=1, markerfacecolor="white")
        style.label(panel, "distance k", "mean squared error" if panel in axes[:, 0] else "", title)
    style.log_scale(axes[0, 0])
    return drawing.finish(figure, results, f"The bound starts from k0 = 0. {style.BAND_NOTE}")


def bound_tables(results: xr.Dataset, rows: int) -> list[Table]:
    """The MSE, the bound and their ratio for every model, at as many distances as fit."""
    results = thinned(results, ["k"], rows // (results.sizes["model"] * results.sizes["weights"]))
    error, bound = results["squared_error"], results["bound"]
    statistics = renamed(describe(error, ["mean"]), mean="mse")
    del statistics["replicates"]
    statistics |= renamed(compare(bound, error, None), mean="bound")
    kept = [*with_errors("mse", "bound", "ratio"), "replicates"]
    answer = assemble(results, {name: statistics[name] for name in kept}, error)
    return [Table("The simulated MSE, the bound, and their ratio", records(answer), "mean")]


def normal_quantiles(results: xr.Dataset, variable: str = "z") -> Figure:
    """Plot the quantiles of a standardised output against the standard normal's.

    The band holds 95% Monte Carlo intervals.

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
        If the output is unknown.

    Examples
    --------
    >>> from dataclasses import replace
    >>> study = replace(dmc.load_study("theory-clt"), replicates=100)
    >>> results = dmc.run(study)
    >>> len(dmc.report.normal_quantiles(results).axes)
    4
    """
    from scipy.special import ndtr

    if variable not in results or "replicate" not in results[variable].dims:
        raise DmcError(f"The results have no replicates of {variable!r}; name another variable.")
    cells = drawing.varying(results[variable])
    results = thinned(results, cells, 6)
    shown = places(results, cells)
    figure, panels = drawing.panels(len(shown), sharex=True, sharey=True)
    normal = np.linspace(-3, 3, _LEVELS)
    levels = ndtr(normal)
    for panel, (title, cell) in zip(panels, shown, strict=True):
        here = results.isel(cell)
        values = np.ravel(here[variable])
        if len(values := values[np.isfinite(values)]):
            half = style.BAND * np.sqrt(levels * (1 - levels) / len(values))
            wanted = np.clip([levels - half, levels, levels + half], 0, 1)
            low, middle, high = np.quantile(values, wanted, method="inverted_cdf")
            panel.fill_between(normal, low, high, color=style.BLUE, alpha=0.22, linewidth=0)
            panel.plot(normal, middle, color=style.BLUE, linewidth=1.3, label="simulated")
        panel.plot([-3, 3], [-3, 3], "--", color=style.INK, linewidth=0.9, label="standard normal")
        if "p_true" in here and "n" in here.coords:
            title += f", n p = {float((here['p_true'] * here['n']).mean()):.3g}"
        style.label(panel, "normal quantile", f"quantile of {variable}", title.lstrip(", "))
        # The panels share their scales, but may leave a gap in the last row.
        panel.tick_params(labelbottom=True, labelleft=True)
    return drawing.finish(figure, results, style.BAND_NOTE)
