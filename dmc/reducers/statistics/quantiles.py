"""Exact quantiles and distributions, in bounded memory."""

import math
from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.core import flatten
from dask.delayed import delayed
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.numerics.arrays import Floats
from dmc.reducers.inputs.variables import Statistics, is_text
from dmc.reducers.progress import ReadingProgress
from dmc.reducers.statistics.formulas import never_exact, with_errors
from dmc.reducers.streaming import finish, gathered, other_coords

_SORTED_VALUES = 2**23  # sorted at once: 64 MB
_MOST_VALUES = 20_000
_WEIGHT_SDS = 12


def probabilities(name: str, given: float | Sequence[float]) -> list[float]:
    """One or several numbers strictly between 0 and 1, without repeats."""
    levels = np.atleast_1d(np.asarray(given, dtype=object)).tolist()
    if not levels or not all(isinstance(x, Real) and 0 < float(x) < 1 for x in levels):
        raise DmcError(f"{name} is {given!r}; give numbers strictly between 0 and 1.")
    return list(dict.fromkeys(map(float, levels)))


def quantiles(values: xr.DataArray, q: float | Sequence[float]) -> Statistics:
    levels = probabilities("q", q)
    axis = values.get_axis_num("replicate")
    state: Any
    if values.chunks is None or not values.size:
        state = _of_block(values.values, axis, levels)
    elif math.prod(values.shape[axis:]) <= _SORTED_VALUES:
        state = _by_cell(values.data, axis, levels)
    else:
        state = _by_columns(values.data, axis, levels)
    dims = [*(dim for dim in values.dims if dim != "replicate"), "_quantile", "_state"]
    labelled = xr.DataArray(state, {**other_coords(values), "_quantile": levels}, dims)
    return finish(_unstack, [*with_errors("value"), "replicates"], labelled)


def _unstack(state: Floats) -> list[Floats]:
    return list(np.moveaxis(state, -1, 0))


def _by_cell(values: Any, axis: int, levels: list[float]) -> Any:
    values = values.rechunk(dict.fromkeys(range(axis, values.ndim), -1), method="tasks")
    chunks = (*values.chunks[:axis], *values.chunks[axis + 1 :], (len(levels),), (3,))
    order = list(range(values.ndim + 2))
    state = da.blockwise(
        partial(_of_block, axis=axis, levels=levels),
        order[:axis] + order[axis + 1 :],
        values,
        order[:-2],
        new_axes={order[-2]: len(levels), order[-1]: 3},
        concatenate=True,
        meta=np.empty((0,) * len(chunks)),
    )
    return gathered(state)


