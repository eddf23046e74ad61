"""A network that is too large to hold, explored through a function of the user's."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError, whole_number
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.convert import from_edges, name_order

MAX_VERTICES = 10**12  # Past this, the distributions of a degree lose their precision.


class Crawl:
    """A network that dmc explores one vertex at a time, for `estimate`, `curves` and `mccv_risk`.

    These need only the origin's surroundings, so the network may sit in a database or behind a web
    API. A vertex is *explored* once `neighbours` has answered for it, and *seen* once an answer has
    named it. No degree is taken from a vertex that was only seen.

    Parameters
    ----------
    neighbours : callable
        Takes a vertex and returns all the vertices that it links to, as any iterable. A vertex is
        any hashable value. Loops and repeats are dropped. Each answer is kept, so the function is
        asked about a vertex once. If it raises, the error reaches you and the earlier answers stay:
        repeat your call to go on from there.
    vertices : int
        The number of vertices in the whole network, the origin included. Estimates of p are degrees
        divided by ``vertices - 1``.
    budget : int, default 1000
        The most vertices to explore, over all uses of this object. You may raise it later by
        setting the attribute `budget`.

    Raises
    ------
    DmcError
        If `neighbours` is not a function, or a count is not a whole number. Later, if an answer is
        not a collection of vertices, or the answers name more than `vertices` of them.

    Notes
    -----
    The crawl takes a shell (all the vertices at one distance) at a time. It does not start on a
    shell that the budget cannot cover, so it may use much less than the budget.

    Examples
    --------
    A ring of a billion vertices, each linked to the two before it and the two after it:

    >>> import dmc
    >>> def neighbours(vertex):
    ...     return [(vertex + step) % 10**9 for step in (-2, -1, 1, 2)]
    >>> ring = dmc.Crawl(neighbours, vertices=10**9, budget=50)
    >>> dmc.estimate(ring, 0).degree
    4
    >>> ring.explored, ring.seen
    (5, 9)
    >>> dmc.curves(ring, 0).sizes["m"]
    49
    """

    def __init__(
        self, neighbours: Callable[[Any], Iterable[Any]], vertices: int, budget: int = 1000
    ) -> None:
        if not callable(neighbours):
            raise DmcError(
                f"neighbours is a {type(neighbours).__name__}; give a function that takes a vertex "
                "and returns the vertices that it links to."
            )
        self._vertices = checked_vertices(vertices)
        self.budget = budget
        self._function = neighbours
        self._answers: dict[Any, tuple[Any, ...]] = {}
        self._seen: set[Any] = set()
        self._explored_by_text: dict[str, Any] = {}

    @property
    def vertices(self) -> int:
        """The number of vertices in the whole network."""
        return self._vertices

    @property
    def budget(self) -> int:
        """The most vertices that may be explored."""
        return self._budget

    @budget.setter
    def budget(self, budget: int) -> None:
        self._budget = whole_number("budget", _as_whole(budget), 1)

    @property
    def explored(self) -> int:
        """How many vertices the function has answered for."""
        return len(self._answers)

    @property
    def seen(self) -> int:
        """How many vertices are known to exist: those explored, and their neighbours."""
        return len(self._seen)

    def __repr__(self) -> str:
        return (
            f"<Crawl of {self.vertices:,} vertices: {self.explored:,} explored of a budget of "
            f"{self.budget:,}, {self.seen:,} seen>"
        )

    def _ask(self, vertex: Any) -> None:
        answer = _checked_answer(vertex, self._function(vertex))
        new = {vertex, *answer} - self._seen
        for name in new:
            # Otherwise an origin given as "5" would be met again as 5, and counted twice.
            if (twin := self._explored_by_text.get(str(name), name)) != name:
                raise DmcError(
                    f"The crawl has met both {twin!r} and {name!r}; make a new Crawl, and give "
                    "the origin the same type as the neighbours that the function returns."
                )
        if self.seen + len(new) > self.vertices:
            raise DmcError(
                f"The crawl has seen {self.seen + len(new):,} vertices, but vertices is "
                f"{self.vertices:,}; give the number in the whole network."
            )
        self._seen |= new
        self._answers[vertex] = answer
        self._explored_by_text[str(vertex)] = vertex


def checked_vertices(vertices: Any) -> int:
    count = whole_number("vertices", _as_whole(vertices), 2)
    if count > MAX_VERTICES:
        raise DmcError(f"vertices is {count:,}; the limit is {MAX_VERTICES:,}.")
    return count


def explore(crawl: Crawl, vertices: Iterable[Any]) -> list[tuple[Any, ...]] | None:
    """The neighbours of each vertex; or None, with nothing asked, if the budget is too small."""
    vertices = list(map(_plain, vertices))
    missing = [vertex for vertex in dict.fromkeys(vertices) if vertex not in crawl._answers]
    if missing and crawl.explored + len(missing) > crawl.budget:
        return None
    for vertex in missing:
        crawl._ask(vertex)
    return [crawl._answers[vertex] for vertex in vertices]


def explore_origins(crawl: Crawl, origins: list[Any]) -> list[tuple[Any, ...]]:
    """The same for origins, without which there is no estimate at all."""
    for origin in origins:
        if not _is_vertex(origin):
            raise DmcError(f"The origin is {origin!r:.60}; give a vertex that the function takes.")
    if (found := explore(crawl, origins)) is None:
        raise DmcError(
            f"The crawl has explored {crawl.explored:,} vertices of its budget of "
            f"{crawl.budget:,}, which leaves too few for the origins; raise crawl.budget."
        )
    return found


def finished_crawl(answers: Mapping[Any, Iterable[Any]], vertices: int) -> Crawl:
    """A crawl that has these answers and no budget for more."""
    crawl = Crawl(answers.__getitem__, vertices, budget=len(answers))
    explore(crawl, answers)
    return crawl


def known_part(crawl: Crawl) -> tuple[Adjacency, list[Any], NDArray[np.bool_]]:
    """The links out of the explored vertices; the names of all seen; and which are explored."""
    names = _sorted(list(crawl._seen))
    index = {name: position for position, name in enumerate(names)}
    sources = [index[vertex] for vertex, answer in crawl._answers.items() for _ in answer]
    targets = [index[name] for answer in crawl._answers.values() for name in answer]
    ends = np.array([sources, targets], np.int64)
    explored = np.array([name in crawl._answers for name in names], bool)
    return from_edges(len(names), ends[0], ends[1], directed=True), names, explored


def _checked_answer(vertex: Any, answer: Any) -> tuple[Any, ...]:
    """The distinct neighbours, sorted so that the function's own order changes no result."""
    if isinstance(answer, str | bytes) or not isinstance(answer, Iterable):
        raise DmcError(
            f"The function gave {answer!r:.60} for {vertex!r:.60}; return a list of vertices, or "
            "an empty list if there are none."
        )
    if hasattr(answer, "columns"):
        raise DmcError(
            f"The function gave a table for {vertex!r:.60}; return its column of neighbours."
        )
    names = list(map(_plain, answer))
    for name in names:
        is_row = isinstance(name, Iterable) and not isinstance(name, str | bytes)
        if not _is_vertex(name) or (is_row and not isinstance(vertex, tuple | frozenset)):
            raise DmcError(
                f"The function gave {name!r:.60} as a neighbour of {vertex!r:.60}; return just the "
                "vertices, as in [row[0] for row in rows], and leave out missing values."
            )
    return tuple(_sorted(list(set(names) - {vertex})))


def _plain(name: Any) -> Any:
    """NumPy's numbers as Python's, which a database driver or a JSON encoder understands."""
    return name.item() if isinstance(name, np.generic) else name


def _is_vertex(name: Any) -> bool:
    """Whether `name` is hashable and not a missing value: None, NaN or pandas' NA."""
    is_itself = isinstance(name, Hashable) and name == name
    return name is not None and isinstance(is_itself, bool | np.bool_) and bool(is_itself)


def _sorted(names: list[Any]) -> list[Any]:
    return [names[position] for position in name_order(names).tolist()]


def _as_whole(count: Any) -> Any:
    """People write a billion as 1e9."""
    return int(count) if isinstance(count, float) and count.is_integer() else count
