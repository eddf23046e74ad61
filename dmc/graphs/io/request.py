"""The options of one read, and the notices that it gathers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike, fspath
from typing import Any

from dmc.errors import DmcError

FilePath = str | PathLike[str]


@dataclass(frozen=True)
class Request:
    """The options of `read_graph`. None means that the reader works it out from the file."""

    columns: Sequence[str | int] | None = None
    header: bool | None = None
    separator: str | None = None
    layout: str | None = None
    encoding: str | None = None
    part: str | None = None
    nodes: Any = None
    min_weight: float | None = None
    relation: str | None = None
    two_mode: bool | None = None
    notices: list[str] = field(default_factory=list)

    def notify(self, notice: str) -> None:
        self.notices.append(notice)


def option(name: str, value: str) -> str:
    """An option as a message offers it, to users of the command and of the function alike."""
    return f"--{name} {value} ({name.replace('-', '_')}= in Python)"


HEADER_OPTION = "--header or --no-header (header= in Python)"
TWO_MODE_OPTION = "--two-mode (two_mode=True in Python)"
ONE_MODE_OPTION = "--one-mode (two_mode=False in Python)"


def quoted(text: str) -> str:
    """Text from a file, short and free of control codes."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(texts: Sequence[str]) -> str:
    return ", ".join(map(quoted, texts[:8])) + (", ..." if len(texts) > 8 else "")


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def is_path(source: object) -> bool:
    return isinstance(source, str | PathLike)


def missing_extra(format: str, extra: str) -> DmcError:
    return DmcError(f"reading {format} needs an extra; run: pip install 'dmc-graphs[{extra}]'.")


@contextmanager
def naming(source: Any) -> Iterator[None]:
    """Put the file's name, or the kind of object, before any message raised inside."""
    name = repr(fspath(source)) if is_path(source) else f"the {type(source).__name__}"
    try:
        yield
    except DmcError as error:
        raise DmcError(f"Cannot read {name}: {error}") from None
    except MemoryError:
        raise DmcError(
            f"Cannot read {name}: it does not fit in memory; use a larger machine."
        ) from None


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn whatever a library's parser raises on a broken file into a message."""
    try:
        yield
    except (DmcError, MemoryError):
        raise
    except Exception as error:
        raise DmcError(
            f"the {kind} is damaged or cut short ({quoted(str(error))}); save or download it again."
        ) from None
