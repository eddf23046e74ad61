"""Draws the examples that the rule is fitted on, and keeps them until the code changes."""

import hashlib
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dmc.estimators.blended.pools import pools
from dmc.estimators.blended.rule import room
from experiments.training.cases import ORIGINS, Array, case_of
from experiments.training.families import TRAINED_ON

GRAPHS = 40

# The modules whose code decides what an example holds.
_DEPENDS_ON = (
    "dmc.estimators.blended.pools",
    "dmc.estimators.blended.rule",
    "dmc.estimators.empirical_bayes",
    "dmc.graphs.adjacency",
    "dmc.graphs.convert",
    "dmc.models.generated",
    "experiments.training.cases",
    "experiments.training.families",
    __name__,
)


class Examples(NamedTuple):
    """Arrays over models, graphs and vertices: the origins, then the crowd.

    `errors` is the degree less the truth. `least` and `most` limit the shift, in units of `noise`.
    """

    evidence: Array
    gaps: Array
    degree: Array
    noise: Array
    least: Array
    most: Array
    errors: Array
    guarded: Array


def examples_of(model: int) -> Examples:
    """The examples of one model, without the first dimension."""
    case, rng, graphs = case_of(TRAINED_ON[model], model), np.random.default_rng([1, model]), []
    for _ in range(GRAPHS):
        adjacency, crowd, new_degrees = case.draw(rng)
        found = pools(adjacency, np.append(range(ORIGINS), crowd))
        errors = found.degree - np.append(case.expected_degrees, new_degrees)
        guarded = np.arange(len(errors)) < case.guarded
        limits = room(found, adjacency.vertices - 1)
        graphs.append(
            (found.evidence, found.gaps, found.degree, found.noise, *limits, errors, guarded)
        )
    return stacked(graphs)


def stacked(parts: Sequence[Sequence[Array]]) -> Examples:
    """Examples with one more dimension, the first."""
    return Examples(*(np.array(arrays, np.float32) for arrays in zip(*parts, strict=True)))


def kept_in(folder: Path, models: int) -> Path:
    """The file of examples for today's code, which is drawn if need be and replaces older ones."""
    sources = (Path(str(sys.modules[name].__file__)).read_bytes() for name in _DEPENDS_ON)
    file = folder / f"examples-{models}-{hashlib.sha256(b''.join(sources)).hexdigest()[:12]}.npz"
    if not file.exists():
        print(f"Drawing {GRAPHS} graphs of each of {models:,} models", flush=True)
        folder.mkdir(parents=True, exist_ok=True)
        with ProcessPoolExecutor(2, get_context("spawn")) as workers:
            drawn = stacked(list(workers.map(examples_of, range(models), chunksize=8)))
        for older in folder.glob("examples-*.npz"):
            older.unlink()
        np.savez(unfinished := folder / "examples-unfinished.npz", *drawn)
        unfinished.rename(file)
    return file


def load(file: Path) -> Examples:
    with np.load(file) as arrays:
        return Examples(*arrays.values())
