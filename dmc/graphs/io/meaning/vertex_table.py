"""A table of vertices, which adds the isolated ones, their labels and their attributes."""

import re
from collections import Counter
from typing import Any

from dmc.errors import DmcError
from dmc.graphs.io.listing import Listing, typed
from dmc.graphs.io.request import Request, counted, listed, quoted
from dmc.graphs.io.tables import numbers
from dmc.graphs.io.tables.reading import split_header
from dmc.graphs.io.tables.table import Row, Table, is_number, keyword
from dmc.graphs.names import whole_numbers

_ID = re.compile(r"(node|vertex)?(id|key|name|label)|node|vertex|suid|sharedname")
_LABELS = ("label", "name", "sharedname", "nodename", "nodelabel", "title")
_MAX_COLUMNS = 1000


def heads_vertices(row: Row) -> bool:
    return any(_ID.fullmatch(keyword(cell)) for cell in row)


def add_vertex_table(listing: Listing, table: Table, title: str, request: Request) -> None:
    """Join `table` to the vertices by the column that holds their ids."""
    keys = listing.ids or listing.names
    header, body = _header_and_rows(table, {*keys, *listing.names}, request)
    columns = [body.texts(body.column(place)) for place in range(len(header))]
    if all(map(str.isdecimal, keys)):  # pandas writes 2 as 2.0 in a column that has a blank.
        columns = [
            whole_numbers(cells) or cells if _ID.fullmatch(keyword(h)) else cells
            for h, cells in zip(header, columns, strict=True)
        ]
    match = _best_match(listing, header, columns)
    if match is None:
        if request.nodes is None:
            request.notify(f"Ignored {quoted(title)}, as no column of it holds the vertices.")
            return
        raise DmcError(
            f"no column of it holds the network's vertices, such as {listed(keys[:3])}; "
            "add a column of the ids that the edges use."
        )
    place, vertices, side = match
    rows = {key: row for row, key in reversed(list(enumerate(columns[place]))) if key}
    if missing := [key for key in vertices if key not in rows]:
        lacking = counted(len(missing), "vertex", "vertices")
        request.notify(f"{quoted(title)} lacks {lacking} of the edges ({listed(missing)}).")
    if twice := [key for key, uses in Counter(columns[place]).items() if key and uses > 1]:
        request.notify(f"{quoted(title)} repeats {listed(twice)}; the first row of each counts.")
    if extra := [key for key in reversed(rows) if key not in vertices]:
        sides = [bool(side)] * len(extra)
        if listing.sides is not None and side is None:
            sides = _sides_of(extra, vertices, listing.sides, rows, columns)
        vertices |= {key: len(listing.names) + count for count, key in enumerate(extra)}
        listing.add_vertices(extra, sides)
        isolated = counted(len(extra), "isolated vertex", "isolated vertices")
        request.notify(f"Kept {isolated} from {quoted(title)}.")
    row_of = {vertex: rows[key] for key, vertex in vertices.items() if key in rows}

    def by_vertex(cells: list[Any]) -> list[Any]:
        return [cells[row_of[v]] if v in row_of else None for v in range(len(listing.names))]

    others = [c for c, heading in enumerate(header) if heading and c != place]
    listing.attributes |= {header[c]: by_vertex(_values(columns[c], body)) for c in others}
    # Edges that already use the vertices' names, and not ids, keep those names.
    if keyword(header[place]) not in ("label", "name"):
        labels = [c for word in _LABELS for c in others if keyword(header[c]) == word]
        listing.label([by_vertex(columns[c]) for c in labels], request)


def _header_and_rows(table: Table, known: set[str], request: Request) -> tuple[Row, Table]:
    rows = table.sample()
    has_header = table.has_header
    if has_header is None:
        has_header = any(heads_vertices(row) and not known & {*row} for row in rows[:30])
        # With no such heading, words over a column of numbers still show a header.
        has_header |= not (known & {*rows[0]} or any(map(is_number, rows[0]))) and (
            any(map(is_number, rows[-1])) or len(rows[0]) > 1
        )
    if has_header:
        header, body = split_header(table, request)
        return header[:_MAX_COLUMNS], body
    width = min(int(table.widths.max()), _MAX_COLUMNS)
    return [f"column {place + 1}" for place in range(width)], table


def _best_match(
    listing: Listing, header: Row, columns: list[Row]
) -> tuple[int, dict[str, int], bool | None] | None:
    """The column of ids, the vertices by those ids, and their side if the table lists only one."""
    groups: list[tuple[dict[str, int], bool | None]] = []
    for keys in filter(None, (listing.ids, listing.names)):
        if len(vertices := {key: vertex for vertex, key in enumerate(keys)}) == len(keys):
            groups.append((vertices, None))
    if listing.sides is not None:
        keys = listing.ids or listing.names
        for own in (False, True):
            groups.append(({k: v for v, k in enumerate(keys) if listing.sides[v] == own}, own))
    found = []
    for place, (heading, cells) in enumerate(zip(header, columns, strict=True)):
        present = set(cells)
        for vertices, side in groups:
            share = len(present.intersection(vertices)) / max(len(vertices), 1)
            is_named = side is not None and heading in listing.columns[side : side + 1]
            is_id = is_named or _ID.fullmatch(keyword(heading)) is not None
            if share == 1 or (share > 0.5 and (is_id or place == 0)):
                is_whole = side is None and share == 1
                rank = (is_whole, is_named, share, is_id, -place, -len(present - {*vertices}))
                found.append((rank, (place, vertices, side)))
    return max(found, key=lambda match: match[0])[1] if found else None


def _sides_of(
    extra: Row,
    vertices: dict[str, int],
    sides: list[bool],
    rows: dict[str, int],
    columns: list[Row],
) -> list[bool]:
    """The sides of isolated vertices, from a column that tells the sides of all the others."""
    for cells in columns:
        marks = {(cells[rows[key]], sides[v]) for key, v in vertices.items() if key in rows}
        side_of = dict(marks)
        if len(side_of) == len(marks) and all(cells[rows[key]] in side_of for key in extra):
            return [side_of[cells[rows[key]]] for key in extra]
    raise DmcError(
        f"nothing says on which of the two sides {listed(extra)} stand; add a column with the "
        "kind of each vertex, or give --one-mode (two_mode=False in Python)."
    )


def _values(cells: Row, body: Table) -> list[Any]:
    """A column's values, with decimal commas and the like as numbers."""
    values = typed(cells)
    filled = [numbers.tidy(cell) for cell in cells if cell not in ("", "NA")]
    is_text = any(isinstance(value, str) for value in values)
    if not is_text or not all(map(numbers.is_value, filled)) or "".join(filled).isdecimal():
        return values
    mark = min(numbers.decimal_marks(filled), default="," if body.separator == ";" else ".")
    return [
        None if cell in ("", "NA") else numbers.parse(numbers.tidy(cell), mark) for cell in cells
    ]
