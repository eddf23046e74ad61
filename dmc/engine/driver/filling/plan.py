"""Cuts what is missing into tasks of a useful length, and keeps the cells about equally full."""

import heapq
import math
from collections import deque
from collections.abc import Iterable, Mapping

import numpy as np

from dmc.engine.clusters.cluster import Cluster
from dmc.engine.driver.filling.dispatch import Bundle
from dmc.engine.store.store import Store
from dmc.engine.store.survey import Stretch
from dmc.engine.study.labels import SIMULATE
from dmc.engine.tasks.work import Fill, Outcome, Work, repeated_count
from dmc.numerics.arrays import Ints

# About how long a worker takes to store one small file.
FILE_SECONDS = 0.0005
# Before anything is known of their time or their size, replicates go out in pieces of this many.
_TRIAL_REPLICATES = 8
_SHORTEST_PIECE_SECONDS = 0.02
# After a cell's first, a piece is long enough for its writing to take about this share of the time.
_WRITING_SHARE = 0.01
_MOST_WRITE_SECONDS = 0.005
_MOST_PIECES = 256
# A cell is visited about this many times, so that an interrupted run has filled all alike.
_ROUNDS = 16
# Above this time for a replicate, seeding the global generators costs too little to matter.
_ALWAYS_SEED_SECONDS = 0.002
_REPEATING_SHARE, _FREE_REPEATING_SECONDS = 0.02, 0.2
_COPYING_SECONDS = 0.001  # A repeat runs on a fresh copy of the study.
_FEWEST_TO_REPEAT_SLOW = 20
_STRAGGLER_FACTOR, _SHORTEST_STRAGGLER_SECONDS, _UNTIMED_STRAGGLER_SECONDS = 20, 3.0, 60.0


