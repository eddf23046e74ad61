"""Matrix Market, by SciPy's reader once the text is in the form that it reads rightly."""

import io
import re

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.io.files.limits import check_declared, check_lines, line_at
from dmc.graphs.io.layouts.matrix import check_shape, from_matrix, two_mode_listing
from dmc.graphs.io.listing import Listing, numbered
from dmc.graphs.io.request import Request, quoted
from dmc.graphs.io.weights import Weights

BANNER = re.compile(rb"(?i)\s*+%+ ?MatrixMarket(.*)")

_SIZE_LINE = re.compile(rb"(?:[ \t]*+(?:[%#].*)?\n)*+(.*)\n?")
_SIZE_COMMENT = re.compile(rb"%+[ \t]*(\d+[ \t]+\d+[ \t]+(\d{1,18}))[ \t]*\n")
_VALUE = rb"[-+]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?+\d++)?+"
_MIRRORED = {"symmetric", "skew-symmetric", "hermitian"}
_FORMAT = "Matrix Market"


def read_market(text: bytes, request: Request) -> Listing:
    check_lines(text)
    banner = BANNER.match(text)
    words = set(banner[1].decode().lower().split()) if banner else {"coordinate"}
    size = _size_line(text, "array" in words)
    line, dense = line_at(text, size.start(1)), "array" in words
    vertices, columns, entries = _sizes(size[1], dense, text, line)
    check_shape(vertices, columns, request)
    mirrored = bool(words & _MIRRORED) and vertices == columns
    if dense:
        half = vertices * (vertices + (-1 if "skew-symmetric" in words else 1)) // 2
        entries = half if mirrored else vertices * columns
    body = _clean(text[size.end() :])
    values = 2 if "complex" in words else 1 if dense else _values(body)
    _check_entries(body, 0 if dense else 2, values, entries, line)
    symmetry = min(words & _MIRRORED) if dense and mirrored else "general"
    head = (
        f"%%MatrixMarket matrix {'array' if dense else 'coordinate'} "
        f"{('pattern', 'real', 'complex')[values]} {symmetry}\n"
        + "%\n" * (line - 2)
        + f"{vertices} {columns} {'' if dense else entries}\n"
    )
    from scipy.io import mmread

    try:
        matrix = mmread(io.BytesIO(head.encode() + body + b"\n"))
    except (ValueError, OverflowError) as error:
        found = re.match(r"Line (\d+): (.*?)\.?$", str(error))
        cause = f"line {int(found[1]) - (line == 1)} is wrong ({found[2]})" if found else error
        raise DmcError(
            f"{cause}; number from 1, within {vertices:,} rows and {columns:,} columns."
        ) from None
    if dense:
        return from_matrix(_FORMAT, matrix, request, 1)
    names, ends, weights = (
        numbered(vertices),
        (matrix.row, matrix.col),
        Weights.of_numbers(matrix.data),
    )
    if not values:
        weights = Weights.of_numbers(np.full(entries, np.nan))
    if request.two_mode and not mirrored:
        return two_mode_listing(_FORMAT, names, numbered(columns), ends, weights, request)
    directed = False if mirrored else True if "general" in words else None
    mutual = np.ones(entries, bool) if mirrored else None
    return Listing(_FORMAT, names, *ends, directed, mutual, weights)


def _size_line(text: bytes, dense: bool) -> re.Match[bytes]:
    """The first line that is no comment; or the last comment, where Network Repository puts it."""
    size = _SIZE_LINE.match(text)
    assert size is not None
    start = text.rfind(b"\n", 0, len(text[: size.start(1)].rstrip())) + 1
    if not dense and (comment := _SIZE_COMMENT.match(text, start)):
        lines = text.rstrip().count(b"\n", size.start(1)) + 1
        if len(size[1].split()) == 2 or int(comment[2]) == lines:
            return comment
    return size


def _sizes(content: bytes, dense: bool, text: bytes, line: int) -> tuple[int, int, int]:
    sizes = content.replace(b",", b" ").split()
    if len(sizes) != (2 if dense else 3) or not all(s.isdigit() and len(s) < 30 for s in sizes):
        raise DmcError(
            f"line {line} has {quoted(content.decode())}; Matrix Market needs the numbers of rows, "
            "columns and entries there."
        )
    rows, columns = int(sizes[0]), int(sizes[1])
    check_declared(max(rows, columns), text, line)
    if not rows or not columns:
        raise DmcError(f"line {line} declares a matrix with no vertices; correct it.")
    return rows, columns, int(sizes[-1])


def _clean(body: bytes) -> bytes:
    """Without comments, and with numbers in the one form that SciPy reads to their end."""
    if b"%" in body or b"#" in body:
        body = re.sub(rb"[%#].*", b"", body)
    if b"," in body:
        body = body.replace(
            b",", b"." if re.match(rb"\s*[^\s,]+[ \t]+\S|\s*\d*,\d+\n", body) else b" "
        )
    return body.replace(b"D", b"e").replace(b"+", b"")


def _values(body: bytes) -> int:
    """Whether the entries have values, which a banner that says 'pattern' does not rule out."""
    return int(re.match(rb"\s*+\S++[ \t]++\S++[ \t]++\S", body) is not None)


def _check_entries(body: bytes, indices: int, values: int, entries: int, size_line: int) -> None:
    entry = rb"[ \t]++".join([rb"\d++"] * indices + [_VALUE] * values)
    more = rb"(?:[ \t]++\S++)*+" if indices and values else b""
    good = re.match(rb"(?:[ \t]*+(?:%b%b[ \t]*+)?+(?:\n|\Z))*+" % (entry, more), body)
    if good and good.end() < len(body):
        content = body[good.end() : good.end() + 100].split(b"\n")[0].decode(errors="replace")
        parts = ["a row", "a column"][:indices] + ["a number"] * values
        raise DmcError(
            f"line {size_line + line_at(body, good.end())} has {quoted(content)}; "
            f"write each entry as {' and '.join(parts)}."
        )
    blank_lines = sum(1 for _ in re.finditer(rb"\n(?=[ \t]*+(?:\n|\Z))", b"\n" + body))
    if (found := body.count(b"\n") + 1 - blank_lines) != entries:
        raise DmcError(
            f"line {size_line} declares {entries:,} entries and the file has {found:,}; "
            "correct the count, or download the file again."
        )
