"""What `query` and `report` read: a store, or a long table of replicates."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dmc.errors import DmcError
from dmc.text.notices import notice

if TYPE_CHECKING:
    import xarray as xr

SourceArgument = Annotated[
    str,
    typer.Argument(
        metavar="STORE", help="A store's folder or URL, or a CSV, xlsx or Parquet table."
    ),
]
ReplicateColumn = Annotated[
    str | None,
    typer.Option(metavar="COLUMN", help="For a table: the column that numbers the data sets."),
]
ByColumns = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN,COLUMN", help="For a table: the columns of the design."),
]
EstimatorColumn = Annotated[
    str | None,
    typer.Option(metavar="COLUMN", help="For a table: the column of methods. Default: method."),
]
Decimal = Annotated[
    str | None, typer.Option(metavar="MARK", help="For a table: its decimal mark, . or ,")
]
Separator = Annotated[
    str | None, typer.Option(metavar="CHAR", help="For a table: what separates its cells.")
]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="For a table: its encoding, such as cp1252.")
]
Part = Annotated[
    str | None, typer.Option(metavar="NAME", help="For a table: the sheet, or the archive's file.")
]

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")


def open_source(
    source: str,
    group: str | None = None,
    replicate: str | None = None,
    by: list[str] | None = None,
    estimator: str | None = None,
    **dialect: str | None,
) -> "xr.Dataset":
    """The results in a store or a table. `dialect` is decimal, separator, encoding and part."""
    import dmc

    if not _is_table(source):
        for flag, value in {
            "replicate": replicate,
            "by": by,
            "estimator": estimator,
            **dialect,
        }.items():
            if value:
                raise DmcError(f"--{flag} is for a table, and this is a store; leave it out.")
        return dmc.open(source, group=group)
    if group is not None:
        raise DmcError("--group is for a store, and this is a table; leave it out.")
    from dmc.graphs.io.tables.reading import read_frame

    frame = read_frame(source, **dialect, notify=notice)
    names = [
        name
        for entry in by or ()
        for name in ([entry] if entry in frame else map(str.strip, entry.split(",")))
    ]
    with warnings_as_notices():
        results = dmc.from_frame(frame, replicate, names, estimator=estimator)
    return results.assign_attrs(study=Path(source).stem, table=Path(source).name)


def _is_table(source: str) -> bool:
    path = Path(source)
    if not path.is_file():
        return "://" not in source and path.suffix.lower() in _TABLE_SUFFIXES and not path.exists()
    if not zipfile.is_zipfile(path):
        return ".zarr" not in path.suffixes
    with zipfile.ZipFile(path) as archive:
        return not any(name.endswith("zarr.json") for name in archive.namelist())


@contextmanager
def warnings_as_notices() -> Iterator[None]:
    """Each warning as one plain line, without the file and line of dmc that raised it."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("default", RuntimeWarning)
        warnings.showwarning = lambda message, *_, **__: notice(str(message))
        yield
