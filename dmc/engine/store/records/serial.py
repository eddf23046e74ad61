"""The manifest as JSON, in the current format and in the earlier one."""

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.engine.store.records.arrays import Arrays, Variable
from dmc.engine.store.records.cells import CELL_TABLES, PART_TABLES, CellTable
from dmc.engine.store.records.manifest import Manifest
from dmc.engine.study.code.changes import Code, without_paths
from dmc.engine.study.design import check_cell_count, check_combinations
from dmc.engine.study.labels import SIMULATE, Label, compact
from dmc.engine.study.layout import Axis, Form, Layout, finite_or_text, labels_from, labels_json

# Format 1 chose the block size so that a block took about this long.
_FORMAT_1_BLOCK_SECONDS = 0.5


def to_json(manifest: Manifest) -> dict[str, Any]:
    record = {part.name: getattr(manifest, part.name) for part in dataclasses.fields(manifest)}
    del record["format_version"]
    arrays = manifest.arrays
    record.update(
        code=dataclasses.asdict(manifest.code),
        grid=_labels_json(manifest.grid),
        order=_labels_json(manifest.order),
        cells=_cells_json(manifest.cells, _shape(manifest.grid)),
        arrays={
            **vars(arrays),
            "labels": _labels_json(arrays.labels),
            "signatures": _layouts_json(arrays.signatures),
        },
    )
    return dict(json.loads(json.dumps(record, allow_nan=False)))


def from_json(record: Mapping[str, Any], format_version: int) -> Manifest:
    if format_version == 1:
        return _from_format_1(record)
    grid, held = _grid_from(record["grid"]), record["arrays"]
    arrays = Arrays(
        **{
            **held,
            "variables": {n: Variable(tuple(d), *v) for n, (d, *v) in held["variables"].items()},
            "constants": {name: tuple(dims) for name, dims in held["constants"].items()},
            "labels": {each["name"]: labels_from(each) for each in held["labels"]},
            "signatures": _layouts_from(held["signatures"]),
        }
    )
    decoded = {
        "code": Code(**record["code"]),
        "grid": grid,
        "order": _grid_from(record["order"]),
        "cells": _cells_from(record["cells"], _shape(grid), arrays),
        "arrays": arrays,
    }
    return Manifest(**{**record, **decoded})


def _cells_json(cells: CellTable, shape: tuple[int, ...]) -> dict[str, Any]:
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    positions = np.array(cells.positions, np.int64).reshape(len(cells), len(shape))
    return {
        "steps": _runs(np.diff(positions @ np.array(strides, np.int64), prepend=0)),
        **{name: _runs(getattr(cells, name).T) for name in {**PART_TABLES, **CELL_TABLES}},
        "layouts": [layout.to_json() for layout in cells.layouts],
        "shared_layouts": _layouts_json(cells.shared_layouts),
        "constants": {name: _runs(values.T) for name, values in cells.constants.items()},
    }


def _cells_from(record: Mapping[str, Any], shape: tuple[int, ...], arrays: Arrays) -> CellTable:
    count = sum(length for _, length in record["steps"])
    check_cell_count(count)
    flat = _array(record["steps"], (count,), np.int64).cumsum()
    positions = np.transpose(np.unravel_index(flat, shape)).tolist() if shape else [[]] * count

    def table(runs: Any, columns: Sequence[int], dtype: type) -> NDArray[Any]:
        return _array(runs, (*columns[::-1], count), dtype).T.copy()

    parts = [1 + len(arrays.estimators)]
    tables: Any = {name: table(record[name], parts, np.int64) for name in PART_TABLES}
    return CellTable(
        positions=list(map(tuple, positions)),
        **tables,
        layouts=[Layout.from_json(layout) for layout in record["layouts"]],
        shared_layouts=_layouts_from(record["shared_layouts"]),
        noted_blocks=table(record["noted_blocks"], [], np.int64),
        seconds=table(record["seconds"], [], np.float64),
        constants={
            name: table(runs, [len(arrays.labels[d]) for d in arrays.constants[name]], np.float64)
            for name, runs in record["constants"].items()
        },
    )


