"""Estimators share their data, fail alone, and can be added later."""

import dataclasses
import fractions
import functools
import os
import time
import types
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dmc
from dmc.engine.study.seeds import CellStreams
from tests.engine.support import assert_same_bits, files, plain

pytestmark = pytest.mark.filterwarnings("ignore:.*failed on .* replicates")


def generate(rng, n):
    return rng.normal(size=n)


def mean(data):
    return {"estimate": data.mean(), "se": data.std(ddof=1) / len(data) ** 0.5}


def spoils(data):
    data[:] = 0
    return 0


def jittered(data, rng, n):
    return data[0] + rng.normal() / n


def fussy(data):
    if data.mean() > 0.3:
        raise ValueError(f"mean {data.mean():.3f} is too large")
    return data.mean()


def study_of(replicates=50, **estimators):
    return dmc.Study(generate, {"n": [3, 6]}, replicates, 1, estimators=estimators, block_size=16)


def data_of(n, replicates=50):
    return np.array([generate(CellStreams(1, {"n": n}).start(r), n) for r in range(replicates)])


def test_each_sees_the_same_data_and_fails_alone(tmp_path, cluster):
    study = study_of(spoils=spoils, fussy=fussy, mean=mean, median=np.median)
    with pytest.warns(RuntimeWarning, match=r"The estimator 'fussy' failed on \d+ of 100"):
        results = dmc.run(study, tmp_path, cluster).load()
    assert_same_bits(results, plain(tmp_path))
    assert (results["replicate_status"] == 1).all()
    for n in (3, 6):
        cell, data = results.sel(n=n), data_of(n)
        fails = data.mean(axis=1) > 0.3
        expected = [
            0 * fails,
            np.where(fails, np.nan, data.mean(1)),
            data.mean(1),
            np.median(data, 1),
        ]
        np.testing.assert_array_equal(cell["estimate"].T, expected)
        np.testing.assert_array_equal(cell["estimator_status"].sel(estimator="fussy"), 1 + fails)
        assert cell["se"].count("replicate").values.tolist() == [0, 0, 50, 0]
        (problem,) = cell.dmc.problems().to_dict("records")
        assert (problem["estimator"], problem["type"]) == ("fussy", "ValueError")
        assert (problem["count"], problem["replicate"]) == (fails.sum(), fails.argmax())
    assert dmc.status(tmp_path).estimators["mean"] == (100, 0, 0)


@pytest.mark.parametrize(
    "make",
    [pd.DataFrame, lambda x: {"x": [x]}, lambda x: (row for row in [x])],
    ids=["frame", "nested", "iterator"],
)
def test_data_of_any_kind_is_each_estimators_own(cluster, make):
    def consume(data):
        if isinstance(data, pd.DataFrame):
            return data.pop(0).sum()
        values = data["x"].pop() if isinstance(data, dict) else next(data)
        total, values[:] = values.sum(), 0
        return total

    study = dmc.Study(
        lambda rng: make(rng.random(3)), replicates=9, estimators=dict.fromkeys("ab", consume)
    )
    first, second = dmc.run(study, None, cluster)["estimate"].values.T
    assert (first > 0).all()
    np.testing.assert_array_equal(first, second)


def test_a_stream_depends_on_the_label_and_not_on_the_others(cluster):
    both = dmc.run(study_of(a=jittered, b=jittered), None, cluster)["estimate"]
    alone = dmc.run(study_of(b=jittered), None, cluster)["estimate"]
    np.testing.assert_array_equal(both.sel(estimator="b"), alone.sel(estimator="b"))
    assert (both.sel(estimator="a") != both.sel(estimator="b")).all()


def test_adding_one_computes_only_that_one_and_dropping_one_deletes_nothing(tmp_path, cluster):
    log = tmp_path / "calls"

    def logged(data):
        with log.open("a") as file:
            file.write(".")
        return mean(data)

    dmc.run(study_of(500, mean=logged, fussy=fussy), tmp_path / "grown", cluster)
    before = files(tmp_path / "grown")
    log.write_text("")
    study = study_of(500, new=jittered, mean=logged, fussy=fussy)
    grown = dmc.run(study, tmp_path / "grown", cluster)
    assert 0 < len(log.read_text()) <= 2 * 16
    after = files(tmp_path / "grown")
    assert all(
        after[key] == before[key] for key in before if key.startswith(("estimate/c", "se/c"))
    )
    assert_same_bits(grown, dmc.run(study, tmp_path / "fresh", cluster))
    fewer = dmc.run(study_of(520, new=jittered), tmp_path / "grown", cluster)
    assert (fewer["estimator"].values.tolist(), "se" in fewer) == (["new"], False)
    whole = dmc.open(tmp_path / "grown")
    assert whole["se"].sel(estimator="mean").count() == 1000
    assert (whole["estimator_status"].sel(estimator="mean", replicate=slice(500, None)) == 3).all()
    assert dmc.status(tmp_path / "grown", verify=True).pending == 0


