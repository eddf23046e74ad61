"""All that a block holds, from its chunks and its segments, checked as it is read.

Writing puts the states last, so a replicate counts as done only once all its values are stored.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmc.engine.store.blocks.block import Block, States
from dmc.engine.store.blocks.notes import Notes, Problem
from dmc.engine.store.blocks.placement import Piece, pieces
from dmc.engine.store.blocks.results import Group, Results, segment_from
from dmc.engine.store.chunks import encode
from dmc.engine.store.damage import Damage
from dmc.engine.study.layout import Form, Layout
from dmc.numerics.states import DONE, FAILED, PENDING

# A NaN that the user returned is stored with other bits than the fill value. So a chunk that is
# older than its states shows as damage, and not as a result of NaN.
_FILL_BITS = 0x7FF8_0000_0000_0000
_RETURNED_NAN_BITS = _FILL_BITS + 1


class Contents:
    """A block's states, values and notes. `stored` gives its chunks' states, if they are known."""

    def __init__(self, block: Block, stored: States | None = None) -> None:
        self.block = block
        self.merged_segments: list[str] = []
        self.damaged_segments: list[str] = []
        self._groups: list[Group] = []
        self._added_notes: dict[str, Notes] = defaultdict(Notes)
        self._chunks: dict[str, NDArray[Any] | None] = {}
        # Segments first: one that is gone by now has been merged into the chunks.
        segments = {key: held or self._read_segment(key) for key, held in block.segments.items()}
        self._raw = block.read_states() if stored is None else stored
        self._stored = self._raw.copy()
        for column, part in enumerate(block.parts):
            if block.layouts[part] is None:
                # It had no success when the manifest was read.
                self._stored[self._stored[:, column] == DONE, column] = PENDING
        _follow_simulate(self._stored)
        self.states = self._stored.copy()
        for key, results in segments.items():
            if results is not None and self.can_hold(results):
                self.add(results)
                self.merged_segments.append(key)

    def check_finished(self, finished: Sequence[int]) -> None:
        """The first `finished` replicates of each part must not be pending."""
        for column, count in enumerate(finished):
            if not self.states[: max(count - self.block.start, 0), column].all():
                key = self.block.states_key(column)
                raise Damage(self.block.location, key, "is missing or out of date")

    def can_hold(self, results: Results) -> bool:
        """False if the results need a layout that the manifest does not have yet."""
        return not any(
            (layout := self._layout(group.part)) is None
            or layout.completed_by(group.layout) != layout
            for group in results.groups
            if not self._objection(group)
        )

    def add(self, results: Results) -> None:
        """Take in computed replicates. They replace a failure, but never a success."""
        start, columns = self.block.start, {p: c for c, p in enumerate(self.block.parts)}
        failures = {part: dict(notes.failures) for part, notes in results.notes.items()}
        was_open = self.states != DONE
        for group in (group for group in results.groups if not group.part):
            # Estimators that failed only for want of data have yet to be tried.
            rows = group.replicates - start
            self.states[rows[self.states[rows, 0] == FAILED], 1:] = PENDING
        for group in (group for group in results.groups if group.part in columns):
            if why := self._objection(group):
                failed = dict.fromkeys(group.replicates.tolist(), Problem.of_outputs(why))
                failures.setdefault(group.part, {}).update(failed)
                continue
            new = was_open[group.replicates - start, columns[group.part]]
            values = {name: each[new] for name, each in group.values.items()}
            self._groups.append(group._replace(replicates=group.replicates[new], values=values))
            self.states[group.replicates[new] - start, columns[group.part]] = DONE
            for name in group.layout.forms.keys() - values.keys():
                missing = self._added_notes[group.part].missing.setdefault(name, [])
                missing += group.replicates[new].tolist()
        for part in failures.keys() & columns.keys():
            added, notes = self._added_notes[part], results.notes.get(part, Notes())
            is_new = was_open[:, columns[part]]
            for replicate, problem in failures[part].items():
                if is_new[replicate - start]:
                    self.states[replicate - start, columns[part]] = FAILED
                    added.failures[replicate] = problem
            added.warnings.update({r: w for r, w in notes.warnings.items() if is_new[r - start]})
            added.seconds += notes.seconds
            added.timed_replicates += notes.timed_replicates
        self.states[self.states[:, 0] == FAILED, 1:] = FAILED
        self.__dict__.pop("notes", None)

    @cached_property
    def notes(self) -> dict[str, Notes]:
        """For each part. A failure's entry stays after a retry succeeds, so go by the states."""
        merged = {}
        for column, part in enumerate(self.block.parts):
            old, new = self._stored_notes.get(part, Notes()), self._added_notes[part]
            kept = self._stored[:, column] == DONE
            kept |= (self._stored[:, column] == FAILED) & (self.states[:, column] == FAILED)
            start = self.block.start
            missing = {
                name: sorted(
                    [r for r in old.missing.get(name, []) if kept[r - start]]
                    + new.missing.get(name, [])
                )
                for name in sorted({*old.missing, *new.missing})
            }
            merged[part] = Notes(
                old.failures | new.failures,
                {r: each for r, each in old.warnings.items() if kept[r - start]} | new.warnings,
                missing,
                old.seconds + new.seconds,
                old.timed_replicates + new.timed_replicates,
            )
        return merged

    def failures(self, part: str) -> dict[int, Problem]:
        """Why the part failed, by replicate. Where the data failed, estimators have no entry."""
        column = self.block.parts.index(part)
        failed = self.states[:, column] == FAILED
        if column:
            failed &= self.states[:, 0] != FAILED
        try:
            replicates = (np.flatnonzero(failed) + self.block.start).tolist()
            return {replicate: self.notes[part].failures[replicate] for replicate in replicates}
        except KeyError:
            fault = "is missing or out of date"
            raise Damage(self.block.location, self.block.notes_key, fault) from None

    def form(self, part: str, name: str) -> Form | None:
        layout = self._layout(part)
        return layout.forms.get(name) if layout else None

    def values(self, part: str, name: str, rows: int) -> NDArray[Any]:
        """An output in the first `rows` replicates; NaN or empty text unless they are done."""
        form = self.form(part, name)
        assert form is not None
        out = np.full((rows, *form.shape), *(("", object) if form.text else (np.nan,)))
        done = self._stored[:rows, self.block.parts.index(part)] == DONE
        if np.count_nonzero(done):
            self._read_stored(out, part, name, done)
        for group in self._groups:
            if group.part == part and name in group.values:
                inside = group.replicates < self.block.start + rows
                out[group.replicates[inside] - self.block.start] = group.values[name][inside]
        return out

    def verify(self) -> None:
        """Read everything, and raise if any of it is damaged."""
        rows = int(np.flatnonzero(self.states[:, 0]).max(initial=-1)) + 1
        for part in self.block.parts:
            self.failures(part)
            for name in (self._layout(part) or Layout({})).decided:
                self.values(part, name, rows)
        _ = self._stored_notes

    def write(self) -> None:
        """Store what was added and what the segments held, and remove those segments."""
        changed: dict[str, NDArray[Any]] = {}
        for column, part in enumerate(self.block.parts):
            if (self.states[:, column] != self._stored[:, column]).any():
                self._put_values(part, changed)
        for key, chunk in changed.items():
            self.block.location.write(key, encode(chunk))
        if any(self._added_notes.values()):
            self.block.write_notes({part: notes for part, notes in self.notes.items() if notes})
        self.block.write_states(self.states, self._raw)
        for key in self.merged_segments:
            self.block.location.delete(key)

    def erase(self, part: str) -> None:
        """Remove an estimator's replicates from the chunks: first its states, then the rest."""
        column, changed = self.block.parts.index(part), dict[str, NDArray[Any]]()
        self.states[:, column] = self._stored[:, column] = PENDING
        self.block.write_states(self.states, self._raw)
        self._put_values(part, changed)
        for key, chunk in changed.items():
            self.block.location.write(key, encode(chunk))
        if self._stored_notes.pop(part, None) is not None:
            self.block.write_notes(self._stored_notes)

    @cached_property
    def _stored_notes(self) -> dict[str, Notes]:
        return self.block.read_notes()

    @cached_property
    def _keys_in_use(self) -> set[str]:
        """The chunks that hold done replicates. Any other is left over, and may be damaged."""
        block = self.block
        return {
            block.key(name, *piece.chunk)
            for column, part in enumerate(block.parts)
            if (self._stored[:, column] == DONE).any()
            for name, form in (block.layouts[part] or Layout({})).decided.items()
            for piece in pieces(block.arrays, part, name, form)
        }

    def _layout(self, part: str) -> Layout | None:
        return (self.block.provisional or self.block.layouts).get(part)

    def _objection(self, group: Group) -> str | None:
        layout = self._layout(group.part)
        if layout == group.layout or group.part not in self.block.parts:
            return None
        return (layout.conflict(group.layout) if layout else None) or self.block.arrays.objection(
            group.part, group.layout
        )

    def _read_segment(self, key: str) -> Results | None:
        data = self.block.location.read(key)
        results = None if data is None else segment_from(data)
        if data is not None and results is None:
            self.damaged_segments.append(key)
        return results

    def _chunk(self, name: str, piece: Piece) -> NDArray[Any] | None:
        key = self.block.key(name, *piece.chunk)
        if key not in self._chunks:
            self._chunks[key] = self.block.read_chunk(key, *self._chunk_type(name))
        return self._chunks[key]

    def _chunk_type(self, name: str) -> tuple[Any, tuple[int, ...]]:
        arrays = self.block.arrays
        variable = arrays.variables[name]
        shape = tuple(arrays.chunk_lengths[dim] for dim in variable.inner_dims)
        return object if variable.text else "<f8", shape

    def _read_stored(self, out: NDArray[Any], part: str, name: str, done: NDArray[Any]) -> None:
        block, rows = self.block, slice(len(out))
        form = (block.layouts[part] or Layout({})).forms.get(name)
        if form is None:
            self._check_missing(
                part, name, done, block.notes_key, "has changed since it was opened"
            )
            return
        for piece in pieces(block.arrays, part, name, form):
            key, chunk = block.key(name, *piece.chunk), self._chunk(name, piece)
            if chunk is None:
                self._check_missing(part, name, done, key, "is missing")
                continue
            found: Any = chunk[(rows, *piece.in_chunk)]
            found = found[:, 0] if part else found
            firsts = found[rows, *[0] * (found.ndim - 1)]
            unwritten = firsts == "" if form.text else firsts.view("<u8") == _FILL_BITS
            self._check_missing(part, name, done & unwritten, key, "is out of date")
            out[(rows, *piece.in_output)] = found
        out[~done] = "" if form.text else np.nan

    def _check_missing(self, part: str, name: str, rows: Any, key: str, fault: str) -> None:
        """These rows have no stored value, which is right only if the output was None."""
        if np.count_nonzero(rows):
            missing = self._stored_notes.get(part, Notes()).missing.get(name, [])
            if not np.isin(np.flatnonzero(rows) + self.block.start, missing).all():
                raise Damage(self.block.location, key, fault)

    def _put_values(self, part: str, changed: dict[str, NDArray[Any]]) -> None:
        block = self.block
        unkept = self._stored[:, block.parts.index(part)] != DONE
        for name, form in (block.layouts[part] or Layout({})).decided.items():
            fill = "" if form.text else np.nan
            for piece in pieces(block.arrays, part, name, form):
                key = block.key(name, *piece.chunk)
                if key not in changed:
                    old = self._chunk(name, piece) if key in self._keys_in_use else None
                    dtype, shape = self._chunk_type(name)
                    changed[key] = (
                        np.full((block.size, *shape), fill, dtype) if old is None else old.copy()
                    )
                region = changed[key][(slice(None), *piece.in_chunk)]
                region[unkept] = fill
                for group in self._groups:
                    if group.part == part and name in group.values:
                        values = _marked(group.values[name][(slice(None), *piece.in_output)])
                        region[group.replicates - block.start] = values[:, None] if part else values
                changed[key][(slice(None), *piece.in_chunk)] = region


def _follow_simulate(states: States) -> None:
    """Estimators are pending or failed wherever the making of their data is."""
    if states.shape[1] > 1:
        states[:, 1:] = np.where(states[:, :1] == DONE, states[:, 1:], states[:, :1])


def _marked(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype == object or not (is_nan := np.isnan(values)).any():
        return values
    marked = values.copy()
    marked.view(np.uint64)[is_nan] = _RETURNED_NAN_BITS
    return marked
