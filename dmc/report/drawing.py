"""Parts that the figures of a store share: panels, axes over cells, box plots and histograms."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from dask.base import compute
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dmc.errors import DmcError
from dmc.numerics.arrays import Floats
from dmc.numerics.states import FAILED, LEFT_OUT, PENDING, STATUS
from dmc.reducers.computing import Labelled
from dmc.reducers.inputs.status import estimator_status
from dmc.reducers.inputs.variables import Statistics
from dmc.reducers.statistics.quantiles import quantiles
from dmc.reducers.tables.excerpt import places, text, thinned
from dmc.report import style

BOX_NOTE = (
    "Boxes: quartiles; whiskers: 5% to 95%; dark band: 95% Monte Carlo interval of the median"
)

# A figure that looks at single replicates loads at most this many of each cell.
MOST_REPLICATES = 2**17

_BOX_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_TICKS = 10
_LONGEST_LABEL = 40


def computed(statistics: Statistics) -> Statistics:
    """Read the store once for all of them."""
    values: Statistics = compute(statistics)[0]
    return values


def panels(
    count: int,
    *,
    height: float = 4.0,
    row_height: float = 2.2,
    columns: int | None = None,
    **subplots: Any,
) -> tuple[Figure, list[Axes]]:
    """`count` panels, by default three in a row. `height` is for a single panel, in inches."""
    columns = min(count, columns or (2 if count == 4 else 3))
    rows = math.ceil(count / columns)
    height = height if count == 1 else 0.8 + row_height * rows
    figure, axes = style.new_figure(rows, columns, height=height, **subplots)
    for unused in axes.flat[count:]:
        unused.remove()
    return figure, list(axes.flat[:count])


def in_first_column(axes: Axes) -> bool:
    spec = axes.get_subplotspec()
    return spec is None or spec.is_first_col()


def label_lowest_only(figure: Figure) -> None:
    """Name the horizontal axis only below each column of panels."""
    lowest = {axes.get_position().x0: axes for axes in figure.axes}
    for axes in set(figure.axes) - set(lowest.values()):
        axes.set_xlabel("")


def some_panels(
    data: Labelled, dims: Sequence[Hashable], most: int, values: xr.DataArray
) -> Labelled:
    """`data` with at most `most` combinations of `dims` at which `values` has something to draw.

    A design may have holes. They get no panel, so they do not count.
    """
    filled = values.notnull().any([dim for dim in values.dims if dim not in dims]).compute()
    room = filled.size
    while room > most and thinned(filled, dims, room).sum() > most:
        room = max(room * 4 // 5, most)
    if filled.any() and not thinned(filled, dims, room).any():
        first = np.argwhere(filled.values)[0]
        return data.isel({dim: [at] for dim, at in zip(filled.dims, first, strict=True)})
    return thinned(data, dims, max(room, most))


def filled_places(
    values: xr.DataArray, dims: Sequence[Hashable]
) -> list[tuple[str, dict[Hashable, int]]]:
    """The title and the indices of each combination of `dims` that has a value to draw."""
    return [place for place in places(values, dims) if values.isel(place[1]).notnull().any()]


def require_finite(values: xr.DataArray, name: str) -> None:
    if not np.isfinite(values).any():
        raise DmcError(f"There is no finite value of {name!r} to draw in these cells.")


def not_shown(shown: xr.DataArray, values: xr.DataArray) -> str:
    """A line for the note, if some labels had no room."""
    parts = [
        f"{dim}, {shown.sizes[dim]:,} of {size:,}"
        for dim, size in values.sizes.items()
        if shown.sizes[dim] < size
    ]
    return f"\nNot all are shown: {'; '.join(parts)}" if parts else ""


def finish(figure: Figure, results: xr.Dataset, note: str) -> Figure:
    """Like `annotate`, but the note also counts the replicates that the results lack."""
    if STATUS in results:
        status = estimator_status(results)
        codes = {"failed": FAILED, "pending": PENDING, "set aside": LEFT_OUT}
        (counts,) = compute({word: (status == code).sum() for word, code in codes.items()})
        if lacking := [f"{int(count):,} {word}" for word, count in counts.items() if count]:
            unit = "runs of an estimator" if "estimator" in status.dims else "replicates"
            note += f"\nLeft out: {' and '.join(lacking)} {unit}"
    return annotate(figure, note)


def annotate(figure: Figure, note: str) -> Figure:
    """Add the legend above the panels and the note below them, and make the titles fit."""
    _wrap_titles(figure)
    figure.align_ylabels()
    style.legend(figure, note)
    return figure


def short(label: object, longest: int = _LONGEST_LABEL) -> str:
    words = text(label)
    return words if len(words) <= longest else words[: longest - 1] + "…"


def varying(values: xr.DataArray, *but: Hashable) -> list[Hashable]:
    """The dimensions that a figure must lay out, besides `replicate` and `but`."""
    return [dim for dim in values.dims if dim not in ("replicate", *but) and values.sizes[dim] > 1]


def flat(values: xr.DataArray, dims: Sequence[Hashable]) -> Floats:
    """One value for each combination of `dims`, in the order of `places`."""
    return np.asarray(values.transpose(*dims, ..., missing_dims="ignore"), float).ravel()


def categories(axes: Axes, data: xr.DataArray, dims: Sequence[Hashable]) -> str:
    """Label positions 0, 1, ... with the combinations of `dims`, and return the axis's name."""
    labels = [data[dim].values.tolist() for dim in dims]
    names = [
        short(", ".join(text(values[at]) for values, at in zip(labels, index, strict=True)))
        for index in np.ndindex(*map(len, labels))
    ]
    fitting = max(1, int(_inches(axes) / (0.06 * (max(map(len, names)) + 1))))
    # A reader can fill in skipped numbers, but not skipped names.
    numeric = len(dims) == 1 and data[dims[0]].dtype.kind in "iuf"
    step = math.ceil(len(names) / (min(fitting, _MOST_TICKS) if numeric else 3 * _MOST_TICKS))
    shown = names[step - 1 :: step]
    crowded = len(shown) > fitting
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(
        range(step - 1, len(names), step), map(style.plain, shown), **(slant if crowded else {})
    )
    axes.set_xlim(-0.6, len(names) - 0.4)
    return ", ".join(map(str, dims))


