"""Keeps one estimator from affecting another, through the data or through the process."""

import copy
import gc
import warnings
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from dmc.engine.study.code.user_code import is_user_module
from dmc.engine.study.outputs import SCALARS
from dmc.engine.study.seeds import global_generators
from dmc.engine.study.simulation import Simulation

_IMMUTABLE = SCALARS | {str, bytes, type(None)}
_MOST_VISITED = 2000


class Copier:
    """Gives each estimator its own data. What cannot be copied is made again from the same seed."""

    def __init__(self, simulation: Simulation, generate: Callable[[int], Any]) -> None:
        # Estimators that come as a study's own steps leave the data unchanged.
        self._is_shared = simulation.summarise is not None
        self._generate = generate
        self._can_copy: bool | None = None

    def copy(self, replicate: int, data: Any) -> Any:
        if self._is_shared:
            return data
        if self._can_copy is None:
            self._can_copy = not _holds_closure(data)
        if self._can_copy:
            try:
                return _copy_of(data)
            except Exception:
                self._can_copy = False
        return self._generate(replicate)


class Strictness:
    """The warning filters and NumPy's error settings, which an estimator may set and leave."""

    def __init__(self) -> None:
        self._filters, self._errors = list(warnings.filters), np.geterr()

    def restore(self) -> bool:
        """Put them back as they were, and say whether they had changed."""
        if warnings.filters == self._filters and np.geterr() == self._errors:
            return False
        warnings.resetwarnings()
        warnings.filters[:] = self._filters  # type: ignore[index]
        np.seterr(**self._errors)
        return True


def _copy_of(data: Any) -> Any:
    """A deep copy, made quickly for the usual kinds of data."""
    kind = type(data)
    if kind is np.ndarray and not data.dtype.hasobject:
        return data.copy("K")
    if kind in _IMMUTABLE:
        return data
    if kind is tuple or kind is list:
        return kind(map(_copy_of, data))
    if kind is dict:
        return {name: _copy_of(value) for name, value in data.items()}
    # Whatever shares a global generator must go on sharing it.
    return copy.deepcopy(data, {id(each): each for each in global_generators()})


def _holds_closure(data: Any) -> bool:
    """A deep copy shares functions, and one such as `lambda m: rng.normal(size=m)` has a state."""
    found = [data]
    for value in found:
        if isinstance(value, FunctionType):
            held = gc.get_referents(*(value.__closure__ or ()), value.__defaults__)
            is_own = is_user_module(value.__globals__.get("__name__"))
            if is_own and not _IMMUTABLE.issuperset(map(type, held)):
                return True
        elif not isinstance(value, type | ModuleType) and len(found) < _MOST_VISITED:
            found += [each for each in gc.get_referents(value) if type(each) not in _IMMUTABLE]
    return False
