"""What the figures draw, read back from matplotlib and set beside plain xarray."""

import matplotlib as mpl
import numpy as np
import pytest
from numpy.testing import assert_allclose

from dmc import DmcError, report
from dmc.report import style
from dmc.report.general import mse_ratios
from dmc.report.selection import default_figures
from tests.reducers.datasets import WEIGHTS, local_degree, results


@pytest.fixture(scope="module")
def data():
    return local_degree((6, 8, 10, 12))


def drawn(axes, name):
    (artist,) = (child for child in axes.get_children() if child.get_label() == name)
    return artist


def box_ends(axes, name):
    corners = np.array([path.vertices[:, 1] for path in drawn(axes, name).get_paths()])
    return np.array([corners.min(axis=1), corners.max(axis=1)])


def test_mse_curve_and_its_band(data):
    cell = data.sel(n=12)
    (axes,) = report.mse_curve(cell).axes
    squares = (cell.p_curve - cell.p_true) ** 2
    for name, band in zip(WEIGHTS, axes.collections, strict=True):
        mse = squares.sel(weights=name).mean("replicate")
        error = squares.sel(weights=name).std("replicate", ddof=1) / 200**0.5
        assert_allclose(drawn(axes, name).get_ydata(), mse)
        assert_allclose(band.get_paths()[0].vertices[:, 1].max(), (mse + 1.96 * error).max())
    assert (axes.get_yscale(), axes.get_xlabel()) == ("log", "neighbours m")


def test_chosen_m(data):
    boxes, histogram = report.chosen_m(data, method="mccv").axes[2:4]
    chosen = data.m_mccv.sel(weights="shell")
    assert_allclose(box_ends(boxes, "shell"), chosen.quantile([0.25, 0.75], "replicate"))
    shares = np.bincount(chosen.sel(n=12).astype(int)) / 200
    assert_allclose(drawn(histogram, "shell").get_data().values, shares)


def test_estimates_and_their_error_ratios(data):
    left, right = report.estimates(data).axes[2:4]
    estimate = data.p_oracle.sel(weights="vertex")
    ratios = np.log(abs(estimate - data.p_true) / abs(data.p_empirical - data.p_true))
    quartiles = ratios.quantile([0.25, 0.75], "replicate")
    assert_allclose(box_ends(left, "vertex"), estimate.quantile([0.25, 0.75], "replicate"))
    assert_allclose(drawn(left, "true p").get_ydata(), data.p_true)
    assert_allclose(box_ends(right, "vertex"), quartiles, atol=1e-6)
    (axes,) = report.error_ratios(data, method="oracle").axes
    assert_allclose(box_ends(axes, "vertex"), quartiles, atol=1e-6)


def test_mse_ratios(data):
    (axes,) = mse_ratios(data).axes
    ours, theirs = (
        ((p - data.p_true) ** 2).mean("replicate")
        for p in (data.p_mccv.sel(weights="shell"), data.p_empirical)
    )
    assert_allclose(drawn(axes, "mccv-shell").get_ydata(), ours / theirs)


def test_sizes(data):
    top, bottom = report.sizes(data).axes
    p = data.p_mccv.sel(weights="shell")
    sizes = np.ceil(np.log(0.1) / np.log(1 - p))
    assert_allclose(drawn(top, "shell").get_ydata(), p.mean("replicate"))
    assert_allclose(drawn(bottom, "shell").get_ydata(), sizes.mean("replicate"))


def test_sizes_says_how_many_are_infinite(data):
    assert "no finite size" not in report.sizes(data).get_supxlabel()
    isolated = (data.n == 8) & (data.replicate < 30)
    figure = report.sizes(data.assign(p_mccv=data.p_mccv.where(~isolated, 0)))
    assert "no finite size: up to 15% of graphs, at n = 8" in figure.get_supxlabel()


def test_true_p(data):
    texts = [text.get_text() for text in report.true_p(data).axes[0].texts]
    assert texts[:4] == ["n", "true p", "6", "0.333333  (2.00)"]


def test_a_figure_says_what_it_leaves_out():
    status = np.ones((9, 20), np.uint8)
    status[0, :3], status[1, 19] = 2, 0
    data = results({"n": np.arange(9)}, status=status, x=np.arange(180.0).reshape(9, 20))
    figure = report.histograms(data, "x")
    assert "n, 6 of 9\nLeft out: 3 failed and 1 pending" in figure.get_supxlabel()
    assert_allclose(figure.axes[0].patches[0].get_data().values.sum(), 1)
    (line,) = report.means(data, "x").axes[0].lines
    assert_allclose(line.get_ydata(), data.x.mean("replicate"))


@pytest.mark.parametrize(
    "select",
    [
        lambda data: data.sel(n=6, weights="shell"),
        lambda data: data.isel(n=[0], weights=[1], replicate=[0]),
        lambda data: data.isel(n=[0, 1], weights=[1]).where(lambda part: part.n > 6),
    ],
)
@pytest.mark.filterwarnings("error")
def test_selections_and_empty_cells_can_be_drawn(data, select):
    part = select(data).assign(p_true=lambda part: 2 / part.n)
    for spec in default_figures(part):
        figure = style.freeze_layout(spec.draw(part))
        assert figure.axes[-1].get_xlabel() or spec.name == "mse-ratios"


def test_the_style_stays_out_of_matplotlib_s_settings(data):
    before = dict(mpl.rcParams.copy())
    first, second = (style.image(report.true_p(data), "svg") for _ in range(2))
    assert first == second
    assert dict(mpl.rcParams.copy()) == before


@pytest.mark.parametrize("names", [["vertex", "own"], ["own", "shell", "other", "selected"]])
def test_series_never_share_a_colour(names):
    assert len({style.colour(name, index) for index, name in style.indexed(names)}) == len(names)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda data: report.mse_curve(data.sel(m=1)), "no curve to draw"),
        (lambda data: report.chosen_m(data, method="best"), "Unknown method 'best'"),
        (lambda data: report.estimates(data.sel(n=[])), "selection is empty"),
        (lambda data: report.sizes(data.drop_vars("p_true")), "no p_true"),
        (lambda data: report.means(data, "p"), "Unknown variable 'p'"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(data, draw, message):
    with pytest.raises(DmcError, match=message):
        draw(data)
