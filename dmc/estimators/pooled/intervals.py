"""95% intervals for a binomial chance."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.numerics.arrays import Floats

_LARGE_TAIL, _SMALL_TAIL = 0.045, 0.005
# An interval with these exact tails is always included. Counts lean right, so its top saves most.
_SURE_BELOW, _SURE_ABOVE = 0.035, 0.06
_HALVINGS = 36


def clopper_pearson(successes: NDArray[np.int64], trials: int) -> tuple[Floats, Floats]:
    """The exact interval, which holds the truth at least 95% of the time."""
    counts, places = np.unique(successes, return_inverse=True)
    return _quantile(counts, trials, 0.025)[places], _quantile(counts + 1, trials, 0.975)[places]


def guided_interval(successes: Floats, trials: int, guess: Floats) -> tuple[Floats, Floats]:
    """The chances that a 5% mid-p test accepts, where the test leans on an outside `guess`.

    Each chance is tested with most of the 5% in the tail that faces the guess. That shortens the
    interval where the guess is good, and keeps the level where it is not. A guess that errs with
    the count would lower the level, so an exact 90.5% interval is included whatever the guess.
    """
    counts, places = np.unique(successes, return_inverse=True)
    levels = np.array([_SMALL_TAIL, _LARGE_TAIL, 1 - _LARGE_TAIL, 1 - _SMALL_TAIL])
    far_low, low, high, far_high = _mid_p_quantile(counts, trials, levels[:, None])[:, places]
    return (
        np.minimum(np.clip(guess, far_low, low), _quantile(counts, trials, _SURE_BELOW)[places]),
        np.maximum(
            np.clip(guess, high, far_high), _quantile(counts + 1, trials, 1 - _SURE_ABOVE)[places]
        ),
    )


def _quantile(counts: NDArray[Any], trials: int, level: Any) -> Floats:
    """The chance at which `counts` or more successes have probability `level`."""
    from scipy.special import betaincinv

    inner = np.clip(counts, 1, trials)
    found = betaincinv(inner, trials - inner + 1, level)
    return np.where(counts == inner, found, counts > trials)


def _mid_p_quantile(counts: Floats, trials: int, level: Floats) -> Floats:
    """The same with exactly `counts` successes given half their probability, by bisection."""
    from scipy.special import bdtrc

    low, high = _quantile(counts, trials, level), _quantile(counts + 1, trials, level)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        at_least, more = (bdtrc(k, trials, middle) for k in (counts - 1, counts))
        too_low = at_least + more < 2 * level
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return np.where(level < 0.5, low, high)
