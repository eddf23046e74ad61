"""Gathers what one part returns over many replicates, and sorts it by layout."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dmc.engine.store.blocks.notes import Notes
from dmc.engine.store.blocks.results import Group
from dmc.engine.study.layout import NUMBER, Layout
from dmc.engine.study.outputs import SCALARS, Coords, checked_layout, normalise

# A replicate's number, and then its values.
Row = tuple[Any, ...]
# Larger arrays take the long way, which checks their size and costs little beside their copy.
_SMALL_ARRAY = 10_000


class Collector:
    """`bare_name` is the name for a value that is not a dict; None if that is an error."""

    def __init__(
        self, part: str, parameters: list[str], coords: Coords, bare_name: str | None
    ) -> None:
        self.part = part
        self.notes = Notes()
        self._parameters = parameters
        self._coords = coords
        self._bare_name = bare_name
        self._rows: dict[tuple[Any, ...], tuple[Layout, list[Row]]] = {}
        # The same lists by the outputs' names, for the usual case that all are plain numbers.
        self._plain_rows: dict[tuple[str, ...], list[Row]] = {}
        # And by their names and shapes, for numbers beside plain NumPy arrays.
        self._array_rows: dict[tuple[Any, ...], list[Row]] = {}
        self._bare_rows: list[Row] | None = None
        self._without_outputs: list[int] = []

    def add(self, replicate: int, result: Any) -> None:
        shapes = None
        if type(result) is dict:
            rows, values = self._plain_rows.get(tuple(result)), result.values()
            if rows is not None and SCALARS.issuperset(map(type, values)):
                rows.append((replicate, *values))
                return
            shapes, copies = _shapes_and_copies(result)
            if shapes and (rows := self._array_rows.get(shapes)) is not None:
                rows.append((replicate, *copies))
                return
        elif self._bare_rows is not None and type(result) in SCALARS:
            self._bare_rows.append((replicate, result))
            return
        forms, plain = normalise(result, self._coords, self._bare_name)
        key = tuple(forms.items())
        if key not in self._rows:
            rows = []
            self._rows[key] = checked_layout(forms, self._parameters), rows
            if all(form == NUMBER for form in forms.values()):
                self._plain_rows[tuple(forms)] = rows
                if tuple(forms) == (self._bare_name,):
                    self._bare_rows = rows
        self._rows[key][1].append((replicate, *plain))
        if shapes:
            self._array_rows[shapes] = self._rows[key][1]

    def add_without_outputs(self, replicate: int) -> None:
        """For a `simulate` that only makes the estimators' data."""
        self._without_outputs.append(replicate)

    def groups(self) -> Iterator[Group]:
        if self._without_outputs:
            yield Group(self.part, Layout({}), np.array(self._without_outputs, np.int64), {})
        for layout, rows in self._rows.values():
            replicates, *columns = zip(*rows, strict=True)
            values = {
                name: np.array(column, object if form.text else np.float64)
                for (name, form), column in zip(layout.forms.items(), columns, strict=True)
                if form is not None
            }
            yield Group(self.part, layout, np.array(replicates, np.int64), values)


def _shapes_and_copies(result: dict[Any, Any]) -> tuple[tuple[Any, ...] | None, list[Any]]:
    """All that decides a result's layout, and its values; None unless each is of a usual kind.

    Those are a number, and a NumPy array of numbers with or without a tuple of dimensions.
    """
    shapes: list[Any] = []
    copies = []
    for name, value in result.items():
        if type(value) in SCALARS:
            shapes.append(name)
            copies.append(value)
            continue
        dims, array = value if type(value) is tuple and len(value) == 2 else ((), value)
        if not (
            type(array) is np.ndarray
            and array.dtype.kind in "biuf"
            and 0 < array.size <= _SMALL_ARRAY
            and type(dims) is tuple
            and all(type(dim) is str for dim in dims)
        ):
            return None, []
        shapes.append((name, dims, array.shape))
        copies.append(array.astype(np.float64))
    return tuple(shapes), copies
