"""`performance` and `rejection`, against plain NumPy and against a published table."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dmc
from dmc import DmcError
from dmc.reducers import streaming
from tests.reducers.datasets import results, stored, with_estimators


@pytest.fixture(scope="module")
def study():
    """Three estimators that fail apart, with standard errors that are sometimes missing."""
    rng = np.random.default_rng(1)
    shape = (2, 400, 3)
    estimate = rng.gamma(4, size=(2, 400, 1)) / 4 + rng.normal(0, [0.3, 0.1, 0.2], shape)
    se = np.where(rng.random(shape) < 0.1, np.nan, rng.uniform(0.3, 0.7, shape))
    status = np.where(rng.random(shape) < [0.05, 0, 0.2], 2, 1)
    df = rng.integers(3, 9, shape).astype(float)
    return with_estimators({"mu": [0.9, -1.1]}, status, estimate=estimate, se=se, df=df)


def plain(x, se, df, baseline, truth):
    """Each measure and its count, written out from Morris, White and Crowther's Table 6."""
    has, both, pair = ~np.isnan(x), ~np.isnan(x + se), ~np.isnan(x + baseline)
    half = (stats.t.ppf(0.95, df) * se)[both]
    error = x[has] - truth
    return {
        "mean": (x[has].mean(), has),
        "bias": (error.mean(), has),
        "relative_bias": (error.mean() / truth, has),
        "empirical_se": (x[has].std(ddof=1), has),
        "mse": ((error**2).mean(), has),
        "rmse": ((error**2).mean() ** 0.5, has),
        "model_se": ((se[both] ** 2).mean() ** 0.5, both),
        "se_error": ((se[both] ** 2).mean() ** 0.5 / x[both].std(ddof=1) - 1, both),
        "precision_gain": (baseline[pair].var() / x[pair].var() - 1, pair),
        "coverage": ((abs(x[both] - truth) <= half).mean(), both),
        "centred_coverage": ((abs(x[both] - x[has].mean()) <= half).mean(), both),
        "width": (2 * half.mean(), both),
        "rejection": ((abs(x[both] - 0.2) > half).mean(), both),
    }


OPTIONS = {"truth": "mu", "baseline": "a", "level": 0.9, "null": 0.2}


def test_every_measure_and_count_equals_plain_numpy(study):
    answer = study.dmc.performance(**OPTIONS)
    for mu in study.mu.values:
        for label in "abc":
            one, row = (data.sel(mu=mu, estimator=label) for data in (study, answer))
            baseline = study.estimate.sel(mu=mu, estimator="a").values
            expected = plain(one.estimate.values, one.se.values, one.df.values, baseline, mu)
            for name, (value, used) in expected.items():
                assert row[name].item() == pytest.approx(value, rel=1e-10, abs=1e-14), name
                assert row[f"{name}_replicates"].item() == used.sum(), name
            assert row.failed.item() == (one.estimator_status == 2).sum()


def test_it_is_lazy_and_its_bits_do_not_depend_on_the_chunks(study, monkeypatch):
    def refuse(*args, **kwargs):
        raise AssertionError("computed too early")

    with dask.config.set(scheduler=refuse):
        lazy = stored(study, 128).dmc.performance(**OPTIONS)
    xr.testing.assert_identical(lazy.compute(), study.dmc.performance(**OPTIONS))
    monkeypatch.setattr(streaming, "_HELD_VALUES", 100)
    in_two_reads = stored(study, 256).dmc.performance(**OPTIONS)
    xr.testing.assert_identical(in_two_reads.compute(), lazy.compute())


@pytest.mark.parametrize(
    ("outputs", "options", "measures"),
    [
        (["estimate"], {}, "mean empirical_se"),
        (["pvalue"], {}, "rejection"),
        (["low", "high"], {"truth": 0}, "coverage width rejection"),
        (
            ["estimate", "se"],
            {},
            "mean empirical_se model_se se_error centred_coverage width rejection",
        ),
        (["other", "se"], {"variable": "other"}, "mean empirical_se"),
    ],
)
def test_it_gives_the_measures_that_the_inputs_allow(outputs, options, measures):
    data = results({}, **dict.fromkeys(outputs, np.linspace(0.1, 0.9, 30)))
    answer = data.dmc.performance(**options)
    assert [name for name in answer if f"{name}_mcse" in answer] == measures.split()


def test_each_estimator_is_judged_by_what_it_gives():
    nan = np.nan
    data = with_estimators(
        {},
        np.ones((4, 3)),
        estimate=np.array([[0.0, 0.0, nan], [1, 1, nan], [3, 3, nan], [5, 5, nan]]),
        se=np.array([[1.0, 1.0, nan]] * 4),
        low=np.array([[nan, -9, nan], [nan, -9, nan], [nan, 2, nan], [nan, nan, nan]]),
        high=np.array([[nan, 9, nan]] * 4),
        pvalue=np.array([[nan, nan, p] for p in (0.05, 0.051, 0.9, 0.7)]),
    )
    answer = data.dmc.performance(truth=0)
    assert_allclose(answer.coverage, [2 / 4, 2 / 3, nan])
    assert_allclose(answer.rejection, [2 / 4, 1 / 3, 1 / 4])
    assert_array_equal(answer.replicates, [4, 4, 4])


def test_a_grid_parameter_called_df_is_not_taken_for_degrees_of_freedom():
    data = results({"df": [2]}, estimate=np.zeros((1, 5)), se=np.ones((1, 5)))
    assert data.dmc.performance().width.item() == pytest.approx(2 * stats.norm.ppf(0.975))
    assert data.dmc.performance(df="df").width.item() == pytest.approx(2 * stats.t.ppf(0.975, 2))


