"""Tables with one edge in each row."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.io.layouts.comments import states_modes
from dmc.graphs.io.layouts.edges import doubts
from dmc.graphs.io.layouts.edges.columns import NO_ANSWER, PLACEHOLDERS, Column, sample_columns
from dmc.graphs.io.layouts.edges.ends import COLUMNS_OPTION, choose_ends
from dmc.graphs.io.layouts.edges.nominations import list_mark, split_lists
from dmc.graphs.io.layouts.edges.other_columns import Rows, set_direction, set_weights
from dmc.graphs.io.layouts.edges.pairs import Ends
from dmc.graphs.io.layouts.edges.two_modes import has_two_modes
from dmc.graphs.io.layouts.headers import find_header, is_headings, series_stem
from dmc.graphs.io.listing import Coded, Listing, Numbers
from dmc.graphs.io.meaning.sides import separate_sides
from dmc.graphs.io.request import Request, counted, listed, option, quoted
from dmc.graphs.io.tables.reading import is_margin
from dmc.graphs.io.tables.scan import Spans
from dmc.graphs.io.tables.table import Row, Table, find_column, is_total
from dmc.graphs.io.weights import Weights

_NO_NUMBER = ("NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None")


def read_edges(table: Table, request: Request) -> Listing:
    header, body = _header_and_rows(table, request)
    columns = sample_columns(header, _without_margins(body, [0, 1], Request()))
    if request.columns:
        ends, weight = _given_ends(header, body, columns, request)
    else:
        ends, weight = choose_ends(columns, header is not None, request), None
    places = [column.place for column in (ends.source, *ends.targets)]
    body = _without_margins(body, places[:2], request)
    doubts.check_widths(body, header, request)
    spans = np.concatenate([body.column(place) for place in places])
    if header:
        _blank_repeats(spans, body, header, places[0])
        _blank_missing(spans, body, request)
    numbers, names = body.numbered(spans)
    del spans
    names = _without_placeholders(numbers, names, len(body), header is not None, request)
    names = doubts.merge_floats(numbers.reshape(len(places), -1), names, request)
    sources, targets = numbers[: len(body)], numbers[len(body) :]
    if len(places) > 2:
        listing = _nominations(names, sources, targets, series_stem(ends.targets[0].heading))
    else:
        if (
            header is None
            and request.header is None
            and table.has_header is None
            and not table.opening_comments()
        ):
            doubts.check_first_row(body, sources, targets, names, request)
        doubts.check_lone_names(body, sources, targets, names, header is not None, request)
        rows: Rows = (sources >= 0) & (targets >= 0)
        listing = Listing("edge list", names, sources[rows], targets[rows])
        if request.layout != "edges" and (mark := list_mark(ends.source, ends.targets[0])):
            request.notify(f"Read the cells of {quoted(ends.targets[0].title)} as lists.")
            owners, sources, targets, names = split_lists(sources, targets, names, mark)
            whole = (sources >= 0) & (targets >= 0)
            listing = Listing("edge list", names, sources[whole], targets[whole])
            rows, ends = owners[whole], replace(ends, labels=())
    listing.heads, listing.end_columns = sources[sources >= 0], tuple(places)
    listing.columns = tuple(column.title for column in (ends.source, *ends.targets))
    if table.has_header and request.header is None:
        doubts.mention_header(listing.columns, names, request)
    if len(places) == 2:
        _read_other_columns(listing, body, rows, columns, ends, weight, request)
    if not states_modes(table) and has_two_modes(ends, listing, request):
        separate_sides(listing, request, targets[targets >= 0])
    elif ends.labels:
        _read_labels(listing, body, numbers, ends, request)
    return listing


def _header_and_rows(table: Table, request: Request) -> tuple[Row | None, Table]:
    header, first = find_header(table, request)
    if titles := first - (header is not None and first > 0 and table.row(first - 1) == header):
        request.notify(f"Skipped {counted(titles, 'line')} of title, from {listed(table.row(0))}.")
    body = table.between(first)
    if header is None and request.header is None and len(body) == 1 and is_headings(body.row(0)):
        body = body.between(1)
    if header and len(body) > 2 and is_margin(body.row(0), body.between(1).sample()):
        request.notify(f"Skipped line {body.line(0)}, which names no vertices.")
        body = body.between(1)
    if not len(body):
        raise DmcError("it has a header but no rows; check the export that made it.")
    if header and _has_row_names(header, body):
        header = ["", *header]
        request.notify("The first column has no heading, so it was taken to number the rows.")
    return header, body


def _given_ends(
    header: Row | None, body: Table, columns: list[Column], request: Request
) -> tuple[Ends, Column | None]:
    """The ends and the weight that the user chose."""
    width = max(int(body.widths.max()), len(header or []), 2)
    places = [find_column(wanted, header, width) for wanted in request.columns or ()]
    if places[0] == places[1]:
        raise DmcError(f"both ends are column {places[0] + 1}; give two with {COLUMNS_OPTION}.")
    headings = [*(header or []), *[""] * width]
    source, *others = (
        columns[place] if place < len(columns) else Column(place, headings[place], [], len(body))
        for place in places
    )
    if request.layout == "neighbours":
        return Ends(source, tuple(others)), None
    return Ends(source, (others[0],)), others[1] if len(others) > 1 else None


def _nominations(
    names: list[str], sources: Numbers, targets: Numbers, question: str | None
) -> Listing:
    tails = np.tile(sources, len(targets) // len(sources))
    whole = (tails >= 0) & (targets >= 0)
    listing = Listing("nominations", names, tails[whole], targets[whole])
    if question:
        listing.relations["relation"] = lambda: (np.zeros_like(listing.sources), [question])
    return listing


def _read_other_columns(
    listing: Listing,
    body: Table,
    rows: Rows,
    columns: list[Column],
    ends: Ends,
    weight: Column | None,
    request: Request,
) -> None:
    unused = [c for c in columns if c.place not in listing.end_columns and c not in ends.labels]
    direction = set_direction(listing, body, rows, unused)
    unused = [column for column in unused if column is not direction]
    for column in unused:
        is_between = ends.source.place + 1 == column.place == ends.targets[0].place - 1
        is_third = column.place == 2 and not column.is_numeric
        is_kind = not column.heading and (is_between or is_third)
        title = "relation" if is_kind else column.title
        listing.relations[title] = partial(_coded, body, rows, column.place)
    if weight is not None:
        listing.weights = Weights.of_cells(body, body.column(weight.place)[rows])
    elif not request.columns or request.min_weight is not None or request.relation is not None:
        weight = set_weights(listing, body, rows, unused, max(listing.end_columns) + 1, request)
    listing.columns += (weight.title,) if weight else ()
    titles = [c.title for c in unused if c is not weight and (c.heading or c.place) and c.names]
    if titles and not request.columns and request.relation is None:
        hint = f"; {option('columns', 'SOURCE,TARGET,WEIGHT')} can name a weight"
        request.notify(
            f"Ignored the {'column' if len(titles) == 1 else 'columns'} {listed(titles)}"
            f"{hint if listing.weights is None else ''}."
        )


def _coded(body: Table, rows: Rows, place: int) -> Coded:
    return body.numbered(body.column(place)[rows])


def _read_labels(
    listing: Listing, body: Table, numbers: Numbers, ends: Ends, request: Request
) -> None:
    """Give each vertex the label that stands beside its id."""
    vertices, cells = np.unique(numbers, return_index=True)
    spans = np.concatenate([body.column(column.place) for column in ends.labels])
    labels = ["" if t in PLACEHOLDERS else t for t in body.texts(spans[cells[vertices >= 0]])]
    listing.attributes["label"] = [label or None for label in labels]
    if ends.are_labels_better:
        listing.label([labels], request)


def _without_placeholders(
    numbers: Numbers, names: list[str], rows: int, has_header: bool, request: Request
) -> list[str]:
    """Blank the names that stand for an unknown vertex, which would otherwise become a hub."""
    if request.layout == "edges":
        return names
    marks = {*PLACEHOLDERS, *(_NO_NUMBER if has_header else ())}
    missing = marks.intersection(names)
    others = [name for name in names[:1000] if name not in marks]
    if not all(re.fullmatch(r"(0|[1-9]\d*)(\.0)?", name) for name in others):
        missing &= {*PLACEHOLDERS}
    if any(len(name) == 1 and not name.isalnum() for name in others) or not others:
        missing = set()  # In a network of words and punctuation, these are vertices.
    if len(numbers) > 2 * rows:
        respondents = set(numbers[:rows].tolist())
        named = (name for vertex, name in enumerate(names) if vertex not in respondents)
        missing |= {name for name in named if name == "0" or NO_ANSWER.fullmatch(name)}
    if not missing:
        return names
    kept = np.array([name not in missing for name in names] + [False])
    numbers[:] = np.where(kept, np.cumsum(kept) - 1, -1)[numbers]
    request.notify(
        f"Read {listed(sorted(missing))} as a missing vertex; {option('layout', 'edges')} keeps it "
        "as a name."
    )
    return [name for name in names if name not in missing]


def _has_row_names(header: Row, body: Table) -> bool:
    """R's write.table starts each row with its number and puts no heading over that."""
    rows = body.sample()
    firsts = [row[0] for row in rows]
    if not (body.widths == len(header) + 1).all() or not all(map(str.isdecimal, firsts)):
        return False
    is_quoted = bool(body.are_quoted(body.column(0)[:1])[0])
    rising = firsts == sorted(firsts, key=lambda number: (len(number), number))
    return len(set(firsts)) == len(rows) and (is_quoted or (rising and body.separator != ","))


