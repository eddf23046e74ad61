"""Packs a study, with the user's own code, for workers that do not have it."""

import functools
import io
import operator
import re
import sys
from collections.abc import Iterable
from types import CodeType, FunctionType
from typing import Any

import cloudpickle

from dmc.engine.study.code.syntax import names_used
from dmc.engine.study.code.user_code import is_user_module
from dmc.engine.study.seeds import global_generators
from dmc.errors import DmcError

_CACHED_FUNCTION: Any = type(functools.cache(len))
_WORD = re.compile(r"[^\W\d]\w*")
_LOOK_UPS = {"globals", "eval", "exec"}


class _NamedInText:
    """Stands in a pickle for the globals that the functions before it name only in text."""


class _Whole:
    """Pickles a value and then what it names in text, and is unpickled as the value."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __reduce__(self) -> Any:
        return operator.getitem, ((self._value, _NamedInText()), 0)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Cloudpickle, made to keep what a replicate must find the same on a worker."""

    def __init__(self, file: io.BytesIO, texts: Iterable[Any] = ()) -> None:
        super().__init__(file)
        self._generators = {id(each): index for index, each in enumerate(global_generators())}
        self._texts = {text for text in texts if isinstance(text, str)}
        self._functions: list[FunctionType] = []
        self._added: set[tuple[int, str]] = set()

    def persistent_id(self, value: Any) -> None:
        """Replaces nothing, but is the only hook that sees text."""
        if type(value) is str:
            self._texts.add(value)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _NamedInText):
            found = self._named_in_text()
            # What is found may name yet more.
            return _set_globals, (found, _NamedInText() if found else None)
        if isinstance(value, FunctionType) and is_user_module(value.__globals__.get("__name__")):
            self._functions.append(value)
        # SciPy's distributions hold the global generator. A copy would repeat on every worker.
        if id(value) in self._generators:
            return _global_generator, (self._generators[id(value)],)
        # Cloudpickle drops file names, without which a traceback cannot show the user's lines.
        if isinstance(value, CodeType):
            make, parts = self.dispatch_table[CodeType](value)
            return make, tuple(value.co_filename if x == "<dynamic-code>" else x for x in parts)
        # A cached function is pickled by its name, which a worker cannot look up in a script.
        if isinstance(value, _CACHED_FUNCTION) and is_user_module(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)

    def _named_in_text(self) -> list[tuple[FunctionType, str, Any]]:
        """Cloudpickle sends only the globals that code names, and misses these.

        They are in a formula such as "y ~ np.log(x)", in pandas' "x > @CUT", or in globals()[name].
        """
        texts = self._texts - {function.__doc__ for function in self._functions}
        in_formulas = {
            w for text in texts if "~" in text or "@" in text for w in _WORD.findall(text)
        }
        found = []
        for function in self._functions:
            scope = function.__globals__
            names = in_formulas & scope.keys()
            if _LOOK_UPS.intersection(names_used(function.__code__, "LOAD_GLOBAL")):
                names |= {word for text in texts for word in _WORD.findall(text)} & scope.keys()
                names |= {name for name, value in scope.items() if _is_defined_in(scope, value)}
            for name in sorted(names):
                if (id(scope), name) not in self._added and not name.startswith("__"):
                    self._added.add((id(scope), name))
                    found += [(function, name, scope[name])] * _can_pack(scope[name])
        return found


def _is_defined_in(scope: dict[str, Any], value: Any) -> bool:
    return isinstance(value, FunctionType | type) and value.__module__ == scope.get("__name__")


def _can_pack(value: Any) -> bool:
    """A word may match a global by chance, and that must not stop the run."""
    try:
        _Pickler(io.BytesIO()).dump(value)
    except Exception:
        return False
    return True


def _set_globals(found: list[tuple[FunctionType, str, Any]], _: Any) -> None:
    for function, name, value in found:
        function.__globals__.setdefault(name, value)


def _global_generator(index: int) -> Any:
    return global_generators()[index]


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def pack(value: Any, labels: Iterable[Any]) -> bytes:
    """Pickle `value` together with the user's functions that it, or the grid's labels, name."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if is_user_module(name) and module.__name__ == name and name not in registered
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(packed := io.BytesIO(), labels).dump(_Whole(value))
        return packed.getvalue()
    except Exception as error:
        raise DmcError(
            f"The study cannot be sent to the workers: {error}. Open files, locks and connections "
            "inside simulate, not beside it."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
