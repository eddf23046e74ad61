"""The commands that run a stored study again or replay a replicate, ready to paste."""

import csv
import io
import shlex
from collections.abc import Iterable
from pathlib import Path

from dmc.engine.store.manifest import Manifest
from dmc.engine.study.definition import Cell, Label, Study


def study_source(study: Study) -> tuple[str | None, list[str] | None]:
    """Where the study is defined, and the options that give it from there on the command line."""
    if study._loaded is None or study._loaded[1].simulate is not study.simulate:
        file = getattr(study.simulate, "__globals__", {}).get("__file__")
        return (str(Path(file).absolute()) if file and Path(file).is_file() else None), None
    source, original = study._loaded
    options = []
    if study.replicates != original.replicates:
        options += ["--replicates", str(study.replicates)]
    if study.seed != original.seed:
        options += ["--seed", str(study.seed)]
    for name, values in study.grid.items():
        if values != original.grid.get(name):
            options += ["--grid", _assignment(name, values)]
    if study.until and study.until != original.until:
        options += ["--until", f"{study.until.variable}={study.until.mcse}"]
        options += ["--min-replicates", str(study.until.minimum)]
    return source, options


def run_command(manifest: Manifest, store: str) -> str:
    if manifest.source is None or manifest.options is None:
        return f"dmc.run(study, {store!r})"
    return shlex.join(["dmc", "run", manifest.source, "--store", store, *manifest.options])


def replay_command(
    manifest: Manifest, store: str, group: str | None, cell: Cell, replicate: int
) -> str:
    if manifest.source is None:
        stage = f", group={group!r}" if group else ""
        return f"dmc.replay({store!r}, replicate={replicate}, sel={cell!r}, study=study{stage})"
    words = ["dmc", "replay", store, *(["--group", group] if group else [])]
    for name, value in cell.items():
        words += ["--sel", _assignment(name, [value])]
    return shlex.join([*words, "--replicate", str(replicate), "--study", manifest.source])


def _assignment(name: str, values: Iterable[Label]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(values)
    return f"{name}={line.getvalue()}"
