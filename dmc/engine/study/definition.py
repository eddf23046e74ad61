"""What a study is, and the checks that it passes before anything runs."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any

from dmc.engine.study.design import Design, checked_grid, design_of, parameters_of
from dmc.engine.study.labels import ESTIMATOR, check_name, checked_labels
from dmc.engine.study.signatures import check_call, names_taken
from dmc.errors import DmcError, unknown, whole_number

if TYPE_CHECKING:
    import xarray as xr

MAX_REPLICATES = 100_000_000


@dataclass(frozen=True)
class Precision:
    """A rule that ends each cell once a Monte Carlo error is small enough.

    Parameters
    ----------
    variable : str
        The output to watch. For an array, or with estimators, the largest error counts.
    mcse : float
        The Monte Carlo error to reach: that of the variable's mean or, with `truth`, of its MSE.
    minimum : int, default 100
        The fewest replicates in a cell. The study's `replicates` is the most.
    truth : float or str, optional
        The true value, or the name of a constant that holds it.

    Raises
    ------
    DmcError
        If `mcse` is not above 0, or `minimum` is below 2.

    Examples
    --------
    >>> import dmc
    >>> rule = dmc.Precision("u", mcse=0.01)
    >>> study = dmc.Study(lambda rng: {"u": rng.random()}, replicates=10_000, until=rule)
    >>> 700 < dmc.run(study).sizes["replicate"] < 1000
    True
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
    """A Monte Carlo study: ``simulate(rng, **cell)``, repeated in every cell of a grid.

    `rng` is a NumPy Generator that depends only on `seed`, the cell and the replicate's number.
    The global states of `numpy.random` and `random` are seeded from the same three.

    Parameters
    ----------
    simulate : callable
        Returns a replicate's outputs as a dict. With `estimators`, it returns the data instead,
        which may be any object. An output is a number, an array, text, None for a missing value,
        or a dict or named tuple of those.
    grid : dict, list of dict or DataFrame, optional
        The values of each parameter: numbers, text, booleans or `Levels`. Every combination is a
        cell. A list or a DataFrame gives the cells outright.
    replicates : int, default 1000
        The count in each cell, or with `until` the largest count.
    seed : int, default 0
        Sets all the random numbers.
    name : str, optional
        Shown in summaries and reports. The default is the name of `simulate`.
    constants : callable, optional
        ``constants(**cell)`` returns a dict of numbers or labelled vectors, such as the truth.
        They are stored once for each cell.
    coords : dict, optional
        Labels for the dimensions of arrays that are returned as ``(dims, values)``.
    until : Precision, optional
        Stop each cell at a chosen Monte Carlo error.
    then : dict, optional
        Later stages by name. Each takes the results, and returns a Study to run into that group
        of the same store, or None.
    block_size : int, optional
        Replicates in a stored block, a power of two. It changes no result, and applies only when
        the store is made.
    estimators : dict, optional
        Functions by label. Each gets its own copy of the data, and also `rng` and any grid
        parameter that it names. It returns a dict of outputs, or one value, which is stored as
        ``estimate``. Outputs gain the dimension ``estimator``. One that fails affects no other,
        and one that is added later is the only one computed.
    where : callable, optional
        Takes the grid parameters that it names, and returns False for a cell that does not exist.
    timeout : float, optional
        Seconds after which a call of `simulate` or of an estimator is ended and counted as failed.
    threads : int, default 1
        Threads that BLAS, OpenMP and numba may use within one replicate.
    common : str or list of str, optional
        Parameters over which the random numbers are common: cells that differ only in these get
        the same ones.

    Raises
    ------
    DmcError
        If a function's parameters do not match the grid, or an option is out of range.

    Examples
    --------
    >>> import dmc
    >>> import numpy as np
    >>> def generate(rng, n):
    ...     return rng.standard_t(3, size=n)
    >>> estimators = {"mean": np.mean, "median": np.median}
    >>> study = dmc.Study(generate, {"n": [10, 100]}, replicates=200, estimators=estimators)
    >>> dmc.run(study)["estimate"].dims
    ('n', 'replicate', 'estimator')
    """

    simulate: Callable[..., Any]
    grid: Any = field(default_factory=dict)
    replicates: int = 1000
    seed: int = 0
    _: KW_ONLY
    name: str | None = None
    constants: Callable[..., Mapping[str, Any]] | None = None
    coords: Mapping[str, Any] | None = None
    until: Precision | None = None
    then: Mapping[str, Callable[["xr.Dataset"], "Study | None"]] | None = None
    block_size: int | None = None
    estimators: Mapping[str, Callable[..., Any]] | None = None
    where: Callable[..., Any] | None = None
    timeout: float | None = None
    threads: int = 1
    common: str | Sequence[str] = ()
    # The name or file that `load_study` was given, and the study as it stood there.
    _loaded: "tuple[str, Study] | None" = field(default=None, repr=False, compare=False)
    _design: Design = field(init=False, repr=False, compare=False)
    # For each estimator, which of `rng` and the grid's parameters it asks for.
    _arguments: dict[str, tuple[str, ...]] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        grid = checked_grid(self.grid)
        parameters = parameters_of(grid)
        estimators = _checked_estimators(self.estimators, parameters)
        checked = {
            "grid": grid,
            "replicates": whole_number("replicates", self.replicates, 1),
            "seed": whole_number("seed", self.seed, 0),
            "threads": whole_number("threads", self.threads, 1),
            "coords": {
                dim: checked_labels(dim, labels) for dim, labels in (self.coords or {}).items()
            },
            "common": _checked_common(self.common, parameters),
            "estimators": estimators or None,
            "_design": design_of(grid, _taking_all(self.where, parameters)),
            "_arguments": {
                label: names_taken(f"estimators[{label!r}]", each, ["rng", *parameters], ("data",))
                for label, each in estimators.items()
            },
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        check_call("simulate", self.simulate, parameters, leading=("rng",))
        if self.constants is not None:
            check_call("constants", self.constants, parameters, leading=())
        for stage in self.then or {}:
            check_name("stage", stage)
        self._check_options()

    def _check_options(self) -> None:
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
        if self.timeout is not None and not (isinstance(self.timeout, Real) and self.timeout > 0):
            raise DmcError(f"timeout is {self.timeout!r}; give a number of seconds above 0.")


def study_name(study: Study) -> str:
    return study.name or str(getattr(study.simulate, "__name__", "study"))


def _checked_estimators(estimators: Any, parameters: list[str]) -> dict[str, Callable[..., Any]]:
    if estimators is None:
        return {}
    if not isinstance(estimators, Mapping) or not all(
        isinstance(label, str) and label for label in estimators
    ):
        raise DmcError(
            f"estimators is {estimators!r:.80}; give a dict with a text label for each, such as "
            "{'mean': np.mean}."
        )
    if estimators and ESTIMATOR in parameters:
        raise DmcError("The grid has a parameter 'estimator', which estimators= needs; rename it.")
    return dict(estimators)


def _checked_common(common: Any, parameters: list[str]) -> tuple[str, ...]:
    names = (
        list(common) if isinstance(common, Iterable) and not isinstance(common, str) else [common]
    )
    for name in names:
        if name not in parameters:
            raise unknown("parameter in common", name, parameters)
    return tuple(sorted(set(names)))


def _taking_all(where: Any, parameters: list[str]) -> Callable[..., Any] | None:
    """`where` as a function of every parameter, though it may name only some."""
    if where is None:
        return None
    names = names_taken("where", where, parameters, leading=())
    return lambda **cell: where(**{name: cell[name] for name in names})
