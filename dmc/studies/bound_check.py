"""A study that sets the oracle inequality beside the error that it bounds."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from dmc.engine.study.definition import Study
from dmc.errors import unknown
from dmc.estimators.bound.inequality import TERMS, Bound, gain_sequence
from dmc.kernels.streams import STREAMS
from dmc.models.rcm.model import RCM
from dmc.models.sbm.model import SBM
from dmc.tags import stored_as

_WEIGHTS = ("shell", "geometric")


@stored_as("BoundCheck", {"models": "models", "k_max": "k_max"})
@dataclass(frozen=True)
class BoundCheck:
    """One graph's squared error at distances 1 to `k_max`, and its part of the bound (k0 = 0)."""

    models: Mapping[str, RCM | SBM]
    k_max: int
    streams: ClassVar[int] = STREAMS

    def __call__(self, rng: np.random.Generator, model: str) -> dict[str, Any]:
        bound, gains = _bound_and_gains(self.models[model], self.k_max)
        statistics = bound.statistics(self.graph(rng, model), gains, 0, rng)
        return {
            "squared_error": (("weights", "k"), statistics["mse"]),
            "bound": (("weights", "k"), statistics["bound"]),
            "terms": (("term", "weights", "k"), np.array([statistics[term] for term in TERMS])),
        }

    def graph(self, rng: np.random.Generator, model: str) -> Any:
        """The graph that a replicate with this `rng` judges."""
        return self.models[model].sample(rng)

    def constants(self, model: str) -> dict[str, float]:
        if model not in self.models:
            raise unknown("model", model, self.models)
        return {"p_true": self.models[model].p}


@functools.cache
def _bound_and_gains(model: RCM | SBM, k_max: int) -> tuple[Bound, Any]:
    gains = np.array([gain_sequence(name, model.n, k_max) for name in _WEIGHTS])
    # A fixed seed, so that every worker has the same table of each vertex's p.
    return Bound(model, np.random.default_rng(0)), gains


def bound_study(
    models: Mapping[str, RCM | SBM], *, k_max: int, replicates: int, seed: int, name: str
) -> Study:
    """A study with a cell for each of the named `models`."""
    simulate = BoundCheck(models, k_max)
    return Study(
        simulate,
        grid={"model": list(models)},
        replicates=replicates,
        seed=seed,
        name=name,
        constants=simulate.constants,
        coords={"term": TERMS, "weights": _WEIGHTS, "k": range(1, k_max + 1)},
    )
