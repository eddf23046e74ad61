"""Finds out whether a replicate's values depend on anything but its seed.

Two signs are cheap to look for: a variable outside the study's functions has changed, or a
replicate that is repeated on a fresh copy of the study gives other values.
"""

import time
from collections.abc import Callable, Collection

from dmc.engine.store.blocks.results import Results
from dmc.engine.store.survey import Stretch
from dmc.engine.study.code.changes import changed_names
from dmc.engine.study.code.identity import GENERATOR, state_of
from dmc.engine.study.labels import SIMULATE, Cell
from dmc.engine.study.simulation import Simulation, seeds_own_globals
from dmc.engine.tasks.replicates.comparison import LAST_BITS, Table, differences, table_of
from dmc.engine.tasks.replicates.runner import Runner
from dmc.engine.tasks.work import Difference, Fill, Outcome, Output, repeated_count

# Watching may take this share of the computing time, and at the start this many seconds.
_WATCHING_SHARE, _FREE_SECONDS = 0.02, 0.2
_LONGEST_SEQUENCE, _SEQUENCE_SECONDS = 128, 0.3
_MOST_PROBES, _PROBING_SECONDS = 200, 3.0
# This many unseeded replicates are always checked: enough to hold an event of one in twenty.
_FIRST_UNSEEDED = 128


class Repeater:
    """Watches one copy of a study as it runs."""

    def __init__(self, simulation: Simulation, fresh_copy: Callable[[], Simulation]) -> None:
        self._simulation = simulation
        self._fresh_copy = fresh_copy
        self._pristine = _states(simulation)
        self._budget = _FREE_SECONDS
        self._computed = 0
        self._probed = False
        self._unseeded_to_check = _FIRST_UNSEEDED
        self._rows_checked: set[int] = set()
        # The variables that had changed when replicates were last repeated, with no harm seen.
        self._seen_harmless: set[str] = set()

    def note_changes(self, outcome: Outcome) -> None:
        for part, state in _states(self._simulation).items():
            if names := changed_names(self._pristine[part], state):
                outcome.changed_state[part] = names
                outcome.changed_generators += [
                    name.removesuffix(".state")
                    for name in names
                    if state.get(name, "").startswith(GENERATOR)
                ]

    def has_suspect_state(self, work: Fill, outcome: Outcome) -> bool:
        """Whether a variable has changed, and it is time to see if that affects the values."""
        self._computed += outcome.computed
        self._budget += _WATCHING_SHARE * outcome.seconds
        if self._budget <= 0 and not work.repeat_seconds:
            return False
        began = time.perf_counter()
        self.note_changes(outcome)
        self._budget -= time.perf_counter() - began
        changed = {name for names in outcome.changed_state.values() for name in names}
        # A process's first replicate had no forerunner, but may have used a copied generator.
        if not changed or (self._computed == 1 and not outcome.changed_generators):
            return False
        is_new = not changed <= self._seen_harmless
        self._seen_harmless |= changed
        # A change may matter only later, so it is looked into again whenever there is time.
        return is_new or self._budget > outcome.seconds / outcome.computed

    def repeat(
        self,
        work: Fill,
        results: Results,
        outcome: Outcome,
        is_suspect: bool,
        ignored: Collection[Output],
    ) -> None:
        """Run the last replicates again, backwards, so that each has other forerunners."""
        each = outcome.seconds_each or outcome.seconds / outcome.computed
        if not is_suspect and each > work.repeat_seconds:
            return
        again = _last_replicates(work, repeated_count(each))
        if self._computed == 1 and is_suspect:
            again *= 2
        began = time.perf_counter()
        outcome.differences = self._differences(work, again, results, ignored)
        if again and outcome.changed_generators and not outcome.differences and not self._probed:
            self._probed = True
            self._probe_generators(work, again[0], results, outcome, ignored)
        self._budget -= is_suspect * (time.perf_counter() - began)

    def depends_on_seeding(
        self, work: Fill, results: Results, seconds_each: float, ignored: Collection[Output]
    ) -> bool:
        """Whether replicates that ran with unseeded global generators come out otherwise seeded.

        Code that draws from a copy of one, as a deep copy of a SciPy distribution does, leaves no
        trace in its state. A process's first such replicates are all checked, and then some of each
        cell's while there is time.
        """
        count = self._unseeded_to_check
        if count <= 0 and self._budget > 0 and work.row not in self._rows_checked:
            count = repeated_count(seconds_each)
        if count <= 0 or seeds_own_globals(self._simulation.simulate):
            return False
        again, began = _last_replicates(work, count), time.perf_counter()
        found = self._differences(work, again, results, ignored)
        if self._unseeded_to_check <= 0:
            self._budget -= time.perf_counter() - began
        self._unseeded_to_check -= len(again)
        self._rows_checked.add(work.row)
        return bool(found)

    def _differences(
        self, work: Fill, again: list[Stretch], results: Results, ignored: Collection[Output]
    ) -> list[Difference]:
        """What differs from `results` when these replicates run on a fresh copy of the study."""
        numbers = [stretch.start for stretch in again]
        now = table_of(Runner(self._fresh_copy(), work.cell).run(again), numbers)
        found = differences(table_of(results, numbers), now, ignored)
        return [each for each in found if each.size > LAST_BITS]

    def _probe_generators(
        self,
        work: Fill,
        stretch: Stretch,
        results: Results,
        outcome: Outcome,
        ignored: Collection[Output],
    ) -> None:
        """Repeat one replicate many times, as a test's 0 or 1 often agrees by chance.

        A generator that the replicate seeds ends in the same state each time, and is no fault.
        """
        simulation, first = self._fresh_copy(), table_of(results, [stretch.start])
        states, began = [_generator_states(simulation)], time.perf_counter()
        while len(states) < 3 or (
            len(states) < _MOST_PROBES and time.perf_counter() - began < _PROBING_SECONDS
        ):
            now = table_of(Runner(simulation, work.cell).run([stretch]), [stretch.start])
            outcome.differences = [
                d for d in differences(first, now, ignored) if d.size > LAST_BITS
            ]
            states.append(_generator_states(simulation))
            if outcome.differences or states[0] != states[-1] == states[-2]:
                return
            if states[-1] == states[0]:
                break
        outcome.doubtful_generator = outcome.changed_generators[0]