def test_after_an_edit_the_refusal_names_it_and_just_it_is_recomputed(tmp_path, cluster):
    dmc.run(
        study_of(mean=mean, other=lambda data: {"estimate": data[0], "old": 1}),
        tmp_path / "s",
        cluster,
    )
    edited = study_of(mean=mean, other=lambda data: {"estimate": data[1], "new": [1, 2]})
    with pytest.raises(
        dmc.DmcError, match=r"in the estimator 'other', the code .* --recompute other"
    ):
        dmc.run(edited, tmp_path / "s", cluster)
    before = files(tmp_path / "s")
    results = dmc.run(edited, tmp_path / "s", cluster, recompute="other")
    assert_same_bits(results, dmc.run(edited, tmp_path / "fresh", cluster))
    assert_same_bits(plain(tmp_path / "s"), plain(tmp_path / "fresh"))
    assert_same_bits(dmc.open(tmp_path / "s"), results)
    assert files(tmp_path / "s")["se/c.0.0.0"] == before["se/c.0.0.0"]
    assert dmc.status(tmp_path / "s", verify=True).damage == []


def test_one_that_never_succeeded_is_simply_mended(tmp_path, cluster):
    dmc.run(study_of(mean=mean, typo=lambda data: data.maen()), tmp_path, cluster)
    results = dmc.run(study_of(mean=mean, typo=lambda data: data.mean()), tmp_path, cluster)
    assert (results["estimator_status"] == 1).all()
    assert_same_bits(dmc.open(tmp_path), results)
    assert dmc.status(tmp_path).problems == []


def test_a_recomputed_estimator_is_no_longer_taken_for_unrepeatable(tmp_path, cluster):
    with pytest.warns(RuntimeWarning, match="cannot be repeated"):
        dmc.run(study_of(mean=mean, other=lambda data: time.perf_counter()), tmp_path, cluster)
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        dmc.run(study_of(mean=mean, other=np.max), tmp_path, cluster, recompute="other")


def test_a_librarys_option_does_not_take_a_grid_value_by_accident(cluster):
    def scaled(rng, scale):
        return scale * np.arange(5.0)

    grid = {"scale": [1, 4]}
    with pytest.raises(dmc.DmcError, match="its option 'scale' has the name of a grid parameter"):
        dmc.Study(scaled, grid, estimators={"mad": stats.median_abs_deviation})
    estimators = {
        "mad": lambda data: stats.median_abs_deviation(data),
        "iqr": functools.partial(stats.iqr, scale=1),
    }
    results = dmc.run(dmc.Study(scaled, grid, 1, estimators=estimators), client=cluster)
    assert results["estimate"].values.tolist() == [[[1, 2]], [[4, 8]]]


@pytest.mark.parametrize(
    ("fault", "kind"), [(lambda: os._exit(3), "crash"), (lambda: time.sleep(999), "timeout")]
)
def test_a_crash_or_a_hang_fails_one_estimator_on_one_replicate(tmp_path, cluster, fault, kind):
    data = data_of(3)
    bad = data[20, 0]
    study = study_of(first=np.min, faulty=lambda x: fault() if x[0] == bad else 1, last=np.max)
    results = dmc.run(dataclasses.replace(study, timeout=1), tmp_path, cluster)
    assert np.argwhere(results["estimator_status"].values != 1).tolist() == [[0, 20, 1]]
    np.testing.assert_array_equal(results["estimate"].sel(n=3, estimator="last"), data.max(axis=1))
    (problem,) = dmc.status(tmp_path).problems
    assert (problem.kind, problem.estimator) == (kind, "faulty")
    assert problem.command.endswith("estimator='faulty').values")


def test_where_the_data_fails_all_do_until_it_is_retried(tmp_path, cluster):
    mended = tmp_path / "mended"

    def flaky(rng, n):
        data = generate(rng, n)
        return data if data[0] < 1 or mended.exists() else 1 / 0

    def run(store, labels, **options):
        study = dataclasses.replace(study_of(**dict.fromkeys(labels, np.mean)), simulate=flaky)
        return dmc.run(study, tmp_path / store, cluster, **options)

    with pytest.warns(RuntimeWarning, match="ZeroDivisionError"):
        run("s", "ab")
    with pytest.warns(RuntimeWarning, match="ZeroDivisionError"):
        results = run("s", "ac")
    assert (results["estimator_status"] == results["replicate_status"]).all()
    assert results["replicate_status"].max() == 2
    mended.touch()
    run("s", "ac", retry_failed=True)
    assert dmc.status(tmp_path / "s", verify=True).damage == []
    assert_same_bits(run("s", "abc"), run("fresh", "abc"))


