"""Names and labels that are allowed, but are likely to mislead."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dmc.engine.study.labels import Label

# xarray's `.sel` takes these words for its own options, and then selects nothing.
_OPTIONS_OF_SEL = {"method": "approach", "drop": "dropped", "tolerance": "tol", "indexers": "index"}


def misleading_dimensions(dims: Iterable[str]) -> list[str]:
    return [
        f"The dimension {dim!r} has the name of one of xarray's options, so .sel({dim}=...) does "
        f"not select from it. Call it {_OPTIONS_OF_SEL[dim]!r}, or write .sel({{{dim!r}: ...}})."
        for dim in dims
        if dim in _OPTIONS_OF_SEL
    ]


def nearly_equal_values(grid: Mapping[str, Sequence[Label]]) -> list[str]:
    found = []
    for name, values in grid.items():
        numbers = sorted(value for value in values if not isinstance(value, str))
        for low, high in itertools.pairwise(numbers):
            if float in (type(low), type(high)) and math.isclose(low, high, rel_tol=1e-12):
                found.append(
                    f"{name}={low!r} and {name}={high!r} are two cells, though they print alike. "
                    "If you meant one, round the grid's values, as in np.round(values, 10)."
                )
                break
    return found


def crossing_axes(labels: Mapping[str, Sequence[Label]]) -> list[str]:
    """`labels` holds those of the axes that came without a name."""
    for first, second in itertools.combinations(labels, 2):
        same_output = first.rpartition("_")[0] == second.rpartition("_")[0]
        if (
            not same_output
            and isinstance(labels[first][0], str)
            and labels[first] == labels[second]
        ):
            return [
                f"The dimensions {first!r} and {second!r} have the same labels but other names, so "
                "arithmetic on their outputs crosses them. dmc's reducers pair them. For your own "
                "sums, name the axis, as in fit.params.rename_axis('term'), or use estimators=."
            ]
    return []


def identical_estimators(
    estimators: Mapping[str, Any], identities: Mapping[str, Mapping[str, str]]
) -> list[str]:
    """Lambdas made in a loop all see the loop's last value."""
    seen: dict[tuple[Any, ...], str] = {}
    for label, function in estimators.items():
        uses = tuple(item for item in identities[label].items() if item[0] != label)
        first = seen.setdefault((getattr(function, "__code__", label), uses), label)
        if estimators[first] is not function:
            return [
                f"The estimators {first!r} and {label!r} have the same code and the same values. "
                "Functions that are made in a loop all see its last value; bind each one's own, "
                "as in functools.partial(trimmed, share=share)."
            ]
    return []


def case_twins(names: Iterable[str]) -> tuple[str, str] | None:
    """Two names that are one folder on a disk that ignores letter case."""
    seen: dict[str, str] = {}
    for name in names:
        if seen.setdefault(name.casefold(), name) != name:
            return seen[name.casefold()], name
    return None
