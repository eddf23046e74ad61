"""Sampled graphs, laid out by their links."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dmc.errors import DmcError
from dmc.models.generated import seeded_globals
from dmc.models.rcm.distance import distances
from dmc.numerics.arrays import Floats
from dmc.report import style
from dmc.report.local_degree.rerun import Rerun, StudySource

_MOST_VERTICES = 5001
_MOST_VECTOR_EDGES = 3000
_ORIGINS = {
    "low": (style.VERMILION, "v"),
    "medium": (style.BLUE, "s"),
    "high": (style.ORANGE, "^"),
}


def network(results: xr.Dataset, *, replicate: int = 0, study: StudySource = None) -> Figure:
    """Draw one replicate's graph, with its origin and any blocks marked.

    This is Figure 1 of the paper. The graph is laid out by its links.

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
        The graph, with the origin as a star.

    Raises
    ------
    DmcError
        If the graph has more than 5,000 vertices besides the origin, or `study` is needed.

    Examples
    --------
    >>> from dataclasses import replace
    >>> study = replace(dmc.load_study("sbm-mse"), replicates=10)
    >>> results = dmc.run(study)
    >>> dmc.report.network(results, replicate=7).axes[0].get_title("left")
    'n = 49, replicate 7'
    """
    rerun = Rerun(results, replicate, study)
    graph = drawable(rerun.graph)
    figure, axes = style.new_figure(height=4.6)
    panel, points = axes[0, 0], layout(graph)
    draw_edges(panel, graph, points)
    has_blocks = "block" in graph.vs.attributes()
    blocks = np.array(graph.vs["block"] if has_blocks else [0] * len(points))
    size = min(7, 70 / np.sqrt(len(points)))
    for index, block in enumerate(np.unique(blocks)):
        name = f"block {block}" if has_blocks and index < len(style.PALETTE) else ""
        look = {"color": style.colour("", index), "markersize": size, "label": name}
        panel.plot(*points[blocks == block].T, style.marker("", index), **look)
    mark_origin(panel, points[0], "origin")
    frameless(panel, rerun.title)
    style.legend(figure)
    return figure


def design_networks(results: xr.Dataset, *, replicate: int = 0) -> Figure:
    """Draw a graph of the study `designs` for each design and n.

    This is Figure 15 of the paper. Each graph shows all of its design's origins at once.

    Parameters
    ----------
    results : xarray.Dataset
        The results of the study `designs`.
    replicate : int
        Which replicate to draw. Graphs are not stored, so it is run again from the store's seed.

    Returns
    -------
    matplotlib.figure.Figure
        A row for each design, and a column for each of up to four values of n.

    Raises
    ------
    DmcError
        If the results lack the dimensions design, origin and n.

    Examples
    --------
    >>> from dataclasses import replace
    >>> grid = {"design": ["beta"], "origin": ["low", "medium", "high"], "n": [50]}
    >>> results = dmc.run(replace(dmc.load_study("designs"), replicates=20, grid=grid))
    >>> dmc.report.design_networks(results).savefig("designs.png")
    """
    if not {"design", "origin", "n"} <= set(results.dims):
        raise DmcError("This figure needs the dimensions design, origin and n of `designs`.")
    rows, columns = results.sizes["design"], min(results.sizes["n"], 4)
    gaps = {"wspace": 0.12, "hspace": 0.06}  # without frames, the graphs would run together
    figure, axes = style.new_figure(rows, columns, height=0.5 + 2.3 * rows, gridspec_kw=gaps)
    names = results["origin"].values.tolist()
    for (row, column), panel in np.ndenumerate(axes):
        cell = results.isel(design=row, n=column)
        first, *others = (Rerun(cell.sel(origin=name), replicate, None) for name in names)
        graph, model = first.graph.as_undirected(), first.model
        for other in others:
            apart = distances(graph.vs["position"], other.model.origin)
            added = graph.add_vertex(position=other.model.origin).index
            graph.add_edges((added, int(near)) for near in np.flatnonzero(model.connection(apart)))
        points = layout(graph)
        draw_edges(panel, graph, points)
        panel.plot(*points.T, "o", color=style.INK, markersize=2)
        for name, vertex in zip(names, [0, *range(model.n + 1, len(points))], strict=True):
            shade, marker = _ORIGINS[name]
            look = {"markeredgecolor": style.INK, "markeredgewidth": 0.5, "markersize": 7}
            panel.plot(*points[vertex], marker, color=shade, label=f"origin of {name} p", **look)
        frameless(panel, f"{cell['design'].item()}, n = {model.n}")
    style.legend(
        figure, f"Replicate {replicate} at origin {names[0]}, with the other origins added"
    )
    return figure


def drawable(graph: Any) -> Any:
    if graph.vcount() > _MOST_VERTICES:
        raise DmcError(
            f"The graph has {graph.vcount():,} vertices, and a figure holds {_MOST_VERTICES:,}; "
            "select a smaller one."
        )
    return graph


def layout(graph: Any) -> Floats:
    """Fruchterman and Reingold's layout, always the same for one graph, long side level."""
    with seeded_globals(0):
        points = np.array(graph.as_undirected().layout_fruchterman_reingold(niter=300).coords)
    points -= points.mean(axis=0)
    return np.asarray(points @ np.linalg.eigh(points.T @ points)[1][:, ::-1], dtype=float)


def draw_edges(axes: Axes, graph: Any, points: Floats, *, shade: str = style.GREY) -> None:
    """A line for each linked pair, whichever way the link runs."""
    pairs = np.array(graph.as_undirected().get_edgelist(), dtype=int).reshape(-1, 2)
    if len(pairs) > _MOST_VECTOR_EDGES:
        lines = LineCollection(points[pairs], color=shade, lw=0.5, alpha=0.2, rasterized=True)
        axes.add_collection(lines)
    else:
        # One path with gaps draws far faster than a path for each edge.
        path = np.pad(points[pairs], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        axes.plot(*path.reshape(-1, 2).T, color=shade, linewidth=0.5, alpha=0.6)


def mark_origin(axes: Axes, point: Sequence[float] | Floats, name: str) -> None:
    axes.plot(*point, "*", ms=15, mfc=style.ORANGE, mec=style.INK, mew=0.8, label=name, zorder=5)


def frameless(axes: Axes, title: str) -> None:
    axes.set_axis_off()
    style.label(axes, title=title)
