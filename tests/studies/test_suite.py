"""The default estimator's targets, on a sample of the accuracy suite."""

import dataclasses

import numpy as np
import pytest

import dmc

SLACK = 3  # Standard errors.
REPLICATES = 200


@pytest.fixture(scope="module")
def suite(cluster):
    study = dataclasses.replace(dmc.load_study("accuracy"), replicates=REPLICATES, seed=11)
    return dmc.run(study, client=cluster).load()


def geometric_mean(compared):
    ratios, errors = compared["mse_ratio"].values, compared["mse_ratio_mcse"].values
    mean = np.exp(np.log(ratios).mean())
    return mean, mean * np.linalg.norm(errors / ratios) / len(ratios)


@pytest.mark.parametrize("case", ["sbm-49-directed", "wireless-100", "cities", "chung-lu-4"])
def test_both_studies_of_the_suite_judge_the_same_graph(case):
    new, old = (dmc.load_study(name).simulate for name in ("accuracy", "estimators"))
    (_, estimates), (_, older) = (
        simulate(np.random.default_rng(1), case=case)["p_estimate"] for simulate in (new, old)
    )
    assert estimates[:2].tolist() == older[:2].tolist()
    graph = new.graph(np.random.default_rng(1), case=case)
    expected = [dmc.estimate(graph, 0, method).p for method in ("empirical-bayes", "blended")]
    assert estimates[2:].tolist() == expected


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
