"""Brings whatever the user's function returns to one form: a layout, and plain values."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from dmc.engine.study.labels import Label, check_name, checked_labels, compact
from dmc.engine.study.layout import NUMBER, TEXT, Axis, Form, Layout
from dmc.errors import DmcError

MAX_BLOCK_BYTES = 2**30
SCALARS = frozenset({float, int, bool, np.float64, np.int64, np.bool_})

Coords = Mapping[str, Sequence[Label]]
# Each output's form, and each output's value in the same order. Both are None for a missing one.
Outputs = tuple[dict[str, Form | None], list[Any]]

_FORMS_TO_USE = (
    "an output is a real number, text, None, an array or Series of numbers that is not empty, or "
    "a dict or named tuple of those"
)


class TooBig(DmcError):
    """Ends the run, where any other fault in an output fails only its replicate."""


def normalise(result: Any, coords: Coords, bare_name: str | None = None) -> Outputs:
    """The outputs in `result`. An estimator has a `bare_name`, under which one value is stored."""
    members = _members(result)
    if members is None and bare_name:
        members = {bare_name: result}
    if not members:
        shown = f"a {type(result).__name__}" if "\n" in repr(result) else f"{result!r:.40}"
        raise DmcError(f"The function returned {shown}; return a dict such as {{'mean': 0.5}}.")
    forms: dict[str, Form | None] = {}
    values = []
    for name, value in _flattened(members, "", keep_tuples=bare_name is None):
        if name in forms:
            raise DmcError(f"Two outputs are both called {name!r}; rename one.")
        forms[name], plain = (
            (NUMBER, value) if type(value) in SCALARS else _output(name, value, coords)
        )
        values.append(plain)
    return forms, values


def checked_layout(forms: dict[str, Form | None], parameters: Sequence[str]) -> Layout:
    """The layout of these outputs, once their names are known to be fit for a store."""
    labels: dict[str, Sequence[Label]] = {}
    for name, form in forms.items():
        try:
            check_name("variable", name)
        except DmcError as error:
            raise DmcError(
                f"{error}. To keep such names, as of terms or vertices, make them the labels of "
                "one output: {'estimate': pandas.Series(values)}."
            ) from None
        for axis in form.axes if form else ():
            check_name("dimension", axis.name)
            if labels.setdefault(axis.name, axis.labels) != axis.labels:
                raise DmcError(
                    f"The dimension {axis.name!r} has other labels or another length in "
                    f"{name!r} than in an earlier output; give the two their own names."
                )
    names = [name.casefold() for name in (*parameters, *forms, *labels)]
    for name in [*forms, *labels]:
        if names.count(name.casefold()) > 1:
            raise DmcError(
                f"The name {name!r} is used twice among the parameters, outputs and "
                "dimensions (letter case aside); rename one."
            )
    return Layout(forms)


def check_block_bytes(replicate_bytes: int, replicates: int = 1) -> None:
    if replicate_bytes * replicates > MAX_BLOCK_BYTES:
        remedy = ", or use a smaller block_size in a new store" if replicates > 1 else ""
        raise TooBig(
            f"A block of {replicates:,} would hold {replicate_bytes * replicates:,} bytes; the "
            f"limit is {MAX_BLOCK_BYTES:,} (1 GiB). Return less from simulate{remedy}."
        )


def _members(value: Any) -> Mapping[Any, Any] | None:
    """The named members of a dict, a named tuple, a dataclass or one of SciPy's results."""
    if type(value) is dict or isinstance(value, Mapping):
        return value
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return dict(zip(value._fields, value, strict=False))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = (member.name for member in dataclasses.fields(value))
        return {name: getattr(value, name) for name in names if not name.startswith("_")}
    if hasattr(value, "statistic") and hasattr(value, "pvalue") and not hasattr(value, "shape"):
        return {"statistic": value.statistic, "pvalue": value.pvalue}
    return None


def _flattened(
    members: Mapping[Any, Any], prefix: str, keep_tuples: bool
) -> Iterator[tuple[str, Any]]:
    for key, value in members.items():
        name = f"{prefix}{key}" if prefix else key
        inner = None if type(value) in SCALARS or type(value) is tuple else _members(value)
        if not inner:
            yield name, value
            continue
        # Programs rely on a named tuple of numbers from `simulate` being stored as an array too.
        if keep_tuples and not prefix and isinstance(value, tuple) and _is_numeric(value):
            yield name, tuple(value)
        yield from _flattened(inner, f"{name}.", keep_tuples)


def _is_numeric(value: Any) -> bool:
    try:
        return np.asarray(value).dtype.kind in "biuf"
    except ValueError:
        return False


def _output(name: str, value: Any, coords: Coords) -> tuple[Form | None, Any]:
    if value is None or type(value).__name__ == "NAType":
        return None, None
    if isinstance(value, str):
        return (TEXT, str(value)) if value else (None, None)
    if isinstance(value, Fraction | Decimal):
        return NUMBER, float(value)
    dims, given, data = _parts(value)
    array = _numbers(name, data)
    if not array.ndim:
        return NUMBER, float(array)
    names = [dim or f"{name}_{index}" for index, dim in enumerate(dims or [None] * array.ndim)]
    axes = tuple(
        Axis(
            dim,
            coords.get(dim, range(length))
            if labels is None
            else compact(checked_labels(dim, labels)),
            unnamed=not dims or not dims[index],
        )
        for index, (dim, length, labels) in enumerate(
            zip(names, array.shape, given or [None] * array.ndim, strict=False)
        )
    )
    form = Form(axes)
    if len(set(names)) != array.ndim or form.shape != array.shape:
        raise DmcError(
            f"{name!r} has the shape {array.shape}, which does not fit its dimensions "
            f"{tuple(names)} and their labels; give each axis its own name, and one label for "
            "each place."
        )
    return form, array


def _numbers(name: str, data: Any) -> Any:
    """A copy of the data as float64, with NaN for what is masked or None."""
    try:
        array = np.asarray(data)
        if array.dtype == object and array.ndim and not any(isinstance(x, str) for x in array.flat):
            array = array.astype(np.float64)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.dtype.kind not in "biuf" or not array.size:
        raise DmcError(
            f"{name!r} is {data!r:.40}; {_FORMS_TO_USE}. Return what you need from it, as in "
            "{'estimate': fit.params, 'chosen': ' + '.join(names)}."
        )
    check_block_bytes(8 * array.size)
    if type(data) is not np.ndarray and np.ma.isMaskedArray(data):
        return np.ma.filled(data.astype(np.float64), np.nan)
    return array.astype(np.float64)


def _parts(value: Any) -> tuple[Sequence[str | None], Sequence[Any], Any]:
    """Dimensions, labels and data, told by shape so that a worker need not import xarray."""
    if type(value) is tuple and len(value) == 2:
        dims, data = value
        if isinstance(dims, str):
            return (dims,), (), data
        if isinstance(dims, tuple | list) and all(isinstance(dim, str) for dim in dims):
            return tuple(dims), (), data
    if hasattr(value, "dims") and hasattr(value, "indexes"):
        return value.dims, [value.indexes.get(dim) for dim in value.dims], value.values
    if hasattr(value, "axes") and hasattr(value, "to_numpy"):
        if any(axis.nlevels > 1 for axis in value.axes):
            raise DmcError("An output has a MultiIndex; return value.to_xarray() in its place.")
        return [axis.name or None for axis in value.axes], value.axes, value.to_numpy()
    return (), (), value
