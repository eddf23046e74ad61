"""The method of an estimate and its options, checked before any work is done."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmc import first_release
from dmc.errors import DmcError, unknown, whole_number
from dmc.estimators.estimate.inputs import Kind
from dmc.estimators.intervals import checked_level
from dmc.estimators.methods import DEFAULT_METHOD, METHODS
from dmc.text.notices import notice

ALL_METHODS = (*METHODS, "mccv", "neighbours")
# The methods that suit a kind of network, with its default first; and why the others do not.
_RESTRICTED = {
    "crawl": (["neighbours", "mccv", "empirical"], "needs the whole network, and this is a crawl"),
    "two-mode": (
        ["empirical-bayes", "empirical"],
        "would mix the two sides of this two-mode network",
    ),
}


@dataclass(frozen=True)
class Settings:
    """How to estimate. The seed is a number, so that a plot can repeat the same random draws."""

    method: str
    level: float
    seed: int
    mccv_options: Mapping[str, Any]


def checked_settings(
    method: str | None, kind: Kind, level: Any, seed: int, mccv_options: Mapping[str, Any]
) -> Settings:
    """With no `method`, the default for this `kind` of network."""
    method = _suitable_method(method, kind)
    given = {name: value for name, value in mccv_options.items() if value is not None}
    if given and method != "mccv":
        raise DmcError(
            f"{min(given)} is an option of the method mccv, not {method}; choose that method, or "
            "leave it out."
        )
    return Settings(method, checked_level(level), seed, given)


def checked_seed(seed: Any) -> int:
    if seed is None or isinstance(seed, np.random.Generator):
        seed = np.random.default_rng(seed).integers(2**63)
    return whole_number("seed", seed, 0)


def checked_probability(probability: Any) -> float:
    if not isinstance(probability, float | np.floating) or not 0 < probability < 1:
        raise DmcError(f"probability is {probability!r}; give a number between 0 and 1, as in 0.9.")
    return float(probability)


@functools.cache
def _first_default() -> str:
    notice(
        'This store was begun when the default method of dmc.estimate was "pooled", so it goes on '
        f'with that. For the present default, give method="{DEFAULT_METHOD}" or use a new store.'
    )
    return "pooled"


def _suitable_method(method: str | None, kind: Kind) -> str:
    if method is not None and method not in ALL_METHODS:
        raise unknown("method", method, ALL_METHODS)
    if kind == "whole":
        return method or (_first_default() if first_release.is_growing else DEFAULT_METHOD)
    suitable, fault = _RESTRICTED[kind]
    if method is not None and method not in suitable:
        raise DmcError(f"The method {method} {fault}; choose from {', '.join(suitable)}.")
    return method or suitable[0]
