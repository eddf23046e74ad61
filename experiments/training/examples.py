"""The studies that draw examples to fit the rule on, and others to judge it on."""

from functools import lru_cache
from typing import Any

import numpy as np

import dmc
from dmc.estimators.pooled.estimator import pooled
from dmc.estimators.pooled.pools import pools
from experiments.training.cases import ORIGINS, Case, Rng
from experiments.training.families import HELD_OUT, TRAINED_ON, Family, case_of

_FIRST_HELD_OUT = 2_000_000


def family_of(model: int) -> Family:
    families = TRAINED_ON if model < _FIRST_HELD_OUT else HELD_OUT
    return families[model % len(families)]


@lru_cache(maxsize=8)
def _case(model: int) -> Case:
    return case_of(family_of(model), model)


def simulate(rng: Rng, model: int) -> dict[str, Any]:
    case = _case(model)
    found = pools(case.draw(rng), np.arange(ORIGINS))
    return {
        "odd": case.odd,
        "truth": (("origin",), case.expected_degrees),
        "degree": (("origin",), found.degree),
        "noise": (("origin",), found.noise),
        "gaps": (("origin", "pool"), found.gaps),
        "evidence": (("origin", "input"), found.evidence),
    }


def judge(rng: Rng, model: int) -> dict[str, Any]:
    case = _case(model)
    adjacency = case.draw(rng)
    fit, n = pooled(adjacency, np.arange(ORIGINS)), adjacency.vertices - 1
    truth = case.expected_degrees / n
    return {
        "truth": (("origin",), truth),
        "p": (("origin",), fit.p),
        "p_empirical": (("origin",), adjacency.degrees[:ORIGINS] / n),
        "covered": (("origin",), (fit.low <= truth) & (truth <= fit.high)),
    }


training = dmc.Study(simulate, grid={"model": range(4050)}, replicates=80, seed=1, name="training")
# New models of the same families, then families that the rule has never seen.
_TESTED = [*range(1_500_000, 1_500_162), *range(2_500_000, 2_500_060)]
testing = dmc.Study(judge, grid={"model": _TESTED}, replicates=400, seed=3, name="testing")
