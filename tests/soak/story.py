"""One store's life: its study grows, its runs are killed, and its files are damaged."""

import contextlib
import re
import time
from collections import Counter

import psutil

from tests.clusters.support import has_ended
from tests.engine.support import wait_for
from tests.soak.runs import Size, start_run

ROUNDS = 10
RUN_SECONDS = 300
# With neither of these whole, a store rightly refuses to open.
MANIFESTS = {"zarr.json", "_dmc/manifest.json"}


class Story:
    """Each round may grow the study, and runs it plainly or in shards, usually with a kill."""

    def __init__(self, folder, random, judge):
        self._folder, self._store = folder, folder / "study.zarr"
        self._random, self._judge = random, judge
        self._size = Size(random.randint(1, 2), random.randint(10, 50), random.randint(1, 2))
        self._older_chunks = {}
        self.events, self.faults, self.runs = [], Counter(), Counter()

    def play(self):
        for _ in range(ROUNDS):
            self._grow()
            self._run(self._random.choice([0, 0, 2, 3]), kill=self._random.random() < 0.85)
            for _ in range(self._random.choice([0, 0, 1, 2])):
                self._damage()
            self._remember_chunks()
        self._run(shards=0, kill=False)

    def _grow(self):
        size, largest, random = self._size, Size.largest(), self._random
        size.cells = min(size.cells + (random.random() < 0.25), largest.cells)
        size.estimators = min(size.estimators + (random.random() < 0.2), largest.estimators)
        size.replicates = min(size.replicates + random.randint(0, 15), largest.replicates)
        size.write(self._folder)

    def _run(self, shards, kill):
        random = self._random
        workers = random.randint(1, 2)
        chosen = random.sample(range(1, shards + 1), random.randint(min(shards, 1), shards))
        commands = [["--shard", f"{k}/{shards}", "--workers", 1] for k in chosen]
        commands = commands or [["--workers", workers]]
        self.events.append(f"run {self._size} with {commands}")
        self.runs["shards" if shards else "plain runs"] += len(commands)
        drivers = [
            start_run(self._folder, self._folder / f"log-{len(self.events)}-{number}", *options)
            for number, options in enumerate(commands)
        ]
        try:
            # The numbers are drawn whether or not they are used, to keep the story fixed.
            plans = [(random.randint(1, 30), random.random() < 0.25) for _ in drivers]
            killed = [
                d for d, plan in zip(drivers, plans, strict=True) if kill and self._kill(d, *plan)
            ]
            for driver in drivers:
                driver.join(RUN_SECONDS)
                printed = driver.log.read_text()
                # The study has failures, for which the status is 1.
                assert driver in killed or driver.exitcode in (0, 1), printed
        finally:
            for driver in drivers:
                driver.kill()
        if shards or killed:
            self._judge.check(self._store)
        else:
            self._judge.check_complete(self._store, self._size)

    def _kill(self, driver, writes, only_a_worker):
        """Strike once the store has been written to so often. True if the driver was killed."""
        self._await_writes(driver, writes)
        with contextlib.suppress(psutil.NoSuchProcess):
            family = psutil.Process(driver.pid).children()
            workers = [child for child in family if "-m" in child.cmdline()]
            if only_a_worker and workers:
                workers[0].kill()
                self._record("workers killed", f"after {writes} writes")
            elif driver.is_alive():
                driver.kill()
                self._record("drivers killed", f"after {writes} writes")
                wait_for(lambda: all(has_ended(child.pid) for child in family))
                return True
        return False

    def _await_writes(self, driver, writes):
        """Every write passes through the scratch folder, and so changes that folder's time."""
        scratch, seen, end = self._store / "_dmc" / "scratch", set(), time.monotonic() + RUN_SECONDS
        while len(seen) <= writes and driver.is_alive() and time.monotonic() < end:
            with contextlib.suppress(FileNotFoundError):
                seen.add(scratch.stat().st_mtime_ns)
            time.sleep(0.0005)

    def _damage(self):
        which, how, where = (self._random.random() for _ in range(3))
        keys = self._keys()
        if not set(keys) - set(self._judge.damaged_keys) >= MANIFESTS:
            keys = [key for key in keys if key not in MANIFESTS]
        if not keys:
            return
        # By folder first, so that the rarer kinds of file get their turn.
        folders = sorted({key.rpartition("/")[0] for key in keys})
        folder, which = divmod(which * len(folders), 1)
        keys = [key for key in keys if key.rpartition("/")[0] == folders[int(folder)]]
        key = keys[int(which * len(keys))]
        file = self._store / key
        data = bytearray(file.read_bytes())
        byte, bit = divmod(int(where * 8 * len(data)), 8)
        if self._older_chunks.get(key, data) != data and how < 0.7:
            harm = "chunks outdated"
            file.write_bytes(self._older_chunks[key])
        elif how < 0.35 or not data:
            harm = "files deleted"
            file.unlink()
        elif how < 0.65:
            harm = "files cut short"
            file.write_bytes(data[:byte])
        else:
            harm = "bits flipped"
            data[byte] ^= 1 << bit
            file.write_bytes(data)
        self._record(harm, key)
        self._judge.note_damage(key)
        self._judge.check(self._store)

    def _remember_chunks(self):
        """A power cut can bring back an earlier version of a chunk."""
        for key in self._keys():
            if "/c." in key:
                self._older_chunks.setdefault(key, (self._store / key).read_bytes())

    def _keys(self):
        files = (path for path in self._store.rglob("*") if path.is_file())
        keys = sorted(path.relative_to(self._store).as_posix() for path in files)
        # A damaged lease only makes the next run wait for a heartbeat.
        return [key for key in keys if not re.match("_dmc/(drivers|locks|scratch)/", key)]

    def _record(self, fault, detail):
        self.faults[fault] += 1
        self.events.append(f"{fault}: {detail}")
