"""The whole paper on one cluster: every study, its figures, and one report."""

import dataclasses
import functools
import tempfile
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import dmc
from dmc.api import status_after
from dmc.engine.clusters.cluster import Cluster
from dmc.engine.driver.driver import drive
from dmc.engine.driver.request import Options
from dmc.engine.store.files.location import locate
from dmc.engine.store.store import check_usable
from dmc.engine.store.views.status import Status
from dmc.engine.study.definition import Study
from dmc.errors import DmcError, unknown
from dmc.text.notices import notice
from dmc.text.tables import render

if TYPE_CHECKING:
    import xarray as xr

    from dmc.report.section import Section

STUDIES = (
    "sbm-mse",
    "sbm-growth",
    "mccv-stability",
    "cities",
    "wireless",
    "designs",
    "theory-bound",
    "theory-clt",
    "estimators",
    "oracle-growth",
    "local-features",
)
# A study's figures are drawn while the next one runs, and those of `sbm-growth` take longest. They
# keep the workers busy while the driver computes the true values of `local-features`. The last
# study has to wait for its own, so it is one with a single figure.
_RUN_LAST = ("sbm-growth", "local-features", "mccv-stability")
# A worker may have several threads, but matplotlib and Dask's settings are the whole process's.
_drawing_lock = threading.Lock()


class DrawnStudy(NamedTuple):
    """A study's part of the report, and the contents of its figures' files by name."""

    section: "Section"
    files: dict[str, bytes]


class Paper:
    """What to run and where to put it. All of that is checked here, before a cluster starts."""

    def __init__(
        self, output: Path, stores: str | None, names: Sequence[str], replicates: int | None
    ) -> None:
        for name in names:
            if name not in STUDIES:
                raise unknown("study", name, STUDIES)
        self.report, self.figures = output / "report.html", output / "figures"
        self.stores = locate(output / "stores" if stores is None else stores)
        chosen = [name for name in STUDIES if name in names or not names]
        self._studies = {name: _resized(dmc.load_study(name), replicates) for name in chosen}
        self._stores = {name: self.stores.child(f"{name}.zarr") for name in chosen}
        if self.report.is_dir():
            raise DmcError(f"{self.report} is a folder; move it, or choose another --output.")
        _write(self.figures, {})
        for location in self._stores.values():
            check_usable(location)

    def reproduce(self, cluster: Cluster, options: Options) -> list[Status]:
        """Compute what the stores lack. A study's figures are drawn while the next one runs."""
        states, drawings = [], {}
        order = [*(name for name in STUDIES if name not in _RUN_LAST), *_RUN_LAST]
        for name in filter(self._studies.__contains__, order):
            address = self._stores[name].address
            state = status_after(drive(self._studies[name], self._stores[name], cluster, options))
            states += [state] if state else []
            drawings[name] = cluster.call(draw_study, name, address)
        notice("Drawing the figures")
        from dmc.report.page import write_page

        sections = []
        for name, location in self._stores.items():
            drawn = _awaited(drawings[name], cluster) or draw_study(name, location.address)
            _write(self.figures, drawn.files)
            sections.append(drawn.section)
            for figure in drawn.section.figures:
                if not figure.png:
                    notice(f"{name}: {figure.caption}")
        write_page("paper.html", sections, self.report)
        findings = [finding._asdict() for section in sections for finding in section.findings]
        _write(self.report.parent, {"findings.md": f"{render(findings, 'markdown')}\n".encode()})
        return states


def draw_study(name: str, store: str) -> DrawnStudy:
    """Draw a study's figures and judge its claims. The worker need not see the output folder."""
    import dask.config

    from dmc.reducers.tables.excerpt import loaded
    from dmc.report.paper.built_in import FINDINGS
    from dmc.report.section import section_of

    with _drawing_lock, dask.config.set(scheduler="sync"), tempfile.TemporaryDirectory() as folder:
        results = loaded(dmc.open(store))
        section = section_of(results, Path(folder, name), {}, quiet=True)
        if name in FINDINGS:
            section.findings = list(FINDINGS[name](results))
        files = {file.name: file.read_bytes() for file in Path(folder).iterdir()}
    return DrawnStudy(section, files)


def _awaited(drawing: Any, cluster: Cluster) -> DrawnStudy | None:
    """None if it was lost with its worker. Any other fault shows again when it is drawn here."""
    ended = threading.Event()
    drawing.add_done_callback(lambda _: ended.set())
    while not ended.wait(1):
        cluster.check()
    try:
        drawn: DrawnStudy = drawing.result()
    except Exception:
        return None
    return drawn


def _resized(study: Study, replicates: int | None) -> Study:
    """The study with this many replicates, and its later stages with no more."""
    if replicates is None:
        return study
    stages = {
        name: functools.partial(_capped, make_study, replicates)
        for name, make_study in (study.then or {}).items()
    }
    return dataclasses.replace(study, replicates=replicates, then=stages)


def _capped(
    make_study: Callable[["xr.Dataset"], Study | None], most: int, results: "xr.Dataset"
) -> Study | None:
    stage = make_study(results)
    return stage and dataclasses.replace(stage, replicates=min(stage.replicates, most))


def _write(folder: Path, files: dict[str, bytes]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise DmcError(
            f"Cannot write to {str(folder)!r}: {error.strerror}; choose another --output."
        ) from error
