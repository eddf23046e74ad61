"""Tables of points, with their weights and names."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.graphs.io.detect import is_graph_format
from dmc.graphs.io.read import read_network
from dmc.graphs.io.request import Request, listed, naming, quoted
from dmc.graphs.io.tables import numbers
from dmc.graphs.io.tables.reading import open_table
from dmc.graphs.io.tables.table import Row, Table, find_column, is_total, keyword
from dmc.graphs.network import Network

_LATITUDE = r"(geo|decimal)?(lat|latitude|latitud|latitudine|breite|breitengrad)(deg|degrees|dd)?"
_LONGITUDE = (
    r"(geo|decimal)?(lon|lng|long|longitude|longitud|longitudine|länge|längengrad)(deg|degrees|dd)?"
)
_AXIS = "(pos|position|coord|point)?{}(pos|coord|coordinate)?"
_WEIGHTS = [
    "weights?",
    "w",
    "population",
    "pop",
    r"pop(ulation)?(\d+|max|est)",
    "inhabitants",
    "mass",
]
_NAMES = ["name", "id", "label", "(node|vertex)(name|id)?", "city", "place", "town", "site"]
_COLUMNS_OPTION = "columns= (--coordinates on the command line)"


@dataclass(frozen=True, eq=False)
class PointTable:
    """The points that `read_points` found in a table.

    Attributes
    ----------
    coordinates : ndarray of shape (point, axis)
        The position of each point.
    weights : ndarray of shape (point,), or None
        The weight of each point, if the table has weights.
    names : list of str, or None
        The name of each point, if the table has names.
    columns : tuple of str
        The headings of the coordinates.

    Examples
    --------
    >>> import dmc, pandas as pd
    >>> dmc.read_points(pd.DataFrame({"x": [0, 3], "y": [1, 4]}))
    <2 points in 'x', 'y'>
    """

    coordinates: NDArray[np.float64]
    weights: NDArray[np.float64] | None
    names: list[str] | None
    columns: tuple[str, ...]

    def __repr__(self) -> str:
        kind = "points" if self.weights is None else "weighted points"
        return f"<{len(self.coordinates):,} {kind} in {listed(self.columns)}>"


def read_points(
    path: Any,
    *,
    columns: Sequence[str | int] | None = None,
    weight: str | int | bool = True,
    name: str | int | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    part: str | None = None,
) -> PointTable:
    """Read a table that has one point in each row.

    The table may be saved in any of the ways that `read_graph` accepts. Whatever was skipped or
    guessed is a warning.

    Parameters
    ----------
    path : path or DataFrame
        A CSV, TSV, xlsx or Parquet file, packed or not, or a pandas or polars frame.
    columns : sequence of str or int, optional
        The coordinates, by name or by number from 1. By default they are latitude and longitude,
        in that order whatever the table's; or x, y and z; or x1, x2 and so on.
    weight : str, int or bool, default True
        The column of weights. True takes one headed weight or population, and False takes none.
    name : str or int, optional
        The column of names. By default, one headed name, id or label, or the first of text.
    decimal : {".", ","}, optional
        Settles a number such as 1,234 where the rest of the table does not.
    separator, encoding, part : str, optional
        As in `read_graph`.

    Returns
    -------
    PointTable
        Its `coordinates` have the dimensions (point, axis), in the order of the table's rows.

    Raises
    ------
    DmcError
        If the coordinates cannot be told, a number is missing, or a weight is negative.

    See Also
    --------
    read_graph : Read a network.

    Examples
    --------
    >>> import dmc, pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "masts.csv")
    >>> _ = path.write_text("Name;Lon;Lat;Weight\\nhill;4,9;52,4;3\\nport;4,5;51,9;1\\n")
    >>> dmc.read_points(path).coordinates.tolist()
    [[52.4, 4.9], [51.9, 4.5]]
    """
    request = Request(columns=columns, separator=separator, encoding=encoding, part=part)
    points = load_points(path, request, weight=weight, name=name, decimal=decimal)
    for notice in request.notices:
        warnings.warn(notice, stacklevel=2)
    return points


def load_points(
    path: Any,
    request: Request,
    *,
    weight: str | int | bool,
    name: str | int | None,
    decimal: str | None,
) -> PointTable:
    with naming(path):
        numbers.check_mark(decimal)
        if isinstance(request.columns, str):
            request = replace(request, columns=request.columns.split(","))
        table = open_table(path, request, lambda row: _is_header(row, request))
        header, body = _split_header(table, request)
        width = max(int(body.widths.max()), len(header or []))
        weights = _optional_column(weight, _WEIGHTS, header, width)
        names = _optional_column(True if name is None else name, _NAMES, header, width)
        if request.columns:
            axes = [find_column(column, header, width) for column in request.columns]
        else:
            axes = _named_axes(header or []) or _unnamed_axes(body, header, {weights, names})
        if weights in axes and weight is True:
            weights = None
        body = _without_margins(body, axes, request)
        numeric = _numeric_columns(body)
        if names is None:
            names = next((c for c in range(width) if c not in [*numeric, *axes, weights]), None)
        if names is None and 0 not in [*axes, weights] and not (header and header[0]):
            names = 0
        labels = [*(header or []), *(f"column {c + 1}" for c in range(len(header or []), width))]
        unused = [labels[c] for c in numeric if c not in [*axes, names]]
        if weights is None and weight is True and unused:
            request.notify(f"All points weigh the same; weight= can choose {listed(unused)}.")
        values = _values(body, axes, weights, labels, decimal)
        return PointTable(
            np.column_stack(values[: len(axes)]),
            None if weights is None else _checked_weights(values[-1], body),
            None if names is None else body.texts(body.column(names)),
            tuple(labels[axis] for axis in axes),
        )


def holds_points(path: Any, request: Request) -> bool:
    """Whether a file is a table of points, and not a network whose vertices have coordinates."""
    if request.nodes is not None or is_graph_format(path, request):
        return False
    try:  # A workbook or an archive may have a table of vertices beside its edges.
        return not read_network(path, None, replace(request, notices=[])).attributes
    except DmcError:
        return True


def vertex_points(network: Network, columns: Sequence[str] | None = None) -> PointTable | None:
    """The coordinates among the vertices' attributes, in the vertices' order; None if it has none.

    They are the attributes that `columns` names, or else those that `read_points` would take, or
    else the pairs in an attribute `pos`, as networkx keeps them.
    """
    header, values = list(network.attributes), list(network.attributes.values())
    if columns and not header:
        return None
    axes = [find_column(c, header, len(header)) for c in columns or []] or _named_axes(header)
    if axes:
        rows: Sequence[Any] = list(zip(*(values[axis] for axis in axes), strict=True))
    elif axes := _matching("pos|position|coords|coordinates", header)[:1]:
        rows = values[axes[0]]
    else:
        return None
    labels = tuple(header[axis] for axis in axes)
    places = [_place(row) for row in rows]
    for vertex, place in enumerate(places):
        if not place or len(place) != len(places[0]):
            name = vertex if network.names is None else network.names[vertex]
            raise DmcError(
                f"The vertex {name!r} has {rows[vertex]!r:.60} as its {listed(labels)}; "
                "give every vertex its coordinates."
            )
    return PointTable(np.array(places), None, None, labels)


def _place(row: Any) -> list[float]:
    """The coordinates of one vertex, or none if any of them is no finite number."""
    try:
        place = np.array(row, np.float64).ravel()
    except (TypeError, ValueError):
        return []
    return list(place) if np.isfinite(place).all() else []


def is_geographic(points: PointTable) -> bool:
    return _matching(_LATITUDE, list(points.columns)) == [0]


def _matching(pattern: str, header: Row) -> list[int]:
    return [place for place, cell in enumerate(header) if re.fullmatch(pattern, keyword(cell))]


def _named_axes(header: Row) -> list[int]:
    globe = _matching(_LATITUDE, header), _matching(_LONGITUDE, header)
    if all(globe):
        return [globe[0][0], globe[1][0]]
    for suffixes in ("xyz", [f"x{number}" for number in range(1, len(header) + 1)]):
        found = [_matching(_AXIS.format(suffix), header) for suffix in suffixes]
        if found and found[0]:
            return [places[0] for places in found if places]
    return []


def _is_header(row: Row, request: Request) -> bool:
    if any(map(numbers.is_value, row)):
        return False
    wanted = {keyword(c) for c in request.columns or [] if isinstance(c, str) and not c.isdecimal()}
    return wanted <= set(map(keyword, row)) if wanted else bool(_named_axes(row))


def _split_header(table: Table, request: Request) -> tuple[Row | None, Table]:
    if table.has_header is not None:
        return table.row(0) if table.has_header else None, table.between(int(table.has_header))
    rows = table.sample()
    named = [place for place, row in enumerate(rows) if _is_header(row, request)]
    if named:
        header: Row | None = rows[named[0]]
        first = named[0] + 1
    else:
        first = next(
            (p for p, row in enumerate(rows) if any(map(numbers.is_value, row))), len(rows)
        )
        header = rows[first - 1] if 0 < first < len(rows) else None
        if header and len(header) == 1 < len(rows[first]):
            header = None
        comment = "".join(table.opening_comments()[-1:]).lstrip("#% ")
        cells = [cell.strip() for cell in comment.split(table.separator.strip(" ") or None)]
        if not first and len(cells) == len(rows[0]) and _is_header(cells, request):
            header = cells
    body = table.between(first)
    if not len(body):
        raise DmcError("it has no rows of numbers; give a table with one point in each row.")
    if header and (body.widths == len(header) + 1).all() and table.separator != ",":
        header = ["name", *header]  # R writes no heading over its row names.
    if header and (wide := np.flatnonzero(body.widths > len(header))).size:
        raise DmcError(
            f"line {body.line(wide[0])} has {body.widths[wide[0]]} cells and the header has "
            f"{len(header)}; put quotes round any name or number that holds the separator."
        )
    return header, body


def _optional_column(
    wanted: str | int | bool, patterns: list[str], header: Row | None, width: int
) -> int | None:
    if not isinstance(wanted, bool):
        return find_column(wanted, header, width)
    found = (place for pattern in patterns for place in _matching(pattern, header or []))
    return next(found, None) if wanted else None


def _numeric_columns(body: Table) -> list[int]:
    rows = body.sample()
    return [
        column
        for column in range(max(map(len, rows)))
        if 2 * sum(column < len(row) and numbers.is_value(row[column]) for row in rows) > len(rows)
    ]


def _unnamed_axes(body: Table, header: Row | None, taken: set[int | None]) -> list[int]:
    if header and (half := _matching(f"{_LATITUDE}|{_LONGITUDE}|y", header)):
        raise DmcError(
            f"it has the coordinate {quoted(header[half[0]])} but not its partner; "
            f"name the coordinates among {listed(header)} with {_COLUMNS_OPTION}."
        )
    axes = [c for c in _numeric_columns(body) if c not in taken and not (header and not header[c])]
    if not 1 <= len(axes) <= 2:
        raise DmcError(
            f"it has {len(axes)} columns of numbers and none named latitude, longitude, x or y; "
            f"choose the coordinates with {_COLUMNS_OPTION}, and any weights with weight=."
        )
    return axes


def _without_margins(body: Table, axes: list[int], request: Request) -> Table:
    """Without a row of units at the top or of totals at the bottom."""
    top = body.row(0)
    units = [keyword(top[axis]) for axis in axes if axis < len(top) and top[axis]]
    missing = {"na", "nan", "null", "none"} & {*units} or (top[0] and not units)
    if len(body) > 1 and not missing and not any(map(numbers.is_value, top)):
        request.notify(f"Skipped line {body.line(0)}, which has no numbers: {listed(top)}.")
        body = body.between(1)
    if len(body) > 1 and is_total(body.row(len(body) - 1)):
        request.notify(f"Skipped the totals on line {body.line(len(body) - 1)}.")
        body = body.between(0, len(body) - 1)
    return body


def _values(
    body: Table, axes: list[int], weights: int | None, labels: Row, decimal: str | None
) -> list[NDArray[np.float64]]:
    chosen = axes if weights is None else [*axes, weights]
    cells = [[numbers.tidy(cell) for cell in body.texts(body.column(c))] for c in chosen]
    marks = [numbers.decimal_marks(column) for column in cells]
    values = []
    for place, column, own in zip(chosen, cells, marks, strict=True):
        label = labels[place]
        known = {decimal} if decimal else own or set().union(*marks)
        if _matching(f"{_LATITUDE}|{_LONGITUDE}", [label]):  # No angle runs into the thousands.
            known = {cell[-4] for cell in column if numbers.is_ambiguous(cell)}
        values.append(numbers.parse_column(column, known, body.separator, body.line))
        if (bad := np.flatnonzero(~np.isfinite(values[-1]))).size:
            found = quoted(column[bad[0]]) if column[bad[0]] else "nothing"
            raise DmcError(
                f"line {body.line(bad[0])} has {found} under {quoted(label)}; "
                "write a number there or remove the row."
            )
    return values


def _checked_weights(weights: NDArray[np.float64], body: Table) -> NDArray[np.float64]:
    if (negative := np.flatnonzero(weights < 0)).size:
        raise DmcError(
            f"line {body.line(negative[0])} has the weight {weights[negative[0]]:g}; "
            "give weights of 0 or more."
        )
    if not weights.any():
        raise DmcError("every weight is 0; give some point a positive weight.")
    return weights
