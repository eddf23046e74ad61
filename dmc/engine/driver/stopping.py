"""When a cell has reached its Monte Carlo error.

The error is looked at only at counts that follow from the results before them, so the stopping
point does not depend on the workers, the timing or an interruption.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dmc.engine.store.blocks.contents import Contents
from dmc.engine.store.records.manifest import Manifest
from dmc.engine.store.store import Store
from dmc.engine.study.definition import Precision
from dmc.engine.study.layout import Form
from dmc.errors import DmcError, unknown
from dmc.numerics.moments import STATE_LENGTH, Moments, merge, state_of

_LEAST_GROWTH, _MOST_GROWTH = 1.1, 4.0


def next_count(count: int, error: float, until: Precision, most: int) -> int:
    """The count that should reach the target, within limits; `count` itself if it has."""
    if error <= until.mcse:
        return count
    growth = min(max(min(error / until.mcse, _MOST_GROWTH) ** 2, _LEAST_GROWTH), _MOST_GROWTH)
    return min(math.ceil(count * growth), most)


def monte_carlo_error(
    store: Store, row: int, parts: Sequence[str], count: int, until: Precision
) -> float:
    """The largest over the cell's first `count` replicates; infinite if too few gave a number."""
    manifest, name = store.manifest, until.variable
    numbers = [each for each, variable in manifest.arrays.variables.items() if not variable.text]
    if name not in numbers:
        raise unknown("variable in until", name, numbers)
    layouts, size = manifest.layouts(row), manifest.arrays.block_size
    forms = {
        p: layout.decided[name] for p in parts if (layout := layouts[p]) and name in layout.decided
    }
    states = {part: np.zeros((*form.shape, STATE_LENGTH)) for part, form in forms.items()}
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        for number, start in enumerate(range(0, count, size) if forms else ()):
            contents = Contents(store.block(row, number))
            for part, form in forms.items():
                terms = contents.values(part, name, min(count - start, size))
                if until.truth is not None:
                    terms = (terms - _truth(manifest, row, until.truth, form)) ** 2
                states[part] = merge(states[part], state_of(terms))
        moments = [Moments.of(state) for state in states.values()]
        errors = np.concatenate(
            [[], *(np.asarray(x.error(x.second))[x.count > 0] for x in moments)]
        )
    return float(errors.max()) if errors.size and not np.isnan(errors).any() else math.inf


def check_truth(until: Precision, manifest: Manifest) -> None:
    if isinstance(until.truth, str) and until.truth not in manifest.arrays.constants:
        raise unknown("constant in until", until.truth, manifest.arrays.constants)


def _truth(manifest: Manifest, row: int, truth: float | str, form: Form) -> Any:
    """A vector is matched by its labels to the variable's last axes."""
    if not isinstance(truth, str):
        return truth
    values, dims = manifest.cells.constants[truth][row], manifest.arrays.constants[truth]
    try:
        for index, (dim, axis) in enumerate(
            zip(dims, form.axes[len(form.axes) - len(dims) :], strict=True)
        ):
            labels = list(manifest.arrays.labels[dim])
            values = np.take(values, [labels.index(label) for label in axis.labels], index)
    except ValueError:
        raise DmcError(
            f"The truth {truth!r} in until does not have the variable's labels; give it the same."
        ) from None
    return values
