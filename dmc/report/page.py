"""One self-contained HTML page about some studies. It only reads their results."""

import base64
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr
from markupsafe import Markup

import dmc
from dmc.errors import DmcError
from dmc.report.paths import file_names, make_folder, unwritable, without_absolute_paths
from dmc.report.section import Section, section_of, study_name
from dmc.text import shell
from dmc.text.credentials import without_credentials
from dmc.text.notices import printable_lines

Source = str | os.PathLike[str] | xr.Dataset


def html(
    stores: Source | Iterable[Source],
    output: str | os.PathLike[str] = "report.html",
    *,
    figures: str | os.PathLike[str] | None = None,
    **performance: Any,
) -> Path:
    """Write an HTML report on some studies, finished or not.

    A study that compares estimators opens with its design, its performance table, plots of that,
    and its problems. Every store also shows its progress, its settings and the command that reruns
    it. The page holds its images, runs no script and names no absolute path.

    Parameters
    ----------
    stores : path, xarray.Dataset, or a list of those
        Each a store's folder or URL, or results, such as those of `dmc.run` or `dmc.from_frame`.
    output : path
        The file to write.
    figures : path, optional
        A folder in which to save each figure too, as PNG, SVG and PDF.
    **performance
        Arguments of `results.dmc.performance`, such as `truth`, `se` and `baseline`.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Raises
    ------
    DmcError
        If a store is missing or damaged, if `performance` does not fit the results, or if a file
        cannot be written.

    Examples
    --------
    >>> import numpy as np
    >>> study = dmc.Study(
    ...     lambda rng, n: rng.exponential(size=n),
    ...     grid={"n": [5, 20]},
    ...     estimators={"mean": lambda x: x.mean(), "median": lambda x: np.median(x)},
    ...     replicates=100,
    ... )
    >>> dmc.report.html(dmc.run(study), "report.html", truth=1).name
    'report.html'
    """
    sources = [stores] if isinstance(stores, str | os.PathLike | xr.Dataset) else list(stores)
    if not sources:
        raise DmcError("There is no store to report on; give at least one.")
    if Path(output).is_dir():
        raise DmcError(f"The output {str(output)!r} is a folder; give a file, such as report.html.")
    studies = [each if isinstance(each, xr.Dataset) else dmc.open(each) for each in sources]
    make_folder(Path(output).parent)
    folder = None if figures is None else make_folder(Path(figures))
    sections = [
        section_of(results, folder and folder / stem, performance)
        for results, stem in zip(studies, file_names(map(study_name, studies)), strict=True)
    ]
    return write_page("report.html", sections, Path(output))


def write_page(template: str, sections: Sequence[Section], output: Path) -> Path:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dmc.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    paths = [path for section in sections for path in section.paths]
    environment.filters |= {
        "count": "{:,}".format,
        "data_url": _data_url,
        "escaped_already": lambda table: Markup(_shown(table)),
        "no_paths": lambda text: without_absolute_paths(text, paths),
        "shell_quoted": shell.quoted,
        "unbroken": lambda text: Markup.escape(text).replace(" ± ", Markup("&nbsp;±&nbsp;")),
    }
    page = environment.get_template(template).render(sections=sections, version=dmc.__version__)
    try:
        output.write_text(page, encoding="utf-8")
    except OSError as error:
        raise unwritable(output, error) from error
    return output


def _shown(value: object) -> str:
    """A value without credentials or control characters. The page then escapes it."""
    if isinstance(value, Markup):
        return value
    words = str(value)
    return printable_lines(without_credentials(words) if "://" in words else words)


def _data_url(png: bytes) -> Markup:
    return Markup("data:image/png;base64," + base64.b64encode(png).decode())
