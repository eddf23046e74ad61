"""Delimited text as rows of cells."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.graphs.io.files.limits import MAX_COLUMNS, line_at
from dmc.graphs.io.files.text import clean_name
from dmc.graphs.io.request import listed
from dmc.graphs.io.tables import scan as scan_module
from dmc.graphs.io.tables.scan import Spans

Row = list[str]

SAMPLE_ROWS = 200
COMPILED_FROM = 2**20  # Python gets through fewer bytes in the time that numba takes to load.
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_TOTAL = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|totale|totaal):?")


@dataclass(frozen=True)
class Table:
    """Row r holds the cells `spans[ends[r]:ends[r + 1]]`. No row is empty or ends in a blank."""

    text: bytes
    separator: str
    quote: str
    spans: Spans
    ends: NDArray[np.uint32]
    has_header: bool | None = None  # Only a frame knows.

    def __len__(self) -> int:
        return len(self.ends) - 1

    @property
    def widths(self) -> NDArray[np.uint32]:
        return np.diff(self.ends)

    def between(self, first: int, stop: int | None = None) -> "Table":
        return replace(self, ends=self.ends[first : None if stop is None else stop + 1])

    def row(self, row: int) -> Row:
        return self.texts(self.spans[self.ends[row] : self.ends[row + 1]])

    def sample(self) -> list[Row]:
        """The first rows; fewer of them when they are very wide."""
        rows = int(np.searchsorted(self.ends[: SAMPLE_ROWS + 1], int(self.ends[0]) + 20_000))
        return [self.row(row) for row in range(min(len(self), SAMPLE_ROWS, max(rows, 5)))]

    def spread(self, width: int) -> list[Row]:
        """The first `width` cells of rows from all over the table, which may be sorted."""
        rows = np.arange(0, len(self), len(self) // (5 * SAMPLE_ROWS) + 1)
        starts = self.ends[rows].astype(np.int64)
        stops = np.minimum(self.ends[rows + 1], starts + width)
        return [self.texts(self.spans[a:b]) for a, b in zip(starts, stops, strict=True)]

    def line(self, row: int) -> int:
        return self.line_of(self.spans[self.ends[row]])

    def line_of(self, span: Spans) -> int:
        return line_at(self.text, int(span[0]))

    def ends_in_separator(self, row: int) -> bool:
        end = int(self.spans[self.ends[row + 1] - 1, 1])
        following = self.text[end : end + 20].lstrip(self.quote.encode() + b" ")
        return following.startswith(self.separator.encode())

    def column(self, column: int) -> Spans:
        """One span for each row, blank where the row is too short."""
        spans = self.spans.take(self.ends[:-1] + np.uint32(column), axis=0, mode="clip")
        spans[self.widths <= column] = 0
        return spans

    def matching(self, spans: Spans, word: str) -> NDArray[np.int64]:
        """The places among `spans` of the cells that hold `word`."""
        text, wanted = np.frombuffer(self.text, np.uint8), word.encode()
        places = np.flatnonzero(spans[:, 1] - spans[:, 0] == len(wanted))
        for offset, byte in enumerate(wanted):
            places = places[text[spans[places, 0] + offset] == byte]
        return places

    def are_quoted(self, spans: Spans) -> NDArray[np.bool_]:
        before = np.frombuffer(self.text, np.uint8)[spans[:, 0].astype(np.int64) - 1]
        return np.asarray((before == ord(self.quote)) & (spans[:, 0] > 0))

    def kinds(self, spans: Spans) -> NDArray[np.uint8]:
        classify = scan_module.classify
        if _is_large(self.text):
            from dmc.graphs.io.tables.compiled import classify
        return classify(self.text, spans)

    def texts(self, spans: Spans) -> list[str]:
        text, quote = self.text, self.quote
        starts, ends = spans.T.tolist()
        cells = [text[start:end].decode() for start, end in zip(starts, ends, strict=True)]
        for place, cell in enumerate(cells):
            if quote in cell and text[starts[place] - 1 : starts[place]] == quote.encode():
                cell = cells[place] = cell.replace(2 * quote, quote).replace("\\" + quote, quote)
            if not cell.isascii():
                cells[place] = clean_name(cell)
        return cells

    def numbered(self, spans: Spans) -> tuple[NDArray[np.int32], list[str]]:
        """Each cell's place in a list of the distinct texts, or -1 for a blank; and that list."""
        if not _is_large(self.text):
            return number_texts(self.texts(spans))
        from dmc.graphs.io.tables.compiled import number_names

        numbers, joined, firsts = number_names(self.text, spans)
        if (plain := joined.tobytes().decode()).isascii() and self.quote not in plain:
            return numbers, plain.split("\0")[:-1]
        # Different bytes may stand for the same name.
        merged, names = number_texts([*self.texts(firsts), ""])
        return merged[numbers], names

    def opening_comments(self) -> list[str]:
        stop = self.text.rfind(b"\n", 0, int(self.spans[0, 0])) + 1
        lines = self.text[: min(stop, 2**16)].decode(errors="replace").split("\n")
        return [line.strip() for line in lines if line.lstrip().startswith(("#", "%"))]


def number_texts(texts: Sequence[str]) -> tuple[NDArray[np.int32], list[str]]:
    places = {"": -1}
    numbers = [places.setdefault(text, len(places) - 1) for text in texts]
    return np.array(numbers, np.int32), list(places)[1:]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_total(row: Row) -> bool:
    return any(_TOTAL.fullmatch(cell) for cell in row)


def usual_width(rows: Sequence[Row]) -> int:
    counts = Counter(len(row) for row in rows)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def keyword(cell: str) -> str:
    """A column's name without its case, punctuation or bracketed unit."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=.)[(\[].*", "", cell[:100]).casefold())


def find_column(wanted: str | int, header: Row | None, width: int) -> int:
    """The place of a column that is given by its name, or by its number from 1."""
    for spell in (str, keyword):
        names = [spell(name) for name in header or []]
        if isinstance(wanted, str) and spell(wanted) and spell(wanted.strip()) in names:
            return names.index(spell(wanted.strip()))
    if str(wanted).isdecimal() and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    names_offered = f"one of {listed(header)} or " if header else ""
    raise DmcError(f"it has no column {wanted!r}; give {names_offered}a number from 1 to {width}.")


def _is_large(text: bytes) -> bool:
    return len(text) > COMPILED_FROM


def split_table(
    text: bytes, start: int, separator: str, quote: str, tags: bool
) -> tuple[Table, int]:
    """The table, and the offset of a quote that is never closed or else -1."""
    split = scan_module.split
    if _is_large(text):
        from dmc.graphs.io.tables.compiled import split
    scan = (text, start, ord(separator), ord(quote), tags)
    rows, cells, _ = split(*scan, np.empty((0, 2), np.uint32), np.empty(0, np.uint32))
    spans, ends = np.empty((cells, 2), np.uint32), np.zeros(rows + 1, np.uint32)
    unclosed = split(*scan, spans, ends)[2]
    table = Table(text, separator, quote, spans, ends)
    if cells > MAX_COLUMNS and table.widths.max() > MAX_COLUMNS:
        raise DmcError(f"a row has over {MAX_COLUMNS:,} cells, the limit; give each edge a line.")
    return table, unclosed