class Plan:
    """`missing` holds what each cell lacks, and `shares` which replicates are a shard's."""

    def __init__(
        self,
        store: Store,
        cluster: Cluster,
        missing: Mapping[int, list[Stretch]],
        shares: Mapping[int, range] | None,
    ) -> None:
        self._store = store
        self._cluster = cluster
        self._shares = shares
        self._backlog = {row: deque(stretches) for row, stretches in missing.items()}
        self.seconds = store.manifest.cells.seconds.copy()
        self.pending = np.zeros(len(self.seconds), np.int64)
        for row, stretches in missing.items():
            self.pending[row] = sum(stop - start for start, stop, _ in stretches)
        self.total = int(self.pending.sum())
        self._in_flight = np.zeros_like(self.pending)
        self._visited: set[int] = set()
        self._visit_sizes = {row: math.ceil(self.pending[row] / _ROUNDS) for row in missing}
        # The ends of a grid usually hold its slowest and its largest cell, so they are tried first.
        rows = list(missing)
        self.sample = list(dict.fromkeys([rows[-1], rows[0], rows[len(rows) // 2]]))
        self._rank = {
            row: rank for rank, row in enumerate(dict.fromkeys([*self.sample, *rows[::-1]]))
        }
        self._queue = [(self._level(row), self._rank[row], row) for row in rows]
        heapq.heapify(self._queue)
        self._queued = set(rows)
        # For a cell that has not been timed, the latest time seen stands in.
        known = self.seconds[~np.isnan(self.seconds)]
        self._usual = float(known.max()) if known.size else None
        self.timed: set[int] = set()
        self.is_trying = True
        self.seed_globals = False
        self.seeds_own_globals = False
        self._owners: dict[tuple[int, int], int] = {}
        self._repeated: set[int] = set()
        self._repeating_budget = _FREE_REPEATING_SECONDS
        self._held_back: dict[int, list[float]] = {}
        self._given_up: dict[int, set[str]] = {}

    def seconds_left(self) -> float | None:
        return self._seconds_for(self.pending)

    def _seconds_for(self, counts: Ints) -> float | None:
        if self._usual is None:
            return None
        untimed = np.isnan(self.seconds)
        typical = self.seconds[~untimed].mean()
        return float(counts @ np.where(untimed, typical, self.seconds))

    def next_bundle(self, in_flight: int) -> Bundle | None:
        threads, longest = self._cluster.threads, self._cluster.task_seconds
        if not self._queue or (self.is_trying and in_flight >= threads):
            return None
        # Tasks shorten towards the end, so that the workers finish together.
        unsent = self._seconds_for(self.pending - self._in_flight) or 0
        room = min(max(unsent / (2 * threads), _SHORTEST_PIECE_SECONDS), longest)
        works: list[Work] = []
        owned: set[tuple[int, int]] = set()
        seconds, slowest, writing = 0.0, 0.0, self._write_seconds
        while self._queue and len(works) < _MOST_PIECES and seconds < room:
            row = heapq.heappop(self._queue)[2]
            self._queued.discard(row)
            if not self._backlog[row]:
                continue
            cost = self._cost(row)
            work = self._next_piece(row, self._piece_size(row, cost, room), cost, owned)
            works.append(work)
            self._enqueue(row)
            self._visited.add(row)
            self._in_flight[row] += work.count
            seconds += room if self.is_trying or cost is None else work.count * cost + writing
            timed = row in self.timed and cost is not None
            slowest = max(
                slowest, _STRAGGLER_FACTOR * (cost or 0), 0 if timed else _UNTIMED_STRAGGLER_SECONDS
            )
        return Bundle(works, max(slowest, _SHORTEST_STRAGGLER_SECONDS)) if works else None

    def learn(self, work: Fill, outcome: Outcome | None) -> None:
        """Take in a piece's timing, and take back what is left of it."""
        row, outcome = work.row, outcome or Outcome()
        if work.is_owner:
            self._owners[row, work.block.number] -= 1
        self.pending[row] -= outcome.computed
        self._in_flight[row] -= work.count
        self._repeating_budget += _REPEATING_SHARE * outcome.seconds - outcome.repeating_seconds
        if work.repeat_seconds:
            self._repeating_budget += self._held_back[row].pop() if self._held_back.get(row) else 0
        self.seed_globals |= outcome.uses_globals
        if outcome.seconds_each is not None and not work.known_failures:
            self.seconds[row] = self._usual = outcome.seconds_each
            self.timed.add(row)
        elif outcome.computed and row not in self.timed:
            self.seconds[row] = self._usual = outcome.seconds / outcome.computed
        if rest := work.rest(outcome.stop):
            self._set_backlog(row, sorted([*rest, *self._backlog[row]]))

    def give_up(self, row: int, part: str) -> None:
        self._given_up.setdefault(row, set()).add(part)
        self._set_backlog(row, list(self._backlog[row]))

    def _set_backlog(self, row: int, stretches: Iterable[Stretch]) -> None:
        dropped, self._backlog[row] = self._given_up.get(row, set()), deque()
        for start, stop, parts in stretches:
            if SIMULATE not in dropped and parts - dropped:
                self._backlog[row].append(Stretch(start, stop, parts - dropped))
            else:
                self.pending[row] -= stop - start
        self._enqueue(row)

    def _enqueue(self, row: int) -> None:
        if self._backlog[row] and row not in self._queued:
            self._queued.add(row)
            heapq.heappush(self._queue, (self._level(row), self._rank[row], row))

    def _level(self, row: int) -> int:
        """How full the cell is: the emptiest goes next."""
        return self._backlog[row][0].start - (self._shares[row].start if self._shares else 0)

    @property
    def _write_seconds(self) -> float:
        """About how long a piece takes to store."""
        return min(self._store.manifest.arrays.files_per_block * FILE_SECONDS, _MOST_WRITE_SECONDS)

    def _cost(self, row: int) -> float | None:
        cost = self._usual if np.isnan(self.seconds[row]) else float(self.seconds[row])
        return None if cost is None else max(cost, 1e-7)

    def _piece_size(self, row: int, cost: float | None, room: float) -> int:
        fitting = math.inf if cost is None else max(int(room / cost), 1)
        if self.is_trying or cost is None:
            return int(
                min(_TRIAL_REPLICATES, fitting, math.ceil(self.total / self._cluster.threads))
            )
        if len(self._backlog) == 1:
            return int(fitting)
        # Visits double in length, so that the first round over a large grid is quick.
        visit = min(self._level(row), self._visit_sizes[row])
        later = self._write_seconds / _WRITING_SHARE
        shortest = later if row in self._visited else _SHORTEST_PIECE_SECONDS
        return int(min(max(shortest / cost, visit, 1), fitting))

    def _next_piece(
        self, row: int, size: int, cost: float | None, owned: set[tuple[int, int]]
    ) -> Fill:
        backlog, block_size = self._backlog[row], self._store.manifest.arrays.block_size
        number = backlog[0].start // block_size if block_size else 0
        end = (number + 1) * block_size or math.inf
        stretches = []
        while backlog and size > 0 and backlog[0].start < end:
            start, stop, parts = backlog.popleft()
            cut = int(min(stop, end))
            # A small remainder is not worth a write of its own.
            cut = cut if cut - start <= size * 5 // 4 else start + size
            stretches.append(Stretch(start, cut, parts))
            size -= cut - start
            if cut < stop:
                backlog.appendleft(Stretch(cut, stop, parts))
        key = (row, number)
        is_owner = key in owned or (not self._owners.get(key) and self.may_write(row, number))
        if is_owner:
            owned.add(key)
            self._owners[key] = self._owners.get(key, 0) + 1
        is_cheap_to_seed = (cost or 1) > _ALWAYS_SEED_SECONDS and not self.seeds_own_globals
        return Fill(
            row,
            self._store.manifest.cell(row),
            self._store.block(row, number),
            tuple(stretches),
            is_owner,
            seed_globals=self.seed_globals or self.is_trying or is_cheap_to_seed,
            repeat_seconds=self._repeat_seconds(row, cost),
        )

    def may_write(self, row: int, number: int) -> bool:
        """A shard writes the chunks of a block only if no other shard has replicates in it."""
        manifest = self._store.manifest
        size = manifest.arrays.block_size
        if not size or self._shares is None:
            return bool(size)
        share, requested = self._shares.get(row, range(0)), manifest.cells.requested[row, 0]
        return bool(
            share.start <= number * size and min((number + 1) * size, requested) <= share.stop
        )

    def _repeat_seconds(self, row: int, cost: float | None) -> float:
        """A cell's first piece is repeated while the budget lasts; the run's first always."""
        is_first = not self._repeated
        if row in self._repeated and not self.is_trying:
            return 0.0
        if is_first and self.total >= _FEWEST_TO_REPEAT_SLOW:
            self._repeated.add(row)
            return math.inf
        if self._repeating_budget <= (cost or 0):
            return 0.0
        self._repeated.add(row)
        allowed = self._repeating_budget
        # Held back until the receipt comes, lest a wide grid overdraw the budget at once.
        held = _COPYING_SECONDS + (cost or 0) * repeated_count(cost or 0)
        self._repeating_budget -= held
        self._held_back.setdefault(row, []).append(held)
        return allowed
