"""Brings one store up to its study: checks it, repairs what is damaged, and computes the rest."""

import contextlib
from dataclasses import dataclass, field

import numpy as np

from dmc.engine.driver.admission import AnotherStudy, Candidate, Changes, remedies
from dmc.engine.driver.constants import outdated_constants
from dmc.engine.driver.filling.dispatch import Dispatcher, TimeIsUp
from dmc.engine.driver.filling.filler import Filler
from dmc.engine.driver.filling.merging import merge_segments, take_in_segments
from dmc.engine.driver.findings import Findings
from dmc.engine.driver.request import Options
from dmc.engine.driver.spot_check import can_compare, describe, spot_check
from dmc.engine.driver.stopping import monte_carlo_error, next_count
from dmc.engine.driver.targets import Targets
from dmc.engine.store.erasing import erase_estimators
from dmc.engine.store.records.manifest import Manifest
from dmc.engine.store.store import Store
from dmc.engine.store.survey import Survey
from dmc.engine.store.views.selection import Selection
from dmc.engine.study.labels import SIMULATE
from dmc.engine.tasks.replicates.comparison import SUCCESS
from dmc.text.notices import notice


@dataclass
class Run:
    """How a run ended, and the part of the store that its study asked for."""

    selection: Selection
    # What the store holds, if that is known without reading it again.
    survey: Survey | None = None
    cautions: list[str] = field(default_factory=list)
    out_of_time: bool = False
    failed_everywhere: bool = False

    @property
    def store(self) -> Store:
        return self.selection.store


