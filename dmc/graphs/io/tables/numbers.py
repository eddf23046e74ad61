"""Numbers as people write them: with decimal commas, thousands marks and compass letters."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.graphs.io.request import option, quoted

_PLAIN = re.compile(r"[-+]?(\d++\.?+\d*+|\.\d++)([eE][-+]?\d+)?")
_INFINITY = re.compile(r"(?i)[-+]?inf(inity)?", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])(?:\d{2,3}\1)*\d{3}(?:(?!\1)[.,]\d*)?")  # noqa: RUF001
_COMPASS = re.compile(r"(?i)([\d.,]+) ?°? ?([NSEW])")


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    if accounting := re.fullmatch(r"\(([\d., ]+)\)|([\d., ]+)-", cell):
        return "-" + (accounting[1] or accounting[2])
    if compass := _COMPASS.fullmatch(cell):
        return ("-" if compass[2] in "SsWw" else "") + compass[1]
    return cell.removesuffix("°")


def is_ambiguous(cell: str) -> bool:
    """Whether the one mark in a number such as 1,234 could be decimal or stand for thousands."""
    return _EITHER.fullmatch(cell) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that the unambiguous numbers among `cells` show to be in use."""
    marks = set()
    for cell in cells:
        if ("," in cell or "." in cell) and not is_ambiguous(cell):
            grouped = _GROUPED.fullmatch(cell)
            if grouped and grouped[1] in ".,":
                marks.add("," if grouped[1] == "." else ".")
            elif not math.isnan(parse(cell, ".")):
                marks.add("," if "," in cell else ".")
    return marks


def parse(cell: str, decimal: str) -> float:
    """The value, or NaN if there is none. `decimal` decides only the ambiguous numbers."""
    if (grouped := _GROUPED.fullmatch(cell)) and not (is_ambiguous(cell) and decimal in cell):
        cell = cell.replace(grouped[1], "")
    cell = cell.replace(",", ".")
    return float(cell) if _PLAIN.fullmatch(cell) or _INFINITY.fullmatch(cell) else math.nan


def is_value(cell: str) -> bool:
    return not math.isnan(parse(tidy(cell), "."))


def check_mark(decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise DmcError(f"the decimal mark is {decimal!r}; give '.' or ','.")


def parse_column(
    cells: list[str], marks: set[str], separator: str, line: Callable[[int], int]
) -> NDArray[np.float64]:
    """The values of tidy cells, given the decimal marks that are known to be in use.

    `line` gives the line of a cell, for the error where nothing settles a number such as 1,234.
    """
    doubtful = [place for place, cell in enumerate(cells) if is_ambiguous(cell)]
    used = {cells[place][-4] for place in doubtful}
    if not marks and used == {"," if separator == ";" else "."}:
        marks = used
    if doubtful and len(marks) != 1:
        raise DmcError(
            f"line {line(doubtful[0])} has {quoted(cells[doubtful[0]])}, whose mark "
            f"may be decimal or stand for thousands; give {option('decimal', 'MARK')}."
        )
    mark = min(marks, default=".")
    return np.array([parse(cell, mark) for cell in cells], np.float64)
