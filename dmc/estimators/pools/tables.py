"""Every vertex's pools, and how well they fit the vertices that are like it."""

import math
from typing import NamedTuple

import numpy as np

from dmc.estimators.empirical_bayes import posterior_by_degree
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
_FEW_VERTICES = 2000  # Their tables stay in the processor's cache, however they are laid out.


class Tables(NamedTuple):
    """A pool's gap is its distance from the degree, in units of the degree's noise.

    `vertices`, `gaps` and `squares` have a row for each vertex. The squares are those of the gaps,
    ready to be summed over a vertex's neighbours.

    `peers` and `by_degree` have a row for each bin, and a last one for the whole graph: kernel
    means over its vertices, and then their kernel count. Those of `peers` are of the gaps and
    their squares. Those of `by_degree` are of the two spreads over the noise's square, and of
    whether a vertex has links. `alike` has only the counts.

    `bayes` holds empirical Bayes's mean and variance, with a column for each degree. `unexplained`
    is the vertices' mean ratio of that variance to that mean.
    """

    rows: Rows
    vertices: Floats
    gaps: Floats
    squares: Floats
    bins: Indices
    peers: Floats
    by_degree: Floats
    alike: Floats
    bayes: Floats
    unexplained: float


def tables_of(adjacency: Adjacency) -> Tables:
    size = adjacency.vertices
    # Unsigned indices spare the kernels a test for negative ones at every link.
    starts = np.require(adjacency.indptr, np.int64, ["C", "W"]).view(np.uint64)
    heads = np.require(adjacency.indices, np.int32, ["C", "W"]).view(np.uint32)
    vertices, levels, squares = _empty_tables(3, size)
    steps = 20 * len(heads) + 50 * size
    most_links = walks.walk(
        (starts, heads), adjacency.directed, vertices, levels, squares, steps=steps
    )
    bins, counts, sums = _binning(vertices, levels, steps=10 * size)
    # A convolution in the kernel would differ in the last bit from what stores already hold.
    alike, alike_degrees = np.convolve(counts, _BELL, "same"), np.convolve(sums, _BELL, "same")
    bayes = posterior_by_degree(adjacency.degrees, size - 1)
    arguments = vertices, levels, squares, bins, alike, alike_degrees, bayes, most_links
    peers, by_degree, unexplained = _comparing(*arguments, steps=100 * size)
    found = vertices, levels, squares, bins, peers, by_degree, alike, bayes, unexplained
    return Tables((starts, heads), *found)


def _empty_tables(count: int, size: int) -> Floats:
    """Zeros, laid out for quick look-ups: each row is one line of the processor's cache.

    They are made here because NumPy, unlike numba, asks the system for huge pages.
    """
    if size < _FEW_VERTICES:
        return np.zeros((count, size, POOLS))
    space = np.zeros((count * size + 1) * POOLS)
    skipped = -space.ctypes.data // space.itemsize % POOLS
    return space[skipped : skipped - POOLS].reshape(count, size, POOLS)


def _bin(vertices: Floats, levels: Floats) -> tuple[Indices, Floats, Floats]:
    """The table `bins`; and for each bin of those alike, its vertices' count and sum of degrees."""
    bins, last = np.zeros((3, len(vertices)), np.intp), 0
    for v in range(len(vertices)):
        by_kind = levels[v, walks.NEAR], levels[v, walks.SIBLINGS], vertices[v, walks.DEGREE]
        for kind in range(3):
            bins[kind, v] = np.rint((1 + math.sqrt(by_kind[kind] + 0.375)) * BINS_PER_UNIT[kind])
        last = max(last, int(bins[AMONG_ALIKE, v]))
    length = max(len(_BELL), last + round(BINS_PER_UNIT[AMONG_ALIKE]) + 1)
    counts, sums = np.zeros(length), np.zeros(length)
    for v in range(len(vertices)):
        counts[bins[AMONG_ALIKE, v]] += 1
        sums[bins[AMONG_ALIKE, v]] += vertices[v, walks.DEGREE]
    return bins, counts, sums


def _compare(
    vertices: Floats,
    levels: Floats,
    squares: Floats,
    bins: Indices,
    alike: Floats,
    alike_degrees: Floats,
    bayes: Floats,
    most_links: float,
) -> tuple[Floats, Floats, float]:
    """Complete `levels`, turn them into gaps, and fill `squares`.

    Return `peers`, `by_degree` and `unexplained`.
    """
    gaps, largest, unexplained = levels, np.zeros(POOLS), 0.0
    for v in range(len(vertices)):
        own, noise, row = vertices[v, walks.DEGREE], vertices[v, walks.NOISE], bins[AMONG_ALIKE, v]
        levels[v, walks.ALIKE] = alike_degrees[row] / alike[row]
        levels[v, walks.BAYES] = bayes[0, int(own)]
        unexplained += rounded(bayes[1, int(own)] / (bayes[0, int(own)] + 0.1), 2.0**16)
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


_binning = DeferredKernel(_bin, "(float64[:, ::1], float64[:, ::1])")
_comparing = DeferredKernel(
    _compare,
    "(float64[:, ::1], float64[:, ::1], float64[:, ::1], intp[:, ::1], float64[::1], float64[::1], "
    "float64[:, ::1], float64)",
    _moments,
    _variation,
    _empty_sums,
    _kernel_means,
    finest_scale,
    rounded,
)
