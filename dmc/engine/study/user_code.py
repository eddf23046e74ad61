"""Tells the user's own code from libraries, and packs it for workers that do not have it."""

import functools
import io
import site
import sys
import sysconfig
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle

from dmc.engine.study.seeds import global_generators
from dmc.errors import DmcError

_CACHED_FUNCTION: Any = type(functools.cache(len))


def is_user_module(name: str | None) -> bool:
    if name is None or name == "__main__" or name.startswith("dmc.experiments."):
        return True
    if name not in sys.modules:
        return name.partition(".")[0] not in sys.modules
    file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
    return name.partition(".")[0] != "dmc" and is_user_file(file)


def is_user_file(file: object) -> bool:
    return isinstance(file, str) and _is_outside_libraries(file)


@functools.cache
def _is_outside_libraries(file: str) -> bool:
    return (
        file.endswith(".py")
        and not file.startswith(_library_folders())
        and not {"site-packages", "dist-packages"} & set(Path(file).parts)
    )


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Cloudpickle, made to keep what a replicate must find the same on a worker."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._generators = {id(each): index for index, each in enumerate(global_generators())}

    def reducer_override(self, value: Any) -> Any:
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


def _global_generator(index: int) -> Any:
    return global_generators()[index]


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def pack(value: Any) -> bytes:
    """Pickle `value` together with the user's functions that it needs."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if is_user_module(name) and module.__name__ == name and name not in registered
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(packed := io.BytesIO()).dump(value)
        return packed.getvalue()
    except Exception as error:
        raise DmcError(
            f"The study cannot be sent to the workers: {error}. Open files, locks and connections "
            "inside simulate, not beside it."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


@functools.cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    return (*folders, site.getusersitepackages())
