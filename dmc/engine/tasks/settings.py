"""Settings of the caller's process that change results, carried over to the workers.

A line such as `mp.dps = 50` at the top of a script is run only there, and pickling does not see it.
"""

import contextlib
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

# For each library: how to read its settings from its module, and how to set them.
_LIBRARIES: dict[str, tuple[Callable[[Any], Any], Callable[[Any, Any], Any]]] = {
    "decimal": (lambda module: module.getcontext().copy(), lambda module, x: module.setcontext(x)),
    "mpmath": (lambda module: module.mp.prec, lambda module, x: setattr(module.mp, "prec", x)),
    "sklearn": (lambda module: module.get_config(), lambda module, x: module.set_config(**x)),
}


def current_settings(packed_study: bytes) -> dict[str, Any]:
    """Only those of libraries that the study names, as a worker must import each to set it."""
    errors = {kind: mode for kind, mode in np.geterr().items() if mode not in ("call", "log")}
    return {
        "numpy": errors,
        "recursion": sys.getrecursionlimit(),
        **{
            name: read(sys.modules[name])
            for name, (read, _) in _LIBRARIES.items()
            if name in sys.modules and name.encode() in packed_study
        },
    }


def apply_settings(settings: dict[str, Any]) -> None:
    np.seterr(**settings["numpy"])
    sys.setrecursionlimit(settings["recursion"])
    for name in settings.keys() & _LIBRARIES.keys():
        # The name may also have been mere text in the study, and the library absent here.
        with contextlib.suppress(ImportError):
            _LIBRARIES[name][1](import_module(name), settings[name])
