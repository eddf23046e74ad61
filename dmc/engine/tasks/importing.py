"""Imports large libraries without the garbage collector, which takes a tenth of their time."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes many lasting objects and little garbage."""
    if not gc.isenabled() or gc.get_freeze_count():
        # The program manages the collector itself.
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        # This moves the new objects to the oldest generation without a walk over them.
        gc.freeze()
        gc.unfreeze()
        gc.enable()