def whole_ticks(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def _wrap_titles(figure: Figure) -> None:
    """Break titles such as "a = 1, b = 2" at their commas, if one is wider than its panel."""
    room = int(min(map(_inches, figure.axes)) / 0.068)
    if any(len(axes.get_title("left")) > room for axes in figure.axes):
        for axes in figure.axes:
            lines: list[str] = []
            for part in axes.get_title("left").split(", "):
                if lines and len(f"{lines[-1]}, {part}") <= room + 4:
                    lines[-1] += f", {part}"
                else:
                    lines.append(short(part, room + 4))
            axes.set_title("\n".join(lines), loc="left", fontsize=8, color=style.INK, y=1.0)


def _inches(axes: Axes) -> float:
    return float(axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi)


def box_statistics(values: xr.DataArray) -> Statistics:
    """The quantiles that `boxes` draws."""
    return computed(quantiles(values, _BOX_LEVELS))


def boxes(
    axes: Axes,
    statistics: Statistics,
    dims: Sequence[Hashable],
    *,
    name: str,
    index: int = 0,
    position: int = 0,
    series: int = 1,
) -> Floats:
    """A box for each combination of `dims`, at `position` among `series` boxes side by side.

    Returns the boxes' horizontal positions.
    """
    levels = flat(statistics["value"], dims).reshape(-1, len(_BOX_LEVELS))
    error = flat(statistics["value_mcse"].sel(_quantile=0.5), dims)
    low, first, median, third, high = np.where(np.isfinite(levels), levels, np.nan).T
    half = 0.36 / series
    x: Floats = np.arange(len(levels), dtype=np.float64) + (2 * position + 1 - series) * half
    left, right, shade = x - 0.85 * half, x + 0.85 * half, style.colour(name, index)

    def rectangles(bottom: Floats, top: Floats, **look: Any) -> None:
        corners = np.array([(left, bottom), (left, top), (right, top), (right, bottom)])
        drawn = corners.transpose(2, 0, 1)[np.isfinite(bottom + top)]
        axes.add_collection(PolyCollection(list(drawn), **look))

    axes.vlines([*x, *x], [*low, *third], [*first, *high], color=shade, linewidth=0.9)
    look = {"facecolor": to_rgba(shade, 0.3), "edgecolor": shade, "linewidth": 0.8}
    rectangles(first, third, label=style.plain(name), **look)
    band = style.BAND * error
    bottom, top = np.maximum(median - band, first), np.minimum(median + band, third)
    rectangles(bottom, top, facecolor=to_rgba(shade, 0.6), linewidth=0)
    axes.hlines(median, left, right, color=style.INK, linewidth=0.9)
    axes.autoscale_view()
    return x


def histogram(axes: Axes, edges: Floats, counts: Floats, *, name: str, index: int = 0) -> None:
    """Each bin's share of the counts, with its 95% Monte Carlo interval."""
    if not (total := counts.sum()):
        return
    share, shade = counts / total, style.colour(name, index)
    axes.stairs(share, edges, fill=True, color=shade, alpha=0.3, label=style.plain(name))
    axes.stairs(share, edges, color=shade, linewidth=0.8)
    half = style.BAND * np.sqrt(share * (1 - share) / total)
    middles = (edges[1:] + edges[:-1]) / 2
    axes.vlines(middles, np.maximum(share - half, 0), share + half, color=shade, linewidth=0.8)


def whole_edges(low: float, high: float, most: int = 40) -> Floats:
    """Bins that each hold equally many whole numbers."""
    step = math.ceil((high - low + 1) / most)
    return low - 0.5 + step * np.arange(math.ceil((high - low + 1) / step) + 1.0)
