"""The names of parameters, outputs and dimensions, and the labels along a dimension."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from dmc.errors import DmcError
from dmc.numerics.states import STATUS

Label = bool | int | float | str
# One combination of the grid's values.
Cell = dict[str, Label]

ESTIMATOR = "estimator"
# A replicate has one part for each estimator, known by its label, and this one for `simulate`.
SIMULATE = ""


def describe_cell(cell: Mapping[str, Label]) -> str:
    return ", ".join(f"{name}={value}" for name, value in cell.items()) or "the only cell"


def describe_part(part: str) -> str:
    return f"the estimator {part!r}" if part else "simulate"


def describe_replicate(cell: Mapping[str, Label], replicate: int, part: str = SIMULATE) -> str:
    where = f" at {describe_cell(cell)}" if cell else ""
    return f"replicate {replicate}{where}" + (f", estimator {part!r}" if part else "")


def check_name(kind: str, name: object) -> None:
    """Names become folders in the store, so they must be safe as paths on any system."""
    if not isinstance(name, str) or not re.fullmatch(r"[^\W_][\w .+=,()%-]{0,99}(?<![ .])", name):
        raise DmcError(
            f"The {kind} name {name!r} cannot be stored; start it with a letter or digit, and use "
            "at most 100 letters, digits, spaces and _ . + = , ( ) % -"
        )
    if name in ("replicate", STATUS, "zarr.json"):
        raise DmcError(f"The {kind} name {name!r} is taken by the store; choose another.")


def checked_labels(name: str, values: Any) -> list[Label]:
    """Plain Python labels of one kind, without repeats."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    labels = [value.item() if isinstance(value, np.generic) else value for value in values]
    if not labels:
        raise DmcError(f"{name} has no values; give at least one.")
    for label in labels:
        if not isinstance(label, Label) or label != label:
            raise DmcError(
                f"{name} has the value {label!r}; labels are numbers, text or booleans. In a "
                "grid, name other values with dmc.Levels({'a name': value, ...})."
            )
        if isinstance(label, int) and abs(label) >= 2**63:
            raise DmcError(f"{name} has the value {label}, above 2**63; give it as text.")
        if label_kind(label) != label_kind(labels[0]):
            raise DmcError(f"{name} mixes {labels[0]!r} and {label!r}; use values of one kind.")
    if len(set(labels)) < len(labels):
        twice = next(label for label, count in Counter(labels).items() if count > 1)
        raise DmcError(f"{name} has the value {twice!r} twice; give each value once.")
    return labels


def in_order(values: Iterable[Label]) -> list[Label]:
    """Text as given, and numbers rising so that they can be sliced."""
    return sorted(values, key=lambda value: 0 if isinstance(value, str) else value)


def label_kind(label: Label) -> str:
    return "boolean" if isinstance(label, bool) else "text" if isinstance(label, str) else "number"


def compact(labels: Sequence[Label]) -> Sequence[Label]:
    """0, 1, 2, ... as a range, which is small to store and quick to compare; else a tuple."""
    if isinstance(labels, range) and labels == range(len(labels)):
        return labels
    counting = all(type(label) is int and label == index for index, label in enumerate(labels))
    return range(len(labels)) if counting else tuple(labels)


def union(first: Sequence[Label], second: Sequence[Label]) -> Sequence[Label]:
    """The labels of `first`, then those that only `second` has."""
    if isinstance(first, range) and isinstance(second, range):
        return max(first, second, key=len)
    return compact(list(dict.fromkeys([*first, *second])))
