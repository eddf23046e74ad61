"""Every vertex's pools, and how well they fit the vertices that are like it."""

from typing import NamedTuple

import numpy as np

from dmc.estimators.empirical_bayes import posterior
from dmc.estimators.pools import walks
from dmc.estimators.pools.exact_sums import finest_scale, rounded
from dmc.estimators.pools.walks import POOLS, Indices, Rows
from dmc.graphs.adjacency import Adjacency
from dmc.kernels.deferred import DeferredKernel
from dmc.numerics.arrays import Floats

# The rows of `Tables.bins`. Peers have a similar pool NEAR, and those alike a similar SIBLINGS.
AMONG_PEERS, AMONG_ALIKE, AMONG_DEGREES = range(3)
# Their bandwidths are on the scale of the square root of a degree, where its noise is one half.
_BINS_PER_WIDTH = 4
BINS_PER_UNIT = _BINS_PER_WIDTH / np.array([0.6, 0.25, 0.3])
_BELL = np.exp(-0.5 * np.linspace(-3, 3, 6 * _BINS_PER_WIDTH + 1) ** 2)

# A gap past this tells nothing new.
FAR_GAP = 8.0


class Tables(NamedTuple):
    """A pool's gap is its distance from the degree, in units of the degree's noise.

    `vertices`, `gaps` and `squares` have a row for each vertex. The squares are those of the gaps,
    ready to be summed over a vertex's neighbours.

    `peers` and `by_degree` have a row for each bin, and a last one for the whole graph: kernel
    means over its vertices, and then their kernel count. Those of `peers` are of the gaps and
    their squares. Those of `by_degree` are of the two spreads over the noise's square, and of
    whether a vertex has links. `alike` has only the counts.

    `unexplained` is the mean ratio of empirical Bayes's variance to its estimate.
    """

    rows: Rows
    vertices: Floats
    gaps: Floats
    squares: Floats
    bins: Indices
    peers: Floats
    by_degree: Floats
    alike: Floats
    bayes_variance: Floats
    unexplained: float


def tables_of(adjacency: Adjacency) -> Tables:
    size, degrees = adjacency.vertices, adjacency.degrees
    # Unsigned indices spare the kernels a test for negative ones at every link.
    starts = np.require(adjacency.indptr, np.int64, ["C", "W"]).view(np.uint64)
    heads = np.require(adjacency.indices, np.int32, ["C", "W"]).view(np.uint32)
    vertices, levels, squares = _empty_tables(3, size)
    steps = 20 * len(heads) + 50 * size
    most_links = walks.walk(
        (starts, heads), adjacency.directed, vertices, levels, squares, steps=steps
    )
    by_level = np.array([levels[:, walks.NEAR], levels[:, walks.SIBLINGS], degrees])
    bins = np.rint((1 + np.sqrt(by_level + 0.375)) * BINS_PER_UNIT[:, None]).astype(np.intp)
    alike, levels[:, walks.ALIKE] = _alike(bins[AMONG_ALIKE], degrees)
    levels[:, walks.BAYES], variance = posterior(degrees, size - 1)
    arguments = vertices, levels, squares, bins, variance, most_links
    peers, by_degree, unexplained = _kernel(*arguments, steps=100 * size)
    found = vertices, levels, squares, bins, peers, by_degree, alike, variance, unexplained
    return Tables((starts, heads), *found)


def _empty_tables(count: int, size: int) -> Floats:
    """Zeros, laid out for quick look-ups: each row is one line of the processor's cache.

    They are made here because NumPy, unlike numba, asks the system for huge pages.
    """
    space = np.zeros((count * size + 1) * POOLS)
    skipped = -space.ctypes.data // space.itemsize % POOLS
    return space[skipped : skipped - POOLS].reshape(count, size, POOLS)


def _alike(bins: Indices, degrees: Indices) -> tuple[Floats, Floats]:
    """The kernel count in each bin, and each vertex's kernel mean of the degrees.

    A convolution in the kernel would differ in the last bit from what stores already hold.
    """
    length = max(len(_BELL), int(bins.max()) + round(BINS_PER_UNIT[AMONG_ALIKE]) + 1)
    counts, sums = (
        np.convolve(np.bincount(bins, each, length), _BELL, "same") for each in (None, degrees)
    )
    return np.asarray(counts, np.float64), sums[bins] / counts[bins]


