"""The panel that sets an estimate beside the degrees that it rests on."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from dmc.estimators.estimate.results import Estimate
from dmc.estimators.estimate.text import interval_name
from dmc.numerics.arrays import Ints
from dmc.report import style


def draw_evidence(result: Estimate, axes: Axes) -> None:
    """A row each for other degrees, the origin's own, the likely one, and the estimate."""
    labels: list[str] = []
    low, high = np.multiply(result.interval, result.n)
    largest = high
    for label, degrees in _degrees_used(result).items():
        values, counts = np.unique(degrees, return_counts=True)
        rows, areas = np.full(len(values), len(labels)), 8 + 110 * counts / counts.max()
        axes.scatter(values, rows, s=areas, color=style.GREY, alpha=0.45, linewidths=0)
        labels.append(label)
        largest = max(largest, values[-1])

    share = result.details.get("pool_weight")
    own = f"its degree\nweight {1 - share:.0%}" if share else "its degree"
    marks = [(own, float(result.degree), style.INK)]
    if share:
        suggested = result.details["p_pool"] * result.n
        marks.append((f"likely degree\nweight {share:.0%}", suggested, style.INK))
    estimated = f"estimate, n p\n{interval_name(result.level)}"
    for label, value, colour in [*marks, (estimated, result.expected_degree, style.VERMILION)]:
        point = value, len(labels)
        axes.plot(*point, "o", color=colour)
        text = f"{value:,.1f}".removesuffix(".0")
        axes.annotate(text, point, (0, 7), textcoords="offset points", ha="center", fontsize=8)
        labels.append(label)
        largest = max(largest, value)
    axes.plot([low, high], [len(labels) - 1] * 2, color=style.VERMILION, linewidth=2)

    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.6)
    along = "degree"
    if largest > 5 * high:  # A hub would squeeze the estimate into a corner.
        axes.set_xscale("symlog", linthresh=1, linscale=0.4)
        axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.0f}"))
        axes.set_xlim(-0.4, 1.3 * largest)
        along = "degree (logarithmic)"
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    style.label(axes, along, "", f"What p = {result.p:.3g} rests on")


def _degrees_used(result: Estimate) -> dict[str, Ints]:
    """The groups of other vertices that the method reads, with their degrees."""
    inputs = result._results._inputs
    graph, origin = inputs.adjacency, int(inputs.origins[result._row])
    groups = {}
    if result.method not in ("empirical", "neighbours"):
        if (sides := inputs.network.sides) is None:
            groups["all vertices"] = graph.degrees
        else:
            groups["its side"] = graph.degrees[sides == sides[origin]]
    if result.degree and result.details.get("pool_weight"):
        groups["its neighbours"] = graph.degrees[graph.row(origin)]
    return groups
