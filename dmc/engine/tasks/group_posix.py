"""On Linux and macOS, a group of processes that is killed when the process that made it ends."""

import contextlib
import os
import signal
import subprocess
from typing import Any


class _Lifeline:
    """A pipe that only this process holds open, so that its readers learn when this one ends."""

    def __init__(self) -> None:
        self.reader, self._writer = os.pipe()

    def renew(self) -> None:
        """A forked copy of this process must not keep the original's children alive."""
        os.close(self.reader)
        os.close(self._writer)
        self.reader, self._writer = os.pipe()


_lifeline = _Lifeline()
os.register_at_fork(after_in_child=_lifeline.renew)


class ProcessGroup:
    """A process group led by a small shell, which kills the group when the lifeline closes.

    A thread in the child could not do this, as a compiled loop may hold the GIL for ever. Linux's
    parent-death signal comes when the starting thread ends, and spares the child's children.
    """

    def __init__(self) -> None:
        self._leader = subprocess.Popen(
            ["/bin/sh", "-c", "read line; kill -s KILL 0"],
            stdin=_lifeline.reader,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )

    def start(self, command: list[str], **options: Any) -> "subprocess.Popen[bytes]":
        # The child inherits this mask. Without it, using the terminal would suspend the child.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTTIN, signal.SIGTTOU])
        try:
            return subprocess.Popen(command, process_group=self._leader.pid, **options)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def kill(self) -> None:
        # macOS answers with a PermissionError when every member is dead already.
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._leader.pid, signal.SIGKILL)
        self._leader.wait()
