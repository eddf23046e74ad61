"""The picture of one estimate on a user's graph."""

from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dmc.errors import DmcError
from dmc.estimators.estimate.results import Estimate
from dmc.estimators.mccv.one_graph import CrossValidation, cross_validate, curves_of
from dmc.estimators.mccv.weights import BUILT_IN
from dmc.report import style

MOST_ORIGINS = 12
_M_MAX = 1000  # Where the curves only illustrate another method, they need not cross the graph.


def one_estimate(result: Estimate | Sequence[Estimate]) -> Figure:
    """Draw an origin's curves, their cross-validated risk and its local degree distribution.

    Several estimates get one row of panels each.

    >>> import dmc, igraph
    >>> result = dmc.estimate(igraph.Graph.Famous("Zachary"), 5, seed=1)
    >>> len(dmc.report.one_estimate(result).axes)
    3
    """
    results = result if isinstance(result, Sequence) else [result]
    if not 0 < len(results) <= MOST_ORIGINS:
        raise DmcError(f"There are {len(results):,} estimates; plot 1 to {MOST_ORIGINS} at a time.")
    figure, axes = style.new_figure(len(results), 3, width=10, height=0.8 + 2.6 * len(results))
    for one, (curves, risk, degrees) in zip(results, axes, strict=True):
        if not isinstance(one, Estimate):
            raise DmcError(f"The result is a {type(one).__name__}; give one from dmc.estimate.")
        _draw_neighbourhood(one, curves, risk)
        _draw_degrees(one, degrees)
    style.legend(figure)
    return figure


def _draw_neighbourhood(result: Estimate, curves: Axes, risk: Axes) -> None:
    question = result._question
    by_distance = question.options.get("by") == "distance"
    along = "distance k" if by_distance else "vertices averaged besides the origin, m"
    name = str(result.origin)
    title = f"Estimates for {name if len(name) <= 30 else name[:27] + '...'}"
    style.label(curves, along, "estimate of p", title)
    style.label(risk, along, "mean squared error", "Cross-validated risk")
    if result.n < 2:
        risk.text(0.5, 0.5, "too small to split", ha="center", transform=risk.transAxes)
        _draw_series(curves, BUILT_IN, curves_of(question.adjacency, result._vertex))
    else:
        options = question.options if result.method == "mccv" else {"m_max": _M_MAX}
        fit = cross_validate(
            question.adjacency, result._vertex, names=question.names, seed=question.seed, **options
        )
        _draw_series(curves, fit.labels, fit.curves)
        _draw_series(risk, fit.labels, fit.risk)
        _mark_choice(fit, curves, risk)
    curves.axhspan(*result.interval, color=style.GREY, alpha=0.14, lw=0, label="95% interval")
    style.reference(curves, result.p, f"{result.method} estimate")


def _draw_series(axes: Axes, labels: Sequence[str], values: np.ndarray) -> None:
    last = values.shape[1] - 1
    # Every small m, and then fewer: a curve may have a million points.
    places = np.unique(np.geomspace(1, last + 1, 600).round().astype(int) - 1)
    for (index, label), series in zip(style.indexed(labels), values, strict=True):
        style.curve(axes, places, series[places], name=label, index=index)
    if last > 40:
        axes.set_xscale("symlog", linthresh=1, linscale=0.4)
        axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.0f}"))
        axes.set_xlim(-0.2, 1.2 * last)
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))


def _mark_choice(fit: CrossValidation, curves: Axes, risk: Axes) -> None:
    least = fit.risk[fit.labels.index(fit.weights), fit.m]
    for axes, value in ((curves, fit.p), (risk, least)):
        axes.plot(fit.m, value, "o", ms=10, mfc="none", mec=style.INK, label="MCCV's choice")
    if fit.risk.max() > 30 * least > 0:
        style.log_scale(risk)
    elif not fit.risk.any():
        risk.set_ylim(-0.05, 1)


def _draw_degrees(result: Estimate, axes: Axes) -> None:
    binomial, predictive = result.distribution, result.predictive
    mean, spread = predictive.mean(), predictive.std()
    marks = [mean - 3.5 * spread, mean + 4 * spread, result.degree, *binomial.ppf([0.001, 0.999])]
    degrees = np.arange(max(int(min(marks)) - 1, 0), min(int(max(marks)) + 2, result.n + 1))
    width = 0.8 if len(degrees) < 60 else 1
    axes.bar(degrees, binomial.pmf(degrees), width, color=style.SKY, lw=0, label="Binomial(n, p)")
    axes.plot(
        degrees,
        predictive.pmf(degrees),
        color=style.GREEN,
        linewidth=1.3,
        marker="P" if len(degrees) < 30 else None,
        markersize=3.5,
        label="predictive",
    )
    axes.axvline(result.degree, color=style.INK, ls=":", lw=1.1, label="observed degree")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    style.label(axes, "degree", "probability", f"Local degree distribution, n = {result.n:,}")
