"""One replicate of the accuracy suite: several estimators and intervals on the same graph."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmc.estimators.intervals import clopper_pearson
from dmc.estimators.mccv.estimator import Estimator
from dmc.estimators.mccv.minima import least_risk
from dmc.estimators.methods import METHODS
from dmc.estimators.pooled.estimator import pooled
from dmc.graphs.convert import from_edges
from dmc.graphs.rows import adjacency_of
from dmc.kernels.streams import draw_key
from dmc.models import RCM, SBM
from dmc.models.generated import Generated
from dmc.studies.replicate import LocalDegree
from dmc.tags import stored_as

LABELS = {"estimator": ["empirical", "mccv", "pooled"], "interval": ["clopper-pearson", "pooled"]}
ACCURACY_LABELS = {
    "estimator": ["empirical", "mccv", "empirical-bayes", "blended"],
    "interval": ["clopper-pearson", "blaker"],
}

_LEAST_WEIGHT, _SHAPE = 3.0, 1.5
_MEAN_WEIGHT = _LEAST_WEIGHT * _SHAPE / (_SHAPE - 1)


_estimator = functools.lru_cache(64)(Estimator)


@stored_as("Accuracy")
@dataclass(frozen=True)
class Accuracy(LocalDegree):
    """The `simulate` of the study `accuracy`. Its outputs are labelled by `ACCURACY_LABELS`."""

    def __call__(self, rng: np.random.Generator, /, **cell: Any) -> dict[str, Any]:
        model = self._model_for(cell)
        draw = model._draw(rng)
        rows, n = draw.rows(draw.vertices), draw.vertices - 1
        found = _estimator(self.method, n).apply(rows, draw.origin, draw_key(rng))
        assert found, "every row is known"
        _, by_weights, best = least_risk(found[0], found[1][-1])
        if isinstance(rows, np.ndarray) and isinstance(model, RCM | SBM):
            # Reading the rows again is faster than generating the graph again.
            adjacency, origin = adjacency_of(rows, bool(model.directed)), draw.origin
        else:
            adjacency, origin = draw.adjacency(), 0
        plain, bayes, blended = (
            METHODS[name](adjacency, np.array([origin]))
            for name in ("empirical", "empirical-bayes", "blended")
        )
        estimates = plain.p[0], by_weights[best], bayes.p[0], blended.p[0]
        return {
            "p_empirical": plain.p[0],
            "p_estimate": (("estimator",), np.array(estimates)),
            "low": (("interval",), np.concatenate([plain.low, blended.low])),
            "high": (("interval",), np.concatenate([plain.high, blended.high])),
        }


@stored_as("Comparison")
@dataclass(frozen=True)
class Comparison(LocalDegree):
    """The `simulate` of the study `estimators`. Its outputs are labelled by `LABELS`."""

    def __call__(self, rng: np.random.Generator, /, **cell: Any) -> dict[str, Any]:
        draw = self._model_for(cell)._draw(rng)
        curves, risks = self._curves_and_risk(draw, draw_key(rng))
        _, by_weights, best = least_risk(curves, risks[-1])
        adjacency, origin = draw.adjacency(), np.zeros(1, np.int64)
        degree, n = adjacency.degrees[origin], adjacency.vertices - 1
        fit, (low, high) = pooled(adjacency, origin), clopper_pearson(degree, n)
        return {
            "p_empirical": degree[0] / n,
            "p_estimate": (("estimator",), np.array([degree[0] / n, by_weights[best], fit.p[0]])),
            "low": (("interval",), np.concatenate([low, fit.low])),
            "high": (("interval",), np.concatenate([high, fit.high])),
        }


@stored_as("chung_lu")
def chung_lu(n: int, origin_weight: float) -> Generated:
    """Heavy tails: Pareto weights w, and a link with chance min(1, w_i w_j / (n * mean weight))."""
    scale = n * _MEAN_WEIGHT

    def generate(rng: np.random.Generator) -> Any:
        weights = np.append(origin_weight, _LEAST_WEIGHT * (1 + rng.pareto(_SHAPE, n)))
        luck = rng.random((n + 1, n + 1))
        luck *= (scale / weights)[:, None]
        tails, heads = np.divmod(np.flatnonzero(luck < weights), n + 1)
        return from_edges(n + 1, tails[tails < heads], heads[tails < heads], directed=False)

    # The origin links for certain to a vertex of weight `sure` or more: p = E min(w, sure) / sure.
    sure = scale / origin_weight
    lost = (_MEAN_WEIGHT - _LEAST_WEIGHT) * (_LEAST_WEIGHT / sure) ** (_SHAPE - 1)
    return Generated(generate, p=(_MEAN_WEIGHT - lost) / sure)
