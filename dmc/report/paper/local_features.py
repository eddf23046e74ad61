"""The errors of the clustering and path-length estimates, case by case."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dmc.errors import DmcError
from dmc.reducers.statistics.general import compare
from dmc.report import drawing, style

TITLES = {
    "clustering": "Clustering",
    "within_2": "Share within two steps",
    "within_3": "Share within three steps",
}


def feature_accuracy(results: xr.Dataset) -> Figure:
    """Plot the errors of `dmc.clustering` and `dmc.path_lengths` against the plain estimates'.

    Each dot is a ratio of mean squared errors. Its bar includes the error of the true value.

    Parameters
    ----------
    results
        Those of the built-in study `local-features`.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for the clustering and for the shares within two and three steps, with a row for
        each case.

    Raises
    ------
    DmcError
        If the results are another study's, or lack an estimator.

    Examples
    --------
    >>> import dataclasses
    >>> study = dmc.load_study("local-features")
    >>> study = dataclasses.replace(study, grid={"case": ["sbm-49", "beta-low"]}, replicates=20)
    >>> dmc.report.feature_accuracy(dmc.run(study)).savefig("features.png")
    """
    if not (set(TITLES) <= set(results) and "case" in results.dims) or (
        results.sizes.get("estimator") != 2
    ):
        raise DmcError(
            "This figure needs the results of the study local-features; give them with both "
            "estimators and a list of cases."
        )
    cases = [style.plain(drawing.short(case)) for case in results["case"].values]
    figure, axes = style.new_figure(1, 3, height=1.6 + 0.2 * len(cases), sharey=True, sharex=True)
    means = []
    for panel, (name, title) in zip(axes[0], TITLES.items(), strict=True):
        ratios, errors = mse_ratio(results, name)
        panel.axvline(1, color=style.INK, linestyle="--", linewidth=0.9)
        panel.errorbar(
            ratios,
            range(len(cases)),
            xerr=style.BAND * errors,
            fmt="o",
            markersize=4,
            linewidth=0.9,
            color=style.BLUE,
        )
        style.label(panel, "MSE ratio to empirical", title=title)
        if (usable := np.isfinite(ratios) & (ratios > 0)).any():
            means.append(f"{np.exp(np.log(ratios[usable]).mean()):.2f} for the {title.lower()}")
    axes[0, 0].set_xlim(left=0)
    axes[0, 0].set_yticks(range(len(cases)), cases)
    axes[0, 0].set_ylim(len(cases) - 0.5, -0.5)
    return drawing.finish(
        figure, results, f"{style.BAND_NOTE}\nGeometric means: {', '.join(means)}"
    )


def mse_ratio(results: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """By case, the ratio for the output `name`, and its error from the replicates and the truth."""
    plain, moved = (
        results[name].sel(estimator=x, drop=True) for x in ("empirical", "neighbourhood")
    )
    shifts = xr.DataArray([-1, 0, 1], dims="shift")
    truths = results[f"{name}_true"] + shifts * results[f"{name}_true_mcse"]
    compared = drawing.computed(compare(moved, plain, truths))
    low, ratio, high = (compared["mse_ratio"].isel(shift=place) for place in range(3))
    return ratio, (compared["mse_ratio_mcse"].isel(shift=1) ** 2 + ((high - low) / 2) ** 2) ** 0.5
