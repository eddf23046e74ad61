"""Flat records as text: a terminal table, CSV, JSON, Markdown or LaTeX.

CSV and JSON keep every digit. The other formats are for reading: they join a figure `x` and its
`x_mcse` as "value ± error", rounded to the error's second digit.
"""

import csv
import io
import json
import math
import re
import shutil
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dmc.errors import unknown
from dmc.text.digits import number, with_errors

Record = Mapping[str, Any]

FORMATS = ("table", "csv", "json", "markdown", "latex")
_COUNTS = ("replicates", "failed", "pending")
_GAP = "  "
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*"},  # `\\` would read these as its own
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
}


@dataclass(frozen=True)
class Column:
    name: str
    cells: list[str]
    numeric: bool


def render(records: Sequence[Record], format: str = "table") -> str:
    """The records as one string, with no final line end."""
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    if format in ("csv", "json"):
        return "".join(stream([records], format)).removesuffix("\n")
    if not records:
        return "(no rows)"
    if format == "table":
        return _terminal(*readable(records))
    worth_showing = [
        column
        for column in _columns(records)
        if column.name not in _COUNTS[1:] or set(column.cells) != {"0"}
    ]
    return _markdown(worth_showing) if format == "markdown" else _latex(worth_showing)


def stream(batches: Iterable[Sequence[Record]], format: str) -> Iterator[str]:
    """CSV or JSON, a batch of records at a time, for exports that don't fit in memory."""
    return _csv(batches) if format == "csv" else _json(batches)


def readable(records: Sequence[Record]) -> tuple[list[Column], str]:
    """Rounded columns, and a sentence that replaces the counts which all rows share."""
    columns = _columns(records)
    shared = {
        column.name: column.cells[0]
        for column in columns
        if column.name in _COUNTS and len(set(column.cells)) == 1 and "replicates" in records[0]
    }
    if len(shared) == len(columns):
        return columns, ""
    counts = ", ".join(f"{count} {name}" for name, count in shared.items())
    note = f"In each row: {counts}." if shared else ""
    if any("±" in cell for column in columns if column.numeric for cell in column.cells):
        note = f"± is one Monte Carlo standard error. {note}".strip()
    return [column for column in columns if column.name not in shared], note


def printable(text: object) -> str:
    """`text` on one line, with control and direction-changing characters spelled out."""
    text = str(text)
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _plain(value: Any) -> Any:
    """A NumPy scalar as its Python equal."""
    return value.item() if getattr(value, "ndim", None) == 0 else value


def _names(records: Sequence[Record]) -> list[str]:
    return list(dict.fromkeys(name for record in records for name in record))


def _strict(value: Any) -> Any:
    value = _plain(value)
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, Mapping):
        return {name: _strict(item) for name, item in value.items()}
    return value


def _json(batches: Iterable[Sequence[Record]]) -> Iterator[str]:
    opening = "[\n"
    for records in batches:
        if records:
            lines = (json.dumps(_strict(record), default=str) for record in records)
            yield opening + ",\n".join(f"  {line}" for line in lines)
            opening = ",\n"
    yield "[]\n" if opening == "[\n" else "\n]\n"


def _spreadsheet(value: Any) -> Any:
    value = _plain(value)
    if isinstance(value, str):
        text = printable(value)
        # A spreadsheet would run these as a formula; the apostrophe marks them as text.
        first = unicodedata.normalize("NFKC", text).lstrip()[:1]
        return "'" + text if first in ("=", "+", "-", "@") else text
    return None if isinstance(value, float) and math.isnan(value) else value


def _csv(batches: Iterable[Sequence[Record]]) -> Iterator[str]:
    names: list[str] = []
    for records in batches:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        if records and not names:
            names = _names(records)
            writer.writerow(map(_spreadsheet, names))
        writer.writerows([_spreadsheet(record.get(name)) for name in names] for record in records)
        yield text.getvalue()


def _columns(records: Sequence[Record]) -> list[Column]:
    names = _names(records)
    columns = []
    for name in names:
        if name.endswith("_mcse") and name.removesuffix("_mcse") in names:
            continue
        values = [_plain(record.get(name)) for record in records]
        numeric = all(value is None or type(value) in (int, float) for value in values)
        if numeric and f"{name}_mcse" in names:
            cells = with_errors(values, [_plain(row.get(f"{name}_mcse")) for row in records])
        elif name in _COUNTS:
            cells = [f"{value:,}" if type(value) is int else _cell(value) for value in values]
        else:
            cells = [_cell(value) for value in values]
        if any(cells):
            columns.append(Column(printable(name), cells, numeric))
    return columns


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return number(value)
    return "" if value is None else printable(value)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )


def _padded(column: Column) -> list[str]:
    """The heading, a rule and the cells, all of one width, with the ± signs under each other."""
    cells = column.cells
    if column.numeric:
        tails = [len(cell) - cell.index(" ±") if " ±" in cell else 0 for cell in cells]
        longest = max(tails)
        cells = [cell + " " * (longest - tail) for cell, tail in zip(cells, tails, strict=True)]
    width = max(map(_width, [column.name, *cells]))
    lines = [column.name, "-" * width, *cells]
    if column.numeric:
        return [" " * (width - _width(line)) + line for line in lines]
    return [line + " " * (width - _width(line)) for line in lines]


def _terminal(columns: list[Column], note: str) -> str:
    """Columns that overflow the terminal continue below, beside the labels of their rows."""
    limit = shutil.get_terminal_size((120, 24)).columns
    padded = [_padded(column) for column in columns]
    has_error = [column.numeric and any("±" in c for c in column.cells) for column in columns]
    labels = padded[: has_error.index(True) if any(has_error) else 1]
    panels = [list(labels)]
    for column in padded[len(labels) :]:
        width = len(_GAP.join(lines[1] for lines in [*panels[-1], column]))
        if width > limit and len(panels[-1]) > len(labels):
            panels.append(list(labels))
        panels[-1].append(column)
    text = "\n\n".join(
        "\n".join(_GAP.join(row).rstrip() for row in zip(*panel, strict=True)) for panel in panels
    )
    return "\n".join([text, *textwrap.wrap(note, limit)])


def _markdown(columns: list[Column]) -> str:
    def escape(text: str) -> str:
        # An underscore inside a word is no emphasis.
        return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)

    rows = zip(
        *(
            [escape(column.name), "---:" if column.numeric else "---", *map(escape, column.cells)]
            for column in columns
        ),
        strict=True,
    )
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _latex(columns: list[Column]) -> str:
    def text(cell: str) -> str:
        return "".join(_LATEX.get(character, character) for character in cell)

    def maths(cell: str) -> str:
        if cell in ("", "n/a"):
            return cell
        cell = re.sub(r"e\+?(-?\d+)", r" \\times 10^{\1}", cell)
        return "$" + cell.replace("±", r"\pm").replace("inf", r"\infty").replace(",", "{,}") + "$"

    cells = ([text(c.name), *map(maths if c.numeric else text, c.cells)] for c in columns)
    head, *body = (" & ".join(row) + r" \\" for row in zip(*cells, strict=True))
    alignment = "".join("r" if column.numeric else "l" for column in columns)
    rule = r"\hline"
    return "\n".join(
        [rf"\begin{{tabular}}{{{alignment}}}", rule, head, rule, *body, rule, r"\end{tabular}"]
    )
