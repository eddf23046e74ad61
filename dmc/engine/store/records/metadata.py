"""The files that make a store's chunks a labelled zarr dataset, derived from its manifest.

They follow version 3 of zarr's specification. Writing them here spares every run the import of
zarr.
"""

import json
from collections import defaultdict
from collections.abc import Container, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.engine.store.chunks import ZSTD_LEVEL, chunk_key, encode
from dmc.engine.store.records.arrays import Variable
from dmc.engine.store.records.manifest import Manifest
from dmc.engine.study.labels import ESTIMATOR, Label
from dmc.numerics.states import ESTIMATOR_STATUS, STATUS, STATUS_ATTRIBUTES

_LABEL_CHUNK = 1024
_REPLICATE_CHUNK = 65536


def label_array(labels: Sequence[Label]) -> NDArray[Any]:
    return np.array(labels, object if isinstance(labels[0], str) else None)


def group_document(attributes: dict[str, Any]) -> dict[str, Any]:
    return {"attributes": attributes, "zarr_format": 3, "node_type": "group"}


def array_documents(manifest: Manifest) -> dict[str, dict[str, Any]]:
    """Each array's `zarr.json`, by the array's name. There are none before the first block."""
    arrays = manifest.arrays
    if not arrays.block_size:
        return {}
    labels = _coordinates(manifest)
    sizes = {dim: len(values) for dim, values in labels.items()}
    sizes["replicate"] = manifest.replicates
    chunks = {**dict.fromkeys(manifest.grid, 1), **arrays.chunk_lengths}
    chunks["replicate"] = arrays.block_size

    def document(dims: Sequence[str], dtype: Any, chunk: Sequence[int], **attributes: Any) -> Any:
        shape = [sizes[dim] for dim in dims]
        return {**_array_document(shape, dims, dtype, chunk), "attributes": attributes}

    def replicated(variable: Variable, dtype: Any, **attributes: Any) -> Any:
        dims = [*manifest.grid, "replicate", *variable.inner_dims]
        return document(dims, dtype, [chunks[dim] for dim in dims], **attributes)

    documents = {"replicate": document(["replicate"], np.int64, [_REPLICATE_CHUNK])}
    for dim, values in labels.items():
        documents[dim] = document([dim], label_array(values).dtype, [_LABEL_CHUNK])
    for name, inner in arrays.constants.items():
        chunk = [*_constant_chunk(manifest), *(chunks[dim] for dim in inner)]
        documents[name] = document([*manifest.grid, *inner], np.float64, chunk)
    for name, variable in arrays.variables.items():
        documents[name] = replicated(variable, object if variable.text else np.float64)
    documents[STATUS] = replicated(Variable(()), np.uint8, **STATUS_ATTRIBUTES)
    if arrays.estimators:
        by_estimator = Variable((), by_estimator=True)
        documents[ESTIMATOR_STATUS] = replicated(by_estimator, np.uint8, **STATUS_ATTRIBUTES)
    return documents


def label_chunks(manifest: Manifest, stored: Container[str]) -> dict[str, bytes]:
    """The chunks of coordinates and constants, but for replicate numbers that are `stored`."""
    files: dict[str, bytes] = {}
    if not manifest.arrays.block_size:
        return files
    for number in range(-(-manifest.replicates // _REPLICATE_CHUNK)):
        if (key := chunk_key("replicate", [number])) not in stored:
            files[key] = encode(np.arange(_REPLICATE_CHUNK) + number * _REPLICATE_CHUNK)
    for dim, labels in _coordinates(manifest).items():
        files.update(_chunked(dim, label_array(labels), [_LABEL_CHUNK]))
    for name in manifest.arrays.constants:
        files.update(_constant_chunks(manifest, name))
    return files


def to_bytes(document: Any) -> bytes:
    return json.dumps(document, allow_nan=False).encode()


def _array_document(
    shape: Sequence[int], dims: Sequence[str], dtype: Any, chunk: Sequence[int]
) -> dict[str, Any]:
    dtype = np.dtype(dtype)
    serialiser: dict[str, Any] = {"name": "bytes"}
    if dtype.kind == "O":
        serialiser = {"name": "vlen-utf8", "configuration": {}}
    elif dtype.itemsize > 1:
        serialiser["configuration"] = {"endian": "little"}
    zstd = {"name": "zstd", "configuration": {"level": ZSTD_LEVEL, "checksum": False}}
    return {
        "shape": list(map(int, shape)),
        "data_type": "string" if dtype.kind == "O" else dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(map(int, chunk))}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": "NaN" if dtype.kind == "f" else _fill(dtype.kind),
        "codecs": [serialiser, zstd, {"name": "crc32c"}],
        "attributes": {},
        "dimension_names": list(dims),
        "zarr_format": 3,
        "node_type": "array",
        "storage_transformers": [],
    }


def _fill(kind: str) -> Any:
    return {"O": "", "f": np.nan, "b": False}.get(kind, 0)


def _coordinates(manifest: Manifest) -> dict[str, Sequence[Label]]:
    estimators = {ESTIMATOR: manifest.arrays.estimators} if manifest.arrays.estimators else {}
    return {**manifest.grid, **manifest.arrays.labels, **estimators}


def _constant_chunk(manifest: Manifest) -> list[int]:
    """It does not depend on the grid's size, so growing the grid moves no value."""
    dims = len(manifest.grid)
    return [max(2 ** (12 // dims), 1)] * dims if dims else []


def _constant_chunks(manifest: Manifest, name: str) -> dict[str, bytes]:
    """Only the chunks that hold a cell, as most combinations of a listed design do not."""
    outer, values = _constant_chunk(manifest), manifest.cells.constants[name]
    inner = [manifest.arrays.chunk_lengths[dim] for dim in manifest.arrays.constants[name]]
    positions = np.array(manifest.cells.positions, np.int64).reshape(len(values), len(outer))
    indexes, offsets = np.divmod(positions, np.array(outer, np.int64))
    rows_by_chunk = defaultdict(list)
    for row, index in enumerate(indexes.tolist()):
        rows_by_chunk[tuple(index)].append(row)
    files = {}
    for index, rows in rows_by_chunk.items():
        chunk = np.full((*outer, *values.shape[1:]), np.nan)
        chunk[tuple(offsets[rows].T)] = values[rows] if outer else values[0]
        files.update(_chunked(name, chunk, [*outer, *inner], [*index, *[0] * len(inner)]))
    return files


def _chunked(
    name: str, values: NDArray[Any], shape: list[int], first: Sequence[int] = (0,)
) -> dict[str, bytes]:
    files = {}
    counts = [-(-length // step) for length, step in zip(values.shape, shape, strict=True)]
    for index in np.ndindex(*counts):
        region = [slice(at * step, (at + 1) * step) for at, step in zip(index, shape, strict=True)]
        part = np.asarray(values[tuple(region)])
        chunk = np.full(shape, _fill(values.dtype.kind), values.dtype)
        chunk[tuple(map(slice, part.shape))] = part
        files[chunk_key(name, [a + b for a, b in zip(first, index, strict=True)])] = encode(chunk)
    return files
