"""`dmc report`: one self-contained page about some stores."""

from pathlib import Path
from typing import Annotated

import typer

from dmc.text.tables import printable


def report(
    stores: Annotated[
        list[str], typer.Argument(metavar="STORE...", help="Each store's folder or URL.")
    ],
    output: Annotated[Path, typer.Option(metavar="FILE", help="The HTML file to write.")] = Path(
        "report.html"
    ),
    figures: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also save each figure in this folder: PNG, SVG and PDF."),
    ] = None,
) -> None:
    """Write an HTML report on stores, finished or not: settings, tables and figures."""
    from dmc.report.page import html

    print(printable(html(stores, output, figures=figures)))
