"""A flat description of `simulate` and all that it uses, by which a store knows its study."""

import contextlib
import dataclasses
import enum
import functools
import importlib.util
import inspect
import pickle
import random
import re
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from dmc.engine.study.code.syntax import code_digest, names_used, source_digest
from dmc.engine.study.code.user_code import is_user_file, is_user_module
from dmc.engine.study.digests import digest
from dmc.engine.study.seeds import global_generators
from dmc.private_api import scipy_histogram, scipy_parameters
from dmc.tags import stored_name, tags_of

_SECRET = re.compile(r"key|secret|token|passw|credential|auth|://", re.IGNORECASE)
_LONGEST_TEXT = 80
_MOST_ITEMS = 32
_GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)

GENERATOR = "random generator"


def identity(value: Any, name: str = "simulate") -> dict[str, str]:
    """One entry for the value, under `name`, and one for each thing that it uses."""
    description = _Description(with_states=False)
    description.add(name, value)
    return {key.removeprefix(f"{name}."): text for key, text in description.entries.items()}


def fitted_models(value: Any, name: str = "simulate") -> list[str]:
    """The names, as in `identity`, of the scikit-learn models that the value uses."""
    description = _Description(with_states=False)
    description.add(name, value)
    return [model.removeprefix(f"{name}.") for model in description.models]


def state_of(values: Mapping[str, Any]) -> dict[str, str]:
    """Like `identity`, but with the states of random generators and without digests of code."""
    description = _Description(with_states=True)
    for name, value in values.items():
        description.add(name, value)
    return description.entries