def _compare(
    vertices: Floats,
    levels: Floats,
    squares: Floats,
    bins: Indices,
    bayes_variance: Floats,
    most_links: float,
) -> tuple[Floats, Floats, float]:
    """Turn `levels` into gaps and fill `squares`. Return `peers`, `by_degree`, `unexplained`."""
    gaps, largest, unexplained = levels, np.zeros(POOLS), 0.0
    for v in range(len(vertices)):
        unexplained += rounded(bayes_variance[v] / (levels[v, walks.BAYES] + 0.1), 2.0**16)
        own, noise = vertices[v, walks.DEGREE], vertices[v, walks.NOISE]
        for pool in range(POOLS):
            gaps[v, pool] = gap = (levels[v, pool] - own) / noise
            largest[pool] = max(largest[pool], min(abs(gap), FAR_GAP))
    peers = _moments(gaps, largest, most_links, bins, squares)
    return peers, _variation(vertices, bins), unexplained / len(vertices)


def _moments(
    gaps: Floats, largest: Floats, most_links: float, bins: Indices, squares: Floats
) -> Floats:
    """The table `peers`. This fills `squares` too."""
    sums, scales = _empty_sums(bins, AMONG_PEERS, 2 * POOLS), np.zeros((3, POOLS))
    for pool in range(POOLS):
        square = largest[pool] * largest[pool]
        scales[0, pool], scales[1, pool] = (
            finest_scale(largest[pool], len(gaps)),
            finest_scale(square, len(gaps)),
        )
        scales[2, pool] = finest_scale(square, most_links)
    for v in range(len(gaps)):
        row = bins[AMONG_PEERS, v]
        for pool in range(POOLS):
            gap = min(max(gaps[v, pool], -FAR_GAP), FAR_GAP)
            sums[row, pool] += rounded(gap, scales[0, pool])
            sums[row, POOLS + pool] += rounded(gap * gap, scales[1, pool])
            squares[v, pool] = rounded(gap * gap, scales[2, pool])
    return _kernel_means(sums)


def _variation(vertices: Floats, bins: Indices) -> Floats:
    """The table `by_degree`."""
    sums = _empty_sums(bins, AMONG_DEGREES, 3)
    for v in range(len(vertices)):
        if vertices[v, walks.DEGREE]:
            row, variance = (
                bins[AMONG_DEGREES, v],
                vertices[v, walks.NOISE] * vertices[v, walks.NOISE],
            )
            for kind in range(2):
                relative = min(vertices[v, walks.NEIGHBOUR_SPREAD + kind] / variance, FAR_GAP)
                sums[row, kind] += rounded(relative, 2.0**16)
            sums[row, 2] += 1
    return _kernel_means(sums)


def _empty_sums(bins: Indices, kind: int, columns: int) -> Floats:
    """A row for each bin: zeros, and then the bin's count. Spare rows leave room for the bell."""
    last = 0
    for v in range(bins.shape[1]):
        last = max(last, int(bins[kind, v]))
    sums = np.zeros((last + len(_BELL), columns + 1))
    for v in range(bins.shape[1]):
        sums[bins[kind, v], columns] += 1
    return sums


def _kernel_means(sums: Floats) -> Floats:
    """Means over each bin and those around it, and in the last row over all bins."""
    table, count, reach = np.zeros(sums.shape), sums.shape[1] - 1, len(_BELL) // 2
    for source in range(len(sums)):
        if sums[source, count]:
            for target in range(max(source - reach, 0), source + reach + 1):
                for column in range(count + 1):
                    table[target, column] += _BELL[target - source + reach] * sums[source, column]
            for column in range(count + 1):
                table[-1, column] += sums[source, column]
    for target in range(len(table)):
        for column in range(count if table[target, count] else 0):
            table[target, column] /= table[target, count]
    return table


_kernel = DeferredKernel(
    _compare,
    "(float64[:, ::1], float64[:, ::1], float64[:, ::1], intp[:, ::1], float64[::1], float64)",
    _moments,
    _variation,
    _empty_sums,
    _kernel_means,
    finest_scale,
    rounded,
)
