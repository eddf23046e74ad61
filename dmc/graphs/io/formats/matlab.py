"""The matrices in a MATLAB file, by SciPy, or by h5py for version 7.3."""

import io
import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.convert import is_sparse
from dmc.graphs.io.files import limits
from dmc.graphs.io.request import damage_reported, missing_extra

MATLAB = re.compile(rb"MATLAB \d\.\d MAT-file")

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_ELEMENT_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CONTAINERS = {1, 2, 3, 16, 17}  # The classes whose parts are matrices: cells, structs, objects.
_SPARSE, _COMPLEX = 5, 0x800


def matlab_variables(data: bytes) -> dict[str, Any]:
    """The numeric matrices by name. A struct's are named as in MATLAB, such as Problem.A."""
    with damage_reported("MATLAB file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About variables of classes that are not read.
        variables = dict(_from_hdf5(data) if data.startswith(b"MATLAB 7.3") else _from_scipy(data))
        for matrix in filter(is_sparse, variables.values()):
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
        return variables


def _from_scipy(data: bytes) -> Iterator[tuple[str, Any]]:
    from scipy.io import loadmat

    order = "<" if data[126:128] == b"IM" else ">"
    limit, size = limits.unpacked_limit(len(data)), 0
    for kind, content in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, limit - size + 1)
            size += len(unpacked)
            limits.check_size(size, limit)
            kind, content = next(_elements(memoryview(unpacked), order))
        _check_matrix(kind, content, order, 1)
    for name, value in loadmat(io.BytesIO(data)).items():
        if not name.startswith("__"):
            yield from _matrices(name, value)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and content of each data element."""
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # Up to four bytes share their word with the type.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        elif at + 8 + size > len(data):
            raise ValueError("a variable is cut short")
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_matrix(kind: int, content: memoryview, order: str, depth: int) -> None:
    """SciPy trusts the types and sizes in the file, and can crash where they are wrong."""
    limits.check_nesting(depth, None)
    if kind != _MATRIX:
        raise ValueError(f"an element has the type {kind}")
    if not (parts := list(_elements(content, order))):
        return
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0]
    if flags & 0xFF in _CONTAINERS:
        is_opaque = flags & 0xFF > 3
        shape = [] if is_opaque else np.frombuffer(parts[1][1], f"{order}i4").tolist()
        if math.prod(shape) > len(content):
            raise ValueError("a cell array is cut short")
    elif len(parts) != 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _COMPLEX):
        raise ValueError("a matrix lacks a part")
    for kind, part in parts:
        if kind == _MATRIX and flags & 0xFF in _CONTAINERS:
            _check_matrix(kind, part, order, depth + 1)
        elif kind not in _ELEMENT_TYPES:
            raise ValueError(f"an element has the type {kind}")


def _matrices(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if is_sparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "biufc"):
        yield name, value
    elif isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _matrices(f"{name}.{field}", value[field].item())
    elif isinstance(value, np.ndarray) and value.dtype == object:
        for place, cell in enumerate(value.ravel(order="F"), 1):
            yield from _matrices(f"{name}{{{place}}}", cell)


def _from_hdf5(data: bytes) -> Iterator[tuple[str, Any]]:
    try:
        import h5py
    except ImportError:
        raise missing_extra("MATLAB 7.3", "matlab") from None
    from scipy import sparse

    limit, size = limits.unpacked_limit(len(data)), 0
    arrays, heights = {}, {}
    with h5py.File(io.BytesIO(data), "r") as file:
        names: list[str] = []
        file.visit(names.append)  # It follows no link to another file.
        for name in names:
            item = file[name]
            if "MATLAB_sparse" in item.attrs:
                heights[name] = int(item.attrs["MATLAB_sparse"])
            elif isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf" and name[0] != "#":
                if item.external or item.is_virtual:
                    raise DmcError("its data lie in other files; save it again from MATLAB.")
                size += item.nbytes
                limits.check_size(size, limit)
                if item.attrs.get("MATLAB_class") != b"char":
                    arrays[name] = np.asarray(item).T
    for name, height in heights.items():
        starts, empty = arrays.pop(f"{name}/jc"), np.empty(0, np.int64)
        parts = arrays.pop(f"{name}/data", empty), arrays.pop(f"{name}/ir", empty), starts
        arrays[name] = sparse.csc_array(parts, (height, len(starts) - 1))
    for name, array in arrays.items():
        yield name.replace("/", "."), array
