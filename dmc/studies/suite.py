"""One replicate of the accuracy suite: three estimators and two intervals on the same graph."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from dmc.estimators.intervals import clopper_pearson
from dmc.estimators.mccv.minima import least_risk
from dmc.estimators.pooled.estimator import pooled
from dmc.kernels.streams import draw_key
from dmc.models.generated import Generated
from dmc.studies.replicate import LocalDegree
from dmc.tags import stored_as

LABELS = {"estimator": ["empirical", "mccv", "pooled"], "interval": ["clopper-pearson", "pooled"]}

_LEAST_WEIGHT, _SHAPE = 3.0, 1.5
_MEAN_WEIGHT = _LEAST_WEIGHT * _SHAPE / (_SHAPE - 1)


@stored_as("Comparison")
@dataclass(frozen=True)
class Comparison(LocalDegree):
    """The `simulate` of the suite. Its outputs are labelled by `LABELS`."""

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
        linked = scale * rng.random((n + 1, n + 1)) < np.outer(weights, weights)
        upper = np.triu(linked, 1)
        return coo_array(upper | upper.T)

    # The origin links for certain to a vertex of weight `sure` or more: p = E min(w, sure) / sure.
    sure = scale / origin_weight
    lost = (_MEAN_WEIGHT - _LEAST_WEIGHT) * (_LEAST_WEIGHT / sure) ** (_SHAPE - 1)
    return Generated(generate, p=(_MEAN_WEIGHT - lost) / sure)
