"""What `dmc estimate` prints and draws."""

import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dmc.cli.estimate.inputs import notify
from dmc.errors import DmcError
from dmc.estimators.estimate.columns import Columns, EstimateArrays, EstimateInputs, figures
from dmc.estimators.estimate.results import Estimates
from dmc.estimators.estimate.text import Rows, as_text, describe, rounded_rows
from dmc.graphs.io.read import Network
from dmc.graphs.io.request import counted
from dmc.text.notices import notice
from dmc.text.tables import printable, render, stream

_BATCH = 10_000
_SLOW_STEPS = 2e10  # About a minute of MCCV.


def check_effort(question: EstimateInputs, plot: Path | None) -> None:
    origins = len(question.origins)
    if plot is not None:
        from dmc.report.neighbourhood import MOST_ORIGINS

        if origins > MOST_ORIGINS:
            raise DmcError(
                f"--plot draws up to {MOST_ORIGINS} origins, not {origins:,}; name fewer."
            )
    steps = origins * question.options.get("splits", 100) * len(question.adjacency.indices)
    if question.method == "mccv" and steps > _SLOW_STEPS and "m_max" not in question.options:
        notify(["MCCV searches the whole graph for each origin and split; --m-max 200 is quicker."])


def show(
    network: Network,
    question: EstimateInputs,
    found: EstimateArrays,
    probability: float,
    format: str,
    *,
    as_list: bool,
) -> None:
    is_one = len(question.origins) == 1 and not as_list
    if isolated := int(np.count_nonzero(found.degree == 0)):
        who = "The origin" if is_one else f"Of the origins, {isolated:,}"
        verb = "has" if isolated == 1 else "have"
        notify([f"{who} {verb} no {'out-' if network.adjacency.directed else ''}neighbours."])
    if format == "table" and is_one:
        result = Estimates(question, found)[0]
        print(as_text(_account(network), describe(result, probability)))
        return
    columns = figures(question, found, probability)
    shared = _shared(network, question, probability)
    if format == "json":
        columns["size"] = [size if math.isfinite(size) else None for size in columns["size"]]
        record = shared | {name: cells[0] if is_one else cells for name, cells in columns.items()}
        lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in record.items())
        print("{", ",\n".join(lines), "}", sep="\n")
    elif format == "csv":
        sys.stdout.writelines(stream(_batches(columns, shared), "csv"))
    else:
        method = f"{question.method}, with n = {question.n:,}; low to high is a 95% interval"
        size = f"the other vertices needed for a neighbour with probability {probability:.10g}"
        legend = [("Method", method), ("Size", size)]
        print(as_text(_account(network) + legend), render(rounded_rows(columns)), sep="\n\n")


def save_plot(question: EstimateInputs, found: EstimateArrays, path: Path) -> None:
    from dmc.report.neighbourhood import one_estimate
    from dmc.report.style import image

    picture = image(one_estimate(Estimates(question, found)), path.suffix.lower()[1:])
    try:
        path.write_bytes(picture)
    except OSError as error:
        raise DmcError(f"Cannot write {str(path)!r}: {error.strerror}; choose another.") from None
    notice(f"Wrote {path}")


def _account(network: Network) -> Rows:
    graph = network.adjacency
    size = f"{counted(graph.vertices, 'vertex', 'vertices')}, {counted(graph.edges, 'edge')}"
    rows = [
        ("Read", f"{size} ({printable(network.format)})"),
        ("Direction", f"{'directed' if graph.directed else 'undirected'}, {network.direction}"),
    ]
    if isolated := _isolated(network):
        rows.append(("Isolated", counted(isolated, "vertex", "vertices")))
    if network.loops_dropped or network.duplicates_dropped:
        repeats = counted(network.duplicates_dropped, "repeated edge")
        rows.append(("Dropped", f"{counted(network.loops_dropped, 'loop')}, {repeats}"))
    return rows


def _isolated(network: Network) -> int:
    alone = network.adjacency.degrees == 0
    if network.adjacency.directed:
        alone[network.adjacency.indices] = False
    return int(alone.sum())


def _shared(network: Network, question: EstimateInputs, probability: float) -> dict[str, Any]:
    return {
        "format": network.format,
        "vertices": network.adjacency.vertices,
        "edges": network.adjacency.edges,
        "directed": network.adjacency.directed,
        "isolated_vertices": _isolated(network),
        "loops_dropped": network.loops_dropped,
        "duplicates_dropped": network.duplicates_dropped,
        "method": question.method,
        "seed": question.seed,
        "n": question.n,
        "probability": probability,
    }


def _batches(columns: Columns, shared: dict[str, Any]) -> Iterator[list[dict[str, Any]]]:
    for start in range(0, len(columns["origin"]), _BATCH):
        rows = zip(*(cells[start : start + _BATCH] for cells in columns.values()), strict=True)
        yield [dict(zip(columns, row, strict=True)) | shared for row in rows]
