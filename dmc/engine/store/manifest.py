"""The record of what a store holds. All of the store's zarr metadata is derived from it."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.engine.store.blocks import Block, Position
from dmc.engine.store.files.location import Location
from dmc.engine.study.definition import Cell, Label, check_cell_count, describe_cell, label_kind
from dmc.engine.study.outputs import Layout, check_block_bytes, compact
from dmc.errors import DmcError

FORMAT_VERSION = 1


@dataclass
class Manifest:
    study: str
    seed: int
    settings: dict[str, str]
    streams: dict[str, int | None]
    # Values in stored order, which only ever grows at the end; and in the order last asked for.
    grid: dict[str, list[Label]]
    order: dict[str, list[Label]]
    # For each cell: the replicates asked for, and how many a run has seen finished.
    requested: NDArray[np.int64]
    finished: NDArray[np.int64]
    constants: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    # For each dimension and cell, how many of the labels it uses; 0 until a replicate succeeds.
    lengths: dict[str, NDArray[np.int64]] = field(default_factory=dict)
    layout: Layout = field(default_factory=lambda: Layout({}, {}))
    block_size: int = 0
    chunk_lengths: dict[str, int] = field(default_factory=dict)
    versions: list[dict[str, str]] = field(default_factory=list)
    accepted_changes: list[str] = field(default_factory=list)
    stages: list[str] = field(default_factory=list)
    # The built-in name or the file that holds the study, and the options that `dmc run` needs
    # for it; None if only Python can run it. They are only ever shown, never run.
    source: str | None = None
    options: list[str] | None = None

    @property
    def replicates(self) -> int:
        return int(self.requested.max())

    def cell(self, position: Position) -> Cell:
        return {name: self.grid[name][at] for name, at in zip(self.grid, position, strict=True)}

    def positions(self, grid: Mapping[str, Sequence[Label]] | None = None) -> Iterator[Position]:
        """The place in the store of each cell of `grid`, or of every cell."""
        places = [self.places(name, (grid or self.grid)[name]) for name in self.grid]
        return itertools.product(*places)

    def places(self, name: str, values: Sequence[Label]) -> list[int]:
        place = {value: at for at, value in enumerate(self.grid[name])}
        return [place[value] for value in values]

    def has_layout(self, position: Position) -> bool:
        return bool(self.layout.variables) and all(n[position] for n in self.lengths.values())

    def block(self, location: Location, position: Position, number: int) -> Block:
        layout = Layout({}, {})
        if self.has_layout(position):
            layout.variables = self.layout.variables
            for dim, labels in self.layout.labels.items():
                length = int(self.lengths[dim][position])
                layout.labels[dim] = labels if length == len(labels) else compact(labels[:length])
        return Block(location, position, number, self.block_size, layout, self.chunk_lengths)

    def grow(self, grid: Mapping[str, Sequence[Label]]) -> None:
        """Add the values that are new. No stored cell moves."""
        for name, values in grid.items():
            stored = self.grid[name]
            if stored and label_kind(stored[0]) != label_kind(values[0]):
                raise DmcError(
                    f"The store has {name}={stored[0]!r}, so it cannot take {name}={values[0]!r}; "
                    "use values of one kind, or a new store."
                )
            # 1 and 1.0 are one value; simulate gets it as it was last written.
            given = {value: value for value in values}
            self.grid[name] = [
                given.get(value, value) for value in dict.fromkeys([*stored, *values])
            ]
        self.order = {name: list(dict.fromkeys([*grid[name], *self.grid[name]])) for name in grid}
        shape = tuple(map(len, self.grid.values()))
        check_cell_count(math.prod(shape))
        self.requested = _grown(self.requested, shape, 0)
        self.finished = _grown(self.finished, shape, 0)
        self.lengths = {dim: _grown(old, shape, 0) for dim, old in self.lengths.items()}
        self.constants = {name: _grown(old, shape, np.nan) for name, old in self.constants.items()}

    def adopt(self, position: Position, layout: Layout) -> None:
        """Record a cell's layout. Its labels may stop short of the stored ones, or go on."""
        if not self.layout.variables:
            if taken := self.constants.keys() & {*layout.variables, *layout.labels}:
                raise DmcError(f"{min(taken)!r} is both a constant and an output; rename one.")
            self.layout = Layout(dict(layout.variables), dict(layout.labels))
            self.lengths = {dim: np.zeros_like(self.requested) for dim in layout.labels}
        if self.block_size:
            check_block_bytes(layout.replicate_bytes, min(self.block_size, self.replicates))
        for dim, labels in layout.labels.items():
            stored = self.layout.labels[dim]
            if any(ours != theirs for ours, theirs in zip(labels, stored, strict=False)):
                raise DmcError(
                    f"At {describe_cell(self.cell(position))} the labels of {dim!r} differ from "
                    "those in other cells. A cell may have more labels or fewer, but those it has "
                    "must come in the same order."
                )
            self.layout.labels[dim] = max(stored, labels, key=len)
            self.lengths[dim][position] = len(labels)

    def to_json(self) -> dict[str, Any]:
        record = {part.name: getattr(self, part.name) for part in fields(self)}
        record.update(
            grid=_labels_json(self.grid),
            order=_labels_json(self.order),
            requested=_runs(self.requested),
            finished=_runs(self.finished),
            lengths={dim: _runs(values) for dim, values in self.lengths.items()},
            constants={name: _runs(values) for name, values in self.constants.items()},
            layout={
                "variables": list(self.layout.variables.items()),
                "labels": _labels_json(self.layout.labels),
            },
        )
        return dict(json.loads(json.dumps(record, allow_nan=False)))

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> "Manifest":
        grid, layout = _labels_from(record["grid"]), record["layout"]
        shape = tuple(map(len, grid.values()))
        check_cell_count(math.prod(shape))
        decoded = {
            "grid": grid,
            "order": _labels_from(record["order"]),
            "requested": _array(record["requested"], shape, np.int64),
            "finished": _array(record["finished"], shape, np.int64),
            "lengths": {k: _array(v, shape, np.int64) for k, v in record["lengths"].items()},
            "constants": {k: _array(v, shape, np.float64) for k, v in record["constants"].items()},
            "layout": Layout(
                {name: tuple(dims) for name, dims in layout["variables"]},
                _labels_from(layout["labels"]),
            ),
        }
        return cls(**{**record, **decoded})