def _from_format_1(record: Mapping[str, Any]) -> Manifest:
    """In format 1 every combination was a cell, and used a prefix of each dimension's labels."""
    grid = _grid_from(record["grid"])
    shape = _shape(grid)
    check_cell_count(count := math.prod(shape))
    cells = CellTable()
    cells.add_cells(np.ndindex(shape))
    cells.requested = _array(record["requested"], (count, 1), np.int64)
    cells.finished = _array(record["finished"], (count, 1), np.int64)
    cells.seconds[:] = _FORMAT_1_BLOCK_SECONDS / max(record["block_size"], 1)
    cells.constants = {n: _array(v, (count,), np.float64) for n, v in record["constants"].items()}
    variables = {name: Variable(tuple(dims)) for name, dims in record["layout"]["variables"]}
    labels = {each["name"]: labels_from(each) for each in record["layout"]["labels"]}
    unnamed = [d for n, v in variables.items() for i, d in enumerate(v.dims) if d == f"{n}_{i}"]
    arrays = Arrays(
        record["block_size"],
        variables=variables,
        constants=dict.fromkeys(cells.constants, ()),
        labels=labels,
        chunk_lengths=record["chunk_lengths"],
        unnamed=unnamed,
    )

    def layout(lengths: Mapping[str, int]) -> Layout:
        axes = {d: Axis(d, compact(labels[d][:n]), d in unnamed) for d, n in lengths.items()}
        return Layout({n: Form(tuple(axes[d] for d in v.dims)) for n, v in variables.items()})

    if variables:
        arrays.signatures[SIMULATE] = layout({dim: len(each) for dim, each in labels.items()})
    if variables and not labels:
        cells.shared_layouts[SIMULATE] = layout({})
    lengths = {dim: _array(runs, (count,), np.int64) for dim, runs in record["lengths"].items()}
    for row in range(count if lengths else 0):
        if all(used := [int(each[row]) for each in lengths.values()]):
            cells.set_layout(row, 0, layout(dict(zip(lengths, used, strict=True))))
    if record["accepted_changes"]:
        cells.older = cells.finished.copy()
    same = (
        "study",
        "seed",
        "streams",
        "versions",
        "accepted_changes",
        "stages",
        "source",
        "options",
    )
    return Manifest(
        **{name: record[name] for name in same},
        code=Code({SIMULATE: without_paths(record["settings"])}),
        grid=grid,
        order=_grid_from(record["order"]),
        cells=cells,
        arrays=arrays,
        format_version=1,
        begun_in_format_1=True,
    )


def _shape(grid: Mapping[str, Sequence[Label]]) -> tuple[int, ...]:
    shape = tuple(map(len, grid.values()))
    check_combinations(math.prod(shape))
    return shape


def _runs(values: NDArray[Any]) -> list[tuple[float | str, int]]:
    """Each value with how often it repeats, which keeps a large grid's record small."""
    flat = values.ravel()
    if not flat.size:
        return []
    same = (flat[1:] == flat[:-1]) | (np.isnan(flat[1:]) & np.isnan(flat[:-1]))
    starts = np.flatnonzero(np.append(True, ~same))
    lengths = np.diff(starts, append=flat.size).tolist()
    return list(zip(map(finite_or_text, flat[starts].tolist()), lengths, strict=True))


def _array(runs: list[list[Any]], shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    counts = [count for _, count in runs]
    if sum(counts) != math.prod(shape):
        raise ValueError("a table has the wrong length")
    return np.repeat(np.array([dtype(value) for value, _ in runs], dtype), counts).reshape(shape)


def _labels_json(labels: Mapping[str, Sequence[Label]]) -> list[dict[str, Any]]:
    return [labels_json(name, values) for name, values in labels.items()]


def _grid_from(records: list[dict[str, Any]]) -> dict[str, list[Label]]:
    return {record["name"]: list(labels_from(record)) for record in records}


def _layouts_json(layouts: Mapping[str, Layout]) -> dict[str, Any]:
    return {part: layout.to_json() for part, layout in layouts.items()}


def _layouts_from(records: Mapping[str, Any]) -> dict[str, Layout]:
    return {part: Layout.from_json(record) for part, record in records.items()}
