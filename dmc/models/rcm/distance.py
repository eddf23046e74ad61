"""Distances from one point to many."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dmc.errors import DmcError, unknown

METRICS = ("euclidean", "great-circle")
EARTH_RADIUS = 6371.0088  # km: the mean radius of the WGS 84 ellipsoid


def distances(
    points: ArrayLike, origin: ArrayLike, metric: str = "euclidean"
) -> NDArray[np.float64]:
    """The distance from `origin` to each point. The last axis holds coordinates; others broadcast.

    For "great-circle", a point is (latitude, longitude) in degrees and the result is in km.
    """
    points = np.asarray(points, dtype=float)
    origin = np.atleast_1d(np.asarray(origin, dtype=float))
    if metric == "euclidean":
        # Coordinate by coordinate: NumPy is slow along a short last axis.
        squares = np.square(points[..., 0] - origin[..., 0])
        for axis in range(1, points.shape[-1]):
            squares += np.square(points[..., axis] - origin[..., axis])
        return np.asarray(np.sqrt(squares))
    if metric not in METRICS:
        raise unknown("metric", metric, METRICS)
    there, here = _angles(points), _angles(origin)
    halves = np.sin((there - here) / 2) ** 2
    haversine = halves[..., 0] + np.cos(there[..., 0]) * np.cos(here[..., 0]) * halves[..., 1]
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))


def _angles(points: NDArray[np.float64]) -> NDArray[np.float64]:
    if points.shape[-1] != 2:
        raise DmcError(
            f"The points have {points.shape[-1]} coordinates; great-circle distance needs two, "
            "latitude and longitude in degrees."
        )
    if (furthest := np.abs(points[..., 0]).max(initial=0)) > 90:
        raise DmcError(
            f"A latitude is {furthest:g} degrees from the equator; give latitude (-90 to 90) "
            "first and longitude second."
        )
    return np.radians(points)
