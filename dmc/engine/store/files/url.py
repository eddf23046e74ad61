"""A store on object storage, or at any other URL that fsspec knows."""

import contextlib
import functools
import posixpath
import threading
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

from dmc.engine.store.files.location import SCRATCH
from dmc.errors import DmcError
from dmc.text.credentials import bare_url, without_credentials

_OBJECT_STORES = ("s3", "s3a", "gs", "gcs", "az", "abfs", "abfss", "http", "https")
_READS_AT_ONCE = 16


@dataclass(frozen=True)
class Url:
    # The only place that holds a URL's credentials.
    address: str = field(repr=False)
    concurrency: int = 1

    @classmethod
    def of(cls, text: str) -> "Url":
        protocol = text.partition("://")[0]
        shown = bare_url(text)
        if "::" in shown.partition("[")[0]:
            raise DmcError(f"The store is {shown!r}, a chain of URLs; give the store's own URL.")
        if not shown.partition("://")[2].strip("/"):
            raise DmcError(f"The store is {shown!r}; add its place, as in s3://bucket/a.zarr.")
        if "?" in text.rpartition("@")[2] and not protocol.startswith("http"):
            raise DmcError(
                f"The URL of the store {shown} has a query; leave it out, and give endpoints and "
                "keys in the environment."
            )
        return cls(text, _READS_AT_ONCE if protocol in _OBJECT_STORES else 1)

    def __str__(self) -> str:
        return bare_url(self.address).rstrip("/")

    def read(self, key: str) -> bytes | None:
        with self._using("read") as files, contextlib.suppress(FileNotFoundError):
            return files.read(key)
        return None

    def write(self, key: str, data: bytes, *, durable: bool = False) -> None:
        with self._using("write to") as files:
            files.write(key, data)

    def create(self, key: str, data: bytes) -> bool:
        with self._using("write to") as files:
            try:
                files.create(key, data)
            except FileExistsError:
                # A request is sent again if its answer is lost, and then finds its own file.
                return bool(data) and self.read(key) == data
        return True

    def delete(self, key: str) -> None:
        with self._using("write to") as files, contextlib.suppress(FileNotFoundError):
            files.delete(key)

    def delete_folder(self, key: str) -> None:
        with self._using("write to") as files, contextlib.suppress(FileNotFoundError):
            files.delete_folder(key)

    def names(self, folder: str) -> list[str]:
        with self._using("read") as files, contextlib.suppress(FileNotFoundError):
            return files.names(folder)
        return []

    def child(self, name: str) -> "Url":
        root, query = _split_query(self.address)
        return Url(f"{root}/{name}{query}", self.concurrency)

    @contextlib.contextmanager
    def _using(self, action: str) -> Iterator["_Files"]:
        try:
            files = _files(self.address)
            with files.turn:
                yield files
        except DmcError:
            raise
        except Exception as error:
            said = " ".join(without_credentials(str(error), self.address).split()).rstrip(".")
            # Not chained, as a library's own error may quote the URL in full.
            raise DmcError(
                f"Cannot {action} the store {self}: {said or type(error).__name__}. "
                f"{self._remedy(error)}"
            ) from None

    def _remedy(self, error: Exception) -> str:
        s3 = self.address.startswith("s3")
        if isinstance(error, ImportError):
            return f"Install {'the `s3` extra of dmc' if s3 else 'that'} here and on the workers."
        if isinstance(error, NotImplementedError):
            return "This kind of URL can only be read; run into another."
        if isinstance(error, FileNotFoundError):
            return "Check the URL, or create the bucket first."
        if s3:
            return (
                "Check the URL, and AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL "
                "here and on the workers."
            )
        return "Check the URL, and its credentials here and on the workers."


class _Files:
    """An object store: it has no folders, and a file appears whole or not at all."""

    def __init__(self, system: Any, root: str, query: str) -> None:
        self._system = system
        self._root = root.rstrip("/")
        self._query = query
        self.turn: contextlib.AbstractContextManager[Any] = contextlib.nullcontext()

    def read(self, key: str) -> bytes:
        return bytes(self._system.cat_file(self._path(key)))

    def write(self, key: str, data: bytes) -> None:
        self._system.pipe_file(self._path(key), data)

    def create(self, key: str, data: bytes) -> None:
        self._system.pipe_file(self._path(key), data, mode="create")

    def delete(self, key: str) -> None:
        self._system.rm_file(self._path(key))

    def delete_folder(self, key: str) -> None:
        # `rm(path, recursive=True)` would take a * or [ in the store's name for a pattern.
        for path in self._system.find(self._path(key) + "/"):
            self._system.rm_file(path)

    def names(self, folder: str) -> list[str]:
        paths = self._system.ls(self._path(folder), detail=False)
        # Web consoles mark a folder with an empty object of its own name.
        own = self._path(folder).rstrip("/") + "/"
        return [posixpath.basename(path.rstrip("/")) for path in paths if path != own]

    def _path(self, key: str) -> str:
        return f"{self._root}/{key}".rstrip("/") + self._query


class _ServerFiles(_Files):
    """Folders behind one connection, as with SFTP: a file is written aside, then renamed."""

    def __init__(self, system: Any, root: str, query: str) -> None:
        super().__init__(system, root, query)
        self.turn = threading.RLock()

    def write(self, key: str, data: bytes) -> None:
        aside = f"{SCRATCH}/{uuid.uuid4().hex}"
        self._make_parents(aside)
        self._make_parents(key)
        super().write(aside, data)
        self._system.mv(self._path(aside), self._path(key))

    def create(self, key: str, data: bytes) -> None:
        if self._system.exists(self._path(key)):
            raise FileExistsError
        self.write(key, data)

    def delete_folder(self, key: str) -> None:
        super().delete_folder(key)
        folders = [folder for folder, _, _ in self._system.walk(self._path(key))]
        for folder in reversed(folders):
            self._system.rmdir(folder)

    def _make_parents(self, key: str) -> None:
        self._system.makedirs(self._path(posixpath.dirname(key)), exist_ok=True)


@functools.lru_cache(maxsize=32)
def _files(address: str) -> _Files:
    from fsspec.core import url_to_fs

    url, query = _split_query(address)
    protocol, _, rest = url.partition("://")
    options: dict[str, Any] = {"use_listings_cache": False, "skip_instance_cache": True}
    if protocol in ("s3", "s3a"):
        # Chunks are small, and s3fs would ask for the size of each before reading it.
        options["max_concurrency"] = 1
        if ":" in rest.partition("/")[0] and "@" in rest and not rest.startswith("arn:"):
            keys, _, rest = rest.rpartition("@")
            options["key"], options["secret"] = map(unquote, keys.split(":", 1))
    system, root = url_to_fs(f"{protocol}://{rest}", **options)
    return (_Files if protocol in _OBJECT_STORES else _ServerFiles)(system, root, query)


def _split_query(address: str) -> tuple[str, str]:
    url, mark, query = address.partition("?") if address.startswith("http") else (address, "", "")
    return url.rstrip("/"), mark + query