class StoreRun:
    """One study's run on one store. Nothing is written until the store has passed its checks."""

    def __init__(
        self,
        candidate: Candidate,
        store: Store,
        dispatcher: Dispatcher,
        options: Options,
        changes: Changes,
    ) -> None:
        self._candidate = candidate
        self._study = candidate.study
        self._store = store
        self._dispatcher = dispatcher
        self._options = options
        self._changes = changes
        self._erasing = [*store.manifest.erasing, *candidate.to_erase(store.manifest, options)]
        store.manifest.erasing = self._erasing = list(dict.fromkeys(self._erasing))
        constants = {name: each.copy() for name, each in store.manifest.cells.constants.items()}
        self._targets = Targets(
            candidate, store, candidate.enter(store.manifest, store.location), options.shard
        )
        self._findings = Findings.known_to(store.manifest)
        self._findings.cautions += outdated_constants(constants, store.manifest, self._targets.rows)
        self._given_up: set[tuple[int, str]] = set()
        self._has_computed = False
        self._seconds: dict[int, float] = {}
        self._survey = self._targets.survey(verify=True, retrying=options.retry_failed)

    def run(self) -> Run:
        out_of_time = failed_everywhere = False
        try:
            self._admit()
            failed_everywhere = not self._fill_to_precision()
            if self._options.shard and not failed_everywhere and self._is_last_shard():
                self._targets.shares = None
                take_in_segments(self._store, self._study.block_size)
                self._survey = self._targets.survey()
                self._fill()
        except TimeIsUp:
            out_of_time = True
        cautions = self._findings.cautions + self._findings.unrepeatable_caution(
            self._targets.parts
        )
        if self._targets.shares is not None:
            # Other shards have gone on meanwhile.
            self._store = self._targets.store = (
                Store.open(self._store.location)
                if self._store.manifest.arrays.block_size
                else self._store
            )
        is_current = not out_of_time and self._targets.shares is None
        return Run(
            self._targets.selection(),
            self._survey if is_current else None,
            cautions,
            out_of_time,
            failed_everywhere,
        )

    def _admit(self) -> None:
        store, manifest, survey = self._store, self._store.manifest, self._survey
        older = self._targets.affected(self._changes)
        manifest.cells.older[older] = survey.reached[older]
        accepted = self._changes.all() + self._check_stored()
        older_counts, damaged_files = (
            manifest.cells.older,
            [] if store.shared else store.damaged_files(),
        )
        if found := damaged_files + list(survey.damaged.values()):
            more = f", and {len(found) - 1:,} more" if found[1:] else ""
            notice(f"Repairing {store.location}: {found[0].finding}{more}.")
        with store.changing() as manifest:
            if store.shared:
                self._candidate.review(manifest, store.location, self._options)
                self._targets.set_rows(self._candidate.enter(manifest, store.location))
                manifest.cells.older = np.maximum(manifest.cells.older, older_counts)
            manifest.accepted_changes += [
                c for c in accepted if not store.shared or c not in manifest.accepted_changes
            ]
            self._targets.enter(manifest, survey)
            damaged = survey.damaged
            if store.shared and damaged:
                # Another shard may have repaired a block since, and others may be reading it.
                damaged = Survey(store, list(damaged), verify=True).damaged
            self._lower_finished(manifest)
            for block in damaged:
                store.block(*block).delete()
        for key in survey.damaged_segments:
            store.location.delete(key)
        erase_estimators(store)
        if self._erasing or survey.damaged:
            take_in_segments(store, self._study.block_size)
            self._survey = self._targets.survey(retrying=self._options.retry_failed)

    def _check_stored(self) -> list[str]:
        """Refuse a store whose replicates now come out otherwise, or return what was accepted."""
        store, targets, manifest = self._store, self._targets, self._store.manifest
        missing = targets.missing(self._survey, set())
        seconds = np.nan_to_num(manifest.cells.seconds, nan=np.nanmax([0, *manifest.cells.seconds]))
        work = sum(
            seconds[row] * (each.stop - each.start) for row in missing for each in missing[row]
        )
        matters = bool(missing) or self._changes.in_state
        if not matters and not self._dispatcher.cluster.is_at_hand:
            notice("There is nothing to compute, so no stored replicate is checked on the cluster.")
            return []
        parts = [part for part in targets.parts if part not in self._erasing]
        survey, rows = targets.evidence(self._survey)
        if missing and not can_compare(store, survey, rows, parts):
            notice(
                "This study leaves out the estimators or levels of the stored results, so dmc "
                "cannot check that its data are still the same. Keep one of them in to have that."
            )
        found, uses_globals = spot_check(
            store,
            survey,
            rows,
            parts,
            self._dispatcher,
            self._findings,
            work if matters else None,
        )
        if rows != targets.rows:
            # A cell that the study no longer has may well fail now, as when its data file is gone.
            found = [each for each in found if each[1].output[1] != SUCCESS]
        if not found:
            return []
        differing = list(dict.fromkeys(difference.output[0] for _, difference in found))
        text = describe(*found[0])
        if manifest.begun_in_format_1 and uses_globals:
            self._findings.cautions.append(
                f"The store {store.location} was begun before dmc seeded the global generators, "
                "which this study uses. Its stored replicates cannot be repeated, and some may be "
                "copies of each other. Compute them anew with --overwrite (overwrite=True)."
            )
        elif not self._options.accept_changes:
            everything = len(differing) > 1 and {SIMULATE, *differing} >= set(parts)
            raise AnotherStudy(
                f"The store {store.location} holds results that this study no longer gives: "
                f"{text}. Something that it uses has changed, such as a module, a data file or a "
                "package. " + remedies([SIMULATE] if everything else differing)
            )
        # Only some cells were checked, and a change in the data reaches every estimator.
        manifest.cells.older[:] = np.maximum(self._survey.reached, survey.reached)
        return [text]

    def _lower_finished(self, manifest: Manifest) -> None:
        """Where replicates are about to be removed or retried, the gaps must not show as damage."""
        retried = self._survey.with_failures if self._options.retry_failed else []
        for row, number in [*self._survey.damaged, *retried]:
            for table in (manifest.cells.finished, manifest.cells.clean):
                table[row] = np.minimum(table[row], number * manifest.arrays.block_size)
            manifest.cells.noted_blocks[row] = 0

    def _fill_to_precision(self) -> bool:
        """False if the study fails everywhere."""
        growing = self._targets.rows
        while growing:
            if not self._fill():
                return False
            growing = self._raise_counts(growing)
            if growing:
                with self._store.changing() as manifest:
                    self._targets.enter(manifest, self._survey)
        return True

    def _fill(self) -> bool:
        """Bring every cell to its count. The store, not the receipts, says what is done."""
        store, targets, fails_everywhere = self._store, self._targets, False
        while not fails_everywhere and (missing := targets.missing(self._survey, self._given_up)):
            self._dispatcher.prepare()
            filler = Filler(
                self._study,
                store,
                self._dispatcher,
                self._survey,
                missing,
                targets.shares,
                self._findings,
            )
            self._has_computed = True
            try:
                filler.run(targets.total())
            except TimeIsUp:
                self._end_pass(filler)
                with store.changing() as manifest:
                    self._record(manifest)
                raise
            self._end_pass(filler)
            self._given_up |= filler.given_up
            fails_everywhere = filler.fails_everywhere
            self._survey = targets.survey()
            for damage in self._survey.damaged.values():
                raise damage
        if targets.shares is None:
            merge_segments(store, lambda *_: True)
        with store.changing() as manifest:
            self._record(manifest)
            if targets.shares is None:
                _record_finished(manifest, self._survey)
        return store.manifest.has_results or not targets.total()

    def _end_pass(self, filler: Filler) -> None:
        abandoned = self._dispatcher.close()
        is_over = self._dispatcher.cluster.is_local
        filler.finish(set() if is_over else {(work.row, work.block.number) for work in abandoned})
        timed = filler.plan.seconds
        self._seconds |= {row: float(timed[row]) for row in np.flatnonzero(timed > 0).tolist()}

    def _record(self, manifest: Manifest) -> None:
        self._findings.record(manifest, has_computed=self._has_computed)
        with contextlib.suppress(ValueError):
            rows, seconds = zip(*self._seconds.items(), strict=True)
            # To a power of two, so that neighbours are equal and the record stays small.
            manifest.cells.seconds[list(rows)] = 2.0 ** np.round(np.log2(seconds))

    def _raise_counts(self, rows: list[int]) -> list[int]:
        """Raise the count of each cell that is short of its precision, and return those cells."""
        until, most, counts = self._study.until, self._study.replicates, self._targets.counts
        if until is None or self._options.shard:
            return []
        growing, short, alike = [], 0, 0
        for row in rows:
            error = monte_carlo_error(self._store, row, self._targets.parts, counts[row], until)
            count = next_count(counts[row], error, until, most)
            if count > counts[row] and (row, SIMULATE) not in self._given_up:
                counts[row] = count
                growing.append(row)
            else:
                short += error > until.mcse
                alike += error == 0 and counts[row] < most
        if short:
            notice(
                f"{short:,} of the cells reached {most:,} replicates before a "
                f"Monte Carlo error of {until.mcse:g}; raise replicates to go on."
            )
        if alike:
            notice(
                f"{alike:,} of the cells stopped with the same {until.variable!r} in every "
                "replicate, which looks like an error of 0. If another value may be rare, raise "
                "--min-replicates (minimum=)."
            )
        return growing

    def _is_last_shard(self) -> bool:
        """Record this shard as finished. The last one merges the blocks that several share."""
        assert self._options.shard
        with self._store.changing() as manifest:
            manifest.finished_shards = sorted(
                {*manifest.finished_shards, self._options.shard.number}
            )
        return len(manifest.finished_shards) == manifest.shard_count


def _record_finished(manifest: Manifest, survey: Survey) -> None:
    cells = manifest.cells
    cells.finished, cells.clean = survey.finished.copy(), survey.clean.copy()
    cells.noted_blocks = np.bincount([row for row, _ in survey.noted], minlength=len(cells)).astype(
        np.int64
    )
