"""The pooled method's own interval, which is short but can cover less than its level."""

import numpy as np

from dmc.estimators.intervals import LEVEL, chance_with_tail, for_each_count
from dmc.numerics.arrays import Floats, Ints

_LARGE_TAIL, _SMALL_TAIL = 0.045, 0.005
# An interval with these exact tails is always included. Counts lean right, so its top saves most.
_SURE_BELOW, _SURE_ABOVE = 0.035, 0.06
_HALVINGS = 36


def guided_interval(
    successes: Ints, trials: int, guess: Floats, level: float = LEVEL
) -> tuple[Floats, Floats]:
    """The chances that a 5% mid-p test accepts, where the test leans on an outside `guess`.

    Each chance is tested with most of the 5% in the tail that faces the guess. That shortens the
    interval where the guess is good, and keeps the level where it is not. A guess that errs with
    the count would lower the level, so an exact 90.5% interval is included whatever the guess.
    At a `level` other than 95%, all these tails grow or shrink in proportion.
    """
    limits = for_each_count(_limits, successes, trials, 1 - level)
    far_low, low, high, far_high, sure_low, sure_high = limits
    return (
        np.minimum(np.minimum(np.maximum(guess, far_low), low), sure_low),
        np.maximum(np.minimum(np.maximum(guess, high), far_high), sure_high),
    )


def _limits(counts: Floats, trials: int, risk: float) -> tuple[Floats, ...]:
    """Where the test's limits lie with the small tail and the large one, then the exact limits."""
    tails = np.array([_SMALL_TAIL, _LARGE_TAIL, _SURE_BELOW, _SURE_ABOVE])
    # No tail passes one half, where the limits would change sides.
    small, large, below, above = np.minimum(tails * (risk / (1 - LEVEL)), 0.499)
    levels = np.array([small, large, 1 - large, 1 - small])
    return (
        *_mid_p_quantile(counts, trials, levels[:, None]),
        chance_with_tail(counts, trials, below),
        chance_with_tail(counts + 1, trials, 1 - above),
    )


def _mid_p_quantile(counts: Floats, trials: int, level: Floats) -> Floats:
    """As `chance_with_tail`, with exactly `counts` successes given half their probability."""
    from scipy.special import bdtrc

    low, high = chance_with_tail(counts, trials, level), chance_with_tail(counts + 1, trials, level)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        at_least, more = (bdtrc(k, trials, middle) for k in (counts - 1, counts))
        too_low = at_least + more < 2 * level
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return np.where(level < 0.5, low, high)
