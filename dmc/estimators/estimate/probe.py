"""A probe: a new vertex, given by the vertices that it links to or by its position."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.io.points import PointTable
from dmc.graphs.io.request import counted, listed, quoted
from dmc.graphs.names import find_vertices
from dmc.numerics.arrays import Floats


def places_of(
    points: Any, names: Sequence[Any] | None, ids: Sequence[str] | None, vertices: int
) -> tuple[Floats, list[str]]:
    """The coordinates of each vertex, matched by name where the table has names; and notices."""
    table = points if isinstance(points, PointTable) else None
    places = table.coordinates if table else finite("points", points)
    if table and table.names and names is not None:
        return _by_name(table.coordinates, table.names, [str(name) for name in names], ids)
    if places.ndim not in (1, 2) or len(places) != vertices:
        raise DmcError(
            f"The points have shape {places.shape} and the graph has {vertices:,} vertices; "
            "give one row for each vertex."
        )
    numberings = ([str(v + first) for v in range(vertices)] for first in (0, 1))
    if table and names is not None and list(map(str, names)) not in numberings:
        raise DmcError("The table of points names no vertices; add a column headed name or id.")
    return places.reshape(vertices, -1), []


def with_probe(adjacency: Adjacency, links: NDArray[np.int64]) -> Adjacency:
    """The graph with one more vertex, the last, which links to `links`."""
    links = np.unique(links)
    indices, degrees = adjacency.indices, np.append(adjacency.degrees, len(links))
    if not adjacency.directed:
        indices = np.insert(indices, adjacency.indptr[links + 1], adjacency.vertices)
        degrees[links] += 1
    indices = np.concatenate([indices, links.astype(np.int32)])
    return Adjacency(np.concatenate([[0], np.cumsum(degrees)]), indices, adjacency.directed)


def _by_name(
    places: Floats, rows: list[str], names: list[str], ids: Sequence[str] | None
) -> tuple[Floats, list[str]]:
    known = set(rows)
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
    notices = []
    if extra := sorted(known - set(keys)):
        notices.append(
            f"Ignored {counted(len(extra), 'point')} not in the network ({listed(extra)}); "
            "to count isolated vertices in n, list them in the network's file."
        )
    return places[find_vertices(keys, rows, None, len(rows))], notices


def finite(name: str, values: Any) -> Floats:
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not np.isfinite(array).all():
        raise DmcError(f"{name} is {values!r:.60}; give finite coordinates.")
    return array
