"""Whether the two columns of a list of edges hold two kinds of vertex, such as users and films."""

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.io.layouts.edges.columns import Column
from dmc.graphs.io.layouts.edges.pairs import Ends
from dmc.graphs.io.layouts.headers import NOMINEES, kind_of_vertex, named_pairs, words_of
from dmc.graphs.io.listing import Listing, Numbers
from dmc.graphs.io.request import ONE_MODE_OPTION, TWO_MODE_OPTION, Request, quoted
from dmc.graphs.io.tables.table import keyword


def has_two_modes(ends: Ends, listing: Listing, request: Request) -> bool:
    """Whether the ends are two kinds of vertex."""
    if request.two_mode is not None or len(ends.targets) > 1:
        return bool(request.two_mode)
    source, target = ends.source, ends.targets[0]
    is_source = np.zeros(len(listing.names), bool)
    is_source[listing.sources] = True
    shared, has_loops = is_source[listing.targets].any(), (listing.sources == listing.targets).any()
    kinds = kind_of_vertex(source.heading), kind_of_vertex(target.heading)
    is_numeric = source.is_numeric and target.is_numeric
    are_paired = bool(named_pairs([source.heading, target.heading]))
    differ = None not in kinds and kinds[0] != kinds[1] and not are_paired
    both_repeat = all(2 * len(column.names) <= len(column.cells) for column in (source, target))
    is_apart = not shared and both_repeat and min(len(source.names), len(target.names)) > 1
    is_headed = bool(source.heading and target.heading) and not are_paired
    if (differ and (is_numeric or not shared)) or (
        is_apart and is_headed and not _are_roles(source, target)
    ):
        request.notify(
            f"Took {quoted(source.title)} and {quoted(target.title)} for two kinds of vertex; "
            f"{ONE_MODE_OPTION} makes them one."
        )
        return True
    # Two lists that each count from 1 make loops by chance, as user 1 rates film 1.
    counts_twice = is_numeric and has_loops and _counts_up(source) and _counts_up(target)
    are_keys = all(words_of(column.heading)[1:] == ["id"] for column in (source, target))
    is_uneven = counts_twice and not 0.8 < max(source.values) / max(*target.values, 1) < 1.25
    may_differ = is_headed and None in kinds and not _are_roles(source, target)
    is_bare = (
        not source.heading
        and is_uneven
        and all(_is_range(listing, e) for e in (listing.sources, listing.targets))
    )
    if is_bare or (counts_twice and may_differ and (are_keys or is_uneven)):
        raise DmcError(
            f"the columns {quoted(source.title)} and {quoted(target.title)} may number two kinds "
            f"of vertex, or one; give {TWO_MODE_OPTION} or {ONE_MODE_OPTION}."
        )
    if is_apart or (is_uneven and not are_paired):
        request.notify(
            f"The two ends may be two kinds of vertex, like users and films; {TWO_MODE_OPTION} "
            "reads them so."
        )
    return False


def _is_range(listing: Listing, ends: Numbers) -> bool:
    """Whether these ends are ten or more numbers with no gap between them."""
    names = [listing.names[vertex] for vertex in np.unique(ends).tolist()]
    numbers = [int(name) for name in names if name.isdecimal() and len(name) < 20]
    return len(numbers) >= 10 and max(numbers) - min(numbers) < len(numbers)


def _counts_up(column: Column) -> bool:
    return bool(column.values) and min(column.values) <= 1


def _are_roles(source: Column, target: Column) -> bool:
    """Whether a heading names a part that any vertex can play, as friend and parent do."""
    return any(NOMINEES.search(keyword(column.heading)) for column in (source, target))
