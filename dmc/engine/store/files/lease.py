"""Who may write to a store, on any file system or object store: one run, or the shards of one.

A run holds a file in the store's `drivers` folder, and rewrites it every few seconds. Workers read
that file before they write, which shows that they see the same store, and that their run has not
been replaced.
"""

import contextlib
import hashlib
import json
import random
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from dmc.engine.store.files.holders import SILENT_SECONDS, Watch, new_record, parse_record
from dmc.engine.store.files.interface import PRIVATE, SCRATCH, Location
from dmc.errors import DmcError
from dmc.text.notices import notice

_DRIVERS = f"{PRIVATE}/drivers"
_LOCKS = f"{PRIVATE}/locks"
_BEAT_SECONDS = 3.0
_LONGEST_PAUSE_SECONDS = 1.0
_LOOK_AGAIN_SECONDS = (0.01, 0.05, 0.2, 0.0)

# Its number, the number of shards, and a digest of the study that they share.
Shard = tuple[int, int, str]

# Apart from the `random` module's own generator, which the user may have seeded.
_jitter = random.SystemRandom()


@dataclass(frozen=True)
class Ticket:
    """What a worker needs to check on its driver."""

    location: Location
    key: str
    token: str

    def state(self) -> Literal["running", "stopping", "gone"]:
        # On a shared disk, a file that is being replaced can seem to be missing for a moment.
        for pause in _LOOK_AGAIN_SECONDS:
            if holder := parse_record(self.location.read(self.key)):
                break
            time.sleep(pause)
        if holder.get("token") != self.token:
            return "gone"
        return "stopping" if holder["stopping"] else "running"


class Lease:
    """The right to write to a store. Making one raises if a rival holds it, or waits if `queue`.

    Shards with the same count and digest hold it together, each number once.
    """

    def __init__(
        self, location: Location, shard: Shard | None = None, *, queue: bool = False
    ) -> None:
        self._record = new_record()
        claim = _Claim(location, _LOCKS if queue else _DRIVERS, _shard_name(shard), queue)
        key = claim.win(json.dumps(self._record).encode())
        self.ticket = Ticket(location, key, str(self._record["token"]))
        self._writing = threading.Lock()

    def stop_workers(self) -> None:
        """Ask running tasks to store what they have and return."""
        self._record["stopping"] = True
        self.beat()

    def beat(self) -> None:
        # A full disk or a lost connection is reported by the writes that matter.
        with self._writing, contextlib.suppress(DmcError):
            if self.ticket.state() != "gone":
                self._record["beat"] = time.time()
                self.ticket.location.write(self.ticket.key, json.dumps(self._record).encode())

    def check(self) -> None:
        if self.ticket.state() == "gone":
            raise DmcError(
                f"The store {self.ticket.location} was removed, or taken over by another run "
                "while this one was silent. Run again once the other has ended."
            )


@contextlib.contextmanager
def hold(location: Location, shard: Shard | None = None) -> Iterator[Lease]:
    """Hold the store for the length of a run."""
    with _kept_alive(Lease(location, shard)) as lease:
        # Other shards may be using their scratch files.
        if shard is None:
            for name in location.names(SCRATCH):
                location.delete(f"{SCRATCH}/{name}")
        yield lease


def location_lock(location: Location) -> contextlib.AbstractContextManager[Lease]:
    """A lock among processes and machines, for a short change. It is not re-entrant."""
    return _kept_alive(Lease(location, queue=True))


@contextlib.contextmanager
def _kept_alive(lease: Lease) -> Iterator[Lease]:
    released = threading.Event()

    def keep_beating() -> None:
        while not released.wait(_BEAT_SECONDS):
            lease.beat()

    heart = threading.Thread(target=keep_beating, daemon=True)
    try:
        heart.start()
        yield lease
    finally:
        released.set()
        if heart.is_alive():
            heart.join()
        with contextlib.suppress(DmcError):
            if lease.ticket.state() != "gone":
                lease.ticket.location.delete(lease.ticket.key)


@dataclass(frozen=True)
class _Claim:
    """An attempt to get a lease: create a file, then look that no living rival has one too.

    A file's name is a number above its rivals', then the shard, if any. So of equal claims made at
    once only one is created, and shards need not read each other's files.
    """

    location: Location
    folder: str
    shard_name: str
    queue: bool

    def win(self, record: bytes) -> str:
        watch, pause, announced = Watch(), 0.01, self.queue
        while True:
            rivals = self._rivals()
            verdicts = watch.judge(rivals)
            alive = [name for name in rivals if verdicts[name] == "alive"]
            if alive and not self.queue:
                raise self._refusal(alive[0], rivals[alive[0]])
            if all(verdict == "dead" for verdict in verdicts.values()):
                if key := self._replace(rivals, record):
                    return key
            elif not announced:
                announced = True
                notice(
                    f"Waiting up to {SILENT_SECONDS:.0f} s to see if another run still uses "
                    f"{self.location}."
                )
            time.sleep(_jitter.uniform(0, pause))
            pause = min(1.5 * pause, _LONGEST_PAUSE_SECONDS)

    def _replace(self, dead: dict[str, bytes], record: bytes) -> str | None:
        number = 1 + max((int(name.partition(".")[0]) for name in dead), default=0)
        name = f"{number}.{self.shard_name}".rstrip(".")
        key = f"{self.folder}/{name}"
        if not self.location.create(key, record):
            return None
        if not self._rivals().items() <= {**dead, name: record}.items():
            self.location.delete(key)
            return None
        for other in dead:
            self.location.delete(f"{self.folder}/{other}")
        return key

    def _rivals(self) -> dict[str, bytes]:
        names = filter(self._is_rival, self.location.names(self.folder))
        records = {name: self.location.read(f"{self.folder}/{name}") for name in names}
        return {name: record for name, record in records.items() if record is not None}

    def _is_rival(self, name: str) -> bool:
        number, _, theirs = name.partition(".")
        ours = self.shard_name
        partner = theirs != ours and theirs.partition("-")[2] == ours.partition("-")[2]
        return number.isdecimal() and not partner

    def _refusal(self, name: str, record: bytes) -> DmcError:
        holder, theirs = parse_record(record), name.partition(".")[2]
        who = f"process {holder.get('pid')} on {holder.get('host')}"
        if theirs:
            who = f"shard {theirs.partition('.')[0].replace('-of-', '/')}, {who}"
        advice = "wait for it, stop it, or choose another store"
        if theirs and self.shard_name and theirs != self.shard_name:
            advice = "shards that run together need the same study, options and number of shards"
        return DmcError(
            f"Another run is already using the store {self.location} ({who}); {advice}."
        )


def _shard_name(shard: Shard | None) -> str:
    if shard is None:
        return ""
    number, count, digest = shard
    return f"{number}-of-{count}.{hashlib.sha256(digest.encode()).hexdigest()[:16]}"
