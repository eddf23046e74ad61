"""Before adding to a store, computes some of its replicates again and compares.

No reading of code finds every edit: a data file, an installed package, a name reached by `getattr`.
"""

import time
from collections.abc import Sequence

import numpy as np

from dmc.engine.driver.filling.dispatch import Bundle, Dispatcher
from dmc.engine.driver.findings import Findings
from dmc.engine.store.store import Store
from dmc.engine.store.survey import Survey
from dmc.engine.study.labels import Cell, describe_replicate
from dmc.engine.tasks.replicates.comparison import LAST_BITS, SUCCESS
from dmc.engine.tasks.work import Check, Difference
from dmc.text.notices import notice

_MOST_CELLS = 32
# The check may take this share of the run's time, or a second if that is more.
_SHARE, _FREE_SECONDS = 0.02, 1.0
_SECONDS_IN_A_CELL = 0.02
# Where times are unknown; more than the above, as the first call may import and compile.
_UNTIMED_SECONDS = 3.0
# Two thirds of a time limit are left for new replicates.
_SHARE_OF_LIMIT = 1 / 3


def spot_check(
    store: Store,
    survey: Survey,
    rows: Sequence[int],
    parts: Sequence[str],
    dispatcher: Dispatcher,
    findings: Findings,
    run_seconds: float | None,
) -> tuple[list[tuple[Cell, Difference]], bool]:
    """What differs, and whether the study draws from a global generator.

    `run_seconds` is the computing time of what is about to be added. It is None if nothing hangs
    on the check, which is then made only if it is quick.
    """
    checks = _affordable(store, _checks(store, survey, rows, parts), dispatcher, run_seconds)
    found: list[tuple[Cell, Difference]] = []
    uses_globals = False
    if checks:
        dispatcher.prepare()

    # A run that was killed has recorded no times, so its replicates may be slow.
    is_untimed = np.isnan(store.manifest.cells.seconds[[check.row for check in checks]]).any()
    spent = 0.0

    def next_bundle(in_flight: int) -> Bundle | None:
        if is_untimed and (in_flight or spent > _UNTIMED_SECONDS):
            return None
        return Bundle([checks.pop()]) if checks and not found else None

    for work, outcome in dispatcher.run(next_bundle, findings.unrepeatable):
        if outcome is None:
            checks.append(work)  # type: ignore[arg-type]
            continue
        findings.take(work, outcome)
        spent += outcome.seconds
        found += [(work.cell, difference) for difference in outcome.differences]
        uses_globals |= outcome.uses_globals
    large = [(cell, each) for cell, each in found if each.size > LAST_BITS]
    if found and not large:
        notice(
            f"Stored replicates came out the same but for their last bits ({describe(*found[0])}), "
            "as on another processor or with another library. The run goes on."
        )
    return large, uses_globals


def can_compare(store: Store, survey: Survey, rows: Sequence[int], parts: Sequence[str]) -> bool:
    """False if the store keeps outputs, but none of these parts in these cells."""
    manifest = store.manifest
    signatures = manifest.arrays.signatures
    kept = [p for p in signatures if signatures[p].forms and p not in manifest.erasing]
    done = {part: survey.done[:, manifest.parts.index(part)] for part in kept}
    return not any(each.any() for each in done.values()) or any(
        done[part][rows].any() for part in parts if part in done
    )


def describe(cell: Cell, difference: Difference) -> str:
    part, name = difference.output
    where = describe_replicate(cell, difference.replicate, part)
    what = "the store has" if name == SUCCESS else f"the stored {name!r} is"
    return f"in {where}, {what} {difference.before}, but the study now gives {difference.now}"


def _checks(store: Store, survey: Survey, rows: Sequence[int], parts: Sequence[str]) -> list[Check]:
    """The latest block of a few cells, which between them have as many grid values as possible."""
    manifest = store.manifest
    columns = [manifest.parts.index(part) for part in parts]
    newer = (survey.last_done > manifest.cells.older)[:, columns]
    candidates = [row for row in rows if newer[row].any()]
    spread = np.linspace(0, len(candidates) - 1, min(len(candidates), _MOST_CELLS // 2)).astype(int)
    chosen = [candidates[index] for index in spread]
    seen = {value for row in chosen for value in enumerate(manifest.cells.positions[row])}
    for row in candidates:
        if len(chosen) < _MOST_CELLS and not seen.issuperset(
            values := [*enumerate(manifest.cells.positions[row])]
        ):
            seen.update(values)
            chosen.append(row)
    return [
        Check(
            row,
            manifest.cell(row),
            store.block(
                row,
                int(survey.last_done[row, columns][newer[row]].min() - 1)
                // manifest.arrays.block_size,
            ),
            {
                part: int(manifest.cells.older[row, column])
                for part, column in zip(parts, columns, strict=True)
            },
            _SECONDS_IN_A_CELL,
        )
        for row in chosen
    ]


def _affordable(
    store: Store, checks: list[Check], dispatcher: Dispatcher, run_seconds: float | None
) -> list[Check]:
    """The quickest first. If something hangs on it, one is made however slow, time permitting."""
    seconds = np.nan_to_num(store.manifest.cells.seconds)
    checks = sorted(checks, key=lambda check: seconds[check.row])
    spent = np.cumsum([seconds[check.row] for check in checks])
    count = int((spent <= max(_FREE_SECONDS, _SHARE * (run_seconds or 0))).sum())
    if checks and not count:
        has_time = spent[0] < _SHARE_OF_LIMIT * (dispatcher.deadline - time.monotonic())
        count = int(run_seconds is not None and has_time)
        if not count:
            why = "nothing is being added" if has_time else "max_time leaves no room for it"
            notice(f"No stored replicate was computed again to check it: they are slow, and {why}.")
    return checks[:count]
