"""Removes results: a whole store's, or one estimator's. A run that is killed midway finishes it."""

import json
import uuid

from dmc.engine.store.blocks.block import FORMAT_1_FAILURES, NOTES
from dmc.engine.store.blocks.contents import Contents
from dmc.engine.store.blocks.results import (
    SEGMENTS,
    list_segments,
    segment_bytes,
    segment_from,
)
from dmc.engine.store.damage import Damage
from dmc.engine.store.files.interface import Location
from dmc.engine.store.records.cells import PART_TABLES
from dmc.engine.store.store import ERASING, MANIFEST, ROOT, Store
from dmc.engine.store.survey import stored_blocks
from dmc.engine.study.labels import ESTIMATOR, check_name
from dmc.numerics.states import ESTIMATOR_STATUS, STATUS


def erase_store(store: Store) -> None:
    """Remove what dmc wrote. Whatever else the user keeps in the folder stays."""
    manifest, arrays = store.manifest, store.manifest.arrays
    folders = [*manifest.grid, *arrays.variables, *arrays.constants, *arrays.labels]
    folders += [ESTIMATOR, ESTIMATOR_STATUS] if arrays.estimators else []
    store.location.write(ERASING, json.dumps([*folders, *manifest.stages]).encode(), durable=True)
    finish_erasing_store(store.location)


def finish_erasing_store(location: Location) -> None:
    listed = location.read(ERASING)
    if listed is None:
        return
    folders = json.loads(listed)
    for name in folders:
        check_name("stored", name)
    location.delete(ROOT)
    location.delete(MANIFEST)
    for folder in (STATUS, "replicate", SEGMENTS, NOTES, FORMAT_1_FAILURES, *folders):
        location.delete_folder(folder)
    location.delete(ERASING)


def erase_estimators(store: Store) -> None:
    """Remove the results of the estimators that the manifest lists as being erased."""
    parts = store.manifest.erasing
    if not parts:
        return
    _erase_from_segments(store.location, parts)
    store.segments = {}
    for row, number in stored_blocks(store):
        for part in parts:
            try:
                Contents(store.block(row, number)).erase(part)
            except Damage:
                store.block(row, number).delete()
    with store.changing() as manifest:
        for part in parts:
            # What was requested is still wanted, and is now pending.
            for name in PART_TABLES.keys() - {"requested"}:
                getattr(manifest.cells, name)[:, manifest.parts.index(part)] = PART_TABLES[name]
            for record in (manifest.cells.shared_layouts, manifest.unrepeatable, manifest.mutable):
                record.pop(part, None)
            for folder in manifest.arrays.remove(part):
                store.location.delete_folder(folder)
                store.files = {
                    k: v for k, v in store.files.items() if not k.startswith(f"{folder}/")
                }
        manifest.cells.noted_blocks[:] = 0
        manifest.erasing, manifest.generation = [], uuid.uuid4().hex


def _erase_from_segments(location: Location, parts: list[str]) -> None:
    for segment in list_segments(location):
        if results := segment_from(location.read(segment.key) or b""):
            results.groups = [group for group in results.groups if group.part not in parts]
            results.notes = {part: n for part, n in results.notes.items() if part not in parts}
            location.write(segment.key, segment_bytes(results))
