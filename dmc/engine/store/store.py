"""A store's manifest on disk: finding it, publishing it, and checking the files derived from it."""

import json
from dataclasses import dataclass, field
from typing import Any

from dmc.engine.store.blocks import FAILURES, Block, Damage, Position
from dmc.engine.store.chunks import checksum
from dmc.engine.store.files.location import PRIVATE, Location
from dmc.engine.store.manifest import FORMAT_VERSION, Manifest
from dmc.engine.store.metadata import GROUP, array_documents, label_chunks, to_bytes
from dmc.engine.study.definition import STATUS, check_name
from dmc.engine.study.digests import digest
from dmc.errors import DmcError

_MANIFEST = f"{PRIVATE}/manifest.json"
_ROOT = "zarr.json"


@dataclass
class Store:
    location: Location
    manifest: Manifest
    # A digest of each derived file as last written. A CRC would not do: that of any chunk, which
    # ends in its own CRC, is one and the same number.
    files: dict[str, str] = field(default_factory=dict)

    @classmethod
    def find(cls, location: Location) -> "Store | None":
        """The store, or None if none has been published. Either copy of the manifest will do."""
        own, root = location.read(_MANIFEST), location.read(_ROOT)
        if record := _unsealed(location, own):
            return cls(location, _manifest(location, record), record["files"])
        if record := _unsealed(location, root, "attributes", "dmc"):
            return cls(location, _manifest(location, record))
        if own is not None or (PRIVATE in location.names("") and location.names(STATUS)[1:]):
            raise DmcError(
                f"The store {location} is damaged: both copies of its manifest are unreadable. "
                f"Restore {_MANIFEST} from a backup, or use a new store."
            )
        return None

    @classmethod
    def open(cls, location: Location) -> "Store":
        if store := cls.find(location):
            return store
        if PRIVATE in location.names(""):
            raise DmcError(f"The store {location} has no results yet; wait, or run its study.")
        raise DmcError(f"There is no dmc store at {location}; check the path, or use `dmc run`.")

    def block(self, position: Position, number: int) -> Block:
        return self.manifest.block(self.location, position, number)

    def stages(self) -> dict[str, "Store"]:
        found = {name: Store.find(self.location.child(name)) for name in self.manifest.stages}
        return {name: store for name, store in found.items() if store}

    def publish(self) -> None:
        """Write what has changed. Every step leaves a store that opens and that a run completes."""
        manifest = self.manifest
        record = {"format_version": FORMAT_VERSION, "manifest": manifest.to_json()}
        files = label_chunks(manifest, self.files)
        for name, document in {**array_documents(manifest), PRIVATE: GROUP}.items():
            files[f"{name}/{_ROOT}"] = to_bytes(document)
        attributes = {
            **self.attributes(),
            "streams": manifest.streams,
            "versions": manifest.versions[-1],
            "dmc": _sealed(record),
        }
        members = {"kind": "inline", "must_understand": False, "metadata": self._members()}
        files[_ROOT] = to_bytes(
            {**GROUP, "attributes": attributes, "consolidated_metadata": members}
        )
        changed = {key: data for key, data in files.items() if self.files.get(key) != digest(data)}
        if not changed:
            return
        for key, data in changed.items():
            self.location.write(key, data, durable=key == _ROOT)
            self.files[key] = digest(data)
        sealed = _sealed({**record, "files": self.files})
        self.location.write(_MANIFEST, to_bytes(sealed), durable=True)

    def forget_failures(self) -> None:
        """Clear the way for a new study in a store where nothing ever succeeded."""
        for folder in (STATUS, FAILURES):
            for name in self.location.names(folder):
                self.location.delete(f"{folder}/{name}")

    def attributes(self) -> dict[str, Any]:
        return {
            "study": self.manifest.study,
            "seed": self.manifest.seed,
            "grid": list(self.manifest.grid),
            "format_version": FORMAT_VERSION,
        }

    def damaged_files(self) -> list[Damage]:
        """Check the derived files. The next `publish` rewrites those that are found damaged."""
        if not self.files:
            return [Damage(self.location, _MANIFEST, "is missing or fails its checksum")]
        found = []
        for key, expected in list(self.files.items()):
            data = self.location.read(key)
            if data is None or digest(data) != expected:
                fault = "is missing" if data is None else "fails its checksum"
                found.append(Damage(self.location, key, fault))
                del self.files[key]
        return found

    def _members(self) -> dict[str, dict[str, Any]]:
        """Consolidated metadata, without which xarray warns."""
        members = array_documents(self.manifest)
        for name, stage in self.stages().items():
            members[name] = {**GROUP, "attributes": stage.attributes()}
            members.update({f"{name}/{key}": value for key, value in stage._members().items()})
        return members


def check_usable(location: Location) -> None:
    """Refuse a folder that holds anything but a store."""
    names = set(location.names("")) - {".DS_Store", "lost+found"}
    if names and PRIVATE not in names and Store.find(location) is None:
        raise DmcError(
            f"{location} is not a dmc store and is not empty, so it is left alone; "
            "choose a new or empty folder."
        )


def _sealed(record: dict[str, Any]) -> dict[str, Any]:
    return {**record, "checksum": checksum(json.dumps(record, sort_keys=True).encode())}


def _unsealed(location: Location, data: bytes | None, *path: str) -> dict[str, Any] | None:
    try:
        sealed = json.loads(data or b"")
        for step in path:
            sealed = sealed[step]
        record = {key: value for key, value in sealed.items() if key != "checksum"}
        if _sealed(record) != sealed:
            return None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    if record["format_version"] > FORMAT_VERSION:
        raise DmcError(
            f"The store {location} has format version {record['format_version']}, and this dmc "
            f"reads up to {FORMAT_VERSION}; upgrade dmc-graphs."
        )
    return record


def _manifest(location: Location, record: dict[str, Any]) -> Manifest:
    try:
        manifest = Manifest.from_json(record["manifest"])
        # Names become paths, and a store may come from anyone.
        for name in (*array_documents(manifest), *manifest.stages):
            if name not in ("replicate", STATUS):
                check_name("stored", name)
    except (ValueError, LookupError, TypeError) as error:
        raise DmcError(
            f"The manifest of {location} is not valid ({error}); use a new store."
        ) from error
    return manifest
