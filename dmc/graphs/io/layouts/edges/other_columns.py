"""The columns beside an edge's ends: its weight, whether it exists at all, and its direction."""

import re

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.graphs.io.layouts.edges.columns import NO_ANSWER, PLACEHOLDERS, Column
from dmc.graphs.io.layouts.headers import DIRECTIONS, WEIGHTS, named_pairs, words_of
from dmc.graphs.io.listing import Flags, Listing, Numbers, direction
from dmc.graphs.io.request import Request, listed, option, quoted
from dmc.graphs.io.tables.scan import NUMBER, ONE, TEXT, ZERO
from dmc.graphs.io.tables.table import Table, keyword
from dmc.graphs.io.weights import TRUTH, Weights, weight_kind, weight_value

Rows = Flags | NDArray[np.int64]  # Picks the row of each edge from a column.

_UNNAMED = [["0", "1", "2"], ["v1", "v2", "v3"], ["x1", "x2", "x3"]]  # As pandas and R head them.
_TIES = {"tie", "ties", "link", "linked", "edge", "connected", "adjacent", "exists", "present"}
_ARROWS = {"->": True, "-->": True, "=>": True, "--": False, "-": False, "<->": False}
_ARROWS |= {"mutual": False, "mutuel": False, "无向": False, "無向": False, "무향": False}
# Gephi writes Directed and Undirected in the language of its menus.
_DIRECTED = re.compile(
    r"(un|non|no|não|nao|nie|ne|on|не)?[ -]?(directed|orient(é|e|at[oa]|ad[oa])e?|dirig(id[oa]|ée?)"
    r"|direcionad[oa]|gericht(et)?|skierowan[aey]|orientovan[áýé]|ориентированн\w+|направленн\w+"
    r"|орієнтован\w+|有向|유향)(的|の)?"
)


def set_weights(
    listing: Listing, body: Table, rows: Rows, unused: list[Column], after: int, request: Request
) -> Column | None:
    """Give the edges, which stand in these `rows`, their weights. Returns the column that has them.

    `after` is the place of the column that follows the ends.
    """

    def weights_in(column: Column) -> Weights:
        return Weights.of_cells(body, body.column(column.place)[rows])

    weight = _weight_column(unused, after, listing, request)
    if weight is not None and weight.names:
        listing.weights = weights_in(weight)
    has_zeros = listing.weights is not None and (listing.weights.kinds == ZERO).any()
    if weight and has_zeros and not _names_weight(weight) and _is_time(weight, listing, request):
        unused = [column for column in unused if column is not weight]
        weight, listing.weights, has_zeros = None, None, False
    tie = _chosen_relation(unused, request)
    if tie is not None:
        marked = _where_true(tie, body, rows), [request.relation or ""]
        listing.relations = {"relation": lambda: marked}
    elif not has_zeros and (tie := _tie_column(listing, body, rows, unused, request)):
        is_tie = _where_true(tie, body, rows) == 0
        if weight is None and tie.yes:
            listing.weights = Weights.of_numbers(is_tie)
        else:
            kinds = np.where(is_tie, NUMBER, ZERO).astype(np.uint8)
            listing.weights = Weights(kinds, weights_in(weight or tie).values)
        return tie
    return weight


def _names_weight(column: Column) -> bool:
    return keyword(column.heading) in WEIGHTS or "weight" in keyword(column.heading)


def _weight_column(
    unused: list[Column], after: int, listing: Listing, request: Request
) -> Column | None:
    words = {keyword(column.heading): column for column in reversed(unused)}
    named = [words[word] for word in WEIGHTS if word in words]
    named += [column for column in unused if "weight" in keyword(column.heading)]
    headings = [keyword(title) for title in listing.columns[:2]]
    following = next((column for column in unused if column.place == after), None)
    is_unnamed = following and (
        not following.heading or [*headings, keyword(following.heading)] in _UNNAMED
    )
    if named or following is None or not is_unnamed:
        # With a threshold and only one column of numbers, that must be the weight.
        amounts = [column for column in unused if column.is_numeric and not column.is_time]
        is_plain = request.min_weight is not None and len(amounts) == 1 and amounts[0].place
        return named[0] if named else amounts[0] if is_plain else None
    texts = sum(weight_kind(cell) == TEXT for cell in following.cells)
    return following if 2 * texts < len(following.cells) else None


