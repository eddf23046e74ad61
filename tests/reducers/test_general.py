import json

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from dmc import DmcError
from dmc.reducers.statistics import quantiles
from tests.reducers.datasets import results, stored


def skewed(shape, seed=0):
    return np.random.default_rng(seed).gamma(1.5, size=shape)


@pytest.fixture(scope="module")
def methods():
    status = np.ones((2, 300), np.uint8)
    status[0, [3, 50]], status[1, 200:], status[0, 290:] = 2, 0, 3
    x = skewed((2, 300, 3))
    return results(
        {"mu": [1.0, 2.0]},
        {"method": ["a", "b", "c"]},
        status,
        x=(["method"], x),
        low=x[..., 0] - 1,
        high=x[..., 0] + 1,
    )


def mean_and_error(terms):
    return terms.mean("replicate"), terms.std("replicate", ddof=1) / terms.count("replicate") ** 0.5


def assert_figure(answer, name, terms):
    mean, error = mean_and_error(terms)
    assert_allclose(answer[name], mean, rtol=1e-11)
    assert_allclose(answer[f"{name}_mcse"], error, rtol=1e-9)


@settings(max_examples=20)
@given(
    st.integers(2, 700), st.sampled_from([1, 3, 40, 1500]), st.floats(0, 0.6), st.integers(0, 99)
)
def test_figures_equal_plain_numpy(replicates, width, missing, seed):
    x = skewed((replicates, width), seed)
    x[2:][np.random.default_rng(seed).random(x[2:].shape) < missing] = np.nan
    data = results({}, x=(["j"], x[np.random.default_rng(seed).permutation(replicates)]))
    answer = data.dmc.mse("x", truth=0.7)
    assert_figure(answer, "bias", data.x - 0.7)
    assert_allclose(answer.mse, ((data.x - 0.7) ** 2).mean("replicate"), rtol=1e-11)
    assert_allclose(answer.mse_mcse, mean_and_error((data.x - 0.7) ** 2)[1], rtol=1e-6, atol=1e-7)
    assert_allclose(answer.variance, np.nanvar(x, axis=0, ddof=1), rtol=1e-10)
    assert_array_equal(answer.replicates, data.x.count("replicate"))


@pytest.mark.parametrize(("replicates", "width"), [(70_001, 3), (5000, 700), (140_000, 1)])
def test_bits_do_not_depend_on_the_block_length(replicates, width):
    x = skewed((1, replicates, width))
    x[0, 1000:1100] = np.nan
    data = results({"n": [1]}, x=(["j"], x))
    expected = data.dmc.mse("x", truth=1)
    for block in (replicates.bit_length() - 8, 11, 15, 20):
        xr.testing.assert_identical(
            stored(data, 2**block).dmc.mse("x", truth=1).compute(), expected
        )


def test_a_large_offset_costs_no_accuracy():
    noise = np.round(skewed(200_000) * 64) / 64
    shifted, centred = (results({}, x=noise + offset).dmc.sd("x") for offset in (1e10, 0))
    assert_allclose(shifted.sd, centred.sd, rtol=1e-8)
    assert_allclose(shifted.sd_mcse, centred.sd_mcse, rtol=1e-6)


def test_equal_values_have_no_spread():
    answer = results({}, x=np.full(200_003, 0.1)).dmc.sd()
    assert (answer.sd.item(), answer.sd_mcse.item()) == (0, 0)


def test_one_replicate_has_no_error_and_none_has_no_figure():
    status = np.array([[1, 0], [0, 2]], np.uint8)
    data = results({"n": [1, 2]}, status=status, x=np.ones((2, 2)))
    assert json.loads(data.dmc.mean("x").dmc.table("json")) == [
        {"n": 1, "mean": 1, "mean_mcse": None, "replicates": 1, "failed": 0, "pending": 1},
        {"n": 2, "mean": None, "mean_mcse": None, "replicates": 0, "failed": 1, "pending": 1},
    ]


