"""Brings a store's segments into its manifest and its chunks."""

from collections.abc import Callable

from dmc.engine.store.blocks.contents import Contents
from dmc.engine.store.blocks.results import list_segments
from dmc.engine.store.records.manifest import Manifest
from dmc.engine.store.store import LayoutCounts, Store
from dmc.engine.store.survey import each_block


def adopt_layouts(manifest: Manifest, counts: LayoutCounts, at_least: int) -> None:
    """The largest go first, as the first to use a dimension sets the length of its chunks."""

    def order(key: tuple[int, str]) -> tuple[int, int, int]:
        size = max(layout.replicate_bytes for layout in counts[key])
        return manifest.parts.index(key[1]), -size, key[0]

    for row, part in sorted(counts, key=order):
        manifest.adopt(row, part, counts[row, part], at_least)


def take_in_segments(store: Store, block_size: int | None, seconds_each: float = 0.0) -> None:
    """Find every segment, and publish whatever layout or block size is needed to read them."""
    listed = list_segments(store.location)
    found, counts = store.read_unsettled(listed)
    if counts or (found and not store.manifest.arrays.block_size):
        with store.changing() as manifest:
            adopt_layouts(manifest, counts, at_least=1)
            set_block_size(manifest, block_size, seconds_each)
    store.set_segments(listed)


def set_block_size(manifest: Manifest, chosen: int | None, seconds_each: float) -> None:
    manifest.arrays.block_size = manifest.arrays.block_size or chosen or 0
    if not manifest.arrays.block_size:
        manifest.choose_block_size(seconds_each)


def merge_segments(store: Store, may_write: Callable[[int, int], bool]) -> None:
    def merge(block: tuple[int, int]) -> list[str]:
        contents = Contents(store.block(*block))
        contents.write()
        return [*contents.merged_segments, *contents.damaged_segments]

    blocks = [block for block, keys in store.segments.items() if keys and may_write(*block)]
    for block, merged in each_block(store, sorted(blocks), merge):
        for key in merged:
            del store.segments[block][key]
