"""What a store holds, in counts and words."""

import itertools
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass

from dmc.engine.store.blocks import Damage
from dmc.engine.store.commands import replay_command, run_command
from dmc.engine.store.store import Store
from dmc.engine.store.survey import Survey
from dmc.engine.study.definition import Cell, Label, describe_cell, in_order

_MOST_FAILURES = 1000


@dataclass(frozen=True)
class Failure:
    cell: Cell
    replicate: int
    traceback: str
    command: str


@dataclass(frozen=True)
class Status:
    """Counts are of replicates, over all cells. `failures` holds the first thousand."""

    name: str
    source: str | None
    seed: int
    grid: dict[str, list[Label]]
    requested: int
    done: int
    failed: int
    pending: int
    variables: dict[str, tuple[str, ...]]
    settings: dict[str, str]
    versions: dict[str, str]
    accepted_changes: list[str]
    failures: list[Failure]
    damage: list[str]
    command: str
    stages: dict[str, "Status"]


def status_of(
    store: Store, verify: bool, root: Store | None = None, group: str | None = None
) -> Status:
    root, manifest = root or store, store.manifest
    survey = Survey(store, verify=verify)
    damage = [*(store.damaged_files() if verify else []), *(found for _, found in survey.damaged)]

    def failures() -> Iterator[Failure]:
        for position, seen in survey.cells.items():
            cell = manifest.cell(position)
            for number in seen.with_failures:
                block = store.block(position, number)
                try:
                    tracebacks = block.tracebacks(block.states())
                except Damage as found:
                    damage.append(found)
                    continue
                for row, traceback in tracebacks.items():
                    replicate = block.start + row
                    command = replay_command(
                        root.manifest, str(root.location), group, cell, replicate
                    )
                    yield Failure(cell, replicate, traceback, command)

    listed = list(itertools.islice(failures(), _MOST_FAILURES))
    done = sum(seen.done for seen in survey.cells.values())
    failed = sum(seen.failed for seen in survey.cells.values())
    requested = max(int(manifest.requested.sum()), done + failed)
    return Status(
        name=manifest.study,
        source=manifest.source,
        seed=manifest.seed,
        grid={name: in_order(values) for name, values in manifest.order.items()},
        requested=requested,
        done=done,
        failed=failed,
        pending=requested - done - failed,
        variables=manifest.layout.variables,
        settings=manifest.settings,
        versions=manifest.versions[-1],
        accepted_changes=manifest.accepted_changes,
        failures=listed,
        damage=[found.finding for found in damage],
        command=run_command(root.manifest, str(root.location)),
        stages={
            name: status_of(stage, verify, root, name) for name, stage in store.stages().items()
        },
    )


def failure_report(status: Status, most: int = 1) -> str:
    """The count of failures and the first `most` in full; empty if there are none."""
    parts = [status, *status.stages.values()]
    failed = sum(part.failed for part in parts)
    if not failed:
        return ""
    lines = [
        f"{failed:,} of {sum(part.requested for part in parts):,} replicates failed. "
        "--retry-failed runs them again, on the same random numbers."
    ]
    for failure in [failure for part in parts for failure in part.failures][:most]:
        where = f" at {describe_cell(failure.cell)}" if failure.cell else ""
        lines += [
            f"Replicate {failure.replicate}{where}:",
            textwrap.indent(failure.traceback, "  "),
        ]
        lines += [f"Replay it with: {failure.command}"]
    return "\n".join(lines)
