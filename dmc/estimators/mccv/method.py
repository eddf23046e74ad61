"""The estimator's settings, checked once and then applied to any number of graphs."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from dmc.errors import DmcError, unknown, whole_number
from dmc.estimators.mccv.weights import (
    BUILT_IN,
    Rule,
    Weights,
    checked_gamma,
    gamma_for,
    labelled_rules,
)
from dmc.tags import stored_as

MAX_SPLITS = 10_000_000


@stored_as(
    "Method",
    {
        "rules": "rules",
        "gamma": "gamma",
        "smoothness": "smoothness",
        "ties": "ties",
        "m_max": "m_max",
        "by": "by",
        "splits": "splits",
    },
)
@dataclass(frozen=True)
class Method:
    """The checked options of `dmc.curves` and `dmc.mccv_risk`.

    `rules` pairs each label of the weights with its rule. `splits` holds the counts of splits, in
    rising order, after which the risk is recorded; it is empty where only the curves are wanted.
    """

    rules: tuple[tuple[str, Rule], ...]
    gamma: float | None
    smoothness: float | None
    ties: str
    m_max: int | None
    by: str
    splits: tuple[int, ...]

    @property
    def labels(self) -> list[str]:
        return [label for label, _ in self.rules]

    @property
    def index(self) -> str:
        """The name of the dimension along a curve."""
        return "k" if self.by == "distance" else "m"

    def check(self, n: int) -> None:
        """Refuse graphs with `n` vertices besides the origin, if the method cannot run on them."""
        if n < 1:
            raise DmcError("The graph has no vertex besides the origin; give one with 2 or more.")
        if n < 2 and self.splits:
            raise DmcError(
                f"n is {n}, too small to split: cross-validation needs 2 or more vertices besides "
                "the origin. Give a larger graph, or use the empirical estimate."
            )
        self.gamma_at(n)

    def gamma_at(self, n: int) -> float:
        """The gain of the geometric weights on a graph with `n` vertices besides the origin."""
        return self.gamma or gamma_for(n, self.smoothness or 1.0)


def checked_method(
    *,
    weights: Weights = BUILT_IN,
    gamma: float | None = None,
    smoothness: float | None = None,
    ties: str = "average",
    m_max: int | None = None,
    by: str = "m",
    splits: int | Sequence[int] | None = None,
) -> Method:
    """A `Method` from a user's options, or an error that names the bad one."""
    if gamma is not None and smoothness is not None:
        raise DmcError(f"gamma is {gamma!r} and smoothness {smoothness!r}; give only one of them.")
    if smoothness is not None and not (isinstance(smoothness, Real) and 0 < smoothness < math.inf):
        raise DmcError(f"smoothness is {smoothness!r}; give a finite number above 0.")
    if ties not in ("random", "average"):
        raise unknown("ties", ties, ["random", "average"])
    if by not in ("m", "distance"):
        raise unknown("by", by, ["m", "distance"])
    return Method(
        labelled_rules(weights),
        None if gamma is None else checked_gamma(gamma),
        None if smoothness is None else float(smoothness),
        ties,
        None if m_max is None else whole_number("m_max", m_max, 0),
        by,
        _split_counts(splits),
    )


def _split_counts(splits: Any) -> tuple[int, ...]:
    if splits is None:
        return ()
    several = isinstance(splits, Iterable) and not isinstance(splits, str)
    counts = {whole_number("splits", count, 1) for count in (splits if several else [splits])}
    if not counts or max(counts) > MAX_SPLITS:
        raise DmcError(f"splits is {splits!r}; give a count from 1 to the limit, {MAX_SPLITS:,}.")
    return tuple(sorted(counts))
