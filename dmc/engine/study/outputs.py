"""What `simulate` returns, brought to one form and checked against the cell's layout."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmc.engine.study.definition import Label, check_name, checked_labels
from dmc.errors import DmcError

MAX_BLOCK_BYTES = 2**30

_SCALARS = frozenset({float, int, bool, np.float64, np.int64, np.bool_})


class TooBig(DmcError):
    """Ends the run, where any other fault in an output fails only its replicate."""


class Labelled(NamedTuple):
    dims: tuple[str, ...]
    labels: tuple[Sequence[Label], ...]
    values: NDArray[np.float64]


Outputs = dict[str, float | Labelled]


@dataclass
class Layout:
    """The dimensions of each variable, and the labels of each dimension."""

    variables: dict[str, tuple[str, ...]]
    labels: dict[str, Sequence[Label]]

    @classmethod
    def of(cls, outputs: Outputs, parameters: Sequence[str]) -> "Layout":
        layout = cls({}, {})
        for name, value in outputs.items():
            check_name("variable", name)
            layout.variables[name] = value.dims if isinstance(value, Labelled) else ()
            if isinstance(value, Labelled):
                for dim, labels in zip(value.dims, value.labels, strict=True):
                    check_name("dimension", dim)
                    if layout.labels.setdefault(dim, labels) != labels:
                        raise DmcError(
                            f"The dimension {dim!r} has other labels or another length in "
                            f"{name!r} than in an earlier output; give the two their own names."
                        )
        names = [name.casefold() for name in (*parameters, *layout.variables, *layout.labels)]
        for name in [*layout.variables, *layout.labels]:
            if names.count(name.casefold()) > 1:
                raise DmcError(
                    f"The name {name!r} is used twice among the parameters, outputs and "
                    "dimensions (letter case aside); rename one."
                )
        return layout

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.labels[dim]) for dim in self.variables[name])

    @property
    def replicate_bytes(self) -> int:
        return 8 * sum(math.prod(self.shape(name)) for name in self.variables)

    def check(self, outputs: Outputs) -> None:
        if outputs.keys() != self.variables.keys():
            raise DmcError(
                f"simulate returned {list(outputs)}, but other replicates return "
                f"{list(self.variables)}; return the same names every time, NaN where need be."
            )
        for name, dims in self.variables.items():
            value = outputs[name]
            if type(value) is not Labelled:
                if dims:
                    raise self._wrong_shape(name, "a number")
            elif value.dims != dims or value.values.shape != self.shape(name):
                raise self._wrong_shape(name, _shape_text(value.dims, value.values.shape))
            elif value.labels != tuple(self.labels[dim] for dim in dims):
                raise DmcError(
                    f"The labels of {name!r} differ from those of other replicates; return the "
                    "same labels, in the same order, every time."
                )

    def _wrong_shape(self, name: str, found: str) -> DmcError:
        return DmcError(
            f"{name!r} has the wrong shape: it is {found}, but in other replicates "
            f"{_shape_text(self.variables[name], self.shape(name))}; pad it with NaN."
        )


def normalise(result: Any, coords: Mapping[str, Sequence[Label]]) -> Outputs:
    if (type(result) is not dict and not isinstance(result, Mapping)) or not result:
        raise DmcError(
            f"simulate returned {repr(result)[:40]}; return a dict such as {{'mean': 0.5}}."
        )
    return {
        name: float(value) if type(value) in _SCALARS else _labelled(name, value, coords)
        for name, value in result.items()
    }


def compact(labels: Sequence[Label]) -> Sequence[Label]:
    """0, 1, 2, ... as a range, which is small to store and quick to compare."""
    counting = all(type(label) is int and label == at for at, label in enumerate(labels))
    return range(len(labels)) if counting else labels


def check_block_bytes(replicate_bytes: int, replicates: int = 1) -> None:
    if replicate_bytes * replicates > MAX_BLOCK_BYTES:
        remedy = ", or use a smaller block_size in a new store" if replicates > 1 else ""
        raise TooBig(
            f"A block of {replicates:,} would hold {replicate_bytes * replicates:,} bytes; the "
            f"limit is {MAX_BLOCK_BYTES:,} (1 GiB). Return less from simulate{remedy}."
        )


def _labelled(name: str, value: Any, coords: Mapping[str, Sequence[Label]]) -> float | Labelled:
    dims, given, data = _parts(name, value)
    array = np.asarray(data)
    if array.dtype.kind not in "biuf" or not array.size:
        raise DmcError(
            f"{name!r} is {repr(data)[:40]}; outputs are real numbers, or arrays of them that "
            "are not empty. Use NaN for a missing value and a code for a category."
        )
    check_block_bytes(8 * array.size)
    if np.ma.isMaskedArray(data):
        array = np.ma.filled(data.astype(np.float64), np.nan)
    if not array.ndim:
        return float(array)
    dims = dims or tuple(f"{name}_{axis}" for axis in range(array.ndim))
    labels = tuple(
        compact(checked_labels(dim, given[dim])) if dim in given else coords.get(dim, range(length))
        for dim, length in zip(dims, array.shape, strict=False)
    )
    if len(set(dims)) != array.ndim or tuple(map(len, labels)) != array.shape:
        raise DmcError(
            f"{name!r} has the shape {array.shape}, which does not fit its dimensions {dims} "
            "and their labels; give each axis its own name, and one label for each place."
        )
    return Labelled(dims, labels, array.astype(np.float64))


def _parts(name: str, value: Any) -> tuple[tuple[str, ...], dict[str, Any], Any]:
    """Dimensions, labels and data, told by shape so that a worker need not import xarray."""
    if type(value) is tuple and len(value) == 2:
        dims, data = value
        if isinstance(dims, str):
            return (dims,), {}, data
        if isinstance(dims, tuple | list) and all(isinstance(dim, str) for dim in dims):
            return tuple(dims), {}, data
    if hasattr(value, "dims") and hasattr(value, "indexes"):
        return value.dims, dict(value.indexes), value.values
    if hasattr(value, "axes") and hasattr(value, "to_numpy"):
        axes = {axis.name or f"{name}_{at}": axis for at, axis in enumerate(value.axes)}
        return tuple(axes), axes, value.to_numpy()
    return (), {}, value


def _shape_text(dims: Sequence[str], shape: Sequence[int]) -> str:
    sizes = ", ".join(f"{dim}: {length}" for dim, length in zip(dims, shape, strict=True))
    return f"an array ({sizes})" if dims else "a number"
