"""Copies a store into one zip file, and back into a folder."""

import contextlib
import os
import re
import shutil
import time
import uuid
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from dmc.engine.store.files.interface import PRIVATE, Location, ReadOnlyStore
from dmc.engine.store.files.lease import hold
from dmc.engine.store.files.packed import Packed
from dmc.errors import DmcError
from dmc.text.notices import Waiting

# What belongs to a run in progress, and not to its results.
_TRANSIENT = re.compile(rf"(^|/){PRIVATE}/(drivers|locks|scratch)/")
# Any of these in a name could lead out of the folder that is being filled.
_UNSAFE = re.compile(r"^/|(^|/)\.\.(/|$)|[\\:]")


def pack(store: Location, file: Path) -> int:
    """Write the store to `file`, which appears whole or not at all. Returns the count of files."""
    now = time.localtime()[:6]
    with contextlib.ExitStack() as stack:
        # The lease keeps runs out meanwhile. Even where it cannot be had, a live run is noticed.
        with contextlib.suppress(ReadOnlyStore):
            stack.enter_context(hold(store))
        partial = stack.enter_context(_appearing_whole(file))
        with partial.open("wb") as output:
            with zipfile.ZipFile(output, "w") as archive:
                for key, data in _contents(store, "Packing"):
                    member = zipfile.ZipInfo(key, now)
                    member.external_attr = 0o100644 << 16
                    # Chunks are compressed already.
                    if key.endswith(".json"):
                        member.compress_type = zipfile.ZIP_DEFLATED
                    archive.writestr(member, data)
            # The user may well delete the folder next.
            output.flush()
            os.fsync(output.fileno())
    return len(archive.infolist())


def unpack(store: Packed, folder: Path) -> list[str]:
    """Copy the store to the new `folder`, which appears whole or not at all.

    Returns the keys of the files that are damaged. They are copied too, for a run to repair.
    """
    damaged = []
    with _appearing_whole(folder) as partial:
        for key, data in _contents(store, "Unpacking"):
            if _UNSAFE.search(key):
                raise DmcError(
                    f"{store} holds the file {key!r}, which no store has; do not use it."
                )
            (partial / key).parent.mkdir(parents=True, exist_ok=True)
            (partial / key).write_bytes(data)
            if zlib.crc32(data) != store.checksum(key):
                damaged.append(key)
    return damaged


def _contents(store: Location, job: str) -> Iterator[tuple[str, bytes]]:
    keys = sorted(key for key in store.all_keys() if not _TRANSIENT.search(key))
    waiting = Waiting(job, len(keys), "files")
    for count, (key, data) in enumerate(zip(keys, _read_ahead(store, keys), strict=True), 1):
        if data is None:
            raise DmcError(f"The store {store} changed while it was being copied; try again.")
        yield key, data
        waiting.update(count)


def _read_ahead(store: Location, keys: list[str]) -> Iterator[bytes | None]:
    if store.concurrency == 1:
        yield from map(store.read, keys)
        return
    with ThreadPoolExecutor(store.concurrency) as pool:
        reads: deque[Future[bytes | None]] = deque()
        for key in keys:
            reads.append(pool.submit(store.read, key))
            if len(reads) > store.concurrency:
                yield reads.popleft().result()
        yield from (read.result() for read in reads)


@contextlib.contextmanager
def _appearing_whole(path: Path) -> Iterator[Path]:
    """A temporary name beside `path`, which is renamed to it if all goes well."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise DmcError(
            f"Cannot write {path}: {error.strerror}; choose another --output."
        ) from error
    finally:
        shutil.rmtree(partial, ignore_errors=True)
        with contextlib.suppress(OSError):
            partial.unlink()
