"""What `dmc estimate` prints and draws."""

import json
import math
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dmc.cli.estimate.inputs import notify
from dmc.cli.estimate.reading import account, isolated_vertices
from dmc.errors import DmcError, unknown
from dmc.estimators.estimate.fitting import Columns
from dmc.estimators.estimate.results import Estimates
from dmc.estimators.estimate.text import (
    Rows,
    as_text,
    describe,
    meaning,
    rounded_rows,
    what_p_is,
)
from dmc.graphs.io.request import counted
from dmc.graphs.names import natural_order
from dmc.graphs.network import Network
from dmc.text.notices import notice
from dmc.text.tables import render, stream

_BATCH = 10_000
_NAME_COLUMNS = ("origin", "id", "weights")


@dataclass(frozen=True)
class Display:
    """The flags that shape the output. `as_list` keeps the form for many origins even for one."""

    format: str
    sort: str | None
    reverse: bool
    as_list: bool

    def is_one(self, origins: int) -> bool:
        return origins == 1 and not self.as_list

    def in_order(self, columns: Columns) -> Columns:
        """Numbers from the largest down and names from A to Z; ties keep their order."""
        if self.sort is None:
            return columns
        if self.sort not in columns:
            raise unknown("column", self.sort, columns)
        if self.sort in _NAME_COLUMNS:
            order = natural_order(list(map(str, columns[self.sort])))[:: -1 if self.reverse else 1]
        else:
            keys = np.array(columns[self.sort], np.float64)
            order = np.argsort(keys if self.reverse else -keys, kind="stable")
        rows = order.tolist()
        return {name: [cells[row] for row in rows] for name, cells in columns.items()}


def show(network: Network, results: Estimates, probability: float, display: Display) -> None:
    """`network` is what was read, before any probe was added."""
    inputs, settings, found = results._inputs, results._settings, results._found
    is_one = display.is_one(len(results))
    if isolated := int(np.count_nonzero(found.degree == 0)):
        who = "The origin" if is_one else f"Of the origins, {isolated:,}"
        kind = "in-" if inputs.incoming else "out-" if network.adjacency.directed else ""
        notify([f"{who} {'has' if isolated == 1 else 'have'} no {kind}neighbours."])
    columns = display.in_order(results._columns(probability) | {"id": results._ids()})
    if display.format == "table" and is_one:
        print(as_text(account(network), meaning(results[0]), describe(results[0], probability)))
    elif display.format == "table":
        print_table(network, _legend(results, probability), columns)
    else:
        shared = {
            "method": settings.method,
            "seed": settings.seed,
            **({} if "n" in columns else {"n": int(found.n[0])}),
            "probability": probability,
            "level": settings.level,
            "degree_kind": "in" if inputs.incoming else "out",
        }
        print_records(network, shared, columns, display.format, is_one=is_one)


def print_table(network: Network, legend: Rows, columns: Columns) -> None:
    shown = {name: cells for name, cells in columns.items() if name != "id"}
    print(as_text(account(network), legend, render(rounded_rows(shown))))


def print_records(
    network: Network, settings: dict[str, Any], columns: Columns, format: str, *, is_one: bool
) -> None:
    """As JSON or CSV: `columns`, with the `settings` and the facts of the network."""
    shared = {
        "format": network.format,
        "vertices": network.adjacency.vertices,
        "edges": network.adjacency.edges,
        "directed": network.adjacency.directed,
        "isolated_vertices": isolated_vertices(network),
        "loops_dropped": network.loops_dropped,
        "duplicates_dropped": network.duplicates_dropped,
        **settings,
    }
    if format == "csv":
        sys.stdout.writelines(stream(_batches(columns, shared), "csv"))
        return
    record = shared | {"columns": list(network.columns)}
    record |= {name: cells[0] if is_one else cells for name, cells in columns.items()}
    lines = (f"  {json.dumps(name)}: {json.dumps(_finite(x))}" for name, x in record.items())
    print("{", ",\n".join(lines), "}", sep="\n")


def check_plot(origins: int) -> None:
    from dmc.report.estimate.figure import MOST_ORIGINS

    if origins > MOST_ORIGINS:
        raise DmcError(f"--plot draws up to {MOST_ORIGINS} origins, not {origins:,}; name fewer.")


def save_plot(results: Estimates, path: Path) -> None:
    from dmc.report.estimate.figure import one_estimate
    from dmc.report.style import image

    picture = image(one_estimate(results), path.suffix.lower()[1:])
    try:
        path.write_bytes(picture)
    except OSError as error:
        raise DmcError(f"Cannot write {str(path)!r}: {error.strerror}; choose another.") from None
    notice(f"Wrote {path}")


def _legend(results: Estimates, probability: float) -> Rows:
    inputs, settings = results._inputs, results._settings
    n = "the size of the other side" if inputs.kind == "two-mode" else f"{results[0].n:,}"
    rows = [
        ("Method", f"{settings.method}, with n = {n}"),
        ("p", what_p_is(inputs, "the origin")),
        ("p_empirical", f"the {'in-' if inputs.incoming else ''}degree over n"),
        ("low, high", f"a {100 * settings.level:.10g}% interval for p"),
    ]
    if "p_pool" in results._found.details:
        rows.append(("p_pool", "the likely p of such a vertex; pool_weight is its share"))
    size = f"the other vertices needed for a neighbour with probability {probability:.10g}"
    return [*rows, ("size", size)]


def _finite(value: Any) -> Any:
    """JSON has no infinity, so null stands for it."""
    if isinstance(value, list) and math.inf in value:
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and math.isinf(value) else value


def _batches(columns: Columns, shared: dict[str, Any]) -> Iterator[list[dict[str, Any]]]:
    """The ids come last, so that a program that counts columns finds the others in place."""
    others = {name: cells for name, cells in columns.items() if name != "id"}
    ids = _joinable(columns["id"])
    for start in range(0, len(ids), _BATCH):
        part = slice(start, start + _BATCH)
        rows = zip(*(cells[part] for cells in others.values()), strict=True)
        yield [
            dict(zip(others, row, strict=True)) | shared | {"id": key}
            for row, key in zip(rows, ids[part], strict=True)
        ]


def _joinable(ids: list[Any]) -> list[Any]:
    """CSV gives an apostrophe to text that a spreadsheet would run. An id of -1 needs none."""
    marked = [row for row, key in enumerate(ids) if str(key).startswith(("=", "+", "-", "@"))]
    ids, changed = list(ids), 0
    for row in marked:
        if re.fullmatch(r"-[1-9][0-9]{0,17}", str(ids[row])):
            ids[row] = int(ids[row])
        else:
            changed += 1
    if changed:
        notice(
            f"Note: Put an apostrophe before {counted(changed, 'id')} that a spreadsheet would "
            "take for a formula; --format json leaves them as they are."
        )
    return ids
