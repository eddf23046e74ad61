"""The example of a published study agrees with the published results."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dmc

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "brown_forsythe.py"
LAWS = {"Gaussian": "normal", "t4": "t4", "Chi4": "chi2-4", "Cauchy": "cauchy"}
SIZES = {80: "40+40", 20: "10+10", 60: "20+40", 30: "10+20"}
TESTS = {"Jacknife": "jackknife"} | {name: name for name in ("F", "Layard", "Levene", "W10", "W50")}


def test_the_example_s_analyses_of_variance_agree_with_scipy():
    tests, rng = dmc.load_study(str(EXAMPLE)).estimators, np.random.default_rng(0)
    groups = rng.standard_t(4, 10), rng.standard_t(4, 20)
    scores = {
        "Levene": lambda x: abs(x - x.mean()),
        "W10": lambda x: abs(x - stats.trim_mean(x, 0.1)),
        "W50": lambda x: abs(x - np.median(x)),
        "jackknife": lambda x: [
            len(x) * np.log(x.var(ddof=1)) - (len(x) - 1) * np.log(np.delete(x, i).var(ddof=1))
            for i in range(len(x))
        ],
    }
    for name, score in scores.items():
        expected = stats.f_oneway(*map(score, groups)).pvalue
        assert tests[name](groups)["pvalue"] == pytest.approx(expected, rel=1e-10)


@pytest.mark.slow
def test_brown_and_forsythe_s_rejection_rates_agree_within_monte_carlo_error(shared, cluster):
    published = pd.read_csv(shared / "published-studies" / "BF_sim.csv")
    rates = dmc.run(dmc.load_study(str(EXAMPLE)), client=cluster).dmc.rejection(alpha=0.05)
    rows = rates.dmc.to_pandas().set_index(["law", "sizes", "ratio", "estimator"])
    assert len(rows) == len(published) * len(TESTS)
    assert (rows.replicates == 1000).all()
    z = np.empty((len(published), len(TESTS)))
    for index, cell in published.iterrows():
        for column, (theirs, ours) in enumerate(TESTS.items()):
            key = LAWS[cell.distribution], SIZES[cell.sample_size], cell.var_ratio, ours
            a, b = rows.rejection[key], cell[f"alpha.05.{theirs}"]
            z[index, column] = (a - b) / np.sqrt((a + b) * (1 - (a + b) / 2) / 1000)
    print(f"largest |z| {abs(z).max():.2f}, root mean square {np.sqrt((z**2).mean()):.2f}")
    # Each bound has a chance of 1 in 1,000 to be broken somewhere by chance.
    assert abs(z).max() < stats.norm.isf(0.0005 / z.size)
    # The tests of one cell share their data, but the cells are independent.
    assert ((z**2).sum(axis=0) < stats.chi2.isf(0.001 / len(TESTS), len(z))).all()
