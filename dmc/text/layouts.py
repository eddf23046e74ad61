"""Columns of rounded text, laid out for a terminal or as Markdown, LaTeX or HTML."""

import html
import re
import shutil
import textwrap
import unicodedata
from dataclasses import dataclass

_GAP = "  "
_MOST_HTML_ROWS = 500
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*"},  # `\\` would read these as its own
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
}


@dataclass(frozen=True)
class Column:
    """A heading and its cells, as they are printed. Numeric cells are aligned to the right."""

    name: str
    cells: list[str]
    numeric: bool


def _width(text: str) -> int:
    if text.replace("±", "").isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )


def _padded(column: Column) -> list[str]:
    """The heading, a rule and the cells, all of one width, with the ± signs under each other."""
    cells = column.cells
    if column.numeric:
        tails = [len(cell) - cell.index(" ±") if " ±" in cell else 0 for cell in cells]
        longest = max(tails)
        cells = [cell + " " * (longest - tail) for cell, tail in zip(cells, tails, strict=True)]
    texts = [column.name, *cells]
    widths = list(map(_width, texts))
    widest = max(widths)
    heading, *cells = (
        " " * (widest - width) + text if column.numeric else text + " " * (widest - width)
        for text, width in zip(texts, widths, strict=True)
    )
    return [heading, "-" * widest, *cells]


def for_terminal(columns: list[Column], note: str) -> str:
    """Columns that overflow the terminal continue below, beside the labels of their rows."""
    limit = shutil.get_terminal_size((120, 24)).columns
    padded = [_padded(column) for column in columns]
    has_error = [column.numeric and any("±" in c for c in column.cells) for column in columns]
    labels = padded[: has_error.index(True) if any(has_error) else 1]
    panels = [list(labels)]
    for column in padded[len(labels) :]:
        width = len(_GAP.join(lines[1] for lines in [*panels[-1], column]))
        if width > limit and len(panels[-1]) > len(labels):
            panels.append(list(labels))
        panels[-1].append(column)
    text = "\n\n".join(
        "\n".join(_GAP.join(row).rstrip() for row in zip(*panel, strict=True)) for panel in panels
    )
    return "\n".join([text, *textwrap.wrap(note, limit)])


def as_markdown(columns: list[Column], note: str) -> str:
    def escape(text: str) -> str:
        # An underscore inside a word is no emphasis.
        return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)

    rows = zip(
        *(
            [escape(column.name), "---:" if column.numeric else "---", *map(escape, column.cells)]
            for column in columns
        ),
        strict=True,
    )
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return f"{table}\n\n{escape(note)}" if note else table


def as_latex(columns: list[Column], note: str) -> str:
    def text(cell: str) -> str:
        return "".join(_LATEX.get(character, character) for character in cell)

    def maths(cell: str) -> str:
        if not cell or cell.startswith("n/a"):
            return cell
        cell = re.sub(r"e\+?(-?\d+)", r" \\times 10^{\1}", cell)
        cell = cell.replace(" (", r"\ (")
        return "$" + cell.replace("±", r"\pm").replace("inf", r"\infty").replace(",", "{,}") + "$"

    cells = ([text(c.name), *map(maths if c.numeric else text, c.cells)] for c in columns)
    head, *body = (" & ".join(row) + r" \\" for row in zip(*cells, strict=True))
    alignment = "".join("r" if column.numeric else "l" for column in columns)
    rule = r"\hline"
    lines = [rf"\begin{{tabular}}{{{alignment}}}", rule, head, rule, *body, rule, r"\end{tabular}"]
    return "\n".join([*lines, *(f"% {line}" for line in textwrap.wrap(text(note), 98))])


def as_html(columns: list[Column], note: str) -> str:
    """A long table shows its first rows, as a notebook slows down on more."""

    def cell(tag: str, column: Column, text: str) -> str:
        style = f"text-align: {'right' if column.numeric else 'left'}; white-space: nowrap"
        return f'<{tag} style="{style}">{html.escape(text)}</{tag}>'

    count = len(columns[0].cells)
    head = "".join(cell("th", column, column.name) for column in columns)
    rows = (
        f"<tr>{''.join(cell('td', column, column.cells[row]) for column in columns)}</tr>\n"
        for row in range(min(count, _MOST_HTML_ROWS))
    )
    if count > _MOST_HTML_ROWS:
        note = f"The first {_MOST_HTML_ROWS} of {count:,} rows. {note}"
    # The classes keep Jupyter from reading a label between dollar signs as mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">\n<div style="overflow-x: auto">'
        f'<table class="dmc">\n<thead><tr>{head}</tr></thead>\n<tbody>\n{"".join(rows)}</tbody>\n'
        f"</table></div>\n{f'<p>{html.escape(note)}</p>' if note else ''}</div>"
    )
