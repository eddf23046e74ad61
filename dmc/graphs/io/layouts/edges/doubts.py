"""Signs that a list of edges means something else. Each is refused or mentioned, never hidden."""

import re

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.graphs.io.layouts.headers import named_pairs
from dmc.graphs.io.request import HEADER_OPTION, Request, counted, listed, option, quoted
from dmc.graphs.io.tables.scan import TEXT
from dmc.graphs.io.tables.table import Row, Table, number_texts
from dmc.graphs.names import plain_number

Numbers = NDArray[np.int32]

_MAX_COMPARED = 200_000


def check_widths(body: Table, header: Row | None, request: Request) -> None:
    """A row with extra cells may have a separator inside a name, which would split that name."""
    widths = body.widths
    if header:
        usual, odd = len(header), widths > len(header)
        if odd.any() and _has_own_columns(body, usual):
            return
    else:
        counts = np.bincount(widths)
        counts[:2] = 0
        if np.count_nonzero(counts) < 2 or request.columns or request.layout:
            return
        usual = int(counts.argmax())
        if _has_optional_weights(body, counts):
            return
        odd = (widths != usual) & (widths > 1) & ((widths > usual) | (body.separator == " "))
    if odd.any():
        row = int(odd.argmax())
        choice = f", or say what a row is with {option('layout', 'edges|neighbours')}"
        if header:
            choice = ", or give --layout neighbours --header if a row lists a vertex's neighbours"
        others = "the header has" if header else "most have"
        raise DmcError(
            f"line {body.line(row)} has {widths[row]} cells where {others} "
            f"{usual}; put quotes round a name or number that holds the separator{choice}."
        )


def _has_own_columns(body: Table, named: int) -> bool:
    """Whether every row has the same numbers beyond the columns that the header names."""
    widths = body.widths
    regular = bool((widths == widths[0]).all()) and body.separator != ","
    return regular and not (body.kinds(body.column(named)) == TEXT).any()


def _has_optional_weights(body: Table, counts: NDArray[np.int64]) -> bool:
    """Whether the cells that only some rows have are numbers, and not further neighbours."""
    if len(counts) > 5 or (body.kinds(body.column(2)) == TEXT).any():
        return False
    if not counts[2]:
        return len(counts) > 4 and not (body.kinds(body.column(3)) == TEXT).any() and _repeats(body)
    return len(counts) == 4 and _repeats(body)


def _repeats(body: Table) -> bool:
    """Whether the rows cannot be lists of neighbours, in which each vertex starts one row."""
    rows = body.sample()
    names = {cell for row in rows for cell in row[:2]}
    extra = {cell for row in rows for cell in row[2:]}
    whole = all(map(str.isdecimal, extra)) and any(map(str.isdecimal, names))
    return not whole or len({row[0] for row in rows}) < len(rows)


def merge_floats(numbers: Numbers, names: list[str], request: Request) -> list[str]:
    """pandas writes 2 as 2.0 all through a column that has a blank, and as 2 in the others.

    `numbers` has a row for each column, and is changed in place.
    """
    columns = [column for column in numbers if (column >= 0).any()]
    firsts = [names[column[(column >= 0).argmax()]] for column in columns]
    are_floats = [plain_number(first) != first for first in firsts]
    if len(set(are_floats)) < 2 or not all(
        plain_number(name := names[number]).isdecimal() and name.isdecimal() != is_float
        for column, is_float in zip(columns, are_floats, strict=True)
        for number in np.unique(column[column >= 0])
    ):
        return names
    merged, names = number_texts([*map(plain_number, names), ""])
    numbers[:] = merged[numbers]
    example = firsts[are_floats.index(True)]
    request.notify(f"One column writes {plain_number(example)} as {example}; they count as one.")
    return names


def mention_header(titles: tuple[str, ...], names: list[str], request: Request) -> None:
    """pandas takes the first line of any file for a header."""
    if {*titles} & {*names} and not named_pairs(list(titles)):
        request.notify(
            f"The columns are named {listed(titles)}, like vertices; if that is an edge, give "
            "header=False to read_graph."
        )


