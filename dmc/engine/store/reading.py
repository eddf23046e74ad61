"""A store as a lazy xarray Dataset whose reads are checked.

Plain zarr gives the fill value for a missing chunk. Here a chunk that the states vouch for must be
there, and a value that they do not vouch for is NaN.
"""

import uuid
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from dask.array.core import map_blocks
from numpy.typing import NDArray

from dmc.engine.store.blocks import DONE, NOT_REQUESTED, PENDING, Block, Position
from dmc.engine.store.files.location import StorePath, locate
from dmc.engine.store.metadata import STATUS_ATTRIBUTES, label_array
from dmc.engine.store.store import Store
from dmc.engine.study.definition import STATUS, Label, in_order
from dmc.errors import unknown

_CHUNK_BYTES = 2**24


def open_results(source: StorePath, group: str | None = None) -> xr.Dataset:
    store = open_group(source, group)
    return dataset(store, store.manifest.order)


def open_group(source: StorePath, group: str | None) -> Store:
    store = Store.open(locate(source))
    if group is None:
        return store
    stages = store.stages()
    if group not in stages:
        raise unknown(f"group of {store.location}", group, stages)
    return stages[group]


def dataset(
    store: Store, grid: Mapping[str, Sequence[Label]], counts: Mapping[Position, int] | None = None
) -> xr.Dataset:
    """The cells of `grid`, each with its count of replicates or with all that were requested."""
    manifest = store.manifest
    grid = {name: in_order(values) for name, values in grid.items()}
    places = {name: manifest.places(name, values) for name, values in grid.items()}
    wanted = manifest.requested.copy()
    for position, count in (counts or {}).items():
        wanted[position] = count

    def in_view(values: NDArray[Any]) -> NDArray[Any]:
        chosen = values[np.ix_(*(places[name] for name in manifest.grid))]
        return np.transpose(chosen, [list(manifest.grid).index(name) for name in grid])

    replicates = int(in_view(wanted).max())
    labels = {
        dim: values[: int(in_view(manifest.lengths[dim]).max())]
        for dim, values in manifest.layout.labels.items()
    }
    snapshot = _Snapshot(store)
    variables: dict[str, Any] = {
        name: (list(grid), in_view(values)) for name, values in manifest.constants.items()
    }
    for name, inner in {**manifest.layout.variables, STATUS: ()}.items():
        shape = tuple(len(labels[dim]) for dim in inner)
        reader = _Reader(snapshot, name, places, wanted, replicates, shape)
        variables[name] = ([*grid, "replicate", *inner], reader.array())
    coords = {dim: label_array(values) for dim, values in {**grid, **labels}.items()}
    results = xr.Dataset(
        variables,
        coords={**coords, "replicate": pd.RangeIndex(replicates)},
        attrs={**store.attributes(), "grid": list(grid)},
    )
    results[STATUS].attrs.update(STATUS_ATTRIBUTES)
    # Tells the reducers that these, unlike values derived from them, are NaN unless done.
    results.encoding["source"] = store.location.address
    results.encoding["dmc_store"] = StoreHandle(store)
    for name in manifest.layout.variables:
        results.variables[name].encoding["source"] = store.location.address
    return results


class StoreHandle:
    """What a store holds besides a Dataset's arrays."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def __deepcopy__(self, memo: object) -> "StoreHandle":
        return self

    def stage(self, name: str) -> xr.Dataset | None:
        store = self._store.stages().get(name)
        return dataset(store, store.manifest.order) if store else None


class _Snapshot:
    """Keeps a block's states as first seen, so that all variables agree while a run goes on."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._seen: dict[tuple[Position, int], bytes] = {}

    def states(self, block: Block) -> NDArray[np.uint8]:
        manifest, key = self.store.manifest, (block.position, block.number)
        finished = int(manifest.finished[block.position])
        if key not in self._seen:
            states = block.states(finished)
            if not block.layout.variables:
                # The cell had no success when the store was opened.
                states[states == DONE] = PENDING
            if finished >= min(block.start + block.size, manifest.requested[block.position]):
                return states
            self._seen.setdefault(key, zlib.compress(states.tobytes()))
        return np.frombuffer(zlib.decompress(self._seen[key]), np.uint8)


@dataclass(frozen=True, repr=False)
class _Reader:
    snapshot: _Snapshot
    name: str
    places: dict[str, list[int]]
    wanted: NDArray[np.int64]
    replicates: int
    shape: tuple[int, ...]

    @property
    def step(self) -> int:
        """Replicates in a Dask chunk: whole blocks, as many as fit."""
        step = self.snapshot.store.manifest.block_size
        while 2 * step * 8 * max(int(np.prod(self.shape)), 1) <= _CHUNK_BYTES:
            step *= 2
        return step

    def array(self) -> Any:
        whole, rest = divmod(self.replicates, self.step)
        chunks = (
            *((1,) * len(places) for places in self.places.values()),
            (self.step,) * whole + ((rest,) if rest else ()),
            *((length,) for length in self.shape),
        )
        meta = np.empty((0,) * len(chunks), np.uint8 if self.name == STATUS else np.float64)
        # A new name each time, as the store may have changed since it was last opened.
        return map_blocks(self, chunks=chunks, meta=meta, name=f"read-{uuid.uuid4().hex}")

    def __dask_tokenize__(self) -> str:
        return uuid.uuid4().hex

    def __call__(self, block_id: tuple[int, ...]) -> NDArray[Any]:
        store = self.snapshot.store
        manifest, size = store.manifest, store.manifest.block_size
        index = dict(zip(self.places, block_id, strict=False))
        position = tuple(self.places[name][index[name]] for name in manifest.grid)
        start = block_id[len(index)] * self.step
        length = min(self.step, self.replicates - start)
        stop = min(start + length, int(self.wanted[position]))
        if self.name == STATUS:
            out: NDArray[Any] = np.full(length, NOT_REQUESTED, np.uint8)
        else:
            out = np.full((length, *self.shape), np.nan)
        for first in range(start, stop, size):
            block = store.block(position, first // size)
            rows = out[first - start : min(first + size, stop) - start]
            states = self.snapshot.states(block)
            if self.name == STATUS:
                rows[:] = states[: len(rows)]
            else:
                block.read_into(rows, self.name, states)
        return out[(None,) * len(index)]
