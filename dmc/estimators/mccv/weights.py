"""How much each shell weighs.

The kernel reads a weight sequence as ratios: the weight of all shells before l over that of shell
l. The ratios stay small where the weights themselves would overflow.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from dmc.errors import DmcError, unknown
from dmc.estimators.mccv.curves import WEIGH_BY_SIZE
from dmc.numerics.arrays import Floats

BUILT_IN = ("vertex", "shell", "geometric")

# A built-in name, the gamma of geometric weights, w_0, w_1, ..., or w_l as a function of l >= 1.
Rule = str | float | Sequence[float] | Callable[[int], float]
Weights = str | Sequence[str] | Sequence[float] | Callable[[int], float] | Mapping[str, Rule]

_LARGEST_RATIO = 2.0**512  # At this ratio a shell changes no bit of the estimate.


def labelled_rules(weights: Weights) -> tuple[tuple[str, Rule], ...]:
    """Check any form of the `weights` option, and give each rule with its label."""
    given: Any = weights.tolist() if isinstance(weights, np.ndarray) else weights
    if isinstance(given, str):
        given = [given]
    if isinstance(given, Mapping):
        pairs = list(given.items())
    elif isinstance(given, Sequence) and all(isinstance(name, str) for name in given):
        pairs = [(name, name) for name in given]
    elif callable(given) or isinstance(given, Sequence):
        pairs = [("own", given)]
    else:
        pairs = []
    labels = [label for label, _ in pairs]
    if not labels or len(set(labels)) < len(labels) or not all(isinstance(x, str) for x in labels):
        raise DmcError(
            f"weights is {weights!r}; give different names from {', '.join(BUILT_IN)}, or a dict "
            "from text labels to such a name, a gamma, a sequence or a function of the distance."
        )
    return tuple((str(label), _checked_rule(label, rule)) for label, rule in pairs)


def checked_gamma(gamma: Any, name: str = "gamma") -> float:
    if not isinstance(gamma, Real) or not 0 < float(gamma) < 1:
        several = isinstance(gamma, list | tuple | np.ndarray)
        hint = " (for several, use weights={'slow': 0.05, 'fast': 0.2})" if several else ""
        raise DmcError(f"{name} is {gamma!r}; give a number between 0 and 1, both excluded{hint}.")
    return float(gamma)


def gamma_for(n: int, smoothness: float = 1.0) -> float:
    """The rate (ln n)^((2b - 1) / (2b + 1)) n^(-2b / (2b + 1)) for smoothness b."""
    if n == 1:
        return 0.0
    power = 2 * smoothness + 1
    gamma: float = math.log(n) ** ((power - 2) / power) * n ** ((1 - power) / power)
    if gamma >= 1:
        raise DmcError(
            f"smoothness {smoothness:g} gives gamma {gamma:.3g} at n = {n}, not below 1; "
            "give a larger smoothness, or gamma itself."
        )
    return gamma


def weight_ratios(rule: Rule, gamma: float, shells: int) -> Floats:
    """The ratios of shells 0 to `shells` - 1; NaN from where a function's weights overflow."""
    if rule == "vertex":
        return np.full(shells, WEIGH_BY_SIZE)
    if rule == "shell":
        return np.arange(shells, dtype=np.float64)
    if isinstance(rule, str | float | int):
        gamma = gamma if isinstance(rule, str) else rule
        return np.full(
            shells, min((1 - gamma) / gamma, _LARGEST_RATIO) if gamma else _LARGEST_RATIO
        )
    weights = np.zeros(shells)
    given = _tabulate(rule, shells) if callable(rule) else rule[:shells]
    weights[: len(given)] = given
    with np.errstate(all="ignore"):
        earlier = np.cumsum(weights)
        ratios = np.minimum(earlier[:-1] / weights[1:], _LARGEST_RATIO)
    return np.concatenate([[0.0], np.where(np.isfinite(earlier[1:]), ratios, np.nan)])


def _checked_rule(label: str, rule: Any) -> Rule:
    if isinstance(rule, str):
        if rule not in BUILT_IN:
            raise unknown("weights", rule, BUILT_IN)
        return rule
    if isinstance(rule, Real):
        return checked_gamma(rule, f"The gamma of weights {label!r}")
    if callable(rule):
        _tabulate(rule, 2)
        return rule  # type: ignore[no-any-return]
    try:
        values = np.array(rule, dtype=np.float64)
    except (TypeError, ValueError):
        values = np.empty(0)
    valid = values.ndim == 1 and len(values) and np.isfinite(values).all()
    if not (valid and values.min() >= 0 and values[0] > 0):
        raise DmcError(
            f"Weights {label!r} are {rule!r:.80}; give finite numbers w_0, w_1, ... of 0 or more, "
            "starting with the origin's, which is above 0."
        )
    return tuple(values.tolist())


def _tabulate(function: Callable[[int], float], shells: int) -> list[float]:
    """The weights w_0 = 1, w_1, ... that a user's function gives, up to the first overflow."""
    weights = [1.0]
    while len(weights) < shells and weights[-1] < math.inf:
        distance = len(weights)
        try:
            with np.errstate(over="ignore"):
                weight = float(function(distance))
        except OverflowError:
            weight = math.inf
        except (TypeError, ValueError, LookupError, ZeroDivisionError) as error:
            raise DmcError(
                f"The weights function fails at distance {distance} ({error}); make it take any "
                "distance of 1 or more and return a number."
            ) from error
        if not weight >= 0:
            raise DmcError(
                f"The weights function gives {weight} at distance {distance}; make it 0 or more."
            )
        weights.append(weight)
    return weights
