"""Which replicates of which cells and parts a run wants."""

import itertools
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from dmc.engine.driver.admission import Candidate, Changes
from dmc.engine.driver.request import Shard
from dmc.engine.store.records.manifest import Manifest
from dmc.engine.store.store import Store
from dmc.engine.store.survey import Stretch, Survey, stored_blocks
from dmc.engine.store.views.selection import Selection
from dmc.engine.study.digests import digest
from dmc.engine.study.labels import SIMULATE

# Every shard reads a block of at most this many cells for its spot check.
_MOST_SURVEYED = 64


def first_count(candidate: Candidate) -> int:
    study = candidate.study
    return min(study.until.minimum, study.replicates) if study.until else study.replicates


def shard_digest(candidate: Candidate) -> str:
    """Shards share out the work rightly only if they agree on all this."""
    study = candidate.study
    return digest(repr((study._design.cells, first_count(candidate), candidate.simulation.parts)))


class Targets:
    """`counts` holds the replicates wanted in each of the study's cells, by its row."""

    def __init__(
        self, candidate: Candidate, store: Store, rows: list[int], shard: Shard | None
    ) -> None:
        self.parts = candidate.simulation.parts
        self._candidate = candidate
        self.store = store
        self._shard = shard
        self.set_rows(rows)
        # What earlier runs finished is owed whatever is asked now, so damage anywhere is mended.
        self._previously_finished = store.manifest.cells.finished[:, self._columns()]
        self._previously_finished[:, [part in store.manifest.erasing for part in self.parts]] = 0

    def set_rows(self, rows: list[int]) -> None:
        count, shard = first_count(self._candidate), self._shard
        self.rows = rows
        self.counts = dict.fromkeys(rows, count)
        self.shares = shard and {
            row: shard.share(at, len(rows), count) for at, row in enumerate(rows)
        }

    def survey(self, *, verify: bool = False, retrying: bool = False) -> Survey:
        """Of the whole store, or of the blocks in which a shard has replicates."""
        blocks, size = stored_blocks(self.store), self.store.manifest.arrays.block_size
        if self.shares is not None:
            shares = self.shares
            blocks = [
                (row, number)
                for row, number in blocks
                if (share := shares.get(row)) and share.start // size <= number <= share[-1] // size
            ]
        return Survey(self.store, blocks, verify=verify, retrying=retrying)

    def evidence(self, survey: Survey) -> tuple[Survey, list[int]]:
        """Where to look for stored replicates that this study must still give, and in which cells.

        A shard's own blocks, or a study's own cells, may all be new though the store is not.
        """
        rows = [*self.rows, *self._other_rows(range(len(self.store.manifest.cells)))]
        if self.shares is not None:
            latest = dict(stored_blocks(self.store))
            held = [(row, latest[row]) for row in rows if row in latest]
            survey = Survey(self.store, held[:: len(held) // _MOST_SURVEYED + 1], verify=True)
        return survey, self.rows if survey.last_done[self.rows].any() else rows

    def total(self) -> int:
        return sum(each.stop - each.start for row in self._all_rows() for each in self._wanted(row))

    def missing(
        self, survey: Survey, given_up: Collection[tuple[int, str]]
    ) -> dict[int, list[Stretch]]:
        found = {}
        for row in self._all_rows():
            dropped = (
                {part for part in self.parts if (row, part) in given_up} if given_up else set()
            )
            wanted = [each._replace(parts=each.parts - dropped) for each in self._wanted(row)]
            if SIMULATE not in dropped and (lacking := list(survey.missing(row, wanted))):
                found[row] = lacking
        return found

    def enter(self, manifest: Manifest, survey: Survey) -> None:
        """Record what is asked for. Asking for less than is stored takes nothing away."""
        index = np.ix_(self.rows, self._columns())
        floor = (
            manifest.cells.requested
            if self._shard
            else np.maximum(survey.reached, manifest.cells.finished)
        )
        counts = np.array([self.counts[row] for row in self.rows])
        manifest.cells.requested[index] = np.maximum(counts[:, None], floor[index])
        manifest.cells.requested[:, 0] = manifest.cells.requested.max(axis=1)
        asked = (self._shard.count, shard_digest(self._candidate)) if self._shard else (0, "")
        if asked != (manifest.shard_count, manifest.shard_digest):
            (manifest.shard_count, manifest.shard_digest), manifest.finished_shards = asked, []

    def affected(self, changes: Changes) -> NDArray[np.bool_]:
        """For each cell and part, whether the changes reach it."""
        manifest = self.store.manifest
        reached = np.zeros(manifest.cells.requested.shape, bool)
        for part in changes.parts:
            reached[:, manifest.parts.index(part) if part else slice(None)] = True
        for row in range(len(reached) if changes.levels else 0):
            reached[row] |= any(f"{n}={v}" in changes.levels for n, v in manifest.cell(row).items())
        return reached

    def selection(self) -> Selection:
        wanted = np.zeros_like(self.store.manifest.cells.requested)
        wanted[np.ix_(self.rows, self._columns())] = [[self.counts[row]] for row in self.rows]
        return Selection(self.store, self._candidate.study._design.values, self.parts[1:], wanted)

    def _columns(self) -> list[int]:
        return [self.store.manifest.parts.index(part) for part in self.parts]

    def _all_rows(self) -> list[int]:
        """The study's cells, and others that were finished and that it can still compute."""
        if self._shard:
            return self.rows
        finished = np.flatnonzero(self._previously_finished[:, 0]).tolist()
        return [*self.rows, *self._other_rows(finished)]

    def _other_rows(self, rows: Iterable[int]) -> list[int]:
        """Those that are not the study's cells, but that it can still compute."""
        manifest, levels = self.store.manifest, self._candidate.code.levels
        gone = manifest.code.levels.keys() - levels.keys()
        return [
            row
            for row in rows
            if row not in self.counts
            and not any(f"{name}={label}" in gone for name, label in manifest.cell(row).items())
        ]

    def _wanted(self, row: int) -> list[Stretch]:
        if self.shares is not None:
            share = self.shares[row]
            return [Stretch(share.start, share.stop, frozenset(self.parts))] if share else []
        stops = [self.counts.get(row, 0)] * len(self.parts)
        if not self._shard:
            stops = list(map(max, stops, self._previously_finished[row].tolist()))
        return [
            Stretch(
                start,
                stop,
                frozenset(p for p, s in zip(self.parts, stops, strict=True) if s >= stop),
            )
            for start, stop in itertools.pairwise(sorted({0, *stops}))
        ]
