"""METIS: a line of sizes, and then a line of neighbours for each vertex."""

import re

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.io.files.limits import check_declared, check_lines, line_at
from dmc.graphs.io.listing import Listing, numbered
from dmc.graphs.io.meaning.simplify import is_symmetric
from dmc.graphs.io.request import Request, quoted
from dmc.graphs.io.weights import Weights

_SIZES = re.compile(
    rb"(?:[ \t]*+(?:%.*)?\n)*+[ \t]*+([1-9]\d{0,17})[ \t]++(\d{1,18})"
    rb"(?:[ \t]++([01]{1,3})(?:[ \t]++(\d{1,4}))?)?[ \t]*+(?:\n|\Z)"
)


def is_metis(text: bytes, suffix: str) -> bool:
    """A list of edges starts in the same way, so without the suffix the whole file has to fit."""
    if not (sizes := _SIZES.match(text)):
        return False
    if suffix == ".metis":
        return True
    lines = text.count(b"\n", sizes.end())
    opening = text[sizes.end() : sizes.end() + 2**16].split(b"\n")[:-1]
    widths = {len(line.split()) for line in opening if not line.startswith(b"%")} - {0}
    if suffix == ".graph" and len(widths) > 1:
        return True
    if int(sizes[1]) < 3 or not -1 <= lines - int(sizes[1]) <= 2 + text.count(b"%", sizes.end()):
        return False
    if len(widths) > 2 and suffix not in (".adj", ".adjlist") and b"#" not in text:
        return True
    try:
        return len(read_metis(text, Request()).sources) > 0
    except DmcError:
        return False


def read_metis(text: bytes, request: Request) -> Listing:
    check_lines(text)
    sizes = _SIZES.match(text)
    assert sizes is not None
    vertices, edges, first = int(sizes[1]), int(sizes[2]), line_at(text, sizes.start(1))
    check_declared(vertices, text, first)
    has_size, has_weight, is_weighted = (digit == "1" for digit in f"{int(sizes[3] or 0):03}")
    skipped = has_size + has_weight * int(sizes[4] or 1)
    rows = []
    for line, content in enumerate(text[sizes.end() :].rstrip().split(b"\n"), first + 1):
        if content.startswith(b"%"):
            continue
        if not re.fullmatch(rb"(?:[ \t]*+\d{1,18}+(?!\d))*+[ \t]*+", content):
            raise DmcError(
                f"line {line} has {quoted(content.decode())}; METIS needs whole numbers."
            )
        rows.append(np.array(content.split()[skipped:], np.int64))
        if len(rows[-1]) % (1 + is_weighted):
            raise DmcError(f"line {line} has a neighbour with no weight; give each of them one.")
    cells = np.concatenate([np.empty(0, np.int64), *rows]).reshape(-1, 1 + is_weighted)
    if len(rows) > vertices or len(cells) != 2 * edges:
        raise DmcError(
            f"line {first} declares {vertices:,} vertices and {edges:,} edges, but {len(rows):,} "
            f"lines list {len(cells) / 2:,.10g}; correct the counts, or download the file again."
        )
    sources = np.repeat(np.arange(len(rows), dtype=np.int32), [len(r) >> is_weighted for r in rows])
    targets = (cells[:, 0] - 1).astype(np.int32)
    is_inside = ((cells[:, 0] >= 1) & (cells[:, 0] <= vertices)).all()
    if not (is_inside and is_symmetric(vertices, sources, targets)):
        raise DmcError(
            f"its lines do not fit METIS; number the vertices from 1 to {vertices:,}, and list "
            "each edge at both its ends."
        )
    listing = Listing("METIS", numbered(vertices), sources, targets, False)
    listing.weights = Weights.of_numbers(cells[:, 1]) if is_weighted else None
    listing.heads = np.arange(vertices, dtype=np.int32)
    listing.keep_edges(sources <= targets)
    return listing
