"""A probe: a new vertex, given by the vertices that it links to or by its position."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dmc.errors import DmcError
from dmc.estimators.estimate.inputs import PROBE, EstimateInputs
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.io.points import PointTable, is_geographic, load_points, vertex_points
from dmc.graphs.io.request import Request, counted, listed, option, quoted
from dmc.graphs.io.tables.frames import is_frame
from dmc.graphs.names import find_vertices, whole_numbers
from dmc.graphs.network import Network
from dmc.numerics.arrays import Floats, Ints


def probed(network: Network, links: Ints) -> EstimateInputs:
    """The network with one more vertex, the last, which links to `links` and is the origin."""
    sides = network.sides
    if sides is not None:
        if len(linked_sides := np.unique(sides[links])) != 1:
            raise DmcError(
                "In a two-mode network a probe belongs to one side; link it to one or more "
                "vertices, all on the other side."
            )
        sides = np.append(sides, ~linked_sides)
    grown = Network(
        _with_vertex(network.adjacency, np.unique(links)),
        None if network.names is None else [*network.names, PROBE],
        sides=sides,
    )
    return EstimateInputs(grown, np.array([network.adjacency.vertices]), is_probe=True)


def coordinates_of(network: Network, points: Any, notices: list[str]) -> Floats:
    """A row for each vertex: from `points`, by name if they have names, or from its attributes."""
    names, vertices = network.names, network.adjacency.vertices
    if points is None:
        if (own := vertex_points(network)) is None:
            raise DmcError(
                "A probe at a position needs the vertices' coordinates, and the network has none; "
                f"give points with {option('points', 'FILE')}."
            )
        return own.coordinates
    if isinstance(points, Mapping):
        rows = finite("points", list(points.values())).reshape(len(points), -1)
        keys = list(map(str, range(vertices) if names is None else names))
        return _by_name(rows, list(map(str, points)), keys, network.ids, notices)
    table = points if isinstance(points, PointTable) else None
    if is_frame(points):
        table = _named_points(points, notices)
    coordinates = table.coordinates if table else finite("points", points)
    if table and table.names and names is not None:
        return _by_name(table.coordinates, table.names, list(map(str, names)), network.ids, notices)
    if coordinates.ndim not in (1, 2) or len(coordinates) != vertices:
        raise DmcError(
            f"The points have shape {coordinates.shape} and the graph has {vertices:,} vertices; "
            "give one row for each vertex."
        )
    numberings = ([str(v + first) for v in range(vertices)] for first in (0, 1))
    if table and names is not None and list(map(str, names)) not in numberings:
        raise DmcError("The table of points names no vertices; add a column headed name or id.")
    return coordinates.reshape(vertices, -1)


def _named_points(frame: Any, notices: list[str]) -> PointTable | None:
    """None if the frame does not name its rows: it is then a plain array."""
    try:
        table = load_points(frame, Request(), weight=False, name=None, decimal=None)
    except DmcError:
        return None
    if table.names and is_geographic(table):
        notices.append(f"Positions are in the order {listed(table.columns)}.")
    return table if table.names else None


def _with_vertex(adjacency: Adjacency, links: Ints) -> Adjacency:
    indices, degrees = adjacency.indices, np.append(adjacency.degrees, len(links))
    if not adjacency.directed:
        indices = np.insert(indices, adjacency.indptr[links + 1], adjacency.vertices)
        degrees[links] += 1
    indices = np.concatenate([indices, links.astype(np.int32)])
    return Adjacency(np.concatenate([[0], np.cumsum(degrees)]), indices, adjacency.directed)


def _by_name(
    coordinates: Floats,
    rows: list[str],
    names: list[str],
    ids: Sequence[str] | None,
    notices: list[str],
) -> Floats:
    known = set(rows)
    ids = ids or whole_numbers(names)
    keys = list(ids) if ids and not known >= set(names) and known >= set(ids) else names
    if missing := [key for key in keys if key not in known]:
        raise DmcError(
            f"The table of points lacks {counted(len(missing), 'vertex', 'vertices')} "
            f"({listed(missing)}) and starts with {quoted(rows[0])}; add them, or choose the "
            "column of names with --name-column (name= in read_points)."
        )
    if len(known) < len(rows):
        wanted, seen = set(keys), set()
        for row in rows:
            if row in seen and row in wanted:
                raise DmcError(f"The table of points has {quoted(row)} twice; keep one row.")
            seen.add(row)
    if extra := sorted(known - set(keys)):
        notices.append(
            f"Ignored {counted(len(extra), 'point')} not in the network ({listed(extra)}); "
            "to count them in n, give the table with --nodes (nodes= in read_graph)."
        )
    return coordinates[find_vertices(keys, rows, None, len(rows))]


def finite(name: str, values: Any) -> Floats:
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not np.isfinite(array).all():
        raise DmcError(f"{name} is {values!r:.60}; give finite coordinates.")
    return array
