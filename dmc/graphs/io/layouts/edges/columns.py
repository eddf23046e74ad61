"""What each column of a table holds, judged by its heading and by a sample of its cells."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, pairwise

from dmc.graphs.io.layouts.headers import NO_END, words_of
from dmc.graphs.io.tables.table import Row, Table, is_number, keyword
from dmc.graphs.io.weights import TRUTH, weight_value

# What stands for an unknown vertex. NA is not among these, as it is also Namibia and sodium.
PLACEHOLDERS = ("-", "--", "?", "\\N", "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!")
# Survey software codes a missing answer in these ways.
NO_ANSWER = re.compile(r"(?i)-\d+|9[89]|9{2,}[89]|na|nan|n/a|null|none|nobody|\.")

MAX_UNNAMED = 12  # Columns further right are tried only if their headings name them as ends.
_MAX_COLUMNS = 100
_DATE = re.compile(
    r"\d{4}[-/]\d\d?[-/]\d\d?([ T].*)?|\d\d?([./-])\d\d?\2\d{2,4}( .*)?|\d\d?:[0-5]\d(\D.*)?"
)
_WHOLE = re.compile(r"[-+]?\d+([.,]0+)?|[1-9]\d{0,2}([.,]\d{3})+|\d(\.\d+)?[eE]\+\d+")
_DOTTED = re.compile(r"(?![1-9]\d{0,2}(\.\d{3}){2}$)\d+(\.\d+){2,}")
_POINT = re.compile(r"\d|[abuv]|from|to|start|end|source|target|src|dst|origin|dest(ination)?")
_KINDS = ("kind", "relation", "relationship", "interaction", "predicate")
_DENIAL = re.compile(r"absent|stranger|(no|not|non|nicht|kein)([ _-].*)?|un(connect|link|relat)ed")
_UNIX_TIME = re.compile(r"(9\d{8}|1\d{9})(\d{3})?")
_TIMES = re.compile(
    r"(date)?time(stamp)?s?|date|year|yr|month|week|day|hour|wave|round|period|season|step|ts"
    r"|onset|terminus|(trip)?duration|age|seconds?|minutes?|jahr|datum|zeit|année|año|fecha"
)
_AMOUNTS = re.compile(
    r"weights?|scores?|counts?|rating|amount|value|strength|distance|length|goals|points|price"
    r"|cost|degree|size|lat|lon|lng|latitude|longitude|population"
    r"|rank|ranking|elo|income|height"
)


def is_quantity(cell: str) -> bool:
    """Whether it is a number, and no address or code such as 10.0.0.1."""
    return is_number(cell) and not _DOTTED.fullmatch(cell)


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` come from rows all over the table, and are blank where a value is missing."""

    place: int
    heading: str
    cells: Row
    table_rows: int
    has_codes: bool = False  # Whether its fractions are names.
    has_other_axis: bool = False  # Whether it is headed like x1, and another like y1.

    @property
    def title(self) -> str:
        return self.heading or str(self.place + 1)

    @cached_property
    def names(self) -> set[str]:
        return set(self.cells) - {""}

    @cached_property
    def is_numeric(self) -> bool:
        return 4 * sum(map(is_quantity, self.names - {"NA"})) >= 3 * len(self.names - {"NA"}) > 0

    @cached_property
    def values(self) -> list[int]:
        """The cells that are plain whole numbers."""
        return [int(cell) for cell in self.cells if cell.isdecimal() and len(cell) < 20]

    @cached_property
    def is_flag(self) -> bool:
        words = {name.lower().removesuffix(".0") for name in self.names} - {"na"}
        return len(words) <= 2 and (words <= {"0", "1"} or words <= TRUTH.keys() - {"x", "y"})

    @cached_property
    def yes(self) -> set[str]:
        """If the cells answer a question with yes or no, those that say yes."""
        answers = {name for name in self.names if not NO_ANSWER.fullmatch(name)}
        words = {name: name.lower().removesuffix(".0") for name in answers}
        if {*words.values()} == {"0", "1"}:
            return {name for name in answers if words[name] == "1"}
        is_worded = self.is_flag or answers in ({"x"}, {"X"})
        if is_worded:
            return {name for name in answers if TRUTH.get(words[name], words[name] == "1")}
        affirmed = {name for name in answers if not _DENIAL.fullmatch(words[name])}
        return affirmed if len(affirmed) == 1 < len(answers) and not self.is_numeric else set()

    @cached_property
    def is_time(self) -> bool:
        if 10 * sum(1 for name in self.names if _DATE.fullmatch(name)) > 9 * len(self.names):
            return True
        words = words_of(self.heading)
        return self.is_numeric and any(map(_TIMES.fullmatch, words)) and "id" not in words

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it numbers the rows. The sample takes every so-manyth, so the steps are even."""
        steps = {later - value for value, later in pairwise(self.values)}
        is_full = len(self.values) == len(self.cells) > 1
        return is_full and len(steps) == 1 and min(steps) > 0

    @cached_property
    def is_rising(self) -> bool:
        is_full = len(self.values) == len(self.cells)
        return is_full and len(self.names) > 2 and self.values == sorted(self.values)

    @cached_property
    def is_key(self) -> bool:
        """Whether each row has a larger number than the last, as with times and row numbers."""
        if not (self.is_rising and len(self.names) == len(self.cells) > 3):
            return False
        # A sample skips the repeats of a sorted column, which show in too short a range.
        return self.values[-1] - self.values[0] + 1 >= 0.9 * self.table_rows

    @cached_property
    def is_category(self) -> bool:
        """Whether a few values fill all the rows, as with waves and kinds of link."""
        few = min(max(3, len(self.cells) / 20), 12, len(self.cells) / 2)
        return (self.place == 0) < len(self.names) <= few

    @cached_property
    def is_clock(self) -> bool:
        """Whether it rises in ticks, as the 20 seconds of a sensor of contacts."""
        return self.is_rising and len(self.cells) > 3 and math.gcd(*self.values) >= 10

    @cached_property
    def is_unix_time(self) -> bool:
        return all(map(_UNIX_TIME.fullmatch, self.names))

    @cached_property
    def may_be_years(self) -> bool:
        return bool(self.values) and 1500 <= min(self.values) <= max(self.values) <= 2100

    @cached_property
    def objection(self) -> str | None:
        """What the column holds, if that is not the names of vertices."""
        words = words_of(self.heading)
        if not self.names:
            return "a blank column"
        if self.is_time:
            return "times"
        if (self.heading and keyword(self.heading) in NO_END) or keyword(self.heading) in _KINDS:
            return "other data"
        if self.is_numeric and any(map(_AMOUNTS.fullmatch, words)) and "id" not in words:
            return "amounts"
        if self.is_numeric and self.has_other_axis:
            return "coordinates"
        are_whole = all(map(_WHOLE.fullmatch, filter(is_quantity, self.names)))
        if self.is_numeric and not (are_whole or self.has_codes):
            return "fractions"
        if self.is_flag and self.place > 1:  # Among the first two, 0 and 1 may be two hubs.
            return "flags"
        return None


def sample_columns(header: Row | None, body: Table) -> list[Column]:
    rows = body.spread(_MAX_COLUMNS)
    width = min(max(2, len(header or []), int(body.widths.max())), _MAX_COLUMNS)
    headings = [*(header or []), *[""] * width]
    rows = [[*row, *[""] * (width - len(row))] for row in rows if row != header] or [[""] * width]
    columns = [
        Column(c, headings[c], ["" if r[c] in PLACEHOLDERS else r[c] for r in rows], len(body))
        for c in range(width)
    ]
    axes = _coordinate_places(headings[:width])
    columns = [replace(c, has_other_axis=True) if c.place in axes else c for c in columns]
    codes = _code_columns(columns[:MAX_UNNAMED])
    return [replace(column, has_codes=True) if column in codes else column for column in columns]


def _coordinate_places(headings: list[str]) -> set[int]:
    """The columns of two or more points, as in x1, y1, x2, y2. Plain x and y may be the ends."""
    points = defaultdict(list)
    for place, heading in enumerate(headings):
        words = words_of(heading)
        if len(words) > 1 and len({"x", "y"} & {*words}) == 1:
            points[" ".join(word for word in words if word not in ("x", "y"))].append(place)
    # pandas ends the headings of merged tables in _x and _y, so id_x and id_y are no point.
    whole = [
        places for name, places in points.items() if len(places) == 2 and _POINT.fullmatch(name)
    ]
    return {place for places in whole for place in places} if len(whole) > 1 else set()


def _code_columns(columns: list[Column]) -> set[Column]:
    """Fractions may be names, as the disease 250.01 is, if they recur as no other names do."""
    fractions = [column for column in columns if column.objection == "fractions"]
    plain = [column for column in columns if not (column.objection or column.counts_rows)]
    rivals = [len(one.names & other.names) for one, other in combinations(plain, 2)]
    codes = set()
    for one, other in combinations(fractions, 2):
        shared = len(one.names & other.names)
        ends = [
            (weight_value(a), weight_value(b)) for a, b in zip(one.cells, other.cells, strict=True)
        ]
        is_mixed = any(a > b for a, b in ends)  # Unlike a start and an end.
        if (
            is_mixed
            and 4 * shared > len(one.names | other.names) > 9
            and shared > max(rivals, default=0)
        ):
            codes |= {one, other}
    return codes
