"""What a graph's tables say of some origins: their pools, and how well each fits around them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dmc.estimators.pools import tables, walks
from dmc.estimators.pools.walks import AHEAD, POOLS, ROWS_TYPE, Indices, Rows, head_ahead
from dmc.graphs.adjacency import Adjacency
from dmc.kernels.deferred import DeferredKernel
from dmc.kernels.hints import prefetch
from dmc.numerics.arrays import Floats

# The layers of `Evidence.fits`: the gap, with far ones cut short; its mean among the peers; and the
# mean of its square among the peers, among the neighbours and over the graph.
GAP, USUAL, AMONG_PEERS, AMONG_NEIGHBOURS, OVERALL = range(5)

_DEGREE_SHIFTS = (-1.0, -0.5, 0.0, 0.5, 1.0)
_BIN_SHIFTS = tuple(round(x * tables.BINS_PER_UNIT[tables.AMONG_DEGREES]) for x in _DEGREE_SHIFTS)
COUNTS = 2 + len(_DEGREE_SHIFTS)
# Small enough that a batch's work stays in the processor's cache.
_BATCH = 512


class Evidence(NamedTuple):
    """A row for each origin of a batch, in a graph of `size` vertices.

    `vertices`, `gaps` and `unexplained` are as in `Tables`. `counts` says how
    many vertices are peers, are alike, and have a degree somewhat below, at and above the origin's.
    `variation` holds the origin's row of `Tables.by_degree`, and the whole graph's. `bayes` holds
    empirical Bayes's mean and variance.
    """

    vertices: Floats
    gaps: Floats
    fits: Floats
    counts: Floats
    variation: Floats
    bayes: Floats
    unexplained: float
    mean_degree: float
    size: int
    directed: bool

    @property
    def degree(self) -> Floats:
        return self.vertices[:, walks.DEGREE]

    @property
    def noise(self) -> Floats:
        return self.vertices[:, walks.NOISE]


def evidence_of(adjacency: Adjacency, origins: Indices) -> Iterator[Evidence]:
    """The evidence on `origins`, in batches."""
    found = tables.tables_of(adjacency)
    size, origins = adjacency.vertices, origins.astype(np.int64)
    steps = 100 + POOLS * len(adjacency.indices) // size
    for start in range(0, len(origins), _BATCH):
        batch = origins[start : start + _BATCH]
        yield Evidence(
            found.vertices.take(batch, 0),
            found.gaps.take(batch, 0),
            *_kernel(*found[:9], batch, steps=steps * len(batch)),
            found.unexplained,
            len(adjacency.indices) / size,
            size,
            adjacency.directed,
        )


def _look_up(
    rows: Rows,
    vertices: Floats,
    gaps: Floats,
    squares: Floats,
    bins: Indices,
    peers: Floats,
    by_degree: Floats,
    alike: Floats,
    bayes_by_degree: Floats,
    origins: Indices,
) -> tuple[Floats, Floats, Floats, Floats]:
    """The fields `fits`, `counts`, `variation` and `bayes`."""
    starts, heads = rows
    fits, counts = np.zeros((len(origins), 5, POOLS)), np.zeros((len(origins), COUNTS))
    variation, bayes = np.zeros((len(origins), 2, 3)), np.zeros((len(origins), 2))
    for row, v in enumerate(origins):
        for link in range(starts[v], starts[v + 1]):
            prefetch(squares, head_ahead(heads, link, AHEAD))
            u = heads[link]
            for pool in range(POOLS):
                fits[row, AMONG_NEIGHBOURS, pool] += squares[u, pool]
        peer, same_degree = bins[tables.AMONG_PEERS, v], bins[tables.AMONG_DEGREES, v]
        for pool in range(POOLS):
            gap = min(max(gaps[v, pool], -tables.FAR_GAP), tables.FAR_GAP)
            nearby = (gap * gap + fits[row, AMONG_NEIGHBOURS, pool]) / (
                1 + vertices[v, walks.DEGREE]
            )
            fits[row, GAP, pool], fits[row, USUAL, pool] = gap, peers[peer, pool]
            fits[row, AMONG_PEERS, pool] = 0.05 + peers[peer, POOLS + pool]
            fits[row, AMONG_NEIGHBOURS, pool] = 0.05 + nearby
            fits[row, OVERALL, pool] = 0.02 + peers[-1, POOLS + pool]
        counts[row, 0], counts[row, 1] = peers[peer, -1], alike[bins[tables.AMONG_ALIKE, v]]
        for column, shift in enumerate(_BIN_SHIFTS):
            counts[row, 2 + column] = by_degree[same_degree + shift, -1]
        for column in range(3):
            variation[row, 0, column] = by_degree[same_degree, column]
            variation[row, 1, column] = by_degree[-1, column]
        for column in range(2):
            bayes[row, column] = bayes_by_degree[column, int(vertices[v, walks.DEGREE])]
    return fits, counts, variation, bayes


_kernel = DeferredKernel(
    _look_up,
    f"({ROWS_TYPE}, float64[:, ::1], float64[:, ::1], float64[:, ::1], intp[:, ::1], "
    "float64[:, ::1], float64[:, ::1], float64[::1], float64[:, ::1], int64[::1])",
    head_ahead,
)
