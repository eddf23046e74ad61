"""The part of a graph that has been generated so far, which grows as its rows are asked for.

A vertex gets a number when it is first met; the origin is 0. In an undirected graph, the link
between two vertices is drawn with the row of whichever is asked for first, and copied to the
other's row later. Nothing is drawn twice or left out, so the rows have the whole graph's law.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.graphs.rows import UNKNOWN, SparseRows
from dmc.kernels.jit import njit_no_refcount
from dmc.models.model import Draw, no_whole_graph, on_demand_refusal
from dmc.numerics.arrays import Ints

Links = NDArray[np.int32]

# The rows of `vertices`: where a vertex's links start and stop, and the latest link drawn to it.
START, STOP, LATEST = range(3)
# The rows of `links`: a link's two ends, and the link that was drawn to the same head before it.
HEAD, TAIL, EARLIER = range(3)
# What `used` counts, and what a kernel returns when it has no room for more of it. EXTRA is the
# model's own table. A row's random numbers are fixed, so the kernel repeats it once there is room.
VERTICES, LINKS, EXTRA, FINISHED = range(4)

MAX_MET_VERTICES = 1 << 24
MAX_MET_LINKS = 1 << 25


class Neighbourhood(ABC):
    """The vertices and links that a search has met. A subclass draws the rows of one model."""

    def __init__(self, key: int, directed: bool) -> None:
        self._key, self._directed = np.uint64(key), directed
        self._vertices = np.empty((3, 1 << 14), np.int64)
        self._vertices[:, 0] = UNKNOWN
        self._links = np.empty((3, 1 << 15), np.int32)
        self._used = np.array([1, 0, 0], np.int64)

    def reveal(self, wanted: Ints) -> SparseRows:
        """Generate the missing rows of the `wanted` vertices, and return all rows met so far."""
        while (shortage := self._draw_rows(wanted)) != FINISHED:
            if shortage == VERTICES:
                self._make_room_for_vertices()
            elif shortage == LINKS:
                self._links = doubled(self._links, 1, MAX_MET_LINKS, "links")
            else:
                self._make_extra_room()
        met = self._vertices[:, : self._used[VERTICES]]
        return SparseRows(self._links[HEAD, : self._used[LINKS]], met[START], met[STOP])

    @abstractmethod
    def _draw_rows(self, wanted: Ints) -> int:
        """Call the model's kernel. Return FINISHED, or the table that is full."""

    @abstractmethod
    def _make_extra_room(self) -> None:
        """Enlarge the model's own table."""

    def _make_room_for_vertices(self) -> None:
        self._vertices = doubled(self._vertices, 1, MAX_MET_VERTICES, "vertices")


class OnDemandDraw(Draw):
    """A random graph that can be explored from its origin, but never read whole."""

    origin = 0

    def __init__(self, vertices: int, explore: Callable[[], Neighbourhood]) -> None:
        self.vertices = vertices
        self.explore = explore  # Each call starts afresh, so no reader changes what another sees.

    def rows(self, nearest: int) -> NoReturn:
        raise no_whole_graph(self.vertices - 1)

    def adjacency(self) -> NoReturn:
        raise no_whole_graph(self.vertices - 1)

    def attributes(self) -> NoReturn:
        raise no_whole_graph(self.vertices - 1)


def check_neighbourhood(n: int, degree: float, m_max: int | None) -> None:
    """Refuse a search as far as position `m_max` among vertices of about this `degree`."""
    if m_max is None:
        raise no_whole_graph(n)
    links = (min(m_max, n) + 1) * degree
    if links > MAX_MET_LINKS or min(links, n) > MAX_MET_VERTICES:
        raise on_demand_refusal(
            n,
            f"the origin has about {degree:,.0f} neighbours, so a search meets some {links:.2g} "
            f"vertices, and the limit is {MAX_MET_VERTICES:,}. Lower m_max, or make links rarer",
        )


def doubled(table: NDArray[Any], axis: int, limit: int, what: str) -> NDArray[Any]:
    """A copy of `table` that is twice as long along `axis`."""
    if table.shape[axis] >= limit:
        raise DmcError(
            f"The searches meet more {what} than the limit of the on-demand sampler, {limit:,}; "
            "lower m_max, or use a sparser model."
        )
    shape = [length * (1 + (index == axis)) for index, length in enumerate(table.shape)]
    larger = np.empty(shape, table.dtype)
    larger[tuple(map(slice, table.shape))] = table
    return larger


@njit_no_refcount
def add_vertex(vertices: Ints, vertex: int) -> None:
    """Mark a new vertex as one with no row, and no link to it yet."""
    vertices[START, vertex] = vertices[LATEST, vertex] = UNKNOWN


@njit_no_refcount
def is_undecided(vertices: Ints, tail: int, head: int, directed: bool) -> bool:
    """Whether the row of `tail` is the one in which its link to `head` is drawn."""
    return bool(head != tail and (directed or vertices[START, head] == UNKNOWN))


@njit_no_refcount
def finish_row(
    vertices: Ints, links: Links, used: Ints, tail: int, drawn: int, directed: bool
) -> bool:
    """Keep the heads written up to `drawn` as a row, with the links that earlier rows drew to it.

    Return False, and keep nothing, if there is no room for them.
    """
    stop, link = drawn, vertices[LATEST, tail]
    while link != UNKNOWN:
        if stop == links.shape[1]:
            return False
        links[HEAD, stop] = links[TAIL, link]
        stop, link = stop + 1, links[EARLIER, link]
    if not directed:
        for link in range(used[LINKS], drawn):
            head = links[HEAD, link]
            links[TAIL, link], links[EARLIER, link] = tail, vertices[LATEST, head]
            vertices[LATEST, head] = link
    vertices[START, tail], vertices[STOP, tail] = used[LINKS], stop
    used[LINKS] = stop
    return True