def test_warnings_are_recorded_and_the_callers_filters_apply(tmp_path, cluster, capfd):
    class Separation(UserWarning):
        pass

    def warns(data):
        if data[0] > 0:
            warnings.warn(f"separated at {data[0]}", Separation, stacklevel=1)
        return 1

    study, positive = study_of(quiet=np.mean, warns=warns), data_of(6)[:, 0] > 0
    results = dmc.run(study, tmp_path, cluster).sel(n=6)
    assert capfd.readouterr().err.count("separated") == 1
    np.testing.assert_array_equal(results.dmc.warned().T, [0 * positive, positive])
    assert results.dmc.problems()[["kind", "type", "count"]].values.tolist() == [
        ["warning", "Separation", positive.sum()]
    ]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        assert dmc.run(study, None, cluster).dmc.problems().empty
    with warnings.catch_warnings(action="error", category=Separation):
        strict = dmc.run(study, None, cluster).sel(n=6, estimator="warns")
    np.testing.assert_array_equal(strict["estimator_status"], 1 + positive)
    (tmp_path / "_dmc/notes/c.1.0.json").unlink()
    assert dmc.status(tmp_path).damage == ["_dmc/notes/c.1.0.json is missing"]


def test_run_times_are_kept_apart_from_the_arrays(cluster):
    results = dmc.run(study_of(3, sleeps=lambda data: time.sleep(0.01) or 1), None, cluster)
    assert set(results) == {"estimate", "replicate_status", "estimator_status"}
    assert (results.encoding["dmc_store"].seconds() >= 0.01).all()


def test_unnamed_axes_with_equal_labels_are_one_dimension(tmp_path, cluster):
    def fit(*terms):
        return lambda data: {
            name: pd.Series([sign * len(term) for term in terms], terms)
            for name, sign in (("estimate", 1), ("se", -1))
        }

    truth = pd.Series({"xxx": 3.0, "c": 1.0, "zz": 2.0})
    study = study_of(4, small=fit("c", "xxx"), large=fit("xxx", "zz", "c"))
    dmc.run(dataclasses.replace(study, constants=lambda n: {"truth": truth}), tmp_path, cluster)
    results = dmc.open(tmp_path)
    assert results["se"].dims == ("n", "replicate", "estimator", "estimate_0")
    assert results["truth"].dims == ("n", "estimate_0")
    assert (results["estimate"] - results["truth"]).count() == 2 * 4 * 5
    assert abs(results["estimate"] - results["truth"]).max() == 0
    assert abs(plain(tmp_path)["se"] + results["estimate"]).max() == 0


def test_text_missing_and_nested_outputs(tmp_path, cluster):
    def select(data):
        rare = data[0] > 1.5
        return {
            "model": "é, large" if data[0] > 0 else None,
            "rare": [1, 2] if rare else None,
            "never": None,
            "test": stats.ttest_1samp(data, 0),
            "inner": {"most": data.max()},
        }

    dmc.run(study_of(select=select), tmp_path, cluster)
    data = data_of(6)
    for results in (dmc.open(tmp_path), plain(tmp_path)):
        cell = results.sel(n=6, estimator="select")
        assert cell["model"].values.tolist() == ["é, large" if x > 0 else "" for x in data[:, 0]]
        np.testing.assert_array_equal(cell["rare"].sum("rare_0"), 3 * (data[:, 0] > 1.5))
        np.testing.assert_allclose(cell["test.pvalue"], stats.ttest_1samp(data, 0, axis=1).pvalue)
        np.testing.assert_array_equal(cell["inner.most"], data.max(axis=1))
    assert (data[:, 0] > 1.5).any()
    assert dmc.open(tmp_path)["never"].isnull().all()
    assert dmc.status(tmp_path, verify=True).damage == []
    (tmp_path / "model/c.1.0.0").unlink()
    with pytest.raises(dmc.DmcError, match="is missing"):
        dmc.open(tmp_path).load()


def test_one_with_another_form_fails_with_the_form_to_use(tmp_path, cluster):
    dmc.run(study_of(5, mean=mean), tmp_path, cluster)
    dmc.run(study_of(5, mean=mean, vector=np.sort, thing=lambda data: object()), tmp_path, cluster)
    messages = {problem.estimator: problem.message for problem in dmc.status(tmp_path).problems}
    assert "give it the same form, or another name" in messages["vector"]
    assert "an output is a real number, text, None" in messages["thing"]


