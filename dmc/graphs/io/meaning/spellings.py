"""Names that are spelled in an odd way, or in two. They are never changed on a guess."""

import re
import unicodedata

from dmc.graphs.io.request import Request, quoted
from dmc.graphs.names import plain_number

_MAX_COMPARED = 200_000
_PUNCTUATION = str.maketrans("\u2018\u2019\u201c\u201d\u2010\u2013\u2014", "''\"\"---")


def mention_lookalikes(names: list[str], request: Request) -> None:
    """A slip of the keyboard makes a phantom vertex, and so does a cell that holds a list."""
    if len(names) > _MAX_COMPARED:
        return
    seen: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).translate(_PUNCTUATION).casefold()
        plain = plain_number(" ".join(plain.split()).rstrip("."))
        if (other := seen.setdefault(plain, name)) != name:
            request.notify(f"{quoted(other)} and {quoted(name)} count as different vertices.")
            return
    known = set(names)
    for name in names:
        if len(parts := re.split(r" ?[,;|] ?", name)) > 1 and known.issuperset(parts):
            request.notify(f"{quoted(name)} counts as one vertex; give each edge its own row.")
            return
