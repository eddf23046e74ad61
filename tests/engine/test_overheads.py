"""The engine's shortcuts give what the long way gives, and leave the process as it was."""

import gc
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dmc
from dmc.engine.store.views.turns import read_in_turn
from dmc.engine.study.outputs import normalise
from dmc.engine.tasks import pool
from dmc.engine.tasks.importing import collector_paused
from dmc.engine.tasks.replicates.collector import Collector


def test_arrays_of_a_known_shape_are_kept_as_the_first_one_was():
    buffer = np.zeros(2)
    kinds = [
        lambda: {"a": buffer, "b": 1},
        lambda: {"a": (("side",), buffer), "b": 2.5},
        lambda: {"a": (("other",), buffer > 3), "b": True},
        lambda: {"a": (["side"], buffer), "b": 2},
        lambda: {"a": np.arange(3) * buffer[0], "b": np.array(buffer[0])},
        lambda: {"a": np.ma.masked_greater(buffer, 3), "b": 1},
        lambda: {"a": (buffer, buffer + 1), "b": 1},
        lambda: {"b": 1, "a": buffer.astype(np.int8)},
        lambda: {"a": buffer, "b": None},
    ]
    collector, expected = Collector("", [], {}, None), []
    for replicate, make in enumerate(kinds * 3):
        buffer[:] = replicate, -replicate
        forms, values = normalise(make(), {})
        expected.append((forms, dict(zip(forms, values, strict=True))))
        collector.add(replicate, make())
    seen = []
    for group in collector.groups():
        for row, replicate in enumerate(group.replicates):
            forms, values = expected[replicate]
            assert group.layout.forms == forms
            for name, column in group.values.items():
                np.testing.assert_array_equal(column[row], values[name])
            seen.append(replicate)
    assert sorted(seen) == list(range(len(expected)))


def test_a_worker_that_has_loaded_a_built_in_study_is_kept(cluster):
    with pool.borrowed() as child:
        child.call(exec, "import dmc; dmc.load_study('theory-clt')", {})
    study = dmc.Study(lambda rng: {"u": rng.random()}, replicates=200)
    for _ in range(2):
        dmc.run(study, client=cluster)
    assert child.job is not None
    assert child.call(os.getpid) == child._process.pid


def test_a_paused_collector_goes_on_after_an_error():
    frozen = gc.get_freeze_count()
    with pytest.raises(ImportError), collector_paused():  # noqa: PT012
        assert not gc.isenabled()
        raise ImportError
    assert gc.isenabled()
    assert bool(gc.get_freeze_count()) == bool(frozen)


def test_a_collector_that_the_program_turned_off_stays_off():
    gc.disable()
    try:
        with collector_paused():
            pass
        assert not gc.isenabled()
    finally:
        gc.enable()


def test_reads_that_wait_for_a_server_go_on_side_by_side():
    both, done = threading.Barrier(2, timeout=30), []

    def read(index):
        time.sleep(0.002)
        if index % 100 == 99:
            both.wait()
        done.append(index)

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda first: read_in_turn(read, range(first, first + 100)), (0, 100)))
    assert sorted(done) == list(range(200))


def test_a_failed_read_does_not_keep_its_turn():
    with pytest.raises(ZeroDivisionError):
        read_in_turn(lambda index: 1 / (index - 50), range(100))
    read_in_turn((done := []).append, range(100))
    assert done == list(range(100))
