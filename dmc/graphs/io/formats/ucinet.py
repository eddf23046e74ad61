"""UCINET DL. igraph's reader takes neither UCINET's own header, nor two modes or relations."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.io.files.limits import check_declared, check_lines, line_at
from dmc.graphs.io.listing import Listing, numbered
from dmc.graphs.io.meaning.sides import name_sides
from dmc.graphs.io.request import Request, listed, quoted
from dmc.graphs.io.weights import Weights, weight_value

Line = tuple[int, list[str]]
Entry = tuple[int, int, float, int]  # The row, the column, the value and the relation.

_WORD = re.compile(r'"([^"\n]*)"|([^\s,"]+)')
_SECTION = re.compile(
    r"(?i)(?<![^\s,])(?:(row|col|column|level|matrix)[ \t]+)?labels[ \t]*(embedded:?|:)"
    r"|(?<![^\s,])format\s*=|(?<![^\s,])diagonal\s*=?\s*(?:present|absent)"
)
_FORMATS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf"}
_FORMATS |= {"el1": "edgelist1", "el2": "edgelist2", "nl1": "nodelist1", "nl2": "nodelist2"}


@dataclass
class _Axis:
    """The rows or the columns: how many are declared, and the labels that are known so far."""

    size: int
    is_embedded: bool = False
    labels: dict[str, int] = field(default_factory=dict)

    def index(self, word: str, line: int) -> int:
        if self.is_embedded:
            place = self.labels.setdefault(word, len(self.labels))
        else:
            place = (
                int(word) - 1 if re.fullmatch(r"[0-9]{1,18}", word) else self.labels.get(word, -1)
            )
        if not 0 <= place < self.size:
            raise DmcError(
                f"line {line} has {quoted(word)}, which is not among the {self.size:,} vertices "
                "declared; correct it or the header."
            )
        return place

    def names(self) -> list[str]:
        names = [*self.labels, *numbered(self.size)[len(self.labels) :]]
        if len(set(names)) != self.size:
            raise DmcError(f"it declares {self.size:,} vertices; give each of them one label.")
        return names


def read_dl(text: bytes, request: Request) -> Listing:
    check_lines(text)
    start = re.search(rb"(?i)(?<![^\s,])data\s*:|^data[ \t]*$", text, re.M)
    if not start:
        raise DmcError("it has no 'DATA:' line; give a UCINET DL file that holds a network.")
    head = text[: start.start()].decode()
    opening = re.split(r"(?i)labels", head)[0]
    sizes = {
        k.lower(): int(n) for k, n in re.findall(r"(?i)\b(n[rcm]?)[\s=,]*([0-9]{1,18})", opening)
    }
    if not (sizes.get("n") or (sizes.get("nr") and sizes.get("nc"))):
        raise DmcError("its header has no size; give N, or NR and NC.")
    check_declared(sum(sizes.values()), text, 1)
    found = re.search(r"(?i)\bformat[\s=]*(\w+)", head)
    format = _FORMATS.get(found[1].lower(), found[1].lower()) if found else "fullmatrix"
    if format not in _FORMATS.values():
        raise DmcError(
            f"its format is {quoted(format)}; use one of {listed([*_FORMATS.values()])}."
        )
    rows = _Axis(sizes.get("nr") or sizes["n"])
    columns = _Axis(sizes.get("nc") or sizes["n"])
    kinds = _read_labels(head, rows, columns)
    if "list1" in format or "half" in format:
        if rows.size != columns.size:
            raise DmcError(f"its format is {format} but NR and NC differ; give one size, N.")
        columns.labels = rows.labels = rows.labels or columns.labels
    first = line_at(text, start.end())
    lines = [
        (n, _words(line)) for n, line in enumerate(text[start.end() :].decode().split("\n"), first)
    ]
    if "list" in format:
        entries = list(_list_entries(lines, format, rows, columns))
    else:
        has_diagonal = not re.search(r"(?i)diagonal[\s=]*absent", head)
        entries = list(
            _matrix_entries(lines, format, has_diagonal, rows, columns, sizes.get("nm", 1))
        )
    has_sides = "list2" in format or rows.size != columns.size or bool(request.two_mode)
    has_sides |= bool(
        rows.labels and columns.labels and rows.labels.keys() != columns.labels.keys()
    )
    listing = _listing(entries, rows, columns, has_sides and "list1" not in format, request)
    if "half" in format:
        listing.mutual = np.ones(len(entries), bool)
    codes = np.array([entry[3] for entry in entries], np.int32)
    kinds += numbered(int(codes.max(initial=0)) + 1)[len(kinds) :]
    listing.relations = {"relation": lambda: (codes, kinds)}
    return listing


def _words(line: str) -> list[str]:
    return [(in_quotes or bare).strip() for in_quotes, bare in _WORD.findall(line)]


def _read_labels(head: str, rows: _Axis, columns: _Axis) -> list[str]:
    """Give the axes their labels. Returns those of the relations."""
    kinds: list[str] = []
    sections = list(_SECTION.finditer(head))
    for section, following in zip(sections, [*sections[1:], None], strict=False):
        if not section[2]:
            continue
        whose = (section[1] or "").lower()
        content = head[section.end() : following.start() if following else None]
        labels, lines = (
            _words(content),
            [line.strip() for line in content.split("\n") if line.strip()],
        )
        if whose in ("level", "matrix"):
            kinds = labels
            continue
        for axis in {"": [rows, columns], "row": [rows]}.get(whose, [columns]):
            axis.is_embedded |= section[2] != ":"
            # UCINET writes one label to a line, with no quotes round those that hold spaces.
            own = [line.strip('"') for line in lines] if len(lines) == axis.size else labels
            if own and len(set(own)) != axis.size:
                raise DmcError(
                    f"it declares {axis.size:,} vertices and lists {len(set(own)):,} different "
                    "labels; give each vertex its own."
                )
            axis.labels = {label: place for place, label in enumerate(own)} or axis.labels
    return kinds


def _value(word: str, line: int) -> float:
    value = 0.0 if word in (".", "NA") else weight_value(word)  # UCINET's missing values.
    if np.isnan(value):
        raise DmcError(f"line {line} has {quoted(word)}; write a number there.")
    return value


def _list_entries(lines: list[Line], format: str, rows: _Axis, columns: _Axis) -> Iterator[Entry]:
    relation = 0
    for line, words in lines:
        if words in (["!"], ["|"]):
            relation += 1
        elif words:
            row, is_edge = rows.index(words[0], line), format.startswith("edge")
            value = _value(words[2], line) if is_edge and len(words) > 2 else 1
            for word in words[1:2] if is_edge else words[1:]:
                yield row, columns.index(word, line), value, relation


def _matrix_entries(
    lines: list[Line], format: str, has_diagonal: bool, rows: _Axis, columns: _Axis, count: int
) -> Iterator[Entry]:
    words = ((word, line) for line, cells in lines for word in cells)

    def take() -> tuple[str, int]:
        if found := next(words, None):
            return found
        raise DmcError("its data end before the matrix does; correct N or NM, or add the rest.")

    for relation in range(count):
        places = range(columns.size)
        top = [columns.index(*take()) for _ in places] if columns.is_embedded else places
        for place in range(rows.size):
            row = rows.index(*take()) if rows.is_embedded else place
            half = {"upperhalf": places[place:], "lowerhalf": places[: place + 1]}
            for column in half.get(format, places):
                if (has_diagonal or column != place) and (value := _value(*take())):
                    yield row, top[column], value, relation
        if rows.size * columns.size == 1 and not has_diagonal:
            break
    if extra := next(words, None):
        raise DmcError(f"line {extra[1]} goes on past the matrix; correct N or NM.")


def _listing(
    entries: list[Entry], rows: _Axis, columns: _Axis, has_sides: bool, request: Request
) -> Listing:
    tails, heads = (np.array([entry[end] for entry in entries], np.int32) for end in (0, 1))
    listing = Listing("UCINET DL", rows.names(), tails, heads, is_grid=True)
    listing.weights = Weights.of_numbers([entry[2] for entry in entries])
    if has_sides:
        listing.mutual = np.ones(len(entries), bool)
        name_sides(listing, rows.names(), columns.names(), request)
    elif rows.labels and columns.labels:
        listing.targets = np.array([rows.labels[name] for name in columns.labels], np.int32)[heads]
    elif columns.labels:
        listing.names = columns.names()
    return listing
