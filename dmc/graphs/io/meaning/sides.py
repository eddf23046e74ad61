"""Two-mode networks, whose edges all join one kind of vertex to another, as users to films."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.io.listing import Flags, Listing, Numbers
from dmc.graphs.io.request import Request
from dmc.graphs.io.tables.table import is_number


def separate_sides(
    listing: Listing, request: Request, targets: Numbers | None = None, *, prefix: bool = False
) -> None:
    """Make the rows' heads one side and the targets the other, even where they share names.

    `targets` are the vertices of the second side, if some of those have no edge.
    """
    left = np.unique(listing.sources if listing.heads is None else listing.heads)
    right = np.unique(listing.targets if targets is None else targets)
    listing.sources = np.searchsorted(left, listing.sources).astype(np.int32)
    listing.targets = np.searchsorted(right, listing.targets).astype(np.int32)
    listing.heads = np.arange(len(left), dtype=np.int32)
    names = ([listing.names[vertex] for vertex in side.tolist()] for side in (left, right))
    name_sides(listing, next(names), next(names), request, prefix=prefix)


def name_sides(
    listing: Listing, left: list[str], right: list[str], request: Request, *, prefix: bool = False
) -> None:
    """Name the vertices of a listing whose sources index `left` and whose targets index `right`."""
    listing.targets = listing.targets + np.int32(len(left))
    listing.names, listing.sides = left + right, [False] * len(left) + [True] * len(right)
    vertices, shared = list(zip(listing.names, listing.sides, strict=True)), set(left) & set(right)
    if prefix or (shared and all(map(is_number, listing.names))):
        listing.ids, listing.has_prefixes = listing.names, True
        listing.names = ["LR"[side] + key for key, side in vertices]
        request.notify("Each side numbers its own vertices, so they are named L1, R1 and so on.")
    elif shared:
        labels = [f"{key} ({'LR'[side]})" if key in shared else key for key, side in vertices]
        listing.label([labels], request)
        request.notify("Where both sides have the same name, (L) or (R) is added to it.")


def settle_sides(listing: Listing, request: Request) -> None:
    """Obey `two_mode`, and find the sides of a file that only marks them or leaves them open."""
    if request.two_mode is False:
        listing.sides = None
    elif listing.sides is None:
        sides = marked_sides(listing.attributes, listing.sources, listing.targets)
        if sides is None and request.two_mode:
            sides = _implied_sides(listing)
        listing.sides = None if sides is None else sides.tolist()


def marked_sides(
    attributes: Mapping[str, Sequence[Any]], sources: Numbers, targets: Numbers
) -> Flags | None:
    """The sides as networkx marks them, by `bipartite`, or as igraph does, by a boolean `type`."""
    marks = attributes.get("bipartite")
    if marks is None and all(_is_bit(mark) for mark in attributes.get("type", [None])):
        marks = attributes["type"]
    return None if marks is None else _sides_by(marks, sources, targets)


def _is_bit(mark: Any) -> bool:
    return isinstance(mark, int | float | np.bool_ | np.number) and mark in (0, 1)


def _sides_by(marks: Sequence[Any], sources: Numbers, targets: Numbers) -> Flags | None:
    """The sides, if the marks have two values and every edge joins one to the other."""
    texts = [str(int(mark) if _is_bit(mark) else mark) for mark in marks]
    if len(values := set(texts)) != 2 or "None" in values:
        return None
    sides = np.array(texts) == max(values)
    return sides if (sides[sources] != sides[targets]).all() else None


def _implied_sides(listing: Listing) -> Flags:
    from scipy import sparse

    sources, targets, size = listing.sources, listing.targets, len(listing.names)
    for marks in listing.attributes.values():
        if (sides := _sides_by(marks, sources, targets)) is not None:
            return sides
    is_source, is_target = np.isin(np.arange(size), sources), np.isin(np.arange(size), targets)
    if (is_source != is_target).all():
        return is_target
    # A connected graph has only one way to be split: by the parity of the distance from a vertex.
    links = sparse.csr_array((np.ones(len(sources)), (sources, targets)), (size, size))
    steps = sparse.csgraph.dijkstra(links, directed=False, indices=0, unweighted=True)
    if np.isfinite(steps).all() and (steps[sources] % 2 != steps[targets] % 2).all():
        return np.asarray(steps % 2 == 1)
    raise DmcError(
        "its edges do not show two sides; give each vertex an attribute 'bipartite' of 0 or 1, "
        "so that every edge joins a 0 to a 1, or leave out --two-mode (two_mode= in Python)."
    )
