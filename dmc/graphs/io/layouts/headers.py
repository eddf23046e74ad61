"""Whether a list of edges has a header, and the words that headers use."""

import re
from collections.abc import Iterator

from dmc.graphs.io.request import Request
from dmc.graphs.io.tables.table import Row, Table, is_number, keyword, usual_width

# Words for an edge's two ends, the surest first. Both may have the same prefix or suffix.
_ENDS = [
    ("source src from", "target tgt trg dst dest destination to sink"),
    ("origin orig", "destination dest target"),
    ("sender", "receiver recipient"),
    ("ego", "alter"),
    ("follower", "followee followed following"),
    ("citing", "cited"),
    ("caller", "callee"),
    ("parent", "child"),
    ("tail", "head"),
    ("start", "end"),
    ("quelle von", "ziel nach"),
    ("origen origem origine", "destino destinazione"),
    ("source", "cible"),
    ("bron van", "doel naar"),
    ("источник 源 ソース", "цель назначение 目标 ターゲット"),
]
_AFFIXES = ["", "id", "nodeid", "node", "vertex", "name", "label"]
_LETTERS = [("u", "v"), ("i", "j"), ("a", "b"), ("x", "y")]
WEIGHTS = ["weight", "weights", "edgeweight", "wt", "w", "value", "strength", "count", "gewicht"]
WEIGHTS += ["poids", "peso", "frequency", "freq", "n", "amount", "flow", "interactions", "score"]
AXES = {"x", "y", "lat", "lon", "lng", "long", "latitude", "longitude"}
DIRECTIONS = ["type", "directed", "direction", "edgetype", "tipo", "typ", "тип", "类型"]
NO_END = {
    "",
    "index",
    "unnamed0",
    "edge",
    "edgeid",
    "no",
    "nr",
    "time",
    "timestamp",
    "date",
    "year",
}
NO_END |= {*WEIGHTS, *DIRECTIONS} - {"n", "w"}
_NOUNS = re.compile(
    r"(node|vertex|name|id|label|person|user|actor|friend|neighbou?r|contact|partner|member|author"
    r"|coauthor|employee|manager|student|gene|protein|source|target|from|to|subject|object|verb|predicate|relation)s?(id|name)?"
)
# Words for what one vertex is to another, as a survey asks for them.
NOMINEES = re.compile(
    r"friend|alter|nomin|choice|pick|advi[cs]|contact|neighbou?r|peer|like|trust|partner|colleague"
    r"|coauthor|collab|follow|parent|child|manager|boss|reply|refer|cite|freund|vriend"
    r"|^(nom|ref|other|ami|amigo)(id)?$"
)
# Headings from two different lines are two kinds of vertex.
_KINDS = [
    "user customer person people member actor author student director employee player reviewer "
    "viewer voter investor patient woman participant developer listener buyer pupil "
    "legislator senator uid",
    "item product movie film book song track album game app business restaurant hotel anime recipe "
    "stock sku asin isbn iid",
    "event meeting group club course class committee project team board company firm organization "
    "school bill",
    "paper article publication document doc patent post page video repo repository",
    "word term tag keyword hashtag topic category genre skill ingredient",
    "artist band",
    "plant flower host",
    "pollinator insect parasite",
    "gene protein",
    "disease phenotype",
    "drug compound",
    "species taxon",
    "site plot island",
]
_ORDINALS = r"\d+(st|nd|rd|th)?|first|second|third|fourth|fifth|best|one|two|three|four|five"
_TITLE_ROWS = 30


def names_ends(row: Row, request: Request) -> bool:
    """Whether `row` names the two columns that were asked for, or else the usual ones."""
    wanted = [c for c in request.columns or [] if isinstance(c, str) and not c.isdecimal()]
    if wanted:
        return {*map(keyword, wanted)} <= {*map(keyword, row)}
    return worded_ends(row) is not None or numbered_ends(row) is not None


