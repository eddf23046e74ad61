"""Computes a study's constants, and enters them in a manifest."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dmc.engine.store.blocks.placement import indexes_in, outer_index
from dmc.engine.store.records.manifest import Manifest
from dmc.engine.study.definition import Study
from dmc.engine.study.design import arguments
from dmc.engine.study.labels import Cell, check_name, describe_cell, label_kind
from dmc.engine.study.layout import Form
from dmc.engine.study.outputs import Outputs, normalise
from dmc.engine.study.seeds import CellStreams, keeping_global_states
from dmc.engine.study.simulation import Simulation
from dmc.errors import DmcError


def constants_of(study: Study, simulation: Simulation) -> list[Outputs]:
    """Those of each cell of the design; none at all for a study without any."""
    if study.constants is None:
        return []
    with keeping_global_states():
        # A truth that is itself simulated must come out the same in every run and shard.
        CellStreams(study.seed, {}, "constants").seed_globals(0)
        return [_in_cell(study.constants, cell, simulation) for cell in study._design.each_cell()]


def enter_constants(manifest: Manifest, rows: list[int], constants: list[Outputs]) -> None:
    arrays, tables = manifest.arrays, manifest.cells.constants
    for name, form in dict.fromkeys(item for forms, _ in constants for item in forms.items()):
        if form is not None:
            _make_room(manifest, name, form)
    manifest.fit_constants()
    for row, (forms, values) in zip(rows, constants, strict=False):
        for (name, form), value in zip(forms.items(), values, strict=True):
            if name in tables:
                tables[name][row] = np.nan
            if form is not None:
                indexes = [indexes_in(arrays.labels[axis.name], axis.labels) for axis in form.axes]
                tables[name][(row, *outer_index(indexes))] = value


def outdated_constants(before: Mapping[str, Any], manifest: Manifest, rows: list[int]) -> list[str]:
    """A warning for each constant that has changed, if cells that the study leaves out keep it."""
    found = []
    for name, old in before.items():
        new = manifest.cells.constants[name][tuple(map(slice, old.shape))]
        is_kept = ~np.isin(np.arange(len(old)), rows)
        has_changed = ~np.isclose(old, new, rtol=1e-9, atol=0) & ~np.isnan(old)
        if has_changed.any() and not np.isnan(old[is_kept]).all():
            found.append(
                f"The constant {name!r} has changed, but the store's other cells keep their old "
                "values. Run the study once with those cells too, to bring them up to date."
            )
    return found


def _make_room(manifest: Manifest, name: str, form: Form) -> None:
    arrays = manifest.arrays
    if taken := {name, *form.dims} & arrays.variables.keys() or {name} & arrays.labels.keys():
        raise DmcError(f"{min(taken)!r} is both a constant and an output; rename one.")
    if arrays.constants.setdefault(name, form.dims) != form.dims or any(
        label_kind(arrays.labels.get(axis.name, axis.labels)[0]) != label_kind(axis.labels[0])
        for axis in form.axes
    ):
        raise DmcError(
            f"The constant {name!r} is {form.describe()}, which does not fit its form or labels "
            "in other cells or in the store; give it the same form everywhere, or another name."
        )
    arrays.add_axes(form.dims, form.axes)


def _in_cell(function: Any, cell: Cell, simulation: Simulation) -> Outputs:
    try:
        values = function(**arguments(cell, simulation.objects))
    except DmcError as error:
        raise DmcError(f"At {describe_cell(cell)}: {error}" if cell else str(error)) from error
    except Exception as error:
        raise DmcError(
            f"The study cannot be set up at {describe_cell(cell)} ({type(error).__name__}: "
            f"{error}); check these values."
        ) from error
    forms, plain = (
        normalise(values, simulation.coords) if isinstance(values, Mapping) and values else ({}, [])
    )
    if not isinstance(values, Mapping) or any(form and form.text for form in forms.values()):
        raise DmcError(
            f"constants returned {values!r}; return a dict of numbers or labelled vectors."
        )
    for name, form in forms.items():
        for each in (name, *(form.dims if form else ())):
            check_name("constant", each)
            if each in cell:
                raise DmcError(f"{each!r} is both a constant and a parameter; rename one.")
    return forms, plain
