"""A store on disk: finding it, changing its manifest, and checking the files derived from that."""

import contextlib
import copy
import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from dmc.engine.store.blocks.block import Block
from dmc.engine.store.blocks.results import Results, Segment, list_segments, segment_from
from dmc.engine.store.chunks import checksum, compressed, decompressed
from dmc.engine.store.damage import Damage
from dmc.engine.store.files.interface import PRIVATE, Location
from dmc.engine.store.files.lease import location_lock
from dmc.engine.store.files.packed import packed_beside
from dmc.engine.store.records import serial
from dmc.engine.store.records.manifest import FORMAT_VERSION, Manifest
from dmc.engine.store.records.metadata import (
    array_documents,
    group_document,
    label_chunks,
    to_bytes,
)
from dmc.engine.study.digests import digest
from dmc.engine.study.labels import check_name
from dmc.engine.study.layout import Layout
from dmc.errors import DmcError
from dmc.numerics.states import STATUS

MANIFEST = f"{PRIVATE}/manifest.json"
ROOT = "zarr.json"
# While this file exists, the store is being replaced. It lists the folders still to be removed.
ERASING = f"{PRIVATE}/erasing.json"
_GENERATION = f"{PRIVATE}/generation"

# For a cell's row and a part: how many replicates have each layout.
LayoutCounts = dict[tuple[int, str], Counter[Layout]]


