"""What the report shows of one study: its design, tables, figures, problems and settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from dmc import Status
from dmc.engine.store.damage import Damage
from dmc.errors import DmcError
from dmc.reducers.inputs.variables import grid, outputs
from dmc.reducers.summary import tables
from dmc.reducers.tables.excerpt import loaded, text
from dmc.report import style
from dmc.report.paper import built_in
from dmc.report.paper.claims.evidence import Finding
from dmc.report.paths import file_names, unwritable
from dmc.report.performance.overview import Overview, compares_estimators
from dmc.report.selection import FigureSpec, default_figures, general_figures
from dmc.text import shell
from dmc.text.notices import Waiting, progress_due
from dmc.text.tables import render

_TABLE_ROWS = 60
_MOST_LABELS = 12
_MOST_PROBLEMS = 20
_MOST_CELLS = 3
_DPI = 160


class RenderedFigure(NamedTuple):
    """A figure as a PNG file. That is empty if it could not be drawn; the caption then says why."""

    caption: str
    png: bytes


class RenderedTable(NamedTuple):
    """A table as escaped HTML, and the arguments of `dmc query` that give all of it."""

    title: str
    html: str
    query: str


class Problem(NamedTuple):
    """One kind of error or warning, in words."""

    where: str
    message: str
    replay: str


@dataclass
class Section:
    """One study's part of the page. Results from elsewhere have no location and no status."""

    name: str
    location: str | None
    status: Status | None
    design: dict[str, str]
    summary: str = ""
    warnings: list[str] = field(default_factory=list)
    performance_tables: list[RenderedTable] = field(default_factory=list)
    performance_figures: list[RenderedFigure] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    figures: list[RenderedFigure] = field(default_factory=list)
    tables: list[RenderedTable] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    @property
    def paths(self) -> list[str]:
        """Those of the store and of the study's file."""
        return [path for path in (self.location, self.status and self.status.source) if path]


def study_name(results: xr.Dataset) -> str:
    return str(results.attrs.get("study") or "results")


def section_of(
    results: xr.Dataset,
    figure_stem: Path | None,
    performance: Mapping[str, Any],
    *,
    quiet: bool = False,
) -> Section:
    """Reduce and draw the results. With `figure_stem`, each figure's files begin with that path."""
    store = results.encoding.get("dmc_store")
    location, status = (results.encoding["source"], store.status()) if store else (None, None)
    results = loaded(results)
    section = Section(study_name(results), location, status, _design(results))
    source = (status and status.source) or ""
    section.summary = built_in.SUMMARIES.get(source, "")
    if status:
        section.warnings, section.problems = _warnings(status), _problems(status)
    if not outputs(results) or (status and not _has_results(status)):
        return section

    overview, due = None, progress_due()
    if performance or (source not in built_in.FIGURES and compares_estimators(results)):
        overview = _overview(results, performance, section.warnings)
    if overview:
        section.design |= overview.options
        flags = (f"--{name} {shell.quoted(value)}" for name, value in overview.options.items())
        query = " ".join(["performance", *flags])
        section.performance_tables = [RenderedTable(*table, query) for table in overview.tables()]
        opening = list(overview.figures())
        others = list(general_figures(results, overview.other_outputs(results)))
    else:
        section.tables = [
            RenderedTable(table.title, render(table.rows, "html", note=table.note), table.reducer)
            for table in built_in.TABLES.get(source, tables)(results, _TABLE_ROWS)
        ]
        opening, others = [], built_in.FIGURES.get(source) or default_figures(results)
    specs = [*opening, *others]
    waiting = Waiting(f"Drawing {section.name}", len(specs), "figures", due)
    figures: list[RenderedFigure] = []
    for spec, name in zip(specs, file_names(spec.name for spec in specs), strict=True):
        if not quiet:
            waiting.update(len(figures))
        figures.append(_rendered(results, spec, figure_stem and Path(f"{figure_stem}-{name}")))
    section.performance_figures, section.figures = figures[: len(opening)], figures[len(opening) :]
    return section


