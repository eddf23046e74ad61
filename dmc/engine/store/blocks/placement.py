"""Where in a variable's chunks the values of one part of one cell lie."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dmc.engine.store.records.arrays import Arrays
from dmc.engine.study.labels import ESTIMATOR, Label
from dmc.engine.study.layout import Form


class Piece(NamedTuple):
    """The share of an output that falls in one chunk. The replicate axis is left out."""

    chunk: tuple[int, ...]
    in_chunk: tuple[Any, ...]
    in_output: tuple[Any, ...]


def pieces(arrays: Arrays, part: str, name: str, form: Form) -> list[Piece]:
    """Usually one, unless a dimension has outgrown its chunk."""
    variable = arrays.variables[name]
    per_axis = [
        _axis_pieces(arrays.labels[dim], axis.labels, arrays.chunk_lengths[dim])
        for dim, axis in zip(variable.dims, form.axes, strict=True)
    ]
    number: tuple[int, ...] = ()
    slot: tuple[slice, ...] = ()
    if variable.by_estimator:
        chunk, offset = divmod(arrays.estimators.index(part), arrays.chunk_lengths[ESTIMATOR])
        number, slot = (chunk,), (slice(offset, offset + 1),)
    return [
        Piece(
            (*number, *(chunk for chunk, _, _ in choice)),
            (*slot, *outer_index([inside for _, inside, _ in choice])),
            outer_index([source for _, _, source in choice]),
        )
        for choice in itertools.product(*per_axis)
    ]


def indexes_in(whole: Sequence[Label], labels: Sequence[Label]) -> Sequence[int]:
    if whole == labels or (isinstance(whole, range) and isinstance(labels, range)):
        return range(len(labels))
    index = {label: at for at, label in enumerate(whole)}
    return [index[label] for label in labels]


def outer_index(indexes: Sequence[Sequence[int]]) -> tuple[Any, ...]:
    """Selects every combination of the indexes; with slices if it can, which copy nothing."""
    if all(isinstance(each, range) for each in indexes):
        return tuple(slice(each[0], each[-1] + 1) for each in indexes)
    return np.ix_(*indexes)


@functools.lru_cache(maxsize=256)
def _axis_pieces(
    whole: Sequence[Label], labels: Sequence[Label], length: int
) -> list[tuple[int, Sequence[int], Sequence[int]]]:
    """For each chunk along an axis: its number, and the labels' indexes in it and in `labels`."""
    chunks, offsets = np.divmod(np.asarray(indexes_in(whole, labels)), length)
    found = []
    for chunk in np.unique(chunks).tolist():
        sources = np.flatnonzero(chunks == chunk)
        found.append((chunk, _as_range(offsets[sources]), _as_range(sources)))
    return found


def _as_range(indexes: Any) -> Any:
    return range(indexes[0], indexes[-1] + 1) if (np.diff(indexes) == 1).all() else indexes