class Store:
    """A store's manifest as last read or written, and the segments that are known."""

    def __init__(
        self, location: Location, manifest: Manifest, files: dict[str, str] | None = None
    ) -> None:
        self.location = location
        self.manifest = manifest
        # A digest of each derived file as last written. A CRC would not do: that of any chunk,
        # which ends in its own CRC, is one and the same number.
        self.files = files or {}
        self.is_published = files is not None
        # Whether other drivers, each with its shard, may change the manifest too.
        self.shared = False
        # By a cell's row and a block's number.
        self.segments: dict[tuple[int, int], dict[str, Results | None]] = {}
        # What is on disk, if `manifest` has since taken layouts from segments for a reader.
        self._published: Manifest | None = None

    @classmethod
    def find(cls, location: Location) -> "Store | None":
        """The store, or None if none has been published. Either copy of the manifest will do."""
        own = location.read(MANIFEST)
        if record := _unsealed(location, own):
            return cls(location, _manifest(location, record), record["files"])
        if record := _unsealed(location, location.read(ROOT), "attributes", "dmc"):
            return cls(location, _manifest(location, record), {})
        if location.read(ERASING) is not None:
            return None
        if own is not None or (PRIVATE in location.names("") and location.names(STATUS)[1:]):
            raise DmcError(
                f"The store {location} is damaged: both copies of its manifest are unreadable. "
                f"Restore {MANIFEST} from a backup, or use a new store."
            )
        return None

    @classmethod
    def open(cls, location: Location) -> "Store":
        """The store for reading, with all that its segments hold."""
        if (store := cls.find(location)) and store.include_segments():
            return store
        if PRIVATE in location.names(""):
            raise DmcError(f"The store {location} has no results yet; wait, or run its study.")
        if packed := packed_beside(location):
            raise DmcError(
                f"There is no dmc store at {location}, but there is {packed}; give that."
            )
        raise DmcError(f"There is no dmc store at {location}; check the path, or use `dmc run`.")

    def block(self, row: int, number: int) -> Block:
        manifest, published = self.manifest, self._published or self.manifest
        return Block(
            self.location,
            manifest.cells.positions[row],
            number,
            manifest.arrays.block_size,
            published.arrays,
            published.layouts(row),
            dict(self.segments.get((row, number), {})),
            manifest.layouts(row) if self._published else None,
        )

    def stages(self) -> dict[str, "Store"]:
        found = {name: Store.find(self.location.child(name)) for name in self.manifest.stages}
        return {name: store for name, store in found.items() if store and store.include_segments()}

    def include_segments(self) -> bool:
        """Find the segments, and in memory adopt their layouts. False if the store is empty."""
        listed = list_segments(self.location)
        unsettled, counts = self.read_unsettled(listed)
        if unsettled:
            self._published, self.manifest = self.manifest, copy.deepcopy(self.manifest)
            for (row, part), each in counts.items():
                self.manifest.adopt(row, part, each, at_least=1)
            if not self.manifest.arrays.block_size:
                self.manifest.choose_block_size()
        self.set_segments(listed, unsettled)
        return bool(self.manifest.arrays.block_size)

    def read_unsettled(self, segments: list[Segment]) -> tuple[dict[str, Results], LayoutCounts]:
        """The segments of cells whose layouts are not all decided, and the layouts in them."""
        found, counts = {}, LayoutCounts()
        for segment in segments:
            row = self.manifest.cells.index.get(segment.position)
            layouts = {} if row is None else self.manifest.layouts(row)
            if row is None or all(
                each and None not in each.forms.values() for each in layouts.values()
            ):
                continue
            if results := segment_from(self.location.read(segment.key) or b""):
                found[segment.key] = results
                for part, each in results.layout_counts().items():
                    if part in layouts and part not in self.manifest.erasing:
                        counts.setdefault((row, part), Counter()).update(each)
        return found, counts

    def set_segments(self, segments: list[Segment], held: dict[str, Results] | None = None) -> None:
        size, index = self.manifest.arrays.block_size, self.manifest.cells.index
        self.segments = defaultdict(dict)
        for position, first, key in segments:
            if size and position in index:
                self.segments[index[position], first // size][key] = (held or {}).get(key)

    @contextlib.contextmanager
    def changing(self) -> Iterator[Manifest]:
        """The one way to change a store's manifest: edit what this yields, and it is published."""
        with location_lock(self.location) if self.shared else contextlib.nullcontext():
            if self.shared and (latest := Store.find(self.location)):
                self.manifest, self.files = latest.manifest, latest.files
            yield self.manifest
            self._publish()

    def check_generation(self) -> None:
        """Raise if the results have been replaced since the manifest was read."""
        now = decompressed(self.location.read(_GENERATION) or b"")
        if now is not None and now.decode() != self.manifest.generation:
            raise DmcError(
                f"The results in {self.location} were replaced after these were opened. Use those "
                "that the new run returned; to keep old results, .load() them first."
            )

    def attributes(self) -> dict[str, Any]:
        manifest = self.manifest
        return {
            "study": manifest.study,
            "seed": manifest.seed,
            "grid": list(manifest.grid),
            "format_version": manifest.format_version,
            **({"common": manifest.common} if manifest.common else {}),
        }

    def damaged_files(self) -> list[Damage]:
        """Check the derived files. The next change rewrites those that are found damaged."""
        if self.is_published and not self.files:
            return [Damage(self.location, MANIFEST, "is missing or fails its checksum")]
        found = []
        for key, expected in list(self.files.items()):
            data = self.location.read(key)
            if data is None or digest(data) != expected:
                fault = "is missing" if data is None else "fails its checksum"
                found.append(Damage(self.location, key, fault))
                del self.files[key]
        return found

    def _publish(self) -> None:
        """Write what has changed. Every step leaves a store that opens and that a run completes."""
        manifest = self.manifest
        manifest.format_version = FORMAT_VERSION
        record = {"format_version": FORMAT_VERSION, "manifest": serial.to_json(manifest)}
        files = {_GENERATION: compressed(manifest.generation.encode())}
        files |= label_chunks(manifest, self.files)
        documents = array_documents(manifest)
        if documents:
            for name, document in {**documents, PRIVATE: group_document({})}.items():
                files[f"{name}/{ROOT}"] = to_bytes(document)
            files[ROOT] = to_bytes(self._root_document(record, documents))
        changed = {key: data for key, data in files.items() if self.files.get(key) != digest(data)}
        if documents and not changed:
            return
        for key, data in changed.items():
            self.location.write(key, data, durable=key == ROOT)
            self.files[key] = digest(data)
        sealed = _sealed({**record, "files": self.files})
        self.location.write(MANIFEST, to_bytes(sealed), durable=True)
        self.is_published = True

    def _root_document(self, record: dict[str, Any], documents: dict[str, Any]) -> dict[str, Any]:
        attributes = {
            **self.attributes(),
            "streams": self.manifest.streams,
            "versions": self.manifest.versions[-1],
            "dmc": _sealed(record),
        }
        members = documents | self._stage_documents()
        # Without consolidated metadata, xarray warns.
        consolidated = {"kind": "inline", "must_understand": False, "metadata": members}
        return {
            **group_document({}),
            "attributes": attributes,
            "consolidated_metadata": consolidated,
        }

    def _stage_documents(self) -> dict[str, Any]:
        members = {}
        for name in self.manifest.stages:
            stage = Store.find(self.location.child(name))
            if stage and (documents := array_documents(stage.manifest)):
                members[name] = group_document(stage.attributes())
                inner = documents | stage._stage_documents()
                members.update({f"{name}/{key}": value for key, value in inner.items()})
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
        manifest = serial.from_json(record["manifest"], record["format_version"])
        arrays = manifest.arrays
        # Names become paths, and a store may come from anyone.
        for name in (
            *manifest.grid,
            *arrays.variables,
            *arrays.constants,
            *arrays.labels,
            *manifest.stages,
        ):
            check_name("stored", name)
    except (ValueError, LookupError, TypeError) as error:
        raise DmcError(
            f"The manifest of {location} is not valid ({error}); use a new store."
        ) from error
    return manifest
