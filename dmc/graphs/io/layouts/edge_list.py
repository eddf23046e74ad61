"""Tables with one edge in each row."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.graphs.io.layouts import doubts
from dmc.graphs.io.layouts.columns import Columns, find_columns
from dmc.graphs.io.layouts.headers import find_header
from dmc.graphs.io.listing import Listing, direction
from dmc.graphs.io.request import Request, counted, listed, option, quoted
from dmc.graphs.io.tables.scan import TEXT, Spans
from dmc.graphs.io.tables.table import Row, Table, is_total

_ARROWS = {
    **dict.fromkeys(["directed", "->", "-->", "=>"], True),
    **dict.fromkeys(["undirected", "mutual", "--", "-", "<->"], False),
}
_TRUTH = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


def read_edges(table: Table, request: Request) -> Listing:
    header, first = find_header(table, request)
    if titles := first - (header is not None and first > 0 and table.row(first - 1) == header):
        request.notify(f"Skipped {counted(titles, 'line')} of title, from {listed(table.row(0))}.")
    body = table.between(first)
    if not len(body):
        raise DmcError("it has a header but no rows; check the export that made it.")
    if header and _has_row_names(header, body):
        header = ["", *header]
        request.notify("The first column has no heading, so it was taken to number the rows.")
    columns = find_columns(header, body, request)
    body = _without_margins(body, columns, request)
    doubts.check_widths(body, header, request)
    spans = np.concatenate([body.column(columns.source), body.column(columns.target)])
    if header:
        _blank_repeats(spans, body, header, columns)
        _blank_missing(spans, body, request)
    numbers, names = body.numbered(spans)
    del spans
    sources, targets = numbers[: len(body)], numbers[len(body) :]
    names = doubts.merge_floats(numbers, names, request)
    if header is None and request.header is None and not table.opening_comments():
        doubts.check_first_row(body, sources, targets, names, request)
    doubts.check_lone_names(body, sources, targets, names, header is not None, request)
    whole = (sources >= 0) & (targets >= 0)
    listing = Listing("edge list", names, sources[whole], targets[whole])
    if columns.weight is not None:
        kinds = body.kinds(body.column(columns.weight))[whole]
        if header or request.columns or 2 * (kinds == TEXT).sum() < len(kinds):
            listing.weights = kinds
        else:
            columns = replace(columns, weight=None, direction=columns.direction or columns.weight)
    if columns.direction is not None:
        _set_direction(listing, body, columns.direction, header, whole)
    _mention_unused(body, header, columns, listing, request)
    return listing


def _has_row_names(header: Row, body: Table) -> bool:
    """R's write.table starts each row with its number and puts no heading over that."""
    rows = body.sample()
    firsts = [row[0] for row in rows]
    if not (body.widths == len(header) + 1).all() or not all(map(str.isdecimal, firsts)):
        return False
    is_quoted = bool(body.are_quoted(body.column(0)[:1])[0])
    rising = firsts == sorted(firsts, key=lambda number: (len(number), number))
    return len(set(firsts)) == len(rows) and (is_quoted or (rising and body.separator != ","))


def _without_margins(body: Table, columns: Columns, request: Request) -> Table:
    """Without a rule or units below the header, and totals below the data."""

    def ends(row: int) -> Row:
        cells = body.row(row)
        return [cells[c] for c in (columns.source, columns.target) if c < len(cells) and cells[c]]

    if len(body) > 1 and all(re.fullmatch(r":?[-=_]+:?|[(\[][^\d]*[)\]]", end) for end in ends(0)):
        others = {cell for row in body.between(1).sample() for cell in row}
        if not others & {*ends(0)}:
            request.notify(f"Skipped line {body.line(0)}, which names no vertices.")
            body = body.between(1)
    last = len(body) - 1
    if last and len(ends(last)) == 1 and is_total(ends(last)) and len(body.row(last)) > 1:
        request.notify(f"Skipped the totals on line {body.line(last)}.")
        body = body.between(0, last)
    return body


def _blank_repeats(spans: Spans, body: Table, header: Row, columns: Columns) -> None:
    """Files that were joined end to end repeat their header."""
    word = "".join(header[columns.source : columns.source + 1])
    if word and not word.isdigit():
        for row in body.matching(spans[: len(body)], word).tolist():
            if body.row(row) == header:
                spans[row] = spans[len(body) + row] = 0


def _blank_missing(spans: Spans, body: Table, request: Request) -> None:
    """R puts quotes round every name, 'NA' too, and writes a bare NA where there is none."""
    first = spans[:: len(spans) // 1000 + 1]
    others = np.delete(first, body.matching(first, "NA"), axis=0)
    if len(others) and body.are_quoted(others).all():
        cells = body.matching(spans, "NA")
        if len(missing := cells[~body.are_quoted(spans[cells])]):
            spans[missing] = 0
            request.notify("Read NA without quotes as a blank, since every name has quotes.")


def _set_direction(
    listing: Listing, body: Table, column: int, header: Row | None, whole: NDArray[np.bool_]
) -> None:
    """A column of other kinds of type, such as 'friend', says nothing of direction."""
    numbers, words = body.numbered(body.column(column)[whole])
    meanings = _ARROWS | _TRUTH if header and header[column].lower() == "directed" else _ARROWS
    arrows = [meanings.get(word.lower().rstrip(".")) for word in words]
    if all(arrow is None for arrow in arrows):
        return
    if None in arrows:
        row = np.flatnonzero(whole)[(numbers == arrows.index(None)).argmax()]
        raise DmcError(
            f"line {body.line(row)} gives the direction {quoted(words[arrows.index(None)])}; "
            "write Directed or Undirected."
        )
    listing.directed, listing.mutual = direction(np.array([*arrows, all(arrows)])[numbers], None)


def _mention_unused(
    body: Table, header: Row | None, columns: Columns, listing: Listing, request: Request
) -> None:
    used = {columns.source, columns.target, columns.weight}
    if listing.directed is not None:
        used.add(columns.direction)
    unused = [c for c in range(min(int(body.widths.max()), 1000)) if c not in used]
    names = [header[c] if header and c < len(header) else str(c + 1) for c in unused]
    if (names := [name for name in names if name]) and not request.columns:
        hint = f"; {option('columns', 'SOURCE,TARGET,WEIGHT')} can name a weight"
        request.notify(
            f"Ignored the {'column' if len(names) == 1 else 'columns'} {listed(names)}"
            f"{hint if listing.weights is None else ''}."
        )
