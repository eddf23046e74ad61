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
    """One replicate's graph in the first cell, with its origin and any blocks marked.

    The graph is drawn again from the store's seed. Choose the cell with `results.sel`, and give
    `study` unless it is a built-in one.

    >>> dmc.report.network(dmc.open("sbm-mse.zarr"), replicate=7)  # doctest: +SKIP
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
    """A graph of the `designs` study for each design and n, with all of its origins added.

    >>> dmc.report.design_networks(dmc.open("designs.zarr"))  # doctest: +SKIP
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
