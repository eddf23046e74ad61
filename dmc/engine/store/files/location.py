"""Turns what a user calls a store into a folder, a packed file or an fsspec URL."""

import os
import re
from pathlib import Path

from dmc.engine.store.files.folder import Folder
from dmc.engine.store.files.interface import Location
from dmc.engine.store.files.packed import Packed
from dmc.engine.store.files.url import Url
from dmc.errors import DmcError

StorePath = str | os.PathLike[str]


def locate(store: StorePath) -> Location:
    if not isinstance(store, str | os.PathLike) or not os.fspath(store):
        raise DmcError(f"The store is {store!r}; give a folder or a URL, such as 'results.zarr'.")
    # The slash before a drive letter is part of the URL, and not of the path.
    text = re.sub(r"^(file|local)://(/(?=[A-Za-z]:[/\\]))?", "", os.fspath(store))
    if re.match(r"\w[\w+.:-]+://", text):
        return Url.of(text)
    if scheme := re.match(r"(s3|gs|gcs|az|abfs|https?|s?ftp):[/\\]", text):
        # What pathlib makes of a URL. As a folder, it would put results in the wrong place.
        raise DmcError(
            f"The store begins with {scheme[0]}; give a URL as text, with {scheme[1]}://."
        )
    path = Path(text).expanduser()
    return Packed.containing(path) or Folder(path.absolute(), path)
