"""The pooled estimator's training: true answers to learn from, and the rule that is shipped."""

import numpy as np
import pytest

import dmc
from dmc.estimators.pooled.rule import _networks, _weights
from experiments.training import examples, fit
from experiments.training.cases import ORIGINS
from experiments.training.families import HELD_OUT, TRAINED_ON, case_of


@pytest.mark.parametrize("family", dict.fromkeys(TRAINED_ON + HELD_OUT))
def test_the_origins_have_the_expected_degrees(family):
    case, rng = case_of(family, 1), np.random.default_rng(1)
    degrees = np.array([case.draw(rng).degrees[:ORIGINS] for _ in range(150)])
    # The expected degrees are themselves means over 150 draws.
    error = np.sqrt(degrees.var(axis=0) * 2 / 150)
    assert (abs(degrees.mean(axis=0) - case.expected_degrees) < 4 * error).all()


def test_a_short_fit_gives_a_network_that_the_package_can_use(tmp_path, cluster, monkeypatch):
    study = dmc.Study(examples.simulate, {"model": range(9, 15)}, replicates=40)
    stored = dmc.run(study, tmp_path / "few.zarr", cluster).load()
    monkeypatch.setattr(fit, "_STAGES", [(150, 0.01)])
    monkeypatch.setattr(fit, "_MODELS_PER_STEP", 6)
    layers = fit.fit(tmp_path / "few.zarr", seed=0)
    assert [x.shape for x, _ in layers] == [x.shape for x, _ in _networks()[0]]

    evidence, gaps = (x.values.reshape(-1, x.shape[-1]) for x in (stored.evidence, stored.gaps))
    shifts = (_weights(layers, evidence, gaps) * gaps).sum(axis=1).reshape(stored.noise.shape)
    errors = stored["degree"] - stored["truth"]
    ratios = ((errors + shifts * stored.noise) ** 2).mean("replicate") / (errors**2).mean(
        "replicate"
    )
    assert np.exp(np.log(ratios).mean()) < 0.6
