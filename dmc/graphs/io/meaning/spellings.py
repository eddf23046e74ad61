"""Names that are spelled in an odd way, or in two. They are never changed on a guess."""

import re
import unicodedata

from dmc.graphs.io.request import Request, quoted

_MAX_COMPARED = 200_000
_FLOAT = re.compile(r"\d{1,15}\.0+|\d(\.\d+)?[eE]\+(0\d|1[0-4])")
_GROUPED = re.compile(r"[1-9]\d{0,2}([,. '])\d{3}(\1\d{3})*")
_PUNCTUATION = str.maketrans("\u2018\u2019\u201c\u201d\u2010\u2013\u2014", "''\"\"---")


def mention_lookalikes(names: list[str], request: Request) -> None:
    """A slip of the keyboard makes a phantom vertex, and so does a cell that holds a list."""
    if len(names) > _MAX_COMPARED:
        return
    seen: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).translate(_PUNCTUATION).casefold()
        plain = _whole(" ".join(plain.split()).rstrip("."))
        if (other := seen.setdefault(plain, name)) != name:
            request.notify(f"{quoted(other)} and {quoted(name)} count as different vertices.")
            return
    known = set(names)
    for name in names:
        if len(parts := re.split(r" ?[,;|] ?", name)) > 1 and known.issuperset(parts):
            request.notify(f"{quoted(name)} counts as one vertex; give each edge its own row.")
            return


def whole_numbers(names: list[str]) -> list[str] | None:
    """Second names such as 1200, if all names are whole numbers and some are 1,200 or 1.2e+03."""
    if all(map(str.isdecimal, names)):
        return None
    wholes = []
    for name in names:
        wholes.append(_whole(name))
        if not wholes[-1].isdecimal():
            return None
    return wholes if len(set(wholes)) == len(wholes) else None


def _whole(name: str) -> str:
    if _GROUPED.fullmatch(name):
        return re.sub(r"\D", "", name)
    if _FLOAT.fullmatch(name) and float(name).is_integer():
        return str(int(float(name)))
    return name
