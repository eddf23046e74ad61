"""A store on object storage, or at any other URL that fsspec knows."""

from collections.abc import Callable
from dataclasses import dataclass, field

from dmc.engine.store.files import retries
from dmc.engine.store.files.interface import ReadOnlyStore
from dmc.engine.store.files.remote_files import (
    OBJECT_STORES,
    ObjectFiles,
    files_at,
    http_status,
    split_query,
)
from dmc.engine.store.files.retries import T
from dmc.errors import DmcError, causes
from dmc.text.credentials import bare_url, without_credentials

_READS_AT_ONCE = 16
# A timeout, a clash of two conditional writes, too many requests, and a server's own troubles.
_PASSING_STATUSES = (408, 409, 429, 500, 502, 503, 504)
# Python's, ftplib's, aiohttp's and botocore's. They go by name, as some may not be installed.
_CONNECTION_ERRORS = {
    *("ConnectionError", "TimeoutError", "EOFError", "error_temp"),
    *("ClientConnectionError", "ClientPayloadError", "HTTPClientError"),
}

# The stores that have answered this process. Failing to reach any other is taken for a mistake.
_reached: set[str] = set()


@dataclass(frozen=True)
class Url:
    """Retries what may pass, and turns a library's errors into ones without credentials."""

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
        return cls(text, _READS_AT_ONCE if protocol in OBJECT_STORES else 1)

    def __str__(self) -> str:
        return bare_url(self.address).rstrip("/")

    def read(self, key: str) -> bytes | None:
        return self._attempt("read", lambda files: files.read(key))

    def write(self, key: str, data: bytes, *, durable: bool = False) -> None:
        self._attempt("write to", lambda files: files.write(key, data))

    def create(self, key: str, data: bytes) -> bool:
        return self._attempt("write to", lambda files: files.create(key, data))

    def delete(self, key: str) -> None:
        self._attempt("write to", lambda files: files.delete(key))

    def delete_folder(self, key: str) -> None:
        self._attempt("write to", lambda files: files.delete_folder(key))

    def names(self, folder: str) -> list[str]:
        return self._attempt("read", lambda files: files.names(folder))

    def all_keys(self) -> list[str]:
        return self._attempt("read", lambda files: files.all_keys())

    def child(self, name: str) -> "Url":
        root, query = split_query(self.address)
        return Url(f"{root}/{name}{query}", self.concurrency)

    def _attempt(self, verb: str, action: Callable[[ObjectFiles], T]) -> T:
        if verb != "read" and self.address.startswith("http"):
            raise ReadOnlyStore(f"The store {self} is on the web, so can only be read; copy it.")

        def once() -> T:
            files = files_at(self.address)
            with files.turn:
                try:
                    result = action(files)
                except Exception as error:
                    if _is_connection_error(error):
                        # FTP and SFTP do not connect again by themselves.
                        files_at.cache_clear()
                    raise
            _reached.add(self.address)
            return result

        try:
            return retries.retried(once, self._patience)
        except Exception as error:
            said = " ".join(without_credentials(str(error), self.address).split()).rstrip(".")
            denied = verb != "read" and isinstance(error, PermissionError | NotImplementedError)
            # Not chained, as a library's own error may quote the URL in full.
            raise (ReadOnlyStore if denied else DmcError)(
                f"Cannot {verb} the store {self}: {said or type(error).__name__}. "
                f"{self._remedy(error)}"
            ) from None

    def _patience(self, error: Exception) -> float:
        lost = self.address in _reached and _is_connection_error(error)
        return retries.PATIENCE_SECONDS if lost or http_status(error) in _PASSING_STATUSES else 0.0

    def _remedy(self, error: Exception) -> str:
        s3 = self.address.startswith("s3")
        if self._patience(error):
            return "Run again once the server is answering; finished blocks are kept."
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


def _is_connection_error(error: Exception) -> bool:
    kinds = {kind.__name__ for cause in causes(error) for kind in type(cause).__mro__}
    return bool(kinds & _CONNECTION_ERRORS)
