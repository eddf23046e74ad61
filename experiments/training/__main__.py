"""Draws the examples into a folder, fits the rule, and writes it into the package."""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import dmc
from dmc.estimators.pooled.rule import RULE
from experiments.training import examples
from experiments.training.fit import fit

_NETWORKS = 4


def main(folder: Path) -> None:
    store = folder / "training.zarr"
    dmc.run(examples.training, store)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        networks = list(pool.map(partial(fit, store), range(_NETWORKS)))
    rounded = [[[np.round(x, 5).tolist() for x in layer] for layer in each] for each in networks]
    RULE.write_text(json.dumps(rounded, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
