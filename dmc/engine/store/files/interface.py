"""What every kind of place for a store provides."""

from typing import Protocol

from dmc.errors import DmcError

# The folders of a store that are dmc's own, and no part of the zarr arrays.
PRIVATE = "_dmc"
SCRATCH = f"{PRIVATE}/scratch"


class ReadOnlyStore(DmcError):
    """A write was refused for good: the store is packed, or not this user's to change."""


class Location(Protocol):
    """Whole-file reads and writes under a store's root. A key is a path with forward slashes.

    `str(location)` is safe to show and to store: it holds no credentials.
    """

    @property
    def concurrency(self) -> int:
        """How many reads are worth having under way at once."""

    @property
    def address(self) -> str:
        """What `locate` takes to find it again, from any working folder. It may hold a password."""

    def read(self, key: str) -> bytes | None:
        """The file's bytes, or None if there is none."""

    def write(self, key: str, data: bytes, *, durable: bool = False) -> None:
        """Replace the file in one step. A durable write also outlasts a power cut."""

    def create(self, key: str, data: bytes) -> bool:
        """Write the file unless it exists, and say whether it was written."""

    def delete(self, key: str) -> None:
        """Delete the file, if there is one."""

    def delete_folder(self, key: str) -> None:
        """Delete the folder, if there is one, and all that is in it."""

    def names(self, folder: str) -> list[str]:
        """The files and folders directly in a folder."""

    def all_keys(self) -> list[str]:
        """Every file, at any depth."""

    def child(self, name: str) -> "Location":
        """A folder of this one, as a root of its own."""


def is_clutter(name: str) -> bool:
    """Whether this is a file that NFS, macOS or Windows leaves in folders by itself."""
    return name.startswith((".nfs", "._")) or name in (".DS_Store", "Thumbs.db", "desktop.ini")
