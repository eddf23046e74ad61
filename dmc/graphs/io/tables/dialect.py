"""Tell the separator, the quotes and the comments of delimited text, and split it.

pandas's reader takes all of these as given, pads or drops rows of another width, and loses the
numbers of the lines.
"""

import re
from collections.abc import Callable

from dmc.errors import DmcError
from dmc.graphs.io.files.limits import check_lines, line_at
from dmc.graphs.io.request import Request, option
from dmc.graphs.io.tables.table import Row, Table, is_number, split_table
from dmc.graphs.io.tables.wrappings import unwrapped

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_PREAMBLE = re.compile(rb"(?:\n++|[ \t]*+(?:[#%]+[ \t].*|[#%]*)\n)*+")


def read_table(text: bytes, request: Request, is_header: Callable[[Row], bool]) -> Table:
    """Split `text`. A row that `is_header` accepts settles which separator it has."""
    check_lines(text)
    text = unwrapped(text, request.separator)
    start, separator = 0, _given_separator(request.separator)
    if hint := re.match(rb'(?i)"?sep=([!-~\t])"?[,;\t ]*\n', text):
        start, separator = hint.end(), separator or hint[1].decode()
    if preamble := _PREAMBLE.match(text, start):
        start = preamble.end()
    head = _head(text, start)
    quote = _quote(head)
    separator = separator or _find_separator(head, quote, is_header)
    tags = _has_tags(head, separator)
    if margin := _margin(split_table(head, 0, separator, quote, tags)[0]):
        blanks = rb'(?m)^(?: *(?:"")?%b){%d}' % (re.escape(separator.encode()), margin)
        text = text[:start] + re.sub(blanks, b"", text[start:])
    table, unclosed = split_table(text, start, separator, quote, tags)
    if unclosed >= 0:
        raise DmcError(
            f"line {line_at(text, unclosed)} opens a quote that is never closed; "
            "close it, or double the quotes that belong to a name."
        )
    if not len(table):
        raise DmcError("it has no rows of data; check the export or download that made it.")
    first = start if separator in ",;|" else int(table.spans[0, 0])
    if not tags and (comment := _late_comment(text, first, separator)):
        request.notify(
            f"Line {line_at(text, comment)} and any like it were skipped as comments; "
            "put quotes round a name that starts with # or %."
        )
    return table


def _given_separator(separator: str | None) -> str | None:
    if separator is None:
        return None
    separator = _SEPARATOR_NAMES.get(separator, separator)
    if not (isinstance(separator, str) and re.fullmatch(r"[ -~\t]", separator)):
        raise DmcError(f"the separator is {separator!r}; give one character, 'tab' or 'space'.")
    return separator


def _head(text: bytes, start: int) -> bytes:
    """Whole lines from `start`: five of them, and more up to 16 KiB."""
    end = start
    for _ in range(4):
        end = text.find(b"\n", end) + 1 or len(text)
    return text[start : text.find(b"\n", max(end, start + 2**14)) + 1 or len(text)]


def _margin(head: Table) -> int:
    """How many empty columns lie to the left of the table."""
    rows = head.sample()
    return min((next((c for c, cell in enumerate(row) if cell), 0) for row in rows), default=0)


def _quote(head: bytes) -> str:
    single = re.findall(rb"(?m)(?:^|[,;\t |])'[^'\n]*'(?=[,;\t |]|$)", head)
    double = re.findall(rb'(?m)(?:^|[,;\t |])"', head)
    return "'" if len(single) > max(len(double), head.count(b"\n") // 2) else '"'


def _has_tags(head: bytes, separator: str) -> bool:
    """Whether #word is a name, as in a network of hashtags."""
    mark = rb"[ \t]" if separator == " " else re.escape(separator.encode())
    if re.search(rb"(?m)^[#%]?[^#%\s\"][^\n ]{0,200}?" + mark + rb" ?[#%][^\s#%,;]", head):
        return True
    rows = re.findall(rb"(?m)^#[^\s\d#:,;][^\s:,;]*" + mark, head)
    return len(rows) > (0 if separator != " " else head.count(b"\n") // 2)


def _late_comment(text: bytes, first: int, separator: str) -> int:
    """An offset in a skipped line that might be data, or 0."""
    if text.find(b"#", first) < 0 and text.find(b"%", first) < 0:
        return 0
    mark = re.escape(separator.encode())
    found = re.compile(rb"(?m)^[#%][^\s#%,;].*?" + mark).search(text, first)
    return found.start() + 1 if found else 0


def _find_separator(head: bytes, quote: str, is_header: Callable[[Row], bool]) -> str:
    tables = {
        mark: split_table(head, 0, mark, quote, _has_tags(head, mark))[0] for mark in "\t;,| "
    }
    samples = {mark: table.sample() for mark, table in tables.items()}
    unquoted = re.sub(rb'(?<!\S)"[^"\n]*"(?!\S)', b"", head)
    marks = [mark for mark in "\t;,|" if mark.encode() in unquoted]
    found = [mark for mark in marks if _is_common(mark, tables[mark], samples[mark])]
    for mark in found:
        if any(len(row) > 1 and is_header(row) for row in samples[mark][:30]):
            return mark
    for mark in found[1:]:  # A header has the separator, even if the cells below hold lists.
        is_even = len({len(row) for row in samples[mark]}) == 1
        if is_even and len(samples[found[0]][0]) == 1 < len(samples[mark][0]):
            return mark
    if not found or _spaces_fit(samples[" "], samples[found[0]], found[0]):
        return " "
    if found[:2] == [";", ","] and all(
        re.search(r"[^\d,],[^\s]", ";".join(row)) and quote.encode() not in head
        for row in samples[";"]
    ):
        raise DmcError(
            "every line has both commas and semicolons; say which separates the columns with "
            f"{option('separator', 'CHARACTER')}."
        )
    return found[0]


def _is_common(mark: str, table: Table, rows: list[Row]) -> bool:
    """Whether half of the rows have this separator, not counting a title."""
    has_mark = [
        len(row) > 1 or (mark != "\t" and table.ends_in_separator(place))
        for place, row in enumerate(rows)
    ]
    if not any(len(row) > 1 for row in rows) and not (rows and all(has_mark)):
        return False
    titles = min(has_mark.index(True), 5) if sum(has_mark) > 1 else 0
    return 2 * sum(has_mark) >= len(rows) - titles


def _spaces_fit(spaced: list[Row], marked: list[Row], mark: str) -> bool:
    """Whether the mark is a decimal comma, or a tab among spaces, in columns that spaces divide."""
    body = spaced[1:] or spaced
    if mark == "\t" and len({len(row) for row in marked}) > 1:
        # Tabs and spaces used by turns, or tabs repeated to line the columns up.
        regular = len({len(row) for row in spaced}) == 1
        return regular and not any(row[0] == "" for row in marked if len(row) == len(spaced[0]))
    if len({len(row) for row in body}) != 1 or len(body[0]) < 2:
        return False
    if all(is_number(cell) and cell[-1] != "," for row in body for cell in row):
        return mark in "\t,"
    return (
        mark == ","
        and len(body[0]) > 2
        and all(is_number(row[-1]) and "," not in "".join(row[:2]) for row in body)
    )
