"""Lets threads that read many small files take turns.

Each read gives up Python's lock for a few microseconds. Threads that read side by side spend more
time on passing that lock around than on reading.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable

_FEWEST_READS = 32
# A thread that has been busy for less than this share of a trial is waiting for a disk or a server.
_TRIAL_SECONDS, _BUSY_SHARE = 0.02, 0.25

_turn = threading.Lock()


def read_in_turn(read: Callable[[int], None], indexes: Iterable[int]) -> None:
    """Call `read` for each index: alone while that is work, and beside others if it is waiting."""
    left = deque(indexes)
    if len(left) >= _FEWEST_READS:
        with _turn:
            began, busy_before = time.monotonic(), time.thread_time()
            while left:
                read(left.popleft())
                if (elapsed := time.monotonic() - began) > _TRIAL_SECONDS:
                    if time.thread_time() - busy_before < _BUSY_SHARE * elapsed:
                        break
                    began, busy_before = time.monotonic(), time.thread_time()
    for index in left:
        read(index)
