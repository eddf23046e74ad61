"""The estimator's curves, and their cross-validated risk, on one graph."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.reducers.local_degree.choices import labelled
from dmc.reducers.statistics.general import share
from dmc.report import drawing, style
from dmc.report.local_degree.rerun import Rerun, StudySource, first_label

_AXIS = {"m": "neighbours m", "k": "distance k"}


def graph_curves(results: xr.Dataset, *, replicate: int = 0, study: StudySource = None) -> Figure:
    """Plot one graph's estimates against the number of neighbours m.

    These are Figures 2 and 11 of the paper. Marks show MCCV's choices, or the oracle's in a study
    without MCCV.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a local-degree study. The figure shows their first cell; choose another with
        `results.sel`.
    replicate : int
        Which replicate to draw. Graphs are not stored, so it is run again from the store's seed.
    study : dmc.Study or path, optional
        The study or its file. Only a built-in study may be left out, since dmc never runs code from
        a store.

    Returns
    -------
    matplotlib.figure.Figure
        A panel of estimates, below one of MCCV's risk if the study has splits.

    Raises
    ------
    DmcError
        If the results are not from a local-degree study, or `study` is needed.

    Examples
    --------
    >>> from dataclasses import replace
    >>> study = replace(dmc.load_study("sbm-mse"), replicates=10)
    >>> results = dmc.run(study)
    >>> dmc.report.graph_curves(results, replicate=7).axes[0].get_ylabel()
    'estimate of p'
    """
    rerun = Rerun(results, replicate, study)
    method, values, p = rerun.method, rerun.outputs(), rerun.model.p
    dim, estimates = method.index, values["p_curve"]
    figure, axes = style.new_figure(1 + bool(method.splits), height=6 if method.splits else 4)
    top, bottom = axes[[0, -1], 0]
    # With several counts of splits, the last rows are those of the largest.
    last = slice(-len(method.labels), None)
    chosen = np.ravel(values.get(f"{dim}_mccv", values.get(f"{dim}_oracle", [])))[last]
    chosen = chosen.astype(int)
    _curves(bottom, method.labels, estimates, chosen)
    style.label(bottom, _AXIS[dim], "estimate of p", "" if method.splits else rerun.title)
    if method.splits:
        _curves(top, method.labels, values["risk"].reshape(-1, estimates.shape[1])[last], chosen)
        style.label(top, _AXIS[dim], "MCCV risk", f"{rerun.title}, {max(method.splits):,} splits")
    notes = [f"Empirical estimate: {values['p_empirical']:.3g}"]
    if p is not None:
        style.reference(bottom, p, "true p")
        notes[0] += f"; true p: {p:.3g}"
    if len(chosen):
        notes[0] += f". Full marks: {'MCCV' if method.splits else 'the oracle'}'s choices"
    marks = [
        f"{name}: {curve[at]:.3g} at {dim} = {at}"
        for name, at, curve in zip(method.labels, chosen, estimates, strict=False)
    ]
    notes += ["; ".join(marks[first : first + 3]) for first in range(0, len(marks), 3)]
    figure.align_ylabels()
    style.legend(figure, "\n".join(notes))
    return figure


def _curves(axes: Axes, names: Sequence[str], curves: NDArray[Any], chosen: NDArray[Any]) -> None:
    for row, (index, name) in enumerate(style.indexed(names)):
        style.curve(axes, np.arange(curves.shape[1]), curves[row], name=name, index=index)
        axes.lines[-1].set_markerfacecolor("white")
        # Each mark is smaller than the last, so that none hides another at the same place.
        look: dict[str, Any] = {"ms": max(12 - 3.5 * row, 6), "mec": style.INK, "mew": 0.6}
        marker, shade = style.marker(name, index), style.colour(name, index)
        for at in chosen[row : row + 1]:
            axes.plot(at, curves[row, at], marker, color=shade, zorder=4, **look)


def split_curves(results: xr.Dataset, *, replicate: int = 0, study: StudySource = None) -> Figure:
    """Plot one graph's MCCV risk as the number of splits grows.

    This is Figure 6 of the paper.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a local-degree study. The figure shows their first cell; choose another with
        `results.sel`.
    replicate : int
        Which replicate to draw. Graphs are not stored, so it is run again from the store's seed.
    study : dmc.Study or path, optional
        The study or its file. Only a built-in study may be left out, since dmc never runs code from
        a store.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each weight sequence. A last one shows how often, over all graphs, the choice of
        m has settled.

    Raises
    ------
    DmcError
        If the study does not have several counts of splits.

    Examples
    --------
    >>> from dataclasses import replace
    >>> study = replace(dmc.load_study("mccv-stability"), replicates=10)
    >>> results = dmc.run(study)
    >>> len(dmc.report.split_curves(results).axes)
    4
    """
    rerun = Rerun(results, replicate, study)
    method, dim = rerun.method, rerun.method.index
    if len(method.splits) < 2 or results.sizes.get("splits", 0) < 2:
        raise DmcError("This figure needs several counts of splits; give the study a list of them.")
    values = rerun.outputs()
    figure, panels = drawing.panels(len(method.labels) + 1)
    shades = colormaps[style.COLOUR_MAP](np.linspace(0.9, 0, len(method.splits)))
    for index, (name, panel) in enumerate(zip(method.labels, panels, strict=False)):
        risks = values["risk"][:, index]
        risks = 1000 * (risks - np.nanmin(risks, axis=1, keepdims=True))
        row = 0.035 * (np.nanmax(risks) or 1)
        for order, (splits, risk) in enumerate(zip(method.splits, risks, strict=True)):
            look = {"color": shades[order], "markersize": 4}
            panel.plot(risk, linewidth=1.1, label=f"{splits:,} splits", **look)
            panel.plot(values[f"{dim}_mccv"][order, index], -row * (order + 1), "^", **look)
        panel.set_yticks([tick for tick in panel.get_yticks() if 0 <= tick <= np.nanmax(risks)])
        style.label(panel, _AXIS[dim], "1,000 (risk - least risk)", f"{name} weights")
    cell = {
        name: first_label(results, name) for name in results.attrs["grid"] if name in results.dims
    }
    _settled(panels[-1], results[f"{dim}_mccv"].sel(cell), dim)
    note = f"Risks: {rerun.title}; triangles: their minima. {style.BAND_NOTE}"
    return drawing.finish(figure, results, note)


def _settled(axes: Axes, chosen: xr.DataArray, dim: str) -> None:
    splits = chosen["splits"].values
    series = labelled(chosen, "weights")
    for index, name in style.indexed(series):
        values = series[name]
        last = values.isel(splits=-1, drop=True)
        found = drawing.computed(share(values == last, values.notnull(), "same"))
        same, error = (drawing.flat(found[key], ["splits"])[:-1] for key in ("same", "same_mcse"))
        style.curve(axes, splits[:-1], same, error, name=name, index=index)
    style.log_scale(axes, "x")
    axes.set_ylim(0, 1)
    style.label(axes, "splits", "share of all graphs", f"same {dim} as after {splits[-1]:,} splits")
