"""The default estimator's targets, on a sample of the accuracy suite."""

import dataclasses

import numpy as np
import pytest

import dmc

SLACK = 3  # Standard errors.
REPLICATES = 200


@pytest.fixture(scope="module")
def suite(cluster):
    study = dataclasses.replace(dmc.load_study("estimators"), replicates=REPLICATES, seed=11)
    return dmc.run(study, client=cluster).load()


def geometric_mean(compared):
    ratios, errors = compared["mse_ratio"].values, compared["mse_ratio_mcse"].values
    mean = np.exp(np.log(ratios).mean())
    return mean, mean * np.linalg.norm(errors / ratios) / len(ratios)


@pytest.mark.parametrize("case", ["sbm-49-directed", "wireless-100", "cities", "chung-lu-4"])
def test_the_suite_judges_what_a_user_gets_on_the_same_graph(case):
    simulate = dmc.load_study("estimators").simulate
    _, estimates = simulate(np.random.default_rng(1), case=case)["p_estimate"]
    found = dict(zip(simulate.labels["estimator"], estimates, strict=True))
    graph = simulate.graph(np.random.default_rng(1), case=case)
    for method in "empirical", "pooled", "empirical-bayes", "blended":
        assert found[method] == dmc.estimate(graph, 0, method).p


def test_the_true_p_of_every_case_is_the_mean_degree(suite):
    bias = suite.dmc.bias("p_empirical")
    assert bias.sizes == {"case": 20}
    assert (abs(bias["bias"]) < 4 * bias["bias_mcse"]).all()
    known = suite["p_true"].sel(case=["soft-rcm", "chung-lu-4", "chung-lu-25"])
    assert known.values == pytest.approx([0.0170628, 0.0096151, 0.0564859], abs=1e-7)


def test_the_default_gains_most_and_is_safe_where_its_rivals_are_not(suite):
    compared = suite.dmc.compare("p_estimate", baseline="empirical")
    blended = compared.sel(estimator="blended")
    mean, error = geometric_mean(blended)
    assert mean < 0.44 + SLACK * error
    assert (blended["mse_ratio"] < 1.15 + SLACK * blended["mse_ratio_mcse"]).all()
    assert geometric_mean(compared.sel(estimator="pooled"))[0] > mean
    for name in "mccv", "empirical-bayes":
        rival = compared.sel(estimator=name)
        assert geometric_mean(rival)[0] > mean
        assert rival["mse_ratio"].max() > blended["mse_ratio"].max()


def test_the_interval_covers_and_is_no_wider_than_clopper_pearsons(suite):
    covered = suite.dmc.coverage("low", "high").sel(interval="blaker")["coverage"]
    assert (covered > 0.95 - SLACK * (0.95 * 0.05 / REPLICATES) ** 0.5).all()
    assert covered.mean() > 0.95
    widths = suite["high"] - suite["low"]
    assert (widths.sel(interval="blaker") <= widths.sel(interval="clopper-pearson")).all()
