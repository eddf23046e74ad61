"""One self-contained HTML page about some stores. It only reads them."""

import base64
import os
import re
import shlex
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr
from markupsafe import Markup

import dmc
from dmc import Status
from dmc.engine.store.blocks import Damage
from dmc.engine.store.files.location import StorePath, locate
from dmc.errors import DmcError
from dmc.reducers.excerpt import loaded, text
from dmc.reducers.summary import tables
from dmc.report import style
from dmc.report.paper import built_in
from dmc.report.selection import FigureSpec, default_figures
from dmc.text.credentials import without_credentials
from dmc.text.notices import printable_lines
from dmc.text.tables import readable

_TABLE_ROWS = 60
_MOST_LABELS = 12
_MOST_FAILURES = 10
_DPI = 160


@dataclass(frozen=True)
class Picture:
    caption: str
    png: bytes  # empty if the figure could not be drawn, and the caption says why


def html(
    stores: StorePath | Iterable[StorePath],
    output: str | os.PathLike[str] = "report.html",
    *,
    figures: str | os.PathLike[str] | None = None,
) -> Path:
    """Write a report on stores, finished or not, and return its path.

    Each store gets its progress, tables, figures and settings, and the command that reruns it.
    The page needs no network. With `figures`, a folder, each figure is also saved there as PNG,
    SVG and PDF.

    >>> dmc.report.html(["means.zarr"], "report.html")  # doctest: +SKIP
    """
    stores = [stores] if isinstance(stores, str | os.PathLike) else list(stores)
    if not stores:
        raise DmcError("There is no store to report on; give at least one.")
    if Path(output).is_dir():
        raise DmcError(f"The output {str(output)!r} is a folder; give a file, such as report.html.")
    statuses = [dmc.status(store) for store in stores]
    _make_folder(Path(output).parent)
    folder = None if figures is None else _make_folder(Path(figures))
    sections = []
    names = _file_names(status.name for status in statuses)
    for store, status, stem in zip(stores, statuses, names, strict=True):
        results = loaded(dmc.open(store))
        drawn = figures_of(results, status)
        stems = _file_names(f"{stem}-{spec.name}" for spec in drawn)
        files = [folder and folder / name for name in stems]
        pictures = [picture(results, *pair) for pair in zip(drawn, files, strict=True)]
        sections.append(section(store, status, results, pictures))
    return write_page("report.html", sections, Path(output))


def figures_of(results: xr.Dataset, status: Status) -> list[FigureSpec]:
    if not status.done:
        return []
    return built_in.FIGURES.get(status.source or "") or default_figures(results)


def picture(results: xr.Dataset, spec: FigureSpec, stem: Path | None = None) -> Picture:
    """Draw a spec for the page; with a `stem`, save its files too."""
    try:
        figure = spec.draw(results)
    except Damage:
        raise
    except DmcError as error:
        return Picture(f"The figure {spec.name} is left out. {error}", b"")
    if stem is None:
        return Picture(spec.caption, style.image(style.settle(figure), "png", dpi=_DPI))
    try:
        return Picture(spec.caption, style.save(figure, stem))
    except OSError as error:
        raise _unwritable(stem, error) from error


def section(
    store: StorePath, status: Status, results: xr.Dataset, pictures: Sequence[Picture]
) -> dict[str, Any]:
    """What the template shows of one store."""
    found = tables(results, _TABLE_ROWS) if status.done else []
    location = str(locate(store))
    changes = [f"A change to the study was accepted: {text}" for text in status.accepted_changes]
    return {
        "location": location,
        "quoted": shlex.quote(location),
        "status": status,
        "summary": built_in.SUMMARIES.get(status.source or "", ""),
        "percent": 100 * status.done // max(status.requested, 1),
        "grid": {name: _labels(values) for name, values in status.grid.items()},
        "warnings": [*(f"Damage: {text}" for text in status.damage[:_MOST_FAILURES]), *changes],
        "failures": _kinds_of_failure(status),
        "tables": [(table, *readable(table.rows)) for table in found],
        "figures": [(each.caption, each.png and _data_url(each.png)) for each in pictures],
    }


def write_page(template: str, sections: Sequence[Mapping[str, Any]], output: Path) -> Path:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dmc.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["count"] = "{:,}".format
    page = environment.get_template(template).render(stores=sections, version=dmc.__version__)
    try:
        output.write_text(page, encoding="utf-8")
    except OSError as error:
        raise _unwritable(output, error) from error
    return output


def _kinds_of_failure(status: Status) -> list[tuple[str, str]]:
    """Each distinct last line of a traceback, with the command that replays its first case."""
    kinds: dict[str, str] = {}
    for part in (status, *status.stages.values()):
        for failure in part.failures:
            kinds.setdefault(failure.traceback.strip().rpartition("\n")[2], failure.command)
    return list(kinds.items())[:_MOST_FAILURES]


def _shown(value: object) -> str:
    """Every value on its way into the page, which then escapes it."""
    if isinstance(value, Markup):
        return value
    words = str(value)
    return printable_lines(without_credentials(words) if "://" in words else words)


def _data_url(png: bytes) -> Markup:
    return Markup("data:image/png;base64," + base64.b64encode(png).decode())


def _labels(values: Sequence[object]) -> str:
    names = [text(value) for value in values]
    if len(names) <= _MOST_LABELS:
        return ", ".join(names)
    return f"{', '.join(names[:3])}, …, {names[-1]} ({len(names):,} values)"


def _file_names(names: Iterable[str]) -> list[str]:
    """Distinct, harmless file names, since a store may come from anyone."""
    seen: Counter[str] = Counter()
    stems = []
    for name in names:
        stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "study"
        seen[stem.lower()] += 1
        stems.append(stem if seen[stem.lower()] == 1 else f"{stem}-{seen[stem.lower()]}")
    return stems


def _make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from error
    return folder


def _unwritable(path: Path, error: OSError) -> DmcError:
    return DmcError(f"Cannot write {str(path)!r}: {error.strerror}; choose another place.")
