import hashlib

import numpy as np
from scipy import stats

from dmc.engine.study.seeds import STREAMS, CellStreams


def draws(seed, cell, replicate):
    return CellStreams(seed, cell).start(replicate).random(5).tolist()


def test_a_stream_is_philox_with_the_documented_key_and_counter():
    key = hashlib.sha256(b'[7, [["kind", "a"], ["n", 10]]]').digest()[:16]
    bits = np.random.Philox(key=int.from_bytes(key, "little"), counter=12 << 192)
    assert STREAMS == 1
    assert draws(7, {"n": 10, "kind": "a"}, 12) == np.random.Generator(bits).random(5).tolist()


def test_a_stream_ignores_the_order_and_spelling_of_parameters():
    assert draws(1, {"a": 1, "b": 2.0}, 3) == draws(1, {"b": 2, "a": 1.0}, 3)


def test_seed_cell_and_replicate_each_change_the_stream():
    cases = [
        (1, {"a": 1}, 0),
        (2, {"a": 1}, 0),
        (1, {"a": "1"}, 0),
        (1, {"b": 1}, 0),
        (1, {"a": 1}, 1),
    ]
    assert len({draws(*case)[0] for case in cases}) == len(cases)


def test_nothing_carries_over_from_the_replicate_before():
    def use(rng):
        children = [*rng.spawn(2), *rng.spawn(1)]
        sobol = stats.qmc.Sobol(2, seed=rng).random(2).tolist()
        return [rng.integers(9, dtype=np.uint32), *(child.random() for child in children), sobol]

    streams = CellStreams(1, {})
    earlier = use(streams.start(0))
    assert use(streams.start(1)) == use(CellStreams(1, {}).start(1))
    assert len({*earlier[1:4], *use(streams.start(1))[1:4]}) == 6


def test_neighbouring_replicates_are_uniform_and_uncorrelated():
    streams = CellStreams(1, {})
    firsts = np.array([streams.start(replicate).random() for replicate in range(20_000)])
    assert stats.kstest(firsts, "uniform").pvalue > 1e-3
    assert abs(np.corrcoef(firsts[1:], firsts[:-1])[0, 1]) < 4 / np.sqrt(len(firsts))
