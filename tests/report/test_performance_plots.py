"""What the plots of a simulation study draw, read back and set beside plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dmc import DmcError, report
from dmc.numerics.states import NOT_REQUESTED
from dmc.report import style
from tests.reducers.datasets import results
from tests.report.test_store_figures import drawn

N, LAWS, ESTIMATORS = [5, 10, 15, 20], ["normal", "skewed"], ["fair", "biased"]
REPLICATES = 300
Z = 1.959963984540054


def study(status=None):
    rng = np.random.default_rng(1)
    shape = (len(N), len(LAWS), REPLICATES, len(ESTIMATORS))
    se = rng.uniform(0.8, 1.2, shape) / np.sqrt(N)[:, None, None, None]
    estimate = 1 + se * rng.normal(size=shape) + [0, 0.3]
    return results(
        {"n": N, "law": LAWS},
        {"estimator": ESTIMATORS},
        status,
        estimate=(["estimator"], estimate),
        se=(["estimator"], se),
    )


@pytest.fixture(scope="module")
def data():
    return study()


@pytest.fixture(scope="module")
def summary(data):
    return data.dmc.performance(truth=1, level=0.9)


def test_a_measure_has_a_line_for_each_estimator_and_a_panel_for_each_law(data, summary):
    panels = report.measure_plot(summary, "bias").axes
    for law, axes in zip(LAWS, panels, strict=True):
        assert axes.get_title("left") == f"law = {law}"
        for name, band in zip(ESTIMATORS, axes.collections, strict=True):
            errors = data["estimate"].sel(law=law, estimator=name).values - 1
            bias, mcse = errors.mean(axis=1), errors.std(axis=1, ddof=1) / REPLICATES**0.5
            assert_allclose(drawn(axes, name).get_xydata(), np.column_stack([N, bias]))
            assert_allclose(band.get_paths()[0].vertices[:, 1].max(), (bias + 1.96 * mcse).max())


def test_the_nominal_level_is_that_of_the_summary(summary):
    for measure, level in (("coverage", 0.9), ("rejection", 0.1)):
        axes = report.measure_plot(summary, measure, along="law").axes[0]
        assert_allclose(drawn(axes, f"{level}").get_ydata(), level)
        assert [label.get_text() for label in axes.get_xticklabels()] == LAWS


def test_lollipops_run_from_the_target_and_have_brackets(summary):
    cell = summary.sel(n=20, law="skewed")
    (axes,) = report.lollipop_plot(cell, "coverage").axes
    stem, _, left, right = (line.get_xydata() for line in axes.lines[-4:])
    value, error = (cell[key].sel(estimator="biased") for key in ("coverage", "coverage_mcse"))
    assert_allclose(stem, [[0.9, 1], [value, 1]])
    assert_allclose([left[0, 0], right[0, 0]], [value - 1.96 * error, value + 1.96 * error])


def test_nested_loops_skip_the_cells_that_do_not_exist():
    status = np.ones((len(N), len(LAWS), REPLICATES), np.uint8)
    status[1, 0] = NOT_REQUESTED
    data = study(status)
    top, bottom = report.nested_loop_plot(data.dmc.performance(), "mean").axes
    means = data["estimate"].sel(estimator="fair").values.mean(axis=-1).ravel()
    assert_allclose(drawn(top, "fair").get_ydata(), np.delete(means, 2))
    outer, inner = (steps.get_data().values for steps in bottom.patches)
    assert np.unique(outer, return_inverse=True)[1].tolist() == [0, 0, 1, 2, 2, 3, 3]
    assert np.unique(inner, return_inverse=True)[1].tolist() == [0, 1, 1, 0, 1, 0, 1]


def test_every_cell_of_a_sparse_design_gets_its_panel():
    status = np.where(np.eye(6, dtype=bool)[::-1], 1, NOT_REQUESTED).astype(np.uint8)
    grid = {"a": np.arange(6), "b": np.arange(6)}
    values = np.random.default_rng(0).normal(size=(6, 6, 20))
    data = results(grid, status=np.repeat(status[..., None], 20, -1), estimate=values, se=values**2)
    titles = [axes.get_title("left") for axes in report.zip_plot(data, truth=0).axes]
    assert titles == [f"a = {a}, b = {5 - a}" for a in range(6)]


def test_the_zip_plot_ranks_the_intervals_and_puts_the_misses_on_top(data):
    cell = data.sel(n=20, law="normal")
    axes = report.zip_plot(cell, truth=1).axes[1]
    error, se = (cell[name].sel(estimator="biased").values for name in ("estimate", "se"))
    error = error - 1
    order = np.argsort(abs(error) / se)
    covers, misses = (np.array(drawn(axes, name).get_segments()) for name in ("covers", "misses"))
    assert len(covers) == (abs(error) <= Z * se).sum()
    segments = np.concatenate([covers, misses])
    assert_allclose(segments[:, :, 0], np.column_stack([error - Z * se, error + Z * se])[order])
    assert_allclose(segments[:, 0, 1], np.arange(1, REPLICATES + 1) / REPLICATES)
    assert f"coverage {len(covers) / REPLICATES:.3f} ±" in axes.texts[0].get_text()


def test_the_zip_plot_draws_unbounded_intervals_and_skips_missing_ones():
    low = np.array([-1.0, -2, 0.5, np.nan])
    data = results({}, low=low, high=np.full(4, np.inf))
    (axes,) = style.freeze_layout(report.zip_plot(data, truth=0)).axes
    assert [len(drawn(axes, name).get_segments()) for name in ("covers", "misses")] == [2, 1]
    assert drawn(axes, "misses").get_segments()[0][:, 0].tolist() == [0.5, axes.get_xlim()[1]]


def test_a_late_outlier_is_drawn_and_named():
    values = np.random.default_rng(2).normal(size=(5000, 2))
    values[4321, 1] = 40
    ses = (["estimator"], np.ones_like(values))
    data = results({}, {"estimator": ESTIMATORS}, estimate=(["estimator"], values), se=ses)
    (pair,) = report.pairs_plot(data).axes
    for axes, point in ((pair, values[4321]), (report.se_plot(data).axes[1], [40, 1])):
        points = axes.lines[0].get_xydata()
        assert len(points) < 1100
        assert (points == point).all(axis=1).any()
        assert [text.get_text() for text in axes.texts] == ["4321"]
    assert_allclose(pair.lines[0].get_xydata()[:1000], values[:1000])


def test_the_se_plot_marks_the_empirical_standard_error(data):
    cell = data.sel(n=5, law="normal", estimator="fair")
    (axes,) = report.se_plot(cell).axes
    assert_allclose(axes.lines[0].get_xydata(), np.column_stack([cell["estimate"], cell["se"]]))
    assert_allclose(drawn(axes, "empirical SE").get_ydata(), cell["estimate"].std(ddof=1).item())


def test_with_a_truth_for_each_replicate_the_empirical_se_is_that_of_the_errors():
    truth, errors = np.random.default_rng(3).normal(size=(2, 50))
    data = results({"x": [1]}, estimate=[truth + errors], se=np.ones((1, 50)), truth=[truth])
    assert_allclose(
        drawn(report.se_plot(data).axes[0], "empirical SE").get_ydata(), errors.std(ddof=1)
    )


def test_infinite_values_are_counted_where_they_cannot_be_drawn(data):
    wild = (data["replicate"] == 3) & (data["estimator"] == "fair")
    cell = data.assign(estimate=data["estimate"].where(~wild, np.inf)).isel(n=0, law=0)
    for figure in report.pairs_plot(cell), report.se_plot(cell), report.lollipop_plot(cell, "mean"):
        assert "so not drawn: 1" in figure.get_supxlabel()


def test_estimators_that_saw_different_data_are_not_paired():
    data = results({"estimator": ESTIMATORS}, estimate=np.ones((2, 5)))
    with pytest.raises(DmcError, match="come from different data"):
        report.pairs_plot(data)


def test_a_plot_of_a_summary_counts_the_failures():
    status = np.ones((len(N), len(LAWS), REPLICATES), np.uint8)
    status[0, 0, :7] = 2
    assert "up to 7 failed" in report.measure_plot(study(status), "mean").get_supxlabel()


def test_many_estimators_each_have_their_own_look():
    looks = {
        (style.colour(name, index), style.marker(name, index))
        for index, name in style.indexed("abcdefghijkl")
    }
    assert len(looks) == 12


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda data: report.measure_plot(data, "bias"), "Bias needs a truth"),
        (lambda data: report.measure_plot(data, "mean", along="m"), "Unknown parameter 'm'"),
        (lambda data: report.nested_loop_plot(data.isel(n=0, law=0), "mean"), "has one cell"),
        (lambda data: report.zip_plot(data), "needs the true value"),
        (lambda data: report.zip_plot(data.drop_vars("se"), truth=1), "needs intervals"),
        (lambda data: report.se_plot(data.drop_vars("se")), "needs standard errors"),
        (lambda data: report.pairs_plot(data.isel(estimator=[0])), "several estimators"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(data, draw, message):
    with pytest.raises(DmcError, match=message):
        draw(data)
