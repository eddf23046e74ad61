"""The files that make a store's chunks a labelled zarr dataset, derived from its manifest."""

import json
from collections.abc import Container, Sequence
from typing import Any

import numpy as np
from numcodecs import VLenUTF8
from numpy.typing import NDArray

from dmc.engine.store.chunks import ZSTD_LEVEL, chunk_key, encode
from dmc.engine.store.manifest import Manifest
from dmc.engine.study.definition import STATUS, Label

GROUP = {"zarr_format": 3, "node_type": "group", "attributes": {}}
STATUS_ATTRIBUTES = {
    "flag_values": [0, 1, 2, 3],
    "flag_meanings": "pending done failed not_requested",
}

_LABEL_CHUNK = 1024
_REPLICATE_CHUNK = 65536


def label_array(labels: Sequence[Label]) -> NDArray[Any]:
    return np.array(labels, object if isinstance(labels[0], str) else None)


def array_documents(manifest: Manifest) -> dict[str, dict[str, Any]]:
    """Each array's `zarr.json`, by the array's name."""
    labels = {**manifest.grid, **manifest.layout.labels}
    sizes = {dim: len(values) for dim, values in labels.items()}
    sizes["replicate"] = manifest.replicates
    chunks = {**dict.fromkeys(manifest.grid, 1), **manifest.chunk_lengths}
    chunks["replicate"] = manifest.block_size

    def document(dims: Sequence[str], data_type: str, chunk: Sequence[int]) -> dict[str, Any]:
        little_endian = {"name": "bytes", "configuration": {"endian": "little"}}
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": [sizes[dim] for dim in dims],
            "dimension_names": list(dims),
            "data_type": data_type,
            "fill_value": {"float64": "NaN", "string": "", "bool": False}.get(data_type, 0),
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunk)}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "codecs": [
                {"name": "vlen-utf8", "configuration": {}}
                if data_type == "string"
                else little_endian,
                {"name": "zstd", "configuration": {"level": ZSTD_LEVEL, "checksum": False}},
                {"name": "crc32c"},
            ],
            "attributes": {},
        }

    documents = {"replicate": document(["replicate"], "int64", [_REPLICATE_CHUNK])}
    for dim, values in labels.items():
        data_type = label_array(values).dtype.name.replace("object", "string")
        documents[dim] = document([dim], data_type, [_LABEL_CHUNK])
    for name in manifest.constants:
        documents[name] = document(list(manifest.grid), "float64", _constant_chunk(manifest))
    for name, inner in {**manifest.layout.variables, STATUS: ()}.items():
        dims = [*manifest.grid, "replicate", *inner]
        data_type = "uint8" if name == STATUS else "float64"
        documents[name] = document(dims, data_type, [chunks[dim] for dim in dims])
    documents[STATUS]["attributes"] = STATUS_ATTRIBUTES
    return documents


def label_chunks(manifest: Manifest, stored: Container[str]) -> dict[str, bytes]:
    """The chunks of coordinates and constants, but for replicate numbers that are `stored`."""
    files = {}
    for number in range(-(-manifest.replicates // _REPLICATE_CHUNK)):
        if (key := chunk_key("replicate", [number])) not in stored:
            files[key] = encode(np.arange(_REPLICATE_CHUNK) + number * _REPLICATE_CHUNK)
    for dim, labels in {**manifest.grid, **manifest.layout.labels}.items():
        files.update(_chunked(dim, label_array(labels), [_LABEL_CHUNK]))
    for name, values in manifest.constants.items():
        files.update(_chunked(name, values, _constant_chunk(manifest)))
    return files


def to_bytes(document: Any) -> bytes:
    return json.dumps(document, allow_nan=False).encode()


def _constant_chunk(manifest: Manifest) -> list[int]:
    """It does not depend on the grid's size, so growing the grid moves no value."""
    dims = len(manifest.grid)
    return [max(2 ** (12 // dims), 1)] * dims if dims else []


def _chunked(name: str, values: NDArray[Any], shape: list[int]) -> dict[str, bytes]:
    files = {}
    fill = {"O": "", "f": np.nan}.get(values.dtype.kind, 0)
    counts = [-(-length // step) for length, step in zip(values.shape, shape, strict=True)]
    for index in np.ndindex(*counts):
        region = [slice(at * step, (at + 1) * step) for at, step in zip(index, shape, strict=True)]
        part = np.asarray(values[tuple(region)])
        chunk = np.full(shape, fill, values.dtype)
        chunk[tuple(map(slice, part.shape))] = part
        if values.dtype == object:
            chunk = np.frombuffer(VLenUTF8().encode(chunk), np.uint8)
        files[chunk_key(name, index)] = encode(chunk)
    return files
