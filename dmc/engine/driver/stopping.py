"""When a cell has reached its Monte Carlo error.

The error is looked at only at counts that follow from the results before them, so the stopping
point does not depend on the workers, the timing or an interruption.
"""

import math

import numpy as np

from dmc.engine.store.blocks import Position
from dmc.engine.store.store import Store
from dmc.engine.study.definition import Precision
from dmc.errors import unknown

_LEAST_GROWTH, _MOST_GROWTH = 1.1, 4.0


def next_count(count: int, error: float, until: Precision, most: int) -> int:
    """The count that should reach the target, within limits; `count` itself if it has."""
    if error <= until.mcse:
        return count
    growth = min(max(min(error / until.mcse, _MOST_GROWTH) ** 2, _LEAST_GROWTH), _MOST_GROWTH)
    return min(math.ceil(count * growth), most)


def monte_carlo_error(store: Store, position: Position, count: int, until: Precision) -> float:
    """Over the cell's first `count` replicates; infinite if too few of them gave a number."""
    manifest = store.manifest
    if until.variable not in manifest.layout.variables:
        raise unknown("variable in until", until.variable, manifest.layout.variables)
    if not manifest.has_layout(position):
        return math.inf
    shape = store.block(position, 0).layout.shape(until.variable)
    used, mean, squares = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        for number, start in enumerate(range(0, count, manifest.block_size)):
            block = store.block(position, number)
            terms = np.full((min(count - start, block.size), *shape), np.nan)
            block.read_into(terms, until.variable, block.states())
            if until.truth is not None:
                terms = (terms - _truth(store, position, until.truth)) ** 2
            added = (~np.isnan(terms)).sum(axis=0)
            block_mean = np.nansum(terms, axis=0) / np.maximum(added, 1)
            share = added / np.maximum(used + added, 1)
            squares += np.nansum((terms - block_mean) ** 2, axis=0)
            squares += (block_mean - mean) ** 2 * used * share
            mean += (block_mean - mean) * share
            used += added
        errors = np.sqrt(squares / (used - 1) / used)[used > 0]
    return float(errors.max()) if errors.size and not np.isnan(errors).any() else math.inf


def check_truth(until: Precision, constants: list[str]) -> None:
    if isinstance(until.truth, str) and until.truth not in constants:
        raise unknown("constant in until", until.truth, constants)


def _truth(store: Store, position: Position, truth: float | str) -> float:
    return float(store.manifest.constants[truth][position]) if isinstance(truth, str) else truth
