"""Code as statisticians write it is either made right, or refused or warned about by name."""

import copy
import decimal
import functools
import random
import sys
import time

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.random import standard_normal
from scipy import stats
from scipy.stats import norm

import dmc
from dmc.engine.study.seeds import global_states
from tests.engine.support import assert_same_bits

LAWS = {"normal": stats.norm()}
FRAME = pd.DataFrame({"x": np.arange(1000.0)})


def from_global_states(rng):
    return {
        "frozen": LAWS["normal"].rvs(),
        "family": norm.rvs(),
        "module": np.random.normal(),  # noqa: NPY002
        "imported": standard_normal(),  # noqa: NPY002
        "python": random.random(),
        "pandas": FRAME.sample(20)["x"] @ np.sqrt(np.arange(20)),
        "networkx": sum(nx.random_geometric_graph(2, 0.5).nodes[0]["pos"]),
    }


def quick_draw(rng):
    return {"x": np.random.normal(), "y": random.random()}  # noqa: NPY002


@pytest.mark.parametrize(("simulate", "count"), [(from_global_states, 60), (quick_draw, 4000)])
def test_global_generators_have_every_guarantee(tmp_path, cluster, client, simulate, count):
    study = dmc.Study(simulate, replicates=count)
    threaded = dmc.run(study, tmp_path / "threads", client)
    states = global_states()
    dmc.run(dmc.Study(simulate, replicates=count // 2), tmp_path / "grown", cluster)
    grown = dmc.run(study, tmp_path / "grown", cluster).load()
    assert_same_bits(grown, threaded)
    again = dmc.replay(tmp_path / "grown", replicate=count - 1, study=study).values
    for name in again:
        assert len(set(grown[name].values)) == count
        assert again[name] == grown[name][-1]
    assert global_states() == states


def from_a_copied_distribution(rng):
    return {"x": copy.deepcopy(LAWS["normal"]).rvs(), "u": rng.random()}


def rare_event_from_a_restored_state(rng):
    state = random.getstate()
    rejects = random.random() < 0.05
    random.setstate(state)
    return {"x": rejects, "u": rng.random()}


@pytest.mark.parametrize("simulate", [from_a_copied_distribution, rare_event_from_a_restored_state])
def test_a_draw_that_leaves_the_global_state_as_it_was_is_seeded_too(cluster, simulate):
    # With a timeout, every replicate is seeded whatever it does.
    seeded = dmc.run(dmc.Study(simulate, replicates=2000, timeout=60), client=cluster)
    assert_same_bits(dmc.run(dmc.Study(simulate, replicates=2000), client=cluster), seeded)
    assert seeded["x"].std() > 0


def test_an_estimator_that_sets_the_global_seed_does_not_freeze_the_data(cluster):
    def reseeding(data):
        np.random.seed(1)  # noqa: NPY002
        return data

    generate = lambda rng: np.random.normal()  # noqa: E731, NPY002
    results = dmc.run(
        dmc.Study(generate, replicates=3000, estimators={"a": reseeding}), None, cluster
    )
    assert len(set(results["estimate"].values.ravel())) == 3000


OWN = np.random.default_rng(1)
SEEDED_LAW = stats.norm()
SEEDED_LAW.random_state = 3
PYTHON_OWN = random.Random(1)
DATA = np.arange(50.0)
SEEN = []
calls = 0


def shuffles(rng):
    rng.shuffle(DATA)
    return {"x": DATA[:5].mean()}


def counts_calls(rng):
    global calls
    calls += 1
    return {"x": rng.random() + calls}


def sorts_once(rng, values=[3.0, 1.0, 2.0]):  # noqa: B006
    first = values[0]
    values.sort()
    return {"x": first + rng.random()}


def accumulates(rng):
    SEEN.append(rng.random())
    return {"x": np.mean(SEEN)}


@pytest.mark.parametrize(
    ("simulate", "message"),
    [
        (lambda rng: {"x": OWN.normal()}, "its own random generator, OWN"),
        (lambda rng: {"x": PYTHON_OWN.random()}, "its own random generator, PYTHON_OWN"),
        (lambda rng: {"x": SEEDED_LAW.rvs()}, "its own random generator, SEEDED_LAW"),
        (shuffles, "changes DATA, .*rng.permutation"),
        (counts_calls, "changes calls,"),
        (sorts_once, "changes values,"),
        (accumulates, "changes SEEN,"),
    ],
)
def test_state_carried_between_replicates_is_refused_by_name(tmp_path, cluster, simulate, message):
    with pytest.raises(dmc.DmcError, match=message):
        dmc.run(dmc.Study(simulate, replicates=200), tmp_path, cluster)
    mended = dmc.run(dmc.Study(lambda rng: {"x": rng.random()}, replicates=5), tmp_path, cluster)
    assert mended["x"].notnull().all()


def test_state_in_a_module_that_is_imported_late_is_refused(tmp_path, cluster, monkeypatch):
    (tmp_path / "late.py").write_text("import numpy as np\nRNG = np.random.default_rng(1)\n")
    monkeypatch.syspath_prepend(tmp_path)

    def simulate(rng):
        import late

        return {"x": late.RNG.normal()}

    with pytest.raises(dmc.DmcError, match="Something that the study imports keeps a state"):
        dmc.run(dmc.Study(simulate, replicates=100), None, cluster)


def test_what_cannot_be_repeated_runs_with_a_warning_and_still_grows(tmp_path, cluster):
    def simulate(rng):
        system = np.random.default_rng().random()
        return {"sound": rng.random(), "system": system, "clock": time.perf_counter()}

    for replicates in (30, 60):
        with pytest.warns(RuntimeWarning, match="cannot be repeated: 'clock', 'system'\\. "):
            results = dmc.run(dmc.Study(simulate, replicates=replicates), tmp_path, cluster)
    assert results["system"].count() == 60


def test_a_seed_of_the_studys_own_is_pointed_out(cluster):
    study = dmc.Study(lambda rng: {"x": np.random.default_rng(1).normal()}, replicates=50)
    with pytest.warns(RuntimeWarning, match="gave the very same values"):
        dmc.run(study, None, cluster)


CACHE = {}


@functools.cache
def harmonic(n):
    return 1 / n + harmonic(n - 1) if n else 0


def caching(rng, n):
    if n not in CACHE:
        CACHE[n] = np.linspace(0, 1, n)
    return {"x": CACHE[n] @ rng.normal(size=n) + harmonic(n)}


@pytest.mark.filterwarnings("error")
def test_a_cache_is_no_fault_even_after_it_was_filled_by_hand(tmp_path, cluster):
    dmc.run(dmc.Study(caching, {"n": [3, 4]}, 20), tmp_path / "grown", cluster)
    for n in (3, 40):
        caching(np.random.default_rng(), n)
        study = dmc.Study(caching, {"n": [3, 4]}, 20 + n)
        grown = dmc.run(study, tmp_path / "grown", cluster)
    assert_same_bits(grown, dmc.run(study, tmp_path / "fresh", cluster))


@pytest.mark.filterwarnings("error")
def test_a_global_model_may_be_fitted_by_hand_but_a_used_fit_may_not_change(tmp_path, cluster):
    from sklearn.linear_model import Ridge

    model, x = Ridge(), np.arange(6.0)[:, None]

    def refits(rng):
        return {"slope": model.fit(x, rng.normal(size=6)).coef_[0]}

    def predicts(rng):
        return {"y": model.predict(rng.normal(size=(1, 1)))[0]}

    dmc.run(dmc.Study(refits, replicates=4), tmp_path / "refits", cluster)
    model.fit(x, x[:, 0])
    grown = dmc.run(dmc.Study(refits, replicates=8), tmp_path / "refits", cluster)
    assert_same_bits(grown, dmc.run(dmc.Study(refits, replicates=8), None, cluster))
    dmc.run(dmc.Study(predicts, replicates=4), tmp_path / "predicts", cluster)
    model.fit(x, -x[:, 0])
    with pytest.raises(dmc.DmcError, match="no longer gives"):
        dmc.run(dmc.Study(predicts, replicates=8), tmp_path / "predicts", cluster)


def test_the_order_of_a_set_of_text_is_the_same_on_every_worker(cluster, client):
    def simulate(rng):
        return {"x": [len(name) for name in set("a bb ccc dddd eeeee".split())] @ rng.random(5)}  # noqa: SIM905

    study = dmc.Study(simulate, replicates=40)
    assert_same_bits(dmc.run(study, None, cluster), dmc.run(study, None, client))


@pytest.mark.parametrize("threads", [1, 2])
def test_thread_counts_are_the_same_on_every_worker_and_in_replay(tmp_path, client, threads):
    def simulate(rng):
        from threadpoolctl import threadpool_info

        x = rng.normal(size=200_000)
        most = max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")
        return {"dot": x @ x, "threads": most}

    study = dmc.Study(simulate, replicates=4, threads=threads)
    results = dmc.run(study, tmp_path, workers=1).load()
    assert (results["threads"] <= threads).all()
    assert_same_bits(results, dmc.run(study, None, client))
    for replicate in range(4):
        again = dmc.replay(tmp_path, replicate=replicate, study=study).values
        assert again["dot"] == results["dot"][replicate]


def two_series(rng):
    return {name: pd.Series(rng.random(2), ["const", "x"]) for name in ("params", "bse")}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (dmc.Study(lambda rng, method: {"x": 1}, {"method": ["a", "b"]}, 2), "Call it 'approach'"),
        (dmc.Study(lambda rng: {"x": ("method", [1, 2])}, replicates=2), "Call it 'approach'"),
        (dmc.Study(lambda rng, p: {"x": 1}, {"p": [0.3, 0.1 + 0.2]}, 2), "two cells, though"),
        (dmc.Study(two_series, replicates=2), "'bse_0' have the same labels.*rename_axis"),
    ],
)
def test_labels_that_mislead_are_pointed_out(cluster, study, message):
    with pytest.warns(RuntimeWarning, match=message):
        dmc.run(study, None, cluster)


