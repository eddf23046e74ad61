"""Numbers as people write them: with decimal commas, thousands marks and compass letters."""

import math
import re
import unicodedata
from collections.abc import Iterable

_PLAIN = re.compile(r"[-+]?(\d++\.?+\d*+|\.\d++)([eE][-+]?\d+)?")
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
    return float(cell) if _PLAIN.fullmatch(cell) else math.nan
