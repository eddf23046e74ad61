"""Vertex names: their standard order, and finding the ones that a user types."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.graphs.convert import find_vertex

_MAX_COMPARED = 20_000
_FLOAT = re.compile(r"\d{1,15}\.0+|\d(\.\d+)?[eE]\+(0\d|1[0-4])")
_GROUPED = re.compile(r"[1-9]\d{0,2}([,. '])\d{3}(\1\d{3})*")


def natural_order(names: Sequence[str]) -> NDArray[np.int64]:
    """The places of the names when sorted: numbers first, short before long, and then text."""
    order = np.array(sorted(range(len(names)), key=names.__getitem__), np.int64)
    is_number = np.fromiter(map(str.isdigit, names), bool)
    digits = np.where(is_number, np.fromiter(map(len, names), np.int64), 2**31)
    return order[np.argsort(digits[order], kind="stable")]


def find_vertices(
    wanted: Sequence[Any],
    names: Sequence[Any] | None,
    ids: Sequence[str] | None,
    vertices: int,
    labels: Sequence[Any] | None = None,
) -> NDArray[np.int64]:
    """The index of each wanted name, id in the file, label or index, preferred in that order."""
    places: dict[Any, int] = {}
    texts = None if labels is None else [x if isinstance(x, str) else None for x in labels]
    for known in (texts, ids, names):
        if known is not None:
            places |= _unique_places(known, {*map(_key, wanted), *wanted})
    is_missing = any(isinstance(v, str) and _key(v) not in places for v in wanted)
    if is_missing and (wholes := whole_numbers(list(map(str, names or [])))):
        places = _unique_places(wholes, set(map(_key, wanted))) | places
    by_index = names is None or not any(isinstance(name, Integral) for name in names[:1000])
    found = []
    for vertex in wanted:
        if (place := places.get(vertex, places.get(_key(vertex), -1))) >= 0:
            found.append(place)
        elif names is not None and isinstance(vertex, str) and vertex not in names:
            raise _unknown(vertex, names)
        else:
            is_index = by_index and isinstance(vertex, Integral)
            found.append(find_vertex(vertex, None if is_index else names, vertices))
    return np.array(found, np.int64)


def whole_numbers(names: Sequence[str]) -> list[str] | None:
    """Second names such as 1200, if all names are whole numbers and some are 1,200 or 1.2e+03."""
    if all(map(str.isdecimal, names)):
        return None
    wholes = []
    for name in names:
        wholes.append(plain_number(name))
        if not wholes[-1].isdecimal():
            return None
    return wholes if len(set(wholes)) == len(wholes) else None


def plain_number(name: str) -> str:
    """1200 for 1,200 or 1.2e+03. Any other name stays as it is."""
    if _GROUPED.fullmatch(name):
        return re.sub(r"\D", "", name)
    if _FLOAT.fullmatch(name) and float(name).is_integer():
        return str(int(float(name)))
    return name


def _key(vertex: Any) -> Any:
    if isinstance(vertex, str):
        return vertex.strip() if vertex.isascii() else _composed(vertex)
    try:
        hash(vertex)
    except TypeError:
        raise DmcError(f"{vertex!r} is no vertex; give a name or an index.") from None
    return vertex


def _composed(name: str) -> str:
    # Arguments that a C locale could not decode arrive as surrogates.
    name = name.encode(errors="surrogateescape").decode(errors="replace")
    return unicodedata.normalize("NFC", name.replace("\xa0", " ")).strip()


def _unique_places(names: Sequence[Any], wanted: set[Any]) -> dict[Any, int]:
    """-1 marks a name that several vertices share."""
    places: dict[Any, int] = {}
    for place, name in enumerate(names):
        if name in wanted:
            places[name] = -1 if name in places else place
    return places


def _similar(wanted: str, names: list[str]) -> list[str]:
    holding = sorted((name for name in names if wanted in name), key=len) if wanted[2:] else []
    if len(names) > _MAX_COMPARED:
        half = max(len(wanted) // 2, 1)
        names = [n for n in names if n.startswith(wanted[:half]) or n.endswith(wanted[-half:])]
    scored = difflib.get_close_matches(wanted[:200], names[:_MAX_COMPARED], n=3, cutoff=0.65)
    return holding[:3] + scored


def _unknown(name: str, names: Sequence[Any]) -> DmcError:
    wanted = _composed(name).casefold()
    known = [str(other) for other in names]
    folded = [other.casefold() for other in known]
    close = [
        other
        for other, text in zip(known, folded, strict=True)
        if text == wanted or (wanted.isdigit() and text.lstrip("0") == wanted.lstrip("0"))
    ]
    if close := close or [known[folded.index(text)] for text in _similar(wanted, folded)]:
        remedy = f"did you mean {' or '.join(map(repr, list(dict.fromkeys(close))[:3]))}?"
    else:
        remedy = f"give a name such as {', '.join(repr(other[:60]) for other in known[:3])}."
    return DmcError(f"No vertex is named {name!r}; {remedy}")
