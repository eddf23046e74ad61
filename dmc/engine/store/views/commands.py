"""The commands that run a stored study again or replay a replicate, ready to paste."""

import csv
import dataclasses
import io
import linecache
import os
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from dmc.engine.store.files.interface import Location
from dmc.engine.store.files.packed import Packed
from dmc.engine.store.store import Store
from dmc.engine.study.code.user_code import is_user_file
from dmc.engine.study.definition import Study
from dmc.engine.study.labels import SIMULATE, Cell, Label
from dmc.text.shell import command_line


@dataclass(frozen=True)
class Commands:
    """`source` is the built-in name or the file of the study, if there is one."""

    store: str
    source: str | None
    options: list[str] | None
    group: str | None = None
    # The folder that a packed store must become before it can be run.
    unpacked: str | None = None

    @classmethod
    def of(cls, root: Store, group: str | None = None) -> "Commands":
        source = root.manifest.source
        if source and (beside := Path(root.location.address).parent / source).is_file():
            source = _from_here(Path(os.path.normpath(beside)))
        unpacked = str(root.location.folder) if isinstance(root.location, Packed) else None
        return cls(str(root.location), source, root.manifest.options, group, unpacked)

    def in_group(self, group: str) -> "Commands":
        return dataclasses.replace(self, group=group)

    def run(self) -> str:
        store, unpack = self.unpacked or self.store, command_line(["dmc", "unpack", self.store])
        if self.source is None or self.options is None:
            return f"dmc.run(study, {store!r})" + (f"  # after {unpack}" if self.unpacked else "")
        run = command_line(["dmc", "run", self.source, "--store", store, *self.options])
        return f"{unpack} && {run}" if self.unpacked else run

    def replay(self, cell: Cell, replicate: int, part: str = SIMULATE) -> str:
        if self.source is None:
            more = f", group={self.group!r}" if self.group else ""
            more += f", estimator={part!r}" if part else ""
            which = f"replicate={replicate}, sel={cell!r}"
            return f"dmc.replay({self.store!r}, {which}, study=study{more}).values"
        words = ["dmc", "replay", self.store, *(["--group", self.group] if self.group else [])]
        for name, value in cell.items():
            words += ["--sel", _assignment(name, [value])]
        words += ["--replicate", str(replicate), "--study", self.source]
        return command_line([*words, *(["--estimator", part] if part else [])])


def study_source(study: Study, store: Location) -> tuple[str | None, list[str] | None]:
    """Where the study is defined, and the options that give it from there on the command line."""
    loaded = study._loaded
    if loaded is None or any(
        getattr(loaded[1], name) != getattr(study, name) for name in ("simulate", "estimators")
    ):
        file = _defining_file(study)
        return file and _portable(file, store), None
    source, original = loaded
    options = []
    if study.replicates != original.replicates:
        options += ["--replicates", str(study.replicates)]
    if study.seed != original.seed:
        options += ["--seed", str(study.seed)]
    for name, values in study._design.values.items():
        if values != original._design.values.get(name):
            options += ["--grid", _assignment(name, values)]
    if study.until and study.until != original.until:
        options += ["--until", f"{study.until.variable}={study.until.mcse}"]
        options += ["--min-replicates", str(study.until.minimum)]
    if study.timeout and study.timeout != original.timeout:
        options += ["--timeout", f"{study.timeout:g}s"]
    return _portable(source, store) if source.endswith(".py") else source, options


def _defining_file(study: Study) -> str | None:
    """The script or module that has the study as `study`, outside a function and a main guard."""
    for scope in (getattr(study.simulate, "__globals__", {}), vars(sys.modules["__main__"])):
        found, file = scope.get("study"), scope.get("__file__")
        if isinstance(found, Study) and found.simulate is study.simulate and is_user_file(file):
            lines = linecache.getlines(str(file))
            if any(re.match(r"study\s*[:=]", line) for line in lines):
                return str(file)
    return None


def _portable(file: str, store: Location) -> str:
    """The file from the store's folder if they are near, so that no path of the machine is kept."""
    path, folder = Path(file).absolute(), Path(store.address).parent
    is_near = folder.is_absolute() and folder.parts[:3] == path.parts[:3]
    if is_near or path.parent == folder:
        return Path(os.path.relpath(path, folder)).as_posix()
    return _from_here(path) if path.is_relative_to(Path.cwd()) else path.name


def _from_here(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _assignment(name: str, values: Iterable[Label]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(values)
    return f"{name}={line.getvalue()}"