class _Description:
    """Walks from a value to all that it uses. Stores hold its texts, so they must never change."""

    def __init__(self, with_states: bool) -> None:
        self._with_states = with_states
        self.entries: dict[str, str] = {}
        self.models: list[str] = []
        self._open: list[int] = []
        self._functions: dict[Any, str] = {}
        self._folder = ""

    def add(self, name: str, value: Any) -> None:
        if id(value) in self._open:
            return
        self._open.append(id(value))
        self.entries[name] = ""  # Holds the place, so that a whole stands before its parts.
        self.entries[name] = self._text(name, value)
        self._open.pop()

    def _add_all(self, name: str, parts: Mapping[Any, Any]) -> None:
        for part, value in parts.items():
            self.add(f"{name}.{part}", value)

    def _text(self, name: str, value: Any) -> str:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, enum.Enum):
            return self._text(name, value.value)
        if isinstance(value, float):
            # Derived values may differ in their last bits from machine to machine.
            return f"{value:.13g}"
        if value is None or isinstance(value, int | complex | range | slice):
            return repr(value)
        if isinstance(value, str | bytes | PurePath):
            return self._string(name, value)
        if isinstance(value, np.ndarray):
            return self._array(name, value)
        if isinstance(value, list | tuple | set | frozenset | Mapping):
            return self._collection(name, value)
        if (
            self._with_states
            and isinstance(value, _GENERATORS)
            and type(value) is not random.SystemRandom
        ):
            if any(value is each for each in global_generators()):
                return "global generator"
            # An entry of its own, so that it has a name even inside a list.
            self.entries[f"{name}.state"] = f"{GENERATOR} {digest(pickle.dumps(value))}"
            return GENERATOR
        if isinstance(value, ModuleType):
            return f"module {value.__name__}"
        if isinstance(value, functools.partial):
            self._add_all(name, {"function": value.func, "args": value.args, **value.keywords})
            return "partial"
        if isinstance(value, MethodType):
            self._add_all(name, {"self": value.__self__})
            return self._text(name, value.__func__)
        if isinstance(value, FunctionType) and is_user_module(value.__globals__.get("__name__")):
            return self._function(name, value)
        if isinstance(value, type):
            return self._class(name, value)
        if callable(value) and hasattr(value, "__name__") and not _is_users(type(value)):
            return self._library_function(name, value)
        return self._object(name, value)

    def _string(self, name: str, value: str | bytes | PurePath) -> str:
        # A path beside the study's file moves with it.
        text = str(value).removeprefix(self._folder)
        if len(text) > _LONGEST_TEXT or _SECRET.search(name + text):
            return f"text {digest(ascii(text))}"
        return repr(text)

    def _array(self, name: str, array: Any) -> str:
        if array.size <= _MOST_ITEMS or array.dtype.kind not in "biuf":
            return self._text(name, array.tolist())
        mantissa, exponent = np.frexp(array.astype(np.float64))
        exact = array.astype("<i8") if array.dtype.kind != "f" else np.round(mantissa * 2.0**36)
        return f"array {array.shape} {digest(exact.tobytes() + exponent.tobytes())}"

    def _collection(self, name: str, values: Any) -> str:
        """Plain items stand in the text; items with parts of their own get entries."""
        if isinstance(values, set | frozenset):
            values = sorted(values, key=repr)
        keyed = isinstance(values, Mapping)
        outer, self.entries, texts = self.entries, {}, []
        for at, (key, value) in enumerate(values.items() if keyed else enumerate(values)):
            label = key if isinstance(key, str | int) else at
            self.add(item := f"{name}.{label}", value)
            text = self.entries.get(item, "...")
            if text.startswith(("code ", "bytecode ")):
                text = "function"
            else:
                self.entries.pop(item, None)
            texts.append(f"{self._text(f'{item}.label', key)}: {text}" if keyed else text)
        inner, self.entries = self.entries, outer
        text = ("{%s}" if keyed else "[%s]") % ", ".join(texts)
        if len(texts) > _MOST_ITEMS:
            return f"{len(texts)} items {digest(ascii((text, inner)))}"
        self.entries.update(inner)
        return text if len(text) <= 4 * _LONGEST_TEXT else f"{len(texts)} items {digest(text)}"

    def _function(self, name: str, function: FunctionType) -> str:
        if function in self._functions:
            return f"the same as {self._functions[function]}"
        self._functions[function] = name
        code, scope = function.__code__, function.__globals__
        if not self._folder and scope.get("__file__"):
            self._folder = str(Path(scope["__file__"]).absolute().parent)
        used = {
            variable: scope[variable]
            for variable in names_used(code, "LOAD_GLOBAL", "LOAD_NAME")
            if variable in scope and not variable.startswith("__")
        }
        for variable, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # Not bound yet.
                used[variable] = cell.cell_contents
        for parameter in inspect.signature(function, follow_wrapped=False).parameters.values():
            if parameter.default is not parameter.empty:
                used[parameter.name] = parameter.default
        attributes = names_used(code, "LOAD_ATTR", "LOAD_METHOD")
        for variable, value in used.items():
            self._add_global(f"{name}.{variable}", value, attributes)
        if self._with_states:
            return "function"
        for module in names_used(code, "IMPORT_NAME"):
            spec = importlib.util.find_spec(top) if (top := module.partition(".")[0]) else None
            if top != "dmc" and spec and is_user_file(spec.origin):
                source = Path(str(spec.origin)).read_bytes()
                self.entries[f"{name}.{top}"] = source_digest(source)
        return code_digest(function)

    def _add_global(self, name: str, value: Any, attributes: Sequence[str]) -> None:
        if not isinstance(value, ModuleType):
            self.add(name, value)
        elif is_user_module(value.__name__):
            for attribute in attributes:
                if attribute in vars(value) and not attribute.startswith("__"):
                    others = [other for other in attributes if other != attribute]
                    self._add_global(f"{name}.{attribute}", vars(value)[attribute], others)

    def _library_function(self, name: str, function: Any) -> str:
        # Decorators such as njit, cache and vectorize hold the user's function inside.
        for attribute in ("__wrapped__", "pyfunc"):
            inner = getattr(function, attribute, None)
            if inner is not None and _is_users(inner):
                return self._text(name, inner)
        if not isinstance(owner := getattr(function, "__self__", None), ModuleType | None):
            self.add(f"{name}.self", owner)
        return stored_name(function)

    def _class(self, name: str, cls: type) -> str:
        for base in filter(_is_users, reversed(cls.__mro__)):
            for member, value in vars(base).items():
                for wrapped in ("__func__", "fget", "func"):
                    value = getattr(value, wrapped, value)
                if isinstance(value, FunctionType):
                    generated = value.__code__.co_qualname != f"{base.__qualname__}.{member}"
                    if not (generated and member.startswith("_")):
                        self.add(f"{name}.{member}", value)
                elif not member.startswith("_") and not hasattr(value, "__get__"):
                    self.add(f"{name}.{member}", value)
        return stored_name(cls)

    def _object(self, name: str, value: Any) -> str:
        kind = self._class(f"{name}.class", type(value))
        parts = _parts(value)
        if hasattr(type(value), "get_params") and hasattr(type(value), "fit"):
            self.models.append(name)
        if self._with_states and hasattr(value, "rvs") and hasattr(value, "random_state"):
            self.add(f"{name}.random_state", value.random_state)
        if parts is not None:
            self._add_all(name, parts)
            return kind
        try:
            return f"{kind} {digest(pickle.dumps(value, protocol=4))}"
        except Exception:
            # Packing for the workers reports this, with a remedy.
            return kind


