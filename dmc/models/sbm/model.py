"""The stochastic block model."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dmc.errors import DmcError, whole_number
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.convert import from_edges
from dmc.graphs.rows import BitRows, Rows, SparseRows, no_links
from dmc.kernels.streams import draw_key
from dmc.models.features.base import brief, numbers
from dmc.models.model import (
    MAX_LINKS,
    Draw,
    Model,
    check_links,
    checked_flag,
    is_on_demand,
    vertex_count,
    whole_as_bits,
)
from dmc.models.on_demand.blocks import BlockNeighbourhood
from dmc.models.on_demand.neighbourhood import OnDemandDraw, check_neighbourhood
from dmc.models.sbm.edges import Vertices, draw_edges, gather_rows
from dmc.numerics.arrays import Ints
from dmc.tags import stored_as

_NO_HEADS = np.empty(0, np.int32)


@stored_as(
    "SBM",
    {
        "sizes": "sizes",
        "probabilities": "probabilities",
        "origin_block": "origin_block",
        "directed": "directed",
    },
    unless_default={"on_demand": "on_demand"},
)
@dataclass(frozen=True, init=False)
class SBM(Model):
    """The stochastic block model, with blocks of fixed sizes.

    A vertex of block a links to one of block b with chance ``probabilities[a][b]``. The model's `n`
    is the number of vertices besides the origin, and `p` is the origin's expected degree over `n`.

    Parameters
    ----------
    sizes
        The number of vertices in each block. The origin counts in its own. `n` may be up to 10^12.
    probabilities
        The chances of a link, with a row and a column for each block.
    origin_block
        The index of the origin's block.
    directed
        Whether each ordered pair is linked independently. If not, each pair is, and
        `probabilities` must be symmetric.
    on_demand
        Generate only the part of a graph that a study's searches touch. The law is the same, but
        a seed gives another graph. The study must set `m_max`, and `sample` is not available. It
        is always on past 20 million vertices.

    Raises
    ------
    DmcError
        If a setting is not valid.

    Examples
    --------
    >>> model = dmc.models.SBM([10, 40], [[0.3, 0.01], [0.01, 0.5]])
    >>> model.n, round(model.p, 4), model.sample(1).vcount()
    (49, 0.0633, 50)
    """

    sizes: tuple[int, ...]
    probabilities: tuple[tuple[float, ...], ...]
    origin_block: int
    directed: bool
    on_demand: bool = False

    def __init__(
        self,
        sizes: Sequence[int],
        probabilities: ArrayLike,
        *,
        origin_block: int = 0,
        directed: bool = False,
        on_demand: bool = False,
    ) -> None:
        if not isinstance(sizes, Iterable):
            raise DmcError(f"sizes is {sizes!r}; give a list with the size of each block.")
        counts = tuple(vertex_count("A block's size", size, 0) for size in sizes)
        if sum(counts) < 2:
            raise DmcError(f"sizes is {list(counts)}; give blocks with 2 or more vertices in all.")
        self._set(on_demand=is_on_demand(on_demand, sum(counts) - 1))
        block = whole_number("origin_block", origin_block, 0)
        if block >= len(counts) or not counts[block]:
            raise DmcError(
                f"origin_block is {block} and sizes is {brief(list(counts))}; give the index of a "
                "block that is not empty."
            )
        directed = checked_flag("directed", directed)
        chances = _checked_chances(probabilities, len(counts), directed)
        self._set(sizes=counts, probabilities=chances, origin_block=block, directed=directed)

    @property
    def n(self) -> int:
        """The number of vertices besides the origin."""
        return sum(self.sizes) - 1

    @cached_property
    def p(self) -> float:  # type: ignore[override]
        """The origin's expected degree over n."""
        others = [size - (block == self.origin_block) for block, size in enumerate(self.sizes)]
        return math.fsum(np.multiply(others, self.probabilities[self.origin_block])) / self.n

    def _exact_clustering(self) -> float:
        chances = np.array(self.probabilities)
        link = chances[self.origin_block]
        others = np.array(self.sizes) - (np.arange(len(link)) == self.origin_block)
        # The expected ordered pairs of the origin's neighbours, by their two blocks.
        pairs = (np.outer(others, others) - np.diag(others)) * np.outer(link, link)
        return float((pairs * chances).sum() / pairs.sum()) if pairs.any() else math.nan

    def _draw(self, rng: np.random.Generator) -> Draw:
        if self.on_demand:
            explore = partial(BlockNeighbourhood, draw_key(rng), *self._settings)
            return OnDemandDraw(self.n + 1, explore)
        return _BlockDraw(self, draw_key(rng))

    def _check_size(self, m_max: int | None) -> None:
        if self.on_demand:
            check_neighbourhood(self.n, self.n * self.p, m_max)
        else:
            check_links(self.n + 1, self._mean_degree, m_max)

    @cached_property
    def _mean_degree(self) -> float:
        sizes, chances = np.array(self.sizes), np.array(self.probabilities)
        return float(sizes @ (chances @ sizes - chances.diagonal())) / (self.n + 1)

    @cached_property
    def _blocks(self) -> list[int]:
        """The blocks in the order of their vertices' numbers: the origin's comes first."""
        return sorted(range(len(self.sizes)), key=lambda block: block != self.origin_block)

    @cached_property
    def _settings(self) -> tuple[Ints, NDArray[np.float64], bool]:
        bounds = np.cumsum([0, *(self.sizes[block] for block in self._blocks)], dtype=np.int64)
        chances = np.array(self.probabilities)[np.ix_(self._blocks, self._blocks)]
        with np.errstate(divide="ignore", over="ignore"):
            return bounds, np.ascontiguousarray(1 / np.abs(np.log1p(-chances))), self.directed


