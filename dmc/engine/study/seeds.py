"""Random streams: Philox, keyed by the seed and the cell, with the replicate in its counter."""

import contextlib
import hashlib
import json
import pickle
import random
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from dmc.engine.study.labels import SIMULATE, Label
from dmc.private_api import around_new_imports

# Raise this whenever a replicate would get other numbers, so that stores refuse the mix.
STREAMS = 1


class CellStreams:
    """One Generator, moved to a replicate's stream in a tenth of the time that a new one takes."""

    def __init__(self, seed: int, cell: Mapping[str, Label], part: str = SIMULATE) -> None:
        values = sorted((name, _canonical(value)) for name, value in cell.items())
        source = [seed, values] if part == SIMULATE else [seed, values, part]
        self._digest = digest = hashlib.sha256(json.dumps(source).encode()).digest()
        self._seeds = _ReplicateSeeds(int.from_bytes(digest, "little"))
        self._bits = np.random.Philox(self._seeds)  # type: ignore[arg-type]
        self._generator = np.random.Generator(self._bits)
        self._counter = [0, 0, 0, 0]
        key = [int.from_bytes(digest[at : at + 8], "little") for at in (0, 8)]
        self._state: Any = {
            "bit_generator": "Philox",
            "state": {"counter": self._counter, "key": key},
            "buffer": [0, 0, 0, 0],
            "buffer_pos": 4,
            "has_uint32": 0,
            "uinteger": 0,
        }

    def start(self, replicate: int) -> np.random.Generator:
        # The top word: draws count up from the bottom one, and `jumped` uses the third.
        self._counter[3] = self._seeds.replicate = replicate
        self._seeds.children = 0
        self._bits.state = self._state
        return self._generator

    def seed_globals(self, replicate: int) -> None:
        """Seed `numpy.random` and `random`, with other bits each, as both are the same twister."""
        bits = hashlib.sha256(self._digest + replicate.to_bytes(8, "little")).digest()
        np.random.seed(np.frombuffer(bits[:16], "<u4"))  # noqa: NPY002
        random.seed(int.from_bytes(bits[16:], "little"))


def global_generators() -> tuple[Any, Any, Any]:
    """The objects behind the functions of `numpy.random` and `random`."""
    return np.random.normal.__self__, np.random.get_bit_generator(), random.random.__self__  # type: ignore[attr-defined]


def global_states() -> Any:
    """A value that changes whenever either global generator is drawn from or seeded."""
    return pickle.dumps(np.random.get_state(legacy=False)), random.getstate()  # noqa: NPY002


@contextlib.contextmanager
def keeping_global_states() -> Iterator[None]:
    states = np.random.get_state(legacy=False), random.getstate()  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(states[0])  # noqa: NPY002
        random.setstate(states[1])


def seeding_imports() -> contextlib.AbstractContextManager[None]:
    """A module that draws as it is imported gets the same numbers in every process.

    Importing scikit-learn draws from `random`, which would otherwise shift a first replicate.
    """

    @contextlib.contextmanager
    def seeded(module: str) -> Iterator[None]:
        with keeping_global_states():
            CellStreams(0, {"module": module}, "import").seed_globals(0)
            yield

    return around_new_imports(seeded)


class _ReplicateSeeds(ISpawnableSeedSequence):
    """Makes `rng.spawn` depend on the replicate, and not on what ran before it."""

    def __init__(self, entropy: int) -> None:
        self.entropy = entropy
        self.replicate = 0
        self.children = 0

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        sequence = np.random.SeedSequence(self.entropy, spawn_key=(self.replicate,))
        return sequence.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        first, self.children = self.children, self.children + n_children
        return [
            np.random.SeedSequence(self.entropy, spawn_key=(self.replicate, child))
            for child in range(first, self.children)
        ]


def _canonical(value: Label) -> Label:
    return int(value) if isinstance(value, float) and value.is_integer() else value
