"""What can be checked without building; installs.sh and wheels.sh do the rest."""

import pkgutil
import re
import sys
import tomllib
from pathlib import Path

import grimp
import networkx as nx
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from dmc.text import shell
from tests.packaging.check_installed import modules_in_strings, source_files

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def test_every_folder_of_modules_is_listed_as_a_package():
    modules = [Path("dmc", file) for file in source_files(ROOT) if file.endswith("__init__.py")]
    folders = {".".join(module.parent.parts) for module in modules}
    assert folders == set(PROJECT["tool"]["setuptools"]["packages"])


def test_every_module_that_a_string_names_exists():
    names = set(modules_in_strings(ROOT / "dmc"))
    assert "dmc.reducers.accessor" in names
    for name in names:
        pkgutil.resolve_name(name)


def test_every_requirement_is_pinned():
    pins = (ROOT / "deploy" / "constraints.txt").read_text(encoding="utf-8")
    project = PROJECT["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    names = {canonicalize_name(Requirement(line).name) for group in groups for line in group}
    assert names - set(re.findall(r"(?m)^([\w.-]+)==", pins)) == {"dmc-graphs"}


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\work\a.zarr", r"C:\work\a.zarr"),
        (r"C:\My Work\a.zarr", r'"C:\My Work\a.zarr"'),
        ("n=1,2", '"n=1,2"'),
        ("a&b", '"a&b"'),
        ("it's $HOME", "'it''s $HOME'"),
    ],
)
def test_a_command_is_quoted_for_the_shells_of_windows(word, quoted, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        line = shell.command_line(["dmc", "status", word])
    assert line == f"dmc status {quoted}"


def test_no_modules_import_each_other_in_a_circle():
    imports = grimp.build_graph("dmc", exclude_type_checking_imports=True, cache_dir=None)
    graph = nx.DiGraph(
        {module: imports.find_modules_directly_imported_by(module) for module in imports.modules}
    )
    assert graph.has_edge("dmc.api", "dmc.errors")
    assert [circle for circle in nx.strongly_connected_components(graph) if len(circle) > 1] == []
