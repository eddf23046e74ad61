"""Zarr chunks as bytes: little-endian, then zstd, then a CRC32C.

Workers call the codecs themselves. That spares them zarr's import and its millisecond for each
chunk, and no write depends on an array's shape, which the driver may be growing.
"""

from collections.abc import Iterable
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8, zstd
from numpy.typing import NDArray

ZSTD_LEVEL = 1


def chunk_key(array: str, index: Iterable[int]) -> str:
    return f"{array}/" + ".".join(["c", *map(str, index)])


def checksum(data: bytes) -> int:
    return int(google_crc32c.value(data))


def compressed(data: Any) -> bytes:
    packed: bytes = zstd.compress(data, ZSTD_LEVEL)
    return packed + checksum(packed).to_bytes(4, "little")


def decompressed(data: bytes) -> bytes | None:
    """What `compressed` was given, or None if the data is damaged."""
    packed = data[:-4]
    if not packed or checksum(packed) != int.from_bytes(data[-4:], "little"):
        return None
    try:
        return bytes(zstd.decompress(packed))
    except (RuntimeError, ValueError):
        return None


def encode(values: NDArray[Any]) -> bytes:
    if values.dtype == object:
        return compressed(VLenUTF8().encode(values.ravel()))
    return compressed(np.ascontiguousarray(values, values.dtype.newbyteorder("<")))


def decode(data: bytes, dtype: Any, shape: tuple[int, ...]) -> NDArray[Any] | None:
    """The chunk's values, or None if it is damaged. The array may be read-only."""
    plain = decompressed(data)
    try:
        if plain is None:
            return None
        values = VLenUTF8().decode(plain) if dtype is object else np.frombuffer(plain, dtype)
        return np.reshape(values, shape)
    except ValueError:
        return None
