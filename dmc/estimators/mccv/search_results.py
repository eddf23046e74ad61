"""What the searches in a batch of splits find, on either form of rows.

A search lists the vertices of a set by distance from the origin and then by rank, and finds the
degree of each inside the set. It stops after the shell that holds place `last_place`, or after
shell `last_shell`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.uint32]

# The types of the origin, ranks, last place, last shell, sets and listings, which a search takes.
SEARCH_TYPES = "i8, u4[::1], i8, i8, u8[:, ::1], u4[:, ::1], u4[:, ::1], u4[::1]"


class Listings(NamedTuple):
    degrees: Counts  # By set and place.
    ends: Counts  # Shell l of a set is the places from ends[set, l] up to ends[set, l + 1].
    shells: Counts  # By set.


def new_listings(sets: int, vertices: int) -> Listings:
    degrees, ends = np.empty((sets, vertices), np.uint32), np.empty((sets, vertices + 1), np.uint32)
    return Listings(degrees, ends, np.zeros(sets, np.uint32))
