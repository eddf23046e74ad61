"""Makes this process compute as a worker does, and leaves it as it was."""

import contextlib
import sys
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

from dmc import first_release
from dmc.engine.store.records.manifest import Manifest
from dmc.engine.study.seeds import keeping_global_states, seeding_imports


@contextlib.contextmanager
def as_on_a_worker(manifest: Manifest) -> Iterator[None]:
    threads = manifest.threads
    with contextlib.ExitStack() as stack:
        stack.enter_context(keeping_global_states())
        stack.enter_context(seeding_imports())
        stack.enter_context(first_release.growing(manifest.begun_in_format_1))
        if numba := sys.modules.get("numba"):
            stack.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
        stack.enter_context(threadpool_limits(threads))
        yield
