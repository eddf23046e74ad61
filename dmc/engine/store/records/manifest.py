"""The record of what a store holds. All of the store's zarr metadata is derived from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from dmc.engine.store.records.arrays import Arrays
from dmc.engine.store.records.cells import CellTable, grown
from dmc.engine.study.code.changes import Code
from dmc.engine.study.design import Design, check_combinations
from dmc.engine.study.labels import ESTIMATOR, SIMULATE, Cell, Label, label_kind
from dmc.engine.study.layout import Layout
from dmc.engine.study.outputs import check_block_bytes
from dmc.errors import DmcError

FORMAT_VERSION = 2

_BLOCK_BYTES = 2**22
_BLOCK_SECONDS = 30.0
_FEWEST_TIMED_ROWS, _USUAL_ROWS, _MOST_ROWS = 16, 1024, 2**16
_BLOCKS_IN_A_CELL = 16


@dataclass
class Manifest:
    """The study that a store belongs to, its cells, and its arrays."""

    study: str
    seed: int
    code: Code
    streams: dict[str, int | None]
    # Values in stored order, which only ever grows at the end; and in the order last asked for.
    grid: dict[str, list[Label]]
    order: dict[str, list[Label]] = field(default_factory=dict)
    cells: CellTable = field(default_factory=CellTable)
    arrays: Arrays = field(default_factory=Arrays)
    common: list[str] = field(default_factory=list)
    threads: int = 1
    versions: list[dict[str, str]] = field(default_factory=list)
    accepted_changes: list[str] = field(default_factory=list)
    # For each part: the outputs that cannot be repeated, and the variables that running it changes.
    unrepeatable: dict[str, list[str]] = field(default_factory=dict)
    mutable: dict[str, list[str]] = field(default_factory=dict)
    # Estimators whose results are being erased, to be computed again.
    erasing: list[str] = field(default_factory=list)
    # While shards are at work: their count, a digest of what they were asked, and those finished.
    shard_count: int = 0
    shard_digest: str = ""
    finished_shards: list[int] = field(default_factory=list)
    stages: list[str] = field(default_factory=list)
    # The built-in name or the file that holds the study, and the options that `dmc run` needs
    # for it; None if only Python can run it. They are only ever shown, never run.
    source: str | None = None
    options: list[str] | None = None
    # Changes whenever results are replaced, so that lazy results from before can tell.
    generation: str = ""
    format_version: int = FORMAT_VERSION
    # Whether it was begun before global generators were seeded and thread counts were fixed.
    begun_in_format_1: bool = False

    @property
    def replicates(self) -> int:
        return int(self.cells.requested.max(initial=0))

    @property
    def parts(self) -> list[str]:
        return [SIMULATE, *self.arrays.estimators]

    @property
    def has_results(self) -> bool:
        """Whether any replicate has given outputs."""
        return any(layout.forms for layout in self.arrays.signatures.values())

    def cell(self, row: int) -> Cell:
        position = self.cells.positions[row]
        return {name: self.grid[name][at] for name, at in zip(self.grid, position, strict=True)}

    def rows_of(self, design: Design) -> list[int]:
        """The row of each of the design's cells."""
        return [self.cells.index[position] for position in self._positions(design)]

    def layouts(self, row: int) -> dict[str, Layout | None]:
        return {p: self.cells.layout(row, column, p) for column, p in enumerate(self.parts)}

    def grow(self, design: Design, estimators: Sequence[str]) -> None:
        """Add the cells and estimators that are new. Nothing that is stored moves."""
        for name, values in design.values.items():
            stored = self.grid[name]
            if stored and label_kind(stored[0]) != label_kind(values[0]):
                raise DmcError(
                    f"The store has {name}={stored[0]!r}, so it cannot take {name}={values[0]!r}; "
                    "use values of one kind, or a new store."
                )
            # 1 and 1.0 are one value; simulate gets it as it was last written.
            given = {value: value for value in values}
            self.grid[name] = [given.get(v, v) for v in dict.fromkeys([*stored, *values])]
        check_combinations(math.prod(map(len, self.grid.values())))
        self.order = {n: list(dict.fromkeys([*v, *self.grid[n]])) for n, v in design.values.items()}
        self.cells.add_cells(self._positions(design))
        self.arrays.estimators = list(dict.fromkeys([*self.arrays.estimators, *estimators]))
        if estimators:
            self.arrays.chunk_lengths.setdefault(ESTIMATOR, len(self.arrays.estimators))
        self.cells.add_parts(len(self.parts))

    def adopt(self, row: int, part: str, counts: Mapping[Layout, int], at_least: int) -> bool:
        """Give a cell's part the layout that most of its replicates have, and say if it changed.

        `counts` holds how many replicates have each layout, and the choice needs `at_least` that
        agree. An output that was only None so far takes its form from any replicate.
        """
        column = self.parts.index(part)
        before = layout = self.cells.layout(row, column, part)
        fit = {each: n for each, n in counts.items() if not self.arrays.objection(part, each)}
        if layout is None:
            votes = {a: sum(n for b, n in fit.items() if not a.conflict(b)) for a in fit}
            layout = max(votes, key=votes.__getitem__, default=None)
            if layout is None or votes[layout] < at_least:
                return False
        for other in fit:
            if not layout.conflict(other):
                layout = layout.completed_by(other)
        if layout == before:
            return False
        if self.arrays.block_size:
            check_block_bytes(layout.replicate_bytes, min(self.arrays.block_size, self.replicates))
        if part not in self.arrays.signatures and not layout.has_arrays:
            self.cells.shared_layouts[part] = layout
        else:
            self.cells.set_layout(row, column, layout)
        self.arrays.add(part, layout)
        self.fit_constants()
        return True

    def fit_constants(self) -> None:
        """Give each constant a place for every label, which an output may have just added."""
        tables = self.cells.constants
        for name, dims in self.arrays.constants.items():
            shape = (len(self.cells), *(len(self.arrays.labels[dim]) for dim in dims))
            table = tables.setdefault(name, np.zeros((0,) * len(shape)))
            if table.shape != shape:
                tables[name] = grown(table, shape, np.nan)

    def choose_block_size(self, seconds_each: float = 0.0) -> None:
        """Few files, but none so large or so slow to fill that damage to it costs much."""
        arrays = self.arrays
        replicate_bytes = sum(
            8 * math.prod(arrays.chunk_lengths[dim] for dim in variable.inner_dims)
            for variable in arrays.variables.values()
        )
        rows = min(
            _BLOCK_BYTES / replicate_bytes if replicate_bytes else _FEWEST_TIMED_ROWS * 4,
            max(_BLOCK_SECONDS / max(seconds_each, 1e-9), _FEWEST_TIMED_ROWS),
            max(self.replicates / _BLOCKS_IN_A_CELL, _USUAL_ROWS),
            _MOST_ROWS,
        )
        arrays.block_size = int(2 ** max(round(math.log2(rows)), 0))

    def _positions(self, design: Design) -> list[tuple[int, ...]]:
        columns = [list(design.values).index(name) for name in self.grid]
        indexes = [{value: at for at, value in enumerate(v)} for v in self.grid.values()]
        return [
            tuple(index[cell[column]] for column, index in zip(columns, indexes, strict=True))
            for cell in design.cells
        ]
