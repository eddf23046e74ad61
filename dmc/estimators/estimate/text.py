"""Estimates in words, for a terminal or a notebook."""

import html
import math
from typing import TYPE_CHECKING, Any

from dmc.estimators.estimate.columns import predicted_isolated
from dmc.estimators.estimate.fitting import Columns
from dmc.estimators.estimate.inputs import EstimateInputs
from dmc.graphs.io.request import counted
from dmc.text.tables import printable

if TYPE_CHECKING:
    from dmc.estimators.estimate.results import Estimate

Rows = list[tuple[str, str]]


def meaning(result: "Estimate") -> str:
    """A sentence that says what p is, and how large."""
    inputs = result._results._inputs
    name = "the probe" if inputs.is_probe else printable(result.origin)
    if not inputs.is_probe and not name[:1].isalpha():
        name = f"vertex {name}"
    size = f"about {result.p:.2g}" if result.p < 0.99 else f"about {result.p:.4g}"
    if 0 < result.p <= 0.5:
        size += f", or 1 in {float(f'{1 / result.p:.2g}'):,.15g}"
    return f"p is {what_p_is(inputs, name)}:\n{size}."


def what_p_is(inputs: EstimateInputs, name: str) -> str:
    others = "on the other side" if inputs.kind == "two-mode" else "in the network"
    newcomer = f"a new vertex like those {others}"
    source, target = (newcomer, name) if inputs.incoming else (name, newcomer)
    return f"the chance that {source} would link to {target}"


def describe(result: "Estimate", probability: float) -> Rows:
    """Labelled lines with the estimate, what it rests on, and what follows from it."""
    inputs, fit = result._results._inputs, result._results._found.fit
    low, high = result.interval
    if inputs.kind == "two-mode":
        others = f"{counted(result.n, 'vertex', 'vertices')} on the other side"
    else:
        others = counted(result.n, "other vertex", "other vertices")
    rows = [
        ("Origin", printable(result.origin)),
        ("In-degree" if inputs.incoming else "Degree", f"{result.degree:,} of {others}"),
        ("Estimate of p", f"{result.p:.4g} ({result.method})"),
        (interval_name(result.level), f"{low:.4g} to {high:.4g} ({fit.interval_note})"),
        ("Based on", _basis(result)),
        ("Empirical p", f"{result.p_empirical:.4g}, the degree over {result.n:,}"),
    ]
    if inputs.kind == "crawl":
        rows.append(("Looked as far as", _extent(result)))
    if (from_positions := inputs.p_positions) is not None:
        rows.append(("From positions", f"{from_positions:.4g}, the mean chance of a link"))
    size = result.size(probability)
    goal = f"a neighbour with probability {probability:.10g}"
    needed = f"none gives {goal}, as the estimate is 0"
    if math.isfinite(size):
        needed = f"{counted(int(size), 'other vertex', 'other vertices')}, for {goal}"
    predicted = predicted_isolated(fit.alpha[result._row], fit.beta[result._row], result.n)
    isolation = f"{result.p_isolated:.3g}, or {predicted:.3g} allowing for the uncertainty in p"
    return [
        *rows,
        ("Expected degree", f"{result.expected_degree:,.2f}, if the network were formed afresh"),
        ("Chance of isolation", isolation),
        ("Size needed", needed),
    ]


def interval_name(level: float) -> str:
    return f"{100 * level:.10g}% interval"


def _basis(result: "Estimate") -> str:
    details = result.details
    if share := details.get("pool_weight"):
        suggested = f"the {details['p_pool'] * result.n:,.1f} that " + (
            "its neighbours suggest"
            if result.method == "neighbours"
            else "is likely for such a vertex"
        )
        return f"its degree of {result.degree:,}, moved {share:.0%} of the way to {suggested}"
    if result.method == "empirical-bayes":
        where = "on its side" if result._results._inputs.kind == "two-mode" else "in the network"
        return f"its degree, and how common each degree is {where}"
    if details.get("m") or details.get("k"):
        if "m" in details:
            near = f"the {counted(details['m'], 'nearest vertex', 'nearest vertices')}"
        else:
            near = f"the vertices within {counted(details['k'], 'step')}"
        return f"its degree averaged with those of {near} ({printable(details['weights'])} weights)"
    return "its degree alone"


def _extent(result: "Estimate") -> str:
    details = result.details
    if "m_reached" in details:
        reached = f"the {counted(details['m_reached'], 'nearest vertex', 'nearest vertices')}"
    elif steps := details.get("k_reached", details.get("radius")):
        reached = f"the degrees within {counted(steps, 'step')}"
    else:
        reached = "the origin's own links"
        if result.method == "neighbours":
            reached += ", as not all its neighbours were explored"
    return f"{reached}; the crawl explored {counted(details['explored'], 'vertex', 'vertices')}"


def rounded_rows(columns: Columns, most: int | None = None) -> list[dict[str, Any]]:
    """Rows that fit a terminal."""
    columns = {name: cells for name, cells in columns.items() if name != "p_isolated_predictive"}
    rounded = (map(_rounded, cells[:most]) for cells in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*rounded, strict=True)]


def _rounded(cell: Any) -> Any:
    """Three digits, or all those before the point."""
    if not isinstance(cell, float):
        return cell
    return float(f"{cell:.3g}" if cell < 100 else f"{cell:.0f}")


def as_text(*parts: Rows | str) -> str:
    """Paragraphs, and groups of labelled lines whose labels all line up."""
    labels = [label for part in parts if not isinstance(part, str) for label, _ in part]
    width = max(map(len, labels))
    return "\n\n".join(
        part if isinstance(part, str) else "\n".join(f"{a:{width}}  {b}" for a, b in part)
        for part in parts
    )


def as_html(sentence: str, rows: Rows) -> str:
    left = 'style="text-align: left"'
    cells = (f"<tr><th {left}>{a}</th><td {left}>{html.escape(b)}</td></tr>" for a, b in rows)
    return f"<p>{html.escape(sentence)}</p><table>{''.join(cells)}</table>"
