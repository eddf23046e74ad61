import dataclasses
import functools

import numpy as np
import pytest
from scipy import stats

import dmc
from dmc.experiments import cities, wireless
from dmc.models import RCM, Disc, Points
from dmc.paper import STUDIES
from dmc.report.paper.built_in import FIGURES, SUMMARIES, TABLES

SMALL_GRIDS = {
    "sbm-growth": {"n": [100, 200]},
    "wireless": {"n": [200, 300]},
    "designs": {"design": ["beta", "uniform"], "origin": ["low", "medium", "high"], "n": [50]},
    "theory-bound": {"model": ["sbm"]},
    "oracle-growth": {"growth": ["constant"], "n": [100, 1000]},
    "local-features": {"case": dmc.load_study("local-features").grid["case"][:2]},
    "estimators": {"case": dmc.load_study("estimators").grid["case"][:2]},
}


@pytest.fixture(scope="module")
def results_of(tmp_path_factory, cluster):
    folder = tmp_path_factory.mktemp("paper")

    @functools.cache
    def run(name):
        study = dmc.load_study(name)
        small = dataclasses.replace(study, grid=SMALL_GRIDS.get(name, study.grid), replicates=4)
        return dmc.run(small, folder / f"{name}.zarr", client=cluster)

    return run


def drawn(axes, label):
    (line,) = (line for line in axes.lines if line.get_label() == label)
    return line.get_xydata()


@pytest.mark.parametrize("name", STUDIES)
def test_each_study_has_its_figures(name, results_of):
    results = results_of(name).compute()
    figures = [spec.draw(results) for spec in FIGURES[name]]
    assert figures
    for figure in figures:
        framed = [axes for axes in figure.axes if axes.axison]
        assert not framed or any(axes.get_xlabel() for axes in framed)


def test_each_study_has_a_summary_of_its_own():
    assert len({SUMMARIES[name] for name in STUDIES}) == len(STUDIES)


def test_every_figure_of_the_paper_is_drawn_once():
    specs = [spec for name in STUDIES for spec in FIGURES[name]]
    numbered = [spec.caption.partition(" of the paper:")[0] for spec in specs]
    for name in [*(f"Figure {number}" for number in range(1, 17)), "Table 1", "Theorem 1"]:
        assert numbered.count(name) == 1, name


def test_one_graphs_curves_are_those_that_the_store_holds(results_of):
    results = results_of("mccv-stability")
    risk, estimates = dmc.report.graph_curves(results, replicate=2).axes
    for name in results["weights"].values:
        stored = results.sel(n=49, replicate=2, weights=name, splits=1280)
        np.testing.assert_array_equal(drawn(estimates, name)[:, 1], stored["p_curve"])
        np.testing.assert_array_equal(drawn(risk, name)[:, 1], stored["risk"])
    panel = dmc.report.split_curves(results, replicate=2).axes[1]
    stored = results["risk"].sel(n=49, replicate=2, weights="shell", splits=40)
    np.testing.assert_allclose(drawn(panel, "40 splits")[:, 1], 1000 * (stored - stored.min()))


def test_the_density_shows_the_replicates_own_graph_over_the_true_density(results_of):
    results = results_of("wireless").sel(n=300)
    panel = dmc.report.density(results, replicate=3).axes[0]
    degree = (np.hypot(*(drawn(panel, "vertex") - 3).T) <= 2).sum()
    assert degree / 300 == pytest.approx(float(results["p_empirical"][3]))
    heights = panel.images[0].get_array()
    centres = (np.arange(len(heights)) + 0.5) * 10 / len(heights)
    points = np.dstack(np.meshgrid(centres, centres))
    parts = [stats.multivariate_normal(x.mean, x.covariance).pdf(points) for x in wireless.HOTSPOTS]
    exact = np.average(parts, axis=0, weights=[0.4, 0.3, 0.3])
    np.testing.assert_allclose(heights, exact / (100 * exact.mean()))


def test_the_papers_wireless_network_has_a_connected_origin(tmp_path, cluster):
    study = dataclasses.replace(
        dmc.load_study("wireless"), grid={"n": [100]}, replicates=4, then={}
    )
    results = dmc.run(study, tmp_path / "wireless.zarr", client=cluster)
    assert results["p_empirical"][0, 0] == 0
    panel = FIGURES["wireless"][0].draw(results).axes[0]
    assert (np.hypot(*(drawn(panel, "vertex") - 3).T) <= 2).any()


def test_the_bounds_table_has_every_model(tmp_path, cluster):
    study = dataclasses.replace(dmc.load_study("theory-bound"), replicates=4)
    results = dmc.run(study, tmp_path / "bound.zarr", client=cluster).compute()
    (table,) = TABLES["theory-bound"](results, 60)
    assert len(table.rows) == results["bound"].isel(replicate=0).size
    for row in table.rows:
        cell = results.sel(model=row["model"], weights=row["weights"], k=row["k"])
        assert row["ratio"] == pytest.approx(
            cell["bound"].mean().item() / cell["squared_error"].mean().item()
        )


def test_the_map_has_longitude_across_and_credits_its_places(results_of):
    figure = dmc.report.city_map(results_of("cities"))
    assert tuple(drawn(figure.axes[0], "Madrid")[0, ::-1]) == cities.MADRID
    assert "GeoNames, CC BY 4.0" in figure.get_supxlabel()


def test_a_study_of_ones_own_is_never_taken_for_a_built_in_one(tmp_path, cluster):
    places = Points([[-33.9, 151.2], [-37.8, 145.0]])
    model = RCM(places, Disc(500), origin=(-35.3, 149.1), n=10, metric="great-circle")
    study = dmc.local_degree_study(model, replicates=2, splits=5, by="distance", name="cities")
    results = dmc.run(study, tmp_path / "own.zarr", client=cluster)
    page = dmc.report.html(tmp_path / "own.zarr", tmp_path / "own.html").read_text()
    assert "Madrid" not in page
    figure = dmc.report.city_map(results, study=study)
    west, east = figure.axes[0].get_xlim()
    assert 140 < west < 145 < 151.2 < east < 155
    assert "GeoNames" not in figure.get_supxlabel()
    assert dmc.report.graph_curves(results, study=study).axes[0].get_xlabel() == "distance k"
    with pytest.raises(dmc.DmcError, match="holds another study"):
        dmc.report.network(results)


@pytest.mark.parametrize(
    ("figure", "name", "message"),
    [
        ("city_map", "sbm-mse", "needs an RCM with two coordinates"),
        ("city_network", "wireless", "Only the `cities` study knows countries"),
        ("density", "cities", "needs normal features"),
        ("design_networks", "cities", "needs the dimensions design, origin and n"),
        ("split_curves", "cities", "several counts of splits"),
        ("network", "theory-clt", "needs a study from dmc.local_degree_study"),
        ("bound_curves", "cities", "needs the results of `theory-bound`"),
        ("normal_quantiles", "cities", "no replicates of 'z'"),
    ],
)
def test_a_figure_of_the_wrong_results_says_what_it_needs(figure, name, message, results_of):
    with pytest.raises(dmc.DmcError, match=message):
        getattr(dmc.report, figure)(results_of(name))
