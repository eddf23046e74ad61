"""The cells that a store has, and how far each part of each has come."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.engine.study.design import check_cell_count
from dmc.engine.study.layout import Layout

# A cell's index along each of the grid's dimensions.
Position = tuple[int, ...]

NO_LAYOUT = -1
# The tables with a column for each part, and what a new entry holds.
PART_TABLES = {"requested": 0, "finished": 0, "clean": 0, "older": 0, "layout_ids": NO_LAYOUT}
CELL_TABLES = {"noted_blocks": 0, "seconds": np.nan}


def _no_counts() -> NDArray[np.int64]:
    return np.zeros((0, 1), np.int64)


@dataclass
class CellTable:
    """A row for each cell, in the order in which they came. Cells are known by that row."""

    positions: list[Position] = field(default_factory=list)
    # Counts of replicates from 0: those asked for, those that a run has seen finished, those
    # among which none failed, and those that code since edited may have computed.
    requested: NDArray[np.int64] = field(default_factory=_no_counts)
    finished: NDArray[np.int64] = field(default_factory=_no_counts)
    clean: NDArray[np.int64] = field(default_factory=_no_counts)
    older: NDArray[np.int64] = field(default_factory=_no_counts)
    layout_ids: NDArray[np.int64] = field(default_factory=_no_counts)
    layouts: list[Layout] = field(default_factory=list)
    # For each part whose first layout held no array: that layout, which serves every cell.
    shared_layouts: dict[str, Layout] = field(default_factory=dict)
    # How many blocks have notes, so that the loss of one shows.
    noted_blocks: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    # About how long a replicate takes.
    seconds: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    constants: dict[str, NDArray[np.float64]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.index = {position: row for row, position in enumerate(self.positions)}
        self._layout_ids = {layout: number for number, layout in enumerate(self.layouts)}

    def __len__(self) -> int:
        return len(self.positions)

    def add_cells(self, positions: Iterable[Position]) -> None:
        for position in positions:
            if position not in self.index:
                self.index[position] = len(self.positions)
                self.positions.append(position)
        check_cell_count(len(self))
        for name, fill in {**PART_TABLES, **CELL_TABLES}.items():
            table = getattr(self, name)
            setattr(self, name, grown(table, (len(self), *table.shape[1:]), fill))
        for name, table in self.constants.items():
            self.constants[name] = grown(table, (len(self), *table.shape[1:]), np.nan)

    def add_parts(self, count: int) -> None:
        """Have `count` columns."""
        for name, fill in PART_TABLES.items():
            setattr(self, name, grown(getattr(self, name), (len(self), count), fill))

    def layout(self, row: int, column: int, part: str) -> Layout | None:
        number = self.layout_ids[row, column]
        return self.shared_layouts.get(part) if number == NO_LAYOUT else self.layouts[number]

    def set_layout(self, row: int, column: int, layout: Layout) -> None:
        if layout not in self._layout_ids:
            self._layout_ids[layout] = len(self.layouts)
            self.layouts.append(layout)
        self.layout_ids[row, column] = self._layout_ids[layout]


def grown(old: NDArray[Any], shape: tuple[int, ...], fill: float) -> NDArray[Any]:
    new = np.full(shape, fill, old.dtype)
    new[tuple(map(slice, old.shape))] = old
    return new
