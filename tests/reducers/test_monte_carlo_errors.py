"""Each reported error against the real spread of its figure over independent runs."""

import numpy as np
import pytest
from scipy import stats

from tests.reducers.datasets import results

RUNS, REPLICATES = 600, 1000
# An error is a large-sample formula, and may be off by this much at 1,000 skewed replicates.
FINITE_SAMPLE = 0.03

SAMPLERS = {
    "normal": lambda rng, shape: rng.normal(1, 1, shape),
    "exponential": lambda rng, shape: rng.exponential(1, shape),
    "poisson": lambda rng, shape: rng.poisson(1, shape).astype(float),
    "lognormal": lambda rng, shape: rng.lognormal(0, 0.5, shape),
}


@pytest.fixture(scope="module", params=SAMPLERS)
def runs(request):
    rng = np.random.default_rng(7)
    x, other = SAMPLERS[request.param](rng, (2, RUNS, REPLICATES))
    return results(
        {"run": np.arange(RUNS)},
        x=x,
        y=0.7 * x + 0.4 * other,
        low=x - other,
        high=x + 0.5,
        smooth=x + rng.random(x.shape),
    )


def assert_errors_match_spread(answer, *names):
    for name in names:
        figure, reported = answer[name].values, answer[f"{name}_mcse"].values
        ratio = np.sqrt((reported**2).mean(axis=0)) / figure.std(axis=0, ddof=1)
        noise = np.sqrt((stats.kurtosis(figure, fisher=False) - 1) / (4 * RUNS))
        assert (abs(ratio - 1) < 3 * noise + FINITE_SAMPLE).all(), (name, ratio)


def test_moments(runs):
    assert_errors_match_spread(runs.dmc.mse("x", truth=0.8), "mse", "bias", "variance")
    assert_errors_match_spread(runs.dmc.rmse("x", truth=0.8), "rmse")
    assert_errors_match_spread(runs.dmc.sd("x"), "sd")


def test_coverage(runs):
    assert_errors_match_spread(runs.dmc.coverage(truth=1), "coverage", "width")


def test_quantiles(runs):
    assert_errors_match_spread(runs.dmc.quantiles("smooth"), "value")


def test_paired_comparison(runs):
    against_truth = runs.dmc.compare("y", "x", truth=1)
    assert_errors_match_spread(against_truth, "mse_ratio", "mse_difference", "closer", "further")
    assert_errors_match_spread(runs.dmc.compare("y", "x"), "ratio", "difference", "lower")


def test_distribution():
    counts = np.random.default_rng(3).binomial(3, 0.3, (RUNS, REPLICATES)).astype(float)
    answer = results({"run": np.arange(RUNS)}, x=counts).dmc.distribution("x")
    assert_errors_match_spread(answer, "share")


def test_sizes():
    p = np.random.default_rng(4).binomial(100, 0.02, (RUNS, REPLICATES)) / 100
    answer = results({"run": np.arange(RUNS)}, p=p).dmc.sizes("p")
    assert_errors_match_spread(answer, "size", "sd_size", "infinite")


def test_performance(runs):
    # The standard error depends on the estimate, as it does for skewed data.
    se = 0.4 + 0.2 * abs(runs.x) ** 0.5
    answer = runs.dmc.performance("y", 0.8, se=se, baseline="x")
    measures = [name for name in answer if f"{name}_mcse" in answer]
    assert len(measures) == 13
    assert_errors_match_spread(answer, *measures)
    assert_errors_match_spread(runs.dmc.rejection("y", se=se), "rejection")