def _is_time(column: Column, listing: Listing, request: Request) -> bool:
    """Whether numbers that include 0 are times, judged by their order and by their spread."""
    values = [weight_value(cell) for cell in column.cells]
    is_start = len(values) == column.table_rows > 1 and set(values) == {0}
    is_varied = len(set(values)) > 2 and all(value >= 0 for value in values)
    if request.min_weight is not None or not (is_start or is_varied):
        return False
    never_fall = values == sorted(values) and (len(values) > 3 or values[-1] >= 10)
    if not (is_start or never_fall or _recur(listing, 0.2) or _counts_from_zero(values, column)):
        return False
    request.notify(
        f"Took column {quoted(column.title)} for times, so a 0 there is an edge; "
        f"{option('columns', 'SOURCE,TARGET,WEIGHT')} makes it a weight."
    )
    return True


def _counts_from_zero(values: list[float], column: Column) -> bool:
    """Whether numbers are spread so evenly and widely that one is 0 only because it is the start.

    Weights are mostly small, or else many of them are 0.
    """
    middle = float(np.median(values))
    is_even = len(values) > 9 and 5 * middle > max(values)
    is_wide = middle > 2 * column.table_rows
    return is_even and is_wide and values.count(0) <= 1 + len(values) / 50


def _recur(listing: Listing, share: float) -> bool:
    """Whether at least this share of the rows repeat an earlier pair."""
    pairs = np.sort(listing.sources.astype(np.int64) << 32 | listing.targets)
    return bool(np.count_nonzero(pairs[1:] == pairs[:-1]) >= share * len(pairs))


def _share_of_zeros(column: Column) -> float:
    return sum(weight_kind(cell) == ZERO for cell in column.cells) / len(column.cells)


def _mention_complete(listing: Listing, data: list[Column], request: Request) -> None:
    """A list of all pairs may mark its edges with words or codes that only its author knows."""
    size = len(listing.names)
    coded = [column for column in data if 1 < len(column.names) < 8 and column.heading]
    is_asked = request.relation is not None or request.min_weight is not None
    may_be_all = size > 4 and 2 * len(listing.sources) >= size * (size - 1)
    if coded and may_be_all and not is_asked and _lists_all_pairs(listing, 1):
        request.notify(
            f"Every pair is listed, so every pair is an edge; if {quoted(coded[0].title)} says "
            f"which are, give {option('relation', 'HEADING=VALUE')}."
        )


def _chosen_relation(unused: list[Column], request: Request) -> Column | None:
    """A table may have a column of 0 and 1 for each relation."""
    wanted = keyword(request.relation or "")
    found = [
        c
        for c in unused
        if wanted and keyword(c.title) == wanted and (c.is_flag or c.yes or c.is_numeric)
    ]
    is_value = any(request.relation in column.names for column in unused)
    return found[0] if found and not is_value else None


def _where_true(column: Column, body: Table, rows: Rows) -> Numbers:
    """0 where the column says yes or has a number other than zero, and -1 elsewhere."""
    codes, texts = body.numbered(body.column(column.place)[rows])
    truths = [TRUTH.get(text.lower(), weight_kind(text) in (ONE, NUMBER)) for text in texts]
    if column.yes and not column.is_flag:
        truths = [text in column.yes for text in texts]
    return np.array([*truths, False], np.int32)[codes] - 1


def _tie_column(
    listing: Listing, body: Table, rows: Rows, unused: list[Column], request: Request
) -> Column | None:
    """In a list of all pairs, the column that says which of them are edges, whatever its name."""
    headings = [column.heading for column in unused]
    # Columns that come in pairs, such as from_eu and to_eu, describe the ends.
    paired = {
        unused[p]
        for pair in named_pairs(headings)
        for p in pair[:2]
        if not headings[p][-1].isdigit()
    }
    data = [c for c in unused if c.names and not (c.counts_rows or c in paired)]
    times = [c for c in data if c.is_time or keyword(c.heading) == "t"]
    # A time of 0 or 1 would make pairs recur, in all but a handful of rows.
    is_once = len(body) > 9 and not _recur(listing, 0.05)
    data = [c for c in data if c not in times or (c.yes and is_once)]
    flags = [column for column in data if column.is_flag or column.yes]
    amounts = [column for column in data if column not in flags and _is_mostly_numbers(column)]
    counts = [c for c in amounts if _share_of_zeros(c) > (0 if len(amounts) == 1 else 0.3)]
    proper = listing.sources != listing.targets
    found = []
    for column in flags or counts:
        is_tie = _where_true(column, body, rows)[proper] == 0
        if is_tie.any() and not is_tie.all():
            found.append(column)
    named = [column for column in found if _TIES & {*words_of(column.heading)[-1:]}]
    if (
        len(named) == 1
        and (named[0].is_flag or named[0].yes)
        and keyword(named[0].heading) in _TIES
    ):
        return named[0]
    if not found:
        _mention_complete(listing, data, request)
        return None
    if not _lists_all_pairs(listing, 0.75 if named else 0.9):
        if (column := (named or found)[0]).is_flag and column.heading:
            request.notify(
                f"Every row is an edge; to keep only those that {quoted(column.title)} marks, "
                f"give its name with {option('relation', 'NAME')}."
            )
        return None
    if len(found := named or found) > 1:
        raise DmcError(
            f"it lists all pairs, and each of {listed([column.title for column in found])} could "
            f"say which are edges; choose one with {option('relation', 'NAME')}."
        )
    _check_answers(found[0], body)
    return found[0]


