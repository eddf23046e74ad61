"""The DIMACS graph formats. igraph's reader knows only the problems 'edge' and 'max'."""

import re

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.io.files.limits import check_declared, check_lines, line_at
from dmc.graphs.io.listing import Listing, numbered
from dmc.graphs.io.request import Request, listed, quoted
from dmc.graphs.io.tables.table import split_table
from dmc.graphs.io.weights import Weights

PROBLEM = re.compile(
    rb"(?:[ \t]*+(?:c\b.*|[#%].*)?\n)*+p[ \t]++([a-z]++)[ \t]++(\d{1,30})[ \t]++(\d{1,30})\b.*"
)


def read_dimacs(text: bytes, request: Request) -> Listing:
    check_lines(text)
    problem = PROBLEM.match(text)
    assert problem is not None
    kind, vertices, edges = problem[1].decode(), int(problem[2]), int(problem[3])
    first = line_at(text, problem.start(1))
    if kind in ("cnf", "wcnf", "sat"):
        raise DmcError(f"line {first} declares a logical formula ({kind}); give a graph.")
    check_declared(vertices, text, first)
    directed = re.search(rb"(?m)^a[ \t]", text) is not None
    # Without the lines about the vertices, and without its letter, each line is a plain edge.
    rest = re.sub(rb"(?m)^(?:[cndvx]\b.*|[ae](?=[ \t]))", b"", text[problem.end() :])
    table = split_table(b"\n" * (first - 1) + rest, 0, " ", '"', False)[0]
    ends = np.zeros((2, 0), np.int32)
    if len(table):
        codes, texts = table.numbered(np.concatenate([table.column(0), table.column(1)]))
        places = [int(t) - 1 if t.isdecimal() and len(t) < 10 else -1 for t in texts]
        ends = np.array([*places, -1], np.int32)[codes].reshape(2, -1)
    for row in np.flatnonzero(((ends < 0) | (ends >= vertices)).any(axis=0))[:1]:
        raise DmcError(
            f"line {table.line(row)} has {listed(table.row(row))}; write an edge as 'e' or 'a' "
            f"and two numbers from 1 to {vertices:,}."
        )
    # Some files count an edge once and list it both ways, and some the other way round.
    if edges not in (len(table), 2 * len(table), len(table) / 2):
        raise DmcError(
            f"line {first}, {quoted(kind)}, declares {edges:,} edges and the file has "
            f"{len(table):,}; correct the count, or download the file again."
        )
    listing = Listing("DIMACS", numbered(vertices), ends[0], ends[1], directed)
    if len(table):  # In a problem of least cost, the capacity follows a lower bound.
        listing.weights = Weights.of_cells(table, table.column(3 if kind == "min" else 2))
    return listing
