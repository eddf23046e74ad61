"""What a study is, and the checks that it passes before anything runs."""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from dmc.errors import DmcError, unknown, whole_number

if TYPE_CHECKING:
    import xarray as xr

Label = bool | int | float | str
Cell = dict[str, Label]

STATUS = "replicate_status"
MAX_CELLS = 100_000
MAX_REPLICATES = 100_000_000


@dataclass(frozen=True)
class Precision:
    """A rule that ends each cell once a Monte Carlo error is `mcse` or less.

    The error is that of the mean of `variable` or, with `truth` (a number, or the name of a
    constant), that of its MSE; for an array, the largest over its elements. A cell gets at least
    `minimum` replicates and at most the study's `replicates`.

    >>> Precision("mean", mcse=0.01, minimum=200).minimum
    200
    """

    variable: str
    mcse: float
    _: KW_ONLY
    minimum: int = 100
    truth: float | str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.mcse, Real) or not 0 < self.mcse < math.inf:
            raise DmcError(f"mcse is {self.mcse!r}; give a number above 0.")
        whole_number("minimum", self.minimum, 2)


@dataclass(frozen=True)
class Study:
    """A Monte Carlo study: `simulate(rng, **cell)`, repeated in every cell of a grid.

    `simulate` returns a dict of numbers or labelled arrays, and takes all its randomness from
    `rng`, a NumPy Generator that depends only on `seed`, the cell and the replicate's number.

    Parameters
    ----------
    grid
        The values of each parameter: numbers, text or booleans. Every combination is a cell.
    replicates
        The count in each cell, or with `until` the largest count.
    name
        Shown in summaries and reports. The default is the name of `simulate`.
    constants
        `constants(**cell)` returns numbers that are stored once for each cell, such as the truth.
    coords
        Labels for the dimensions of arrays that are returned as `(dims, values)`.
    until
        Stop each cell at a chosen Monte Carlo error.
    then
        Later stages by name. Each takes the results, and returns a Study to run into that group
        of the same store, or None.
    block_size
        Replicates in a stored block, a power of two. It changes no result, and applies only when
        the store is made. The default is what takes about half a second.

    Examples
    --------
    >>> def simulate(rng, n):
    ...     return {"mean": rng.normal(size=n).mean()}
    >>> Study(simulate, grid={"n": [10, 100]}, replicates=1000, seed=1).grid
    {'n': [10, 100]}
    """

    simulate: Callable[..., Mapping[str, Any]]
    grid: Mapping[str, Any] = field(default_factory=dict)
    replicates: int = 1000
    seed: int = 0
    _: KW_ONLY
    name: str | None = None
    constants: Callable[..., Mapping[str, float]] | None = None
    coords: Mapping[str, Any] | None = None
    until: Precision | None = None
    then: Mapping[str, Callable[["xr.Dataset"], "Study | None"]] | None = None
    block_size: int | None = None
    # The name or file that `load_study` was given, and the study as it stood there.
    _loaded: "tuple[str, Study] | None" = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        checked = {
            "grid": _checked_grid(self.grid),
            "replicates": whole_number("replicates", self.replicates, 1),
            "seed": whole_number("seed", self.seed, 0),
            "coords": {
                dim: checked_labels(dim, labels) for dim, labels in (self.coords or {}).items()
            },
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        _check_call("simulate", self.simulate, self.grid, leading=("rng",))
        if self.constants is not None:
            _check_call("constants", self.constants, self.grid, leading=())
        for stage in self.then or {}:
            check_name("stage", stage)
        if self.replicates > MAX_REPLICATES:
            raise DmcError(
                f"replicates is {self.replicates:,}; the limit is {MAX_REPLICATES:,} in a cell. "
                "Let one replicate do several draws."
            )
        if self.until is not None and not isinstance(self.until, Precision):
            raise DmcError(f"until is {self.until!r}; give dmc.Precision(variable, mcse).")
        if self.block_size is not None:
            size = whole_number("block_size", self.block_size, 1)
            if size & (size - 1):
                raise DmcError(f"block_size is {size}; give a power of two, such as 64.")


def study_name(study: Study) -> str:
    return study.name or str(getattr(study.simulate, "__name__", "study"))


def describe_cell(cell: Mapping[str, Label]) -> str:
    return ", ".join(f"{name}={value}" for name, value in cell.items()) or "the only cell"


def check_name(kind: str, name: object) -> None:
    """Names become folders in the store, so they must be safe as paths on any system."""
    if not isinstance(name, str) or not re.fullmatch(r"[^\W_][\w .+=,()%-]{0,99}(?<![ .])", name):
        raise DmcError(
            f"The {kind} name {name!r} cannot be stored; start it with a letter or digit, and use "
            "at most 100 letters, digits, spaces and _ . + = , ( ) % -"
        )
    if name in ("replicate", STATUS, "zarr.json"):
        raise DmcError(f"The {kind} name {name!r} is taken by the store; choose another.")


def checked_labels(name: str, values: Any) -> list[Label]:
    """Plain Python labels of one kind, without repeats."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    labels = [value.item() if isinstance(value, np.generic) else value for value in values]
    if not labels:
        raise DmcError(f"{name} has no values; give at least one.")
    for label in labels:
        if not isinstance(label, Label) or label != label:
            raise DmcError(
                f"{name} has the value {label!r}; labels are numbers, text or booleans, so give "
                "it a name and look that up in simulate."
            )
        if isinstance(label, int) and abs(label) >= 2**63:
            raise DmcError(f"{name} has the value {label}, above 2**63; give it as text.")
        if label_kind(label) != label_kind(labels[0]):
            raise DmcError(f"{name} mixes {labels[0]!r} and {label!r}; use values of one kind.")
    if len(set(labels)) < len(labels):
        twice = next(label for label in labels if labels.count(label) > 1)
        raise DmcError(f"{name} has the value {twice!r} twice; give each value once.")
    return labels


def in_order(values: Iterable[Label]) -> list[Label]:
    """Text as given, and numbers rising so that they can be sliced."""
    return sorted(values, key=lambda value: 0 if isinstance(value, str) else value)


def label_kind(label: Label) -> str:
    return "boolean" if isinstance(label, bool) else "text" if isinstance(label, str) else "number"


def check_cell_count(cells: int) -> None:
    if cells > MAX_CELLS:
        raise DmcError(
            f"The grid has {cells:,} cells; the limit is {MAX_CELLS:,}. Use fewer values, or "
            "draw a parameter inside simulate."
        )


def _checked_grid(grid: Mapping[str, Any] | None) -> dict[str, list[Label]]:
    grid = {} if grid is None else grid
    if not isinstance(grid, Mapping):
        raise DmcError(f"grid is {grid!r}; give a dict such as {{'n': [10, 100]}}.")
    checked = {}
    for name, values in grid.items():
        check_name("parameter", name)
        if isinstance(values, range | np.ndarray):
            check_cell_count(np.size(values) if isinstance(values, np.ndarray) else len(values))
        checked[name] = checked_labels(name, values)
    check_cell_count(math.prod(map(len, checked.values())))
    return checked


def _check_call(role: str, function: Any, grid: Iterable[str], leading: tuple[str, ...]) -> None:
    if not callable(function):
        raise DmcError(f"{role} is {function!r}; give a function.")
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return
    parameters = list(signature.parameters.values())
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters):
        accepted = [parameter.name for parameter in parameters[len(leading) :]]
        for name in grid:
            if name not in accepted:
                raise unknown(f"parameter of {role}", name, accepted)
    try:
        signature.bind(*leading, **dict.fromkeys(grid))
    except TypeError as error:
        call = ", ".join([*leading, *grid])
        raise DmcError(
            f"{role}({call}) cannot be called: {error}. Make its parameters match the grid."
        ) from None