def test_a_truth_for_each_replicate_leaves_the_errors_as_they_were(study):
    shift = xr.DataArray(np.random.default_rng(2).uniform(1, 9, 400), dims="replicate")
    moved = study.assign(estimate=study.estimate + shift, truth=study.mu + shift)
    ours, fixed = (
        moved.dmc.performance(baseline="a"),
        study.dmc.performance(None, "mu", baseline="a"),
    )
    for name in ("bias", "empirical_se", "se_error", "precision_gain", "centred_coverage"):
        assert_allclose(ours[name], fixed[name], atol=1e-12)
    assert_allclose(ours.relative_bias, (moved.estimate / moved.truth - 1).mean("replicate"))


def test_a_missing_value_is_not_a_failure_to_reject(study):
    answer = stored(study, 128).dmc.rejection(alpha=[0.01, 0.2]).compute()
    p = xr.apply_ufunc(stats.t.sf, abs(study.estimate / study.se), study.df) * 2
    for alpha in (0.01, 0.2):
        expected = (p <= alpha).where(p.notnull()).mean("replicate")
        assert_allclose(answer.rejection.sel(alpha=alpha), expected)
    assert_array_equal(answer.replicates.isel(alpha=0), study.se.count("replicate"))
    assert_allclose(study.dmc.rejection(p, [0.01, 0.2]).rejection, answer.rejection)


def test_a_share_of_0_or_1_is_not_shown_as_exact():
    data = results({"n": [1, 2]}, pvalue=np.array([[0.5] * 10, [0.001] * 10]))
    assert data.dmc.rejection(alpha=0.05).rejection_mcse.values.tolist() == [[0.1], [0.1]]
    assert "0.00 ± 0.10" in data.dmc.mean(data.pvalue < 0.05).dmc.table()
    assert "±" not in data.dmc.mean(1.0 * (data.pvalue < 0.05)).dmc.table()


def test_decisions_given_as_p_values_are_noticed():
    data = results({}, reject=np.arange(40.0) % 2)
    with pytest.warns(RuntimeWarning, match="only 0 and 1"):
        data.dmc.rejection("reject")
    with pytest.raises(DmcError, match="decisions"):
        data.dmc.rejection(data.reject > 0)


@pytest.mark.parametrize(
    ("reduce", "message"),
    [
        (lambda data: data.dmc.performance(level=95), "level is 95"),
        (lambda data: data.dmc.performance(low="se"), "both low and high"),
        (lambda data: data.dmc.performance(se=-data.se), "standard error is not negative"),
        (lambda data: data.dmc.performance(se="se", df=0), "degrees of freedom are above 0"),
        (lambda data: data.dmc.performance("se", df=3), "df is given without se"),
        (
            lambda data: data.rename(estimate="b").dmc.performance(),
            "No output is called 'estimate'",
        ),
        (lambda data: data.dmc.performance(baseline="z"), "Unknown baseline 'z'"),
        (lambda data: data.dmc.rejection("df"), "a p-value lies between 0 and 1"),
        (lambda data: data.dmc.rejection(alpha=5), "alpha is 5"),
    ],
)
def test_bad_requests_say_what_to_do(study, reduce, message):
    with pytest.raises(DmcError, match=message):
        reduce(study)


PUBLISHED = {
    "Average point estimate": "mean",
    "Bias in point estimate": "bias",
    "Relative bias in point estimate": "relative_bias",
    "Empirical standard error": "empirical_se",
    "% gain in precision relative to method CC": "precision_gain",
    "Mean squared error": "mse",
    "Model-based standard error": "model_se",
    "Relative % error in standard error": "se_error",
    "Coverage of nominal 95% confidence interval": "coverage",
    "Bias-eliminated coverage of nominal 95% confidence interval": "centred_coverage",
    "Power of 5% level test": "rejection",
    "Non-missing point estimates/standard errors": "se_error_replicates",
    "Median point estimate": "median",
    "Average variance": "variance",
    "Median variance": "median_variance",
}
# The published errors of these assume normal estimates.
NORMAL_THEORY = ("empirical_se", "precision_gain", "se_error")


def test_the_published_table_of_misim_is_matched_to_its_printed_digits(shared):
    folder = shared / "published-studies"
    data = dmc.from_frame(pd.read_csv(folder / "MIsim.csv"), replicate="dataset", by=["method"])
    answer = data.dmc.performance("b", se="se", truth=0.5, baseline="CC").assign(
        median=data.dmc.quantiles("b", 0.5).value,
        variance=data.dmc.mean(data.se**2)["mean"],
        median_variance=data.dmc.quantiles(data.se**2, 0.5).value,
    )
    for row in pd.read_csv(folder / "MIsim_published.csv").itertuples():
        name, ours = PUBLISHED[row.measure], answer.sel(estimator=row.method)
        scale = 100 if name in ("precision_gain", "se_error") else 1
        assert round(scale * ours[name].item(), 4) == row.estimate, row
        if name in NORMAL_THEORY:
            assert scale * ours[f"{name}_mcse"].item() == pytest.approx(row.mcse, rel=0.15), row
        elif not np.isnan(row.mcse):
            assert round(ours[f"{name}_mcse"].item(), 4) == row.mcse, row


def test_an_infinite_estimate_leaves_no_centre_to_measure_from():
    answer = results({}, estimate=np.array([np.inf, 1, 2, 4]), se=np.ones(4)).dmc.performance()
    assert answer["mean"] == np.inf
    assert np.isnan([answer.se_error, answer.centred_coverage]).all()
