"""Files behind an fsspec file system: an object store, or a server with folders."""

import contextlib
import functools
import hashlib
import posixpath
import random
import threading
import time
import uuid
from collections.abc import Iterator
from http import HTTPStatus
from typing import Any
from urllib.parse import unquote

from dmc.engine.store.files.holders import SILENT_SECONDS
from dmc.engine.store.files.interface import SCRATCH
from dmc.errors import causes

OBJECT_STORES = ("s3", "s3a", "gs", "gcs", "az", "abfs", "abfss", "http", "https")


class ObjectFiles:
    """An object store: it has no folders, and a file appears whole or not at all."""

    def __init__(self, system: Any, root: str, query: str) -> None:
        self._system = system
        self._root = root.rstrip("/")
        self._query = query
        self._has_conditional_writes = True
        #: Held during each use, where the connection cannot be shared among threads.
        self.turn: contextlib.AbstractContextManager[Any] = contextlib.nullcontext()

    def read(self, key: str) -> bytes | None:
        try:
            return bytes(self._system.cat_file(self._path(key)))
        except FileNotFoundError:
            return None

    def write(self, key: str, data: bytes) -> None:
        self._system.pipe_file(self._path(key), data)

    def create(self, key: str, data: bytes) -> bool:
        # A request is sent again if its answer is lost, and then finds its own file.
        return self._create(key, data) or (bool(data) and self.read(key) == data)

    def delete(self, key: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._system.rm_file(self._path(key))

    def delete_folder(self, key: str) -> None:
        # `rm(path, recursive=True)` would take a * or [ in the store's name for a pattern.
        for inner in self.all_keys(key):
            self.delete(inner)

    def names(self, folder: str) -> list[str]:
        return list(self._listing(folder))

    def all_keys(self, folder: str = "") -> list[str]:
        keys = []
        for name, is_folder in self._listing(folder).items():
            key = posixpath.join(folder, name)
            keys += self.all_keys(key) if is_folder else [key]
        return keys

    def _listing(self, folder: str) -> dict[str, bool]:
        """The names in a folder, and whether each is a folder itself."""
        try:
            entries = self._system.ls(self._path(folder), detail=True)
        except FileNotFoundError:
            return {}
        # Web consoles mark a folder with an empty object of its own name.
        own = self._path(folder).rstrip("/") + "/"
        return {
            posixpath.basename(entry["name"].rstrip("/")): entry["type"] == "directory"
            for entry in entries
            if entry["name"] != own
        }

    def _create(self, key: str, data: bytes) -> bool:
        if self._has_conditional_writes:
            try:
                self._system.pipe_file(self._path(key), data, mode="create")
            except OSError as error:
                # MinIO's refusal lacks the field from which s3fs makes a FileExistsError.
                status = http_status(error)
                if isinstance(error, FileExistsError) or status == HTTPStatus.PRECONDITION_FAILED:
                    return False
                if status != HTTPStatus.NOT_IMPLEMENTED:
                    raise
                self._has_conditional_writes = False
            else:
                return True
        with self._sole_creator(key):
            if self._system.exists(self._path(key)):
                return False
            self.write(key, data)
            return True

    @contextlib.contextmanager
    def _sole_creator(self, key: str) -> Iterator[None]:
        """Stands in for a conditional write: leave a mark, and go on only if it is the only one."""
        prefix = f"creating-{hashlib.sha256(key.encode()).hexdigest()[:16]}-"
        first_seen: dict[str, float] = {}
        pause = 0.05
        while True:
            mark = prefix + uuid.uuid4().hex
            self.write(f"{SCRATCH}/{mark}", b"")
            try:
                others = {name for name in self.names(SCRATCH) if name.startswith(prefix)} - {mark}
                now = time.monotonic()
                # A mark that stays this long was left by a process that died.
                if all(now - first_seen.setdefault(n, now) > SILENT_SECONDS for n in others):
                    for name in others:
                        self.delete(f"{SCRATCH}/{name}")
                    yield
                    return
            finally:
                self.delete(f"{SCRATCH}/{mark}")
            time.sleep(random.SystemRandom().uniform(0, pause))
            pause = min(2 * pause, SILENT_SECONDS)

    def _path(self, key: str) -> str:
        return f"{self._root}/{key}".rstrip("/") + self._query


class ServerFiles(ObjectFiles):
    """Folders behind one connection, as with SFTP: a file is written aside, then renamed."""

    def __init__(self, system: Any, root: str, query: str) -> None:
        super().__init__(system, root, query)
        self._has_conditional_writes = False
        self.turn = threading.RLock()

    def write(self, key: str, data: bytes) -> None:
        aside = f"{SCRATCH}/{uuid.uuid4().hex}"
        self._make_parents(aside)
        self._make_parents(key)
        super().write(aside, data)
        self._system.mv(self._path(aside), self._path(key))

    def delete_folder(self, key: str) -> None:
        for name, is_folder in self._listing(key).items():
            (self.delete_folder if is_folder else self.delete)(f"{key}/{name}")
        if self._system.exists(self._path(key)):
            self._system.rmdir(self._path(key))

    def _make_parents(self, key: str) -> None:
        self._make_folder(self._path(posixpath.dirname(key)))

    def _make_folder(self, path: str) -> None:
        if self._system.exists(path):
            return
        if (parent := posixpath.dirname(path)) not in ("", "/", path):
            self._make_folder(parent)
        try:
            self._system.makedirs(path, exist_ok=True)
        except Exception:
            # Another worker may have made it just now.
            if not self._system.exists(path):
                raise


@functools.lru_cache(maxsize=32)
def files_at(address: str) -> ObjectFiles:
    from fsspec.core import url_to_fs

    url, query = split_query(address)
    protocol, _, rest = url.partition("://")
    options: dict[str, Any] = {"use_listings_cache": False, "skip_instance_cache": True}
    if protocol in ("s3", "s3a"):
        # Chunks are small, and s3fs would ask for the size of each before reading it.
        options["max_concurrency"] = 1
        if ":" in rest.partition("/")[0] and "@" in rest and not rest.startswith("arn:"):
            keys, _, rest = rest.rpartition("@")
            options["key"], options["secret"] = map(unquote, keys.split(":", 1))
    system, root = url_to_fs(f"{protocol}://{rest}", **options)
    return (ObjectFiles if protocol in OBJECT_STORES else ServerFiles)(system, root, query)


def split_query(address: str) -> tuple[str, str]:
    url, mark, query = address.partition("?") if address.startswith("http") else (address, "", "")
    return url.rstrip("/"), mark + query


def http_status(error: BaseException) -> int | None:
    """The status of the reply behind an error of botocore, aiohttp, Azure's library or gcsfs."""
    for cause in causes(error):
        response = getattr(cause, "response", None)
        if isinstance(response, dict):
            return int(response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)) or None
        for name in ("status", "status_code", "code"):
            if isinstance(status := getattr(cause, name, None), int):
                return status
    return None
