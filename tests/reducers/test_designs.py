"""Estimators that fail apart, holes, common random numbers, vectors and text."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from dmc import DmcError
from dmc.reducers.summary import summary_text
from tests.reducers.datasets import local_degree, results, stored, with_estimators


def rows(answer):
    return json.loads(answer.dmc.table("json"))


@pytest.fixture(scope="module", params=["in memory", "lazy"])
def study(request):
    """b fails whenever the estimate is large, and c has not been run on the last 20."""
    x = np.random.default_rng(0).normal(size=(2, 200, 1)) + np.array([0, 0.1, 0.2])
    status = np.ones(x.shape)
    status[..., 1] = np.where(x[..., 0] > 0.5, 2, 1)
    status[:, 180:, 2] = 0
    data = with_estimators({"n": [5, 9]}, status, estimate=x, low=x - 1, high=x + 1)
    return data if request.param == "in memory" else stored(data, 128)


@pytest.mark.parametrize(
    "reduce",
    [
        lambda data: data.dmc.mean(),
        lambda data: data.dmc.sd("estimate"),
        lambda data: data.dmc.mse(truth=0),
        lambda data: data.dmc.coverage(truth=0),
        lambda data: data.dmc.quantiles("estimate"),
        lambda data: data.dmc.performance(truth=0),
        lambda data: data.dmc.mean(data.estimate > 0),
        lambda data: data.dmc.distribution(xr.where(data.estimate > 0, 1, 0)),
        lambda data: data.assign(sign=data.estimate > 0).dmc.mean(),
        lambda data: data.dmc.sizes(data.estimate.fillna(0.1)),
    ],
)
def test_every_reducer_counts_each_estimator_s_own_failures(study, reduce):
    answer, status = reduce(study).compute(), study.estimator_status.compute()
    for name, code in (("pending", 0), ("replicates", 1), ("failed", 2)):
        assert (answer[name] == (status == code).sum("replicate")).all(), name


def test_a_derived_value_of_one_estimator_keeps_its_replicates(study):
    for label in "ab":
        x = study.estimate.sel(estimator=label)
        answer = study.dmc.mean(x > 0)
        assert_allclose(answer["mean"], (x > 0).sum("replicate") / x.count("replicate"))
        assert [row["estimator"] for row in rows(answer)] == [label, label]
        assert_array_equal(answer.failed, x.isnull().sum("replicate"))


def test_a_value_derived_from_several_estimators_needs_them_all(study):
    a, b = (study.estimate.sel(estimator=label) for label in "ab")
    answer = study.dmc.mean(a < b)
    assert_array_equal(answer["mean"], [1, 1])
    assert_array_equal(answer.replicates + answer.failed + answer.pending, [200, 200])
    assert "any estimator failed is left out" in " ".join(answer.dmc.table().split())
    pair = study.sel(estimator=["a", "b"]).dmc.mean(a < b)
    assert_array_equal(pair.replicates, b.count("replicate"))


def test_the_replicates_on_which_all_succeeded(study):
    own, common = (data.dmc.mean("estimate") for data in (study, study.dmc.subset(complete=True)))
    everywhere = study.estimate.notnull().all("estimator")
    assert_allclose(own["mean"], study.estimate.mean("replicate"))
    assert_allclose(common["mean"], study.estimate.where(everywhere).mean("replicate"))
    assert (common.replicates + common.failed + common.pending + common.left_out == 200).all()
    assert "subset(complete=True)" in own.dmc.table()
    assert "subset(" not in common.dmc.table()
    assert "subset(" not in study.sel(estimator=["a", "c"]).dmc.mean("estimate").dmc.table()


def test_complete_may_ask_for_an_output_too():
    x = np.array([[1, 2, np.nan], [3, np.nan, np.nan], [5, 6, np.nan]])
    data = with_estimators({}, np.ones((3, 3)), x=x)
    assert_array_equal(data.dmc.subset(complete=True).dmc.mean("x").replicates, [3, 2, 0])
    assert_array_equal(data.dmc.subset(complete="x").dmc.mean("x").replicates, [2, 2, 0])


def test_an_added_estimator_s_failure_touches_no_other_estimate_of_p():
    data = local_degree(replicates=20)
    status = np.ones((2, 20, 1), np.uint8)
    status[:, :3] = 2
    dims = ("n", "replicate", "estimator")
    added = data.p_empirical.expand_dims(estimator=["mine"], axis=-1).where(status == 1)
    data = data.assign(p_estimate=added, estimator_status=(dims, status))
    for answer in (data.dmc.mean(), data.dmc.relative_error(), data.dmc.performance()):
        counts = {row["estimator"]: (row["replicates"], row["failed"]) for row in rows(answer)}
        assert counts.pop("mine") == (17, 3)
        assert set(counts.values()) == {(20, 0)}


@pytest.fixture(scope="module")
def diagonal():
    """Only the cells with k = n exist, and one of them has only missing values."""
    status = np.where(np.eye(30)[..., None, None], 1, 3) * np.ones((4, 2))
    x = np.random.default_rng(0).normal(size=status.shape)
    x[0, 0] = np.nan
    return with_estimators({"n": np.arange(30), "k": np.arange(30)}, status, x=x)


@pytest.mark.parametrize("lazy", [False, True])
def test_no_table_shows_a_cell_that_does_not_exist(diagonal, lazy):
    data = diagonal.chunk(n=10) if lazy else diagonal
    for table in (data.dmc.mean("x").dmc.to_pandas(), data.dmc.to_pandas()):
        assert set(zip(table.n, table.k, strict=True)) == {(n, n) for n in range(30)}
    assert rows(data.dmc.sd("x").sel(n=1, k=2)) == []


def test_a_summary_shows_cells_that_exist(diagonal):
    title, _, _, *lines, _ = summary_text(diagonal)[0].splitlines()
    assert "10 of 30 cells" in title
    assert len(lines) == 20
    assert all(line.split()[0] == line.split()[1] for line in lines)


def test_compare_pairs_across_common_random_numbers():
    noise = np.random.default_rng(0).normal(size=100)
    data = results({"mu": [0.0, 1.0, 3.0]}, x=np.array([noise, 1 + noise, 3 + 2 * noise]))
    with pytest.raises(DmcError, match=r"common=\['mu'\]"):
        data.dmc.compare("x", baseline=0)
    data.attrs["common"] = ["mu"]
    for baseline in (0, "0", "mu=0", {"mu": 0}):
        first = rows(data.dmc.compare("x", baseline))[0]
        assert (first["mu"], first["difference"]) == (1, pytest.approx(1))
        assert first["difference_mcse"] < 1e-12
    # Each cell is judged against its own truth, the baseline too.
    assert_allclose(data.dmc.compare("x", 0, truth="mu").mse_ratio, [1, 4])
    assert_allclose(data.dmc.compare("x", data.x.sel(mu=0), truth="mu").mse_ratio, [1, 1, 4])


TERMS, BETA = ["const", "x", "z"], np.array([1.0, 5.0, -3.0])


@pytest.fixture(scope="module")
def fits():
    """As statsmodels gives them: each Series has its own axis, and one is in another order."""
    se = np.array([0.1, 1, 10]) * np.ones((300, 1))
    b = BETA + se * np.random.default_rng(0).normal(size=se.shape)
    data = results(
        {},
        {"params_0": TERMS, "bse_0": TERMS[::-1], "lower_0": TERMS, "beta_0": TERMS[::-1]},
        params=(["params_0"], b),
        bse=(["bse_0"], se[:, ::-1]),
        lower=(["lower_0"], b - se),
        upper=(["upper_0"], b + se),
    )
    return data.assign(beta=("beta_0", BETA[::-1])), (abs(b - BETA) <= se).mean(axis=0)


@pytest.mark.parametrize(
    "truth",
    ["beta", list(BETA), BETA, dict(zip(TERMS, BETA, strict=True)), pd.Series(BETA, TERMS)[::-1]],
)
def test_unnamed_axes_and_a_vector_of_truths_are_paired(fits, truth):
    data, covered = fits
    level = 0.6826894921370859
    assert_allclose(data.dmc.performance("params", truth, se="bse", level=level).coverage, covered)
    assert_allclose(data.dmc.coverage("lower", "upper", truth).coverage, covered)
    crossed = data.params - data.bse, data.params + data.bse
    assert_allclose(data.dmc.coverage(*crossed, truth).coverage, covered)
    assert_allclose(data.dmc.bias("params", truth).bias, data.params.mean("replicate") - BETA)
    assert data.dmc.compare("lower", "params", truth).mse_ratio.shape == (3,)


def test_one_selected_term_meets_its_own_truth_and_error(fits):
    data, covered = fits
    for one, variable in (
        (data.sel(params_0="x"), "params"),
        (data, data.params.sel(params_0="x")),
    ):
        for truth in ("beta", dict(zip(TERMS, BETA, strict=True))):
            answer = one.dmc.performance(variable, truth, se="bse", level=0.6826894921370859)
            assert answer.coverage.item() == pytest.approx(covered[1])


def test_axes_that_cannot_be_paired_are_pointed_out(fits):
    data, _ = fits
    with pytest.warns(RuntimeWarning, match="every combination of 'params_0' and 'bse_0'"):
        data.dmc.mean(data.params / data.bse)
    with pytest.warns(RuntimeWarning, match="match those of none"):
        data.assign_coords(beta_0=list("pqr")).dmc.bias("params", "beta")
    with pytest.raises(DmcError, match="fit none"):
        data.dmc.bias("params", {"const": 1, "X": 5})
    with pytest.raises(DmcError, match=r"shape \(2,\)"):
        data.dmc.bias("params", [1, 5])


@pytest.mark.parametrize("block", [None, 2])
def test_text_has_frequencies(block):
    chosen = np.array([[["full", "=x"], ["small", ""], ["full", "=x"], ["full", "full"]]], object)
    status = np.array([[[1, 1], [1, 1], [1, 1], [2, 1]]])
    data = with_estimators({"n": [1]}, status, model=chosen, x=np.ones(status.shape))
    data = stored(data, block) if block else data
    answer = data.dmc.distribution("model").sel(n=1)
    assert answer.value.values.tolist() == ["=x", "full", "small"]
    assert_allclose(answer.share, [[0, 2 / 3, 1 / 3], [2 / 3, 1 / 3, 0]])
    assert data.dmc.mean().variable.values.tolist() == ["x"]
    assert data.dmc.to_pandas().model.tolist()[:4] == ["full", "=x", "small", ""]
    assert "small" in summary_text(data)[0]
    with pytest.raises(DmcError, match="is text; use distribution"):
        data.dmc.mean("model")


def test_an_export_has_each_estimator_s_status(study):
    frame = study.dmc.to_pandas("estimate")
    assert_array_equal(frame.estimate.isna(), frame.estimator_status != "done")
    assert len(frame) == 2 * 200 * 3


def test_a_comparison_with_an_estimator_that_was_never_asked_for_is_no_outcome():
    status = np.array([[1, 1], [1, 1], [1, 3]])
    data = with_estimators({}, status, x=np.array([[0.0, 1.0]] * 3))
    answer = data.dmc.mean(data.x.sel(estimator="a") < data.x.sel(estimator="b"))
    assert (answer["mean"], answer.replicates) == (1, 2)


@pytest.mark.parametrize("name", ["left_out", "mean_replicates"])
def test_a_parameter_with_the_name_of_a_count_stays_a_column(name):
    table = results({name: [7]}, x=np.array([[1.0, 2.0]])).dmc.mean("x").dmc.table().splitlines()
    assert (table[0].split(), table[2].split()[0]) == ([name, "mean"], "7")
