"""The panels of an MCCV estimate: the curves, and the risk that chose a point on them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from dmc.estimators.estimate.fitting import cross_validations
from dmc.estimators.estimate.results import Estimate
from dmc.estimators.estimate.text import interval_name
from dmc.report import style

if TYPE_CHECKING:
    from dmc.estimators.mccv.cross_validation import CrossValidation


def draw_cross_validation(result: Estimate, name: str, curves: Axes, risk: Axes) -> None:
    along = "distance k" if "k" in result.details else "vertices averaged besides the origin, m"
    style.label(curves, along, "estimate of p", f"Estimates for {name}")
    style.label(risk, along, "mean squared error", "Cross-validated risk")
    # The estimate keeps only its seed, as the curves of many origins would fill the memory.
    inputs = result._results._inputs
    alone = replace(inputs, origins=inputs.origins[[result._row]])
    fit = next(cross_validations(alone, result._results._settings))
    _draw_series(curves, fit.labels, fit.curves)
    _draw_series(risk, fit.labels, fit.risk)
    _mark_choice(fit, curves, risk)
    label = interval_name(result.level)
    curves.axhspan(*result.interval, color=style.GREY, alpha=0.14, lw=0, label=label)
    style.reference(curves, result.p, "mccv estimate")


def _draw_series(axes: Axes, labels: Sequence[str], values: np.ndarray) -> None:
    last = values.shape[1] - 1
    # Every small m, and then fewer: a curve may have a million points.
    shown = np.unique(np.geomspace(1, last + 1, 600).round().astype(int) - 1)
    for (index, label), series in zip(style.indexed(labels), values, strict=True):
        style.curve(axes, shown, series[shown], name=label, index=index)
    # A common factor such as 1e-6 would be printed over the title.
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:.4g}"))
    if last > 40:
        axes.set_xscale("symlog", linthresh=1, linscale=0.4)
        axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.0f}"))
        axes.set_xlim(-0.2, 1.2 * last)
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))


def _mark_choice(fit: "CrossValidation", curves: Axes, risk: Axes) -> None:
    least = fit.risk[fit.labels.index(fit.weights), fit.m]
    for axes, value in ((curves, fit.p), (risk, least)):
        axes.plot(fit.m, value, "o", ms=10, mfc="none", mec=style.INK, label="MCCV's choice")
    if fit.risk.max() > 30 * least > 0:
        style.log_scale(risk)
    elif not fit.risk.any():
        risk.set_ylim(-0.05, 1)
