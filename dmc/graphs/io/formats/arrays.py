"""NumPy's .npy and .npz, SciPy's sparse .npz, and MATLAB's .mat. Nothing is ever unpickled."""

import io
import math
import re
import warnings
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.convert import is_sparse
from dmc.graphs.io.files import limits
from dmc.graphs.io.formats.matlab import MATLAB, matlab_variables
from dmc.graphs.io.formats.ogb import add_counted_vertices
from dmc.graphs.io.listing import Listing
from dmc.graphs.io.objects import listing_of
from dmc.graphs.io.request import Request, damage_reported, listed, option, quoted

_NUMPY = b"\x93NUMPY"
_USUAL = re.compile(
    r"(?i)(.*\.)?(a|w|adj(acency)?(_?mat(rix)?)?|net(work)?|graph|edges|edge_(index|list))"
)
_COUNTS = ("num_nodes", "num_nodes_list")


def is_array_file(data: bytes) -> bool:
    if not data.startswith(b"PK\x03\x04"):
        return data.startswith(_NUMPY) or MATLAB.match(data) is not None
    return all(name.endswith(".npy") for name in zipfile.ZipFile(io.BytesIO(data)).namelist())


def read_arrays(data: bytes, request: Request) -> Listing:
    if data.startswith(_NUMPY):
        format, variables = "NumPy", {"array": _npy(data)}
    elif MATLAB.match(data):
        format, variables = "MATLAB", matlab_variables(data)
    else:
        format, variables = "NumPy", _npz(data)
    name = _choose(variables, request)
    if (array := variables[name]) is None:
        raise DmcError(
            "it holds pickled Python objects, which could run code and are never loaded; save "
            "numbers with numpy.save, or a sparse matrix with scipy.sparse.save_npz."
        )
    if name == "edge_index" and array.ndim == 2 and len(array) == 2:
        array, request = array.T, replace(request, layout="edges")
    listing = listing_of(array, request, first=1)
    listing.format = f"{format} {listing.format}"
    for counts in (variables.get(key) for key in _COUNTS):
        if isinstance(counts, np.ndarray) and counts.dtype.kind in "iu" and not listing.is_grid:
            add_counted_vertices(listing, counts.ravel().tolist(), data)
    return listing


def _choose(variables: dict[str, Any], request: Request) -> str:
    if request.part is not None and not request.part.endswith((".npy", ".npz", ".mat")):
        found = [name for name in variables if name == request.part]
    elif len(variables) == 1:
        return next(iter(variables))
    else:
        tables = [name for name, array in variables.items() if _may_be_network(array)]
        squares = [name for name in tables if len(set(variables[name].shape)) == 1]
        found = list(filter(_USUAL.fullmatch, tables)) or squares or tables
    if len(found) != 1:
        raise DmcError(
            f"it holds {listed(list(variables)) or 'no matrix'}; "
            f"choose the network with {option('part', 'NAME')}."
        )
    if request.part is None:
        request.notify(f"Read the variable {quoted(found[0])} of {listed(list(variables))}.")
    return found[0]


def _may_be_network(array: Any) -> bool:
    return array is not None and array.ndim == 2 and min(array.shape) > 1


def _npy(data: bytes) -> Any:
    """The array, or None if it holds Python objects."""
    with damage_reported("NumPy file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About headers that Python 2 wrote.
        file = io.BytesIO(data)
        is_first = np.lib.format.read_magic(file) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read(file)
        if dtype.hasobject:
            return None
        if math.prod(max(size, 1) for size in shape) * max(dtype.itemsize, 1) > len(data):
            raise DmcError(
                f"it declares an array of shape {shape} and is cut short; save it again."
            )
        return np.load(io.BytesIO(data), allow_pickle=False)


def _npz(data: bytes) -> dict[str, Any]:
    from scipy import sparse

    with damage_reported("NumPy archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        arrays = {name[:-4]: _npy(archive.read(name)) for name in archive.namelist()}
        if {"format", "shape", "data"} <= arrays.keys():
            limits.check_declared(int(max(arrays["shape"])), data, None)
            return {"matrix": _checked(sparse.load_npz(io.BytesIO(data)))}
        # Benchmarks for graph learning keep compressed rows as adj_data, adj_indices and so on.
        for prefix in [name.removesuffix("indptr") for name in arrays if name.endswith("indptr")]:
            *parts, shape = (arrays.pop(prefix + p) for p in ("data", "indices", "indptr", "shape"))
            matrix = sparse.csr_array(tuple(parts), tuple(shape))
            arrays[prefix.rstrip("_.") or "matrix"] = _checked(matrix)
    return arrays


def _checked(matrix: Any) -> Any:
    """SciPy trusts a matrix's indices, and writes outside its memory if they are wrong."""
    if is_sparse(matrix) and hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
