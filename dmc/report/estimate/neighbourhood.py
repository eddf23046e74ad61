"""A drawing of the vertices within two steps of the origin, coloured by their degrees."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import PowerNorm

from dmc.estimators.estimate.inputs import EstimateInputs
from dmc.estimators.estimate.results import Estimate
from dmc.graphs.adjacency import Adjacency
from dmc.numerics.arrays import Floats, Ints
from dmc.report import style

_MOST_NEIGHBOURS, _MOST_AT_TWO_STEPS = 40, 100
_MOST_NAMED = 16


def draw_neighbourhood(result: Estimate, name: str, axes: Axes) -> None:
    inputs = result._results._inputs
    graph, origin = inputs.adjacency, int(inputs.origins[result._row])
    all_near = graph.row(origin)
    near = _spread(graph, all_near, _MOST_NEIGHBOURS)
    all_far = _two_steps_away(graph, origin, near)
    far = _spread(graph, all_far, _MOST_AT_TWO_STEPS)
    vertices = np.concatenate([[origin], near, far])
    points = _radial_layout(graph, near, far)
    _draw_edges(graph, vertices, points, len(near), axes)
    _draw_vertices(inputs, vertices, points, axes)
    if len(vertices) <= _MOST_NAMED:
        for vertex, (x, y) in zip(vertices[1:].tolist(), points[1:], strict=True):
            text = style.plain(inputs.name_of(vertex))
            axes.text(x, y + 0.16, text[:14], ha="center", fontsize=7, color=style.INK, zorder=4)
    note = "inner ring: its neighbours\nouter ring: theirs"
    if not len(near):
        note = "it has no neighbours"
    elif len(near) < len(all_near):
        note = f"inner ring: {len(near)} of its {len(all_near):,} neighbours\nouter: some of theirs"
    elif len(far) < len(all_far):
        note = f"inner ring: its neighbours\nouter ring: {len(far)} of their {len(all_far):,}"
    style.label(axes, title=f"Around {name}")
    axes.set_xlabel(note, fontsize=8, color=style.INK)
    axes.set(xlim=(-2.4, 2.4), ylim=(-2.25, 2.4), xticks=[], yticks=[])
    axes.spines[:].set_visible(False)


def _two_steps_away(graph: Adjacency, origin: int, through: Ints) -> Ints:
    reached = np.concatenate([graph.row(vertex) for vertex in [origin, *through]])
    return np.setdiff1d(reached, [origin, *graph.row(origin)])


def _spread(graph: Adjacency, vertices: Ints, most: int) -> Ints:
    """At most `most` of the vertices, evenly spread over their degrees."""
    if len(vertices) <= most:
        return vertices
    by_degree = vertices[np.argsort(graph.degrees[vertices], kind="stable")]
    return np.sort(by_degree[np.linspace(0, len(vertices) - 1, most).astype(int)])


def _radial_layout(graph: Adjacency, near: Ints, far: Ints) -> Floats:
    """The origin in the centre and two rings, turned so that an outer vertex faces its parents."""
    # An odd number of slots, so that no link between two neighbours hides behind the origin.
    inner = np.exp(2j * np.pi * (np.arange(len(near)) + 0.3) / (len(near) | 1))
    outer = np.zeros(len(far), complex)
    for direction, parent in zip(inner, near, strict=True):
        outer[np.isin(far, graph.row(parent))] += direction
    wanted = np.angle(outer)
    outer[np.argsort(wanted, kind="stable")] = np.exp(
        2j * np.pi * np.arange(len(far)) / max(len(far), 1)
    )
    outer *= 2 * np.exp(1j * np.angle(np.sum(np.exp(1j * wanted) / outer)))
    points = np.concatenate([[0], inner, outer])
    return np.column_stack([points.real, points.imag])


def _draw_edges(graph: Adjacency, vertices: Ints, points: Floats, near: int, axes: Axes) -> None:
    """The origin's links in black, and its neighbours' in grey."""
    pairs = [
        (tail, head)
        for tail in range(1, near + 1)
        for head in np.flatnonzero(np.isin(vertices, graph.row(vertices[tail]))).tolist()
    ]
    faint = 0.6 if len(pairs) < 150 else 0.2
    others = [points[[tail, head]] for tail, head in pairs]
    axes.add_collection(LineCollection(others, colors=style.GREY, lw=0.5, alpha=faint, zorder=1))
    own = [points[[0, head]] for head in range(1, near + 1)]
    axes.add_collection(LineCollection(own, colors=style.INK, lw=0.8, zorder=2))


def _draw_vertices(inputs: EstimateInputs, vertices: Ints, points: Floats, axes: Axes) -> None:
    known = inputs.has_known_degree()[vertices]
    degrees = inputs.adjacency.degrees[vertices[known]]
    sizes = np.full(len(vertices), 60 if len(vertices) < 40 else 24)
    sizes[0] = 170
    dots = axes.scatter(
        points[known, 0],
        points[known, 1],
        s=sizes[known],
        c=degrees,
        cmap=style.COLOUR_MAP,
        norm=PowerNorm(0.5 if degrees.max() > 30 else 1, 0, max(degrees.max(), 1)),
        edgecolors=style.INK,
        linewidths=0.4,
        zorder=3,
    )
    if not known.all():
        x, y = points[~known].T
        axes.scatter(x, y, sizes[~known], "white", ec=style.GREY, zorder=3, label="not explored")
    bar = axes.figure.colorbar(dots, cax=axes.inset_axes((1, 0.1, 0.03, 0.75)))
    bar.locator = ticker.MaxNLocator(5, integer=True)
    bar.ax.tick_params(labelsize=8, color=style.GREY)
    bar.ax.set_title("in-degree" if inputs.incoming else "degree", fontsize=8, color=style.INK)
    bar.outline.set_visible(False)
