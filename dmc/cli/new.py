"""`dmc new`"""

from pathlib import Path
from typing import Annotated

import typer

from dmc.errors import DmcError
from dmc.text.notices import notice
from dmc.text.shell import quoted


def new(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The Python file to write.")],
) -> None:
    """Write a starter study that runs as it is."""
    from importlib import resources

    starter = resources.files("dmc.cli").joinpath("templates/study.py").read_bytes()
    if file.suffix != ".py":
        raise DmcError(f"FILE is {file}; a study is a Python file, so end its name with .py.")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("xb") as written:
            written.write(starter)
    except OSError as error:
        raise DmcError(f"Cannot write {file}: {error.strerror}. Choose another name.") from None
    notice(f"Wrote {file}. Next: dmc run {quoted(str(file))}")
