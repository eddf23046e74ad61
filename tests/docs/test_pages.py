"""The code in the README and the docs runs, and prints what the page says.

The `python` and `sh` blocks of a page run in order, in a folder that holds only docs/data. A
comment on the line before a block changes that:

    <!-- not run: why -->      the block is left out
    <!-- file: study.py -->    the block is saved under that name
    <!-- output -->            the block is what the one before it prints; ... stands for anything
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

import pytest

pytestmark = pytest.mark.docs

PROJECT = Path(__file__).parents[2]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"(?:^ *<!-- (?P<note>[^\n]*?) -->\n\n?)?^ *```(?P<language>\S*)\n(?P<code>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)
END_OF_BLOCK = "\n=== end of block ===\n"
SHELL = """
import os, subprocess, tempfile

def _shell(code):
    # A block may change the folder, for the blocks after it too.
    with tempfile.NamedTemporaryFile("r") as folder:
        lines = f"{code}\\npwd > {folder.name}"
        subprocess.run(["bash", "-e", "-c", lines], check=True, stdin=subprocess.DEVNULL)
        os.chdir(folder.read().strip())
"""


class Step(NamedTuple):
    """A block as Python code, and what it must print, if the page says."""

    code: str
    output: str | None = None


def steps_of(page):
    steps = []
    for block in BLOCK.finditer(page):
        note, code = block["note"] or "", textwrap.dedent(block["code"])
        if note == "output":
            steps[-1] = steps[-1]._replace(output=code)
        elif note.startswith("file: "):
            name = note.removeprefix("file: ")
            steps.append(Step(f"__import__('pathlib').Path({name!r}).write_text({code!r})"))
        elif not note.startswith("not run: ") and block["language"] in ("python", "sh"):
            steps.append(Step(code if block["language"] == "python" else f"_shell({code!r})"))
    return steps


def run(steps, folder):
    """Run the steps as one script, and fail unless each prints what it should."""
    shutil.copytree(PROJECT / "docs" / "data", folder / "docs" / "data")
    end = f"print(end={END_OF_BLOCK!r})"
    script = folder / "page.py"
    script.write_text("\n".join([SHELL, *(f"{step.code}\n{end}" for step in steps)]))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    settings = {"PATH": path, "COLUMNS": "100", "MPLBACKEND": "agg", "PYTHONUNBUFFERED": "1"}
    ran = subprocess.run(
        [sys.executable, script], cwd=folder, env=os.environ | settings, capture_output=True
    )
    *printed, _ = ran.stdout.decode().split(END_OF_BLOCK)
    assert ran.returncode == 0, f"{steps[len(printed)].code}\n{ran.stderr.decode()[-3000:]}"
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    for step, output in zip(steps, printed, strict=True):
        if step.output is not None:
            matches = doctest.OutputChecker().check_output(step.output, output, flags)
            assert matches, f"{step.code}\nThe page says:\n{step.output}\nIt printed:\n{output}"


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if steps_of(page.read_text(encoding="utf-8"))],
    ids=lambda page: page.relative_to(PROJECT).as_posix(),
)
def test_the_code_of_a_page_runs(page, tmp_path):
    run(steps_of(page.read_text(encoding="utf-8")), tmp_path)


@pytest.mark.parametrize(
    ("page", "message"),
    [
        ("```sh\nfalse\ntrue\n```", "non-zero exit"),
        ("```python\nx = 1\n```\n```python\nx / 0\n```", "ZeroDivisionError"),
        ("```python\nprint(1)\n```\n\n<!-- output -->\n```text\n2\n```", "The page says"),
    ],
)
def test_a_wrong_page_fails(page, message, tmp_path):
    with pytest.raises(AssertionError, match=message):
        run(steps_of(page), tmp_path)
