"""One replicate of a local-degree study: draw a graph, and judge every estimator on it."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from numbers import Real
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np

from dmc.engine.study.simulation import Steps
from dmc.errors import DmcError
from dmc.estimators.mccv.method import Method
from dmc.estimators.mccv.minima import least_risk, nearest
from dmc.estimators.methods import METHODS
from dmc.kernels.streams import STREAMS, draw_key
from dmc.models.generated import seeded_globals
from dmc.models.model import Draw, Model
from dmc.numerics.arrays import Floats
from dmc.studies.curves import CurvesAndRisk
from dmc.tags import stored_as

Further = str | Callable[[Any, int], float]

BUILT_IN_ESTIMATORS = tuple(dict.fromkeys(["empirical", "mccv", *METHODS]))
_ESTIMATE = "p_estimate"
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
        sample = self._sample(rng, **cell)
        if not self.estimators:
            return sample.outputs
        estimates = [_estimate(sample, label, each) for label, each in self.estimators.items()]
        return {**sample.outputs, _ESTIMATE: (("estimator",), np.array(estimates, np.float64))}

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

    def _steps(self) -> Steps:
        """For the engine, which runs each estimator as a part of its own."""
        plain = self._with_estimators(())
        estimators = {
            label: partial(_estimate, label=label, estimator=each)
            for label, each in self.estimators.items()
        }
        return Steps(plain, plain._sample, attrgetter("outputs"), estimators, _ESTIMATE)

    def _with_estimators(self, labels: Iterable[str]) -> "LocalDegree":
        kept = {label: self.estimators[label] for label in labels if label in self.estimators}
        return replace(self, estimators=kept)

    def _sample(self, rng: np.random.Generator, /, **cell: Any) -> "Sample":
        return Sample(self, self._model_for(cell), rng)

    def _outputs(self, model: Model, draw: Draw, splits_key: int) -> dict[str, Any]:
        curves, risk = self._curves_and_risk(draw, splits_key)
        index = self.method.index
        outputs: dict[str, Any] = {"p_empirical": curves[0, 0]}
        if model.p is not None:
            best_m, estimates = nearest(curves, model.p)
            outputs[f"{index}_oracle"] = (("weights",), best_m)
            outputs["p_oracle"] = (("weights",), estimates)
        if len(risk):
            outputs |= _choices(curves, risk, index)
        if self.keep:
            outputs |= self._kept(curves, risk)
        return outputs

    def _model_for(self, cell: dict[str, Any]) -> Model:
        if isinstance(self.model, Model):
            return self.model
        # The objects of Levels need not be hashable, and the study keeps them alive.
        key = tuple((name, v if isinstance(v, Real | str) else id(v)) for name, v in cell.items())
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


class Sample:
    """A replicate's graph, and the keys of the random numbers that its estimators use."""

    def __init__(self, study: LocalDegree, model: Model, rng: np.random.Generator) -> None:
        self._study = study
        self._model = model
        # The graph takes its random numbers first, so no setting of an estimator can change it.
        self.draw = model._draw(rng)
        self._splits_key = draw_key(rng)
        self.estimators_key = draw_key(rng)

    @cached_property
    def outputs(self) -> dict[str, Any]:
        """What the paper's estimators give. Adding another to a store need not compute it."""
        return self._study._outputs(self._model, self.draw, self._splits_key)

    @cached_property
    def graph(self) -> Any:
        return self.draw.graph()


@stored_as("local-degree estimator")
def _estimate(sample: Sample, label: str, estimator: Further) -> float:
    if estimator == "empirical":
        return float(sample.outputs["p_empirical"])
    if estimator == "mccv":
        selected = sample.outputs["p_selected"]
        return float(selected[1][-1] if isinstance(selected, tuple) else selected)
    if isinstance(estimator, str):
        return float(METHODS[estimator](sample.draw.adjacency(), np.zeros(1, np.int64)).p[0])
    graph = sample.graph.copy()
    # Each has its own copy and the same seed, so none affects another.
    with seeded_globals(sample.estimators_key):
        return _as_number(label, estimator(graph, 0))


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
