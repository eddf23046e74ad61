"""Every use of a dependency's private interface. tests/test_private_api.py notices a change."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

# The numba option that compiles a function without reference counting.
NUMBA_NO_REFCOUNT = {"_nrt": False}


def scipy_parameters(distribution: Any) -> dict[str, Any] | None:
    """The parameters of one of SciPy's new-style distributions, such as `stats.Normal`."""
    parameters = getattr(distribution, "_original_parameters", None)
    return None if parameters is None else dict(parameters)


def scipy_histogram(distribution: Any) -> Any:
    """The counts and bin edges of a `stats.rv_histogram`; None for other distributions."""
    return getattr(distribution, "_histogram", None)


@contextlib.contextmanager
def around_new_imports(context: Callable[[str], Any]) -> Iterator[None]:
    """Enter `context(name)` while this thread imports a module for the first time."""
    machinery: Any = sys.modules["_frozen_importlib"]
    find_and_load, thread = machinery._find_and_load, threading.get_ident()

    def within(name: str, *arguments: Any) -> Any:
        is_new = name not in sys.modules and threading.get_ident() == thread
        with context(name) if is_new else contextlib.nullcontext():
            return find_and_load(name, *arguments)

    machinery._find_and_load = within
    try:
        yield
    finally:
        machinery._find_and_load = find_and_load
