"""Zarr chunks as bytes: little-endian, then zstd, then a CRC32C.

Workers call the codecs themselves. That spares them zarr's import and its millisecond for each
chunk, and no write depends on an array's shape, which the driver may be growing.
"""

from collections.abc import Iterable
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import zstd
from numpy.typing import NDArray

ZSTD_LEVEL = 1


def chunk_key(array: str, index: Iterable[int]) -> str:
    return f"{array}/" + ".".join(["c", *map(str, index)])


def checksum(data: bytes) -> int:
    return int(google_crc32c.value(data))


def encode(values: NDArray[Any]) -> bytes:
    ordered = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    packed: bytes = zstd.compress(ordered, ZSTD_LEVEL)
    return packed + checksum(packed).to_bytes(4, "little")


def decode(data: bytes, dtype: str, shape: tuple[int, ...]) -> NDArray[Any] | None:
    """The chunk's values, or None if it is damaged."""
    packed = data[:-4]
    if not packed or checksum(packed) != int.from_bytes(data[-4:], "little"):
        return None
    values = np.empty(shape, dtype)
    try:
        zstd.decompress(packed, values)
    except (RuntimeError, ValueError):
        return None
    return values
