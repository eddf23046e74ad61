"""The main program of a child process: it calls the functions that its parent sends.

The two share a few integers in a mapped file. So the parent knows which replicate is running, even
when that has crashed or hangs in compiled code, and at almost no cost to the child.
"""

import faulthandler
import inspect
import mmap
import os
import pickle
import sys
import traceback
from importlib import import_module
from typing import Any

from dmc.engine.tasks.importing import collector_paused
from dmc.engine.tasks.processes import take_stream
from dmc.errors import DmcError

# The child writes which call of user code it is in, how often it has started over, and whether it
# is importing or compiling. The parent writes whether it should stop.
STEP, ROUND, COMPILING, STOP = range(4)
SHARED_BYTES = 32
NO_STEP = -1
# Why to stop: the task has had its time, or the whole run is ending.
TIME_IS_UP, RUN_ENDS = 1, 2

# What an answer is: one item of a generator, the final value, or an error to raise.
ITEM, VALUE, ERROR = "item", "value", "error"

shared: Any = memoryview(bytearray(SHARED_BYTES)).cast("q")


def serve(path: str) -> None:
    global shared
    requests, answers = take_stream(0), take_stream(1)
    file = os.open(path, os.O_RDWR | os.O_APPEND)
    shared = memoryview(mmap.mmap(file, SHARED_BYTES)).cast("q")
    faulthandler.enable(file, all_threads=False)
    with collector_paused():
        keep_freed_memory()
        # Nearly every first request needs this, and the parent may be slow to send one.
        import_module("dmc.engine.tasks.replicates.session")

    def answer(kind: str, value: Any) -> None:
        answers.write(pickle.dumps((kind, value)))
        answers.flush()

    while requests.peek(1):  # type: ignore[attr-defined]
        function, arguments = pickle.load(requests)
        try:
            result = function(*arguments)
            if inspect.isgenerator(result):
                for item in result:
                    answer(ITEM, item)
                result = None
            answer(VALUE, result)
        except DmcError as error:
            answer(ERROR, error)
        except Exception:
            answer(ERROR, RuntimeError(f"A worker failed:\n{traceback.format_exc()}"))


def keep_freed_memory() -> None:
    """Glibc keeps freed memory up to twice the largest block that it has taken back.

    Otherwise each replicate gets its arrays anew from the system, at up to a third of its time.
    """
    import numpy as np

    np.empty(30 << 20, np.uint8)


if __name__ == "__main__":
    # Under its own name, so that the other modules see the same `shared`.
    from dmc.engine.tasks import child

    child.serve(sys.argv[1])
