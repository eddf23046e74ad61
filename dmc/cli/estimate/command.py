"""`dmc estimate`: the local degree distribution of vertices in a user's file."""

from pathlib import Path
from typing import Annotated, Any

import typer

import dmc
from dmc.cli.estimate import reading
from dmc.errors import DmcError, unknown

_FORMATS = ("table", "csv", "json")
_FEATURES = ("degree", "clustering", "path-lengths")
_PICTURES = (".png", ".svg", ".pdf")


def _option(help: str, metavar: str | None = None, *, flag: str | None = None) -> Any:
    return typer.Option(*([flag] if flag else []), help=help, metavar=metavar)


def estimate(
    file: Annotated[str, typer.Argument(help=reading.FILE_HELP)],
    origin: Annotated[
        list[str] | None, _option("A vertex. Repeat it, or write a,b,c.", "NAME")
    ] = None,
    everyone: Annotated[bool, _option("Every vertex.", flag="--all")] = False,
    probe: Annotated[
        list[str] | None, _option("A new vertex that links to these.", "NAMES")
    ] = None,
    probe_at: Annotated[str | None, _option("A new vertex at this position.", "X,Y")] = None,
    feature: Annotated[
        str, _option("What to estimate: degree, clustering or path-lengths.", "NAME")
    ] = "degree",
    degree: Annotated[
        str, _option("Which links count in a directed network: out or in.", "KIND")
    ] = "out",
    method: Annotated[
        str | None,
        _option(
            "blended, pooled, empirical-bayes, neighbours, mccv or empirical. The default is "
            "blended; empirical-bayes for two modes; and neighbours for a crawl.",
            "NAME",
        ),
    ] = None,
    level: Annotated[float | None, _option("The interval's confidence level (0.95).", "P")] = None,
    probability: Annotated[
        float, _option("The chance of a neighbour that the size must give.", "P")
    ] = 0.9,
    seed: Annotated[int, _option("For MCCV's splits and for drawn links.", "N")] = 0,
    vertices: Annotated[
        int | None, _option("FILE is a crawl of a network with this many vertices.", "N")
    ] = None,
    radius: Annotated[
        int | None,
        _option("The crawl's steps from the origin, if FILE does not show them.", "R"),
    ] = None,
    format: Annotated[str, _option("table, csv or json.", "NAME")] = "table",
    sort: Annotated[
        str | None, _option("Order the origins by a column such as p, largest first.", "COLUMN")
    ] = None,
    reverse: Annotated[bool, _option("Sort the other way.", flag="--reverse")] = False,
    plot: Annotated[
        Path | None, _option("Draw the estimate and what it rests on: .png, .svg or .pdf.", "FILE")
    ] = None,
    directed: reading.Directed = None,
    columns: reading.Columns = None,
    header: reading.Header = None,
    separator: reading.Separator = None,
    layout: reading.Layout = None,
    encoding: reading.Encoding = None,
    part: reading.Part = None,
    nodes: reading.Nodes = None,
    min_weight: reading.MinWeight = None,
    relation: reading.Relation = None,
    two_mode: reading.TwoMode = None,
    points: Annotated[
        str | None, _option("A table of the vertices' coordinates, if FILE has none.", "FILE")
    ] = None,
    connection: Annotated[
        str | None,
        _option(
            "disc:RADIUS, exponential:SCALE or gaussian:SCALE,HEIGHT. If FILE is only a table of "
            "coordinates, the network is drawn on it too.",
            "KIND:VALUE",
        ),
    ] = None,
    metric: Annotated[
        str | None, _option("euclidean (the default), or great-circle in km.", "NAME")
    ] = None,
    coordinates: Annotated[
        str | None, _option("The columns or vertex attributes with the coordinates.", "X,Y")
    ] = None,
    name_column: Annotated[str | None, _option("The points' column of names.", "NAME")] = None,
    decimal: Annotated[str | None, _option("The points' decimal mark: . or ,", "MARK")] = None,
    splits: Annotated[int | None, _option("For mccv: how many splits (100).", "N")] = None,
    weights: Annotated[
        str | None, _option("For mccv: any of vertex,shell,geometric (all).", "NAMES")
    ] = None,
    gamma: Annotated[
        float | None, _option("For mccv: the gain of the geometric weights.", "X")
    ] = None,
    smoothness: Annotated[float | None, _option("For mccv: sets gamma (1).", "X")] = None,
    ties: Annotated[
        str | None, _option("For mccv: average (the default) or random.", "RULE")
    ] = None,
    m_max: Annotated[int | None, _option("For mccv: the largest m to try.", "N")] = None,
    by: Annotated[str | None, _option("For mccv: m (the default) or distance.", "UNIT")] = None,
) -> None:
    """Estimate how likely a vertex of your own network is to link to another."""
    if format not in _FORMATS:
        raise unknown("format", format, _FORMATS)
    if feature not in _FEATURES:
        raise unknown("feature", feature, _FEATURES)
    if sum([bool(origin), everyone, bool(probe), probe_at is not None]) != 1:
        raise DmcError(
            "Give exactly one of --origin NAME, --all, --probe NAMES and --probe-at X,Y."
        )
    about_positions = (points, probe_at, metric, coordinates, name_column, decimal)
    if connection is None and any(value is not None for value in about_positions):
        raise DmcError("Positions need a connection function; add one, as in --connection disc:2.")
    if points is not None and probe_at is None:
        raise DmcError("--points places a probe; add --probe-at X,Y, or leave it out.")
    if reverse and sort is None:
        raise DmcError("--reverse turns a sort round; add one, as in --sort p.")
    if plot is not None:
        _check_picture(plot)

    from dmc.cli.estimate import features, inputs, outputs
    from dmc.estimators.estimate.settings import checked_probability

    checked_probability(probability)
    options = _given(
        probe=probe or None,
        probe_at=None if probe_at is None else inputs.numbers("--probe-at", probe_at),
        degree=None if degree == "out" else degree,
        method=method,
        level=level,
        vertices=vertices,
        radius=radius,
        splits=splits,
        weights=inputs.items(weights),
        gamma=gamma,
        smoothness=smoothness,
        ties=ties,
        m_max=m_max,
        by=by,
    )
    if feature != "degree":
        features.refuse_options(feature, options | _given(plot=plot))
    request = reading.request(
        columns=columns,
        header=header,
        separator=separator,
        layout=layout,
        encoding=encoding,
        part=part,
        nodes=nodes,
        min_weight=min_weight,
        relation=relation,
        two_mode=two_mode,
    )
    if connection is None:
        network = inputs.read(file, directed, request)
    else:
        positions = inputs.Positions(connection, metric, points, coordinates, name_column, decimal)
        network, for_probe = positions.read(file, directed, request, seed, probe_at is not None)
        options |= for_probe
    if probe:
        options["probe"] = inputs.vertex_names(probe, network)
    origins = inputs.vertex_names(origin, network) if origin else None
    display = outputs.Display(format, sort, reverse, as_list=everyone)

    with inputs.warnings_as_notes():
        if feature != "degree":
            features.show(feature, network, origins, display)
            return
        if plot is not None:
            outputs.check_plot(network.adjacency.vertices if everyone else len(origins or [probe]))
        found = dmc.estimate(network, origins, seed=seed, **options)
    results = found if isinstance(found, dmc.Estimates) else found._results
    outputs.show(network, results, probability, display)
    if plot is not None:
        outputs.save_plot(results, plot)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _check_picture(path: Path) -> None:
    if path.suffix.lower() not in _PICTURES:
        raise DmcError(f"--plot is {str(path)!r}; give a file name ending in .png, .svg or .pdf.")
    if not path.parent.is_dir():
        raise DmcError(f"--plot is {str(path)!r}, but its folder does not exist; make it first.")
