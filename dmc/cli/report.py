"""`dmc report`: one self-contained page about some stores or tables of replicates."""

from pathlib import Path
from typing import Annotated

import typer

from dmc.cli import query, sources
from dmc.text.tables import printable


def report(
    stores: Annotated[
        list[str],
        typer.Argument(
            metavar="STORE...",
            help="Each a store's folder or URL, or a CSV, xlsx or Parquet table.",
        ),
    ],
    output: Annotated[Path, typer.Option(metavar="FILE", help="The HTML file to write.")] = Path(
        "report.html"
    ),
    figures: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also save each figure in this folder: PNG, SVG and PDF."),
    ] = None,
    variable: Annotated[
        str | None, typer.Option(metavar="NAME", help="The estimate. Default: estimate.")
    ] = None,
    truth: query.Truth = None,
    baseline: query.Baseline = None,
    se: query.StandardError = None,
    df: query.DegreesOfFreedom = None,
    low: query.Low = None,
    high: query.High = None,
    pvalue: query.PValue = None,
    level: query.Level = None,
    null: query.Null = None,
    replicate: sources.ReplicateColumn = None,
    by: sources.ByColumns = None,
    estimator: sources.EstimatorColumn = None,
    decimal: sources.Decimal = None,
    separator: sources.Separator = None,
    encoding: sources.Encoding = None,
    part: sources.Part = None,
) -> None:
    """Write an HTML report on stores or tables, finished or not."""
    from dmc.report.page import html

    dialect = {"decimal": decimal, "separator": separator, "encoding": encoding, "part": part}
    studies = [
        sources.open_source(store, None, replicate, by, estimator, **dialect) for store in stores
    ]
    options = {
        "variable": variable,
        "truth": truth and query.truth_option(truth, studies[0]),
        "baseline": baseline,
        "se": se,
        "df": df and query.df_option(df, studies[0]),
        "low": low,
        "high": high,
        "pvalue": pvalue,
        "level": level,
        "null": null,
    }
    given = {name: value for name, value in options.items() if value is not None}
    with sources.warnings_as_notices():
        print(printable(html(studies, output, figures=figures, **given)))
