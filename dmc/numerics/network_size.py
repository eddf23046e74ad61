"""The size that a network needs for its origin to have a neighbour."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

TARGET = 0.9


def estimated_size(p: ArrayLike, probability: float = TARGET) -> NDArray[np.float64]:
    """The least n with 1 - (1 - p)^n >= probability: infinite at p = 0, 1 at p = 1, NaN at NaN."""
    p = np.clip(np.asarray(p, dtype=float), 0, 1)
    with np.errstate(divide="ignore", over="ignore"):
        exact = np.abs(np.log1p(-probability) / np.log1p(-p))
    return np.asarray(np.maximum(round_up(exact), 1))


def round_up(value: ArrayLike) -> NDArray[np.float64]:
    """The ceiling, but a whole number that rounding error pushed up stays itself."""
    return np.asarray(np.ceil(np.asarray(value, dtype=float) * (1 - 1e-14)))
