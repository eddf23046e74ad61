"""Compares two computations of the same replicates."""

import math
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from dmc.engine.store.blocks.contents import Contents
from dmc.engine.store.blocks.notes import Problem
from dmc.engine.store.blocks.results import Results
from dmc.engine.study.layout import Layout
from dmc.engine.tasks.work import Difference, Output

# Differences below this share are what another processor or library may cause.
LAST_BITS = 1e-9
# Stands for the output's name where a call fails one time and not the other.
SUCCESS = "success"

# By part and replicate: each output's labels and value, or why there are none.
Table = dict[tuple[str, int], dict[str, tuple[Any, Any]] | Problem]


def table_of(results: Results, replicates: Collection[int]) -> Table:
    table: Table = {}
    for part, layout, numbers, values in results.groups:
        for index in np.flatnonzero(np.isin(numbers, list(replicates))).tolist():
            row = {name: each[index] for name, each in values.items()}
            table[part, int(numbers[index])] = _labelled(layout, row)
    for part, notes in results.notes.items():
        table.update({(part, r): notes.failures[r] for r in replicates if r in notes.failures})
    return table


def stored_table(contents: Contents, wanted: Iterable[tuple[str, int]]) -> Table:
    block, columns, table = contents.block, {}, Table()
    for part, replicate in wanted:
        layout = block.layouts[part] or Layout({})
        if part not in columns:
            columns[part] = {
                name: contents.values(part, name, block.size) for name in layout.decided
            }
        row = {name: each[replicate - block.start] for name, each in columns[part].items()}
        table[part, replicate] = _labelled(layout, row)
    return table


def differences(before: Table, now: Table, ignored: Collection[Output] = ()) -> list[Difference]:
    """For each output that differs, the replicate in which it differs most."""
    found: dict[Output, Difference] = {}
    for (part, replicate), old in before.items():
        new = now.get((part, replicate))
        if new is None:
            continue
        if isinstance(old, Problem) or isinstance(new, Problem):
            pairs = {SUCCESS: _outcomes(old, new)}
        else:
            pairs = {name: _values(old.get(name), new.get(name)) for name in {**old, **new}}
        for name, pair in pairs.items():
            output = (part, name)
            if (
                pair
                and output not in ignored
                and (output not in found or pair[2] > found[output].size)
            ):
                found[output] = Difference(output, replicate, *pair)
    return list(found.values())


def _labelled(layout: Layout, row: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    return {
        name: ([axis.labels for axis in form.axes] if form else [], row.get(name, np.nan))
        for name, form in layout.forms.items()
    }


def _outcomes(old: Any, new: Any) -> tuple[str, str, float] | None:
    if isinstance(old, Problem) and isinstance(new, Problem):
        return None
    texts = [f"{x.type}: {x.message}" if isinstance(x, Problem) else "a result" for x in (old, new)]
    return texts[0], texts[1], math.inf


def _values(old: Any, new: Any) -> tuple[str, str, float] | None:
    """Both as text, and the relative size of their difference; None if they are the same."""
    if old is None or new is None:
        # An output that only one has is the store's to refuse, if a new replicate has it.
        return None
    (old_labels, a), (new_labels, b) = old, new
    if _is_missing(a) and _is_missing(b):
        return None
    if isinstance(a, str) or isinstance(b, str):
        return (
            None
            if isinstance(a, str) and isinstance(b, str) and a == b
            else (repr(a), repr(b), math.inf)
        )
    if old_labels != new_labels:
        return _shown(old_labels, a), _shown(new_labels, b), math.inf
    a, b = np.ravel(a), np.ravel(b)
    differs = (a != b) & ~(np.isnan(a) & np.isnan(b))
    if not differs.any():
        return None
    with np.errstate(all="ignore"):
        # Next to much larger elements, one that should be 0 is all rounding error.
        scale = np.maximum(np.maximum(abs(a), abs(b)), 1e-6 * abs(a[np.isfinite(a)]).max(initial=0))
        sizes = np.where(differs, np.nan_to_num(abs(a - b) / scale, nan=np.inf), -1)
    worst = int(sizes.argmax())
    return repr(float(a[worst])), repr(float(b[worst])), float(sizes[worst])


def _is_missing(value: Any) -> bool:
    return not value if isinstance(value, str) else bool(np.isnan(value).all())


def _shown(labels: list[Any], value: Any) -> str:
    return (
        f"an array labelled {[list(each)[:6] for each in labels]}" if labels else repr(float(value))
    )