def _overview(
    results: xr.Dataset, options: Mapping[str, Any], warnings: list[str]
) -> Overview | None:
    """None, with a warning, if no option is given and the outputs' names do not say enough."""
    try:
        overview = Overview(results, options)
    except Damage:
        raise
    except DmcError as error:
        if options:
            raise
        warnings.append(f"There is no performance table. {error}")
        return None
    if overview.lacks_truth:
        warnings.append("Bias, MSE and coverage need the true value; give it as truth (--truth).")
    return overview


def _rendered(results: xr.Dataset, spec: FigureSpec, stem: Path | None) -> RenderedFigure:
    try:
        figure = spec.draw(results)
    except Damage:
        raise
    except DmcError as error:
        return RenderedFigure(f"The figure {spec.name} is left out. {error}", b"")
    if stem is None:
        return RenderedFigure(
            spec.caption, style.image(style.freeze_layout(figure), "png", dpi=_DPI)
        )
    try:
        return RenderedFigure(spec.caption, style.save(figure, stem))
    except OSError as error:
        raise unwritable(stem, error) from error


def _design(results: xr.Dataset) -> dict[str, str]:
    design = {f"grid: {name}": _labels(results[name].values.tolist()) for name in grid(results)}
    if "estimator" in results.dims:
        design["estimators"] = _labels(results["estimator"].values.tolist())
    design["replicates"] = f"{results.sizes['replicate']:,}"
    design["outputs"] = ", ".join(outputs(results)) or "none yet"
    return design


def _labels(values: Sequence[object]) -> str:
    names = [text(value) for value in values]
    if len(names) <= _MOST_LABELS:
        return ", ".join(names)
    return f"{', '.join(names[:3])}, …, {names[-1]} ({len(names):,} values)"


def _has_results(status: Status) -> bool:
    """A replicate is done only when every estimator is, but one estimator's results will do."""
    return bool(status.done or any(counts.done for counts in status.estimators.values()))


def _warnings(status: Status) -> list[str]:
    failed = status.failed or any(counts.failed for counts in status.estimators.values())
    warnings = []
    if not _has_results(status):
        warnings.append("No replicate has succeeded yet, so there are no tables or figures.")
    elif failed or status.pending:
        warnings.append(
            "These results are partial: tables and figures use only the replicates that are done."
            + (" If failure depends on the outcome, they are biased." if failed else "")
        )
    if status.older_code:
        warnings.append(
            f"{status.older_code:,} replicates were computed by older code, before a change that "
            "was accepted. Tables and figures mix them with any later ones."
        )
    return [
        *warnings,
        *(f"A change to the study was accepted: {change}" for change in status.accepted_changes),
        *(f"Damage: {finding}" for finding in status.damage[:_MOST_PROBLEMS]),
    ]


def _problems(status: Status) -> list[Problem]:
    """Errors before warnings, and the commonest first."""
    every = [each for part in (status, *status.stages.values()) for each in part.problems]
    problems = []
    for each in sorted(every, key=lambda each: each.kind == "warning")[:_MOST_PROBLEMS]:
        count = f"{each.count:,} replicate{'s' * (each.count != 1)}"
        where = f"{each.kind.capitalize()} in {count}"
        where += f" of {each.estimator}" if each.estimator else ""
        cells = [
            ", ".join(f"{name} = {text(label)}" for name, label in cell.items())
            for cell in each.cells
        ]
        where += f", at {'; '.join(cells[:_MOST_CELLS])}" if any(cells) else ""
        where += f"; and {len(cells) - _MOST_CELLS:,} more cells" if cells[_MOST_CELLS:] else ""
        problems.append(Problem(where, f"{each.type}: {each.message}", each.command))
    if unlisted := len(every) - len(problems):
        problems.append(Problem(f"And {unlisted:,} more kinds", "", ""))
    return problems
