"""The study that a child process has loaded, and the work that it does on it."""

import os
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dmc.engine.store.blocks.contents import Contents
from dmc.engine.store.blocks.notes import CRASH, TIMEOUT
from dmc.engine.store.blocks.results import Results, write_segment
from dmc.engine.store.files.lease import Ticket
from dmc.engine.store.survey import Stretch
from dmc.engine.study.code.user_code import BUILT_IN_STUDIES, is_user_module
from dmc.engine.study.labels import SIMULATE, Cell
from dmc.engine.study.seeds import CellStreams, global_states
from dmc.engine.study.simulation import Simulation
from dmc.engine.tasks import child
from dmc.engine.tasks.child import COMPILING, RUN_ENDS, STOP
from dmc.engine.tasks.importing import collector_paused
from dmc.engine.tasks.job import Job
from dmc.engine.tasks.replicates.comparison import Table, differences, stored_table, table_of
from dmc.engine.tasks.replicates.packages import imported_packages
from dmc.engine.tasks.replicates.repeating import Repeater, in_both_orders
from dmc.engine.tasks.replicates.runner import Runner
from dmc.engine.tasks.work import Check, Fill, Outcome, Output, Work
from dmc.errors import DmcError
from dmc.numerics.states import DONE

# A replicate this slow is stored before it is repeated, lest a kill lose it.
_SLOW_SECONDS = 1.0
_MOST_CHECKED = 64
_FEWEST_ALIKE = 5
_WATCH_SECONDS = 0.05
_STARTED = time.time()


class Session:
    """One job in one process."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._simulation = self.fresh_copy()
        self._repeater = Repeater(self._simulation, self.fresh_copy)
        self._uses_globals = False
        self._is_warm = False
        self._module_count = 0
        self._held: tuple[Fill, Ticket, Results, Outcome] | None = None
        job.apply_settings()

    def fresh_copy(self) -> Simulation:
        try:
            with warnings.catch_warnings(action="ignore"):
                simulation: Simulation = pickle.loads(self.job.simulation)
        except Exception as error:
            raise DmcError(
                f"A worker cannot load the study ({type(error).__name__}: {error}); install on "
                "the workers every library that it imports."
            ) from None
        return simulation

    def do(
        self, works: list[Work], ticket: Ticket, ignored: Collection[Output]
    ) -> Iterator[Outcome]:
        for work in works:
            is_fill = isinstance(work, Fill)
            outcome = self._fill(work, ticket, ignored) if is_fill else self._check(work, ignored)  # type: ignore[arg-type]
            if len(sys.modules) != self._module_count:
                self._module_count, outcome.packages = len(sys.modules), imported_packages()
            yield outcome
            if outcome.differences or child.shared[STOP]:
                return

    def store_held(self) -> Outcome:
        assert self._held
        work, ticket, results, outcome = self._held
        self._held, outcome.is_held = None, False
        _store(work, ticket, results, outcome)
        return outcome

    def _fill(self, work: Fill, ticket: Ticket, ignored: Collection[Output]) -> Outcome:
        runner, results, seconds = self._compute(work, ignored)
        results.leave_out_members(work.block.arrays.signatures.get(SIMULATE))
        outcome = _outcome_of(runner, results, seconds)
        outcome.uses_globals = self._uses_globals
        if runner.computed > 1:
            outcome.seconds_each = (seconds - runner.first_seconds) / (runner.computed - 1)
        elif runner.computed and self._is_warm:
            outcome.seconds_each = seconds
        self._is_warm |= bool(runner.computed)
        began = time.perf_counter()
        is_suspect = bool(runner.computed) and self._repeater.has_suspect_state(work, outcome)
        store_first = not is_suspect and seconds > _SLOW_SECONDS * runner.computed
        if store_first:
            _store(work, ticket, results, outcome)
        if runner.computed and not (store_first and child.shared[STOP] == RUN_ENDS):
            self._repeater.repeat(work.before(runner.stop), results, outcome, is_suspect, ignored)
        outcome.repeating_seconds = time.perf_counter() - began
        if not store_first:
            self._held, outcome.is_held = (work, ticket, results, outcome), True
            if not outcome.differences:
                self.store_held()
        return outcome

    def _compute(self, work: Fill, ignored: Collection[Output]) -> tuple[Runner, Results, float]:
        """If replicates that ran unseeded have used a global generator, they are done again."""
        while True:
            seeded = work.seed_globals or self._uses_globals
            runner = Runner(
                self._simulation, work.cell, seed_globals=seeded, known_failures=work.known_failures
            )
            before, began = None if seeded else _unique_global_states(), time.perf_counter()
            results = runner.run(work.stretches, stoppable=True)
            seconds = time.perf_counter() - began
            if seeded or not runner.computed:
                return runner, results, seconds
            done, each = work.before(runner.stop), seconds / runner.computed
            is_untouched = global_states() == before
            if is_untouched and not self._repeater.depends_on_seeding(done, results, each, ignored):
                return runner, results, seconds
            self._uses_globals = True

    def _check(self, work: Check, ignored: Collection[Output]) -> Outcome:
        contents, block, outcome = Contents(work.block), work.block, Outcome()
        numbers = np.arange(block.size) + block.start
        eligible = {
            part: (contents.states[:, block.parts.index(part)] == DONE) & (numbers >= first)
            for part, first in work.firsts.items()
        }
        now: Table = {}
        first_began = began = time.perf_counter()
        for row in _spread(np.sum(list(eligible.values()), axis=0)):
            replicate = block.start + row
            parts = frozenset(part for part, holds in eligible.items() if holds[row])
            results = Runner(self._simulation, work.cell).run(
                [Stretch(replicate, replicate + 1, parts)]
            )
            now |= table_of(results, [replicate])
            outcome.computed += 1
            if not self._is_warm:
                self._is_warm, began = True, time.perf_counter()
            if time.perf_counter() - began >= work.seconds or child.shared[STOP]:
                break
        outcome.seconds = time.perf_counter() - first_began
        outcome.differences = differences(stored_table(contents, now), now, ignored)
        if outcome.differences:
            outcome.uses_globals = _draws_from_globals(
                self._simulation, work.cell, outcome, work.firsts
            )
            self._repeater.note_changes(outcome)
        return outcome


_session: Session


def load(
    job: Job, folder: str, path: list[str], environment: dict[str, str], is_used: bool
) -> bool:
    """Take on a job, in the parent's present surroundings. False if a new process must do it."""
    global _session
    if is_used and any(_is_out_of_date(name, module) for name, module in list(sys.modules.items())):
        return False
    if not is_used:
        threading.Thread(target=_watch_compiling, daemon=True).start()
    os.chdir(folder)
    sys.path[:] = path
    sys.path_importer_cache.clear()
    for name in os.environ.keys() - environment.keys():
        del os.environ[name]
    os.environ.update(environment)
    with collector_paused():
        _session = Session(job)
    return True


