"""Explains why a replicate gave other values when it was computed again.

Two new processes run the same replicates, forwards and then backwards. An output that differs
between the processes is random, or a timing: it cannot be repeated. One that differs only between
the two orders depends on what ran before it, and so on how the work happened to be shared out.
"""

import contextlib
import math

import numpy as np

from dmc.engine.store.survey import Stretch
from dmc.engine.study.labels import describe_replicate
from dmc.engine.tasks.replicates import session
from dmc.engine.tasks.replicates.comparison import LAST_BITS, Table, differences
from dmc.engine.tasks.supervisor import Interrupted, Supervisor
from dmc.engine.tasks.work import Check, Difference, Outcome, Output, Work
from dmc.errors import DmcError

# A solver that starts from its last solution differs by about its tolerance, which harms no result.
# It is measured against the value itself, and against the output's spread over replicates.
_NEGLIGIBLE, _NEGLIGIBLE_IN_SPREAD = 1e-4, 1e-2


def explain(supervisor: Supervisor, work: Work, outcome: Outcome) -> None:
    """Move what cannot be repeated out of the differences, and raise if state is carried over."""
    found = [each for each in outcome.differences if each.size > LAST_BITS]
    if not found:
        return
    is_check = isinstance(work, Check)
    unrepeatable, order_matters = {each.output for each in found}, set[Output]()
    sample: Table = {}
    if is_check or outcome.is_held:
        parts = frozenset(each.output[0] for each in found)
        with contextlib.suppress(Interrupted):
            unrepeatable, order_matters, sample = _experiment(
                supervisor, work, found[0].replicate, parts
            )
    if outcome.changed_state and not is_check:
        order_matters |= {each.output for each in found}
    for each in found:
        if each.output in order_matters - unrepeatable and not _is_negligible(each, sample):
            raise DmcError(_carried_state(work, outcome, each))
    # In a check, what is left differs because the code or its inputs do.
    outcome.unrepeatable = unrepeatable | (order_matters if is_check else {d.output for d in found})
    outcome.differences = [d for d in outcome.differences if d.output not in outcome.unrepeatable]


def _experiment(
    supervisor: Supervisor, work: Work, first: int, parts: frozenset[str]
) -> tuple[set[Output], set[Output], Table]:
    """The outputs that differ between two processes, and between two orders; and their values."""
    runs, count = [], None
    for _ in range(2):
        with contextlib.closing(Supervisor(supervisor.job, supervisor.ticket, fresh=True)) as fresh:
            runs.append(
                fresh.call(session.both_orders, work.cell, Stretch(first, first, parts), count)
            )
        count = len({replicate for _, replicate in runs[0][0]})
    (forwards, backwards), (other_forwards, other_backwards) = runs
    between_processes = differences(forwards, other_forwards) + differences(
        backwards, other_backwards
    )
    return (
        {each.output for each in between_processes if each.size > LAST_BITS},
        {each.output for each in differences(forwards, backwards) if each.size > LAST_BITS},
        forwards,
    )


def _is_negligible(difference: Difference, sample: Table) -> bool:
    if not _NEGLIGIBLE < difference.size < math.inf:
        return difference.size <= _NEGLIGIBLE
    part, name = difference.output
    rows = (row for (each, _), row in sample.items() if each == part and isinstance(row, dict))
    values = [np.ravel(row[name][1]) for row in rows if name in row]
    if len(values) < 2 or len(set(map(len, values))) > 1:
        return False
    # The quartiles, as one wild value must not excuse everything; and the steadiest element's.
    low, high = np.percentile(np.nan_to_num(values, posinf=0, neginf=0), [25, 75], axis=0)
    spread = min((high - low)[high > low], default=0.0)
    gap = abs(float(difference.before) - float(difference.now))
    return bool(gap <= _NEGLIGIBLE_IN_SPREAD * spread)


def _carried_state(work: Work, outcome: Outcome, difference: Difference) -> str:
    part, name = difference.output
    evidence = (
        f"{name!r} in {describe_replicate(work.cell, difference.replicate, part)} was "
        f"{difference.before}, and then {difference.now}"
    )
    if outcome.changed_generators:
        return (
            f"The study draws from its own random generator, {outcome.changed_generators[0]}. "
            f"Every worker gets a copy of it, so replicates would repeat ({evidence}). Draw from "
            "the rng that dmc passes in; for SciPy, give random_state=rng."
        )
    changed = [name for names in outcome.changed_state.values() for name in names]
    roots = [n for n in dict.fromkeys(changed) if not any(n.startswith(f"{o}.") for o in changed)]
    if roots:
        return (
            f"The study changes {', '.join(roots[:3])}, so a replicate depends on those that ran "
            f"before it ({evidence}). Work on a copy inside the function, as in x.copy(), "
            "rng.permutation(x) or sklearn.base.clone(model), and return what you want to keep."
        )
    return (
        f"A replicate depends on those that ran before it ({evidence}). Something that the study "
        "imports keeps a state, such as a generator or an array at the top of a module. Pass it "
        "rng, or work on a copy."
    )