def test_replay_runs_one_estimator_and_hands_back_the_data(tmp_path, cluster):
    study = study_of(spoils=spoils, jittered=jittered, mean=mean)
    stored = dmc.run(study, tmp_path, cluster).sel(n=6, replicate=9)
    which = {"replicate": 9, "sel": {"n": 6}, "study": study}
    whole, one = dmc.replay(tmp_path, **which), dmc.replay(tmp_path, **which, estimator="jittered")
    assert whole.values.equals(stored[["estimate", "se"]].load())
    assert one.values["estimate"] == stored["estimate"].sel(estimator="jittered")
    np.testing.assert_array_equal(one.data, data_of(6)[9])


def test_an_estimator_can_be_added_to_a_finished_study_of_graphs(tmp_path, cluster):
    from dmc.models import SBM

    def study(estimators):
        model = SBM([15, 15], [[0.5, 0.1], [0.1, 0.3]])
        return dmc.local_degree_study(model, replicates=12, splits=4, estimators=estimators)

    added = study({"mccv": "mccv", "density": lambda graph, origin: graph.density()})
    dmc.run(study({}), tmp_path / "grown", cluster)
    grown = dmc.run(added, tmp_path / "grown", cluster)
    assert_same_bits(grown, dmc.run(added, tmp_path / "fresh", cluster))
    graph = dmc.replay(tmp_path / "grown", replicate=5, study=added).graph
    assert grown["p_estimate"].sel(estimator="density", replicate=5) == graph.density()


@dataclasses.dataclass
class Stream:
    draw: object


@pytest.mark.parametrize("wrap", [Stream, lambda draw: types.SimpleNamespace(draw=draw)])
def test_data_that_draws_on_demand_is_the_same_for_each(tmp_path, cluster, wrap):
    estimators = {"a": lambda data: data.draw(), "b": lambda data: data.draw() + 0}
    study = dmc.Study(lambda rng: wrap(lambda: rng.random()), replicates=20, estimators=estimators)
    values = dmc.run(study, tmp_path, cluster)["estimate"].values
    assert (values[:, 0] == values[:, 1]).all()
    again = dmc.replay(tmp_path, replicate=3, study=study).values["estimate"]
    assert again.values.tolist() == values[3].tolist()


@pytest.mark.parametrize(
    "be_strict", [lambda: warnings.simplefilter("error"), lambda: np.seterr(all="raise")]
)
def test_an_estimators_own_strictness_fails_no_other(tmp_path, cluster, be_strict):
    estimators = {"strict": lambda data: be_strict() and 0, "log": lambda data: np.log(data)}
    study = dmc.Study(lambda rng: -1.0, replicates=100, estimators=estimators)
    with warnings.catch_warnings(action="always", category=RuntimeWarning, record=True):
        dmc.run(study, tmp_path, cluster)
        assert np.isnan(dmc.replay(tmp_path, replicate=0, study=study).values["estimate"][1])
    assert dmc.status(tmp_path).estimators["log"] == (100, 0, 0)
    assert np.geterr()["invalid"] == "warn"


def test_a_filter_applies_to_a_library_that_is_imported_late():
    from statsmodels.tools.sm_exceptions import ConvergenceWarning

    def warns(data):
        from statsmodels.tools import sm_exceptions

        warnings.warn("slow", sm_exceptions.ConvergenceWarning, stacklevel=1)

    # A thread count that no other test uses, so that the worker is new.
    estimators = {"warns": warns, "abs": abs}
    study = dmc.Study(lambda rng: 0, replicates=3, estimators=estimators, threads=5)
    with warnings.catch_warnings(action="error", category=ConvergenceWarning):
        results = dmc.run(study, None, workers=1)
    assert (results["estimator_status"].sel(estimator="warns") == 2).all()


def test_exact_numbers_are_outputs_and_a_terms_name_gets_the_form_to_use(cluster):
    estimators = {"exact": lambda data: fractions.Fraction(1, 4), "terms": lambda d: {"C(g)[1]": 1}}
    study = dmc.Study(lambda rng: 0, replicates=2, estimators=estimators)
    results = dmc.run(study, None, cluster)
    assert results["estimate"].sel(estimator="exact").values.tolist() == [0.25, 0.25]
    assert "pandas.Series" in results.dmc.problems()["message"].item()
    with pytest.raises(dmc.DmcError, match=r"f\(\*data\)"):
        dmc.Study(lambda rng: 0, estimators={"t": stats.ttest_ind})
