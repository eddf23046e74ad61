"""Which columns hold the ends of the edges. This is the one place that decides it.

Each pair of columns is a possible reading, and gets points for the evidence in its favour:

- headings that name two ends, such as source and target;
- names that stand in both columns;
- being the first two columns that could hold vertices.

It loses points if a column holds times, fractions, flags or row numbers, if its rows would be loops
or repeats, and if it only describes the vertices of another pair. The best reading is used if it
stands out. Otherwise the error lists the likely ones.
"""

from itertools import combinations

from dmc.errors import DmcError
from dmc.graphs.io.layouts.edges.columns import MAX_UNNAMED, Column
from dmc.graphs.io.layouts.edges.nominations import (
    answers_of,
    as_neighbours,
    find_nominations,
    find_unheaded_nominations,
)
from dmc.graphs.io.layouts.edges.pairs import (
    LIKELY_HEADINGS,
    PLAIN_HEADINGS,
    SURE_HEADINGS,
    Ends,
    Pair,
    as_option,
)
from dmc.graphs.io.layouts.headers import (
    AXES,
    named_pairs,
    words_of,
)
from dmc.graphs.io.request import Request, listed, option, quoted
from dmc.graphs.io.tables.table import keyword

COLUMNS_OPTION = option("columns", "SOURCE,TARGET")

_FIRST_COLUMNS, _SHARED_NAMES = 2, 5  # The points that are earned,
_OBJECTION, _DESCRIBES, _REPEATS, _UNLIKELY = 14, 6, 2, 1.5  # and those that are lost.
_LEAD = 1  # By how many points a reading stands out.


def choose_ends(columns: list[Column], has_header: bool, request: Request) -> Ends:
    """The ends by the evidence, or an error that offers the likely readings."""
    named = _named(columns) if has_header else []
    usual = _first_plausible(columns, has_header)
    if has_header and not any(pair.bonus == PLAIN_HEADINGS for pair in named):
        _check_not_vertices(columns)
        if nominations := find_nominations(columns, named, usual, request):
            return nominations
    elif not has_header and (nominations := find_unheaded_nominations(columns, request)):
        return nominations
    taken = {frozenset(pair.columns) for pair in named}
    others = [p for p in combinations(columns[:MAX_UNNAMED], 2) if frozenset(p) not in taken]
    pairs = named + [Pair(*pair) for pair in others]
    linking = [pair for pair in pairs if pair.overlap and not pair.objection]
    points = {pair: _points(pair, usual, linking) for pair in pairs}
    first_named = next((pair for pair in named if not pair.objection), None)
    if first_named and first_named.bonus == LIKELY_HEADINGS:
        points[first_named] += _LEAD  # As airports come before their cities.
    ranked = sorted(pairs, key=lambda pair: -points[pair])
    best = ranked[0]
    _check_not_matrix(best, columns)
    twins = [p for p in named if p is best or (not p.objection and p.is_twin(best))]
    if rivals := _rivals([p for p in ranked if p is best or p not in twins], points, usual):
        raise _doubt([best, *rivals], columns)
    if has_header and best.bonus < SURE_HEADINGS:
        _check_holds_vertices(best, columns)
    ends = _among_twins(twins) if best.bonus else Ends(best.source, (best.target,))
    _mention(ends, best, named, has_header, request)
    answers = tuple(c for c in answers_of(best.source, columns) if not c.is_category)
    if len(answers) > 1 and best.target in answers and not best.bonus:
        request.notify(
            f"Several columns may hold the neighbours of {quoted(best.source.title)}; "
            f"{as_neighbours(best.source, answers)} reads them all."
        )
    return ends


def _rivals(ranked: list[Pair], points: dict[Pair, float], usual: tuple[Column, ...]) -> list[Pair]:
    """Small numbers give the usual reading close rivals by chance. They count only if it is odd."""
    best = ranked[0]

    def is_rival(pair: Pair) -> bool:
        lead = points[best] - points[pair]
        if pair.columns == usual:
            if pair.source.counts_rows and best.overlap > pair.overlap + 0.15:
                return False
            return lead < _LEAD or not (best.bonus or best.overlap > 0.1 or pair.objection)
        if best.columns != usual:
            is_alike = best.determines(pair) and (best.bonus or pair.determines(best))
            return lead < _LEAD / 2 and pair.overlap > 0.3 and not is_alike
        if pair.source is not best.target or pair.target.place != pair.source.place + 1:
            return False
        # Row numbers never repeat. Neither do the children in a list of each vertex's parent.
        if best.source.is_key and len(best.edges) > 5 and not best.bonus:
            is_simple = not (pair.loops or pair.repeats or best.target.is_key)
            return pair.overlap > 0.15 and lead < 2.5 * _LEAD and (is_simple or not best.is_ordered)
        may_be_wave = best.source.is_category and not best.target.is_category
        return may_be_wave and pair.overlap > 0.3 and lead < _LEAD

    return list(filter(is_rival, ranked[1:6])) if best.bonus < SURE_HEADINGS else []


