"""The one look of every figure. It is set on the figure itself, never in matplotlib's globals."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from dmc.text.tables import printable

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
VERMILION, BLUE, ORANGE, GREEN = "#D55E00", "#0072B2", "#E69F00", "#009E73"
PURPLE, SKY, GREY, INK = "#CC79A7", "#56B4E9", "#7F7F7F", "#222222"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK, GREY)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
COLOUR_MAP = "cividis"
WIDTH = 7.2  # inches: the text width of a two-column article
BAND = 1.96  # Monte Carlo standard errors on each side of a curve
BAND_NOTE = "Bands and bars: 95% Monte Carlo intervals"

_FIXED = {
    "empirical": (GREY, "D"),
    "vertex": (VERMILION, "o"),
    "shell": (BLUE, "s"),
    "geometric": (ORANGE, "^"),
    "selected": (PURPLE, "v"),
    "pooled": (GREEN, "P"),
    "blended": (INK, "X"),
    "empirical-bayes": (SKY, "*"),
    "blaker": (BLUE, "s"),
}
_FIXED |= {f"mccv-{name}": _FIXED[name] for name in ("vertex", "shell", "geometric")}
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class _StyledFigure(Figure):
    """A figure that saves as journals want it, and displays itself in a notebook."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """With TrueType fonts, since many journals refuse Type 3, and repeatable ids in an SVG."""
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42, "svg.hashsalt": "dmc"}):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """Shows in a notebook although pyplot never saw it."""
        return image(self, "png", dpi=110)


def new_figure(
    rows: int = 1, columns: int = 1, *, width: float = WIDTH, height: float = 4.0, **subplots: Any
) -> tuple[Figure, NDArray[Any]]:
    """A figure and its styled axes, always as a (rows, columns) array."""
    figure = _StyledFigure(figsize=(width, height), layout="constrained", facecolor="white")
    FigureCanvasAgg(figure)
    axes = figure.subplots(rows, columns, squeeze=False, **subplots)
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
        panel.spines[["left", "bottom"]].set_color(GREY)
        panel.tick_params(which="both", labelsize=8, color=GREY, labelcolor=INK)
        panel.grid(axis="y", color="#E6E6E6", linewidth=0.6)
        panel.set_axisbelow(True)
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=3))
            axis.get_offset_text().set_fontsize(8)
    return figure, axes


def plain(text: object) -> str:
    """A user's text, safe from matplotlib's maths parser."""
    return printable(text).replace("$", r"\$")


def colour(name: object, index: int = 0) -> str:
    """The fixed colour of a weight sequence or an estimator, or else the palette's `index`th."""
    return _FIXED[str(name)][0] if str(name) in _FIXED else PALETTE[index % len(PALETTE)]