def find_header(table: Table, request: Request) -> tuple[Row | None, int]:
    """The header if it is plainly one, and the first row that is neither header nor title."""
    if request.header is False or table.has_header is False:
        return None, 0
    if table.has_header:
        return table.row(0), 1
    rows = table.sample()
    for place, row in enumerate(rows[:_TITLE_ROWS]):
        if names_ends(row, request) and _is_named_header(rows, place, request):
            return row, place + 1
    first = _after_title(table, rows)
    full = next((p for p in range(first, len(rows)) if sum(map(bool, rows[p])) > 1), None)
    if full is not None and (request.header or _differs(rows[full], rows[full + 1 :])):
        if "" in rows[full][1:] and len(rows) > full + 2:  # Headings over groups of columns.
            full += _differs(rows[full + 1], rows[full + 2 :])
        return rows[full], full + 1
    for comment in table.opening_comments()[-1:]:
        for separator in (table.separator.strip(" ") or None, "\t", ","):
            cells = [cell.strip() for cell in comment.lstrip("#% ").split(separator)]
            if len(cells) == usual_width(rows) and names_ends(cells, request):
                return cells, first
    return None, first


def is_headings(row: Row) -> bool:
    """Whether a row that stands alone is a header, and not an edge."""
    known = [
        cell for cell in row if _NOUNS.fullmatch(keyword(cell)) or kind_of_vertex(cell) is not None
    ]
    is_worded = len(row) > 2 and not any(map(is_number, row))
    return is_worded and (len(row) > 3 or bool(known) or keyword(row[0]) in NO_END)