def _named(columns: list[Column]) -> list[Pair]:
    """The pairs that the headings name, the surest first."""
    bonuses = LIKELY_HEADINGS, SURE_HEADINGS, PLAIN_HEADINGS
    found = named_pairs([column.heading for column in columns])[:40]
    return [Pair(columns[one], columns[other], bonuses[sure]) for one, other, sure in found]


def _first_plausible(columns: list[Column], has_header: bool) -> tuple[Column, ...]:
    """The two columns that most files would mean: the first that hold no other kind of data."""
    plausible = [column for column in columns if not column.objection]
    if len(plausible) > 3 and plausible[0].is_flag and plausible[1].is_flag:
        plausible = plausible[2:]
    if len(plausible) > 2:
        first, second, third = plausible[:3]
        is_index = has_header and not first.heading
        is_unlike = first.is_numeric and not (second.is_numeric or third.is_numeric)
        is_apart = not first.names & second.names
        is_record = words_of(first.heading)[-1:] == ["id"] and len(first.names) == len(first.cells)
        is_record &= Pair(second, third).overlap > 0.3 and bool(second.names & third.names)
        is_key = (keyword(first.heading) == "id" or is_record) and is_apart
        is_time = first.is_unix_time > second.is_unix_time or (first.is_clock and is_apart)
        if is_index or is_key or is_time or (first.counts_rows and is_unlike):
            return second, third
    return tuple(plausible[:2] if len(plausible) > 1 else columns[:2])


def _points(pair: Pair, usual: tuple[Column, ...], linking: list[Pair]) -> float:
    source, target = pair.columns
    if pair.bonus == PLAIN_HEADINGS:  # Plain source and target yield only to dates or fractions.
        is_span = pair.objection in ("times", "fractions") and any(p is not pair for p in linking)
        return 0 if is_span or _spans_years(pair, linking) else pair.bonus
    points = pair.bonus - _OBJECTION * bool(pair.objection)
    if describes := any(_describes(pair, other) for other in linking):
        points = min(points, LIKELY_HEADINGS) - _DESCRIBES
    if points == SURE_HEADINGS:
        return points
    if _is_interval(pair):
        is_beside = any(o.overlap > 0.5 and len(o.names) > 8 for o in _apart(pair, linking))
        points -= pair.bonus + _DESCRIBES * (is_beside and _is_varied(pair))
    elif pair.columns == usual and not describes:
        points += _FIRST_COLUMNS
    points += _SHARED_NAMES * pair.overlap - min(10 * pair.loops, 1)
    points -= _REPEATS * pair.repeats + _UNLIKELY * (len(source.names) == 1 and pair.repeats > 0)
    points -= _UNLIKELY * (source.is_key and not pair.bonus)
    if source.counts_rows and len(source.cells) > 9 and not (pair.is_ordered or pair.bonus):
        points -= _SHARED_NAMES * pair.overlap / 2  # Row numbers take in any small numbers.
    points -= _UNLIKELY * (source.is_category != target.is_category and not pair.bonus)
    points -= _UNLIKELY * (target.is_rising and target.place > 1 and len(target.cells) > 5)
    points -= source.is_numeric != target.is_numeric
    is_apart = abs(target.place - source.place) > 1 and not pair.bonus and pair.columns != usual
    return points - 0.5 * is_apart


def _describes(pair: Pair, other: Pair) -> bool:
    """Whether `pair` holds a trait of the other pair's vertices, such as their class or country."""
    if 3 * len(pair.names) > 2 * len(other.names) or {*pair.columns} & {*other.columns}:
        return False
    return pair.overlap > 0 and other.determines(pair)


def _is_interval(pair: Pair) -> bool:
    """Whether the headings are like start and end, and no row ends before it starts."""
    words = words_of(pair.source.heading)
    return ("start" in words or (words[:1] == ["t"] and _is_varied(pair))) and _never_falls(pair)


def _is_varied(pair: Pair) -> bool:
    """Times of starting seldom repeat, whereas vertices do."""
    return 2 * len(pair.source.names) > len(pair.edges)


def _apart(pair: Pair, others: list[Pair]) -> list[Pair]:
    return [other for other in others if not {*other.columns} & {*pair.columns}]


def _spans_years(pair: Pair, linking: list[Pair]) -> bool:
    """Whether from and to are the years of a link that two other columns hold."""
    if not (pair.source.may_be_years and pair.target.may_be_years and _never_falls(pair)):
        return False
    others = (o for o in _apart(pair, linking) if o.source.names & o.target.names)
    return not all(map(pair.determines, others))


def _never_falls(pair: Pair) -> bool:
    edges = [edge for edge in pair.edges if all(c.isdecimal() and len(c) < 20 for c in edge)]
    return 2 * len(edges) > len(pair.edges) and all(int(a) <= int(b) for a, b in edges)


def _check_holds_vertices(best: Pair, columns: list[Column]) -> None:
    # Names can look like other data, as 0704.0001 does, and still plainly be vertices.
    is_odd_name = best.objection in ("fractions", "flags", "the same names in most rows")
    if best.objection and not (is_odd_name and (best.overlap or len(columns) == 2)):
        raise DmcError(
            f"the header {listed([column.title for column in columns])} has no two columns of "
            f"vertices: the likeliest, {listed([column.title for column in best.columns])}, "
            f"include {best.objection}; name the ends with {COLUMNS_OPTION}."
        )


def _among_twins(twins: list[Pair]) -> Ends:
    """Of several ways to name the same vertices, the first that leaves no end blank."""
    chosen = max(twins, key=lambda pair: len(pair.edges))
    worded = [p for p in twins if p is not chosen and not p.source.is_numeric]
    labels = max(worded, key=lambda pair: len(pair.edges), default=None)
    is_obscure = chosen is not twins[0] and chosen.source.is_numeric
    return Ends(chosen.source, (chosen.target,), labels.columns if labels else (), is_obscure)


def _doubt(pairs: list[Pair], columns: list[Column]) -> DmcError:
    readings = " or ".join(
        f"--columns {as_option(pair.columns)} (first edge {listed(next(iter(pair.edges), ()))})"
        for pair in pairs
    )
    key = min((pair.source for pair in pairs), key=lambda column: column.place)
    if len(answers := answers_of(key, columns)) > 1:
        readings += f" or {as_neighbours(key, answers)} (a vertex and its neighbours in each row)"
    return DmcError(
        f"several pairs of columns could hold the edges' ends; give {readings}, "
        "which is columns= in Python."
    )


def _mention(ends: Ends, best: Pair, named: list[Pair], has_header: bool, request: Request) -> None:
    used = f"edges from {quoted(ends.source.title)} to {quoted(ends.targets[0].title)}"
    if has_header and not named:
        request.notify(
            f"Took the first row as a header, and read {used}; {COLUMNS_OPTION} or --no-header "
            "changes that."
        )
    elif (ends.source is not named[0].source) if named else best.target.place > 1:
        request.notify(f"Read {used}, as those columns fit best; {COLUMNS_OPTION} changes that.")


def _check_not_matrix(best: Pair, columns: list[Column]) -> None:
    flags = [column for column in columns if column.names and column.is_flag]
    if (
        len(flags) > 2
        and len(best.edges) > 2
        and {*flags} & {*best.columns}
        and best.bonus < SURE_HEADINGS
    ):
        raise DmcError(
            "the table looks like a matrix but does not fit one; keep only its labels and numbers, "
            f"with the labels first, or read it as edges with {COLUMNS_OPTION}."
        )


def _check_not_vertices(columns: list[Column]) -> None:
    """Refuse a table with a vertex or a point in each row."""
    words = [keyword(column.heading) for column in columns]
    axes = [column for column, word in zip(columns, words, strict=True) if word in AXES]
    is_named = bool({"name", "label", "city"} & {*words})
    is_whole = all(name.isdigit() for axis in axes for name in axis.names)
    rest = [column for column in columns if column not in axes and not column.objection]
    has_ends = any(Pair(*pair).overlap > 0.5 for pair in combinations(rest[:MAX_UNNAMED], 2))
    are_axes = len(axes) > 1 and all(axis.is_numeric for axis in axes)
    if are_axes and (is_named or not is_whole) and not has_ends:
        raise DmcError(
            "it looks like a table of points; add --connection (or use dmc.read_points), "
            f"or read it as edges with {COLUMNS_OPTION}."
        )
    is_listed = [word for word in words if word][:2] in (["id", "label"], ["id", "name"])
    if is_listed and not has_ends:
        raise DmcError(
            f"the header {listed([c.title for c in columns])} has no two columns of vertices; "
            f"give a table of vertices with --nodes, or name the ends with {COLUMNS_OPTION}."
        )