def in_both_orders(
    simulation: Simulation, cell: Cell, stretch: Stretch, count: int | None
) -> tuple[Table, Table]:
    """Replicates from the stretch's start, forwards and then backwards. Without `count`, a few."""
    forwards: Table = {}
    backwards: Table = {}

    def run(replicate: int, table: Table) -> None:
        results = Runner(simulation, cell).run([Stretch(replicate, replicate + 1, stretch.parts)])
        table.update(table_of(results, [replicate]))

    done, began = [], time.perf_counter()
    for replicate in range(stretch.start, stretch.start + (count or _LONGEST_SEQUENCE)):
        run(replicate, forwards)
        done.append(replicate)
        if len(done) == 1:
            # The first also imports and compiles.
            began = time.perf_counter()
        elif count is None and time.perf_counter() - began > _SEQUENCE_SECONDS:
            break
    for replicate in reversed(done):
        run(replicate, backwards)
    return forwards, backwards


def _last_replicates(work: Fill, count: int) -> list[Stretch]:
    """Backwards, and without those that are known to crash or hang."""
    failed = {replicate for replicate, _ in work.known_failures}
    return [
        Stretch(replicate, replicate + 1, parts)
        for start, stop, parts in reversed(work.stretches[-count:])
        for replicate in reversed(range(start, stop)[-count:])
        if replicate not in failed
    ][:count]


def _generator_states(simulation: Simulation) -> list[str]:
    texts = (text for state in _states(simulation).values() for text in state.values())
    return [text for text in texts if text.startswith(GENERATOR)]


def _states(simulation: Simulation) -> dict[str, dict[str, str]]:
    levels = {
        f"{name}={label}": value
        for name, objects in simulation.objects.items()
        for label, value in objects.items()
    }
    states = {SIMULATE: state_of({"simulate": simulation.simulate, **levels})}
    states |= {label: state_of({label: each}) for label, each in simulation.estimators.items()}
    return {
        part: {name.removeprefix(f"{part or 'simulate'}."): text for name, text in state.items()}
        for part, state in states.items()
    }
