"""How large a file may be. Each limit lies above what real networks need."""

from dmc.errors import DmcError

MAX_BYTES = 2**32 - 16  # Cells are located by 32-bit offsets.
MAX_LINE_BYTES = 16 * 2**20
MAX_COLUMNS = 1_000_000
MAX_NESTING = 100
MAX_ARCHIVES = 3
MAX_MEMBERS = 10_000
# A header can declare vertices that take no room in the file, but each takes memory.
MAX_UNLISTED_VERTICES = 10_000_000
MAX_UNLISTED_EDGES = 1_000_000
# Compressed data may grow to FREE_BYTES whatever its size, and past that by MAX_RATIO.
FREE_BYTES = 256 * 2**20
MAX_RATIO = 100


def unpacked_limit(packed: int) -> int:
    return min(MAX_BYTES, max(FREE_BYTES, MAX_RATIO * packed))


def check_size(size: int, limit: int) -> None:
    if size > limit == MAX_BYTES:
        raise DmcError("it is larger than the limit of 4 GiB; give a part of the network.")
    if size > limit:
        raise DmcError(
            f"it decompresses to over {limit >> 20:,} MiB, the limit for a file of its size; "
            "if you trust it, unpack it or save it without compression."
        )


def check_declared(vertices: int, text: bytes, line: int | None) -> None:
    if vertices > (limit := MAX_UNLISTED_VERTICES + len(text) // 4):
        raise DmcError(
            f"{_where(line)} declares {vertices:,} vertices, past the limit of {limit:,} for a "
            "file of this size; correct the count."
        )


def check_edges(edges: int, text: bytes, line: int) -> None:
    """In DOT, one short statement can join two large groups of vertices."""
    if edges > (limit := MAX_UNLISTED_EDGES + len(text)):
        raise DmcError(
            f"line {line} brings the edges past the limit of {limit:,} for a file of this size; "
            "save the network as a list of edges."
        )


def check_nesting(depth: int, line: int | None) -> None:
    if depth > MAX_NESTING:
        raise DmcError(
            f"{_where(line)} is nested more than {MAX_NESTING} deep, which is the limit; "
            "export the network again without nested data."
        )


def _where(line: int | None) -> str:
    return "it" if line is None else f"line {line}"


def check_lines(text: bytes) -> None:
    start = 0
    while len(text) - start > MAX_LINE_BYTES:
        end = text.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            raise DmcError(
                f"line {line_at(text, start)} is longer than the limit of "
                f"{MAX_LINE_BYTES >> 20} MiB; put each edge or row on its own line."
            )
        start = end + 1


def line_at(text: bytes, offset: int) -> int:
    return text.count(b"\n", 0, offset) + 1
