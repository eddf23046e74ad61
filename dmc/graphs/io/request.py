"""The options of one read, and the notices that it gathers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike, fspath

from dmc.errors import DmcError

FilePath = str | PathLike[str]


@dataclass(frozen=True)
class Request:
    """None means that the reader works it out from the file."""

    columns: Sequence[str | int] | None = None
    header: bool | None = None
    separator: str | None = None
    layout: str | None = None
    encoding: str | None = None
    part: str | None = None
    notices: list[str] = field(default_factory=list)

    def notify(self, notice: str) -> None:
        self.notices.append(notice)


def option(name: str, value: str) -> str:
    """An option as a message offers it, to users of the command and of the function alike."""
    return f"--{name} {value} ({name}= in Python)"


HEADER_OPTION = "--header or --no-header (header= in Python)"


def quoted(text: str) -> str:
    """Text from a file, short and free of control codes."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(texts: Sequence[str]) -> str:
    return ", ".join(map(quoted, texts[:8])) + (", ..." if len(texts) > 8 else "")


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name before any message raised inside."""
    if not isinstance(path, str | PathLike):
        raise DmcError(f"The path is a {type(path).__name__}; give the name of a file.")
    try:
        yield
    except DmcError as error:
        raise DmcError(f"Cannot read {fspath(path)!r}: {error}") from None
    except MemoryError:
        raise DmcError(
            f"Cannot read {fspath(path)!r}: it does not fit in memory; use a larger machine."
        ) from None