def test_an_infinite_value_is_counted_and_shows():
    answer = results({}, x=np.array([np.inf, 1, 2])).dmc.mean("x")
    assert (answer["mean"].item(), answer.replicates.item()) == (np.inf, 3)


@pytest.mark.parametrize(
    "reduce",
    [
        lambda reducers: reducers.mean(),
        lambda reducers: reducers.sd("x"),
        lambda reducers: reducers.rmse("x", "mu"),
        lambda reducers: reducers.coverage(truth=1),
        lambda reducers: reducers.quantiles("x"),
        lambda reducers: reducers.compare("x", "a", truth=1),
    ],
)
def test_reducers_are_lazy_and_count_what_is_missing(methods, reduce):
    def refuse(*args, **kwargs):
        raise AssertionError("computed too early")

    with dask.config.set(scheduler=refuse):
        answer = reduce(stored(methods, 128).dmc)
    answer = answer.compute()
    xr.testing.assert_identical(answer, reduce(methods.dmc))
    assert answer.failed.values.tolist() == [2, 0]
    assert answer.pending.values.tolist() == [0, 100]
    assert (answer.replicates == xr.DataArray([288, 200], dims="mu")).all()


def test_truth_may_be_a_parameter_or_vary_by_replicate(methods):
    assert_figure(methods.dmc.mse("x", truth="mu"), "mse", (methods.x - methods.mu) ** 2)
    assert_figure(methods.dmc.bias("x", truth="low"), "bias", methods.x - methods.low)


def test_a_selection_keeps_its_labels(methods):
    part = stored(methods, 64).sel({"mu": 2.0, "method": "b", "replicate": slice(5, 250)})
    (record,) = json.loads(part.dmc.bias("x", truth="mu").dmc.table("json"))
    assert (record["mu"], record["method"], record["replicates"]) == (2, "b", 195)
    assert record["bias"] == pytest.approx(float(part.x.mean()) - 2)


def test_derived_values_of_unfinished_replicates_do_not_count(methods):
    expected = (methods.low > 0).where(methods.low.notnull())
    assert_figure(stored(methods, 64).dmc.mean(methods.low > 0), "mean", expected)
    assert_figure(methods.assign(positive=methods.low > 0).dmc.mean("positive"), "mean", expected)
    assert methods.dmc.quantiles(methods.x.sum("method"), 0.5).replicates.sum() == 488
    (row,) = json.loads(methods.dmc.mean(methods.low.sel(mu=2) > 0).dmc.table("json"))
    assert (row["mu"], row["replicates"], row["failed"], row["pending"]) == (2, 200, 0, 100)
    assert row["mean"] == pytest.approx(float(expected.sel(mu=2).mean()))


def test_an_error_that_underflows_is_unknown_and_not_zero():
    small, tiny = (results({}, x=skewed(50) * scale).dmc.sd("x") for scale in (1e-100, 1e-200))
    assert_allclose(small.sd, skewed(50).std(ddof=1) * 1e-100)
    assert np.isnan([small.sd_mcse, tiny.sd, tiny.sd_mcse]).all()


def test_coverage_ignores_missing_replicates(methods):
    answer = methods.dmc.coverage("low", "high", truth="mu")
    covered = (abs(methods.x.sel({"method": "a"}) - methods.mu) <= 1).where(methods.low.notnull())
    assert_figure(answer, "coverage", covered)
    assert_allclose(answer.width, 2)


def test_compare_uses_only_replicates_that_have_both(methods):
    data = methods.copy(deep=True)
    data.x[:, :40, 0] = np.nan
    answer = data.dmc.compare("x", baseline="a", truth=1)
    squares = (data.x.isel(replicate=slice(40, None)) - 1) ** 2
    ours, theirs = squares.sel({"method": ["b", "c"]}), squares.sel({"method": "a"}, drop=True)
    assert_figure(answer, "mse_difference", ours - theirs)
    assert_figure(answer, "closer", (ours < theirs).where(ours.notnull()))
    ratio = ours.mean("replicate") / theirs.mean("replicate")
    assert_allclose(answer.mse_ratio, ratio)
    error = mean_and_error(ours - ratio * theirs)[1] / theirs.mean("replicate")
    assert_allclose(answer.mse_ratio_mcse, error)


