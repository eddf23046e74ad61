"""The sheets of an Excel workbook as comma-separated text, one line for each row."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from dmc.errors import DmcError
from dmc.graphs.io.files.limits import FREE_BYTES
from dmc.graphs.io.files.safe_xml import check_xml
from dmc.graphs.io.request import Request, damage_reported, listed, option, quoted
from dmc.graphs.io.tables.dialect import read_table
from dmc.graphs.io.tables.table import Row, Table, keyword

_ABOUT = re.compile("readme|about|notes?|info|codebook|legend|metadata|licen[cs]e")
_MAX_BLANKS = 20_000_000


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes) -> dict[str, bytes]:
    """The sheets that hold anything, by name."""
    import openpyxl

    with damage_reported("workbook"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for name in archive.namelist():
                if name.endswith((".xml", ".rels")):
                    check_xml(archive.read(name))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {sheet.title: _as_text(sheet) for sheet in book.worksheets}
    sheets = {name: text for name, text in sheets.items() if text.strip(b'",\n')}
    if not sheets:
        raise DmcError("the workbook is empty; check the export that made it.")
    return sheets


def sheet_table(text: bytes, request: Request, is_header: Callable[[Row], bool]) -> Table:
    table = read_table(text, replace(request, separator=","), is_header)
    if int(table.widths.max()) > 1:
        return table
    pasted = "\n".join(table.texts(table.spans))  # Delimited text that was pasted into one column.
    return read_table(pasted.encode(), request, is_header)


def choose_sheet(sheets: dict[str, bytes], likely: list[str], request: Request) -> str:
    """The sheet that was asked for, or else the only one, or else the only likely one."""
    if request.part is not None and not request.part.lower().endswith(".xlsx"):
        found = [name for name in sheets if keyword(name) == keyword(request.part)]
        found = [request.part] if request.part in sheets else found
    else:
        data = [name for name in sheets if not _ABOUT.fullmatch(keyword(name))] or list(sheets)
        found = data if len(data) == 1 else [name for name in likely if name in data]
    if len(found) != 1:
        raise DmcError(
            f"the workbook has the sheets {listed(list(sheets))}; "
            f"choose one with {option('part', 'NAME')}."
        )
    if request.part is None and len(sheets) > 1:
        request.notify(f"Read the sheet {quoted(found[0])} of {listed(list(sheets))}.")
    return found[0]


def _as_text(sheet: Any) -> bytes:
    sheet.reset_dimensions()  # Some writers state a wrong extent, which would cut off rows.
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    blanks = 0
    for cells in sheet.iter_rows():
        # One far-off cell stands for thousands of blank ones, which take no room in the file.
        filled = [cell for cell in cells if cell.value is not None]
        blanks += 1 + len(cells) - len(filled)
        if blanks > _MAX_BLANKS or text.tell() > 4 * FREE_BYTES:
            raise DmcError(f"the sheet {quoted(sheet.title)} is past the limits; save it as CSV.")
        row = [_shown(cell) for cell in cells[: filled[-1].column]] if filled else []
        if row and row[0].startswith(("# ", "% ")) and not any(row[1:]):
            text.write(row[0] + "\n")
        else:
            writer.writerow([*row, ""])
    return text.getvalue().encode()


def _shown(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if type(value) is int and set(cell.number_format) == {"0"}:
        return str(value).zfill(len(cell.number_format))  # The sheet shows 007 and stores 7.
    return " ".join(str(value).splitlines())
