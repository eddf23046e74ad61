"""Any one table, from delimited text, a workbook, Parquet or a frame."""

import re
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.io.files.archives import load
from dmc.graphs.io.files.text import to_utf8
from dmc.graphs.io.request import FilePath, Request, counted, listed, naming
from dmc.graphs.io.tables import numbers
from dmc.graphs.io.tables.dialect import read_table
from dmc.graphs.io.tables.frames import frame_table, is_frame, is_parquet, read_parquet
from dmc.graphs.io.tables.table import Row, Table, is_number, is_total, usual_width
from dmc.graphs.io.tables.workbook import choose_sheet, is_workbook, read_sheets, sheet_table

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "<na>", "missing"}
_TRUTH = {"true": True, "false": False, "wahr": True, "falsch": False, "vrai": True, "faux": False}


def open_table(source: Any, request: Request, is_header: Callable[[Row], bool]) -> Table:
    """The table in a file or frame. A row that `is_header` accepts tells the sheet and dialect."""
    if is_frame(source):
        return frame_table(source)
    return table_in(load(source, request).data, request, is_header)


def table_in(data: bytes, request: Request, is_header: Callable[[Row], bool]) -> Table:
    if is_parquet(data):
        return frame_table(read_parquet(data))
    if not is_workbook(data):
        return read_table(to_utf8(data, request), request, is_header)
    sheets = read_sheets(data)
    tables = {title: sheet_table(text, request, is_header) for title, text in sheets.items()}
    likely = [title for title, table in tables.items() if any(map(is_header, table.sample()))]
    return tables[choose_sheet(sheets, likely, request)]


def read_frame(
    path: FilePath,
    *,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    part: str | None = None,
    notify: Callable[[str], None] = warnings.warn,
) -> Any:
    """Read a CSV, TSV, xlsx or Parquet table that has a header into a `pandas.DataFrame`.

    A column of numbers becomes int64, or float64 if it has fractions or missing values. A column
    of TRUE and FALSE becomes bool, or 1.0 and 0.0 if some are missing. Any other column stays text.
    A column with no heading that only numbers the rows is left out. `notify` is told of each thing
    that was skipped or guessed. The other options are those of `read_points`.
    """
    request = Request(separator=separator, encoding=encoding, part=part)
    with naming(path):
        numbers.check_mark(decimal)
        data = load(path, request).data
        if is_parquet(data):
            frame = read_parquet(data)
            return frame.reset_index(drop=not any(frame.index.names))
        frame = _typed(table_in(data, request, _is_all_words), decimal, request)
    for notice in request.notices:
        notify(notice)
    return frame


def _is_all_words(row: Row) -> bool:
    return len(row) > 1 and all(re.fullmatch(r"[^\W\d][^,;\t|]*", cell) for cell in row[1:])