def do(works: list[Work], ticket: Ticket, ignored: Collection[Output]) -> Iterator[Outcome]:
    return _session.do(works, ticket, ignored)


def store_held() -> Outcome:
    return _session.store_held()


def both_orders(cell: Cell, stretch: Stretch, count: int | None) -> tuple[Table, Table]:
    return in_both_orders(_session.fresh_copy(), cell, stretch, count)


def _outcome_of(runner: Runner, results: Results, seconds: float) -> Outcome:
    failures = [(p, r, x) for p, notes in results.notes.items() for r, x in notes.failures.items()]
    values = [each for group in results.groups for each in group.values.values()]
    numbers = [each[0] for each in values if each.dtype != object]
    return Outcome(
        stop=runner.stop,
        computed=runner.computed,
        failed=len({replicate for _, replicate, _ in failures}),
        succeeded={group.part for group in results.groups},
        crashed=[part for part, _, problem in failures if problem.kind in (CRASH, TIMEOUT)],
        seconds=seconds,
        # Counts may well be all alike by chance, but not measurements.
        all_alike=runner.computed >= _FEWEST_ALIKE
        and all(len(each) == runner.computed and (each == each[0]).all() for each in values)
        and any((np.round(each, 6) != each).any() for each in numbers),
    )


def _store(work: Fill, ticket: Ticket, results: Results, outcome: Outcome) -> None:
    block = work.block
    if ticket.state() == "gone":
        outcome.stop = outcome.computed = 0
        return
    contents = Contents(block) if work.is_owner else None
    if contents and contents.can_hold(results):
        contents.add(results)
        contents.write()
        outcome.merged_segments = [*contents.merged_segments, *contents.damaged_segments]
    elif outcome.computed:
        outcome.layouts = results.layout_counts()
        # Until there is a block size, only a single replicate is sure to lie within one block.
        each = [results] if block.size else results.each_replicate()
        outcome.new_segments = [write_segment(block.location, block.position, one) for one in each]


def _spread(part_counts: Any) -> list[int]:
    """Rows to check: the last that has the most parts, the first, and then others evenly."""
    rows = np.flatnonzero(part_counts)
    if not len(rows):
        return []
    fullest = np.flatnonzero(part_counts == part_counts.max())[-1]
    others = rows[np.linspace(0, len(rows) - 1, _MOST_CHECKED).astype(int)].tolist()
    return list(dict.fromkeys([int(fullest), others[0], others[len(others) // 2], *others]))


def _draws_from_globals(simulation: Simulation, cell: Cell, outcome: Outcome, parts: Any) -> bool:
    replicate, before = outcome.differences[0].replicate, _unique_global_states()
    Runner(simulation, cell, seed_globals=False).run(
        [Stretch(replicate, replicate + 1, frozenset(parts))]
    )
    return bool(global_states() != before)


def _unique_global_states() -> Any:
    """States that the user's code cannot happen to return to by setting a seed of its own."""
    CellStreams(0, {}, "unseeded").seed_globals(0)
    return global_states()


def _is_out_of_date(name: str, module: Any) -> bool:
    """The user's modules may hold an earlier run's state, and any module may have been edited."""
    file = getattr(module, "__dict__", {}).get("__file__")
    if not isinstance(file, str) or module is sys.modules["__main__"]:
        return False
    # A built-in study, which a worker imports to draw its figures, has no such state.
    may_hold_state = is_user_module(name) and not name.startswith(BUILT_IN_STUDIES)
    try:
        return may_hold_state or Path(file).stat().st_mtime > _STARTED
    except OSError:
        return Path(file).is_absolute()


def _watch_compiling() -> None:
    """Time spent importing or compiling does not count towards a timeout."""
    main, numba = threading.main_thread().ident or 0, f"{os.sep}numba{os.sep}core{os.sep}"
    while True:
        frame, compiling = sys._current_frames().get(main), False
        while frame and not compiling:
            file = frame.f_code.co_filename
            compiling, frame = file.startswith("<frozen importlib") or numba in file, frame.f_back
        child.shared[COMPILING], frame = compiling, None
        time.sleep(_WATCH_SECONDS)
