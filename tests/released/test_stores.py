"""Stores that commit e217db0 made, beside the arrays that it read from them and grew them to."""

import dataclasses
import shutil

import numpy as np
import pytest

import dmc
from tests.engine.support import assert_same_bits
from tests.released import default_method
from tests.released.record import DATA, RELEASES, arrays

pytestmark = pytest.mark.filterwarnings("ignore:.* replicates failed", "ignore:The estimator")

FIRST = "e217db0"
STORES = [(commit, name) for commit, module in RELEASES.items() for name in module.NAMES]


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    for commit in RELEASES:
        shutil.unpack_archive(DATA / f"released-{commit}.zip", folder / commit)
    return folder


def assert_holds(store, recorded):
    found = arrays(store)
    with np.load(recorded) as expected:
        assert set(expected) <= set(found)
        for name, values in expected.items():
            np.testing.assert_array_equal(found[name], values, err_msg=name)


@pytest.mark.parametrize(("commit", "name"), STORES)
def test_a_released_store_opens_whole(released, commit, name):
    released /= commit
    assert_holds(released / f"{name}.zarr", released / f"{name}-made.npz")
    status = dmc.status(released / f"{name}.zarr", verify=True)
    assert (status.pending, status.damage) == (0, [])
    assert bool(status.failed) == (name == "failures")
    assert bool(status.failures) == (name in ("failures", "design"))


@pytest.mark.parametrize(("commit", "name"), STORES)
def test_its_study_grows_it_to_the_released_numbers(released, cluster, tmp_path, commit, name):
    released, studies = released / commit, RELEASES[commit]
    store = shutil.copytree(released / f"{name}.zarr", tmp_path / "grown.zarr")
    grown = dmc.run(studies.as_grown(name), store, cluster)
    assert_holds(store, released / f"{name}-grown.npz")
    assert dmc.status(store, verify=True).damage == []
    if not studies.as_grown(name).then:
        fresh = dmc.run(studies.as_grown(name), tmp_path / "fresh.zarr", cluster)
        if (commit, name) == (FIRST, "estimators"):
            # It has gained outputs, after those that it had.
            fresh = fresh.isel(estimator=slice(3), interval=slice(2))
        assert_same_bits(grown, fresh)


def test_an_earlier_edition_replays_says_so_and_can_be_replaced(
    released, cluster, tmp_path, capsys
):
    store = shutil.copytree(released / FIRST / "estimators.zarr", tmp_path / "old.zarr")
    replayed = dmc.replay(store, replicate=1, sel={"case": "cities"}).values["p_estimate"]
    stored = dmc.open(store)["p_estimate"].sel(case="cities", replicate=1)
    assert replayed.values.tolist() == stored.values.tolist()
    assert "earlier edition" in capsys.readouterr().err
    replaced = dmc.run(RELEASES[FIRST].as_grown("estimators"), store, cluster, overwrite=True)
    assert "blended" in replaced["estimator"]


def test_its_constants_take_the_same_default_as_its_replicates(cluster, tmp_path):
    shutil.unpack_archive(DATA / "default-method-e217db0.zip", tmp_path)
    graph = dmc.models.SBM([10, 20], [[0.5, 0.1], [0.1, 0.3]]).sample(1)
    study = dataclasses.replace(
        default_method.study(8), constants=lambda: {"typical": dmc.estimate(graph, 0).p}
    )
    old, new = (dmc.run(study, tmp_path / name, cluster) for name in ("begun.zarr", "new.zarr"))
    assert old["typical"] == dmc.estimate(graph, 0, method="pooled").p
    assert old["typical"] != new["typical"] == dmc.estimate(graph, 0).p


def test_a_study_that_took_the_default_method_goes_on_with_that_of_its_store(cluster, tmp_path):
    shutil.unpack_archive(DATA / "default-method-e217db0.zip", tmp_path)
    store, expected = tmp_path / "begun.zarr", np.load(tmp_path / "grown.npy")
    for replicates in 8, 12:
        study = default_method.study(replicates)
        np.testing.assert_array_equal(dmc.run(study, store, cluster)["p"], expected[:replicates])
    assert dmc.replay(store, replicate=9, study=study).values["p"] == expected[9]
    fresh = dmc.run(study, tmp_path / "fresh.zarr", cluster)["p"].values
    assert (fresh != expected).all()
    assert dmc.replay(tmp_path / "fresh.zarr", replicate=9, study=study).values["p"] == fresh[9]
