"""How the oracle's m grows with the network, and with the origin's degree."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from dmc.errors import DmcError
from dmc.numerics.arrays import Floats
from dmc.report import drawing, style

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
# Not the colours that stand for the weights in the other figures.
_PALETTE_INDICES = (6, 2, 4)


def oracle_growth(results: xr.Dataset) -> Figure:
    """Plot the median oracle m against n, and against the origin's expected degree n p.

    Parameters
    ----------
    results
        The results of the study `oracle-growth`.

    Returns
    -------
    matplotlib.figure.Figure
        A column for each weights, and a line for each way in which the degree grows with n.

    Raises
    ------
    DmcError
        If the results lack `m_oracle` or one of its dimensions.

    Examples
    --------
    >>> import dataclasses
    >>> grid = {"growth": ["constant"], "n": [100, 10**9]}
    >>> study = dataclasses.replace(dmc.load_study("oracle-growth"), grid=grid, replicates=10)
    >>> len(dmc.report.oracle_growth(dmc.run(study)).axes)
    6
    """
    if "m_oracle" not in results or {"growth", "n", "weights"} - set(results["m_oracle"].dims):
        raise DmcError(
            "This figure needs the results of `oracle-growth`, with all their dimensions."
        )
    results = results.sortby("n")
    chosen, degrees = results["m_oracle"], results["p_true"] * results["n"]
    chosen = chosen.isel(replicate=slice(drawing.MOST_REPLICATES)).compute()
    largest = float(chosen.max())
    figure, axes = style.new_figure(2, chosen.sizes["weights"], height=5.4, sharey=True)
    for (by_size, by_degree), weights in zip(axes.T, chosen["weights"].values, strict=True):
        for at, growth in enumerate(chosen["growth"].values):
            values = chosen.sel(growth=growth, weights=weights).transpose("n", ...).values
            low, median, high = np.transpose([_median_interval(cell) for cell in values])
            index = _PALETTE_INDICES[at % len(_PALETTE_INDICES)]
            for panel, x in (by_size, results["n"]), (by_degree, degrees.sel(growth=growth)):
                style.curve(panel, x, median, name=f"{growth} degree", index=index)
                panel.fill_between(x, low, high, color=style.PALETTE[index], alpha=0.2, linewidth=0)
        quantity = "median oracle m" if by_size is axes[0, 0] else ""
        style.label(by_size, "n", quantity, f"{weights} weights")
        style.label(by_degree, "origin's expected degree, n p", quantity)
        for panel in by_size, by_degree:
            style.reference(panel, largest, f"largest m on any graph, {largest:,.0f}")
            style.log_scale(panel, "x")
        by_size.xaxis.set_major_formatter(FuncFormatter(_power_of_ten))
    style.log_scale(axes[0, 0])
    axes[0, 0].set_ylim(1, 1.5 * max(largest, 1))
    note = "The search stops at the study's m_max, so a median near it may be larger in truth."
    return drawing.finish(figure, results, f"{note}\n{style.BAND_NOTE}")


def _median_interval(values: Floats) -> Floats:
    """The median between two order statistics, since m is too skewed for a symmetric interval."""
    if not len(values := values[np.isfinite(values)]):
        return np.full(3, np.nan)
    half = min(style.BAND / (2 * np.sqrt(len(values))), 0.5)
    return np.quantile(values, [0.5 - half, 0.5, 0.5 + half])


def _power_of_ten(value: float, _: object) -> str:
    power = round(np.log10(value))
    return f"10{str(power).translate(_SUPERSCRIPTS)}" if value == 10**power else f"{value:g}"
