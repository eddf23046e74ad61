"""A row of three panels for each estimate: two that explain it, and its degree distribution."""

from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dmc.errors import DmcError
from dmc.estimators.estimate.results import Estimate
from dmc.report import style
from dmc.report.estimate.cross_validation import draw_cross_validation
from dmc.report.estimate.evidence import draw_evidence
from dmc.report.estimate.neighbourhood import draw_neighbourhood

MOST_ORIGINS = 12


def one_estimate(result: Estimate | Sequence[Estimate]) -> Figure:
    """Draw an origin's neighbourhood, what its estimate rests on, and its degree distribution.

    For the method "mccv", the first two panels are the paper's curves and their cross-validated
    risk instead.

    Parameters
    ----------
    result : Estimate or sequence of Estimate
        From `dmc.estimate`. Up to 12 estimates get one row of panels each.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which `savefig` writes to a file.

    Raises
    ------
    DmcError
        If there are more than 12 estimates, or `result` is something else.

    Examples
    --------
    >>> import igraph
    >>> result = dmc.estimate(igraph.Graph.Famous("Zachary"), 5)
    >>> dmc.report.one_estimate(result).axes[0].get_title("left")
    'Around 5'
    """
    results = result if isinstance(result, Sequence) else [result]
    if not 0 < len(results) <= MOST_ORIGINS:
        raise DmcError(f"There are {len(results):,} estimates; plot 1 to {MOST_ORIGINS} at a time.")
    figure, axes = style.new_figure(len(results), 3, width=11, height=0.6 + 3.1 * len(results))
    for one, (first, second, third) in zip(results, axes, strict=True):
        if not isinstance(one, Estimate):
            raise DmcError(f"The result is a {type(one).__name__}; give one from dmc.estimate.")
        name = str(one.origin) if len(str(one.origin)) <= 30 else f"{str(one.origin)[:27]}..."
        if one.method == "mccv":
            draw_cross_validation(one, name, first, second)
        else:
            draw_neighbourhood(one, name, first)
            draw_evidence(one, second)
        _draw_distribution(one, third)
    style.legend(figure)
    return figure


def _draw_distribution(result: Estimate, axes: Axes) -> None:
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
        label="with p uncertain",
    )
    axes.axvline(result.degree, color=style.INK, ls=":", lw=1.1, label="observed degree")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    style.label(axes, "degree", "probability", f"Local degree distribution, n = {result.n:,}")
