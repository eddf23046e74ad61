"""What a store holds, in counts."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dmc.engine.store.damage import Damage
from dmc.engine.store.store import Store
from dmc.engine.store.survey import Survey, checked_contents
from dmc.engine.store.views.commands import Commands
from dmc.engine.store.views.describing import status_html, status_text
from dmc.engine.store.views.problems import Pattern, problems_in
from dmc.engine.store.views.selection import Selection
from dmc.engine.study.labels import SIMULATE, Cell, Label, in_order

_MOST_FAILURES = 1000


@dataclass(frozen=True)
class Failure:
    """One failed replicate, or one estimator's failure on a replicate.

    Attributes
    ----------
    cell : dict
        The value of each grid parameter.
    replicate : int
        Its number, from 0.
    traceback : str
        What went wrong, and where.
    command : str
        Runs it again alone.
    estimator : str or None
        The estimator that failed, or None if `simulate` did.

    Examples
    --------
    >>> import warnings
    >>> study = dmc.Study(lambda rng, n: {"x": rng.random() / n}, {"n": [1, 0]}, replicates=2)
    >>> with warnings.catch_warnings(action="ignore"):
    ...     results = dmc.run(study, "ratios.zarr")
    >>> failure = dmc.status("ratios.zarr").failures[0]
    >>> failure.cell, failure.replicate
    ({'n': 0}, 0)
    """

    cell: Cell
    replicate: int
    traceback: str
    command: str
    estimator: str | None = None


class ProblemCount(NamedTuple):
    """One kind of error or warning: how many replicates had it, where, and how to replay one."""

    kind: str
    type: str
    message: str
    count: int  # type: ignore[assignment]
    estimator: str | None
    cells: list[Cell]
    command: str


class Counts(NamedTuple):
    """The replicates of one estimator. `failed` includes those whose data could not be made."""

    done: int
    failed: int
    pending: int


@dataclass(frozen=True)
class Status:
    """What a store holds. Counts are of replicates, over all cells.

    Attributes
    ----------
    name : str
        The study's name.
    seed : int
        The study's seed.
    grid : dict
        The values of each parameter.
    requested, done, failed, pending : int
        With estimators, a replicate has failed only if its data could not be made, and is pending
        until every estimator has been tried.
    variables : dict
        The inner dimensions of each output.
    settings : dict
        What identifies the study's code.
    versions : dict
        The version of each package that the latest run used.
    accepted_changes : list of str
        Edits after which the store was kept with `accept_changes`.
    failures : list of Failure
        The first thousand.
    damage : list of str
        Files that are missing or not as they were written.
    command : str
        Runs the study again.
    stages : dict
        The status of each later stage.
    estimators : dict
        The counts `done`, `failed` and `pending` of each estimator.
    problems : list
        Each kind of error and warning, with its `kind`, `type`, `message`, `count`, `estimator`,
        `cells` and replay `command`.
    older_code : int
        Replicates that were computed before an accepted edit.
    missing_shards : list of str
        The shards that have not finished, as "K/N".
    source : str or None
        The built-in name or the file of the study.

    Examples
    --------
    >>> import dmc
    >>> _ = dmc.run(dmc.Study(lambda rng: {"u": rng.random()}, replicates=10), "uniform.zarr")
    >>> dmc.status("uniform.zarr").done
    10
    """

    name: str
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
    estimators: dict[str, Counts] = field(default_factory=dict)
    problems: list[ProblemCount] = field(default_factory=list)
    older_code: int = 0
    missing_shards: list[str] = field(default_factory=list)
    source: str | None = None

    def __str__(self) -> str:
        return status_text(self)

    def _repr_html_(self) -> str:
        return status_html(self)


def status_of(
    store: Store,
    *,
    verify: bool = False,
    commands: Commands | None = None,
    survey: Survey | None = None,
    selection: Selection | None = None,
) -> Status:
    """With a `selection`, problems are listed for that alone."""
    manifest, commands = store.manifest, commands or Commands.of(store)
    survey, selection = survey or Survey(store, verify=verify), selection or Selection.whole(store)
    damage = [*(store.damaged_files() if verify else []), *survey.damaged.values()]
    damage += [Damage(store.location, key, "fails its checksum") for key in survey.damaged_segments]
    noted = {
        *survey.noted,
        *survey.with_failures,
        *(b for b, each in store.segments.items() if each),
    }
    problems = _problem_counts(selection, sorted(noted - survey.damaged.keys()), commands, damage)
    done, failed = survey.done.sum(axis=0).tolist(), survey.failed.sum(axis=0).tolist()
    requested = (
        np.maximum(manifest.cells.requested, survey.done + survey.failed).sum(axis=0).tolist()
    )
    counts = [Counts(d, f, r - d - f) for d, f, r in zip(done, failed, requested, strict=True)]
    shards = range(1, manifest.shard_count + 1)
    return Status(
        name=manifest.study,
        seed=manifest.seed,
        grid={name: in_order(values) for name, values in manifest.order.items()},
        requested=requested[0],
        done=done[0] - survey.incomplete,
        failed=failed[0],
        pending=counts[0].pending + survey.incomplete,
        variables={name: each.inner_dims for name, each in manifest.arrays.variables.items()},
        settings=manifest.code.flat(),
        versions=manifest.versions[-1],
        accepted_changes=manifest.accepted_changes,
        failures=list(itertools.islice(_failures(selection, survey, commands), _MOST_FAILURES)),
        damage=[found.finding for found in damage],
        command=commands.run(),
        stages={
            name: status_of(stage, verify=verify, commands=commands.in_group(name))
            for name, stage in store.stages().items()
        },
        estimators=dict(zip(manifest.arrays.estimators, counts[1:], strict=True)),
        problems=problems,
        older_code=int(np.minimum(manifest.cells.older, survey.done).max(axis=1).sum()),
        missing_shards=[
            f"{k}/{len(shards)}"
            for k in shards
            if k not in manifest.finished_shards and any(c.pending for c in counts)
        ],
        source=commands.source,
    )


def _failures(selection: Selection, survey: Survey, commands: Commands) -> Iterator[Failure]:
    store = selection.store
    for row, number in survey.with_failures:
        # Damage to the notes is reported with the problems.
        with contextlib.suppress(Damage):
            contents, cell = checked_contents(store, row, number), store.manifest.cell(row)
            for part, column in selection.columns.items():
                for replicate, problem in contents.failures(part).items():
                    if replicate < selection.wanted[row, column]:
                        command = commands.replay(cell, replicate, part)
                        yield Failure(cell, replicate, problem.traceback, command, part or None)


def _problem_counts(
    selection: Selection, blocks: list[tuple[int, int]], commands: Commands, damage: list[Damage]
) -> list[ProblemCount]:
    counts: dict[tuple[str, Pattern], ProblemCount] = {}
    for (row, part, pattern), tally in problems_in(selection, blocks, damage).items():
        cell = selection.store.manifest.cell(row)
        if (part, pattern) not in counts:
            command = commands.replay(cell, tally.replicate, part)
            estimator = None if part == SIMULATE else part
            counts[part, pattern] = ProblemCount(*tally.problem[:3], 0, estimator, [], command)
        seen = counts[part, pattern]
        seen.cells.append(cell)
        counts[part, pattern] = seen._replace(count=seen.count + tally.count)
    return sorted(counts.values(), key=lambda each: (each.kind == "warning", -each.count))