def test_compare_takes_arrays_and_needs_no_truth(methods):
    b, c = methods.x.sel({"method": "b"}), methods.x.sel({"method": "c"})
    assert_figure(methods.dmc.compare(b, c), "difference", b - c)


def test_quantiles_equal_numpy_however_they_are_read(methods, monkeypatch):
    expected = methods.x.quantile([0.1, 0.5], "replicate").transpose(..., "quantile")
    whole = stored(methods, 64).dmc.quantiles("x", q=[0.1, 0.5]).compute()
    assert_allclose(whole.value, expected)
    monkeypatch.setattr(quantiles, "_SORTED_VALUES", 600)
    in_parts = stored(methods, 64).dmc.quantiles("x", q=[0.1, 0.5]).compute()
    xr.testing.assert_identical(in_parts, whole)


def test_a_quantile_beyond_the_sample_has_no_error():
    answer = results({}, x=skewed(50)).dmc.quantiles("x", q=[0.5, 0.999])
    assert answer.value_mcse.isnull().values.tolist() == [False, True]


@pytest.mark.parametrize("block", [None, 2])
def test_distribution_gives_each_value_s_share(block):
    data = results({"n": [1, 2]}, x=np.array([[0, 0, 3, np.nan, 3], [1, 1, 1, 1, 3]]))
    answer = (stored(data, block) if block else data).dmc.distribution("x")
    assert answer.value.values.tolist() == [0, 1, 3]
    assert_allclose(answer.share, [[0.5, 0, 0.5], [0, 0.8, 0.2]])


def test_a_parameter_named_like_a_figure_is_kept_apart():
    data = results({"sd": [1, 2], "quantile": [7]}, x=skewed((2, 1, 50)))
    assert list(data.dmc.sd("x").dmc.to_pandas())[:3] == ["sd_label", "quantile", "sd"]
    assert data.dmc.quantiles("x").value.dims == ("sd", "quantile_label", "quantile")


def test_replicates_export_with_their_status(methods):
    frame = stored(methods, 64).dmc.to_pandas("x")
    assert list(frame) == ["mu", "replicate", "method", "replicate_status", "x"]
    assert frame.replicate_status.value_counts().to_dict() == {
        "done": 3 * 488,
        "pending": 100,
        "failed": 2,
    }
    assert_array_equal(frame.x.dropna(), methods.x.values[methods.x.notnull()])


@pytest.mark.parametrize(
    ("reduce", "message"),
    [
        (lambda data: data.dmc.mean("hig"), "Unknown variable 'hig'; did you mean 'high'"),
        (lambda data: data.dmc.mean(["low", "high"]), "variable is a list"),
        (lambda data: data[["x"]].dmc.coverage(truth=1), "name the interval's ends"),
        (lambda data: data.dmc.mean("mu"), "'mu' has no replicates"),
        (lambda data: data[["x"]].assign(y=data.x).dmc.mse(), "give one of x, y"),
        (lambda data: data.dmc.bias("x"), "No truth is given for 'x'"),
        (lambda data: data.dmc.bias("x", truth=np.nan), "truth is nan"),
        (lambda data: data.dmc.bias("x", truth="method"), "truth is 'method'"),
        (lambda data: data.dmc.quantiles("x", q=50), "q is 50"),
        (lambda data: data.dmc.compare("x", "z"), "Unknown baseline 'z'"),
        (lambda data: data.dmc.compare("x", "2.0"), "cells share no random numbers"),
        (lambda data: data.dmc.distribution("x"), "needs whole numbers"),
        (lambda data: data.dmc.oracle(), "which a local-degree study stores"),
        (lambda data: data.isel(replicate=0).dmc.mean("x"), "no replicate dimension"),
    ],
)
def test_bad_requests_say_what_to_do(methods, reduce, message):
    with pytest.raises(DmcError, match=message):
        reduce(methods)
