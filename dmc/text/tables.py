"""Flat records as text: a terminal table, CSV, JSON, Markdown, LaTeX or HTML.

CSV and JSON keep every digit. The other formats are for reading: they join a statistic `x` and its
`x_mcse` as "value ± error", rounded to the error's second digit.
"""

import csv
import html
import io
import json
import math
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import dropwhile, pairwise
from typing import Any

from dmc.errors import DmcError, unknown
from dmc.text.digits import number, with_errors
from dmc.text.layouts import Column as Column
from dmc.text.layouts import as_html, as_latex, as_markdown, for_terminal

Record = Mapping[str, Any]

FORMATS = ("table", "csv", "json", "markdown", "latex", "html")
COUNTS = ("replicates", "failed", "pending", "left_out", "others_failed")
_OWN_COUNT = "_replicates"
_LAYOUTS = {"table": for_terminal, "markdown": as_markdown, "latex": as_latex, "html": as_html}


class TableText(str):
    """A table as a string, which a notebook displays as a table and not as a quoted line."""

    html: str | None = None  # None for text that is meant to be copied, such as LaTeX

    def _repr_html_(self) -> str:
        return self.html or f"<pre>{html.escape(self)}</pre>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self)


def render(
    records: Sequence[Record],
    format: str = "table",
    *,
    note: str = "",
    across: str | None = None,
    labels: Sequence[str] = (),
) -> TableText:
    """The records as one string, with no final line end.

    `across` is the one of the `labels` whose values become the columns.
    """
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    if across is not None and format not in _LAYOUTS:
        raise DmcError(
            f"The format {format} is not pivoted; use {', '.join(_LAYOUTS)} with across."
        )
    if format not in _LAYOUTS:
        return TableText("".join(stream([records], format)).removesuffix("\n"))
    if not records:
        return TableText("(no rows)")
    every = _columns(records)
    if any(" (" in cell for column in every if column.numeric for cell in column.cells):
        note = f"In brackets: a measure's own count of replicates, where it differs. {note}"
    columns, general = _without_shared_counts(every, "each entry" if across else "each row")
    if across is not None:
        columns, caption = _pivoted(columns, across, labels, records)
        general = f"{caption} {general}"
    full_note = printable(f"{general} {note}".strip())
    if format in ("markdown", "latex") and across is None:
        # These go into a document without their note, so the counts stay as columns.
        kept = [c for c in every if c.name not in COUNTS[1:] or set(c.cells) != {"0"}]
        text = TableText(_LAYOUTS[format](kept, printable(note.strip())))
    else:
        text = TableText(_LAYOUTS[format](columns, full_note))
    if format in ("table", "html"):
        text.html = as_html(columns, full_note)
    return text


def stream(batches: Iterable[Sequence[Record]], format: str) -> Iterator[str]:
    """CSV or JSON, a batch of records at a time, for exports that don't fit in memory."""
    return _csv(batches) if format == "csv" else _json(batches)


def readable(records: Sequence[Record]) -> tuple[list[Column], str]:
    """Rounded columns, and a sentence that replaces the counts which all rows share."""
    return _without_shared_counts(_columns(records), "each row")


def _without_shared_counts(columns: list[Column], where: str) -> tuple[list[Column], str]:
    # Labels come before the counts, and may have the name of one.
    counted = list(dropwhile(lambda column: column.name != "replicates", columns))
    shared = {
        column.name: column.cells[0]
        for column in counted
        if column.name in COUNTS and len(set(column.cells)) == 1
    }
    if len(shared) == len(columns):
        return columns, ""
    counts = ", ".join(
        f"{count} {name.replace('_', ' ')}"
        for name, count in shared.items()
        if (name, count) != ("others_failed", "0")
    )
    note = f"In {where}: {counts}." if shared else ""
    if any("±" in cell for column in columns if column.numeric for cell in column.cells):
        note = f"± is one Monte Carlo standard error. {note}".strip()
    return [column for column in columns if column.name not in shared], note


def _pivoted(
    columns: list[Column], across: str, labels: Sequence[str], records: Sequence[Record]
) -> tuple[list[Column], str]:
    """A column for each value of `across`, and a block of rows for each statistic."""
    if across not in labels:
        raise unknown("dimension for across", across, labels)
    others = [name for name in labels if name != across]
    shown = {printable(name) for name in labels}
    statistics = [c for c in columns if c.name not in shown and c.name != "others_failed"]
    # Rows are told apart by their exact labels, since two may print alike.
    rows: dict[tuple[Any, ...], dict[Any, int]] = {}
    for index, record in enumerate(records):
        rows.setdefault(tuple(record[name] for name in others), {})[record[across]] = index
    pivoted = []
    if len(statistics) > 1:
        pivoted.append(Column("measure", [c.name for c in statistics for _ in rows], False))
    for name, values in zip(others, zip(*rows, strict=True), strict=True):
        numeric = all(type(value) in (int, float) for value in values)
        pivoted.append(Column(printable(name), [*map(_cell, values)] * len(statistics), numeric))
    numeric = all(column.numeric for column in statistics)
    for label in dict.fromkeys(record[across] for record in records):
        cells = [
            column.cells[row[label]] if label in row else ""
            for column in statistics
            for row in rows.values()
        ]
        heading = _cell(label) if isinstance(label, str) else f"{across} = {_cell(label)}"
        pivoted.append(Column(printable(heading), cells, numeric))
    return pivoted, f"The entries are {statistics[0].name}." if len(statistics) == 1 else ""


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
    # An own count follows the error, so a label such as `bias_replicates` is not taken for one.
    own_counts = {
        name for error, name in pairwise(names) if name == error.removesuffix("_mcse") + _OWN_COUNT
    }
    attached = {f"{name}_mcse" for name in names} | own_counts
    columns = []
    for name in names:
        if name in attached:
            continue
        values = [_plain(record.get(name)) for record in records]
        numeric = all(value is None or type(value) in (int, float) for value in values)
        if numeric and f"{name}_mcse" in names:
            cells = with_errors(values, [_plain(row.get(f"{name}_mcse")) for row in records])
        elif name in COUNTS:
            cells = [f"{value:,}" if type(value) is int else _cell(value) for value in values]
        else:
            cells = [_cell(value) for value in values]
        if name + _OWN_COUNT in own_counts:
            cells = [_with_own_count(*pair, name) for pair in zip(cells, records, strict=True)]
        if any(cells):
            columns.append(Column(printable(name), cells, numeric))
    return columns


def _with_own_count(cell: str, record: Record, name: str) -> str:
    count = record.get(name + _OWN_COUNT)
    return cell if count in (None, 0, record.get("replicates")) else f"{cell} ({count:,})"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return number(value)
    return "" if value is None else printable(value)
