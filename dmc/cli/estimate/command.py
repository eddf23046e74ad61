"""`dmc estimate`: the local degree distribution of vertices in a user's file."""

from pathlib import Path
from typing import Annotated, Any

import typer

from dmc.errors import DmcError, unknown

_FORMATS = ("table", "csv", "json")
_PICTURES = (".png", ".svg", ".pdf")


def _option(help: str, metavar: str | None = None, *, flag: str | None = None) -> Any:
    return typer.Option(*([flag] if flag else []), help=help, metavar=metavar)


def estimate(
    file: Annotated[
        str, typer.Argument(help="An edge list, table, matrix, GML, GraphML, GEXF or Pajek file.")
    ],
    origin: Annotated[
        list[str] | None, _option("A vertex. Repeat it, or write a,b,c.", "NAME")
    ] = None,
    everyone: Annotated[bool, _option("Every vertex.", flag="--all")] = False,
    probe: Annotated[
        list[str] | None, _option("A new vertex that links to these.", "NAMES")
    ] = None,
    probe_at: Annotated[str | None, _option("A new vertex at this position.", "X,Y")] = None,
    method: Annotated[str, _option("pooled, mccv or empirical.", "NAME")] = "pooled",
    probability: Annotated[
        float, _option("The chance of a neighbour that the size must give.", "P")
    ] = 0.9,
    seed: Annotated[int, _option("For MCCV's splits and for drawn links.", "N")] = 0,
    format: Annotated[str, _option("table, csv or json.", "NAME")] = "table",
    plot: Annotated[
        Path | None, _option("Draw the curves, risk and distribution: .png, .svg or .pdf.", "FILE")
    ] = None,
    directed: Annotated[
        bool | None, _option("Override the direction.", flag="--directed/--undirected")
    ] = None,
    columns: Annotated[
        str | None,
        _option("The edges' columns, by name or number from 1.", "SOURCE,TARGET[,WEIGHT]"),
    ] = None,
    header: Annotated[
        bool | None, _option("Whether the first row is a header.", flag="--header/--no-header")
    ] = None,
    separator: Annotated[
        str | None, _option("Between columns: a character, tab or space.", "TEXT")
    ] = None,
    layout: Annotated[
        str | None, _option("What a table holds: edges, matrix or neighbours.", "NAME")
    ] = None,
    encoding: Annotated[str | None, _option("The text's encoding, such as cp1252.", "NAME")] = None,
    part: Annotated[
        str | None, _option("A workbook's sheet, or an archive's file.", "NAME")
    ] = None,
    points: Annotated[str | None, _option("A table of the vertices' coordinates.", "FILE")] = None,
    connection: Annotated[
        str | None,
        _option(
            "disc:RADIUS, exponential:SCALE or gaussian:SCALE,HEIGHT. Without --points, FILE is "
            "the table of coordinates and the network is drawn on it.",
            "KIND:VALUE",
        ),
    ] = None,
    metric: Annotated[
        str | None, _option("euclidean (the default), or great-circle in km.", "NAME")
    ] = None,
    coordinates: Annotated[str | None, _option("The columns of coordinates.", "X,Y")] = None,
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
    """Estimate the local degree distribution of a vertex in your own network."""
    if format not in _FORMATS:
        raise unknown("format", format, _FORMATS)
    if sum([bool(origin), everyone, bool(probe), probe_at is not None]) != 1:
        raise DmcError(
            "Give exactly one of --origin NAME, --all, --probe NAMES and --probe-at X,Y."
        )
    about_positions = (points, probe_at, metric, coordinates, name_column, decimal)
    if connection is None and any(value is not None for value in about_positions):
        raise DmcError("Positions need a connection function; add one, as in --connection disc:2.")
    if points is not None and probe_at is None:
        raise DmcError("--points places a probe; add --probe-at X,Y, or leave it out.")
    if plot is not None:
        _check_picture(plot)

    from dmc.cli.estimate import inputs, outputs
    from dmc.estimators.estimate.columns import answer, checked_probability, checked_settings
    from dmc.graphs.io.request import Request

    tuning = {"gamma": gamma, "smoothness": smoothness, "ties": ties, "m_max": m_max, "by": by}
    rules = None if weights is None else inputs.items(weights)
    seed, options = checked_settings(method, seed, splits=splits, weights=rules, **tuning)
    checked_probability(probability)
    geometry = (
        None if connection is None else inputs.geometry(connection, metric or "euclidean", seed)
    )
    position = None if probe_at is None else inputs.numbers("--probe-at", probe_at)
    request = Request(inputs.items(columns), header, separator, layout, encoding, part)
    table = inputs.TableOptions(inputs.items(coordinates), name_column, decimal, metric)
    if geometry is not None and points is None:
        subject, account = inputs.draw(file, request, table, geometry, bool(directed))
    else:
        subject, account = inputs.read(file, directed, request, points, table)
    if geometry is not None and position is not None:
        subject = subject.probed_at(position, geometry)
    elif probe:
        subject = subject.probed(inputs.vertex_names(probe, subject))
    elif origin:
        subject = subject.at(inputs.vertex_names(origin, subject))
    question = subject.question(method, seed, options)
    outputs.check_effort(question, plot)
    found = answer(question)
    outputs.show(account, question, found, probability, format, as_list=everyone)
    if plot is not None:
        outputs.save_plot(question, found, plot)


def _check_picture(path: Path) -> None:
    if path.suffix.lower() not in _PICTURES:
        raise DmcError(f"--plot is {str(path)!r}; give a file name ending in .png, .svg or .pdf.")
    if not path.parent.is_dir():
        raise DmcError(f"--plot is {str(path)!r}, but its folder does not exist; make it first.")
