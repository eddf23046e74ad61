"""One replicate of the accuracy suite: several estimators and intervals on the same graph."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dmc.engine.study.definition import Study
from dmc.estimators.mccv.estimator import Estimator
from dmc.estimators.mccv.minima import least_risk
from dmc.estimators.methods import METHODS, blended_fit, pooled_fit
from dmc.estimators.pools.evidence import evidence_of
from dmc.graphs.convert import from_edges
from dmc.graphs.rows import adjacency_of
from dmc.kernels.jit import kernel
from dmc.kernels.streams import draw_key
from dmc.models import RCM, SBM
from dmc.models.generated import Generated
from dmc.numerics.arrays import Floats, Ints
from dmc.studies.replicate import LocalDegree
from dmc.tags import stored_as

_LEAST_WEIGHT, _SHAPE = 3.0, 1.5
_MEAN_WEIGHT = _LEAST_WEIGHT * _SHAPE / (_SHAPE - 1)

_estimator = functools.lru_cache(64)(Estimator)


@stored_as("Comparison", unless_default={"with_default": "with_default"})
@dataclass(frozen=True)
class Comparison(LocalDegree):
    """The `simulate` of the study `estimators`. Its outputs are labelled by `labels`.

    The study's first release had neither the default estimator nor empirical Bayes.
    """

    with_default: bool = False

    @property
    def labels(self) -> dict[str, list[str]]:
        estimators, intervals = ["empirical", "mccv", "pooled"], ["clopper-pearson", "pooled"]
        if self.with_default:
            estimators += ["empirical-bayes", "blended"]
            intervals += ["blaker"]
        return {"estimator": estimators, "interval": intervals}

    def __call__(self, rng: np.random.Generator, /, **cell: Any) -> dict[str, Any]:
        model = self._model_for(cell)
        draw = model._draw(rng)
        rows, n = draw.rows(draw.vertices), draw.vertices - 1
        found = _estimator(self.method, n).apply(rows, draw.origin, draw_key(rng))
        assert found, "every row is known"
        _, by_weights, best = least_risk(found[0], found[1][-1])
        if isinstance(rows, np.ndarray) and isinstance(model, RCM | SBM):
            # Reading the rows again is faster than generating the graph again.
            adjacency, origin = adjacency_of(rows, bool(model.directed)), np.array([draw.origin])
        else:
            adjacency, origin = draw.adjacency(), np.array([0])
        evidence = list(evidence_of(adjacency, origin))
        plain, pooled = METHODS["empirical"](adjacency, origin), pooled_fit(evidence, n)
        estimates, with_interval = [plain.p[0], by_weights[best], pooled.p[0]], [plain, pooled]
        if self.with_default:
            blended = blended_fit(evidence, n)
            estimates += [evidence[0].bayes[0, 0] / n, blended.p[0]]
            with_interval += [blended]
        return {
            "p_empirical": plain.p[0],
            "p_estimate": (("estimator",), np.array(estimates)),
            "low": (("interval",), np.concatenate([fit.low for fit in with_interval])),
            "high": (("interval",), np.concatenate([fit.high for fit in with_interval])),
        }

    def _earlier_edition(self, study: Study) -> Study:
        """For the engine, which grows a store with the study that made it."""
        earlier = replace(self, with_default=False)
        return replace(study, simulate=earlier, coords=earlier.labels)


@stored_as("chung_lu")
def chung_lu(n: int, origin_weight: float) -> Generated:
    """Heavy tails: Pareto weights w, and a link with chance min(1, w_i w_j / (n * mean weight))."""
    scale = n * _MEAN_WEIGHT

    def generate(rng: np.random.Generator) -> Any:
        weights = np.append(origin_weight, _LEAST_WEIGHT * (1 + rng.pareto(_SHAPE, n)))
        luck = rng.random((n + 1, n + 1))
        tails, heads = np.divmod(_lucky_pairs(luck, weights, scale), n + 1)
        return from_edges(n + 1, tails, heads, directed=False)

    # The origin links for certain to a vertex of weight `sure` or more: p = E min(w, sure) / sure.
    sure = scale / origin_weight
    lost = (_MEAN_WEIGHT - _LEAST_WEIGHT) * (_LEAST_WEIGHT / sure) ** (_SHAPE - 1)
    return Generated(generate, p=(_MEAN_WEIGHT - lost) / sure)


@kernel("(f8[:, ::1], f8[::1], f8)")
def _lucky_pairs(luck: Floats, weights: Floats, scale: float) -> Ints:
    """The flat indices above the diagonal at which `luck` is below the chance of a link."""
    found, count = np.empty(luck.size // 2, np.int64), 0
    for tail in range(len(weights)):
        factor = scale / weights[tail]
        for head in range(tail + 1, len(weights)):
            if luck[tail, head] * factor < weights[head]:
                found[count] = tail * len(weights) + head
                count += 1
    return found[:count]