def _is_mostly_numbers(column: Column) -> bool:
    texts = sum(weight_kind(cell) == TEXT for cell in column.cells)
    return column.is_numeric or 10 * texts < len(column.cells)


def _check_answers(tie: Column, body: Table) -> None:
    """Nothing shows whether a stray word in a column of numbers means an edge."""
    if not any(weight_kind(name) == ZERO and name[0].isdigit() for name in tie.names):
        return
    codes, texts = body.numbered(body.column(tie.place))
    for code, text in enumerate(texts):
        is_missing = NO_ANSWER.fullmatch(text) or text in (*PLACEHOLDERS, tie.heading)
        if weight_kind(text) == TEXT and not is_missing:
            raise DmcError(
                f"line {body.line((codes == code).argmax())} has {quoted(text)} under "
                f"{quoted(tie.title)}, which says which pairs are edges; write 1 or 0 there."
            )


def _lists_all_pairs(listing: Listing, share: float) -> bool:
    """Whether the rows hold this share of all pairs, within each group such as a school class."""
    from scipy import sparse

    size, proper = len(listing.names), listing.sources != listing.targets
    sources, targets = listing.sources[proper], listing.targets[proper]
    uses = np.bincount(np.concatenate([sources, targets]), minlength=size)
    is_stray = np.minimum(uses[sources], uses[targets]) <= min(2, uses.max(initial=0) / 6)
    if 10 * is_stray.sum() < len(sources):  # A misspelt name has only a pair or two.
        sources, targets = sources[~is_stray], targets[~is_stray]
    arcs = sparse.csr_array((np.ones(len(sources), bool), (sources, targets)), (size, size))
    groups = sparse.csgraph.connected_components(arcs, directed=False)[1]
    edges = arcs + arcs.T
    is_source, is_target = arcs.sum(axis=1) > 0, arcs.sum(axis=0) > 0
    members, asked, named, both, listed_arcs, listed_edges = (
        np.bincount(groups, counts)
        for counts in (
            np.ones(size),
            is_source,
            is_target,
            is_source & is_target,
            arcs.sum(axis=1),
            edges.sum(axis=1),
        )
    )
    is_full = listed_edges >= share * members * (members - 1)
    is_full |= (listed_arcs >= share * (asked * named - both)) & (np.minimum(asked, named) > 1)
    return bool(listed_arcs[is_full & (members > 2)].sum() >= 0.8 * arcs.nnz)


def _arrow(word: str, column: Column) -> bool | None:
    word = word.lower().rstrip(".")
    if keyword(column.heading) == "directed" and word in (*TRUTH, "0", "1"):
        return TRUTH.get(word, word == "1")
    found = _DIRECTED.fullmatch(word)
    return not found[1] if found else _ARROWS.get(word.rstrip("的の"))


def set_direction(listing: Listing, body: Table, rows: Rows, unused: list[Column]) -> Column | None:
    """Give the edges the direction that a column states for each. Returns that column."""
    for column in unused:
        arrows = [_arrow(word, column) for word in column.names]
        is_expected = keyword(column.heading) in DIRECTIONS and any(a is not None for a in arrows)
        is_dash = not column.names and column.place == 1 and body.row(0)[1:2] in (["-"], ["--"])
        if not (is_expected or is_dash or (arrows and None not in arrows)):
            continue
        codes, words = body.numbered(body.column(column.place)[rows])
        arrows = [_arrow(word, column) for word in words]
        if None in arrows:
            row = np.arange(len(body))[rows][(codes == arrows.index(None)).argmax()]
            raise DmcError(
                f"line {body.line(row)} gives the direction {quoted(words[arrows.index(None)])}; "
                "write Directed or Undirected."
            )
        listing.directed, listing.mutual = direction(np.array([*arrows, all(arrows)])[codes], None)
        return column
    return None
