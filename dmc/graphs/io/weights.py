"""The weights of edges, of which the reader mostly needs to know only whether they are zero."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dmc.graphs.io.tables import numbers
from dmc.graphs.io.tables.scan import BLANK, NUMBER, ONE, TEXT, ZERO, Spans
from dmc.graphs.io.tables.table import Table

TRUTH = {
    **dict.fromkeys(["true", "t", "x", "yes", "y", "wahr", "ja", "vrai", "oui", "sí", "si"], True),
    **dict.fromkeys(["false", "f", "no", "n", "falsch", "nein", "faux", "non"], False),
}
# A single letter may as well stand for a kind of edge, as F does for friend.
_TRUTH_WORDS = {word: truth for word, truth in TRUTH.items() if len(word) > 1}


@dataclass(frozen=True)
class Weights:
    """The kind of each weight (BLANK, ZERO, ONE, NUMBER or TEXT), and a way to get the values.

    The values are NaN where there is no number. Only a threshold needs them, and parsing millions
    of them is slow.
    """

    kinds: NDArray[np.uint8]
    values: Callable[[], NDArray[np.float64]]

    @classmethod
    def of_numbers(cls, values: ArrayLike) -> "Weights":
        array = np.asarray(values)
        array = np.abs(array) if array.dtype.kind == "c" else array
        cases = [array == 0, array == 1, array != array]
        kinds = np.select(cases, [ZERO, ONE, BLANK], NUMBER).astype(np.uint8)
        return cls(kinds, lambda: _as_written(array))

    @classmethod
    def of_cells(
        cls, table: Table, spans: Spans, kinds: NDArray[np.uint8] | None = None
    ) -> "Weights":
        found = _cell_kinds(table, spans) if kinds is None else kinds

        def values() -> NDArray[np.float64]:
            codes, texts = table.numbered(spans)
            cells = [numbers.tidy(text) for text in texts]
            marks = numbers.decimal_marks(cells) or ({"."} if table.separator in " \t\0" else set())
            parsed = numbers.parse_column(
                cells, marks, table.separator, lambda cell: table.line_of(spans[codes == cell][0])
            )
            return np.where(found == ONE, 1, np.append(parsed, math.nan)[codes])

        return cls(found, values)

    def __getitem__(self, kept: NDArray[np.bool_]) -> "Weights":
        return Weights(self.kinds[kept], lambda: self.values()[kept])


def _as_written(array: NDArray[Any]) -> NDArray[np.float64]:
    """A 32-bit 0.7 widens to 0.69999999, which would miss a threshold of 0.7."""
    is_narrow = array.dtype.kind == "f" and array.itemsize < 8
    return (array.astype(str) if is_narrow else array).astype(np.float64)


def _cell_kinds(table: Table, spans: Spans) -> NDArray[np.uint8]:
    kinds = table.kinds(spans)
    if (words := np.flatnonzero(kinds == TEXT)).size:
        codes, texts = table.numbered(spans[words])
        if len(texts) < 10:
            kinds[words] = np.array([*map(weight_kind, texts), BLANK], np.uint8)[codes]
    return kinds


def weight_value(weight: Any) -> float:
    """The number that a text or a Python value stands for, or else NaN."""
    try:
        return float(weight)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        if not isinstance(weight, str):
            return math.nan
    truth = _TRUTH_WORDS.get(weight.strip().lower())
    return numbers.parse(numbers.tidy(weight.strip()), ".") if truth is None else float(truth)


def weight_kind(weight: Any) -> int:
    if weight is None or (isinstance(weight, str) and not weight):
        return BLANK
    value = weight_value(weight)
    return ZERO if value == 0 else ONE if value == 1 else TEXT if math.isnan(value) else NUMBER