def check_first_row(
    body: Table, sources: Numbers, targets: Numbers, names: list[str], request: Request
) -> None:
    """With no sign of a header, the first row may still be one, or give the network's size."""
    row = int(((sources >= 0) & (targets >= 0)).argmax())
    if min(sources[row], targets[row]) < 0 or len(body) < row + 3:
        return
    pair = [names[sources[row]], names[targets[row]]]
    uses = np.bincount(np.concatenate([sources, targets]) + 1)[1:]
    alone = uses[sources[row]] == uses[targets[row]] == 1
    cause = f"line {body.line(row)}, {listed(pair)}, may be an edge or"
    if pair[0].isdecimal() and pair[1] == str(len(body) - 1) and len(pair[0]) < 12:
        others = len(names) - sum(uses[end] == 1 for end in {sources[0], targets[0]})
        if others == int(pair[0]) > 2 and (uses[targets[0]] == 1 or len(body) > 10):
            raise DmcError(f"{cause} the numbers of vertices and edges; give {HEADER_OPTION}.")
    if not alone or any(re.search(r"\d", name) for name in pair):
        return
    lone_edges = (
        (uses[sources] == 1) & (uses[targets] == 1) & (sources >= 0) & (targets >= 0)
    ).sum()
    if body.separator == " " or lone_edges > 1 + len(body) // 50 or max(map(len, pair)) == 1:
        request.notify(f"Read {listed(pair)} as an edge; if it is a header, give --header.")
    else:
        raise DmcError(f"{cause} a header, as neither name comes again; give {HEADER_OPTION}.")


def check_lone_names(
    body: Table,
    sources: Numbers,
    targets: Numbers,
    names: list[str],
    has_header: bool,
    request: Request,
) -> None:
    """A row with one name is an isolated vertex, unless it looks like a broken edge or a note."""
    rows = np.flatnonzero((sources < 0) != (targets < 0))
    if not len(rows):
        return
    whole = (sources >= 0) & (targets >= 0)
    if not whole.any() and not has_header and body.separator == " " and not request.layout:
        raise DmcError(
            f"line {body.line(0)} has the one cell {listed(body.row(0))}, and no line has two; "
            f"give the character between an edge's ends with {option('separator', 'CHARACTER')}."
        )
    linked = np.zeros(len(names), bool)
    linked[sources[whole]] = linked[targets[whole]] = True
    lone = np.maximum(sources[rows], targets[rows])
    lists_all = len(np.unique(lone)) == len(names)
    usual = [names[number] for number in np.flatnonzero(linked)[:_MAX_COMPARED]]
    odd = r"[,;\t|]" if any(" " in name for name in usual) else r"[,;\t| ]"
    odd = r"\D" if usual and all(map(str.isdecimal, usual)) else odd
    if rows[0] == 0 and not (has_header or lists_all or request.layout or request.header is False):
        _check_not_title(body, names[lone[0]], len(rows), len(names))
    widths = body.widths
    for row, number in zip(rows.tolist(), lone.tolist(), strict=True):
        if widths[row] > 1 or lists_all or request.layout or body.ends_in_separator(row):
            continue
        if linked[number] or re.search(odd, names[number]):
            raise DmcError(
                f"line {body.line(row)} has only {quoted(names[number])}, where an edge needs two "
                f"names; mend it, put # before it, or keep it with {option('layout', 'edges')}."
            )
    if isolated := rows[~linked[lone]].tolist():
        first = names[max(sources[isolated[0]], targets[isolated[0]])]
        count = len(np.unique(lone[~linked[lone]]))
        request.notify(
            f"Kept {counted(count, 'isolated vertex', 'isolated vertices')} "
            f"from rows with one name, such as {quoted(first)} on line {body.line(isolated[0])}."
        )
    elif not lists_all:
        request.notify(f"Line {body.line(rows[0])} has only one end, so it is no edge.")


def _check_not_title(body: Table, name: str, lone_rows: int, vertices: int) -> None:
    is_count = name in (str(vertices - 1), str(len(body) - 1)) and lone_rows < 3
    if is_count or (lone_rows == 1 and body.separator != " "):
        raise DmcError(
            f"line {body.line(0)} has only {quoted(name)}, which may be a title or a vertex; "
            "put # before it, or keep it with --no-header (header=False in Python)."
        )
