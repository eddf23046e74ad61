"""Which cells a study has: a full grid, a list of cells, or either with some left out."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmc.engine.study.labels import Cell, Label, check_name, checked_labels, describe_cell, in_order
from dmc.errors import DmcError

MAX_CELLS = 100_000
# Results are arrays over every combination of values, including those that are not cells.
MAX_COMBINATIONS = 10_000_000


class Levels(Mapping[Label, Any]):
    """The values of a grid parameter that are objects, each under a name.

    Your functions get the object. The store, and every table, shows the name.

    Parameters
    ----------
    levels : dict
        Each object by its name. It may be a distribution, a function, a tuple, None, and so on.

    Raises
    ------
    DmcError
        If `levels` is not a dict, or its names are not all text, all numbers or all booleans.

    Examples
    --------
    >>> import dmc
    >>> sizes = dmc.Levels({"equal": (20, 20), "unequal": (10, 30)})
    >>> study = dmc.Study(lambda rng, sizes: {"total": sum(sizes)}, {"sizes": sizes}, 2)
    >>> dmc.run(study)["total"].sel(sizes="unequal").values
    array([40., 40.])
    """

    def __init__(self, levels: Mapping[Any, Any]) -> None:
        if not isinstance(levels, Mapping):
            raise DmcError(
                f"Levels got {levels!r:.60}; give a dict such as {{'normal': stats.norm()}}."
            )
        self._objects = dict(zip(checked_labels("Levels", levels), levels.values(), strict=True))

    def __getitem__(self, name: Label) -> Any:
        return self._objects[name]

    def __iter__(self) -> Iterator[Label]:
        return iter(self._objects)

    def __len__(self) -> int:
        return len(self._objects)

    def __repr__(self) -> str:
        return f"Levels({self._objects!r})"


# Every combination of these values is a cell.
Product = dict[str, list[Label] | Levels]
# For each parameter that was given as Levels, the object behind each name.
Objects = Mapping[str, Mapping[Label, Any]]


@dataclass(frozen=True)
class Design:
    """A study's cells, and the values that each parameter takes in them."""

    values: dict[str, list[Label]]
    cells: list[tuple[Label, ...]]
    objects: Objects

    def each_cell(self) -> Iterator[Cell]:
        return (dict(zip(self.values, cell, strict=True)) for cell in self.cells)


def arguments(cell: Cell, objects: Objects) -> dict[str, Any]:
    """What the user's functions get for a cell: its labels, or the objects that they name."""
    return {
        name: objects[name].get(label, label) if name in objects else label
        for name, label in cell.items()
    }


def checked_grid(grid: Any) -> Product | list[Product]:
    """A dict stays one product. A list or a DataFrame becomes a product for each of its rows."""
    if grid is None or isinstance(grid, Mapping):
        return _checked_product(grid or {})
    rows = grid.to_dict("records") if hasattr(grid, "iloc") and grid.ndim == 2 else grid
    rows = rows.to_dicts() if hasattr(rows, "to_dicts") else rows
    if not (isinstance(rows, Sequence) and rows and all(isinstance(r, Mapping) for r in rows)):
        raise DmcError(
            f"grid is {grid!r:.80}; give a dict such as {{'n': [10, 100]}}, or the cells "
            "themselves as a list of dicts or a DataFrame."
        )
    for row in rows:
        if row.keys() != rows[0].keys():
            raise DmcError(
                f"One cell has the parameters {list(rows[0])} and another {list(row)}; give "
                "every cell the same ones."
            )
        for name, value in row.items():
            # In one cell, (10, 20) is more likely a pair of group sizes than two values.
            if isinstance(value, list | tuple | np.ndarray):
                raise DmcError(
                    f"A cell has {name}={value!r}; give one value, or name it, as in "
                    f"dmc.Levels({{'a name': {value!r}}})."
                )
    return [
        {name: v if isinstance(v, Levels) else v[0] for name, v in _checked_product(row).items()}  # type: ignore[misc]
        for row in rows
    ]


def parameters_of(grid: Product | list[Product]) -> list[str]:
    return list(grid[0] if isinstance(grid, list) else grid)


