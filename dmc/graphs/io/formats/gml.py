"""GML. igraph's reader turns the label 007 into 7, and refuses ids that are text or very large."""

import re

from dmc.errors import DmcError
from dmc.graphs.io.collector import Collector, unescape
from dmc.graphs.io.files.limits import check_nesting
from dmc.graphs.io.listing import Listing
from dmc.graphs.io.request import Request, quoted

# A backslash escapes a quote, unless the quote ends the line or the list.
_STRING = r'"((?:[^"\\]++|\\"(?![ \t]*+[\n\]])|\\)*+)"(?![^\s\]])'
# Gephi writes keys of two words, as in Modularity Class "1". The first word stands for both.
_WORD = r'([^\s\[\]"]++)(?:(?<=[A-Za-z]) (?:"[^"\n]*+"|[-\d][\d.E-]*+)(?=\n))?'
_ITEM = re.compile(
    rf"\s*+(?:([^\W\d][\w.-]*+)\s*+(?:(\[)|{_STRING}|{_WORD})|(\])|#.*|(\S.{{0,40}}))"
)
_TRUTH = {"1": True, "true": True, "0": False, "false": False}


def read_gml(text: bytes, request: Request) -> Listing:
    source = text.decode()
    collector = Collector(request)
    lists: list[tuple[str, int, dict[str, str]]] = []
    graphs: list[dict[str, str]] = []
    line, counted_to = 1, 0
    for item in _ITEM.finditer(source.rstrip()):
        key, opening, string, word, closing, stray = item.groups()
        if key and not opening:
            if lists:
                _store(lists[-1], key.lower(), word or string)
            continue
        line += source.count("\n", counted_to, item.end())
        counted_to = item.end()
        if opening:
            lists.append((key.lower(), line, {}))
            check_nesting(len(lists), line)
        elif stray or (closing and not lists):
            raise DmcError(
                f"line {line} has {quoted(stray or closing)} where GML needs a key and a value; "
                "look for a missing quote or bracket."
            )
        elif closing:
            kind, start, values = lists.pop()
            if kind == "graph" and not lists:
                graphs.append(values)
            elif kind == "graphics" and lists and lists[-1][0] == "node":
                for axis in filter(values.__contains__, "xyz"):
                    lists[-1][2].setdefault(axis, values[axis])
            elif kind in ("node", "edge") and not graphs:
                _collect(collector, kind, values, start, [outer[0] for outer in lists])
    if lists:
        raise DmcError(
            f"the {quoted(lists[-1][0])} list on line {lists[-1][1]} is never closed; "
            "the file is cut short or lacks a ']'."
        )
    if not graphs:
        raise DmcError("it has no 'graph [' list; give a GML file that holds a graph.")
    if len(graphs) > 1:
        request.notify(f"The file holds {len(graphs)} graphs; only the first was read.")
    return collector.listing("GML", _TRUTH.get(graphs[0].get("directed", "").lower()))


def _store(into: tuple[str, int, dict[str, str]], key: str, value: str) -> None:
    kind, line, values = into
    if key in values and (kind, key) in (("node", "id"), ("edge", "source"), ("edge", "target")):
        raise DmcError(f"the {kind} on line {line} has more than one {key}; give it one.")
    value = (unescape(value) if "&" in value else value).replace('\\"', '"')
    if key == "pos" and kind == "node":  # networkx writes a position as one pos for each axis.
        key = next((axis for axis in "xyz" if axis not in values), key)
    values[key] = value


def _collect(
    collector: Collector, kind: str, values: dict[str, str], line: int, outer: list[str]
) -> None:
    if outer != ["graph"]:
        if not outer or ({"id", "target"} & set(values) and outer[-1] in ("node", "edge")):
            raise DmcError(
                f"the {kind} on line {line} is not directly in the graph; check each ']'."
            )
    elif kind == "node":
        labels, is_box = (values.get("label"), values.get("name")), values.get("isgroup") == "1"
        collector.vertex(values.pop("id", None), labels, line, values, is_box=is_box)
    else:
        arrow = _TRUTH.get(values.get("directed", "").lower())
        weight = values.get("weight", values.get("value"))
        collector.edge(
            values.pop("source", None), values.pop("target", None), arrow, weight, line, values
        )
