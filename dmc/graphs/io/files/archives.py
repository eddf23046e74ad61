"""The bytes of a file, taken out of any compression or archive."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple, Protocol

from dmc.errors import DmcError
from dmc.graphs.io.files import limits
from dmc.graphs.io.request import (
    FilePath,
    Request,
    damage_reported,
    is_path,
    listed,
    option,
    quoted,
)

_PICKLE = "a pickle, which could run code and is never loaded"
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"\x89HDF": "an HDF5 file",
    b"SQLite format": "a database",
    b"RDX": "an R workspace",
    b"X\n\x00\x00": "an R object",
    b"ARROW1": "an Arrow or Feather file",
    **dict.fromkeys([b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"], _PICKLE),
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}
_BY_PRODUCT = re.compile(r"(^|/)(\.[^/]*$|__macosx/|(read.?me|licen[cs]e|meta\.|ent\.)[^/]*$)")
# An archive's network is the one member of the first kind that it holds.
_KINDS = [
    re.compile(r"\braw/((relations/[^/]+/)?edge\.csv(\.gz)?|data\.npz)$"),  # Open Graph Benchmark.
    re.compile(r"\.(gml|graphml|gexf|net|paj|mtx|edges|edgelist|ncol)(\.gz)?$|(^|/)out\.[^/]*$"),
    re.compile(r"(edge|link)[^/]*\.(csv|tsv|txt|xlsx|parquet)(\.gz)?$"),
    re.compile(r"\.(csv|tsv|xlsx|parquet)(\.gz)?$"),
    re.compile(r"\.(xgmml|cyjs|dl|dot|gv|graph|metis|gr|col|clq|npy|npz|mat)(\.gz)?$"),
    re.compile(r"(?<!\.html)(?<!\.md)(?<!\.pdf)$"),
]
_VERTEX_TABLE = re.compile(
    r"(?i)(nodes|vertices|node.?(list|table))[^/a-z]*\.(csv|tsv|txt|xlsx|parquet)(\.gz)?$"
)
_HAS_VARIABLES = (".xlsx", ".npz", ".mat")


class Source(NamedTuple):
    """The innermost file, and the name that tells its format.

    If it lay in an archive, `member` is its path there, and `beside` reads the other files by path.
    """

    data: bytes
    name: str
    member: str
    beside: dict[str, Callable[[], bytes]]

    def vertex_table(self) -> str | None:
        """The table of vertices beside it. Among several, nothing says which belongs to it."""
        tables = list(filter(_VERTEX_TABLE.search, self.beside))
        near = [t for t in tables if PurePosixPath(t).parent == PurePosixPath(self.member).parent]
        return (near or tables)[0] if len(near or tables) == 1 else None


class _Stream(Protocol):
    def read(self, size: int, /) -> bytes: ...


def load(path: FilePath, request: Request) -> Source:
    if not is_path(path):
        raise DmcError("it is no path; give the name of a file.")
    file = Path(path).expanduser()
    return unpack(_read(file), file.name, request)


def unpack(data: bytes, name: str, request: Request) -> Source:
    """A workbook stays zipped, and so does NumPy's .npz."""
    source, limit = Source(data, name, "", {}), limits.unpacked_limit(len(data))
    for _ in range(limits.MAX_ARCHIVES + 1):
        data = source.data
        with damage_reported("compressed data"):
            if stream := _decompressor(data):
                name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", source.name)
                source = source._replace(data=_drain(stream, limit), name=name)
            elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                archive = zipfile.ZipFile(io.BytesIO(data))
                names = archive.namelist()
                if "xl/workbook.xml" in names or (names and all(n.endswith(".npy") for n in names)):
                    _check_members(len(names))
                    limits.check_size(sum(m.file_size for m in archive.infolist()), limit)
                    return source
                source = _unzip(archive, request, limit)
            elif data[257:263] in (b"ustar\x00", b"ustar ") and b"\x00" in data[:257]:
                source = _untar(data, request, limit)
            else:
                _refuse_foreign(data)
                if request.part is not None and not (source.member or data.startswith(b"MATLAB")):
                    raise DmcError("it is no archive or workbook, so leave out --part (part=).")
                return source
    raise DmcError(f"it is packed more than {limits.MAX_ARCHIVES} times over; unpack it first.")