def design_of(grid: Product | list[Product], where: Callable[..., Any] | None) -> Design:
    names = parameters_of(grid)
    products = [_checked_product(row) for row in grid] if isinstance(grid, list) else [grid]
    objects = _objects(products)
    given = {
        name: checked_labels(name, dict.fromkeys(v for row in products for v in row[name]))
        for name in names
    }
    combinations = math.prod(map(len, given.values()))
    if where is None and not isinstance(grid, list):
        check_cell_count(combinations)
    check_combinations(combinations)
    cells: dict[tuple[Label, ...], None] = {}
    for product in products:
        for labels in itertools.product(*(in_order(product[name]) for name in names)):
            if labels in cells:
                cell = describe_cell(dict(zip(names, labels, strict=True)))
                raise DmcError(f"The grid lists {cell} twice; give each cell once.")
            if where is None or _exists(where, dict(zip(names, labels, strict=True)), objects):
                cells[labels] = None
    if not cells:
        raise DmcError("where leaves out every cell; return True for the cells that exist.")
    check_cell_count(len(cells))
    used = [set(column) for column in zip(*cells, strict=True)]
    values = {
        name: in_order(label for label in given[name] if label in labels_used)
        for name, labels_used in zip(names, used, strict=True)
    }
    return Design(values, list(cells), objects)


def with_values(grid: Any, chosen: Mapping[str, list[Label]]) -> Product | list[Product]:
    """The grid with other values for some parameters. Of listed cells, those that have them."""

    def narrowed(name: str, old: Any) -> Any:
        if not isinstance(old, Levels):
            return chosen[name]
        if missing := [label for label in chosen[name] if label not in old]:
            raise DmcError(f"{name} has no level {missing[0]!r}; choose from {list(old)}.")
        return Levels({label: old[label] for label in chosen[name]})

    if not isinstance(grid, list):
        return {**grid, **{name: narrowed(name, grid.get(name)) for name in chosen}}
    design = design_of(grid, None)
    for name, labels in chosen.items():
        if missing := [label for label in labels if label not in design.values.get(name, ())]:
            raise DmcError(
                f"The study lists its cells, and none has {name}={missing[0]}; add it to the list."
            )
    return [
        {
            name: Levels({label: value}) if label in design.objects.get(name, ()) else value
            for (name, label), value in zip(
                cell.items(), arguments(cell, design.objects).values(), strict=True
            )
        }
        for cell in design.each_cell()
        if all(cell[name] in labels for name, labels in chosen.items())
    ]


def check_cell_count(cells: int) -> None:
    if cells > MAX_CELLS:
        raise DmcError(
            f"The grid has {cells:,} cells; the limit is {MAX_CELLS:,}. Use fewer values, or "
            "draw a parameter inside simulate."
        )


def check_combinations(combinations: int) -> None:
    if combinations > MAX_COMBINATIONS:
        raise DmcError(
            f"The parameters' values make {combinations:,} combinations; the limit is "
            f"{MAX_COMBINATIONS:,}. Make each scenario one level of a single parameter, with "
            "dmc.Levels."
        )


def _checked_product(grid: Mapping[str, Any]) -> Product:
    checked: Product = {}
    for name, values in grid.items():
        check_name("parameter", name)
        if isinstance(values, range | np.ndarray):
            check_cell_count(np.size(values) if isinstance(values, np.ndarray) else len(values))
        checked[name] = values if isinstance(values, Levels) else checked_labels(name, values)
    return checked


def _objects(products: list[Product]) -> Objects:
    objects: dict[str, dict[Label, Any]] = {}
    for product in products:
        for name, levels in product.items():
            for label, value in levels.items() if isinstance(levels, Levels) else ():
                known = objects.setdefault(name, {}).setdefault(label, value)
                if known is not value and repr(known) != repr(value):
                    raise DmcError(
                        f"The level {name}={label} names two objects; make it once, and use it "
                        "in each of its cells."
                    )
    return objects


def _exists(where: Callable[..., Any], cell: Cell, objects: Objects) -> bool:
    try:
        answer = where(**arguments(cell, objects))
    except Exception as error:
        raise DmcError(
            f"where fails at {describe_cell(cell)} ({type(error).__name__}: {error}); make it "
            "return True or False for every combination."
        ) from error
    return bool(answer)
