"""What Dask runs on a worker. It takes and gives bytes, so the scheduler loads no user code."""

import contextlib
import pickle
import socket
from dataclasses import dataclass, field

from dmc.engine.store.files.lease import Ticket
from dmc.engine.store.files.location import SCRATCH
from dmc.engine.tasks.isolation import Isolated
from dmc.engine.tasks.replicates import Simulation, unpack
from dmc.engine.tasks.work import Clock, Fill, Result, Trial
from dmc.errors import DmcError

Work = Fill | Trial


@dataclass(frozen=True)
class Task:
    name: str
    ticket: Ticket
    work: list[Work]
    isolated: bool
    seconds: float


@dataclass
class Receipt:
    """A result for each piece of work that was begun."""

    results: list[Result] = field(default_factory=list)
    crashed: bool = False
    error: str | None = None


def perform(simulation: bytes, task: bytes) -> bytes:
    try:
        receipt = _perform(simulation, pickle.loads(task))
    except DmcError as error:
        receipt = Receipt(error=str(error))
    return pickle.dumps(receipt)


def _perform(packed: bytes, task: Task) -> Receipt:
    location, state = task.ticket.location, task.ticket.state()
    if state == "gone":
        raise DmcError(
            f"The worker on {socket.gethostname()} does not see the store {location}; put it on "
            "a disk that all workers share, or on object storage (s3://...)."
        )
    receipt = Receipt()
    if state == "stopping":
        return receipt
    with contextlib.ExitStack() as cleanup:
        # The mark is still there if a worker died with this task in hand.
        mark = f"{SCRATCH}/{task.name}"
        first_attempt = location.create(mark, b"")
        cleanup.callback(location.delete, mark)
        runner: Simulation | Isolated
        if first_attempt and not task.isolated:
            runner = unpack(packed)
        else:
            runner = cleanup.enter_context(contextlib.closing(Isolated(packed)))
        clock = Clock(task.ticket, task.seconds)
        for work in task.work:
            receipt.results.append(work.do(runner.in_cell(work.cell), clock))
            if clock.is_up():
                break
        receipt.crashed = isinstance(runner, Isolated) and runner.crashed
    return receipt
