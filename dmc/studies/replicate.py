"""One replicate of a local-degree study: draw a graph, and judge every estimator on it."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from dmc.errors import DmcError
from dmc.estimators.mccv.method import Method
from dmc.estimators.mccv.minima import least_risk, nearest
from dmc.kernels.streams import STREAMS, draw_key
from dmc.models.generated import seeded_globals
from dmc.models.model import Draw, Model
from dmc.numerics.arrays import Floats
from dmc.studies.curves import CurvesAndRisk
from dmc.tags import stored_as

Further = str | Callable[[Any, int], float]

BUILT_IN_ESTIMATORS = ("empirical", "mccv", "pooled")
_CACHED_CELLS = 256


@stored_as(
    "LocalDegree",
    {"model": "model", "method": "method", "keep": "keep", "estimators": "estimators"},
)
@dataclass(frozen=True)
class LocalDegree:
    """The `simulate` of a local-degree study."""

    model: Model | Callable[..., Model]
    method: Method
    keep: tuple[str, ...]
    estimators: Mapping[str, Further] = field(default_factory=dict)

    streams: ClassVar[int] = STREAMS

    def __call__(self, rng: np.random.Generator, /, **cell: Any) -> dict[str, Any]:
        model = self._model_for(cell)
        # The graph takes its random numbers first, so no setting of an estimator can change it.
        draw = model._draw(rng)
        key = draw_key(rng)
        curves, risk = self._curves_and_risk(draw, key)
        index = self.method.index
        outputs: dict[str, Any] = {"p_empirical": curves[0, 0]}
        if model.p is not None:
            places, estimates = nearest(curves, model.p)
            outputs[f"{index}_oracle"] = (("weights",), places)
            outputs["p_oracle"] = (("weights",), estimates)
        if len(risk):
            outputs |= _choices(curves, risk, index)
        if self.keep:
            outputs |= self._kept(curves, risk)
        if self.estimators:
            outputs["p_estimate"] = (("estimator",), self._further(draw, draw_key(rng), outputs))
        return outputs

    def graph(self, rng: np.random.Generator, /, **cell: Any) -> Any:
        """The replicate's graph, with the origin as vertex 0."""
        return self._model_for(cell).sample(rng)

    def constants(self, /, **cell: Any) -> dict[str, float]:
        """The true p of a cell, once its model has passed the checks."""
        model, method = self._model_for(cell), self.method
        reads_all = (method.by == "distance" and not model.on_demand) or any(
            estimator not in ("empirical", "mccv") for estimator in self.estimators.values()
        )
        model._check_size(None if reads_all else method.m_max)
        if hasattr(model, "n"):
            method.check(model.n)
        return {} if model.p is None else {"p_true": model.p}

    @property
    def __signature__(self) -> inspect.Signature:
        """The model's parameters after `rng`, against which a Study checks its grid."""
        rng = inspect.Parameter("_rng", inspect.Parameter.POSITIONAL_ONLY)
        if isinstance(self.model, Model):
            return inspect.Signature([rng])
        return inspect.Signature([rng, *inspect.signature(self.model).parameters.values()])

    def __getstate__(self) -> dict[str, Any]:
        return {setting.name: getattr(self, setting.name) for setting in fields(self)}

    @cached_property
    def _models(self) -> dict[tuple[Any, ...], Model]:
        return {}

    @cached_property
    def _curves_and_risk(self) -> CurvesAndRisk:
        return CurvesAndRisk(self.method)

    def _model_for(self, cell: dict[str, Any]) -> Model:
        if isinstance(self.model, Model):
            return self.model
        key = tuple(cell.items())
        model = self._models.get(key)
        if model is None:
            # A model that is itself drawn from the global state must be the same on every worker.
            with seeded_globals(0):
                model = self.model(**cell)
            if not isinstance(model, Model):
                raise DmcError(
                    f"The model function returned a {type(model).__name__}; return an RCM or SBM, "
                    "or dmc.models.Generated(generator, p=...) for your own graphs."
                )
            if len(self._models) >= _CACHED_CELLS:
                self._models.clear()
            self._models[key] = model
        return model

    def _kept(self, curves: Floats, risk: Floats) -> dict[str, Any]:
        dims, kept = ("weights", self.method.index), {}
        if "p_curve" in self.keep:
            kept["p_curve"] = (dims, curves)
        if "risk" in self.keep:
            if kept:  # They share a dimension, and the risk ends at half of it.
                short, risk = risk, np.full((len(risk), *curves.shape), np.nan)
                risk[..., : short.shape[2]] = short
            kept["risk"] = (("splits", *dims), risk) if len(risk) > 1 else (dims, risk[0])  # type: ignore[assignment]
        return kept

    def _further(self, draw: Draw, key: int, outputs: dict[str, Any]) -> Floats:
        estimates, graph = [], None
        for name, estimator in self.estimators.items():
            if estimator == "empirical":
                estimate = outputs["p_empirical"]
            elif estimator == "mccv":
                selected = outputs["p_selected"]
                estimate = selected[1][-1] if isinstance(selected, tuple) else selected
            elif isinstance(estimator, str):
                from dmc.estimators.pooled.estimator import pooled

                estimate = pooled(draw.adjacency(), np.zeros(1, np.int64)).p[0]
            else:
                graph = draw.graph() if graph is None else graph
                # Each has its own copy and the same seed, so none affects another.
                with seeded_globals(key):
                    estimate = _as_number(name, estimator(graph.copy(), 0))
            estimates.append(estimate)
        return np.array(estimates, np.float64)


def _choices(curves: Floats, risks: Floats, index: str) -> dict[str, Any]:
    """What MCCV chooses, for each weights and over them; by `splits` if there are several."""
    rows = []
    for risk in risks:
        places, estimates, best = least_risk(curves, risk)
        rows.append((places, estimates, places[best], estimates[best], best))
    outer, values = ((), rows[0]) if len(rows) == 1 else (("splits",), zip(*rows, strict=True))
    places, estimates, *selected = values
    names = f"{index}_selected", "p_selected", "weights_selected"
    return {
        f"{index}_mccv": ((*outer, "weights"), places),
        "p_mccv": ((*outer, "weights"), estimates),
        **{name: (outer, x) if outer else x for name, x in zip(names, selected, strict=True)},
    }


def _as_number(name: str, estimate: Any) -> float:
    """A number, an array of one, or the result of `dmc.estimate`."""
    value = np.asarray(estimate if isinstance(estimate, Real) else getattr(estimate, "p", estimate))
    if value.size != 1 or value.dtype.kind not in "biuf":
        raise DmcError(f"Estimator {name!r} returned {estimate!r:.40}; return one number.")
    return float(value.item())