def _read(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            if not file.is_file():
                return _drain(stream, limits.MAX_BYTES)
            limits.check_size(file.stat().st_size, limits.MAX_BYTES)
            return stream.read()
    except FileNotFoundError:
        raise DmcError("there is no such file; check the path.") from None
    except OSError as error:
        # Windows reports a folder as a lack of permission.
        if os.path.isdir(file):  # noqa: PTH112
            raise DmcError("it is a folder; give a file inside it.") from None
        raise DmcError(f"{error.strerror}; check the path and its permissions.") from None


def _decompressor(data: bytes) -> _Stream | None:
    if data.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=io.BytesIO(data))
    if re.match(rb"BZh[1-9]1AY&SY", data):
        return bz2.BZ2File(io.BytesIO(data))
    if data.startswith(b"\xfd7zXZ\x00"):
        return lzma.LZMAFile(io.BytesIO(data))
    return None


def _drain(stream: _Stream, limit: int) -> bytes:
    content = io.BytesIO()
    while block := stream.read(2**22):
        limits.check_size(content.tell() + len(block), limit)
        content.write(block)
    return content.getvalue()


def _unzip(archive: zipfile.ZipFile, request: Request, limit: int) -> Source:
    members = {m.filename: m for m in archive.infolist() if m.filename[-1:] not in ("", "/")}
    if "mimetype" in members or "[Content_Types].xml" in members:
        raise DmcError("it is an office document but no .xlsx workbook; save it as .xlsx or CSV.")

    def content(name: str) -> bytes:
        if members[name].flag_bits & 1:
            raise DmcError("the archive needs a password; unpack it first.")
        limits.check_size(members[name].file_size, limit)
        return _drain(archive.open(name), limit)

    return _extract(list(members), content, request)


def _untar(data: bytes, request: Request, limit: int) -> Source:
    archive = tarfile.TarFile(fileobj=io.BytesIO(data))
    members = {}
    for count, member in enumerate(archive):
        _check_members(count)
        if member.isfile():
            members[member.name] = member

    def content(name: str) -> bytes:
        return _drain(archive.extractfile(members[name]) or io.BytesIO(), limit)

    return _extract(list(members), content, request)


def _check_members(count: int) -> None:
    if count > limits.MAX_MEMBERS:
        raise DmcError(f"the archive holds over {limits.MAX_MEMBERS:,} files; unpack it first.")


def _extract(names: list[str], content: Callable[[str], bytes], request: Request) -> Source:
    _check_members(len(names))
    files = [name for name in names if not _BY_PRODUCT.search(name.lower())]
    chosen = _choose(names, files, request)

    def read(name: str) -> bytes:
        with damage_reported("archive"):
            return content(name)

    beside = {name: partial(read, name) for name in files if name != chosen}
    source = Source(content(chosen), PurePosixPath(chosen).name, chosen, dict(beside))
    others = [name for name in beside if name != source.vertex_table()]
    if request.part is None and others and not _KINDS[0].search(chosen):
        request.notify(f"Read {quoted(chosen)} from the archive, and not {listed(others)}.")
    return source


def _choose(names: list[str], files: list[str], request: Request) -> str:
    if request.part is not None:
        found = [name for name in names if request.part in (name, PurePosixPath(name).name)]
        # With one workbook inside, the part is one of its sheets; and so for variables.
        if not found and len(files) == 1 and files[0].lower().endswith(_HAS_VARIABLES):
            return files[0]
    else:
        kinds = ([name for name in files if kind.search(name.lower())] for kind in _KINDS)
        found = next(filter(None, kinds), [])
        found = [name for name in found if not _VERTEX_TABLE.search(name)] or found
        # SuiteSparse names the matrix after its folder, and keeps further matrices beside it.
        found = [name for name in found if re.search(r"(^|/)([^/]+)/\2\.mtx$", name)] or found
    if len(found) != 1:
        raise DmcError(
            f"the archive holds {listed(found or files) or 'no data file'}; "
            f"choose one file with {option('part', 'NAME')}."
        )
    return found[0]


def _refuse_foreign(data: bytes) -> None:
    for magic, kind in _FOREIGN.items():
        if data.startswith(magic) and (len(magic) > 3 or kind == _PICKLE or b"\x00" in data[:4096]):
            raise DmcError(f"it is {kind}; save it as CSV, .xlsx or another supported format.")
