"""A store in a folder, on a local or a shared disk."""

import contextlib
import errno
import os
import shutil
import sys
import uuid
from collections.abc import Callable
from pathlib import Path

from dmc.engine.store.files import retries
from dmc.engine.store.files.interface import SCRATCH, ReadOnlyStore, is_clutter
from dmc.engine.store.files.retries import T
from dmc.errors import DmcError

# NFS gives ESTALE for a file that another machine has just replaced. The others come from NFS, SMB
# and Lustre while a server is away, or while a deleted file is still open elsewhere.
_PASSING_ERRORS = {
    errno.ESTALE,
    errno.EIO,
    errno.EAGAIN,
    errno.EBUSY,
    errno.ETIMEDOUT,
    errno.ESHUTDOWN,
    errno.EHOSTDOWN,
    errno.ENOTEMPTY,
}
# Windows denies access to a file while a reader or a virus scanner has it open, or while it is
# being replaced. That looks just like a real lack of permission, so the wait is shorter.
_DENIED_SECONDS = 10.0 if sys.platform == "win32" else 0.0


class Folder:
    """A file is written in the scratch folder and then renamed, so it appears whole."""

    concurrency = 1

    def __init__(self, path: Path, shown: Path) -> None:
        self._root = path
        self._shown = shown
        self.address = str(path)

    def __str__(self) -> str:
        return str(self._shown)

    def read(self, key: str) -> bytes | None:
        def read() -> bytes | None:
            try:
                # A Path and a buffer would each cost more than reading a small chunk does.
                with open(f"{self.address}/{key}", "rb", buffering=0) as file:  # noqa: PTH123
                    return file.read()
            except (FileNotFoundError, NotADirectoryError):
                return None

        return self._attempt("read", read)

    def write(self, key: str, data: bytes, *, durable: bool = False) -> None:
        self._attempt("write to", lambda: self._replace(self._root / key, data, durable))

    def create(self, key: str, data: bytes) -> bool:
        def create() -> bool:
            try:
                _write_new(self._root / key, data, durable=False)
            except FileExistsError:
                # NFS sends a request again if its answer is lost, and then finds its own file.
                return bool(data) and self.read(key) == data
            return True

        return self._attempt("write to", create)

    def delete(self, key: str) -> None:
        self._attempt("write to", lambda: (self._root / key).unlink(missing_ok=True))

    def delete_folder(self, key: str) -> None:
        folder = self._root / key
        self._attempt("write to", lambda: shutil.rmtree(folder) if folder.exists() else None)

    def names(self, folder: str) -> list[str]:
        def names() -> list[str]:
            try:
                return os.listdir(self._root / folder)  # noqa: PTH208
            except FileNotFoundError:
                return []

        return [name for name in self._attempt("read", names) if not is_clutter(name)]

    def all_keys(self) -> list[str]:
        def walk(prefix: str) -> list[str]:
            keys = []
            with os.scandir(self._root / prefix) as entries:
                for entry in entries:
                    if entry.is_dir():
                        keys += walk(f"{prefix}{entry.name}/")
                    elif not is_clutter(entry.name):
                        keys.append(prefix + entry.name)
            return keys

        return self._attempt("read", lambda: walk(""))

    def child(self, name: str) -> "Folder":
        return Folder(self._root / name, self._shown / name)

    def _replace(self, target: Path, data: bytes, durable: bool) -> None:
        temporary = self._root / SCRATCH / uuid.uuid4().hex
        _write_new(temporary, data, durable)
        try:
            try:
                temporary.replace(target)
            except FileNotFoundError:
                target.parent.mkdir(parents=True, exist_ok=True)
                # It is gone if NFS renamed it, lost the answer, and sent the request again.
                if not temporary.exists():
                    _write_new(temporary, data, durable)
                temporary.replace(target)
        except OSError:
            _discard(temporary)
            raise

    def _attempt(self, verb: str, action: Callable[[], T]) -> T:
        try:
            return retries.retried(action, _patience)
        except OSError as error:
            denied = verb != "read" and error.errno in (errno.EACCES, errno.EPERM, errno.EROFS)
            raise (ReadOnlyStore if denied else DmcError)(
                f"Cannot {verb} the store {self}: {error.strerror}. {_remedy(error)}"
            ) from error


def _patience(error: Exception) -> float:
    if isinstance(error, PermissionError):
        return _DENIED_SECONDS
    return retries.PATIENCE_SECONDS if getattr(error, "errno", None) in _PASSING_ERRORS else 0.0


def _remedy(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "Free some disk space and run again; finished blocks are kept."
    if error.errno == errno.ENOTDIR:
        return "A store is a folder, or a file made by `dmc pack`; choose another path."
    if error.errno in _PASSING_ERRORS:
        return "Run again once the disk is working; finished blocks are kept."
    return "Check the path and its permissions."


def _write_new(path: Path, data: bytes, durable: bool) -> None:
    try:
        file = path.open("xb")
    except FileNotFoundError:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except FileExistsError as error:
            raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR)) from error
        file = path.open("xb")
    try:
        with file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
    except OSError:
        _discard(path)
        raise


def _discard(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
