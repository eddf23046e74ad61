"""Computed replicates of one cell, in memory and as a segment file.

A task that may not write a block's chunks, because another is doing so or the cell's layout is not
yet known, stores its replicates at once as a segment. Readers see segments as part of their block,
and a later task merges them into its chunks.
"""

import json
import math
import uuid
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmc.engine.store.blocks.notes import Notes, notes_from, notes_json
from dmc.engine.store.chunks import compressed, decompressed
from dmc.engine.store.files.interface import PRIVATE, Location
from dmc.engine.store.records.cells import Position
from dmc.engine.study.labels import SIMULATE
from dmc.engine.study.layout import Layout

SEGMENTS = f"{PRIVATE}/segments"


class Group(NamedTuple):
    """Replicates of one part that have the same layout, and their values along the first axis."""

    part: str
    layout: Layout
    replicates: NDArray[np.int64]
    values: dict[str, NDArray[Any]]


@dataclass
class Results:
    """What was computed for some replicates of one block."""

    groups: list[Group] = field(default_factory=list)
    notes: dict[str, Notes] = field(default_factory=dict)

    def replicates(self) -> list[int]:
        done = (group.replicates.tolist() for group in self.groups)
        return sorted(set().union(*done, *(notes.failures for notes in self.notes.values())))

    def layout_counts(self) -> dict[str, Counter[Layout]]:
        counts: dict[str, Counter[Layout]] = {}
        for group in self.groups:
            counts.setdefault(group.part, Counter())[group.layout] += len(group.replicates)
        return counts

    def leave_out_members(self, stored: Layout | None) -> None:
        """Format 1 kept a named tuple only as an array, and such a store must go on so."""
        for at, group in enumerate(self.groups):
            if stored is None or group.part != SIMULATE:
                continue
            wholes = tuple(f"{name}." for name in group.layout.forms if name in stored.forms)
            forms = {
                name: form
                for name, form in group.layout.forms.items()
                if name in stored.forms or not name.startswith(wholes)
            }
            values = {name: each for name, each in group.values.items() if name in forms}
            self.groups[at] = group._replace(layout=Layout(forms), values=values)

    def each_replicate(self) -> Iterator["Results"]:
        for replicate in self.replicates():
            groups = [
                Group(part, layout, numbers[at], {name: v[at] for name, v in values.items()})
                for part, layout, numbers, values in self.groups
                if (at := numbers == replicate).any()
            ]
            notes = {
                part: Notes(
                    {r: p for r, p in each.failures.items() if r == replicate},
                    {r: p for r, p in each.warnings.items() if r == replicate},
                    seconds=each.seconds / max(each.timed_replicates, 1),
                    timed_replicates=min(each.timed_replicates, 1),
                )
                for part, each in self.notes.items()
            }
            yield Results(groups, notes)


class Segment(NamedTuple):
    """A segment's file, which is named after its cell and its first replicate."""

    position: Position
    first: int
    key: str


def list_segments(location: Location) -> list[Segment]:
    segments = []
    for name in sorted(location.names(SEGMENTS)):
        prefix, *numbers = name.partition("-")[0].split(".")
        if prefix == "s" and numbers and all(map(str.isdecimal, numbers)):
            *position, first = map(int, numbers)
            segments.append(Segment(tuple(position), first, f"{SEGMENTS}/{name}"))
    return segments


def write_segment(location: Location, position: Position, results: Results) -> Segment:
    first = results.replicates()[0]
    name = ".".join(map(str, ["s", *position, first]))
    segment = Segment(position, first, f"{SEGMENTS}/{name}-{uuid.uuid4().hex}")
    location.write(segment.key, segment_bytes(results))
    return segment


def segment_bytes(results: Results) -> bytes:
    """A line of JSON, then each group's replicate numbers and its arrays of numbers."""
    groups, arrays = [], []
    for part, layout, replicates, values in results.groups:
        texts = {name: v.tolist() for name, v in values.items() if v.dtype == object}
        groups.append([part, layout.to_json(), len(replicates), texts])
        arrays += [replicates, *(values[name] for name in layout.decided if name not in texts)]
    header = json.dumps({"groups": groups, "notes": notes_json(results.notes)}).encode()
    return compressed(b"".join([header, b"\n", *(a.astype("<f8").tobytes() for a in arrays)]))


def segment_from(data: bytes) -> Results | None:
    """The results in a segment, or None if it is damaged."""
    plain = decompressed(data)
    if plain is None:
        return None
    line, _, body = plain.partition(b"\n")
    header, numbers = json.loads(line), np.frombuffer(body, "<f8")

    def take(*shape: int) -> NDArray[Any]:
        nonlocal numbers
        taken, numbers = np.split(numbers, [math.prod(shape)])
        return taken.reshape(shape)

    groups = []
    for part, record, count, texts in header["groups"]:
        layout, replicates = Layout.from_json(record), take(count).astype(np.int64)
        values = {
            name: np.array(texts[name], object) if form.text else take(count, *form.shape)
            for name, form in layout.decided.items()
        }
        groups.append(Group(part, layout, replicates, values))
    return Results(groups, notes_from(header["notes"]))