def _is_margin(cells: Row) -> bool:
    """Whether these cells are a rule, as in Markdown, or units in brackets."""
    return all(re.fullmatch(r"|:?[-=_]+:?|[(\[][^\d]*[)\]]", cell) for cell in cells)


def _without_margins(body: Table, places: list[int], request: Request) -> Table:
    """Without a rule or units below the header, and totals below the data."""

    def ends(row: int) -> Row:
        cells = body.row(row)
        return [cells[c] for c in places if c < len(cells) and cells[c]]

    if len(body) > 1 and _is_margin(ends(0)):
        others = {cell for row in body.between(1).sample() for cell in row}
        if not others & {*ends(0)}:
            request.notify(f"Skipped line {body.line(0)}, which names no vertices.")
            body = body.between(1)
    last = len(body) - 1
    if last and len(ends(last)) == 1 and is_total(ends(last)) and len(body.row(last)) > 1:
        request.notify(f"Skipped the totals on line {body.line(last)}.")
        body = body.between(0, last)
    return body


def _blank_repeats(spans: Spans, body: Table, header: Row, place: int) -> None:
    """Files that were joined end to end repeat their header."""
    word = "".join(header[place : place + 1])
    if word and not word.isdigit():
        for row in body.matching(spans[: len(body)], word).tolist():
            if body.row(row) == header:
                spans[row :: len(body)] = 0


def _blank_missing(spans: Spans, body: Table, request: Request) -> None:
    """R puts quotes round every name, 'NA' too, and writes a bare NA where there is none."""
    first = spans[:: len(spans) // 1000 + 1]
    others = np.delete(first, body.matching(first, "NA"), axis=0)
    if len(others) and body.are_quoted(others).all():
        cells = body.matching(spans, "NA")
        if len(missing := cells[~body.are_quoted(spans[cells])]):
            spans[missing] = 0
            request.notify("Read NA without quotes as a blank, since every name has quotes.")
