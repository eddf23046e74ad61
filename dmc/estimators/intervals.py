"""Exact intervals for a binomial chance: they hold the truth at least as often as they say."""

import functools
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.numerics.arrays import Floats

LEVEL = 0.95

_HALVINGS = 40

_Limits = Callable[[Floats, int, float], tuple[Floats, ...]]


def checked_level(level: Any) -> float:
    """`level` as a float, if it lies between 0 and 1."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise DmcError(f"level is {level!r}; give a number between 0 and 1, as in 0.95.")
    return float(level)


def clopper_pearson(
    successes: NDArray[Any], trials: int, level: float = LEVEL
) -> tuple[Floats, Floats]:
    """The chances under which neither tail of the count is below (1 - level) / 2."""
    low, high = for_each_count(_clopper_pearson, successes, trials, _risk(level))
    return low, high


def blaker(successes: NDArray[Any], trials: int, level: float = LEVEL) -> tuple[Floats, Floats]:
    """Blaker's (2000) interval, which lies inside Clopper-Pearson's and is exact too.

    A count is discrete, so one tail seldom uses all of its half of 1 - level. Blaker's test gives
    what is left to the other tail.
    """
    low, high = for_each_count(_blaker, successes, trials, _risk(level))
    return low, high


def chance_with_tail(counts: NDArray[Any], trials: int, tail: Any) -> Floats:
    """The chance at which `counts` or more successes have probability `tail`."""
    from scipy.special import betaincinv

    inner = np.clip(counts, 1, trials)
    found = betaincinv(inner, trials - inner + 1, tail)
    return np.where(counts == inner, found, counts > trials)


def for_each_count(limits: _Limits, successes: NDArray[Any], trials: int, risk: float) -> Floats:
    """A row for each of the `limits`, and a column for each of `successes`.

    Each distinct count is worked out once: a graph has few degrees, and a study repeats them.
    """
    if len(successes) == 1:
        return _cached(limits, (successes.item(),), trials, risk).copy()
    counts = np.unique(successes)
    return _cached(limits, tuple(counts.tolist()), trials, risk)[:, counts.searchsorted(successes)]


@functools.lru_cache(4096)
def _cached(limits: _Limits, counts: tuple[int, ...], trials: int, risk: float) -> Floats:
    return np.array(limits(np.array(counts, np.float64), trials, risk))


@functools.lru_cache(16)
def _risk(level: float) -> float:
    """Rounded so that the level 0.95 has tails of exactly 0.025."""
    return float(f"{1 - level:.14g}")


def _clopper_pearson(counts: Floats, trials: int, risk: float) -> tuple[Floats, Floats]:
    return (
        chance_with_tail(counts, trials, risk / 2),
        chance_with_tail(counts + 1, trials, 1 - risk / 2),
    )


def _blaker(counts: Floats, trials: int, risk: float) -> tuple[Floats, Floats]:
    # The upper limit for the successes is the lower limit for the failures.
    low, mirrored = np.split(_blaker_low(np.append(counts, trials - counts), trials, risk), 2)
    return low, np.minimum(1 - mirrored, _clopper_pearson(counts, trials, risk)[1])


def _blaker_low(counts: Floats, trials: int, risk: float) -> Floats:
    """The least chance that Blaker's test accepts, by bisection from Clopper-Pearson's limit."""
    low, high = (chance_with_tail(counts, trials, tail) for tail in (risk / 2, risk))
    # The opposite tail is the counts below `end`: as many as fit into half of the risk.
    end, too_many = np.zeros_like(counts), counts
    for _ in range(int(trials).bit_length()):
        middle = (end + too_many) // 2
        fits = 1 - _at_least(middle, trials, low) <= risk / 2
        end, too_many = np.where(fits, middle, end), np.where(fits, too_many, middle)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        tail, *rest = _at_least(np.array([counts, end, end + 1]), trials, middle)
        # The tails exceed the risk together, or as soon as the opposite one takes another count.
        accepted = (tail + 1 - rest[0] > risk) | (tail >= 1 - rest[1])
        low, high = np.where(accepted, low, middle), np.where(accepted, middle, high)
    return low


def _at_least(counts: Floats, trials: int, chance: Floats) -> Floats:
    """The probability of `counts` or more successes, for counts up to `trials`."""
    from scipy.special import betainc

    return np.where(counts > 0, betainc(np.maximum(counts, 1), trials - counts + 1, chance), 1.0)
