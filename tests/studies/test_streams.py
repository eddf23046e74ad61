"""What a seed gives. A change here needs a new `STREAMS`, so that stores refuse to mix the two."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dmc
from dmc.models import RCM, SBM, Disc, Exponential, Gaussian, Points, Uniform

LINE = Points(np.arange(50) / 7)
OPTIONS = {"gamma": 0.1, "keep": ["p_curve", "risk"]}


def built_in(name, **cell):
    return dmc.load_study(name).simulate._model_for(cell)


MODELS = {
    "sbm-growth": lambda: built_in("sbm-growth", n=200),
    "wireless": lambda: built_in("wireless", n=300),
    "beta": lambda: built_in("designs", design="beta", origin="high", n=100),
    "cities": lambda: built_in("cities", n=250),
    "directed sbm": lambda: SBM([40, 40], [[0.2, 0.01], [0.05, 0.1]], directed=True),
    "sparse sbm": lambda: SBM([5000], [[0.001]]),
    "repeated points": lambda: RCM(LINE, Disc(0.5), 3, 150),
    "undirected rcm": lambda: RCM(LINE, Exponential(0.3), 3, 150, directed=False),
    "sparse rcm": lambda: RCM(Uniform(0, [1, 1]), Gaussian(0.02), (0.5, 0.5), 5000),
}
PINNED = {
    "sbm-growth": "cef5ab72b703",
    "wireless": "d6b098659f24",
    "beta": "31f65e21605c",
    "cities": "9feab475f6b9",
    "directed sbm": "13f3383e050e",
    "sparse sbm": "5d7fed32f64a",
    "repeated points": "81855eab13ff",
    "undirected rcm": "1c14a594b52e",
    "sparse rcm": "a5b2c5f3cf5e",
}


def digest(name):
    study = dmc.local_degree_study(MODELS[name](), **OPTIONS)
    stored = study.simulate(np.random.default_rng(1))
    values = np.nan_to_num([stored[variable][1] for variable in OPTIONS["keep"]])
    return hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()[:12]


@pytest.mark.parametrize("name", MODELS)
def test_the_random_streams_are_those_of_their_version(name):
    assert (dmc.load_study("sbm-mse").simulate.streams, digest(name)) == (1, PINNED[name])


def test_the_pooled_rule_is_that_of_its_version():
    study = dmc.local_degree_study(MODELS["sbm-growth"](), splits=None, estimators="pooled")
    _, (estimate,) = study.simulate(np.random.default_rng(1))["p_estimate"]
    assert (study.simulate.streams, estimate) == (1, pytest.approx(0.0766124, rel=1e-5))


@pytest.mark.slow
def test_kernels_compiled_for_the_plainest_cpu_give_the_same_bits():
    script = f"from {__name__} import digest; print(digest('wireless'))"
    finished = subprocess.run(
        [sys.executable, "-B", "-c", script],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_CPU_NAME": "generic"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert finished.stdout.strip() == PINNED["wireless"], finished.stderr
