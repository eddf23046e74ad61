"""Sampled graphs at their vertices' positions: on a map, and over the features' density."""

import json
from importlib.resources import files

import numpy as np
import xarray as xr
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from dmc.errors import DmcError
from dmc.models import RCM, Conditioned, Disc, Mixture, Normal, Points
from dmc.models.features.base import Features
from dmc.models.features.composite import inside
from dmc.numerics.arrays import Floats
from dmc.report import style
from dmc.report.local_degree.networks import draw_edges, drawable, frameless, layout, mark_origin
from dmc.report.local_degree.rerun import Rerun, StudySource
from dmc.studies.european_places import MADRID, PLACES

_EUROPE = (-12.0, 34.0), (45.0, 66.0)
_GEONAMES = "Places: GeoNames, CC BY 4.0"
_PIXELS = 120


def city_map(results: xr.Dataset, *, replicate: int = 0, study: StudySource = None) -> Figure:
    """Draw one replicate's graph on a map, with the outlines of Europe.

    This is Figure 9 of the paper. The features are (latitude, longitude). With a study of your own,
    the map is framed to its points.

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
        The map, with the origin as a star.

    Raises
    ------
    DmcError
        If the model is not an RCM on latitudes and longitudes.

    Examples
    --------
    >>> from dataclasses import replace
    >>> study = replace(dmc.load_study("cities"), replicates=2)
    >>> results = dmc.run(study)
    >>> dmc.report.city_map(results, replicate=1).savefig("map.png")
    """
    rerun = _in_the_plane(results, replicate, study)
    points = np.array(rerun.graph.vs["position"])[:, ::-1]
    if np.abs(points[:, 1]).max() > 90:
        raise DmcError("This figure needs points as (latitude, longitude); use network for others.")
    built_in = _is_geonames(rerun)
    outlines = json.loads((files("dmc.report") / "data" / "europe_outlines.json").read_bytes())
    figure, axes = style.new_figure(height=6.2)
    panel = axes[0, 0]
    land = PolyCollection(outlines["rings"], facecolor="#F3F1EA", edgecolor="#B5B5B5", lw=0.5)
    panel.add_collection(land)
    draw_edges(panel, rerun.graph, points)
    panel.plot(*points[1:].T, "s", color=style.BLUE, markersize=3, label="sampled place")
    mark_origin(panel, points[0], "Madrid" if built_in else "origin")
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    half = 0.58 * (np.ptp(points, axis=0).max() or 1)
    (west, south), (east, north) = _EUROPE if built_in else (centre - half, centre + half)
    middle = np.radians(np.clip((south + north) / 2, -80, 80))
    panel.set(xlim=(west, east), ylim=(south, north), aspect=1 / np.cos(middle))
    panel.grid(visible=False)
    style.label(panel, "longitude (degrees east)", "latitude (degrees north)", rerun.title)
    notes = ["Outlines: Natural Earth", *([_GEONAMES] if built_in else [])]
    if beyond := int((~inside(points, (west, south), (east, north))).sum()):
        notes.append(f"Places beyond the frame: {beyond}")
    style.legend(figure, ". ".join(notes))
    return figure


def city_network(results: xr.Dataset, *, replicate: int = 0) -> Figure:
    """Draw one graph of the study `cities`, with each place's country.

    This is Figure 10 of the paper. The graph is laid out by its links.

    Parameters
    ----------
    results : xarray.Dataset
        The results of the study `cities`.
    replicate : int
        Which replicate to draw. Graphs are not stored, so it is run again from the store's seed.

    Returns
    -------
    matplotlib.figure.Figure
        The graph, with Madrid as a star.

    Raises
    ------
    DmcError
        If the results are another study's.

    Examples
    --------
    >>> from dataclasses import replace
    >>> study = replace(dmc.load_study("cities"), replicates=2)
    >>> results = dmc.run(study)
    >>> dmc.report.city_network(results).savefig("network.png")
    """
    rerun = _in_the_plane(results, replicate, None)
    if not _is_geonames(rerun):
        raise DmcError("Only the `cities` study knows countries; use network for any other.")
    countries = dict(zip(map(tuple, PLACES["position"].tolist()), PLACES["country"], strict=True))
    figure, axes = style.new_figure(height=6.2)
    panel, points = axes[0, 0], layout(rerun.graph)
    draw_edges(panel, rerun.graph, points, shade="#B5B5B5")
    codes = np.array([countries[position] for position in rerun.graph.vs["position"]])
    names, counts = np.unique(codes, return_counts=True)
    # The commonest countries get a colour and a shape each, and the rest are named in place.
    common = names[np.argsort(-counts, kind="stable")][: len(style.PALETTE) - 1]
    for index, code in enumerate(common):
        look = {"color": style.colour("", index), "markersize": 4, "label": code}
        panel.plot(*points[codes == code].T, style.marker("", index), **look)
    rest = ~np.isin(codes, common)
    panel.plot(*points[rest].T, "none")
    for point, code in zip(points[rest], codes[rest], strict=True):
        panel.text(*point, code, ha="center", va="center", fontsize=5, in_layout=False)
    mark_origin(panel, points[0], "Madrid")
    frameless(panel, rerun.title)
    style.legend(figure, f"Countries by ISO 3166 code. {_GEONAMES}")
    return figure


