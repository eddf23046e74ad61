"""What the searches in a batch of splits find, on either form of rows.

A search lists the vertices of a set by distance from the origin and then by rank, and finds the
degree of each inside the set. It stops after the shell that holds `last_position`, or after shell
`last_shell`. The origin has position 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.uint32]

# numba's types for the origin, ranks, last position, last shell, sets and results of a search.
SEARCH_TYPES = "i8, u4[::1], i8, i8, u8[:, ::1], u4[:, ::1], u4[:, ::1], u4[::1]"


class SearchResults(NamedTuple):
    """The degrees that a batch of searches found, with one row for each search."""

    degrees: Counts  # In order of distance from the origin.
    ends: Counts  # Shell l has the positions from ends[search, l] up to ends[search, l + 1].
    shells: Counts  # How many shells each search found.


def empty_results(sets: int, vertices: int) -> SearchResults:
    degrees, ends = np.empty((sets, vertices), np.uint32), np.empty((sets, vertices + 1), np.uint32)
    return SearchResults(degrees, ends, np.zeros(sets, np.uint32))
