"""Applies the chosen method to all the origins at once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.estimators.estimate.inputs import EstimateInputs
from dmc.estimators.estimate.settings import Settings
from dmc.estimators.methods import METHODS, Fit, empirical
from dmc.estimators.neighbours import neighbours_fit
from dmc.estimators.two_mode import two_mode_fit
from dmc.graphs.convert import name_order
from dmc.graphs.crawl import finished_crawl
from dmc.numerics.arrays import Ints

if TYPE_CHECKING:
    from dmc.estimators.mccv.cross_validation import CrossValidation

Columns = dict[str, list[Any]]

_SLOW_STEPS = 2e10  # About a minute of MCCV.


@dataclass(frozen=True)
class EstimateArrays:
    """What was found, with one entry for each origin. `details` is what the method chose."""

    n: Ints
    degree: Ints
    fit: Fit
    details: Columns


def fitted(inputs: EstimateInputs, settings: Settings) -> EstimateArrays:
    n, degree = inputs.n(), inputs.adjacency.degrees[inputs.origins]
    if not len(n) or n.min() < 1:
        raise DmcError("The graph has no vertex besides the origin; give one with 2 or more.")
    details: Columns = {}
    if (sides := inputs.network.sides) is not None:
        degrees = inputs.adjacency.degrees
        fit = two_mode_fit(degrees, sides, inputs.origins, settings.method, settings.level)
    elif settings.method == "mccv":
        fit, details = _mccv_fit(inputs, settings, empirical(degree, int(n[0]), settings.level))
    elif settings.method == "empirical":
        fit = empirical(degree, int(n[0]), settings.level)
    elif settings.method == "neighbours":
        usable = _has_explored_neighbours(inputs)
        fit = neighbours_fit(inputs.adjacency, inputs.origins, int(n[0]), settings.level, usable)
        details = {} if inputs.coverage is None else {"radius": usable.astype(int).tolist()}
    else:
        fit = METHODS[settings.method](inputs.adjacency, inputs.origins, settings.level)
    details = {name: values.tolist() for name, values in fit.details.items()} | details
    if inputs.p_positions is not None:
        details["p_positions"] = [inputs.p_positions]
    if inputs.coverage is not None:
        details["explored"] = [int(inputs.coverage.explored.sum())] * len(n)
    return EstimateArrays(n, degree, fit, details)


def is_slow(inputs: EstimateInputs, settings: Settings) -> bool:
    """Whether MCCV would search for minutes, where `m_max` could spare it."""
    options = settings.mccv_options
    if settings.method != "mccv" or "m_max" in options:
        return False
    splits = options.get("splits", 100)
    steps = len(inputs.origins) * len(inputs.adjacency.indices)
    return isinstance(splits, int) and splits * steps > _SLOW_STEPS


def cross_validations(inputs: EstimateInputs, settings: Settings) -> Iterator["CrossValidation"]:
    """MCCV for each origin."""
    from dmc.estimators.mccv.cross_validation import cross_validate, cross_validate_crawl

    graph, names, options = inputs.adjacency, inputs.network.names, settings.mccv_options
    if inputs.coverage is None:
        yield from cross_validate(graph, names, inputs.origins.tolist(), settings.seed, **options)
        return
    # Numbered in order of name, the vertices get the same random draws in any order of the input.
    number = np.arange(graph.vertices) if names is None else np.argsort(name_order(names))
    rows = np.split(number[graph.indices], graph.indptr[1:-1])
    explored = np.flatnonzero(inputs.coverage.explored)
    crawl = finished_crawl({int(number[v]): rows[v] for v in explored}, inputs.coverage.vertices)
    for origin in number[inputs.origins].tolist():
        yield cross_validate_crawl(crawl, origin, settings.seed, **options)


def _mccv_fit(inputs: EstimateInputs, settings: Settings, plain: Fit) -> tuple[Fit, Columns]:
    choices = [
        (one.p, one.m, one.weights, one.risk.shape[1] - 1)
        for one in cross_validations(inputs, settings)
    ]
    p, chosen_m, weights, largest_m = map(list, zip(*choices, strict=True))
    index = "k" if settings.mccv_options.get("by") == "distance" else "m"
    details = {index: chosen_m, "weights": weights}
    if inputs.coverage is not None:
        details[f"{index}_reached"] = largest_m
    # MCCV's bias is unknown, so only the origin's own degree supports a claim of coverage.
    low, high = np.minimum(plain.low, p), np.maximum(plain.high, p)
    return replace(plain, p=np.array(p), low=low, high=high), details


def _has_explored_neighbours(inputs: EstimateInputs) -> NDArray[np.bool_]:
    """For each origin, whether the degrees of all its neighbours are known."""
    graph = inputs.adjacency
    unexplored = np.append(0, np.cumsum(~inputs.has_known_degree()[graph.indices]))
    return np.asarray(np.diff(unexplored[graph.indptr])[inputs.origins] == 0)
