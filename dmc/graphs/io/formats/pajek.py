"""Pajek. igraph's reader loses the arcs' direction when edges follow, and refuses some headings."""

import math
import re
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.io.collector import Collector, Data, unescape
from dmc.graphs.io.files.limits import check_declared, check_lines
from dmc.graphs.io.listing import Listing
from dmc.graphs.io.request import Request, quoted
from dmc.graphs.io.tables.scan import TEXT, ZERO
from dmc.graphs.io.weights import weight_kind, weight_value

Labels = dict[int, tuple[str, int, Data]]  # Each listed vertex's label, line and coordinates.
Cells = list[tuple[str, int]]  # A matrix's entries, each with its line.

_HEADING = re.compile(r"\*\s*([A-Za-z]*)\s*(.*)")
_VERTEX = re.compile(r"""(\d{1,18})(?:\s+(?:"(.*?)"(?!\S)|'(.*?)'(?!\S)|([^\s"]\S*))(.*))?""")
_ARROWS = {"arcs": True, "arcslist": True, "links": None, "edges": False, "edgeslist": False}
_RELATION = re.compile(r':\s*(\d+)\s*(?:"([^"]*)"|(\S+))?')
_OTHER_DATA = ("partition", "vector", "permutation", "cluster", "hierarchy")


def read_pajek(text: bytes, request: Request) -> Listing:
    check_lines(text)
    collector = Collector(request)
    labels: Labels = {}
    sizes: list[int] = []
    matrices: list[tuple[Cells, Data]] = []
    relations: dict[str, str] = {}
    relation: Data = {}
    directed = None
    section, heading_line = "", 0
    for line, content in _network_lines(text, request):
        if heading := _HEADING.match(content):
            section, heading_line = heading[1].lower(), line
            if section == "vertices":
                sizes = _sizes(heading[2], text, line)
            elif section != "network" and (not sizes or section not in [*_ARROWS, "matrix"]):
                raise DmcError(
                    f"line {line} has {quoted(content)}; Pajek needs *Vertices, and then *Arcs, "
                    "*Edges, *Arcslist, *Edgeslist or *Matrix."
                )
            relation = {}
            if found := _RELATION.match(heading[2]):
                name = found[2] or found[3] or relations.get(found[1], found[1])
                relation, relations[found[1]] = {"relation": name}, name
            matrices += [([], relation)] if section == "matrix" else []
            directed = _ARROWS.get(section) if directed is None else directed
        elif section == "vertices":
            _add_label(labels, content, line, sizes[0])
        elif section == "matrix":
            matrices[-1][0].extend((cell, line) for cell in content.split())
        elif section in _ARROWS:
            cells, own = content.split(), relation
            if cells[0].endswith(":"):  # The number of this edge's relation.
                number = cells.pop(0)[:-1]
                own = {"relation": relations.get(number, number)}
            _add_edges(collector, cells, section, line, own)
    if not sizes:
        raise DmcError("it has no *Vertices line; give a Pajek file that holds a network.")
    for entries, relation in matrices:
        _add_matrix(collector, entries, sizes, heading_line, relation)
    _add_vertices(collector, labels, sizes[0])
    listing = collector.listing("Pajek", directed)
    if len(sizes) > 1 and 0 < sizes[1] < sizes[0]:
        numbers = np.array(listing.ids or listing.names).astype(np.int64)
        sides = numbers - numbers.min() >= sizes[1]
        if (sides[listing.sources] != sides[listing.targets]).all():
            listing.sides = sides.tolist()
    listing.is_grid = len(matrices) == 1 and directed is None and len(sizes) == 1
    return listing


