"""Options that several commands share, and the parsing of `name=value,value`."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dmc.errors import DmcError, unknown

if TYPE_CHECKING:
    import xarray as xr

StoreArgument = Annotated[
    str, typer.Argument(metavar="STORE", help="A folder, a packed file or a URL.")
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Local worker processes. Default: one for each core."),
]

_BOOLEANS = {"true": True, "false": False}
_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def assignments(flag: str, given: Iterable[str] | None) -> dict[str, list[str]]:
    """Values are split as in CSV, so quotes protect a comma. A repeated name adds values."""
    parsed: dict[str, list[str]] = {}
    for text in given or ():
        name, _, values = text.partition("=")
        if not name.strip() or not values.strip() or "\n" in values:
            raise DmcError(f"{flag} is {text!r}; write it as name=value, such as n=100,200.")
        parsed.setdefault(name.strip(), []).extend(
            next(csv.reader([values], skipinitialspace=True))
        )
    return parsed


def label_like(flag: str, name: str, text: str, examples: Sequence[Any]) -> Any:
    """`text` as a value of the same kind as `examples`, or with none, as whatever it looks like."""
    if examples and isinstance(examples[0], str):
        return text
    boolean = _BOOLEANS.get(text.strip().lower())
    if boolean is not None and all(isinstance(example, bool) for example in examples):
        return boolean
    if examples and isinstance(examples[0], bool):
        raise DmcError(f"{flag} {name} is {text!r}; give true or false.")
    try:
        number = int(text) if re.fullmatch(r"\s*[+-]?[\d_]+\s*", text) else float(text)
    except ValueError:
        if examples:
            raise DmcError(
                f"{flag} {name} is {text!r}; give a number, such as {examples[0]}."
            ) from None
        return text
    if examples and all(isinstance(example, float) for example in examples):
        return float(number)
    return int(number) if examples and float(number).is_integer() else number


def select(
    given: Iterable[str] | None, labels: Mapping[str, Sequence[Any]]
) -> dict[str, list[Any]]:
    """The labels that `--sel` options name, all of which must exist."""
    chosen = {}
    for name, texts in assignments("--sel", given).items():
        if name not in labels:
            raise unknown("--sel name", name, labels)
        values = [label_like("--sel", name, text, labels[name][:100]) for text in texts]
        for value in values:
            if value not in labels[name]:
                raise DmcError(
                    f"--sel {name}={value} is not in the store; {_choices(labels[name])}."
                )
        chosen[name] = list(dict.fromkeys(values))
    return chosen


def selection(given: Iterable[str] | None, results: "xr.Dataset") -> dict[str, list[Any]]:
    labels = {
        str(dim): range(len(index)) if dim == "replicate" else index.tolist()
        for dim, index in results.indexes.items()
    }
    return select(given, labels)


def seconds(flag: str, text: str) -> float:
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]*)\s*", text.lower())
    if not match or match[2] not in _SECONDS or not float(match[1]):
        raise DmcError(f"{flag} is {text!r}; give a time above 0, such as 90s, 30m or 8h.")
    return float(match[1]) * _SECONDS[match[2]]


def _choices(labels: Sequence[Any]) -> str:
    shown = labels if len(labels) <= 12 else [*labels[:3], "...", labels[-1]]
    return f"choose from {', '.join(map(str, shown))}"
