"""Matches a study to its store: makes the store, grows it, or refuses with what differs."""

import functools
import platform
from collections.abc import Mapping
from importlib import metadata
from numbers import Real

import numpy as np

import dmc
from dmc.engine.store.commands import study_source
from dmc.engine.store.files.location import Location
from dmc.engine.store.manifest import Manifest
from dmc.engine.store.store import Store
from dmc.engine.study.definition import Cell, Study, check_name, describe_cell, in_order, study_name
from dmc.engine.study.identity import differences, identity
from dmc.engine.study.seeds import STREAMS
from dmc.errors import DmcError
from dmc.text.notices import notice

_LIBRARIES = ("numpy", "scipy", "numba", "igraph", "dask", "distributed", "xarray", "zarr")


@functools.cache
def versions() -> dict[str, str]:
    own = {"python": platform.python_version(), "dmc": dmc.__version__}
    return own | {library: metadata.version(library) for library in _LIBRARIES}


def study_manifest(study: Study) -> Manifest:
    """What identifies the study, with no cells yet."""
    nothing = np.zeros((0,) * len(study.grid), np.int64)
    return Manifest(
        study=study_name(study),
        seed=study.seed,
        settings=identity(study),
        streams={"engine": STREAMS, "simulate": getattr(study.simulate, "streams", None)},
        grid={name: [] for name in study.grid},
        order={},
        requested=nothing,
        finished=nothing,
        versions=[versions()],
    )


def new_manifest(study: Study) -> Manifest:
    """The manifest of an empty store for the study. Its constants may refuse a cell."""
    manifest = study_manifest(study)
    manifest.source, manifest.options = study_source(study)
    manifest.grow({name: in_order(values) for name, values in study.grid.items()})
    for position in manifest.positions():
        for name, value in _constants(study, manifest.cell(position)).items():
            if name not in manifest.constants:
                manifest.constants[name] = np.full(manifest.requested.shape, np.nan)
            manifest.constants[name][position] = value
    return manifest


def admit(fresh: Manifest, location: Location, accept_changes: bool) -> Store:
    """The store at `location`, brought up to date in memory with the study that gave `fresh`."""
    store = Store.find(location)
    if store is None:
        return Store(location, fresh)
    manifest = store.manifest
    if not manifest.layout.variables and mismatch(manifest, fresh):
        # Nothing ever succeeded, so there is nothing to protect from the mended study.
        return Store(location, fresh)
    if changes := mismatch(manifest, fresh):
        comparable = manifest.seed == fresh.seed and manifest.grid.keys() == fresh.grid.keys()
        if not (accept_changes and comparable):
            override = ", or --accept-changes (accept_changes=True) to keep its results and go on"
            raise DmcError(
                f"The store {location} holds another study: {summarised(changes)}. "
                f"Use a new store{override if comparable else ''}."
            )
        manifest.accepted_changes += changes
        manifest.settings, manifest.streams = fresh.settings, fresh.streams
    manifest.grow(fresh.order)
    manifest.study = fresh.study
    if fresh.source:
        manifest.source, manifest.options = fresh.source, fresh.options
    _copy_constants(fresh, manifest)
    return store


def note_versions(manifest: Manifest) -> None:
    """Record the libraries that are about to compute."""
    last, now = manifest.versions[-1], versions()
    if now != last:
        manifest.versions.append(now)
        if changed := [name for name in ("numpy", "scipy") if last.get(name) != now[name]]:
            notice(
                f"The store was begun with another version of {' and '.join(changed)}. The new "
                "replicates are sound, but their numbers may differ from what that one would draw."
            )


def mismatch(stored: Manifest, fresh: Manifest) -> list[str]:
    found = []
    if stored.seed != fresh.seed:
        found.append(f"the seed was {stored.seed} and is now {fresh.seed}")
    if stored.grid.keys() != fresh.grid.keys():
        found.append(
            f"the grid's parameters were {list(stored.grid)} and are now {list(fresh.grid)}"
        )
    if stored.streams != fresh.streams:
        found.append(
            f"the random streams were version {stored.streams} and are now {fresh.streams}"
        )
    return found + differences(stored.settings, fresh.settings)


def summarised(changes: list[str]) -> str:
    return "; ".join(changes[:3]) + (f"; and {len(changes) - 3} more" if changes[3:] else "")


def _constants(study: Study, cell: Cell) -> Mapping[str, float]:
    if study.constants is None:
        return {}
    try:
        values = study.constants(**cell)
    except DmcError as error:
        raise DmcError(f"At {describe_cell(cell)}: {error}" if cell else str(error)) from error
    except Exception as error:
        raise DmcError(
            f"The study cannot be set up at {describe_cell(cell)} ({type(error).__name__}: "
            f"{error}); check these values."
        ) from error
    if not isinstance(values, Mapping) or not all(isinstance(v, Real) for v in values.values()):
        raise DmcError(f"constants returned {values!r}; return a dict of numbers.")
    for name in values:
        check_name("constant", name)
        if name in cell:
            raise DmcError(f"{name!r} is both a constant and a parameter; rename one.")
    return values


def _copy_constants(fresh: Manifest, manifest: Manifest) -> None:
    places = np.ix_(*(manifest.places(name, fresh.grid[name]) for name in manifest.grid))
    axes = [list(fresh.grid).index(name) for name in manifest.grid]
    for name, values in fresh.constants.items():
        if name in manifest.layout.variables or name in manifest.layout.labels:
            raise DmcError(f"{name!r} is both a constant and an output; rename one.")
        stored = manifest.constants.setdefault(name, np.full(manifest.requested.shape, np.nan))
        stored[places] = values.transpose(axes)