def _by_columns(values: Any, axis: int, levels: list[float]) -> Any:
    """For a cell too big to sort at once: read it again for each group of columns.

    One task does the reading, since a graph would keep every chunk until the last group had it.
    """
    cells, rest = values.shape[:axis], values.shape[axis + 1 :]
    width, step = math.prod(rest), max(1, _SORTED_VALUES // values.shape[axis])

    def sweep() -> Floats:
        state = np.empty((*cells, width, len(levels), 3))
        for cell in np.ndindex(cells):
            rows = values[cell].rechunk(dict.fromkeys(range(1, len(rest) + 1), -1), method="tasks")
            for start in range(0, width, step):
                group = rows.reshape(-1, width)[:, start : start + step].map_blocks(np.copy)
                read = group.compute(scheduler="synchronous")
                state[cell][start : start + step] = _of_block(read, 0, levels)
        return state.reshape(*cells, *rest, len(levels), 3)

    return da.from_delayed(delayed(sweep)(), (*cells, *rest, len(levels), 3), dtype=float)


def _of_block(values: Floats, axis: int, levels: list[float]) -> Floats:
    """The quantile, its error and the count, for each column and level."""
    columns = np.array(np.moveaxis(values, axis, -1), dtype=float, order="C")
    shape = columns.shape[:-1]
    columns = columns.reshape(math.prod(shape), columns.shape[-1])
    columns.sort()
    counts = (~np.isnan(columns)).sum(axis=1)
    state = np.full((len(columns), len(levels), 3), np.nan)
    state[..., 2] = counts[:, None]
    with np.errstate(all="ignore"):
        for count in np.unique(counts[counts > 0]):
            which = counts == count
            ordered = columns if which.all() else columns[which]
            for index, level in enumerate(levels):
                state[which, index, 0] = _quantile(ordered, count, level)
                state[which, index, 1] = _error(ordered, count, level)
    return state.reshape(*shape, len(levels), 3)


def _quantile(ordered: Floats, count: int, level: float) -> Floats:
    """NumPy's default definition, but sound beside an infinite value."""
    place = (count - 1) * level
    low, high = ordered[:, math.floor(place)], ordered[:, math.ceil(place)]
    between = np.where(np.isinf(low), low, low + (place % 1) * (high - low))
    return np.where(low == high, low, between)


def _error(ordered: Floats, count: int, level: float) -> Floats | float:
    """Maritz and Jarrett's error: the spread of that order statistic under the exact bootstrap."""
    from scipy.special import betainc

    if count * min(level, 1 - level) < 1:
        return math.nan  # the sample does not reach that far into the tail
    rank = (count - 1) * level + 1
    span = _WEIGHT_SDS * (math.sqrt(count * level * (1 - level)) + 2)
    start, stop = max(0, int(rank - span)), min(count, int(rank + span))
    weights = np.diff(betainc(rank, count + 1 - rank, np.arange(start, stop + 1) / count))
    used = weights > 1e-12
    distances = ordered[:, start:stop].compress(used, axis=1) - ordered[:, int(rank) - 1, None]
    distances -= (distances * weights[used]).sum(axis=1, keepdims=True)
    return np.asarray(np.sqrt((distances * distances * weights[used]).sum(axis=1)))


def distribution(values: xr.DataArray) -> Statistics:
    """The share of each distinct value. Finding which values occur takes a pass at once."""
    data = values.data if values.chunks is not None else da.from_array(values.data, -1, name=False)
    distinct = da.reduction(
        data, _distinct, _distinct_of_parts, concatenate=False, dtype=float, meta=np.empty(0)
    )
    with ReadingProgress():
        seen = distinct.compute()
    if len(seen) > _MOST_VALUES or not (is_text(values) or (seen == np.round(seen)).all()):
        raise DmcError(
            f"A distribution needs whole numbers or text, at most {_MOST_VALUES:,} different "
            f"values, and {values.name!r} has others; for numbers, use quantiles."
        )
    values = values.transpose(..., "replicate")
    data = values.data
    counts: Any
    if values.chunks is None:
        counts = _tally(values.values, seen).sum(axis=-2)
    else:
        chunks = (*data.chunks[:-1], (1,) * data.numblocks[-1], (len(seen),))
        meta = np.empty((0,) * len(chunks))
        tallies = data.map_blocks(
            partial(_tally, seen=seen), chunks=chunks, new_axis=data.ndim, meta=meta
        )
        counts = gathered(tallies.sum(axis=-2))
    labels = seen if is_text(values) or (abs(seen) >= 2**53).any() else seen.astype(int)
    tally = xr.DataArray(
        counts, {**other_coords(values), "_value": labels}, [*values.dims[:-1], "_value"]
    )

    def formula(count: Floats, total: Floats) -> list[Floats]:
        share = count / total
        return [share, never_exact(np.sqrt(share * (1 - share) / (total - 1)), total), total]

    return finish(formula, [*with_errors("share"), "replicates"], tally, tally.sum("_value"))


def _present(values: NDArray[Any]) -> NDArray[Any]:
    """The values that are not missing, as floats or as Python strings."""
    if values.dtype.kind in "OUT":
        return np.array([str(text) for text in values.flat if text and text == text], object)
    numbers = np.asarray(values, dtype=float).ravel()
    return numbers.compress(~np.isnan(numbers))


def _distinct(values: NDArray[Any], **_: Any) -> NDArray[Any]:
    """The sorted values that occur; one more than the limit is enough to refuse them."""
    return np.unique(_present(values))[: _MOST_VALUES + 1]


def _distinct_of_parts(parts: Any, **_: Any) -> NDArray[Any]:
    return _distinct(np.concatenate(list(flatten([parts]))))


def _tally(values: NDArray[Any], seen: NDArray[Any]) -> Floats:
    counts = np.zeros((*values.shape[:-1], 1, len(seen)))
    for column in np.ndindex(values.shape[:-1]):
        ordered = np.sort(_present(values[column]))
        counts[column] = np.searchsorted(ordered, seen, "right") - np.searchsorted(ordered, seen)
    return counts
