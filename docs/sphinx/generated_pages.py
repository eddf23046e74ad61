"""A Sphinx extension that writes the navigation and the reference pages.

The navigation is read from the lists in index.md, and the reference from the code. The files in
the repository therefore stay plain Markdown.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import Any

import typer
import xarray as xr
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

from dmc.cli.app import app as command_line


def navigation(index: str) -> Iterator[str]:
    """A table of contents for each section of index.md, with the pages that it lists."""
    for section in index.split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        pages = re.findall(r"^- \[([^\]]+)\]\(([\w/-]+)\.md\)", section, re.MULTILINE)
        yield from ["```{toctree}", ":hidden:", f":caption: {caption}", ""]
        yield from [*(f"{title} <{page}>" for title, page in pages), "```"]


def module_reference(name: str) -> Iterator[str]:
    """A table of the functions and classes that a module exports, and then each in full."""
    module = import_module(name)
    exported = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
    classes = [name for name, value in exported.items() if isinstance(value, type)]
    functions = [name for name in exported if callable(exported[name]) and name not in classes]
    yield from ["```{eval-rst}", f".. currentmodule:: {name}", ""]
    yield from _summary_table([*functions, *classes])
    for function in functions:
        yield from [f".. autofunction:: {function}", ""]
    for class_name in classes:
        yield from [f".. autoclass:: {class_name}", "   :members:", ""]
    yield "```"


def accessor_reference() -> Iterator[str]:
    accessor = type(xr.Dataset().dmc)
    methods = [name for name in dir(accessor) if not name.startswith("_")]
    yield from ["```{eval-rst}", f".. currentmodule:: {accessor.__module__}", ""]
    yield from _summary_table([f"~{accessor.__name__}.{name}" for name in methods])
    yield from [f".. autoclass:: {accessor.__name__}", "   :members:", "   :inherited-members:"]
    yield "```"


def command_reference() -> Iterator[str]:
    """What `dmc COMMAND --help` prints, for every command."""
    root: Any = typer.main.get_command(command_line)
    for name, command in {"": root, **root.commands}.items():
        call = f"dmc {name}".strip()
        context = command.context_class(command, info_name=call, terminal_width=88)
        yield from [f"## {call}", "", "```text", command.get_help(context), "```", ""]


def _summary_table(names: list[str]) -> list[str]:
    return [".. autosummary::", "   :nosignatures:", "", *(f"   {name}" for name in names), ""]


_REFERENCE: dict[str, Callable[[], Iterator[str]]] = {
    "reference/dmc": partial(module_reference, "dmc"),
    "reference/models": partial(module_reference, "dmc.models"),
    "reference/report": partial(module_reference, "dmc.report"),
    "reference/accessor": accessor_reference,
    "reference/command-line": command_reference,
}


def extend_page(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        source[0] += "\n" + "\n".join(navigation(source[0]))
    elif page in _REFERENCE:
        source[0] += "\n" + "\n".join(_REFERENCE[page]())


def setup(app: Sphinx) -> None:
    app.connect("source-read", extend_page)
    app.add_lexer("csv", TextLexer)
