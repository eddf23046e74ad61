"""Dask arrays over a store's blocks, whose reads are checked.

Plain zarr gives the fill value for a missing chunk. Here a chunk that the states vouch for must be
there, and a value that they do not vouch for is NaN.
"""

import functools
import math
import operator
import uuid
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from dask.array.core import map_blocks
from numpy.typing import NDArray

from dmc.engine.store.blocks.contents import Contents
from dmc.engine.store.blocks.placement import indexes_in, outer_index
from dmc.engine.store.survey import checked_contents
from dmc.engine.store.views.selection import NO_CELL, Selection
from dmc.engine.store.views.turns import read_in_turn
from dmc.engine.study.labels import SIMULATE
from dmc.numerics.states import DONE, NOT_REQUESTED, PENDING

_CHUNK_BYTES = 2**24
# Small cells share a Dask chunk, as a task costs more than reading one of them.
_SHARED_CHUNK_BYTES = 2**22
_MOST_CELLS = 512

# Fills in one part's rows of one block, given the block's contents and the part's states.
Fill = Callable[[NDArray[Any], Contents, str, NDArray[np.uint8]], None]


class LazyArrays:
    """Makes the arrays of one Dataset. They agree on what is done, even while a run goes on."""

    def __init__(self, selection: Selection) -> None:
        self.selection = selection
        self._first_seen: dict[tuple[int, int], bytes] = {}
        variables = selection.store.manifest.arrays.variables
        sizes = [math.prod(self._shape(name)) for name in selection.outputs if name in variables]
        cell_bytes = 8 * selection.replicates * max([1, *sizes]) * max(len(selection.estimators), 1)
        share = np.mean(selection.rows != NO_CELL)
        cells = min(_SHARED_CHUNK_BYTES // cell_bytes, int(_MOST_CELLS / share))
        self.grid_chunks = _grid_chunks(selection.rows.shape, max(cells, 1))

    def __dask_tokenize__(self) -> str:
        return uuid.uuid4().hex

    def output(self, name: str) -> Any:
        variable = self.selection.store.manifest.arrays.variables.get(name)
        fill = np.array("", object) if variable and variable.text else np.array(np.nan)
        copy = _CopyOutput(self.selection, name)
        return _Reader(self, self.selection.outputs[name], self._shape(name), fill, copy).array()

    def states(self, by_estimator: bool) -> Any:
        fill = np.array(NOT_REQUESTED, np.uint8)
        return _Reader(self, by_estimator, (), fill, None).array()

    def warned(self) -> Any:
        return _Reader(
            self, bool(self.selection.estimators), (), np.array(False), _mark_warned
        ).array()

    def block_states(self, row: int, number: int) -> NDArray[np.uint8]:
        """A block's states. A clean block's are still read, so that damage to them shows."""
        clean = self._clean_states(row, number)
        if clean is not None and self.selection.store.block(row, number).has_states(clean):
            return clean
        return self._checked(row, number, is_clean=clean is not None)[1]

    def contents(self, row: int, number: int) -> tuple[Contents, Any]:
        """A block's contents, and its states as they were when first seen."""
        if (clean := self._clean_states(row, number)) is None:
            return self._checked(row, number, is_clean=False)
        # The manifest vouches for these, which spares a wide study half of its reads.
        return Contents(self.selection.store.block(row, number), clean), clean

    def _clean_states(self, row: int, number: int) -> NDArray[np.uint8] | None:
        """The states of a block in which the manifest says that all that is wanted is done."""
        manifest = self.selection.store.manifest
        size = manifest.arrays.block_size
        stops = [min(count, (number + 1) * size) for count in self.selection.wanted[row].tolist()]
        if manifest.erasing or any(map(operator.lt, manifest.cells.clean[row].tolist(), stops)):
            return None
        return _done_up_to(tuple(stop - number * size for stop in stops), size)

    def _checked(
        self, row: int, number: int, *, is_clean: bool
    ) -> tuple[Contents, NDArray[np.uint8]]:
        contents = checked_contents(self.selection.store, row, number)
        if is_clean:
            return contents, contents.states
        size = len(contents.states)
        seen = self._first_seen.setdefault(
            (row, number), zlib.compress(contents.states.tobytes(), 1)
        )
        return contents, np.frombuffer(zlib.decompress(seen), np.uint8).reshape(size, -1)

    def _shape(self, name: str) -> tuple[int, ...]:
        variable = self.selection.store.manifest.arrays.variables.get(name)
        return tuple(len(self.selection.labels[dim]) for dim in variable.dims) if variable else ()


@dataclass(frozen=True, repr=False)
class _Reader:
    """Computes one Dask chunk of one array."""

    arrays: LazyArrays
    by_estimator: bool
    shape: tuple[int, ...]
    fill_value: NDArray[Any]
    fill: Fill | None  # None for the states themselves

    @property
    def _inner(self) -> tuple[int, ...]:
        return (
            (len(self.arrays.selection.estimators), *self.shape)
            if self.by_estimator
            else self.shape
        )

    @property
    def _step(self) -> int:
        """Replicates in a Dask chunk: whole blocks, as many as fit."""
        step = self.arrays.selection.store.manifest.arrays.block_size
        while 2 * step * 8 * math.prod(self._inner) <= _CHUNK_BYTES:
            step *= 2
        return step

    def array(self) -> Any:
        chunks = (
            *self.arrays.grid_chunks,
            _split(self.arrays.selection.replicates, self._step),
            *((length,) for length in self._inner),
        )
        meta = np.empty((0,) * len(chunks), self.fill_value.dtype)
        # A new name each time, as the store may have changed since it was last opened.
        return map_blocks(self, chunks=chunks, meta=meta, name=f"read-{uuid.uuid4().hex}")

    def __dask_tokenize__(self) -> str:
        return uuid.uuid4().hex

    def __call__(self, block_id: tuple[int, ...]) -> NDArray[Any]:
        selection, chunks = self.arrays.selection, self.arrays.grid_chunks
        region = [
            slice(at * c[0], (at + 1) * c[0]) for at, c in zip(block_id, chunks, strict=False)
        ]
        rows = np.asarray(selection.rows[tuple(region)])
        start = block_id[len(chunks)] * self._step
        length = min(self._step, selection.replicates - start)
        out = np.full((rows.size, length, *self._inner), self.fill_value)
        try:
            read_in_turn(
                lambda index: self._read_cell(out[index], rows.item(index), start),
                np.flatnonzero(rows != NO_CELL).tolist(),
            )
        finally:
            selection.store.check_generation()
        return out.reshape((*rows.shape, *out.shape[1:]))

    def _read_cell(self, out: NDArray[Any], row: int, start: int) -> None:
        selection = self.arrays.selection
        size, wanted = selection.store.manifest.arrays.block_size, selection.wanted[row].tolist()
        parts = selection.estimators if self.by_estimator else [SIMULATE]
        for first in range(start, min(start + len(out), wanted[0]), size):
            if self.fill is None:
                states = self.arrays.block_states(row, first // size)
            else:
                contents, states = self.arrays.contents(row, first // size)
            for index, part in enumerate(parts):
                column = selection.columns[part]
                if (count := min(wanted[column] - first, size)) > 0:
                    rows = out[first - start : first - start + count]
                    target = rows[:, index] if self.by_estimator else rows
                    if self.fill is None:
                        target[:] = states[:count, column]
                    else:
                        self.fill(target, contents, part, states[:count, column])


@dataclass(frozen=True)
class _CopyOutput:
    """Puts a part's values under the Dataset's labels, which may be more than its own."""

    selection: Selection
    name: str

    def __call__(self, out: NDArray[Any], contents: Contents, part: str, states: Any) -> None:
        form, done = contents.form(part, self.name), states == DONE
        done_count = np.count_nonzero(done)
        if form is None or not done_count:
            return
        values = contents.values(part, self.name, len(out))
        if done_count < len(done):
            values[~done] = "" if form.text else np.nan
        dims = self.selection.store.manifest.arrays.variables[self.name].dims
        indexes = [
            indexes_in(self.selection.labels[dim], axis.labels)
            for dim, axis in zip(dims, form.axes, strict=True)
        ]
        out[(slice(None), *outer_index(indexes))] = values


@functools.lru_cache(maxsize=16)
def _done_up_to(counts: tuple[int, ...], size: int) -> NDArray[np.uint8]:
    """The states of a block whose parts have these many replicates done, and the rest pending."""
    states = np.where(np.arange(size)[:, None] < counts, DONE, PENDING).astype(np.uint8)
    states.flags.writeable = False
    return states


def _mark_warned(out: NDArray[Any], contents: Contents, part: str, states: Any) -> None:
    """A warning in the making of the data counts for every estimator."""
    replicates = [*contents.notes[SIMULATE].warnings, *contents.notes[part].warnings]
    rows = np.array(replicates, np.int64) - contents.block.start
    out[rows[rows < len(out)]] = True
    out &= states != PENDING


def _grid_chunks(shape: tuple[int, ...], cells: int) -> list[tuple[int, ...]]:
    chunks = []
    for length in reversed(shape):
        chunks.append(_split(length, min(length, cells)))
        cells = max(cells // length, 1)
    return chunks[::-1]


def _split(length: int, step: int) -> tuple[int, ...]:
    whole, rest = divmod(length, step)
    return (step,) * whole + ((rest,) if rest else ())
