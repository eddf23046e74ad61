"""Estimates in words, for a terminal or a notebook."""

import html
import math
from typing import TYPE_CHECKING, Any

from dmc.estimators.estimate.columns import Columns, predicted_isolated
from dmc.text.tables import printable

if TYPE_CHECKING:
    from dmc.estimators.estimate.results import Estimate

Rows = list[tuple[str, str]]

_INTERVALS = {
    "pooled": " (mid-p on the degree; covers at least 90%)",
    "mccv": " (Clopper-Pearson on the degree, stretched to hold p)",
    "empirical": " (Clopper-Pearson)",
}


def describe(result: "Estimate", probability: float) -> Rows:
    details, (low, high) = result.details, result.interval
    others = "other vertex" if result.n == 1 else "other vertices"
    rows = [
        ("Origin", printable(result.origin)),
        ("Degree", f"{result.degree:,} of {result.n:,} {others}"),
        ("Estimate of p", f"{result.p:.4g} ({result.method})"),
        ("Empirical p", f"{result.p_empirical:.4g}"),
        ("95% interval", f"{low:.4g} to {high:.4g}{_INTERVALS[result.method]}"),
    ]
    if "pool_weight" in details:
        share, pool = details["pool_weight"], details["p_pool"]
        rows.append(
            ("Method chose", f"{share:.0%} weight on p = {pool:.4g} from the other vertices")
        )
    elif "weights" in details:
        place = "m" if "m" in details else "k"
        weights = printable(details["weights"])
        rows.append(("Method chose", f"{place} = {details[place]:,} with {weights} weights"))
    if "p_positions" in details:
        rows.append(("From positions", f"{details['p_positions']:.4g}, the mean chance of a link"))
    size = result.size(probability)
    goal = f"a neighbour with probability {probability:.10g}"
    needed = f"none gives {goal}, as the estimate is 0"
    if math.isfinite(size):
        needed = f"{size:,} other {'vertex' if size == 1 else 'vertices'}, for {goal}"
    predicted = float(predicted_isolated(*result._beta, result.n))
    return [
        *rows,
        ("Expected degree", f"{result.expected_degree:,.2f}"),
        ("Chance of isolation", f"{result.p_isolated:.3g}, or {predicted:.3g} as p is uncertain"),
        ("Size needed", needed),
    ]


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


def as_text(*groups: Rows) -> str:
    width = max(len(name) for rows in groups for name, _ in rows)
    return "\n\n".join("\n".join(f"{a:{width}}  {b}" for a, b in rows) for rows in groups)


def as_html(rows: Rows) -> str:
    left = 'style="text-align: left"'
    cells = (f"<tr><th {left}>{a}</th><td {left}>{html.escape(b)}</td></tr>" for a, b in rows)
    return f"<table>{''.join(cells)}</table>"
