import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from dmc import DmcError
from dmc.numerics.network_size import estimated_size
from dmc.reducers.local_degree.wireless import sizes_to_verify
from dmc.reducers.summary import summary_text, tables
from tests.reducers.datasets import WEIGHTS, local_degree, results, stored


@pytest.fixture(scope="module")
def data():
    return local_degree()


def test_mse_against_m_and_its_minimum(data):
    expected = ((data.p_curve - data.p_true) ** 2).mean("replicate")
    answer, best = stored(data, 64).dmc.mse().compute(), stored(data, 64).dmc.best().compute()
    assert_allclose(answer.mse, expected)
    assert_array_equal(answer.best_m, expected.idxmin("m"))
    assert_array_equal(best.best_m, answer.best_m)
    assert_allclose(best.mse, expected.min("m"))
    assert_allclose(best.mse_mcse, answer.mse_mcse.sel(m=answer.best_m))


def test_the_smallest_m_wins_within_rounding(data):
    flat = data.copy(deep=True)
    flat.p_curve[..., 1:] = flat.p_true + 1e-3
    flat.p_curve[..., 4] -= 1e-16
    assert (flat.dmc.best().best_m == 1).all()


def test_rows_stop_where_a_cell_s_curve_ends(data):
    rows = json.loads(data.dmc.mse().dmc.table("json"))
    assert [row["m"] for row in rows if row["weights"] == "shell"] == [*range(7), *range(11)]
    assert list(rows[0]) == [
        *("n", "weights", "m", "mse", "mse_mcse", "bias", "bias_mcse"),
        *("variance", "variance_mcse", "best_m", "replicates", "failed", "pending"),
    ]


def test_without_curves_mse_is_that_of_each_estimator(data):
    bare = data.drop_vars("p_curve")
    answer = bare.dmc.mse()
    assert answer.estimator.values.tolist()[:2] == ["empirical", "mccv-vertex"]
    expected = ((data.p_oracle.sel(weights="shell") - data.p_true) ** 2).mean("replicate")
    assert_allclose(answer.mse.sel(estimator="oracle-shell"), expected)
    one = bare.sel(weights="shell").dmc.mse()
    assert_allclose(one.mse.sel(estimator="oracle-shell"), expected)
    with pytest.raises(DmcError, match="no p_curve; run the study with keep="):
        bare.dmc.best()


@pytest.mark.parametrize("method", ["oracle", "mccv"])
def test_chosen_m(data, method):
    answer = getattr(stored(data, 64).dmc, method)().compute()
    assert_allclose(answer.mean_m, data[f"m_{method}"].mean("replicate"))
    assert_allclose(answer.median_m, data[f"m_{method}"].median("replicate"))
    assert_allclose(answer.mse, ((data[f"p_{method}"] - data.p_true) ** 2).mean("replicate"))


def test_by_distance_the_names_say_k(data):
    by_distance = data.rename(m="k", m_oracle="k_oracle", m_mccv="k_mccv")
    assert_array_equal(by_distance.dmc.mse().best_k, data.dmc.mse().best_m)
    assert_array_equal(by_distance.dmc.oracle().mean_k, data.dmc.oracle().mean_m)


def test_relative_error(data):
    answer = data.dmc.relative_error().sel(estimator="mccv-vertex")
    ours = (data.p_mccv.sel(weights="vertex") - data.p_true) ** 2
    theirs = (data.p_empirical - data.p_true) ** 2
    assert_allclose(answer.mse_ratio, ours.mean("replicate") / theirs.mean("replicate"))
    same = (data.m_mccv.sel(weights="vertex") == 0).mean("replicate")
    assert_allclose(answer.closer + answer.further, 1 - same)


def test_estimated_size():
    found = estimated_size([0.0192149684, 0.021745, 0, 1, 0.9, 0.89, np.nan])
    assert_array_equal(found, [119, 105, np.inf, 1, 1, 2, np.nan])
    assert estimated_size(0.5, probability=0.875) == 3


def test_sizes_average_the_finite_ones():
    p = np.array([[0.5, 0, 0.9, np.nan], [0, 0, 0, 0], [0, 0.1, 0.1, 0.1]])
    data = results({"n": [1, 2, 3]}, {"weights": ["vertex"]}, p_mccv=(["weights"], p[..., None]))
    answer = data.dmc.sizes().squeeze("weights")
    assert_array_equal(answer["size"], [2.5, np.nan, 22])
    assert_allclose(answer.infinite, [1 / 3, 1, 1 / 4])
    assert_array_equal(answer.replicates, [3, 4, 4])
    assert sizes_to_verify(data) == [3, 4, 22]
    with pytest.raises(DmcError, match="probability is 90"):
        data.dmc.sizes(probability=90)


def many_outputs():
    rng = np.random.default_rng(0)
    return results(
        {"a": np.arange(40), "b": list("xyz")},
        {"weights": WEIGHTS},
        curve=(["weights", "t"], rng.random((40, 3, 5, 3, 50))),
        **{f"x{index}": rng.random((40, 3, 5)) for index in range(4)},
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: local_degree([8]),
        lambda: local_degree(range(5, 40), 20),
        lambda: local_degree(range(5, 40), 20).drop_vars("p_curve"),
        lambda: results({}, x=np.arange(5.0)),
        many_outputs,
    ],
)
def test_a_summary_is_short_and_fits_a_terminal(make, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    data = make()
    assert 1 <= sum(len(table.rows) for table in tables(data, 15)) <= 15
    text, reducer = summary_text(data)
    assert max(map(len, text.splitlines())) <= 100
    assert isinstance(getattr(data.dmc, reducer.replace("-", "_"))(), xr.Dataset)


def test_a_summary_says_how_much_it_leaves_out():
    (table,) = tables(many_outputs(), 15)
    assert table.title == "Some outputs over replicates (2 of 120 cells)"


def test_a_summary_counts_failures_in_the_cells_it_leaves_out():
    data = many_outputs()
    data.replicate_status[20, 1] = [2, 2, 0, 1, 1]
    (table,) = tables(data, 15)
    assert table.title.endswith("(2 of 120 cells; in all, 2 failed, 1 pending)")


def test_without_a_true_p_the_estimates_are_described(data):
    unknown = data.drop_vars(["p_true", "p_oracle", "m_oracle"])
    (table,) = tables(unknown, 15)
    assert [row["estimator"] for row in table.rows[:2]] == ["empirical", "mccv-vertex"]
    assert table.rows[0]["mean"] == pytest.approx(float(data.p_empirical[0].mean()))
    with pytest.raises(DmcError, match="no p_true; give the model its p"):
        unknown.dmc.mse()