def test_names_that_differ_only_in_case_are_refused_on_a_disk_that_ignores_it(
    tmp_path, cluster, monkeypatch
):
    from dmc.engine.store.files.location import locate

    study = dmc.Study(lambda rng, n, N: {"x": n / N}, {"n": [1], "N": [2]}, 2)
    (tmp_path / "probe").touch()
    if not (tmp_path / "PROBE").exists():
        with pytest.warns(RuntimeWarning, match="'n' and 'N' differ only in letter case"):
            dmc.run(study, None, cluster)
    folder = type(locate(tmp_path))
    read = folder.read
    monkeypatch.setattr(folder, "read", lambda self, key: read(self, key.lower()))
    with pytest.raises(dmc.DmcError, match="which this disk ignores"):
        dmc.run(study, tmp_path / "store", cluster)


def test_a_librarys_settings_at_the_top_of_a_script_reach_the_workers(cluster):
    study = dmc.Study(lambda rng: {"third": float(decimal.Decimal(1) / 3)}, replicates=2)
    with decimal.localcontext(prec=2):
        assert dmc.run(study, None, cluster)["third"].values.tolist() == [0.33, 0.33]


def test_estimators_that_share_a_loops_last_value_are_pointed_out(cluster):
    estimators = {f"q{q}": lambda data: np.quantile(data, q) for q in (0.1, 0.9)}  # noqa: B023
    study = dmc.Study(lambda rng: rng.random(9), replicates=2, estimators=estimators)
    with pytest.warns(RuntimeWarning, match=r"'q0\.1' and 'q0\.9' have the same code"):
        dmc.run(study, None, cluster)