def marker(name: object, index: int = 0) -> str:
    """The marker that goes with `colour`, so that colour is never the only cue."""
    if str(name) in _FIXED:
        return _FIXED[str(name)][1]
    # When the colours come round again, each has another marker.
    return MARKERS[(index + index // len(PALETTE)) % len(MARKERS)]


def indexed(names: Iterable[str]) -> list[tuple[int, str]]:
    """Like `enumerate`, but no series gets the colour that is fixed for another of these."""
    names = list(names)
    taken = {_FIXED[name][0] for name in names if name in _FIXED}
    free = (index for index in count() if index >= len(PALETTE) or PALETTE[index] not in taken)
    return [(0 if name in _FIXED else next(free), name) for name in names]


def label(axes: Axes, x: str = "", y: str = "", title: str = "") -> None:
    """Name the axes and the panel. The text is shown as it is."""
    axes.set_xlabel(plain(x), fontsize=9, color=INK)
    axes.set_ylabel(plain(y), fontsize=9, color=INK)
    # A fixed height spares matplotlib a slow search for one.
    axes.set_title(plain(title), fontsize=9, color=INK, loc="left", y=1.0)


def curve(
    axes: Axes,
    x: ArrayLike,
    y: ArrayLike,
    mcse: ArrayLike | None = None,
    *,
    name: object,
    index: int = 0,
) -> None:
    """One named series, with its 95% Monte Carlo band if `mcse` is given."""
    x, y = np.asarray(x), np.asarray(y, dtype=float)
    shade = colour(name, index)
    axes.plot(
        x,
        y,
        color=shade,
        linewidth=1.3,
        marker=marker(name, index),
        markersize=3.5,
        markevery=max(1, len(x) // 12),
        # matplotlib leaves a label that starts with an underscore out of the legend.
        label=f" {plain(name)}" if str(name).startswith("_") else plain(name),
    )
    if mcse is not None:
        half = BAND * np.asarray(mcse, dtype=float)
        axes.fill_between(x, y - half, y + half, color=shade, alpha=0.22, linewidth=0)


def bars(axes: Axes, x: ArrayLike, y: ArrayLike, mcse: ArrayLike, shade: str) -> None:
    """A vertical bar for each point's 95% Monte Carlo interval."""
    y, half = np.asarray(y), BAND * np.asarray(mcse)
    axes.vlines(x, y - half, y + half, color=shade, linewidth=1)


def reference(axes: Axes, y: float, name: str = "") -> None:
    """A dashed horizontal line for a true or a target value."""
    axes.axhline(y, color=INK, linestyle="--", linewidth=0.9, label=plain(name))


def log_scale(axes: Axes, which: str = "y") -> None:
    """A logarithmic axis with plain labels, which draw far faster than typeset powers."""
    (axes.set_yscale if which == "y" else axes.set_xscale)("log")
    axis = axes.yaxis if which == "y" else axes.xaxis
    low, high = axis.get_data_interval()
    narrow = low > 0 and high < 300 * low
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if narrow else (1,), numticks=8))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def legend(figure: Figure, note: str = "") -> None:
    """One legend above the panels, with each label once, and a small note below them."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        entries.update(zip(names, handles, strict=True))
    # The series come before marks such as the true value, whichever was drawn first.
    entries = dict(sorted(entries.items(), key=lambda entry: entry[0] not in _FIXED))
    if entries:
        inches = [0.5 + 0.062 * len(name) for name in entries]
        room = figure.get_figwidth()
        fitting = len(entries) if sum(inches) < room else int(room / max(inches))
        columns = max(1, min(len(entries), fitting))
        # A long legend gets room of its own, and does not squeeze the panels.
        extra_rows = max(math.ceil(len(entries) / columns) - 3, 0)
        figure.set_figheight(figure.get_figheight() + 0.2 * extra_rows)
        figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside upper center",
            ncols=columns,
            frameon=False,
            fontsize=8,
            columnspacing=1.4,
        )
    if note:
        figure.supxlabel("\n".join(map(plain, note.split("\n"))), fontsize=7.5, color="#555555")


def image(figure: Figure, format: str, *, dpi: int = 200) -> bytes:
    """The figure as the bytes of a PNG, SVG or PDF file."""
    buffer = io.BytesIO()
    with _ignoring_missing_glyphs():
        figure.savefig(buffer, format=format, dpi=dpi, metadata=_UNDATED.get(format))
    return buffer.getvalue()


def freeze_layout(figure: Figure) -> Figure:
    """Place panels and axis labels for good. Otherwise matplotlib does so again for each file."""
    with _ignoring_missing_glyphs():
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        for axes in figure.axes:
            axes.apply_aspect()
            for axis in (axes.xaxis, axes.yaxis):
                if axis.get_label_text():
                    axis.get_tightbbox()  # moves the label beside the ticks
                pixels = axis.label.get_transform().transform(axis.label.get_position())
                axis.set_label_coords(*axes.transAxes.inverted().transform(pixels))
    return figure


def save(figure: Figure, stem: Path) -> bytes:
    """Write `stem`.png, .svg and .pdf, and return the PNG."""
    freeze_layout(figure)
    files = {format: image(figure, format) for format in ("png", "svg", "pdf")}
    for format, data in files.items():
        stem.with_name(f"{stem.name}.{format}").write_bytes(data)
    return files["png"]


@contextmanager
def _ignoring_missing_glyphs() -> Iterator[None]:
    """A label in a script that the font lacks is no reason to alarm the reader."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield
