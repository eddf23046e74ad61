"""Which columns hold the ends of the edges. This is the one place that decides it.

Each pair of columns is a possible reading, and gets points for the evidence in its favour:

- headings that name two ends, such as source and target;
- names that stand in both columns;
- being the first two columns that could hold vertices.

It loses points if a column holds times, fractions, flags or row numbers, if its rows would be loops
or repeats, and if it only describes the vertices of another pair. The best reading is used if it
stands out. Otherwise the error lists the likely ones.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from dmc.errors import DmcError
from dmc.graphs.io.layouts.columns import Column
from dmc.graphs.io.layouts.headers import (
    NOMINEES,
    named_pairs,
    series_stem,
    words_of,
)
from dmc.graphs.io.request import Request, listed, option, quoted
from dmc.graphs.io.tables.table import keyword

COLUMNS_OPTION = option("columns", "SOURCE,TARGET")

_SURE_HEADINGS, _LIKELY_HEADINGS, _FIRST_COLUMNS, _SHARED_NAMES = 12, 3, 2, 5
_OBJECTION, _DESCRIBES, _UNLIKELY, _REPEATS = 14, 6, 1.5, 2
_LEAD = 0.5  # By how many points a reading stands out.
_MAX_UNNAMED = 12  # Columns further right are tried only if their headings name them as ends.
_AXES = {"x", "y", "lat", "lon", "lng", "long", "latitude", "longitude"}


@dataclass(frozen=True)
class Ends:
    """The columns of the source and the target. A survey has several targets in each row."""

    source: Column
    targets: tuple[Column, ...]
    labels: tuple[Column, ...] = ()  # Columns with other names for the same two vertices.
    are_labels_better: bool = False


@dataclass(frozen=True, eq=False)
class _Pair:
    """One possible reading. `bonus` is what its headings earn."""

    source: Column
    target: Column
    bonus: float = 0

    @property
    def columns(self) -> tuple[Column, Column]:
        return self.source, self.target

    @cached_property
    def edges(self) -> list[tuple[str, str]]:
        return [
            edge for edge in zip(self.source.cells, self.target.cells, strict=True) if all(edge)
        ]

    @cached_property
    def names(self) -> set[str]:
        return self.source.names | self.target.names

    @cached_property
    def loops(self) -> float:
        return sum(tail == head for tail, head in self.edges) / max(len(self.edges), 1)

    @cached_property
    def repeats(self) -> float:
        return 1 - len(set(self.edges)) / max(len(self.edges), 1)

    @cached_property
    def overlap(self) -> float:
        """How well the columns draw on one set of names, from 0 to 1."""
        one, other = self.source, self.target
        shared = len(one.names & other.names)
        share = shared / max(len(self.names), 1)
        if not (one.is_numeric and other.is_numeric):
            return 0.6 + 0.4 * share if shared else 0
        # Small numbers coincide by chance, so a few shared ones prove little.
        chance = 4 if any(len(name) == 1 for name in one.names & other.names) else 0.5
        return max(share**0.7 * shared / (shared + chance), _same_range(one, other))

    @cached_property
    def objection(self) -> str | None:
        if self.loops > 0.5 and len(self.edges) > 2:
            return "the same names in most rows"
        if self.source.is_unix_time != self.target.is_unix_time and not self.bonus:
            return "times"
        if self.source.is_clock and not (self.overlap or self.bonus):
            return "times"
        if self.source.is_flag and self.target.is_flag and self.bonus < _SURE_HEADINGS:
            return "flags"
        return self.source.objection or self.target.objection

    @cached_property
    def is_ordered(self) -> bool:
        """Whether one end is nearly always the smaller, as in a path or a list of parents."""
        if not len(self.source.values) == len(self.target.values) > 0:
            return False
        pairs = list(zip(self.source.values, self.target.values, strict=True))
        return min(sum(a >= b for a, b in pairs), sum(a <= b for a, b in pairs)) < 2

    def determines(self, other: "_Pair") -> bool:
        """Whether each of these vertices, at either end, nearly always has one value in `other`."""
        cells = zip(
            self.source.cells + self.target.cells,
            other.source.cells + other.target.cells,
            strict=True,
        )
        known = {cell for cell in cells if all(cell)}
        return len(known) <= 1.02 * len({name for name, _ in known})

    def is_twin(self, other: "_Pair") -> bool:
        """Whether the pairs name the same vertices in two ways, as by id and by name."""
        is_apart = not {*self.columns} & {*other.columns}
        return is_apart and self.determines(other) and other.determines(self)


def choose_ends(columns: list[Column], has_header: bool, request: Request) -> Ends:
    """The ends by the evidence, or an error that offers the likely readings."""
    named = _named(columns) if has_header else []
    if has_header and not any(pair.bonus > _SURE_HEADINGS for pair in named):
        _check_not_vertices(columns)
        if nominations := _nominations(columns, named):
            return nominations
    usual = _first_plausible(columns, has_header)
    taken = {frozenset(pair.columns) for pair in named}
    others = [p for p in combinations(columns[:_MAX_UNNAMED], 2) if frozenset(p) not in taken]
    pairs = named + [_Pair(*pair) for pair in others]
    linking = [pair for pair in pairs if pair.overlap and not pair.objection]
    points = {pair: _points(pair, usual, linking) for pair in pairs}
    ranked = sorted(pairs, key=lambda pair: -points[pair])
    best = ranked[0]
    twins = [p for p in named if p is best or (not p.objection and p.is_twin(best))]
    _check_stands_out([pair for pair in ranked if pair is best or pair not in twins], points, usual)
    if (
        has_header
        and best.objection
        and best.bonus < _SURE_HEADINGS
        and not _is_bare(best, columns)
    ):
        raise DmcError(
            f"the header {listed([column.title for column in columns])} has no two columns of "
            f"vertices, as {_titles(best)} hold {best.objection}; name them with {COLUMNS_OPTION}."
        )
    ends = _among_twins(twins) if best.bonus else Ends(best.source, (best.target,))
    _mention(ends, best, named, has_header, request)
    return ends


def _check_stands_out(
    ranked: list[_Pair], points: dict[_Pair, float], usual: tuple[Column, ...]
) -> None:
    """Small numbers give the usual reading close rivals by chance. They count only if it is odd."""
    best = ranked[0]

    def is_rival(pair: _Pair) -> bool:
        lead = points[best] - points[pair]
        if best.columns != usual:
            return lead < _LEAD and (pair.columns == usual or pair.overlap > 0.3)
        if pair.overlap <= 0.3:
            return False
        # Row numbers never repeat. Neither do the children in a list of each vertex's parent.
        if best.source.is_key and len(best.edges) > 5 and not best.bonus:
            is_simple = not (pair.loops or pair.repeats) and pair.source is best.target
            return lead < 2.5 and (not best.is_ordered or (is_simple and not best.target.is_key))
        return lead < 1 and best.source.is_category > best.target.is_category

    if best.bonus < _SURE_HEADINGS and (rivals := list(filter(is_rival, ranked[1:4]))):
        raise _doubt([best, *rivals])


def _named(columns: list[Column]) -> list[_Pair]:
    """The pairs that the headings name, the surest first."""
    pairs = []
    found = named_pairs([column.heading for column in columns])
    for rank, (source, target, sureness) in enumerate(found[:40]):
        bonus = (_LIKELY_HEADINGS, _SURE_HEADINGS, 2 * _SURE_HEADINGS)[sureness]
        pairs.append(
            _Pair(columns[source], columns[target], bonus + 0.1 / (rank + 1) * (sureness > 1))
        )
    return pairs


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
        is_key = keyword(first.heading) == "id" and is_apart
        is_time = first.is_unix_time > second.is_unix_time or (first.is_clock and is_apart)
        if is_index or is_key or is_time or (first.counts_rows and is_unlike):
            return second, third
    return tuple(plausible[:2] if len(plausible) > 1 else columns[:2])


def _points(pair: _Pair, usual: tuple[Column, ...], linking: list[_Pair]) -> float:
    source, target = pair.columns
    if pair.bonus > _SURE_HEADINGS:  # Plain source and target yield only to dates or fractions.
        is_span = pair.objection in ("times", "fractions") and any(p is not pair for p in linking)
        return 0 if is_span else pair.bonus
    points = pair.bonus - _OBJECTION * bool(pair.objection)
    if any(_describes(pair, other) for other in linking):
        points = min(points, _LIKELY_HEADINGS) - _DESCRIBES
    if points == _SURE_HEADINGS:
        return points
    if _is_interval(pair):
        points -= pair.bonus
    elif pair.columns == usual:
        points += _FIRST_COLUMNS
    points += _SHARED_NAMES * pair.overlap - min(10 * pair.loops, 1)
    points -= _REPEATS * pair.repeats + _UNLIKELY * (len(source.names) == 1 and pair.repeats > 0)
    points -= _UNLIKELY * (source.is_key and not pair.bonus)
    points -= _UNLIKELY * (source.is_category != target.is_category and not pair.bonus)
    points -= _UNLIKELY * (target.is_rising and target.place > 1 and len(target.cells) > 5)
    points -= source.is_numeric != target.is_numeric
    is_apart = abs(target.place - source.place) > 1 and not pair.bonus and pair.columns != usual
    return points - 0.5 * is_apart


def _same_range(one: Column, other: Column) -> float:
    """In a sample of a large network few names meet, but the numbers still cover one range."""
    if len(one.cells) == one.table_rows or not (one.values and other.values):
        return 0
    lows, highs = (min(one.values), min(other.values)), (max(one.values), max(other.values))
    if not 0 < max(highs) - min(lows) < 4 * one.table_rows:
        return 0
    fewer, more = sorted([len(one.names), len(other.names)])
    return (min(highs) - max(lows)) / (max(highs) - min(lows)) * fewer / (more + 4)


def _describes(pair: _Pair, other: _Pair) -> bool:
    """Whether `pair` holds a trait of the other pair's vertices, such as their class or country."""
    if 3 * len(pair.names) > 2 * len(other.names) or {*pair.columns} & {*other.columns}:
        return False
    return pair.overlap > 0 and other.determines(pair)


def _is_interval(pair: _Pair) -> bool:
    """Whether the headings are start and end, and no row ends before it starts."""
    starts, ends = pair.source.values, pair.target.values
    is_named = "start" in words_of(pair.source.heading) and len(starts) == len(ends) > 0
    return is_named and all(start <= end for start, end in zip(starts, ends, strict=True))


def _is_bare(pair: _Pair, columns: list[Column]) -> bool:
    """Whether names that look like other data, as 0704.0001 does, are still plainly vertices."""
    is_odd_name = pair.objection in ("fractions", "flags", "the same names in most rows")
    return is_odd_name and (pair.overlap > 0 or len(columns) == 2)


def _among_twins(twins: list[_Pair]) -> Ends:
    """Of several ways to name the same vertices, the first that leaves no end blank."""
    chosen = max(twins, key=lambda pair: len(pair.edges))
    worded = [p for p in twins if p is not chosen and not p.source.is_numeric]
    labels = max(worded, key=lambda pair: len(pair.edges), default=None)
    is_obscure = chosen is not twins[0] and chosen.source.is_numeric
    return Ends(chosen.source, (chosen.target,), labels.columns if labels else (), is_obscure)


def _nominations(columns: list[Column], named: list[_Pair]) -> Ends | None:
    """A survey's answers: a respondent, and columns such as friend1, friend2 and friend3."""
    stems = [series_stem(column.heading) for column in columns]
    for stem in dict.fromkeys(filter(None, stems)):
        series = tuple(c for c, own in zip(columns, stems, strict=True) if own == stem)
        asks = NOMINEES.search(stem) is not None
        is_named = any({*pair.columns} <= {*series} for pair in named)
        if len(series) < 2 or not (asks or is_named) or series[0].objection:
            continue
        if not asks and any(pair.source.place < series[0].place for pair in named):
            continue
        nominees = set().union(*(column.names for column in series))
        keys = [c for c in columns if c not in series and c.heading and not c.objection]
        keys = [c for c in keys if c.names & nominees or (c.place == 0 and len(series) > 2)]
        if not keys:
            if len(series) > 2 and is_named and not series[2].objection:
                raise _several_ends(series)
            continue
        key = max(keys, key=lambda c: len(c.names & nominees) / len(c.names | nominees))
        if len(series) > 2 and (asks or not key.counts_rows):
            return Ends(key, series)
        if len(series) > 2:
            raise _survey_or_edges(key, series)
        if not key.is_numeric and 2 * len(key.names & nominees) > len(nominees):
            return Ends(key, series)
        # Numbered respondents look like numbered rows, but they are about as many as the nominees.
        if key.is_numeric and asks and 2 * len(key.names & nominees) > len(key.names):
            if series[1].cells.count("") > series[0].cells.count("") or not key.counts_rows:
                return Ends(key, series)
            raise _survey_or_edges(key, series)
    return None


def _survey_or_edges(key: Column, series: tuple[Column, ...]) -> DmcError:
    return DmcError(
        f"each row may be one edge (give --columns {_flag(series[:2])}), or {quoted(key.title)} "
        f"with its neighbours (give --layout neighbours --columns {_flag((key, *series))}); "
        "in Python these are layout= and columns=."
    )


def _several_ends(series: tuple[Column, ...]) -> DmcError:
    return DmcError(
        f"each row names several vertices, and may hold edges from the first to the others (give "
        f"--layout neighbours --columns {_flag(series)}) or one edge (give --columns "
        f"{_flag(series[:2])}); in Python these are layout= and columns=."
    )


def _doubt(pairs: list[_Pair]) -> DmcError:
    readings = " or ".join(
        f"--columns {_flag(pair.columns)} (first edge {listed(next(iter(pair.edges), ()))})"
        for pair in pairs
    )
    return DmcError(
        f"several pairs of columns could hold the edges' ends; give {readings}, "
        "which is columns= in Python."
    )


def _flag(columns: tuple[Column, ...]) -> str:
    """The columns as a value of --columns that a shell takes as it stands."""
    plain = all(re.fullmatch(r"[^\W\d][\w.-]{0,40}", column.heading) for column in columns)
    is_clear = plain and len({column.heading for column in columns}) == len(columns)
    return ",".join(c.heading if is_clear else str(c.place + 1) for c in columns)


def _titles(pair: _Pair) -> str:
    return f"{quoted(pair.source.title)} and {quoted(pair.target.title)}"


def _mention(
    ends: Ends, best: _Pair, named: list[_Pair], has_header: bool, request: Request
) -> None:
    used = f"edges from {quoted(ends.source.title)} to {quoted(ends.targets[0].title)}"
    if has_header and not named:
        request.notify(
            f"Took the first row as a header, and read {used}; {COLUMNS_OPTION} or --no-header "
            "changes that."
        )
    elif (ends.source is not named[0].source) if named else best.target.place > 1:
        request.notify(f"Read {used}, as those columns fit best; {COLUMNS_OPTION} changes that.")


def _check_not_vertices(columns: list[Column]) -> None:
    """Refuse a table with a vertex or a point in each row."""
    words = [keyword(column.heading) for column in columns]
    axes = [column for column, word in zip(columns, words, strict=True) if word in _AXES]
    is_named = bool({"name", "label", "city"} & {*words})
    is_whole = all(name.isdigit() for axis in axes for name in axis.names)
    rest = [column for column in columns if column not in axes and not column.objection]
    has_ends = any(_Pair(*pair).overlap > 0.5 for pair in combinations(rest[:_MAX_UNNAMED], 2))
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