def split_header(table: Table, request: Request) -> tuple[Row, Table]:
    """The header of a table that must have one, and the rows of data without titles or totals."""
    rows = table.sample()
    width = usual_width(rows[len(rows) // 2 :])
    full = (p for p, row in enumerate(rows) if sum(map(bool, row)) >= max(width - 1, min(width, 2)))
    first = 0 if table.has_header else next(full, 0)
    # Lines such as "Exported: Monday" are as wide as a narrow table, but no numbers follow them.
    while first + 2 < len(rows) and table.line(first + 1) > table.line(first) + 1:
        if any(map(is_number, rows[first + 1])) or not any(map(is_number, rows[-1])):
            break
        first += 1
    if first:
        request.notify(f"Skipped {counted(first, 'line')} of title, from {listed(rows[0])}.")
    header, body = rows[first], table.between(first + 1)
    if not len(body):
        raise DmcError("it has a header but no rows; check the export that made it.")
    counts_rows = len({row[0] for row in body.sample()}) == len(body.sample())
    is_r = body.separator != "," or body.are_quoted(body.column(0)[:1])[0]
    if int(body.widths.max()) == len(header) + 1 and counts_rows and is_r:
        header = ["", *header]  # R writes no heading over its row names.
    if (wide := np.flatnonzero(body.widths > len(header))).size:
        raise DmcError(
            f"line {body.line(wide[0])} has {body.widths[wide[0]]} cells and the header has "
            f"{len(header)}; put quotes round any name or number that holds the separator."
        )
    if len(body) > 1 and is_margin(body.row(0), body.between(1).sample()):
        request.notify(f"Skipped line {body.line(0)}, which holds no data.")
        body = body.between(1)
    last = body.row(len(body) - 1)
    if len(body) > 1 and is_total(last[:1]) and len(body.matching(body.column(0), last[0])) == 1:
        request.notify(f"Skipped the totals on line {body.line(len(body) - 1)}.")
        body = body.between(0, len(body) - 1)
    return header, body


def is_margin(row: Row, below: list[Row]) -> bool:
    """Whether `row` is a rule, as in Markdown, or gives the units of the numbers below it."""
    if all(re.fullmatch(r"|:?[-=_]+:?|[(\[]\D*[)\]]", cell) for cell in row):
        return True
    filled = [place for place, cell in enumerate(row) if cell]
    cells = [other[place] for other in below for place in filled if place < len(other)]
    is_worded = not any(
        numbers.is_value(row[p]) or row[p].lower() in _MISSING - {"-"} for p in filled
    )
    return (
        is_worded
        and bool(cells)
        and all(numbers.is_value(c) or c.lower() in _MISSING for c in cells)
    )


def _typed(table: Table, decimal: str | None, request: Request) -> Any:
    import pandas as pd

    header, body = split_header(table, request)
    if all(is_number(cell) for cell in header if cell):
        raise DmcError(f"its first row is {listed(header)}; add a header that names the columns.")
    if twice := [name for name, uses in Counter(header).items() if name and uses > 1]:
        raise DmcError(f"several columns are headed {listed(twice)}; give each its own name.")
    last = len(header) - 1
    repeats = [r for r in body.matching(body.column(last), header[last]) if body.row(r) == header]
    rows = np.delete(np.arange(len(body)), repeats)  # Files that were joined repeat their header.
    columns = [body.numbered(body.column(place)[rows]) for place in range(len(header))]
    present = [[c for c in cells if c.lower() not in _MISSING] for _, cells in columns]
    marks = [numbers.decimal_marks(map(numbers.tidy, cells)) for cells in present]
    frame = {}
    for place, (name, (codes, cells)) in enumerate(zip(header, columns, strict=True)):
        if not name and (not cells or (place == 0 and all(map(str.isdecimal, cells)))):
            continue
        known = {decimal} if decimal else marks[place] or set().union(*marks)

        def line(cell: int, codes: Any = codes) -> int:
            return body.line(rows[(codes == cell).argmax()])

        values = _column(cells, present[place], known, body.separator, line)
        if (codes < 0).any():
            values = np.append(values, np.nan)
        frame[name or f"column {place + 1}"] = values[codes]
    return pd.DataFrame(frame)


def _column(
    cells: list[str], present: list[str], marks: set[str], separator: str, line: Any
) -> Any:
    """The value of each of a column's distinct cells. `present` are those that are not missing."""
    is_whole = len(present) == len(cells)
    if present and all(cell.lower() in _TRUTH for cell in present):
        truths = [_TRUTH.get(cell.lower(), np.nan) for cell in cells]
        return np.array(truths, bool if is_whole else float)
    if is_whole and cells and all(re.fullmatch(r"-?(0|[1-9]\d{0,17})", cell) for cell in cells):
        return np.array(cells).astype(np.int64)
    if any(re.fullmatch(r"0\d+", cell) or not numbers.is_value(cell) for cell in present):
        return np.array([None if cell == "NA" else cell for cell in cells], object)
    return numbers.parse_column([numbers.tidy(cell) for cell in cells], marks, separator, line)
