"""Exact binomial variates for kernels, in a time that barely grows with the number of trials."""

import math

import numpy as np

from dmc.kernels.jit import helper
from dmc.kernels.streams import uniform, word

_FEW = 12  # Up to this many expected successes are counted one by one.


@helper
def binomial(key: np.uint64, trials: int, chance: float) -> int:
    """How many of `trials` uniform numbers lie below `chance`.

    The k-th smallest of them has a beta distribution. Drawing it settles all those on one side of
    it, and leaves a smaller problem of the same kind (Devroye, 1986, section X.4.3).
    """
    total, sign, draws = 0, 1, 0
    while True:
        if chance > 0.5:  # Count the failures instead.
            total, sign, chance = total + sign * trials, -sign, 1 - chance
        if trials * chance < _FEW:
            break
        rank = int(trials * chance)
        below = _gamma(word(key, draws), float(rank))
        value = below / (below + _gamma(word(key, draws + 1), float(trials + 1 - rank)))
        draws += 2
        if value <= chance:
            total, trials = total + sign * rank, trials - rank
            chance = (chance - value) / (1 - value)
        else:
            trials, chance = rank - 1, chance / value
    while chance > 0:
        failures = math.log(uniform(key, draws)) / math.log1p(-chance)
        if failures >= trials:
            break
        total, trials, draws = total + sign, trials - int(failures) - 1, draws + 1
    return total


@helper
def _gamma(key: np.uint64, shape: float) -> float:
    """A gamma variate with a `shape` of 1 or more, by the method of Marsaglia and Tsang."""
    scale, draws = shape - 1 / 3, 0
    while True:
        radius = math.sqrt(-2 * math.log(uniform(key, draws)))
        normal = radius * math.cos(2 * math.pi * uniform(key, draws + 1))
        step = normal / math.sqrt(9 * scale)
        if step > -1:
            # Their 1 - v + ln v for v = (1 + step)^3, in a form that keeps its digits at any shape.
            excess = 3 * (math.log1p(step) - step) - step * step * (3 + step)
            if math.log(uniform(key, draws + 2)) < normal * normal / 2 + scale * excess:
                return scale * (1 + step) * (1 + step) * (1 + step)
        draws += 3