class _BlockDraw(Draw):
    """An SBM graph. Its links are drawn from the key again each time that they are read."""

    origin = 0

    def __init__(self, model: SBM, key: int) -> None:
        self._model, self._key, self.vertices = model, np.uint64(key), model.n + 1

    def rows(self, nearest: int) -> Rows:
        model = self._model
        if whole_as_bits(self.vertices, model._mean_degree, nearest):
            self._edges(self.vertices, rows := no_links(self.vertices), _NO_HEADS)
            return rows
        return SparseRows(*gather_rows(self.vertices, *self._links(nearest), model.directed))

    def adjacency(self) -> Adjacency:
        tails, ends, heads = self._links(self.vertices)
        tails = np.repeat(tails, np.diff(ends, prepend=0))
        return from_edges(self.vertices, tails, heads[: len(tails)], self._model.directed)

    def attributes(self) -> dict[str, list[Any]]:
        sizes = self._model.sizes
        return {"block": [block for block in self._model._blocks for _ in range(sizes[block])]}

    def _edges(self, nearest: int, rows: BitRows, heads: Vertices) -> tuple[Vertices, Ints]:
        return draw_edges(self._key, *self._model._settings, nearest, rows, heads)

    def _links(self, nearest: int) -> tuple[Vertices, Ints, Vertices]:
        # Room for far more than the whole graph: memory that is never written costs nothing.
        expected = self.vertices * self._model._mean_degree
        heads = np.empty(int(1.1 * min(expected, MAX_LINKS)) + 10_000, np.int32)
        tails, ends = self._edges(nearest, no_links(0), heads)
        if not len(tails):
            raise DmcError(
                f"The search reaches more links than the limit, {MAX_LINKS:,}; lower m_max, or "
                "use fewer vertices."
            )
        return tails, ends, heads


def _checked_chances(given: ArrayLike, blocks: int, directed: bool) -> tuple[Any, ...]:
    chances = numbers("probabilities", given)
    if chances.size == blocks == 1:
        chances = chances.reshape(1, 1)
    if chances.shape != (blocks, blocks):
        raise DmcError(
            f"probabilities has shape {chances.shape}; give {blocks} rows of {blocks}, one chance "
            "for each pair of blocks."
        )
    if (wrong := (chances < 0) | (chances > 1)).any():
        raise DmcError(f"probabilities holds {chances[wrong][0]:g}; give chances from 0 to 1.")
    if not directed and not np.allclose(chances, chances.T, rtol=1e-12, atol=0):
        raise DmcError(
            f"probabilities is {brief(chances.tolist())}, which is not symmetric; make it so, or "
            "set directed=True."
        )
    return tuple(map(tuple, chances.tolist()))
