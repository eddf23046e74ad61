"""Which of the listed edges count: those of the chosen relation, and of enough weight."""

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.io.listing import Flags, Listing, is_relation
from dmc.graphs.io.request import Request, counted, listed, option, quoted
from dmc.graphs.io.tables.scan import BLANK, NUMBER, TEXT, ZERO
from dmc.graphs.io.tables.table import keyword


def select_edges(listing: Listing, request: Request) -> None:
    """Drop the edges that do not count. Their ends stay."""
    if request.relation is None:
        _mention_relations(listing, request)
    else:
        _keep_relation(listing, request.relation, request)
    _drop_zeros(listing, request)
    if request.min_weight is not None:
        _drop_light(listing, request.min_weight, request)


def _mention_relations(listing: Listing, request: Request) -> None:
    for heading in filter(is_relation, listing.relations):
        if len(kinds := listing.relations[heading]()[1]) > 1:
            request.notify(
                f"Merged {len(kinds):,} relations ({listed(kinds)}); "
                f"{option('relation', 'NAME')} keeps one."
            )
            return


def _keep_relation(listing: Listing, wanted: str, request: Request) -> None:
    chosen = _edges_of(listing, wanted)
    request.notify(f"Kept the {counted(int(chosen.sum()), 'edge')} of {quoted(wanted)}.")
    listing.keep_edges(chosen)
    if listing.directed and listing.mutual is not None and listing.mutual.all():
        listing.directed = False


def _edges_of(listing: Listing, wanted: str) -> Flags:
    """`wanted` is a relation's name, or HEADING=VALUE for any other data of the edges."""
    heading, equals, value = map(str.strip, wanted.partition("="))
    named = [h for h in listing.relations if equals and keyword(h) == keyword(heading)]
    value = value if named else wanted.strip()
    likely = named or list(filter(is_relation, listing.relations))
    for headings in (likely, named or list(listing.relations)):
        found = {}
        for heading in headings:
            codes, kinds = listing.relations[heading]()
            same = [k for k, kind in enumerate(kinds) if kind.casefold() == value.casefold()]
            if same:
                found[heading] = np.isin(codes, [kinds.index(value)] if value in kinds else same)
        chosen = next(iter(found.values()), None)
        if chosen is not None and all((chosen == other).all() for other in found.values()):
            return chosen
        if found:
            raise DmcError(
                f"{quoted(value)} stands under each of {listed(list(found))}; "
                f"say which with {option('relation', 'HEADING=VALUE')}."
            )
    if likely:
        remedy = f"choose from {listed(listing.relations[likely[0]]()[1])}"
    elif listing.relations:
        remedy = f"give a value of one of {listed(list(listing.relations))}"
    else:
        remedy = "it has only one, so leave out --relation (relation= in Python)"
    raise DmcError(f"it has no relation {quoted(value)}; {remedy}.")


def _drop_zeros(listing: Listing, request: Request) -> None:
    if listing.weights is None:
        return
    kinds = np.bincount(listing.weights.kinds, minlength=TEXT + 1)
    if kinds[NUMBER] and request.min_weight is None:
        request.notify(
            f"The edges have weights, which are ignored; {option('min-weight', 'X')} "
            "drops the light ones."
        )
    if kinds[TEXT] and request.min_weight is None:
        request.notify(f"Kept {counted(kinds[TEXT], 'edge')} whose weight is not a number.")
    if kinds[ZERO]:
        where = ""
        if len(listing.columns) == len(listing.end_columns) + 1 == 3:
            ends = ",".join(str(place + 1) for place in listing.end_columns)
            where = f" in column {quoted(listing.columns[2])}; --columns {ends} keeps them"
        request.notify(f"Dropped {counted(kinds[ZERO], 'edge')} of weight zero{where}.")
        listing.keep_edges(listing.weights.kinds != ZERO)


def _drop_light(listing: Listing, least: float, request: Request) -> None:
    if not len(listing.sources):
        return
    if listing.weights is None or np.isin(listing.weights.kinds, [BLANK, TEXT]).all():
        remedy = "leave out --min-weight (min_weight= in Python)"
        if listing.columns:
            remedy = f"name their column with {option('columns', 'SOURCE,TARGET,WEIGHT')}"
        raise DmcError(f"its edges have no weights to compare with {least:g}; {remedy}.")
    values = listing.weights.values()
    notice = f"Dropped {counted(int((values < least).sum()), 'edge')} of weight below {least:g}"
    unweighted = int(np.isnan(values).sum())
    request.notify(f"{notice}, and {unweighted:,} with no weight." if unweighted else f"{notice}.")
    listing.keep_edges(values >= least)
