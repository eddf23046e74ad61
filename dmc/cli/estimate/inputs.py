"""Turns the files and flags of `dmc estimate` into the subject of an estimate."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

from dmc.errors import DmcError, unknown
from dmc.estimators.estimate.subject import Subject
from dmc.graphs.io.points import PointTable, is_geographic, load_points
from dmc.graphs.io.read import Network, read_network
from dmc.graphs.io.request import Request
from dmc.text.notices import notice

if TYPE_CHECKING:
    from dmc.estimators.estimate.geometry import Geometry


@dataclass(frozen=True)
class TableOptions:
    columns: list[str] | None
    name: str | None
    decimal: str | None
    metric: str | None

    def read(self, path: str, request: Request) -> PointTable:
        request = replace(request, columns=self.columns)
        points = load_points(path, request, weight=False, name=self.name, decimal=self.decimal)
        if self.metric is None and is_geographic(points):
            request.notify(
                "Positions are latitude, longitude and distances are in degrees; "
                "--metric great-circle gives kilometres."
            )
        notify(request.notices)
        return points


def notify(notices: Iterable[str]) -> None:
    for text in notices:
        notice(f"Note: {text}")


def items(text: str | None) -> list[str] | None:
    return None if text is None else [item.strip() for item in text.split(",")]


def numbers(flag: str, text: str) -> list[float]:
    try:
        values = [float(item) for item in text.strip("()[] ").split(",")]
    except ValueError:
        values = [math.nan]
    if not all(map(math.isfinite, values)):
        raise DmcError(f"{flag} has {text!r}; give numbers with commas between them, as in 3,4.5.")
    return values


def geometry(connection: str, metric: str, seed: int) -> "Geometry":
    # The models load numba, which only a question about positions should wait for.
    from dmc.estimators.estimate.geometry import Geometry
    from dmc.models.rcm.connections import Disc, Exponential, Gaussian

    kinds: dict[str, Any] = {"disc": Disc, "exponential": Exponential, "gaussian": Gaussian}
    name, _, arguments = connection.partition(":")
    if (kind := kinds.get(name.strip().lower())) is None:
        raise unknown("connection", name, kinds)
    values = numbers("--connection", arguments) if arguments else []
    if not 1 <= len(values) <= len(fields(kind)):
        wanted = ",".join(field.name.upper() for field in fields(kind))
        raise DmcError(f"--connection is {connection!r}; write it as {name}:{wanted}.")
    return Geometry.checked(kind(*values), metric, seed)


def vertex_names(given: list[str], subject: Subject) -> list[str]:
    """Split at commas, except where the whole text is a name."""
    if not any("," in text for text in given):
        return given
    known = set(subject.names or [])
    names = []
    for text in given:
        parts = [part.strip() for part in text.split(",") if part.strip()]
        names += parts if text.strip() not in known and known & {*parts} else [text]
    return names


def read(
    file: str, directed: bool | None, request: Request, points: str | None, table: TableOptions
) -> tuple[Subject, Network]:
    network = read_network(file, directed, request)
    notify(request.notices)
    subject = Subject(network.adjacency, network.names, network.ids)
    if points is not None:
        subject = subject.located(table.read(points, Request(encoding=request.encoding)))
        notify(subject.notices)
    return subject, network


def draw(
    file: str, request: Request, table: TableOptions, geometry: "Geometry", directed: bool
) -> tuple[Subject, Network]:
    points = table.read(file, request)
    subject = Subject.drawn(points, geometry, directed)
    notify(["Drew a network with one vertex for each row; any weights are ignored."])
    kind = f"points in {', '.join(points.columns)}"
    why = f"drawn with seed {geometry.seed}"
    return subject, Network(subject.adjacency, list(subject.names or []), None, kind, why, 0, 0)
