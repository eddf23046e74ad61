"""The entry point: gathers the commands, and turns errors into one line."""

import gc
import io
import os
import signal
import sys
from typing import Annotated

import typer

import dmc
from dmc.cli.estimate.command import estimate
from dmc.cli.list_studies import list_studies
from dmc.cli.new import new
from dmc.cli.pack import pack, unpack
from dmc.cli.paper import paper
from dmc.cli.query import query
from dmc.cli.replay import replay
from dmc.cli.report import report
from dmc.cli.run import run
from dmc.cli.status import status
from dmc.errors import DmcError
from dmc.text.credentials import without_credentials
from dmc.text.notices import begin_command, notice

BAD_INPUT = 2

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(run)
app.command("list")(list_studies)
for command in (new, status, query, replay, report, paper, estimate, pack, unpack):
    app.command()(command)


@app.callback(invoke_without_command=True)
def overview(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Monte Carlo studies on Dask, and local degree distributions of networks.

    Start with `dmc run sbm-mse`, `dmc new study.py` or `dmc estimate FILE --origin NAME`.
    """
    if version or context.invoked_subcommand is None:
        print(f"dmc {dmc.__version__}" if version else context.get_help())
        raise typer.Exit


def main() -> None:
    begin_command()
    # A job scheduler's request to end is handled like Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Most of a short command is imports, which make many objects and no garbage.
    gc.set_threshold(100_000, 2, 2)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A table holds ± and the user's labels, which the locale's encoding may lack.
        # Windows would write a file or a pipe in a legacy code page.
        too_narrow = sys.stdout.encoding == "ascii" or sys.platform == "win32"
        sys.stdout.reconfigure(encoding="utf-8" if too_narrow else None, errors="backslashreplace")
    try:
        code = app(standalone_mode=False, prog_name="dmc")
        sys.stdout.flush()
    except DmcError as error:
        notice(without_credentials(f"Error: {error}"))
        code = BAD_INPUT
    except typer.TyperException as error:
        notice(without_credentials(f"Error: {_usage_message(error)}"))
        code = BAD_INPUT
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would flush again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 1
    gc.freeze()  # Spares the exit a last walk over them.
    sys.exit(code)


def _usage_message(error: typer.TyperException) -> str:
    message = " ".join(error.format_message().split()).rstrip(".")
    # typer names the option that it could not parse, but not its value.
    for flag in getattr(getattr(error, "param", None), "opts", ()):
        words = [part for word in sys.argv for part in word.split("=", word.startswith("--"))]
        if flag in words[:-1] and (value := repr(words[words.index(flag) + 1])) not in message:
            message = message.replace(f"Invalid value for '{flag}'", f"{flag} is {value}")
    context = getattr(error, "ctx", None)
    stop = "" if message.endswith(("?", "?)")) else "."
    return f"{message}{stop} See `{context.command_path if context else 'dmc'} --help`."
