"""A store packed into one zip file, which can be read but not changed."""

import functools
import os
import struct
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple, NoReturn

from dmc.engine.store.files.interface import Location, ReadOnlyStore, is_clutter
from dmc.errors import DmcError

_ZIP_SIGNATURE = b"PK\x03\x04"
# The header before each member's bytes ends with the lengths of two fields that follow it.
_MEMBER_HEADER = struct.Struct("<26xHH")


@dataclass(frozen=True)
class Packed:
    """The folder `prefix` of a zip file. The file is open only during a read."""

    file: Path
    shown: Path
    prefix: str = ""
    concurrency = 1

    @classmethod
    def containing(cls, path: Path) -> "Packed | None":
        """The packed store that `path` names, or names a folder of; None if there is none."""
        for file in (path, *path.parents):
            if os.path.isfile(file):  # noqa: PTH113, as pathlib raises where access is denied
                prefix = "".join(f"{part}/" for part in path.relative_to(file).parts)
                return cls(file.absolute(), path, prefix) if _is_zip(file) else None
        return None

    @property
    def address(self) -> str:
        return str(self.file / self.prefix)

    def __str__(self) -> str:
        return str(self.shown)

    def read(self, key: str) -> bytes | None:
        """Damaged bytes are returned as they are, for the store's own checksums to report."""
        with self._opened() as (file, index):
            if (member := index.members.get(self.prefix + key)) is None:
                return None
            file.seek(member.offset)
            try:
                file.seek(sum(_MEMBER_HEADER.unpack(file.read(_MEMBER_HEADER.size))), os.SEEK_CUR)
                data = file.read(member.size)
                return zlib.decompress(data, -zlib.MAX_WBITS) if member.deflated else data
            except (struct.error, zlib.error):
                return b""

    def checksum(self, key: str) -> int:
        """The CRC-32 that the file had when it was packed."""
        with self._opened() as (_, index):
            return index.members[self.prefix + key].checksum

    @property
    def folder(self) -> Path:
        """Where `dmc unpack` puts it by default."""
        return self.shown.with_suffix("" if self.shown.suffix == ".zip" else ".zarr")

    def names(self, folder: str) -> list[str]:
        with self._opened() as (_, index):
            return list(index.folders.get((self.prefix + folder).rstrip("/"), ()))

    def all_keys(self) -> list[str]:
        with self._opened() as (_, index):
            inside = [key for key in index.members if key.startswith(self.prefix)]
        return [key.removeprefix(self.prefix) for key in inside]

    def child(self, name: str) -> "Packed":
        return Packed(self.file, self.shown / name, f"{self.prefix}{name}/")

    def write(self, key: str, data: bytes, *, durable: bool = False) -> None:
        self._refuse()

    def create(self, key: str, data: bytes) -> bool:
        self._refuse()

    def delete(self, key: str) -> None:
        self._refuse()

    def delete_folder(self, key: str) -> None:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise ReadOnlyStore(
            f"The store {self} is packed, so it cannot be changed; make a folder of it with "
            "`dmc unpack`, and run into that."
        )

    @contextmanager
    def _opened(self) -> Iterator[tuple[BinaryIO, "_Index"]]:
        try:
            with self.file.open("rb") as file:
                state = os.fstat(file.fileno())
                yield file, _index(self.file, (state.st_ino, state.st_size, state.st_mtime_ns))
        except OSError as error:
            raise DmcError(
                f"Cannot read the store {self}: {error.strerror}. Check the path and its "
                "permissions."
            ) from error
        except (zipfile.BadZipFile, NotImplementedError, UnicodeError) as error:
            raise DmcError(
                f"The packed store {self} is cut short or damaged ({error}); copy or pack it again."
            ) from error


class _Member(NamedTuple):
    """Where a file's bytes lie in the zip file."""

    offset: int
    size: int
    deflated: bool
    checksum: int


class _Index(NamedTuple):
    """A zip file's table of contents: its files by key, and the names in each folder."""

    members: dict[str, _Member]
    folders: dict[str, set[str]]


@functools.lru_cache(maxsize=4)
def _index(file: Path, version: object) -> _Index:
    with zipfile.ZipFile(file) as archive:
        entries = [entry for entry in archive.infolist() if _is_stored_file(entry)]
    # A file manager zips a store's folder, where `dmc pack` zips what is in it.
    tops = {"".join(entry.filename.partition("/")[:2]) for entry in entries}
    top = tops.pop() if len(tops) == 1 and min(tops).endswith("/") else ""
    index = _Index({}, defaultdict(set))
    for entry in entries:
        deflated = entry.compress_type == zipfile.ZIP_DEFLATED
        if entry.flag_bits & 1 or not (deflated or entry.compress_type == zipfile.ZIP_STORED):
            raise DmcError(f"{file.name} is encrypted, or compressed unusually; unzip it first.")
        path = entry.filename.removeprefix(top)
        index.members[path] = _Member(entry.header_offset, entry.compress_size, deflated, entry.CRC)
        while path:
            path, _, name = path.rpartition("/")
            index.folders[path].add(name)
    return index


def packed_beside(location: Location) -> str | None:
    """The name of the file that `dmc pack` has made of this folder, if there is one."""
    return f"{location}.zip" if _is_zip(Path(f"{location.address}.zip")) else None


def _is_stored_file(entry: zipfile.ZipInfo) -> bool:
    name = entry.filename.rpartition("/")[2]
    return bool(name) and not is_clutter(name)


def _is_zip(file: Path) -> bool:
    try:
        with file.open("rb") as opened:
            return opened.read(len(_ZIP_SIGNATURE)) == _ZIP_SIGNATURE
    except OSError:
        return False
