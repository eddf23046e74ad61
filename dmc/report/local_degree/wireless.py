"""Estimated network sizes, and their verification."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dmc.errors import DmcError
from dmc.numerics.network_size import TARGET, estimated_size
from dmc.reducers.local_degree import wireless
from dmc.reducers.local_degree.choices import labelled, require
from dmc.reducers.statistics.general import describe
from dmc.reducers.tables.excerpt import thinned
from dmc.report import drawing, style

_MOST_POINTS = 200


def sizes(results: xr.Dataset) -> Figure:
    """Plot MCCV's mean estimate of p, and the network size that it implies, against n.

    This is Figure 13 of the paper. The size is the number of vertices at which the origin has a
    neighbour with probability 0.9. Dotted lines show the spread over graphs: one standard deviation
    for p, and 1.96 for the size.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a local-degree study, or a selection of them.

    Returns
    -------
    matplotlib.figure.Figure
        The estimates above, and the sizes below.

    Raises
    ------
    DmcError
        If the results do not vary along exactly one numeric parameter, or lack MCCV or the true p.

    Examples
    --------
    >>> from dataclasses import replace
    >>> study = replace(dmc.load_study("wireless"), replicates=4, grid={"n": [200, 400]})
    >>> results = dmc.run(study)
    >>> dmc.report.sizes(results).axes[1].get_ylabel()
    'size for probability 0.9'
    """
    results, dim = _against(results)
    figure, axes = style.new_figure(2, 1, height=6, sharex=True)
    top, bottom = axes[:, 0]
    x = results[dim].values
    series = labelled(results["p_mccv"], "weights")
    infinite = np.zeros(len(x))
    for index, name in style.indexed(series):
        p = series[name]
        found = drawing.computed(describe(p, ["mean", "sd"]) | wireless.sizes(results, p, TARGET))
        infinite = np.fmax(infinite, drawing.flat(found["infinite"], [dim]))
        for panel, centre, spread, multiple in (
            (top, "mean", "sd", 1),
            (bottom, "size", "sd_size", 1.96),
        ):
            y, error, sd = (
                drawing.flat(found[key], [dim]) for key in (centre, f"{centre}_mcse", spread)
            )
            style.curve(panel, x, y, error, name=name, index=index)
            for edge in (np.maximum(y - multiple * sd, 0), y + multiple * sd):
                panel.plot(x, edge, ":", color=style.colour(name, index), linewidth=0.9)
    truth = drawing.flat(require(results, "p_true").broadcast_like(results[dim]), [dim])
    for panel, true in ((top, truth), (bottom, estimated_size(truth))):
        panel.plot(x, true, "--", color=style.INK, linewidth=0.9, label="true value")
    style.label(top, "", "estimate of p", "Mean estimate; dotted: ± 1 standard deviation")
    title = "Mean of the finite sizes; dotted: ± 1.96 standard deviations"
    style.label(bottom, str(dim), f"size for probability {TARGET}", title)
    note = style.BAND_NOTE
    if infinite.any():
        worst = f"{100 * infinite.max():.3g}% of graphs, at {dim} = {x[infinite.argmax()]:g}"
        note += f"\nAn estimate of 0 has no finite size: up to {worst}"
    return drawing.finish(figure, results, note)


def verification(results: xr.Dataset) -> Figure:
    """Plot the simulated chance that the origin has a neighbour at the estimated sizes.

    This is Figure 14 of the paper.

    Parameters
    ----------
    results : xarray.Dataset
        The results of the study `wireless`.

    Returns
    -------
    matplotlib.figure.Figure
        The chance against n, at the mean size and at the size from replicate 0.

    Raises
    ------
    DmcError
        If the store lacks the stage `verification`.

    Examples
    --------
    >>> from dataclasses import replace
    >>> study = replace(dmc.load_study("wireless"), replicates=4, grid={"n": [200, 400]})
    >>> results = dmc.run(study)
    >>> dmc.report.verification(results).savefig("verification.pdf")
    """
    results, dim = _against(results)
    found = wireless.verification(results)
    figure, axes = style.new_figure()
    panel, x = axes[0, 0], results[dim].values
    series = (
        ("first", "replicate 0's size", style.VERMILION, "+"),
        ("mean", "mean size", style.BLUE, "x"),
    )
    for basis, name, shade, marker in series:
        y, error = (
            drawing.flat(found[key].sel(_basis=basis), [dim])
            for key in ("probability", "probability_mcse")
        )
        panel.plot(x, y, marker, color=shade, markersize=4.5, label=name)
        style.bars(panel, x, y, error, shade)
    style.reference(panel, TARGET, f"target {TARGET}")
    truth = drawing.flat(require(results, "p_true").broadcast_like(results[dim]), [dim])
    exact = 1 - (1 - truth) ** estimated_size(truth)
    panel.plot(x, exact, ":", color=style.ORANGE, linewidth=1.5, label="at the true size")
    style.label(panel, str(dim), "probability of a neighbour")
    note = "Bars, often shorter than the marks: 95% Monte Carlo intervals"
    if infinite := int(np.isinf(found["size"]).sum()):
        note += f"\nInfinite sizes, with nothing to verify: {infinite}"
    return drawing.finish(figure, results, note)


def _against(results: xr.Dataset) -> tuple[xr.Dataset, Hashable]:
    """The results in order along their one numeric parameter."""
    p = require(results, "p_mccv")
    dims = drawing.varying(p, "weights") or [dim for dim in p.dims if dim == "n"]
    if len(dims) != 1 or results[dims[0]].dtype.kind not in "iuf":
        raise DmcError(
            f"This figure runs along one numeric parameter, and the results vary in {dims}; "
            "select one label of each other with results.sel."
        )
    return thinned(results, dims, _MOST_POINTS), dims[0]