def density(results: xr.Dataset, *, replicate: int = 0, study: StudySource = None) -> Figure:
    """Draw one replicate's graph over the density of its features.

    This is Figure 12 of the paper.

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
        The density as colours, with the graph, the origin and its range.

    Raises
    ------
    DmcError
        If the features are not normal, or a mixture of normals, in the plane.

    Examples
    --------
    >>> from dataclasses import replace
    >>> study = replace(dmc.load_study("wireless"), replicates=2, grid={"n": [200]})
    >>> results = dmc.run(study)
    >>> dmc.report.density(results, replicate=1).savefig("density.png")
    """
    rerun = _in_the_plane(results, replicate, study)
    model, points = rerun.model, np.array(rerun.graph.vs["position"])
    low, high = points.min(axis=0) - 0.1 * points.std(), points.max(axis=0) + 0.1 * points.std()
    if isinstance(features := model.features, Conditioned):
        low = np.where(np.isfinite(features.low), features.low, low)
        high = np.where(np.isfinite(features.high), features.high, high)
        features = features.features
    edges = np.linspace(low, high, _PIXELS + 1)
    centres = np.dstack(np.meshgrid(*((edges[1:] + edges[:-1]) / 2).T))
    heights = _normal_density(features, centres)
    if isinstance(model.features, Conditioned):
        heights /= heights.mean() * np.prod(high - low)

    figure, axes = style.new_figure(width=6.2, height=5.6)
    panel, frame = axes[0, 0], (low[0], high[0], low[1], high[1])
    image = panel.imshow(heights, origin="lower", extent=frame, cmap=style.COLOUR_MAP, vmin=0)
    bar = figure.colorbar(image, shrink=0.9)
    bar.set_label("density of the features", fontsize=9)
    bar.ax.tick_params(labelsize=8)
    draw_edges(panel, rerun.graph, points, shade="white")
    look = {"markeredgecolor": "white", "markeredgewidth": 0.5, "markersize": 4}
    panel.plot(*points[1:].T, "o", color=style.INK, label="vertex", **look)
    mark_origin(panel, points[0], "origin")
    if isinstance(model.connection, Disc):
        turn = np.linspace(0, 2 * np.pi, 200)
        rim = model.origin + model.connection.radius * np.column_stack([np.cos(turn), np.sin(turn)])
        panel.plot(*rim.T, color=style.ORANGE, linewidth=1.4, label="origin's range")
    panel.set(xlim=frame[:2], ylim=frame[2:])
    panel.grid(visible=False)
    style.label(panel, "first coordinate", "second coordinate", rerun.title)
    style.legend(figure)
    return figure


def _in_the_plane(results: xr.Dataset, replicate: int, study: StudySource) -> Rerun:
    rerun = Rerun(results, replicate, study)
    if not isinstance(rerun.model, RCM) or rerun.model.features.dimension != 2:
        raise DmcError("This figure needs an RCM with two coordinates; use network for any other.")
    drawable(rerun.graph)
    return rerun


def _is_geonames(rerun: Rerun) -> bool:
    places = Points(PLACES["position"], weights=PLACES["population"])
    return bool(rerun.model.features == places and rerun.model.origin == MADRID)


def _normal_density(features: Features, points: Floats) -> Floats:
    if isinstance(features, Mixture):
        parts = [_normal_density(part, points) for part in features.components]
        return np.asarray(np.average(parts, axis=0, weights=features.weights))
    if not isinstance(features, Normal):
        raise DmcError("This figure needs normal features or a mixture of them; use network.")
    standard = (points - features.mean) @ np.linalg.inv(features._factor).T
    peak = 1 / (2 * np.pi * features._factor.diagonal().prod())
    return np.asarray(peak * np.exp(-np.square(standard).sum(axis=-1) / 2))