def _network_lines(text: bytes, request: Request) -> Iterator[tuple[int, str]]:
    """The lines of the first network, less comments and a project file's other data."""
    seen_vertices = skipping = False
    for line, content in enumerate(map(str.strip, text.decode().split("\n")), 1):
        if content.startswith("*"):
            content = re.sub(r"(?i)^\* ?nodes", "*Vertices", content)  # As Infomap has it.
            word = "".join(re.findall(r"[a-z]+", content.lower())[:1])
            if seen_vertices and (word == "network" or (word == "vertices" and not skipping)):
                request.notify(f"Another network starts on line {line}; only the first was read.")
                return
            skipping = word in _OTHER_DATA or (skipping and word == "vertices")
            seen_vertices |= word == "vertices" and not skipping
        if content and not skipping and not content.startswith(("%", "#", "/*")):
            yield line, content


def _sizes(words: str, text: bytes, line: int) -> list[int]:
    """The number of vertices, and then that of the first mode if there are two."""
    found = re.match(r"(\d{1,30})(?:\s+(\d{1,18}))?(?!\S)", words)
    if not found or int(found[2] or 0) > int(found[1]):
        raise DmcError(f"line {line} has {quoted(words)} after *Vertices; give their number.")
    check_declared(int(found[1]), text, line)
    return [int(size) for size in found.groups() if size]


def _add_label(labels: Labels, content: str, line: int, declared: int) -> None:
    found = _VERTEX.fullmatch(content)
    if not found:
        raise DmcError(f'line {line} has {quoted(content)}; write a vertex as 1 "label".')
    if int(found[1]) in labels or len(labels) == declared:
        raise DmcError(
            f"line {line} lists vertex {found[1]} again or beyond the {declared:,} declared; "
            "correct it, or add a missing *Edges or *Arcs line."
        )
    place = takewhile(math.isfinite, map(weight_value, (found[5] or "").split()[:2]))
    label = unescape(found[2] or found[3] or found[4] or "")
    labels[int(found[1])] = (label, line, dict(zip("xy", place, strict=False)))


def _add_vertices(collector: Collector, labels: Labels, declared: int) -> None:
    is_complete = len(labels) == declared  # Then the numbers may run from 0, as some writers' do.
    for number, (label, line, place) in labels.items():
        if not (is_complete or 1 <= number <= declared):
            raise DmcError(f"line {line} has vertex {number}; number them from 1 to {declared}.")
        collector.vertex(str(number), (label,), line, place)
    if not is_complete:
        collector.count_up_to(declared)


def _add_edges(
    collector: Collector, cells: list[str], section: str, line: int, relation: Data
) -> None:
    is_list = section.endswith("list")
    ends = [cell.removeprefix("-") for cell in cells] if is_list else cells[:2]
    if len(ends) < (1 if is_list else 2) or not all(end.isdecimal() for end in ends):
        raise DmcError(
            f"line {line} has {quoted(' '.join(cells))}; write an edge as two vertex numbers."
        )
    source, *targets = (end.lstrip("0") or "0" for end in ends)
    # Without a weight, the third cell may start the edge's looks or its times.
    has_weight = not is_list and len(cells) > 2 and not re.match(r"[A-Za-z\[]", cells[2])
    weight = cells[2] if has_weight else 1
    for target in targets:
        collector.edge(source, target, _ARROWS[section], weight, line, relation)


def _add_matrix(
    collector: Collector, cells: Cells, sizes: list[int], line: int, relation: Data
) -> None:
    rows, first_column = sizes[-1], sizes[1] if len(sizes) > 1 else 0
    columns = sizes[0] - first_column
    bad = next((line for cell, line in cells if weight_kind(cell) == TEXT), None)
    if bad or len(cells) != rows * columns:
        raise DmcError(
            f"line {bad or (cells[-1][1] if cells else line)} breaks the *Matrix; "
            f"give it {rows} rows of {columns} numbers."
        )
    entries = {
        (place // columns + 1, place % columns + first_column + 1): cell
        for place, cell in enumerate(cells)
        if weight_kind(cell[0]) != ZERO
    }
    directed = not first_column and any((head, tail) not in entries for tail, head in entries)
    for (tail, head), (weight, at) in entries.items():
        collector.edge(str(tail), str(head), directed, weight, at, relation)
