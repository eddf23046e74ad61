"""The curves and their risk on a crawl, up to the largest m that its budget allows.

The whole network and each split have a breadth-first search of their own. The one that has come
least far always takes the next shell, and all stop when the budget cannot cover that shell. Up to
there, every search has found just what it would find in the whole network.
"""

import heapq
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.estimators.mccv.estimator import Estimator
from dmc.estimators.mccv.method import Method
from dmc.estimators.mccv.search_results import SearchResults
from dmc.graphs.crawl import Crawl, explore, explore_origins
from dmc.numerics.arrays import Floats, Ints

# Where the origin reaches few vertices, the curves are flat from there to n. With no `m_max` they
# stop here, as n may be billions.
_LONGEST_FLAT_CURVE = 1_000_000


def curves_on_crawl(
    crawl: Crawl, origin: Any, method: Method, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The curves (weights, m) and the risk (splits, weights, m), as far as the budget allows."""
    n = crawl.vertices - 1
    method.check(n)
    explore_origins(crawl, [origin])
    surroundings = _Surroundings(crawl, origin, max(method.splits, default=0), rng)
    searches = [_Search(number, method.by) for number in range(surroundings.searches)]
    last = _advance_together(searches, surroundings, n if method.m_max is None else method.m_max)
    if method.m_max is None and not any(len(search.next_shell) for search in searches):
        last = max(min(crawl.budget, _LONGEST_FLAT_CURVE), *(search.extent for search in searches))
    estimator = Estimator(replace(method, m_max=last), n)
    found = estimator.summarise(search.results(last) for search in searches)
    assert found is not None
    return found


class _Surroundings:
    """The vertices seen so far, numbered from 0 for the origin, and the splits that hold each.

    A vertex joins a split when it is first seen, with the chance (free places in the split) over
    (vertices not yet seen). That draws a uniform half of the network without listing it.
    """

    def __init__(self, crawl: Crawl, origin: Any, splits: int, rng: np.random.Generator) -> None:
        self.searches = 1 + splits
        self.rows: dict[int, Ints] = {}
        self.ranks = [0.0]
        self._crawl, self._rng = crawl, rng
        self._names, self._numbers = [origin], {origin: 0}
        n = crawl.vertices - 1
        self._free_places = np.array([n] + [n // 2] * splits, np.float64)
        self._members: NDArray[np.bool_] = np.ones((1, self.searches), bool)

    def neighbours(self, shell: Ints, search: int) -> list[Ints] | None:
        """The neighbours of each vertex inside one search's set; None if they cost too much."""
        missing = [vertex for vertex in shell.tolist() if vertex not in self.rows]
        answers = explore(self._crawl, [self._names[vertex] for vertex in missing])
        if answers is None:
            return None
        for vertex, answer in zip(missing, answers, strict=True):
            self.rows[vertex] = np.array([self._number(name) for name in answer], np.int64)
        is_member = self._members[:, search]
        return [row[is_member[row]] for row in map(self.rows.__getitem__, shell.tolist())]

    def _number(self, name: Any) -> int:
        if name in self._numbers:
            return self._numbers[name]
        number = self._numbers[name] = len(self._names)
        self._names.append(name)
        self.ranks.append(self._rng.random())
        if number == len(self._members):
            self._members = np.concatenate([self._members, np.empty_like(self._members)])
        unseen = self._crawl.vertices - number
        self._members[number] = self._rng.random(self.searches) < self._free_places / unseen
        self._free_places -= self._members[number]
        return number


@dataclass
class _Search:
    """A breadth-first search in the whole network (number 0) or in one split."""

    number: int
    by: str
    degrees: list[int] = field(default_factory=list)
    ends: list[int] = field(default_factory=lambda: [0])
    next_shell: Ints = field(default_factory=lambda: np.zeros(1, np.int64))
    reached: set[int] = field(default_factory=lambda: {0})

    @property
    def extent(self) -> int:
        """The largest m, or k by distance, at which the curve is known."""
        return len(self.ends) - 2 if self.by == "distance" else self.ends[-1] - 1

    def advance(self, surroundings: _Surroundings) -> bool:
        """Take in the next shell, if the budget allows."""
        rows = surroundings.neighbours(self.next_shell, self.number)
        if rows is None:
            return False
        self.degrees += map(len, rows)
        self.ends.append(len(self.degrees))
        new = set(np.concatenate(rows).tolist()) - self.reached
        self.reached |= new
        self.next_shell = np.array(sorted(new, key=surroundings.ranks.__getitem__), np.int64)
        return True

    def results(self, last: int) -> SearchResults:
        """The shells that the curve needs up to `last`."""
        by_distance = self.by == "distance"
        needed = last + 1 if by_distance else int(np.searchsorted(self.ends, last, side="right"))
        ends = self.ends[: needed + 1]
        return SearchResults(
            *(np.array([x], np.uint32) for x in (self.degrees, ends, len(ends) - 1))
        )


def _advance_together(searches: list[_Search], surroundings: _Surroundings, wanted: int) -> int:
    """Search as far as `wanted` or the budget, and return the m (or k) that all have reached."""
    queue = [(search.extent, search.number) for search in searches]
    while queue and queue[0][0] < wanted:
        extent, number = heapq.heappop(queue)
        search = searches[number]
        if not search.advance(surroundings):
            return extent
        if len(search.next_shell):
            heapq.heappush(queue, (search.extent, number))
    return wanted
