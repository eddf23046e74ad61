"""pandas and polars frames, and Parquet files, as the same kind of table as delimited text."""

import io
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.errors import DmcError
from dmc.graphs.io.files import limits
from dmc.graphs.io.request import damage_reported, missing_extra
from dmc.graphs.io.tables.scan import Spans
from dmc.graphs.io.tables.table import Table

_BYTES_PER_CELL = 2  # The least that a cell would take in a CSV file.
_ROWS_PER_BATCH = 4096


@dataclass(frozen=True, kw_only=True)
class FrameTable(Table):
    """A table whose text holds each column's distinct values once, for the cells to point into."""

    all_ends: NDArray[np.uint32]  # As `ends`, but with the empty rows too.
    labels: Sequence[Any] = ()
    distinct: Sequence[Sequence[Any]] = ()  # The Python values in each column.

    def line(self, row: int) -> int:
        return int(np.searchsorted(self.all_ends, self.ends[row], side="right"))

    def line_of(self, span: Spans) -> int:
        first = (self.spans[:, 0] == span[0]).argmax()
        return int(np.searchsorted(self.all_ends, first, side="right"))

    def ends_in_separator(self, row: int) -> bool:
        return True

    def opening_comments(self) -> list[str]:
        return []

    def originals(self, columns: Sequence[int]) -> dict[str, Any]:
        """The Python value of each text in these columns and in the header."""
        values = [*self.labels, *(value for column in columns for value in self.distinct[column])]
        return {as_text(value): _plain(value) for value in values}


def is_frame(value: object) -> bool:
    libraries = filter(None, map(sys.modules.get, ("pandas", "polars")))
    return any(isinstance(value, library.DataFrame) for library in libraries)


def as_text(value: Any) -> str:
    """A value as a file would hold it. pandas turns 2 into 2.0 in any column that has a blank."""
    return "" if value is None else str(_plain(value)).replace("\0", "").strip()


def _plain(value: Any) -> Any:
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if is_whole else value


def frame_table(frame: Any) -> FrameTable:
    """The frame's cells, with its index in front unless that only numbers the rows."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):  # polars, whose own conversion needs pyarrow.
        frame = pd.DataFrame({name: _polars_column(frame[name]) for name in frame.columns})
    labels = list(frame.columns)
    has_header = labels != list(range(len(labels)))
    columns = [frame.iloc[:, place] for place in range(len(labels))]
    index = frame.index
    labels_rows = len(index) == len(labels) and has_header and set(index) == set(labels)
    if labels_rows or any(index.names) or not pd.api.types.is_integer_dtype(index):
        columns[:0] = [index.get_level_values(level) for level in range(index.nlevels)]
        labels[:0] = index.names
        has_header = has_header or len(labels) > 3
    return columns_table(columns, labels if has_header else None)


def _polars_column(column: Any) -> Any:
    is_exact = column.dtype.is_numeric() and not column.null_count()
    return column.to_numpy() if is_exact else object_array(column.to_list())


def object_array(values: Sequence[Any]) -> NDArray[np.object_]:
    """One element for each value, even where the values are tuples."""
    return np.fromiter(values, object, len(values))


def columns_table(columns: Sequence[Any], labels: Sequence[Any] | None) -> FrameTable:
    """A table of these equally long arrays, under a header of `labels` if there are any."""
    if not len(columns) or not len(columns[0]):
        raise DmcError("it has no rows; give a table that has some.")
    header = [] if labels is None else [as_text(label) for label in labels]
    first = int(labels is not None)
    cells = np.zeros((first + len(columns[0]), len(columns), 2), np.uint32)
    text = bytearray(b"\0")
    cells[:first] = _append(text, header)[:-1] if header else 0
    distinct = []
    for place, column in enumerate(columns):
        codes, values = _factorized(column)
        is_whole = column.dtype.kind in "iu"
        spans = _append(text, list(map(str if is_whole else as_text, values)))
        cells[first:, place] = spans[codes]
        distinct.append(values)
    filled = cells[..., 1] > cells[..., 0]
    kept = np.logical_or.accumulate(filled[:, ::-1], axis=1)[:, ::-1]
    ends = np.concatenate([[0], np.cumsum(kept.sum(axis=1))]).astype(np.uint32)
    if not ends[-1]:
        raise DmcError("all its cells are blank; give a table that holds something.")
    return FrameTable(
        bytes(text),
        "\0",
        '"',
        cells[kept],
        ends[np.concatenate([[True], ends[1:] > ends[:-1]])],
        has_header=labels is not None,
        all_ends=ends,
        labels=labels or (),
        distinct=distinct,
    )


def _factorized(column: Any) -> tuple[NDArray[np.int64], list[Any]]:
    import pandas as pd

    try:
        codes, values = pd.factorize(column)
    except TypeError:  # Lists and dicts have no hash.
        codes, values = pd.factorize(object_array([as_text(cell) for cell in column]))
    return codes, values.tolist()


def _append(text: bytearray, cells: list[str]) -> NDArray[np.uint32]:
    """Add the cells to the text. Returns their spans, and then a blank one for the code -1."""
    start = len(text)
    text += "\0".join([*cells, ""]).encode(errors="replace")
    limits.check_size(len(text), limits.MAX_BYTES)
    stops = start + np.flatnonzero(np.frombuffer(bytes(text[start:]), np.uint8) == 0)
    spans = np.zeros((len(cells) + 1, 2), np.uint32)
    spans[:-1, 0], spans[:-1, 1] = np.concatenate([[start], stops + 1])[:-1], stops
    return spans


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:4096])


def read_parquet(data: bytes) -> Any:
    """The file as a pandas frame."""
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError:
        raise missing_extra("Parquet", "parquet") from None
    limit = limits.unpacked_limit(len(data))
    with damage_reported("Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        stored = sum(about.row_group(g).total_byte_size for g in range(about.num_row_groups))
        limits.check_size(max(stored, about.num_rows * about.num_columns * _BYTES_PER_CELL), limit)
        # A long value that is stored once may stand in every row, so count as the rows come.
        batches, size = [], 0
        for batch in file.iter_batches(_ROWS_PER_BATCH):
            size += batch.nbytes
            limits.check_size(size, limit)
            batches.append(batch)
        return pa.Table.from_batches(batches, file.schema_arrow).to_pandas(
            integer_object_nulls=True
        )
