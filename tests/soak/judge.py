"""What must hold of a store after any fault, as a user sees it through `dmc.open`."""

import re

import numpy as np
import xarray as xr

import dmc
from tests.soak.runs import BLOCK_SIZE

DONE, FAILED = 1, 2


class Judge:
    """Compares a store with a clean run, and remembers which replicates it has seen finished."""

    def __init__(self, clean):
        self._clean = clean
        self._finished = xr.zeros_like(clean["estimator_status"], bool)
        self._excused = self._finished.copy()
        self.damaged_keys = []

    def note_damage(self, key):
        """Only the block that the file belongs to may lose its replicates, until the repair."""
        self.damaged_keys.append(key)
        if chunk := re.search(r"/c\.(\d+)\.(\d+)", key):
            cell, block = int(chunk[1]), int(chunk[2])
        elif segment := re.search(r"segments/s\.(\d+)\.(\d+)", key):
            cell, block = int(segment[1]), int(segment[2]) // BLOCK_SIZE
        else:
            return
        self._excused[cell, block * BLOCK_SIZE : (block + 1) * BLOCK_SIZE] = True

    def check(self, store):
        try:
            results = dmc.open(store).load(scheduler="sync")
        except dmc.DmcError as error:
            empty = not (self._finished & ~self._excused).any()
            damaged = self.damaged_keys and "is damaged" in str(error)
            if damaged or (empty and re.search("no results|no dmc store", str(error))):
                return
            raise
        results = results.reindex_like(self._clean)
        states = results["estimator_status"]
        finished = states.isin([DONE, FAILED])
        assert (states == self._clean["estimator_status"]).where(finished, True).all(), "states"
        for name in ("estimate", "ends"):
            if name in results:
                expected = self._clean[name].where(states == DONE)
                found = results[name].transpose(*expected.dims)
                np.testing.assert_array_equal(found, expected, f"wrong numbers in {name}")
            else:
                assert self._clean[name].where(states == DONE).isnull().all(), f"no {name}"
        lost = self._finished & ~finished & ~self._excused
        assert not lost.any(), f"lost (cell, replicate, estimator): {np.argwhere(lost.values)}"
        self._finished = finished

    def check_complete(self, store, size):
        """After a plain run that was left to finish."""
        self.damaged_keys.clear()
        self._excused[:] = False
        self.check(store)
        assert self._finished[: size.cells, : size.replicates, : size.estimators].all(), "pending"
        assert dmc.status(store, verify=True).damage == []
