"""The zarr documents that dmc writes, beside those that zarr writes."""

import json

import numpy as np
import pytest
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec

from dmc.engine.store.chunks import ZSTD_LEVEL
from dmc.engine.store.records.metadata import _array_document, group_document

FILLS = {object: "", np.float64: np.nan, np.uint8: 0, np.int64: 0, np.uint64: 0, bool: False}


@pytest.mark.parametrize("dtype", FILLS)
def test_an_array_is_described_as_zarr_would(dtype, tmp_path):
    zarr.create_array(
        tmp_path,
        shape=(3, 4),
        chunks=(1, 2),
        dtype=str if dtype is object else dtype,
        fill_value=FILLS[dtype],
        dimension_names=["a", "b"],
        chunk_key_encoding={"name": "default", "separator": "."},
        compressors=[ZstdCodec(level=ZSTD_LEVEL), Crc32cCodec()],
    )
    written = json.loads((tmp_path / "zarr.json").read_text())
    assert _array_document([3, 4], ["a", "b"], dtype, [1, 2]) == written


def test_a_group_is_described_as_zarr_would(tmp_path):
    zarr.create_group(tmp_path, attributes={"seed": 1})
    written = json.loads((tmp_path / "zarr.json").read_text())
    written.pop("consolidated_metadata", None)
    assert group_document({"seed": 1}) == written
