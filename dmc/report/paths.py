"""The paths that a report writes to, and those that it shows."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path, PurePath, PureWindowsPath

from dmc.errors import DmcError

_ROOT = r"(?:file://)?(?:/|[A-Za-z]:[\\/]+)"
# Inside quotes a path may hold spaces. A bare one has a folder, so that "m /s" is no path.
_QUOTED = rf"""(?<=['"]){_ROOT}[^'"\n/\\]+[/\\][^'"\n]*(?=['"])"""
_BARE = rf"""(?<![\w:/.~<)\]}}-]){_ROOT}[^\s/\\'"]+[/\\][^\s'",;)]*"""
_ABSOLUTE = re.compile(f"{_QUOTED}|{_BARE}")


def without_absolute_paths(text: str, known: Iterable[str] = ()) -> str:
    """The text with each path relative to the working folder, or else cut to its last name.

    A report is passed on, and absolute paths tell of its author's machine. `known` are paths that
    may appear without quotes although they hold spaces.
    """
    for path in sorted(known, key=len, reverse=True):
        if re.match(_ROOT, path):
            text = text.replace(path, _shortened(path))
    return _ABSOLUTE.sub(lambda found: _shortened(found[0]), text)


def _shortened(text: str) -> str:
    text = text.removeprefix("file://")
    path = PurePath(text) if text.startswith("/") else PureWindowsPath(text)
    here = Path.cwd()
    # Relative to the root, or to a folder of home folders, a path would still tell all.
    if path.is_relative_to(here) and here not in Path.home().parents and here != here.parent:
        return path.relative_to(here).as_posix()
    return path.name


def file_names(names: Iterable[str]) -> list[str]:
    """Distinct, harmless file names, since a store may come from anyone."""
    seen: Counter[str] = Counter()
    stems = []
    for name in names:
        stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "study"
        seen[stem.lower()] += 1
        stems.append(stem if seen[stem.lower()] == 1 else f"{stem}-{seen[stem.lower()]}")
    return stems


def make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(folder, error) from error
    return folder


def unwritable(path: Path, error: OSError) -> DmcError:
    return DmcError(f"Cannot write {str(path)!r}: {error.strerror}; choose another place.")
