"""Makes `.dmc` exist on every Dataset after `import dmc`, without importing xarray for it.

Only the standard library is imported here, since `dmc --help` and every worker pass through.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any


def register_accessor() -> None:
    """Now if xarray is loaded, and otherwise as soon as it is."""
    if xarray := sys.modules.get("xarray"):
        _register(xarray)
    else:
        sys.meta_path.insert(0, _AfterXarray())


def _register(xarray: ModuleType) -> None:
    if not hasattr(xarray.Dataset, "dmc"):
        xarray.register_dataset_accessor("dmc")(_reducers)


def _reducers(results: object) -> object:
    return import_module("dmc.reducers.accessor").Reducers(results)


class _AfterXarray:
    """An import hook that leaves the finding to the others, and adds a step to xarray's loading."""

    searching = False

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name != "xarray" or self.searching:
            return None
        self.searching = True
        try:
            spec = find_spec(name)
        finally:
            self.searching = False
        if spec and spec.loader:
            loader: Any = spec.loader
            execute = loader.exec_module

            def execute_and_register(module: ModuleType) -> None:
                execute(module)
                if module.__name__ == "xarray":
                    _register(module)

            loader.exec_module = execute_and_register
        return spec