def _is_users(value: Any) -> bool:
    return hasattr(value, "__module__") and is_user_module(value.__module__)


def _dataclass_parts(value: Any) -> dict[str, Any]:
    tags, parts = tags_of(type(value)), {}
    for field in dataclasses.fields(value):
        if field.name in tags.unless_default:
            if getattr(value, field.name) != field.default:
                parts[tags.unless_default[field.name]] = getattr(value, field.name)
        elif field.compare:
            parts[tags.fields.get(field.name, field.name)] = getattr(value, field.name)
    return parts


def _parts(value: Any) -> Mapping[str, Any] | None:
    """The settings of an object, without caches or state that differs from run to run."""
    library = type(value).__module__.partition(".")[0]
    if dataclasses.is_dataclass(value):
        return _dataclass_parts(value)
    if isinstance(value, np.random.Generator | np.random.RandomState | random.Random):
        return {}
    if library in ("logging", "threading", "_thread"):
        return {}
    if library == "pandas" and hasattr(value, "to_numpy"):
        axes = [axis.to_numpy() for axis in getattr(value, "axes", ())]
        return {"values": value.to_numpy(), "axes": axes}
    if library == "xarray" and hasattr(value, "to_dict"):
        return {"values": value.to_dict(data="array")}
    if library == "networkx" and hasattr(value, "adj"):
        return {"vertices": dict(value.nodes), "edges": list(value.edges(data=True))}
    if library == "igraph" and hasattr(value, "get_edgelist"):
        return {"state": value.__reduce__()[1]}
    if library == "scipy":
        if hasattr(value, "tocoo"):
            return {"shape": value.shape, "at": value.tocoo().coords, "data": value.tocoo().data}
        if hasattr(value, "dist") and hasattr(value, "kwds"):
            return {"family": value.dist, "args": value.args, **value.kwds}
        if (parameters := scipy_parameters(value)) is not None:
            return parameters
        if hasattr(value, "cov_object"):
            return {"mean": value.mean, "cov": value.cov}
        if hasattr(value, "numargs"):
            tables = {name: getattr(value, name, None) for name in ("name", "xk", "pk")}
            tables["_histogram"] = scipy_histogram(value)
            return {name: table for name, table in tables.items() if table is not None}
    if hasattr(value, "__dict__"):
        return {
            part: held
            for part, held in vars(value).items()
            if not isinstance(getattr(type(value), part, None), functools.cached_property)
        }
    return None
