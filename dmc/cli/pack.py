"""`dmc pack` and `dmc unpack`: a store as one file, and as a folder again."""

import re
from pathlib import Path
from typing import Annotated

import typer

from dmc.cli.options import StoreArgument
from dmc.errors import DmcError
from dmc.text import shell
from dmc.text.notices import notice


def pack(
    store: StoreArgument,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: the store's name with .zip.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a packed store.")] = False,
) -> None:
    """Copy a store into one zip file, which every command reads as it is."""
    from dmc.engine.store.files import packing
    from dmc.engine.store.files.location import locate
    from dmc.engine.store.files.packed import Packed
    from dmc.engine.store.files.url import Url
    from dmc.engine.store.store import Store

    location = locate(store)
    if isinstance(location, Packed):
        raise DmcError(
            f"The store {location} is packed already; `dmc unpack` makes a folder of it."
        )
    Store.open(location)
    if isinstance(location, Url):
        file = _local(output) or Path(f"{str(location).rpartition('/')[2]}.zip")
    else:
        folder = Path(location.address).resolve()
        named = folder if Path(str(location)).name in ("", "..") else location
        file = _local(output) or Path(f"{named}.zip")
        if file.resolve().is_relative_to(folder):
            raise DmcError(f"--output {file} is inside the store; choose a place outside it.")
    if file.exists() and not _holds_store(file):
        raise DmcError(f"{file} exists and is no packed store; choose another --output.")
    if file.exists() and not overwrite:
        raise DmcError(f"{file} exists; add --overwrite, or choose another --output.")
    count = packing.pack(location, file)
    print(f"Packed {count:,} files into {file} ({file.stat().st_size / 1e6:,.2f} MB).")
    print(f"It reads like the store, which is unchanged: dmc status {shell.quoted(str(file))}")


def unpack(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file made by `dmc pack`.")],
    output: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Default: the file's name without .zip.")
    ] = None,
) -> None:
    """Make a folder of a packed store, so that its study can grow or repair it.

    The exit status is 1 if it is damaged.
    """
    from dmc.engine.store.files import packing
    from dmc.engine.store.files.packed import Packed
    from dmc.engine.store.store import Store

    location = Packed.containing(file.expanduser())
    if location is None:
        raise DmcError(f"There is no packed store at {file}; give a file made by `dmc pack`.")
    Store.open(location)
    folder = _local(output) or location.folder
    if folder.exists():
        raise DmcError(f"{folder} exists; move it, or choose another --output.")
    damaged = packing.unpack(location, folder)
    print(f"Unpacked {file} into {folder}.")
    if damaged:
        more = f" and {len(damaged) - 1:,} more" if damaged[1:] else ""
        notice(
            f"Warning: {file} is damaged, in {damaged[0]}{more}. Copy it again, or run its study "
            f"into {folder} to compute what is lost."
        )
        raise typer.Exit(1)


def _local(output: Path | None) -> Path | None:
    if output and (scheme := re.match(r"(\w{2,}):[/\\]", str(output))):
        raise DmcError(f"--output is a {scheme[1]} URL; give a path on this machine.")
    return output and output.expanduser()


def _holds_store(file: Path) -> bool:
    """Whether it is a packed store, or what is left of one."""
    from dmc.engine.store.files.packed import Packed

    try:
        return (packed := Packed.containing(file)) is not None and "zarr.json" in packed.names("")
    except DmcError:
        return file.suffix == ".zip"
