"""The version of each installed package that this process has imported."""

import functools
import sys
from pathlib import Path


def imported_packages() -> dict[str, str]:
    versions = {}
    for name, module in list(sys.modules.items()):
        file = None if "." in name else getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and name not in sys.stdlib_module_names and name[0] != "_":
            path = Path(file)
            versions.update(_distribution(name, path.parents[path.stem == "__init__"]))
    return dict(sorted(versions.items()))


@functools.cache
def _distribution(module: str, folder: Path) -> dict[str, str]:
    """`importlib.metadata` would read every package's list of files, which takes half a second."""
    installed = _installed(folder)
    if module.lower() in installed:
        return dict([installed[module.lower()][:2]])
    for key, (name, version, record) in installed.items():
        if not (folder / key).exists() and record.is_file():
            files = "\n" + record.read_text(encoding="utf-8", errors="replace")
            if f"\n{module}/" in files or f"\n{module}." in files:
                return {name: version}
    return {}


@functools.cache
def _installed(folder: Path) -> dict[str, tuple[str, str, Path]]:
    found = {}
    for path in folder.glob("*.dist-info"):
        name, _, version = path.stem.partition("-")
        found[name.lower()] = (name.lower().replace("_", "-"), version, path / "RECORD")
    return found
