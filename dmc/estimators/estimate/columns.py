"""Every figure of an estimate, for any number of origins at once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError, unknown, whole_number
from dmc.estimators.intervals import clopper_pearson
from dmc.graphs.adjacency import Adjacency
from dmc.numerics.arrays import Floats
from dmc.numerics.network_size import estimated_size

Columns = dict[str, list[Any]]

METHODS = ("pooled", "mccv", "empirical")
PROBE = "(probe)"


@dataclass(frozen=True)
class EstimateInputs:
    """Which origins of which graph, and by which method. `options` are those of MCCV."""

    adjacency: Adjacency
    names: Sequence[Any] | None
    origins: NDArray[np.int64]
    is_probe: bool
    method: str
    seed: int
    options: Mapping[str, Any]
    known: Mapping[str, float]

    @property
    def n(self) -> int:
        return self.adjacency.vertices - 1

    def name_of(self, origin: int) -> Any:
        if self.is_probe:
            return PROBE
        return origin if self.names is None else self.names[origin]


@dataclass(frozen=True)
class EstimateArrays:
    """One entry for each origin. The uncertainty about p is Beta(alpha, beta)."""

    degree: NDArray[np.int64]
    p: Floats
    low: Floats
    high: Floats
    alpha: Floats
    beta: Floats
    details: Columns


def checked_settings(method: str, seed: Any, **options: Any) -> tuple[int, dict[str, Any]]:
    """A seed that can be used again for a plot, and the options that were given."""
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    given = {name: value for name, value in options.items() if value is not None}
    if given and method != "mccv":
        raise DmcError(
            f"{min(given)} is an option of the method mccv, not {method}; choose that method, or "
            "leave it out."
        )
    if seed is None or isinstance(seed, np.random.Generator):
        seed = np.random.default_rng(seed).integers(2**63)
    return whole_number("seed", seed, 0), given


def answer(question: EstimateInputs) -> EstimateArrays:
    n = question.n
    if n < 1:
        raise DmcError("The graph has no vertex besides the origin; give one with 2 or more.")
    degree = question.adjacency.degrees[question.origins]
    details = {name: [value] * len(degree) for name, value in question.known.items()}
    if question.method == "pooled":
        from dmc.estimators.pooled.estimator import pooled

        fit = pooled(question.adjacency, question.origins)
        chosen = {"p_pool": fit.p_pool.tolist(), "pool_weight": fit.pool_weight.tolist()}
        return EstimateArrays(
            degree, fit.p, fit.low, fit.high, fit.alpha, fit.beta, chosen | details
        )
    p, chosen = _mccv(question) if question.method == "mccv" else (degree / n, {})
    low, high = clopper_pearson(degree, n)
    # MCCV's bias is unknown, so only the origin's own degree supports a claim of coverage.
    low, high = np.minimum(low, p), np.maximum(high, p)
    alpha = degree.astype(np.float64) + 0.5
    return EstimateArrays(degree, p, low, high, alpha, n + 1 - alpha, chosen | details)


def figures(question: EstimateInputs, found: EstimateArrays, probability: float) -> Columns:
    sizes = estimated_size(found.p, probability).tolist()
    return {
        "origin": list(map(question.name_of, question.origins.tolist())),
        "degree": found.degree.tolist(),
        "p": found.p.tolist(),
        "p_empirical": (found.degree / question.n).tolist(),
        "low": found.low.tolist(),
        "high": found.high.tolist(),
        **found.details,
        "expected_degree": (question.n * found.p).tolist(),
        "p_isolated": chance_isolated(found.p, question.n).tolist(),
        "p_isolated_predictive": predicted_isolated(found.alpha, found.beta, question.n).tolist(),
        "size": [int(size) if math.isfinite(size) else size for size in sizes],
    }


def chance_isolated(p: Any, n: int) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.exp(n * np.log1p(-np.minimum(p, 1))))


def predicted_isolated(alpha: Any, beta: Any, n: int) -> Floats:
    """The beta-binomial's chance of 0, without the wait for scipy.stats."""
    from scipy.special import betaln

    return np.asarray(np.exp(betaln(alpha, beta + n) - betaln(alpha, beta)))


def checked_probability(probability: Any) -> float:
    if not isinstance(probability, float | np.floating) or not 0 < probability < 1:
        raise DmcError(f"probability is {probability!r}; give a number between 0 and 1, as in 0.9.")
    return float(probability)


def _mccv(question: EstimateInputs) -> tuple[Floats, Columns]:
    from dmc.estimators.mccv.one_graph import cross_validate_each

    fits = cross_validate_each(
        question.adjacency,
        question.origins.tolist(),
        names=question.names,
        seed=question.seed,
        **question.options,
    )
    p, places, weights = zip(*((fit.p, fit.m, fit.weights) for fit in fits), strict=True)
    place = "k" if question.options.get("by") == "distance" else "m"
    return np.array(p), {place: list(places), "weights": list(weights)}
