"""The accuracy of the clustering and path-length estimates, and the study that measures it."""

import dataclasses

import numpy as np
import pytest

import dmc
from dmc.models import RCM, Disc, Uniform
from dmc.report.paper.local_features import mse_ratio
from dmc.studies.local_features import local_features_study

SLACK = 3  # Standard errors.
TARGETS = {"clustering": (0.35, 2), "within_2": (0.8, 1.4), "within_3": (0.8, 1.4)}  # Mean, worst.


@pytest.fixture(scope="module")
def sample(cluster):
    study = dmc.load_study("local-features")
    grid = {"case": ["sbm-49", "beta-high", "uniform-high"]}
    return dmc.run(dataclasses.replace(study, grid=grid, replicates=150), client=cluster)


@pytest.mark.parametrize("name", ["within_2", "within_3"])
def test_the_empirical_shares_are_unbiased_for_the_stored_truth(sample, name):
    plain = sample[name].sel(estimator="empirical")
    error = np.hypot(plain.std("replicate") / 150**0.5, sample[f"{name}_true_mcse"])
    assert (abs(plain.mean("replicate") - sample[f"{name}_true"]) < 4 * error).all()


@pytest.mark.parametrize("name", TARGETS)
def test_a_typical_origin_gains(sample, name):
    ratios, errors = mse_ratio(sample, name)
    assert (ratios + SLACK * errors < 1).all()


def test_the_figure_draws_the_ratios_of_the_stored_errors(sample):
    for panel, name in zip(dmc.report.feature_accuracy(sample).axes, TARGETS, strict=True):
        plain, moved = ((sample[name] - sample[f"{name}_true"]) ** 2).mean("replicate").values.T
        assert panel.containers[0][0].get_xdata() == pytest.approx(moved / plain)
    with pytest.raises(dmc.DmcError, match="with both estimators"):
        dmc.report.feature_accuracy(sample.sel(estimator="empirical"))


@pytest.mark.slow
def test_the_suite_meets_the_targets(cluster):
    results = dmc.run(dmc.load_study("local-features"), client=cluster)
    assert results.sizes["case"] == 17
    for name, (mean, worst) in TARGETS.items():
        ratios, errors = mse_ratio(results, name)
        assert np.log(ratios).mean() < np.log(mean) + SLACK * np.linalg.norm(errors / ratios) / 17
        assert (ratios < worst + SLACK * errors).all()


@pytest.mark.slow
def test_the_loss_in_a_corner_is_limited(cluster):
    def model(case):
        return RCM(Uniform([0, 0], [1, 1]), Disc(0.12), origin=(0, 0), n=300)

    study = local_features_study(model, ["corner"], graphs=lambda _: 2000, replicates=500, seed=1)
    results = dmc.run(study, client=cluster)
    for name, (_, worst) in TARGETS.items():
        ratios, errors = mse_ratio(results, name)
        assert (ratios < worst + SLACK * errors).all()
