"""A store's status in words, for a terminal and for a notebook."""

import html
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from dmc.engine.study.labels import describe_cell, describe_replicate

if TYPE_CHECKING:
    from dmc.engine.store.views.status import ProblemCount, Status

_MOST_LINES = 10


def status_text(status: "Status", notes: Sequence[tuple[str, str]] = ()) -> str:
    rows = _rows(status, notes)
    return "\n".join(
        f"{'' if at and rows[at - 1][0] == label else label:12}{text}"
        for at, (label, text) in enumerate(rows)
    )


def status_html(status: "Status") -> str:
    rows, cell = _rows(status, ()), 'style="text-align:left; white-space:pre-wrap"'
    lines = (
        f"<tr><th {cell}>{'' if at and rows[at - 1][0] == label else label}</th>"
        f"<td {cell}>{html.escape(text)}</td></tr>"
        for at, (label, text) in enumerate(rows)
    )
    return f"<table>{''.join(lines)}</table>"


def all_damage(status: "Status") -> list[str]:
    in_stages = [f"{name}/{x}" for name, stage in status.stages.items() for x in stage.damage]
    return status.damage + in_stages


def failure_report(status: "Status", most: int = 1) -> str:
    """The count of failures and the first `most` in full; empty if there are none."""
    parts = [status, *status.stages.values()]
    failures = [failure for part in parts for failure in part.failures]
    if not failures:
        return ""
    counts: dict[str | None, int] = {}
    for problem in (each for part in parts for each in part.problems if each.kind != "warning"):
        counts[problem.estimator] = counts.get(problem.estimator, 0) + problem.count
    total = sum(part.requested for part in parts)
    sentences = [
        f"The estimator {label!r} failed on {count:,} of {total:,} replicates."
        if label
        else f"{count:,} of {total:,} replicates failed."
        for label, count in counts.items()
    ]
    remedy = "--retry-failed (retry_failed=True) runs them again, on the same random numbers."
    lines = [" ".join([*sentences, remedy])]
    for failure in failures[:most]:
        where = describe_replicate(failure.cell, failure.replicate, failure.estimator or "")
        lines += [f"{where[0].upper()}{where[1:]}:", textwrap.indent(failure.traceback, "  ")]
        lines += [f"Replay it with: {failure.command}"]
    return "\n".join(lines)


def warning_report(status: "Status") -> str:
    """One line on the warnings that replicates gave; empty if there were none."""
    parts = [status, *status.stages.values()]
    found = [each for part in parts for each in part.problems if each.kind == "warning"]
    if not found:
        return ""
    more = f" (and {len(found) - 1:,} more kinds of warning)" if found[1:] else ""
    return (
        f"Recorded: {_problem_line(found[0])}{more}\n"
        "`dmc status` and results.dmc.problems() list the warnings, with a replay command for each."
    )


def older_code_report(status: "Status") -> str:
    older = status.older_code + sum(stage.older_code for stage in status.stages.values())
    if not older:
        return ""
    return (
        f"{older:,} of these replicates were computed by older code, and kept with accept_changes. "
        "To compute them all with the present code, use --overwrite (overwrite=True)."
    )


def _rows(status: "Status", notes: Sequence[tuple[str, str]]) -> list[tuple[str, str]]:
    rows = [("Study", f"{status.name}, seed {status.seed}")]
    rows += [("Grid", f"{name} = {_values(values)}") for name, values in status.grid.items()]
    rows += [("Replicates", _counts(status))]
    rows += [
        ("Estimators", f"{label}: {done:,} done, {failed:,} failed, {pending:,} pending")
        for label, (done, failed, pending) in status.estimators.items()
    ]
    rows += [("Stage", f"{name}: {_counts(stage)}") for name, stage in status.stages.items()]
    if status.missing_shards:
        rows += [("Shards", f"missing: {_shard_ranges(status.missing_shards)}")]
    rows += [("Variables", ", ".join(status.variables) or "none yet")]
    rows += [("Accepted", change) for change in status.accepted_changes]
    if status.older_code:
        rows += [("Older code", f"{status.older_code:,} replicates are from before those changes")]
    problems = [each for part in (status, *status.stages.values()) for each in part.problems]
    for problem in problems[:_MOST_LINES]:
        rows += [("Problems", _problem_line(problem)), ("Problems", f"  {problem.command}")]
    if problems[_MOST_LINES:]:
        more = len(problems) - _MOST_LINES
        rows += [("Problems", f"and {more:,} more kinds, which results.dmc.problems() lists")]
    damage = all_damage(status)
    rows += [("Damaged", finding) for finding in damage[:_MOST_LINES]]
    if damage[_MOST_LINES:]:
        rows += [("Damaged", f"and {len(damage) - _MOST_LINES:,} more")]
    unfinished = any(part.pending for part in (status, *status.stages.values()))
    return [
        *rows,
        *notes,
        ("Repair" if damage else "Resume" if unfinished else "Rerun", status.command),
    ]


def _problem_line(problem: "ProblemCount") -> str:
    who = f" of {problem.estimator!r}" if problem.estimator else ""
    first, others = problem.cells[0], len(problem.cells) - 1
    where = f" at {describe_cell(first)}" if first else ""
    where += f" and in {others:,} more cell{'s' * (others > 1)}" if others else ""
    replicates = f"{problem.count:,} replicate{'s' * (problem.count > 1)}"
    return f"{problem.type} in {replicates}{who}{where}: {problem.message}"


def _counts(status: "Status") -> str:
    finished = 1000 * (status.done + status.failed) // max(status.requested, 1) / 10
    return (
        f"{status.done:,} done, {status.failed:,} failed, {status.pending:,} pending, "
        f"of {status.requested:,} ({finished:g}% finished)"
    )


def _values(values: Sequence[Any]) -> str:
    if len(values) <= _MOST_LINES:
        return ", ".join(map(str, values))
    return f"{values[0]}, {values[1]}, ..., {values[-1]} ({len(values):,} values)"


def _shard_ranges(shards: Sequence[str]) -> str:
    """As Slurm's --array takes them, such as "2,5-9 of 10"."""
    spans: list[list[int]] = []
    for number in (int(shard.partition("/")[0]) for shard in shards):
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    listed = ",".join(str(low) if low == high else f"{low}-{high}" for low, high in spans)
    return f"{listed} of {shards[0].partition('/')[2]}"
