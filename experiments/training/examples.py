"""Draws the examples that the rule is fitted on, and keeps them until the code changes."""

import hashlib
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dmc.estimators.blended.inputs import inputs_of
from dmc.estimators.pools.evidence import evidence_of
from experiments.training.cases import ORIGINS, Array, Family, case_of
from experiments.training.families import TRAINED_ON

GRAPHS = 40
MODELS = [(family, number) for family, count in TRAINED_ON.items() for number in range(count)]

# The modules and packages whose code decides what an example holds.
_DEPENDS_ON = (
    "dmc.estimators.blended.inputs",
    "dmc.estimators.pools",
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
    `size` is that of the graph.
    """

    inputs: Array
    gaps: Array
    degree: Array
    noise: Array
    least: Array
    most: Array
    errors: Array
    guarded: Array
    size: Array


def examples_of(model: tuple[Family, int]) -> Examples:
    """The examples of a family's model of that number, without the first dimension."""
    family, number = model
    case, graphs = case_of(family, number), []
    rng = np.random.default_rng([1, number, *family.__name__.encode()])
    for _ in range(GRAPHS):
        adjacency, crowd, new_degrees = case.draw(rng)
        (found,) = evidence_of(adjacency, np.append(range(ORIGINS), crowd))
        errors = found.degree - np.append(case.expected_degrees, new_degrees)
        guarded = np.arange(len(errors)) < case.guarded
        (inputs, *limits), size = inputs_of(found), np.full(len(errors), found.size)
        graphs.append(
            (inputs, found.gaps, found.degree, found.noise, *limits, errors, guarded, size)
        )
    return stacked(graphs)


def stacked(parts: Sequence[Sequence[Array]]) -> Examples:
    """Examples with one more dimension, the first."""
    return Examples(*(np.array(arrays, np.float32) for arrays in zip(*parts, strict=True)))


def kept_in(folder: Path, models: Sequence[tuple[Family, int]]) -> Path:
    """The file of examples for today's code, which is drawn if need be and replaces older ones."""
    names = sorted(name for name in sys.modules if name.startswith(_DEPENDS_ON))
    sources = (Path(str(sys.modules[name].__file__)).read_bytes() for name in names)
    file = (
        folder / f"examples-{len(models)}-{hashlib.sha256(b''.join(sources)).hexdigest()[:12]}.npz"
    )
    if not file.exists():
        print(f"Drawing {GRAPHS} graphs of each of {len(models):,} models", flush=True)
        folder.mkdir(parents=True, exist_ok=True)
        with ProcessPoolExecutor(2, get_context("spawn")) as workers:
            drawn = stacked(list(workers.map(examples_of, models, chunksize=8)))
        for older in folder.glob("examples-*.npz"):
            older.unlink()
        np.savez(unfinished := folder / "examples-unfinished.npz", *drawn)
        unfinished.rename(file)
    return file


def load(file: Path) -> Examples:
    with np.load(file) as arrays:
        return Examples(*arrays.values())