def _grown(old: NDArray[Any], shape: tuple[int, ...], fill: float) -> NDArray[Any]:
    new = np.full(shape, fill, old.dtype)
    new[tuple(map(slice, old.shape))] = old
    return new


def _runs(values: NDArray[Any]) -> list[tuple[float | str, int]]:
    """Each value with how often it repeats, which keeps a large grid's record small."""
    plain = map(_finite_or_text, values.ravel().tolist())
    return [(value, len(list(run))) for value, run in itertools.groupby(plain)]


def _array(runs: list[list[Any]], shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    values, counts = zip(*runs, strict=True)
    return np.repeat([dtype(value) for value in values], counts).reshape(shape)


def _finite_or_text(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _labels_json(labels: Mapping[str, Sequence[Label]]) -> list[dict[str, Any]]:
    return [
        {"name": name, "count": len(values)}
        if isinstance(values, range)
        else {"name": name, label_kind(values[0]): list(map(_finite_or_text, values))}
        for name, values in labels.items()
    ]


def _labels_from(records: list[dict[str, Any]]) -> dict[str, Any]:
    def values(record: dict[str, Any]) -> Sequence[Label]:
        if "count" in record:
            return range(record["count"])
        if "number" in record:
            return [float(value) if isinstance(value, str) else value for value in record["number"]]
        return list(record.get("text") or record["boolean"])

    return {record["name"]: values(record) for record in records}
