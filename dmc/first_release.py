"""Whether this process computes for a store that the first release began.

Such a store goes on with the defaults of that release. Otherwise its study would no longer give
what it holds.
"""

import contextlib
from collections.abc import Iterator

is_growing = False


@contextlib.contextmanager
def growing(is_so: bool) -> Iterator[None]:
    """Set `is_growing` for a while, in a process that has other work too."""
    global is_growing
    before, is_growing = is_growing, is_so
    try:
        yield
    finally:
        is_growing = before
