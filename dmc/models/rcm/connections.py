"""Connection functions: the chance of a link as a function of distance."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dmc.errors import DmcError
from dmc.tags import stored_as

Connection = Callable[[NDArray[np.float64]], ArrayLike]

# A link is drawn with 53 random bits, so a chance below exp(-37) < 2^-53 never gives one.
_VANISHING_EXPONENT = 37.0


@stored_as("Disc", {"radius": "radius"})
@dataclass(frozen=True)
class Disc:
    """A connection function that links all vertices within a radius, and no others.

    Parameters
    ----------
    radius
        The greatest distance at which two vertices are linked.

    Raises
    ------
    DmcError
        If `radius` is not a finite number above 0.

    Examples
    --------
    >>> dmc.models.Disc(2)([1.0, 2.0, 3.0])
    array([1., 1., 0.])
    """

    radius: float

    def __post_init__(self) -> None:
        _set_positive(self, "radius")

    def __call__(self, distance: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(np.asarray(distance) <= self.radius, dtype=np.float64)

    @property
    def _reach(self) -> float:
        return self.radius


@stored_as("Exponential", {"scale": "scale"})
@dataclass(frozen=True)
class Exponential:
    r"""A connection function that falls exponentially with the distance d.

    .. math:: \rho(d) = \exp(-d / \text{scale})

    Parameters
    ----------
    scale
        The distance at which the chance of a link is 1/e.

    Raises
    ------
    DmcError
        If `scale` is not a finite number above 0.

    Examples
    --------
    >>> dmc.models.Exponential(1.5)([0.0, 1.5]).round(3)
    array([1.   , 0.368])
    """

    scale: float

    def __post_init__(self) -> None:
        _set_positive(self, "scale")

    def __call__(self, distance: ArrayLike) -> NDArray[np.float64]:
        return np.exp(np.asarray(distance, dtype=np.float64) * (-1 / self.scale))

    @property
    def _reach(self) -> float:
        return self.scale * _VANISHING_EXPONENT


@stored_as("Gaussian", {"scale": "scale", "height": "height"})
@dataclass(frozen=True)
class Gaussian:
    r"""A connection function that falls like a bell curve with the distance d.

    .. math:: \rho(d) = \text{height} \cdot \exp(-(d / \text{scale})^2)

    Parameters
    ----------
    scale
        The distance at which the chance of a link has fallen by the factor e.
    height
        The chance of a link at distance 0.

    Raises
    ------
    DmcError
        If `scale` is not a finite number above 0, or `height` is not above 0 and at most 1.

    Examples
    --------
    >>> dmc.models.Gaussian(0.5, height=0.3)([0.0, 0.5]).round(3)
    array([0.3 , 0.11])
    """

    scale: float
    height: float = 1.0

    def __post_init__(self) -> None:
        _set_positive(self, "scale")
        _set_positive(self, "height")
        if self.height > 1:
            raise DmcError(f"height is {self.height!r}; it is a chance, so give 1 or less.")

    def __call__(self, distance: ArrayLike) -> NDArray[np.float64]:
        return self.height * np.exp(-((np.asarray(distance, dtype=np.float64) / self.scale) ** 2))

    @property
    def _reach(self) -> float:
        return self.scale * math.sqrt(_VANISHING_EXPONENT)


BuiltIn = Disc | Exponential | Gaussian


def reach(connection: Connection) -> float:
    """The distance past which there is no link: unknown, so infinite, for a user's function."""
    return connection._reach if is_built_in(connection) else math.inf


def chances(connection: Connection, distances: NDArray[np.float64]) -> NDArray[np.float64]:
    """Call any connection function, and make sure that it gave a chance for each distance."""
    if is_built_in(connection):
        return np.asarray(connection(distances))
    try:
        values = np.asarray(connection(distances), dtype=np.float64)
        values = np.array(np.broadcast_to(values, distances.shape))
    except (TypeError, ValueError) as error:
        raise DmcError(
            f"The connection function fails on an array of distances ({error}); write it with "
            "NumPy, as in lambda d: np.where(d < 1, 0.5, 0)."
        ) from error
    if values.size and not (values.min() >= 0 and values.max() <= 1):
        wrong = ~((values >= 0) & (values <= 1))
        raise DmcError(
            f"The connection function gives {values[wrong][0]:g} at distance "
            f"{distances[wrong][0]:g}; make it return chances from 0 to 1."
        )
    return values


def is_built_in(connection: Connection) -> TypeGuard[BuiltIn]:
    """Whether its formula is known. A subclass may have changed it."""
    return type(connection) in (Disc, Exponential, Gaussian)


def _set_positive(connection: object, name: str) -> None:
    value = getattr(connection, name)
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise DmcError(f"{name} is {value!r}; give a finite number above 0.")
    object.__setattr__(connection, name, float(value))
