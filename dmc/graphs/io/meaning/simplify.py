"""The last step of reading: a simple graph whose vertices stand in the order of their names."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.convert import from_edges
from dmc.graphs.io.listing import Listing, Numbers
from dmc.graphs.io.meaning.selection import select_edges
from dmc.graphs.io.meaning.sides import settle_sides
from dmc.graphs.io.meaning.spellings import mention_lookalikes
from dmc.graphs.io.request import Request, counted
from dmc.graphs.names import natural_order
from dmc.graphs.network import Network


def to_network(listing: Listing, wanted: bool | None, request: Request) -> Network:
    """`wanted` overrides the listing's direction."""
    if not listing.names:
        raise DmcError("it has no vertices; check the export that made it.")
    explored = np.zeros(len(listing.names), bool)
    explored[listing.sources if listing.heads is None else listing.heads] = True
    settle_sides(listing, request)
    select_edges(listing, request)
    mention_lookalikes(listing.names, request)
    order = natural_order(listing.names)
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order))
    sources, targets = places[listing.sources], places[listing.targets]
    loops = int(np.count_nonzero(sources == targets))
    directed, why = (bool(wanted), "as asked") if wanted is not None else _direction(listing)
    listed = len(sources) - loops
    if directed and listing.mutual is not None:
        back = listing.mutual & (sources != targets)
        sources, targets = np.r_[sources, targets[back]], np.r_[targets, sources[back]]
        listed += int(back.sum())
        request.notify(f"{counted(int(back.sum()), 'undirected edge')} became two arcs each.")
    adjacency = from_edges(len(order), sources, targets, directed)
    if len(order) > 4 and len(adjacency.indices) == len(order) * (len(order) - 1):
        request.notify(
            "Every vertex is linked to every other; if the file lists all pairs, choose the "
            "edges with --min-weight, --relation or --columns SOURCE,TARGET,WEIGHT."
        )
    picks = order.tolist()

    def ordered(values: Sequence[Any]) -> list[Any]:
        return [values[place] for place in picks]

    return Network(
        adjacency,
        ordered(listing.names),
        listing.ids and ordered(listing.ids),
        listing.format,
        why,
        loops,
        0 if listing.is_grid else listed - adjacency.edges,
        listing.columns,
        None if listing.sides is None else np.array(listing.sides)[order],
        {name: ordered(values) for name, values in _own_attributes(listing).items()},
        None if listing.is_grid and listing.heads is None else explored[order],
    )


def _direction(listing: Listing) -> tuple[bool, str]:
    """Whether the graph is directed, and why."""
    ends = len(listing.names), listing.sources, listing.targets
    if listing.is_grid and listing.mutual is None:
        directed = not is_symmetric(*ends)
        return directed, f"as the matrix is {'not ' * directed}symmetric"
    if listing.is_grid:
        return False, "as each entry stands for both ways"
    if listing.directed is None:
        return False, "as the file does not say"
    if listing.directed and listing.is_snap and is_symmetric(*ends):
        # SNAP's writer heads its collaboration and road networks "Directed graph" too.
        return False, "as every edge is listed both ways"
    return listing.directed, "as the file says"


def is_symmetric(vertices: int, sources: Numbers, targets: Numbers) -> bool:
    forward = from_edges(vertices, sources, targets, directed=True)
    if not np.array_equal(forward.degrees, np.bincount(forward.indices, minlength=vertices)):
        return False
    return np.array_equal(forward.indices, from_edges(vertices, targets, sources, True).indices)


def _own_attributes(listing: Listing) -> dict[str, list[Any]]:
    """The attributes that do more than repeat the names or ids, whose own headings they avoid."""
    kept = {}
    for name, values in listing.attributes.items():
        if name.lower() in ("name", "id", "label"):
            texts = ["" if value is None else str(value) for value in values]
            if texts in (listing.names, listing.ids):
                continue
            name = "label" if name.lower() == "label" else f"{name}_in_file"
        kept[name] = values
    return kept
