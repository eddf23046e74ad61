"""Matches a study to its store: makes the store, grows it, or refuses with what differs."""

import functools
import platform
import uuid
from collections.abc import Collection
from dataclasses import dataclass, field
from importlib import metadata

import dmc
from dmc import first_release
from dmc.engine.driver.constants import constants_of, enter_constants
from dmc.engine.driver.request import Options
from dmc.engine.store.files.interface import Location
from dmc.engine.store.records.manifest import Manifest
from dmc.engine.store.views.commands import study_source
from dmc.engine.study.code.changes import Code, differences, is_only_state
from dmc.engine.study.code.identity import fitted_models
from dmc.engine.study.definition import Study, study_name
from dmc.engine.study.labels import SIMULATE
from dmc.engine.study.outputs import Outputs
from dmc.engine.study.seeds import STREAMS
from dmc.engine.study.simulation import Simulation
from dmc.errors import DmcError
from dmc.text.shell import quoted

_LIBRARIES = ("numpy", "scipy", "numba", "igraph", "dask", "distributed", "xarray", "zarr")


class AnotherStudy(DmcError):
    """A store refuses a study that differs from its own."""


@dataclass
class Changes:
    """How a study differs from the one that filled a store, in words."""

    # These make it another study altogether, whose results cannot stand beside the stored ones.
    fundamental: list[str] = field(default_factory=list)
    parts: dict[str, list[str]] = field(default_factory=dict)
    levels: dict[str, list[str]] = field(default_factory=dict)
    # Whether caches or fitted models differ, which only computing again can judge.
    in_state: bool = False

    def all(self) -> list[str]:
        return [
            *self.fundamental,
            *(c for each in (self.parts | self.levels).values() for c in each),
        ]


class Candidate:
    """A study, with all about it that is compared with a store or entered in one."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.simulation = Simulation.of(study)
        self.code = Code.of(self.simulation)
        self.streams = {"engine": STREAMS, "simulate": getattr(study.simulate, "streams", None)}
        self._constants: dict[bool, list[Outputs]] = {}

    def constants(self, manifest: Manifest) -> list[Outputs]:
        """Computed with the same defaults as that store's replicates."""
        is_first = manifest.begun_in_format_1
        if is_first not in self._constants:
            with first_release.growing(is_first):
                self._constants[is_first] = constants_of(self.study, self.simulation)
        return self._constants[is_first]

    def new_manifest(self) -> Manifest:
        """The manifest of an empty store, with no cells yet."""
        study = self.study
        return Manifest(
            study=study_name(study),
            seed=study.seed,
            code=Code(),
            streams=self.streams,
            grid={name: [] for name in study._design.values},
            common=list(study.common),
            threads=study.threads,
            versions=[base_versions()],
            generation=uuid.uuid4().hex,
        )

    def changes(self, manifest: Manifest) -> Changes:
        found, simulation = Changes(self._fundamental_changes(manifest)), self.simulation
        functions = {SIMULATE: simulation.simulate, **simulation.estimators}
        for part in [part for part in self.code.parts if part in manifest.code.parts]:
            stored, current = manifest.code.parts[part], self.code.parts[part]
            if stored == current:
                continue
            models = fitted_models(functions[part], part or "simulate")
            if is_only_state(stored, current, manifest.mutable.get(part, ()), models):
                found.in_state = True
            else:
                where = f"in the estimator {part!r}, " if part else ""
                found.parts[part] = [where + each for each in differences(stored, current)]
        for level in [level for level in self.code.levels if level in manifest.code.levels]:
            stored, current = manifest.code.levels[level], self.code.levels[level]
            name, _, label = level.partition("=")
            objects = {str(key): each for key, each in simulation.objects.get(name, {}).items()}
            if stored == current:
                continue
            if is_only_state(stored, current, (), fitted_models(objects.get(label), level)):
                found.in_state = True
            else:
                found.levels[level] = [
                    f"in the level {level}, {c}" for c in differences(stored, current)
                ]
        if manifest.streams != self.streams:
            change = (
                f"the random streams were version {manifest.streams} and are now {self.streams}"
            )
            found.parts.setdefault(SIMULATE, []).insert(0, change)
        return found

    def review(self, manifest: Manifest, location: Location, options: Options) -> Changes:
        """The changes that the options accept. Any other is refused."""
        changes = self.changes(manifest)
        for label in self.to_erase(manifest, options):
            changes.parts.pop(label, None)
        if changes.fundamental or (changes.all() and not options.accept_changes):
            parts = [] if changes.levels else list(changes.parts)
            raise AnotherStudy(
                f"The store {location} holds another study: {summarised(changes.all())}. "
                + remedies(parts, can_keep=not changes.fundamental)
            )
        return changes

    def to_erase(self, manifest: Manifest, options: Options) -> list[str]:
        """Estimators to compute anew: those asked for, and edited ones that never succeeded."""
        return [
            label
            for label in manifest.arrays.estimators
            if label in options.recompute
            or (
                label not in manifest.arrays.signatures
                and not options.shard
                and self.code.parts.get(label) not in (None, manifest.code.parts.get(label))
            )
        ]

    def enter(self, manifest: Manifest, location: Location) -> list[int]:
        """Make the manifest this study's, and return the rows of its cells."""
        study = self.study
        manifest.code.parts |= self.code.parts
        manifest.code.levels |= self.code.levels
        manifest.study, manifest.streams = study_name(study), self.streams
        manifest.threads = study.threads
        source, options = study_source(study, location)
        if source:
            manifest.source, manifest.options = source, options
        manifest.grow(study._design, list(self.simulation.estimators))
        rows = manifest.rows_of(study._design)
        enter_constants(manifest, rows, self.constants(manifest))
        return rows

    def _fundamental_changes(self, manifest: Manifest) -> list[str]:
        study, found = self.study, []
        if manifest.seed != study.seed:
            found.append(f"the seed was {manifest.seed} and is now {study.seed}")
        if manifest.grid.keys() != (names := study._design.values).keys():
            found.append(
                f"the grid's parameters were {list(manifest.grid)} and are now {list(names)}"
            )
        if manifest.common != list(study.common):
            found.append(f"common was {manifest.common} and is now {list(study.common)}")
        own = manifest.arrays.signatures.get(SIMULATE)
        gives_data = bool(self.simulation.estimators) and not self.simulation.summarise
        if own is not None and bool(own.forms) == gives_data:
            found.append(f"the stored study had {'no ' if own.forms else ''}estimators")
        return found


def remedies(parts: Collection[str], *, can_keep: bool = True) -> str:
    """What to do about results that differ in these parts: the safe ways first."""
    text = "Replace it with --overwrite (overwrite=True), or use another path."
    if can_keep and parts and SIMULATE not in parts:
        flags = " ".join(f"--recompute {quoted(label)}" for label in parts)
        text = (
            f"Compute only that again with {flags} (recompute={list(parts)}), replace the whole "
            "store with --overwrite (overwrite=True), or use another path."
        )
    keep = " If the results are still valid, --accept-changes (accept_changes=True) keeps them."
    return text + keep * can_keep


def summarised(changes: list[str]) -> str:
    return "; ".join(changes[:3]) + (f"; and {len(changes) - 3} more" if changes[3:] else "")


@functools.cache
def base_versions() -> dict[str, str]:
    own = {"python": platform.python_version(), "dmc": dmc.__version__}
    return own | {library: metadata.version(library) for library in _LIBRARIES}
