import json

import pytest

import dmc
from dmc.engine.store.store import _sealed
from tests.engine.support import files, walk, walk_study


@pytest.fixture
def store(tmp_path, cluster):
    dmc.run(walk_study(replicates=5), tmp_path, cluster)
    return tmp_path


def changed(rng, n):
    return {**walk(rng, n), "mean": 99}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (
            walk_study(seed=2),
            r"the seed was 1 and is now 2\. Replace it with --overwrite .* another path\.$",
        ),
        (walk_study({"n": [3], "kind": ["a"]}), r"parameters were \['n'\] and are now"),
        (walk_study({"n": ["three"]}), "cannot take n='three'"),
        (dmc.Study(changed, {"n": [3]}, seed=1), "code of simulate has changed.*--accept-changes"),
    ],
)
def test_another_study_is_refused_and_nothing_is_touched(store, cluster, study, message):
    before = files(store)
    with pytest.raises(dmc.DmcError, match=message):
        dmc.run(study, store, cluster)
    assert files(store) == before


def test_other_random_streams_are_refused(store, cluster, monkeypatch):
    monkeypatch.setattr(walk, "streams", 2, raising=False)
    with pytest.raises(dmc.DmcError, match="random streams were version"):
        dmc.run(walk_study(), store, cluster)


def test_the_override_keeps_the_results_and_is_recorded(store, cluster):
    study = dmc.Study(changed, {"n": [3]}, 8, seed=1, coords={"end": ["first", "last"]})
    results = dmc.run(study, store, cluster, accept_changes=True)
    assert (results["mean"] == 99).values.tolist() == [[False] * 5 + [True] * 3]
    assert dmc.status(store).accepted_changes == ["the code of simulate has changed"]
    dmc.run(study, store, cluster)


@pytest.mark.parametrize("name", ["thesis.tex", "zarr.json"])
def test_a_folder_that_is_not_a_store_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("{}")
    before = files(tmp_path)
    with pytest.raises(dmc.DmcError, match="is not a dmc store and is not empty"):
        dmc.run(walk_study(), tmp_path)
    with pytest.raises(dmc.DmcError, match="A store is a folder"):
        dmc.run(walk_study(), tmp_path / name)
    assert files(tmp_path) == before


def test_opening_a_missing_store_does_not_make_one(tmp_path):
    with pytest.raises(dmc.DmcError, match="There is no dmc store"):
        dmc.open(tmp_path / "missing.zarr")
    assert not list(tmp_path.iterdir())


def test_a_later_format_asks_for_an_upgrade(store):
    (store / "_dmc/manifest.json").write_text(json.dumps(_sealed({"format_version": 3})))
    with pytest.raises(dmc.DmcError, match=r"format version 3.*upgrade"):
        dmc.open(store)
