"""A study that judges `clustering` and `path_lengths` against a model's true values."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from dmc.engine.study.definition import Study
from dmc.estimators.features.clustering import fit_clustering
from dmc.estimators.features.path_lengths import fit_path_lengths
from dmc.graphs.reach import within
from dmc.kernels.streams import STREAMS
from dmc.models.model import Model
from dmc.tags import stored_as

_STEPS = (2, 3)


@stored_as("LocalFeatures", {"model": "model", "graphs": "graphs"})
@dataclass(frozen=True)
class LocalFeatures:
    """Estimates of the clustering, and of the shares within two and three steps, on one graph.

    For a case, `model` gives the model, and `graphs` how many graphs its true values are means of.
    """

    model: Callable[[str], Model]
    graphs: Callable[[str], int]
    streams: ClassVar[int] = STREAMS

    def __call__(self, rng: np.random.Generator, case: str) -> dict[str, Any]:
        graph = _model_of(self.model, case)._draw(rng).adjacency()
        clustering, paths = fit_clustering(graph, 0), fit_path_lengths(graph, 0)
        shares = np.array(
            [within(reach, np.array(_STEPS)) for reach in (paths.empirical, paths.value)]
        )
        outputs = {"clustering": np.array([clustering.empirical, clustering.value])}
        outputs |= {f"within_{steps}": pair for steps, pair in zip(_STEPS, shares.T, strict=True)}
        return {name: (("estimator",), pair) for name, pair in outputs.items()}

    def constants(self, case: str) -> dict[str, float]:
        return _true_values(self.model, case, self.graphs(case))


@functools.cache
def _model_of(model: Callable[[str], Model], case: str) -> Model:
    return model(case)


@functools.cache
def _true_values(model: Callable[[str], Model], case: str, graphs: int) -> dict[str, float]:
    # Each case has its own seed, so that the errors of their true values are independent.
    true = _model_of(model, case).local_features(graphs, np.random.default_rng([*case.encode()]))
    values = {}
    for suffix in "", "_mcse":
        values[f"clustering_true{suffix}"] = float(true[f"clustering{suffix}"])
        shares = within(true[f"within{suffix}"].values[:-1], np.array(_STEPS)).tolist()
        values |= {f"within_{k}_true{suffix}": x for k, x in zip(_STEPS, shares, strict=True)}
    return values


def local_features_study(
    model: Callable[[str], Model],
    cases: Iterable[str],
    *,
    graphs: Callable[[str], int],
    replicates: int,
    seed: int,
) -> Study:
    """The study of `cases`. Each output `x` has the constants `x_true` and `x_true_mcse`."""
    simulate = LocalFeatures(model, graphs)
    return Study(
        simulate,
        grid={"case": list(cases)},
        replicates=replicates,
        seed=seed,
        name="local-features",
        constants=simulate.constants,
        coords={"estimator": ["empirical", "neighbourhood"]},
    )
