"""The accuracy suite at a glance: error, coverage and width in every case."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dmc.errors import DmcError
from dmc.reducers.statistics.general import compare, coverage
from dmc.report import drawing, style

_EXACT = "clopper-pearson"
_COLOURED_AS = {"mccv": "selected", _EXACT: "empirical"}


def accuracy(results: xr.Dataset) -> Figure:
    """Draw the MSE ratios, and the intervals' coverage and width, in each case of the suite.

    Parameters
    ----------
    results
        Those of the built-in study `estimators`.

    Returns
    -------
    matplotlib.figure.Figure
        Three panels, with a row for each case.

    Raises
    ------
    DmcError
        If the results lack the dimension `case`, `estimator` or `interval`.

    Examples
    --------
    >>> import dataclasses
    >>> study = dmc.load_study("estimators")
    >>> study = dataclasses.replace(study, grid={"case": ["sbm-49", "beta-low"]}, replicates=20)
    >>> dmc.report.accuracy(dmc.run(study)).savefig("accuracy.pdf")
    """
    if not {"case", "estimator", "interval"} <= set(results.dims):
        raise DmcError(
            "This figure needs the results of the study estimators; give them with every "
            "estimator and interval, and a list of cases."
        )
    truth, widths = results["p_true"], results["high"] - results["low"]
    estimates = results["p_estimate"].drop_sel(estimator="empirical", errors="ignore")
    errors = drawing.computed(compare(estimates, results["p_empirical"], truth))
    covered = drawing.computed(coverage(results["low"], results["high"], truth))
    exact = widths.sel(interval=_EXACT, drop=True)
    narrowed = drawing.computed(compare(widths.drop_sel(interval=_EXACT), exact, None))

    cases = [drawing.short(case) for case in results["case"].values]
    figure, axes = style.new_figure(
        1, 3, height=1.6 + 0.2 * len(cases), sharey=True, width_ratios=[3, 2, 2]
    )
    left, middle, right = axes[0]
    _dots(left, errors["mse_ratio"], errors["mse_ratio_mcse"], "estimator", reference=1)
    _dots(middle, covered["coverage"], covered["coverage_mcse"], "interval", reference=0.95)
    _dots(right, narrowed["ratio"], narrowed["ratio_mcse"], "interval", reference=1)
    middle.set_xlim(right=1.005)
    middle.locator_params(axis="x", nbins=4)
    if (errors["mse_ratio"] > 0).any():
        style.log_scale(left, "x")
    style.label(left, "ratio to the empirical estimator", title="Mean squared error")
    style.label(middle, "share that holds p", title="Coverage at 95%")
    style.label(right, "ratio to Clopper-Pearson", title="Width")
    left.set_yticks(range(len(cases)), map(style.plain, cases))
    left.set_ylim(len(cases) - 0.5, -0.5)
    return drawing.finish(figure, results, f"{style.BAND_NOTE}\n{_means(errors['mse_ratio'])}")


def _dots(
    axes: Axes, values: xr.DataArray, errors: xr.DataArray, dim: str, *, reference: float
) -> None:
    axes.axvline(reference, color=style.INK, linestyle="--", linewidth=0.9)
    names = values[dim].values.tolist()
    for index, name in enumerate(names):
        look = _COLOURED_AS.get(name, name)
        axes.errorbar(
            values.sel({dim: name}),
            np.arange(values.sizes["case"]) + 0.2 * (index - (len(names) - 1) / 2),
            xerr=style.BAND * errors.sel({dim: name}),
            fmt=style.marker(look),
            color=style.colour(look),
            markersize=4,
            linewidth=0.9,
            label=style.plain(name),
        )


def _means(ratios: xr.DataArray) -> str:
    ratios = ratios.where(ratios > 0)
    means = np.e ** xr.apply_ufunc(np.log, ratios).mean("case")
    pairs = zip(ratios["estimator"].values, means.values, strict=True)
    listed = ", ".join(f"{name} {mean:.2f}" for name, mean in pairs if mean > 0)
    return f"Geometric mean of the MSE ratios: {listed}" if listed else ""
