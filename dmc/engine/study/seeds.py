"""Random streams: Philox, keyed by the seed and the cell, with the replicate in its counter."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from dmc.engine.study.definition import Label

# Raise this whenever a replicate would get other numbers, so that stores refuse the mix.
STREAMS = 1


class CellStreams:
    """One Generator, moved to a replicate's stream in a tenth of the time that a new one takes."""

    def __init__(self, seed: int, cell: Mapping[str, Label]) -> None:
        values = sorted((name, _canonical(value)) for name, value in cell.items())
        digest = hashlib.sha256(json.dumps([seed, values]).encode()).digest()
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