def rarely_rejects(rng):
    time.sleep(0.025)
    return {"reject": OWN.random() < 0.1}


def test_an_own_generator_is_refused_though_most_repeats_agree():
    with pytest.raises(dmc.DmcError, match="its own random generator, OWN"):
        dmc.run(dmc.Study(rarely_rejects, replicates=3), workers=1)


def test_an_own_generator_that_shows_in_no_output_gets_a_warning_unless_it_is_seeded(cluster):
    def seeds_it(rng):
        PYTHON_OWN.seed(int(rng.integers(2**62)))
        return {"x": PYTHON_OWN.random() < 0.5}

    dmc.run(dmc.Study(seeds_it, replicates=20), None, cluster)
    with pytest.warns(RuntimeWarning, match="its own random generator, OWN"):
        dmc.run(dmc.Study(lambda rng: {"x": OWN.random() < 1e-9}, replicates=20), None, cluster)


def test_a_warm_start_that_moves_only_the_tolerance_is_not_refused(cluster):
    last = [0.0]

    def solves(rng):
        last[0] = rng.normal() + 1e-3 * last[0]
        return {"root": last[0]}

    with pytest.warns(RuntimeWarning, match="starts from its last solution"):
        assert dmc.run(dmc.Study(solves, replicates=20), None, cluster)["root"].notnull().all()


NAMES_IN_TEXT = """
import threading
import dmc, numpy as np, pandas as pd, statsmodels.formula.api as smf

CUT, POWER, y = 2, 2, threading.Lock()

def bent(x):
    return x ** POWER

def estimate_twice(data):
    return 2 * len(data)

def generate(rng, model):
    x = np.arange(1.0, 6)
    return pd.DataFrame({"x": x, "y": 3 * np.log(x) + x**2})

estimators = {
    "formula": lambda data, model: smf.ols(model, data).fit().params.iloc[1],
    "query": lambda data: len(data.query("x > @CUT")),
    "name": lambda data: globals()["estimate_" + "twice".lower()](data),
}
study = dmc.Study(generate, {"model": ["y ~ np.log(x) + bent(x)"]}, 2, estimators=estimators)
"""


def test_globals_that_are_named_only_in_text_reach_the_workers(tmp_path, cluster):
    (tmp_path / "study.py").write_text(NAMES_IN_TEXT)
    results = dmc.run(tmp_path / "study.py", None, cluster)
    np.testing.assert_allclose(results["estimate"][0, 0], [3, 3, 10])


def test_an_import_that_draws_does_not_shift_the_first_replicate(tmp_path, monkeypatch, cluster):
    (tmp_path / "draws_an_id.py").write_text("import random\nID = random.random()\n")
    monkeypatch.syspath_prepend(tmp_path)

    def imports(rng):
        return {"id": __import__("draws_an_id").ID, "x": random.random()}

    study = dmc.Study(imports, replicates=20)
    results = dmc.run(study, tmp_path / "s", cluster)
    plain = dmc.run(dmc.Study(lambda rng: {"x": random.random()}, replicates=20), None, cluster)
    assert_same_bits(results.drop_vars("id"), plain)
    assert len(set(results["id"].values)) == 1
    assert dmc.replay(tmp_path / "s", replicate=0, study=study).values["x"] == results["x"][0]
    del sys.modules["draws_an_id"]
