"""Whole-file reads and writes under a store's root: a folder, or an fsspec URL."""

import errno
import os
import re
import shutil
import uuid
from pathlib import Path
from typing import Protocol

from dmc.errors import DmcError

PRIVATE = "_dmc"
SCRATCH = f"{PRIVATE}/scratch"

StorePath = str | os.PathLike[str]


class Location(Protocol):
    """`str(location)` is safe to show and to store: it holds no credentials."""

    @property
    def concurrency(self) -> int:
        """How many reads are worth having under way at once."""

    @property
    def address(self) -> str:
        """What `locate` takes to find it again, from any working folder. It may hold a password."""

    def read(self, key: str) -> bytes | None:
        """The file's bytes, or None if there is none."""

    def write(self, key: str, data: bytes, *, durable: bool = False) -> None:
        """Replace the file in one step. A durable write also outlasts a power cut."""

    def create(self, key: str, data: bytes) -> bool:
        """Write the file unless it exists, and say whether it was written."""

    def delete(self, key: str) -> None: ...

    def delete_folder(self, key: str) -> None:
        """Delete the folder, if there is one, and all that is in it."""

    def names(self, folder: str) -> list[str]: ...

    def child(self, name: str) -> "Location": ...


def locate(store: StorePath) -> Location:
    if not isinstance(store, str | os.PathLike) or not os.fspath(store):
        raise DmcError(f"The store is {store!r}; give a folder or a URL, such as 'results.zarr'.")
    text = re.sub(r"^(file|local)://", "", os.fspath(store))
    if re.match(r"\w[\w+.:-]*://", text):
        from dmc.engine.store.files.url import Url

        return Url.of(text)
    if scheme := re.match(r"(s3|gs|gcs|az|abfs|https?|s?ftp):/", text):
        # What pathlib makes of a URL. As a folder, it would put results in the wrong place.
        raise DmcError(f"The store begins with {scheme[0]}; give a URL as text, with {scheme[0]}/.")
    path = Path(text).expanduser()
    return Folder(path.absolute(), path)


class Folder:
    concurrency = 1

    def __init__(self, path: Path, shown: Path) -> None:
        self._root = path
        self._shown = shown
        self.address = str(path)

    def __str__(self) -> str:
        return str(self._shown)

    def read(self, key: str) -> bytes | None:
        try:
            return (self._root / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise self._failure("read", error) from error

    def write(self, key: str, data: bytes, *, durable: bool = False) -> None:
        temporary, target = self._root / SCRATCH / uuid.uuid4().hex, self._root / key
        try:
            _write_new(temporary, data, durable)
            try:
                temporary.replace(target)
            except FileNotFoundError:
                target.parent.mkdir(parents=True, exist_ok=True)
                temporary.replace(target)
        except OSError as error:
            raise self._failure("write to", error) from error

    def create(self, key: str, data: bytes) -> bool:
        try:
            _write_new(self._root / key, data, durable=False)
        except OSError as error:
            if error.errno == errno.EEXIST and (self._root / key).exists():
                return False
            raise self._failure("write to", error) from error
        return True

    def delete(self, key: str) -> None:
        try:
            (self._root / key).unlink(missing_ok=True)
        except OSError as error:
            raise self._failure("write to", error) from error

    def delete_folder(self, key: str) -> None:
        try:
            if (self._root / key).exists():
                shutil.rmtree(self._root / key)
        except OSError as error:
            raise self._failure("write to", error) from error

    def names(self, folder: str) -> list[str]:
        try:
            return os.listdir(self._root / folder)  # noqa: PTH208
        except FileNotFoundError:
            return []
        except OSError as error:
            raise self._failure("read", error) from error

    def child(self, name: str) -> "Folder":
        return Folder(self._root / name, self._shown / name)

    def _failure(self, action: str, error: OSError) -> DmcError:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "Free some disk space and run again; finished blocks are kept."
        elif error.errno == errno.ENOTDIR:
            remedy = "A store is a folder; choose another path."
        else:
            remedy = "Check the path and its permissions."
        return DmcError(f"Cannot {action} the store {self}: {error.strerror}. {remedy}")


def _write_new(path: Path, data: bytes, durable: bool) -> None:
    try:
        file = path.open("xb")
    except FileNotFoundError:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("xb")
    try:
        with file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
    except OSError:
        path.unlink(missing_ok=True)
        raise
