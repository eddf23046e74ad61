"""Turns the files and flags of `dmc estimate` into the arguments of `dmc.estimate`."""

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

from dmc.errors import DmcError, unknown
from dmc.estimators.estimate.settings import checked_seed
from dmc.graphs.io.points import (
    PointTable,
    holds_points,
    is_geographic,
    load_points,
    vertex_points,
)
from dmc.graphs.io.read import read_network
from dmc.graphs.io.request import Request
from dmc.graphs.network import Network
from dmc.text.notices import notice

if TYPE_CHECKING:
    from dmc.models.rcm.connections import Connection


def read(file: str, directed: bool | None, request: Request) -> Network:
    network = read_network(file, directed, request)
    notify(request.notices)
    return network


@dataclass(frozen=True)
class Positions:
    """The flags that say where the vertices are, and how distance turns into links."""

    connection: str
    metric: str | None
    points: str | None
    coordinates: str | None
    name_column: str | None
    decimal: str | None

    def read(
        self, file: str, directed: bool | None, request: Request, seed: int, has_probe: bool
    ) -> tuple[Network, dict[str, Any]]:
        """The network, read or drawn, and the options that place a probe in it."""
        # It loads the models and numba, which only a question about positions should wait for.
        from dmc.estimators.estimate.geometry import Geometry

        connection, metric = _connection(self.connection), self.metric or "euclidean"
        geometry = Geometry.checked(connection, metric, checked_seed(seed))
        options: dict[str, Any] = {"connection": connection, "metric": metric}
        if self.points is not None:
            network = read(file, directed, request)
            options["points"] = table = self._table(self.points, Request(encoding=request.encoding))
        elif not has_probe or holds_points(file, request):
            table = self._table(file, request)
            network = geometry.network(table, bool(directed))
            notify(["Drew a network with one vertex for each row; any weights are ignored."])
        else:
            network = read(file, directed, request)
            table = self._attributes(network)
            options["points"] = table.coordinates
        if self.metric is None and is_geographic(table):
            notice(
                "Note: Positions are latitude, longitude and distances are in degrees; "
                "--metric great-circle gives kilometres."
            )
        return network, options if has_probe else {}

    def _table(self, path: str, request: Request) -> PointTable:
        request = replace(request, columns=items(self.coordinates))
        table = load_points(
            path, request, weight=False, name=self.name_column, decimal=self.decimal
        )
        notify(request.notices)
        return table

    def _attributes(self, network: Network) -> PointTable:
        table = vertex_points(network, items(self.coordinates))
        if table is None:
            raise DmcError(
                "The vertices have no attributes x and y, or latitude and longitude; name theirs "
                "with --coordinates X,Y, or give a table with --points FILE."
            )
        notify([f"The vertices' positions are their attributes {', '.join(table.columns)}."])
        return table


def notify(notices: Iterable[str]) -> None:
    for text in notices:
        notice(f"Note: {text}")


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Print the library's warnings as plain notes, at once: one may announce a long wait."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: notify([str(message)])
        yield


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


def vertex_names(given: list[str], network: Network) -> list[str]:
    """Split at commas, except where the whole text is a name."""
    if not any("," in text for text in given):
        return given
    known = {*(network.names or []), *(network.ids or [])}
    names = []
    for text in given:
        parts = [part.strip() for part in text.split(",") if part.strip()]
        names += parts if text.strip() not in known and known & {*parts} else [text]
    return names


def _connection(text: str) -> "Connection":
    from dmc.models.rcm.connections import Disc, Exponential, Gaussian

    kinds: dict[str, Any] = {"disc": Disc, "exponential": Exponential, "gaussian": Gaussian}
    name, _, arguments = text.partition(":")
    if (kind := kinds.get(name.strip().lower())) is None:
        raise unknown("connection", name, kinds)
    values = numbers("--connection", arguments) if arguments else []
    if not 1 <= len(values) <= len(fields(kind)):
        wanted = ",".join(field.name.upper() for field in fields(kind))
        raise DmcError(f"--connection is {text!r}; write it as {name}:{wanted}.")
    connection: Connection = kind(*values)
    return connection
