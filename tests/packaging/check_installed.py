"""Checks the installed dmc against the source tree that is named: python check_installed.py TREE

Every file must have been shipped, every module must import, and so must each that a string names.
"""

import ast
import importlib
import pkgutil
import re
import sys
from pathlib import Path

import dmc

NOT_SHIPPED = {"experiments/scripts", "experiments/training"}


def source_files(tree):
    """The path within the installed package of each file that belongs there."""
    for path in (*(tree / "dmc").rglob("*"), *(tree / "experiments").rglob("*")):
        parts = path.relative_to(tree).parts
        if path.is_file() and "__pycache__" not in parts and "/".join(parts[:2]) not in NOT_SHIPPED:
            yield "/".join(parts).removeprefix("dmc/")


def modules_in_strings(package):
    """Strings such as "dmc.engine.tasks.child", by which a process is started or a module found."""
    for path in package.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            text = node.value if isinstance(node, ast.Constant) else None
            if isinstance(text, str) and re.fullmatch(r"dmc(\.\w+){2,}", text):
                yield text


def main(tree):
    package = Path(dmc.__file__).parent
    installed = {
        path.relative_to(package).as_posix()
        for path in package.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    expected = set(source_files(tree))
    if installed != expected:
        sys.exit(f"Missing: {sorted(expected - installed)}. Extra: {sorted(installed - expected)}.")
    other_system = "posix" if sys.platform == "win32" else "windows"
    for module in pkgutil.walk_packages(dmc.__path__, "dmc."):
        if not module.name.endswith(("__main__", other_system)):
            importlib.import_module(module.name)
    for name in modules_in_strings(package):
        pkgutil.resolve_name(name)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
