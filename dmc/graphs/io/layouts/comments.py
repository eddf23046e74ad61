"""What the opening comments of SNAP, KONECT and Network Repository files say of their edges."""

import re

from dmc.graphs.io.files.limits import check_declared, line_at
from dmc.graphs.io.listing import Listing
from dmc.graphs.io.meaning.sides import separate_sides
from dmc.graphs.io.request import Request, counted
from dmc.graphs.io.tables.table import Table

_KONECT = re.compile(r"(?i)%\s*(sym|asym|bip)\b(?:\s+[\w-]+)*")
_KONECT_SIZES = re.compile(r"%\s*(\d{1,30})\s+(\d{1,30})\s+(\d{1,30})")
_SNAP_SIZES = re.compile(r"(?i)#\s*Nodes:\s*(\d{1,30})\s+Edges:\s*(\d{1,30})")
_DIRECTION = re.compile(
    r"(?i)[#%\s]+(?:(?:this is |graph is |type: *|kind: *)?(?:an? )?)(un)?directed\b"
    r"(?:\s*[:=]\s*(false|no|0)\b)?"
)


def states_modes(table: Table) -> bool:
    """Whether the comments are those of KONECT or SNAP, which say so if there are two modes."""
    return any(_KONECT.fullmatch(c) or _SNAP_SIZES.match(c) for c in table.opening_comments())


def apply_comments(listing: Listing, table: Table, request: Request) -> None:
    comments = table.opening_comments()
    if konect := next(filter(None, map(_KONECT.fullmatch, comments)), None):
        _apply_konect(listing, konect[1].lower(), table, request)
        return
    stated = next(filter(None, map(_DIRECTION.match, comments)), None)
    if stated and listing.directed is None:
        listing.directed = bool(stated[1]) == bool(stated[2])
    if sizes := next(filter(None, map(_SNAP_SIZES.match, comments)), None):
        listing.format, listing.is_snap = "SNAP edge list", True
        check_declared(int(sizes[1]), table.text, _line(table, sizes))
        # Some files count an edge once and list it both ways.
        rows = len(listing.sources)
        if int(sizes[1]) != len(listing.names) or rows not in (int(sizes[2]), 2 * int(sizes[2])):
            _mention_sizes(int(sizes[1]), int(sizes[2]), listing, request)


def _apply_konect(listing: Listing, kind: str, table: Table, request: Request) -> None:
    listing.format, listing.directed = "KONECT edge list", kind == "asym"
    prefixes = ["L", "R"] if kind == "bip" else [""]
    if kind == "bip" and listing.sides is None:
        separate_sides(listing, request, prefix=True)
    sizes = next(filter(None, map(_KONECT_SIZES.fullmatch, table.opening_comments())), None)
    if sizes is None:
        return
    edges, *counts = map(int, sizes.groups())
    vertices = sum(counts[: len(prefixes)])
    check_declared(vertices, table.text, _line(table, sizes))
    if edges == len(listing.sources) and vertices > len(listing.names):
        declared = [
            f"{prefix}{number}"
            for prefix, count in zip(prefixes, counts, strict=False)
            for number in range(1, count + 1)
        ]
        if (listed := set(listing.names)) <= set(declared):
            missing = counted(vertices - len(listed), "isolated vertex", "isolated vertices")
            request.notify(f"Kept {missing} that only the header's count of {vertices:,} shows.")
            extra = [name for name in declared if name not in listed]
            listing.add_vertices(
                [name.lstrip("LR") for name in extra], [n[0] == "R" for n in extra]
            )
    if (vertices, edges) != (len(listing.names), len(listing.sources)):
        _mention_sizes(vertices, edges, listing, request)


def _line(table: Table, comment: re.Match[str]) -> int:
    return line_at(table.text, table.text.find(comment[0].encode()))


def _mention_sizes(vertices: int, edges: int, listing: Listing, request: Request) -> None:
    request.notify(
        f"The header counts {vertices:,} vertices and {edges:,} edges, but the file lists "
        f"{len(listing.names):,} and {len(listing.sources):,}; it may be cut short."
    )