def words_of(heading: str) -> list[str]:
    """The words of a heading such as userId, start_time or Friend 2, in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100])
    return re.findall(r"\d+(?:st|nd|rd|th)?|[^\W\d_]+", spaced.casefold())


def series_stem(heading: str) -> str | None:
    """What friend1 and friend2 have in common, or first choice and second choice."""
    words = words_of(heading)
    counts = [place for place, word in enumerate(words) if re.fullmatch(_ORDINALS, word)]
    if not counts and len(words) > 1 and re.fullmatch("[a-j]", words[-1]):
        return "".join(words[:-1])
    return "".join(words[: counts[-1]] + words[counts[-1] + 1 :]) if counts else None


def kind_of_vertex(heading: str) -> int | None:
    """A number that is the same for headings of one kind of thing, or None if it is unknown."""
    word = re.sub(r"(?<=..)s?(id|idx|index|name|title|no|code)?$", "", keyword(heading), count=1)
    kinds = (kind for kind, words in enumerate(_KINDS) if {word, f"{word}s"} & {*words.split()})
    return next(kinds, None)


def named_pairs(row: Row) -> list[tuple[int, int, int]]:
    """The places of each two headings that may name an edge's ends, the surest first.

    The third number is 2 for plain words such as source and target, 1 for the likes of node1 and
    node2, and 0 for those that other data can have too, such as from_year and to_year.
    """
    words = [keyword(cell) for cell in row[:100]]
    lettered = [
        (words.index(a), words.index(b), int(a in "ui")) for a, b in _LETTERS if {a, b} <= {*words}
    ]
    pairs: dict[tuple[int, int], int] = {}
    for source, target, sureness in (*_worded_pairs(words), *_numbered_pairs(row), *lettered):
        pairs.setdefault((source, target), sureness)
    return [(*places, sureness) for places, sureness in pairs.items()]


def worded_ends(row: Row) -> tuple[int, int] | None:
    return next((pair[:2] for pair in _worded_pairs([keyword(c) for c in row[:100]])), None)


def numbered_ends(row: Row) -> tuple[int, int] | None:
    return next((pair[:2] for pair in _numbered_pairs(row)), None)


def _worded_pairs(words: Row) -> Iterator[tuple[int, int, int]]:
    for sources, targets in _ENDS:
        found = [
            ([*_AFFIXES, affix].index(affix), place, words.index(other))
            for place, word in enumerate(words)
            for source in sources.split()
            if word.startswith(source) or word.endswith(source)
            if not re.search(r"\d", affix := word.replace(source, "", 1))
            for target in targets.split()
            if (other := word.replace(source, target, 1)) in words
        ]
        for rank, source, target in sorted(found):
            is_plain = rank < len(_AFFIXES) and words[source] != "start"
            yield source, target, 2 * is_plain


def _numbered_pairs(row: Row) -> Iterator[tuple[int, int, int]]:
    """Such as node1 and node2, or Gene A and Gene B."""
    words = [keyword(cell) for cell in row[:100]]
    for place, (cell, word) in enumerate(zip(row, words, strict=False)):
        if re.fullmatch(r"\D+1\D*", word):
            other = word.replace("1", "2")
        elif re.fullmatch(r".*(\w[ _.][aA]|[a-z]A)", cell[:100]) or _NOUNS.fullmatch(word[:-1]):
            other = word.removesuffix("a") + "b"
        else:
            continue
        if other in words:
            stem = word.replace("1", "") if "1" in word else word[:-1]
            yield place, words.index(other), int(_NOUNS.fullmatch(stem) is not None)


def _is_named_header(rows: list[Row], place: int, request: Request) -> bool:
    """Vertices too can be called start and end, or v1 and v2."""
    row = rows[place]
    ends = worded_ends(row) or numbered_ends(row)
    if ends is None or request.header:
        return True
    words = {keyword(row[end]) for end in ends}
    titled = all(sum(map(bool, above)) < 2 or len(above) != len(row) for above in rows[:place])
    if titled and words in ({"source", "target"}, {"from", "to"}):
        return True
    others = {keyword(cell) for other in rows if other != row for cell in other}
    if worded_ends(row):
        return not words & others
    stem = re.escape(re.sub(r"1\D*$|a$", "", keyword(row[ends[0]])))
    stem = "[a-z]" if len(stem) == 1 and stem not in "vx" else stem
    alike = any(re.fullmatch(stem + r"(\d+\D*|[a-z])", other) for other in others)
    return titled and not alike and len(rows) > place + 1


def _after_title(table: Table, rows: list[Row]) -> int:
    """Skip the opening rows of words that are unlike the rest, or are set off by an empty line."""
    width = usual_width(rows[len(rows) // 2 :])
    numeric = all(is_number(cell) for row in rows[len(rows) // 2 :] for cell in row[:2] if cell)
    first = 0
    for place, row in enumerate(rows[: min(_TITLE_ROWS, len(rows) - 1)]):
        if all(is_number(cell) for cell in row[:2] if cell):
            break
        below = [other[:2] for other in rows[place + 1 :]]
        if any(cell in other for cell in row[:2] if cell for other in below):
            break
        if sum(kind_of_vertex(cell) is not None for cell in row) > 1 and len(row) == width:
            break  # A header, above a row of units.
        is_full = len(row) == len(rows[place + 1]) or table.ends_in_separator(place + 1)
        if len(row) > width and all(row) and table.separator != " " and is_full:
            break  # A header whose last columns are often blank.
        unlike = len(row) != width or sum(map(bool, row)) < 2
        if not unlike and not (numeric and not any(map(is_number, row + rows[place + 1]))):
            break
        if len(row) == width - 1 > 1 and not any(map(is_number, row)):
            break  # R writes no heading over its row names.
        if numeric or table.line(place + 1) > table.line(place) + 1:
            first = place + 1
    return first


def _differs(row: Row, below: list[Row]) -> bool:
    """Whether `row` is a header by its look: words over numbers, or words that headers use."""
    if not below:
        return False
    if row[0] == "" and len(row) > 2 and all(other[0] for other in below):
        return True
    names = {cell for other in below for cell in other[:2]}
    if row in (["0", "1"], ["0", "1", "2"]):  # As pandas heads columns that have no names.
        return not any(map(is_number, names))
    if row[1:4] == ["1", "2", "3"] and not is_number(row[0]):  # Over a survey's answers.
        return row[0] not in names and all(len(other) <= len(row) for other in below)
    if any(map(is_number, row)) or {*row[:2]} & names:
        return False
    words = [keyword(cell) for cell in row]
    if any(_NOUNS.fullmatch(word) or (len(word) > 2 and word in NO_END) for word in words):
        return True
    stems = [stem for stem in map(series_stem, row) if stem]
    if len(stems) > len(set(stems)) + 1 and not {*stems} & {*map(series_stem, names)}:
        return True  # Such as Q5_1, Q5_2 and Q5_3.
    if (*words[:2],) in _LETTERS and all(len(cell) != 1 for other in below for cell in other[:2]):
        return True
    for place, word in enumerate(words):
        cells = [other[place] for other in below if place < len(other) and other[place]]
        share = 0.9 if place < 2 else 0.6
        is_category = place > 0 and 2 * len(set(cells)) <= len(cells) > 3
        if is_category and word and not any({*row} & {*other} for other in below):
            return True
        missing = word in ("", "na", "nan", "null", "none", "inf")
        if cells and not missing and sum(map(is_number, cells)) >= share * len(cells):
            return True
    return False
