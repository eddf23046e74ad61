"""Edits that no reading of the code can see, and the ways to start again."""

import gc
import importlib
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import dmc
from dmc.engine.driver.driver import drive
from dmc.engine.driver.request import Options, Shard
from dmc.engine.store.files.location import locate
from dmc.engine.store.store import Store
from tests.engine.support import assert_same_bits, command, files, walk_study

HIDDEN = {
    "getattr": "import helper\ndef simulate(rng): return {'x': getattr(helper, 'scale')()}",
    "argument": "import helper\nf = lambda m: m.scale()\nsimulate = lambda rng: {'x': f(helper)}",
    "attribute": "from helper import Settings\ndef simulate(rng): return {'x': Settings._SCALE}",
    "late import": "def simulate(rng):\n    import outer\n    return {'x': outer.scale()}",
    "installed": "import own_package\ndef simulate(rng): return {'x': own_package.scale()}",
    "data file": "def simulate(rng): return {'x': float(open('scale.txt').read())}",
}


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Writes a scale into every place that can hide it, and loads a study afresh."""
    (tmp_path / "site-packages").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    monkeypatch.chdir(tmp_path)

    def forget():
        for name in ("helper", "outer", "own_package", "hidden"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()

    def load(kind, scale, replicates):
        code = f"def scale(): return {scale}\nclass Settings: _SCALE = {scale}\n"
        for name in ("helper.py", "site-packages/own_package.py"):
            Path(name).write_text(code)
        Path("outer.py").write_text("from helper import scale\n")
        Path("scale.txt").write_text(str(scale))
        Path("hidden.py").write_text(HIDDEN[kind])
        forget()
        return dmc.Study(importlib.import_module("hidden").simulate, replicates=replicates)

    yield load
    forget()


@pytest.mark.parametrize("kind", HIDDEN)
def test_an_edit_is_found_by_computing_again(project, cluster, kind):
    dmc.run(project(kind, 1, 4), "store", cluster)
    before = files("store")
    refusal = r"in replicate \d, the stored 'x' is 1.0, but the study now gives 100.0.*--overwrite"
    for replicates in (8, 4):
        with pytest.raises(dmc.DmcError, match=refusal):
            dmc.run(project(kind, 100, replicates), "store", cluster)
    assert files("store") == before


def test_a_difference_in_the_last_bits_gets_a_notice(project, cluster, capsys):
    dmc.run(project("data file", 1, 4), "store", cluster)
    dmc.run(project("data file", 1 + 2**-50, 8), "store", cluster)
    assert "the same but for their last bits" in capsys.readouterr().err


def test_kept_results_of_older_code_say_so_and_later_edits_are_still_found(
    project, cluster, capsys
):
    dmc.run(project("data file", 1, 4), "store", cluster)
    kept = dmc.run(project("data file", 100, 8), "store", cluster, accept_changes=True)
    assert kept["x"].values.tolist() == [1] * 4 + [100] * 4
    capsys.readouterr()
    dmc.run(project("data file", 100, 9), "store", cluster)
    assert "4 of these replicates were computed by older code" in capsys.readouterr().err
    assert dmc.status("store").older_code == 4
    assert "Older code  4 replicates" in str(dmc.status("store"))
    with pytest.raises(dmc.DmcError, match=r"is 100\.0, but the study now gives 7\.0"):
        dmc.run(project("data file", 7, 12), "store", cluster)


def test_the_command_refuses_with_status_2_and_overwrites_on_request(tmp_path):
    study = f"import dmc\n{HIDDEN['data file']}\nstudy = dmc.Study(simulate, replicates=4)\n"
    (tmp_path / "study.py").write_text(study)
    statuses = []
    for scale, options in [(1, []), (100, []), (100, ["--overwrite"])]:
        (tmp_path / "scale.txt").write_text(str(scale))
        statuses.append(
            command("run", "study.py", "--workers", 1, *options, cwd=tmp_path).returncode
        )
    assert statuses == [0, 2, 0]
    assert dmc.open(tmp_path / "study.zarr")["x"].values.tolist() == [100] * 4


def test_overwrite_replaces_a_store_and_nothing_else(tmp_path, cluster):
    staged = walk_study(then={"later": lambda _: walk_study(replicates=2)})
    old = dmc.run(staged, tmp_path / "store", cluster)
    (tmp_path / "store" / "notes.txt").write_text("mine")
    study = dmc.Study(lambda rng, n: {"mean": rng.random()}, {"n": [3, 5]}, 103, block_size=16)
    new = dmc.run(study, tmp_path / "store", cluster, overwrite=True)
    assert_same_bits(new, dmc.run(study, tmp_path / "fresh", cluster))
    assert files(tmp_path / "store").keys() == {*files(tmp_path / "fresh"), "notes.txt"}
    with pytest.raises(dmc.DmcError, match="were replaced after these were opened"):
        old["mean"].load()
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis" / "zarr.json").write_text("{}")
    with pytest.raises(dmc.DmcError, match="is not a dmc store"):
        dmc.run(study, tmp_path / "thesis", cluster, overwrite=True)


def test_a_temporary_store_lives_as_long_as_anything_lazy_from_it(cluster):
    results = dmc.run(walk_study(), None, cluster)
    folder, doubled = Path(results.encoding["source"]), 2 * results["mean"]
    del results
    gc.collect()
    assert np.isfinite(doubled.values).all()
    del doubled
    gc.collect()
    assert not folder.exists()


def test_a_store_records_its_packages_and_no_path_of_the_machine(tmp_path, cluster, monkeypatch):
    import networkx as nx

    monkeypatch.chdir(tmp_path)
    missing = tmp_path / "data" / "missing.csv"

    def simulate(rng):
        return {"x": nx.path_graph(3).size() if rng.random() < 0.5 else missing.read_text()}

    with pytest.warns(RuntimeWarning, match="FileNotFoundError"):
        dmc.run(dmc.Study(simulate, replicates=20), tmp_path / "store", cluster)
    assert dmc.status("store").versions["networkx"] == nx.__version__
    for data, _ in files("store").values():
        assert not any(
            str(p).encode() in data for p in (tmp_path, Path(__file__).parent, sys.prefix)
        )


def reading_study(tmp_path, values, replicates=4, **options):
    def simulate(rng, n):
        return {"x": float((tmp_path / f"{n}.txt").read_text())}

    return dmc.Study(simulate, {"n": values}, replicates, **options)


def test_an_edit_is_found_though_the_study_has_only_new_cells(tmp_path, cluster):
    for n in (1, 2, 3):
        (tmp_path / f"{n}.txt").write_text("1")
    dmc.run(reading_study(tmp_path, [1]), tmp_path / "s", cluster)
    (tmp_path / "1.txt").write_text("100")
    with pytest.raises(dmc.DmcError, match="at n=1, the stored 'x' is 1"):
        dmc.run(reading_study(tmp_path, [2]), tmp_path / "s", cluster)
    # A cell that was dropped together with its data is no sign of an edit.
    (tmp_path / "1.txt").unlink()
    assert dmc.run(reading_study(tmp_path, [2]), tmp_path / "s", cluster)["x"].sum() == 4


def test_a_shard_finds_an_edit_in_the_blocks_of_other_shards(tmp_path, cluster):
    study = reading_study(tmp_path, [1], 32, block_size=4)
    (tmp_path / "1.txt").write_text("1")
    drive(study, locate(tmp_path / "s"), cluster, Options(shard=Shard(1, 2)))
    (tmp_path / "1.txt").write_text("100")
    with pytest.raises(dmc.DmcError, match="the stored 'x' is 1"):
        drive(study, locate(tmp_path / "s"), cluster, Options(shard=Shard(2, 2)))
    accepting = Options(shard=Shard(2, 2), accept_changes=True)
    drive(study, locate(tmp_path / "s"), cluster, accepting)
    assert dmc.status(tmp_path / "s").older_code == 16


def test_a_check_that_cannot_be_made_is_said(tmp_path, cluster, capsys):
    for labels, is_said in (("a", False), ("ab", False), ("c", True)):
        estimators = dict.fromkeys(labels, abs)
        dmc.run(dmc.Study(lambda rng: 1, replicates=2, estimators=estimators), tmp_path, cluster)
        assert ("cannot check" in capsys.readouterr().err) == is_said


def test_a_changed_truth_that_other_cells_still_hold_is_said(tmp_path, cluster):
    dmc.run(walk_study(replicates=2, constants=lambda n: {"truth": 5}), tmp_path, cluster)
    mended = {"replicates": 2, "constants": lambda n: {"truth": 0}}
    with pytest.warns(RuntimeWarning, match="'truth' has changed"):
        dmc.run(walk_study({"n": [3]}, **mended), tmp_path, cluster)
    assert not dmc.run(walk_study(**mended), tmp_path, cluster)["truth"].any()


def test_an_outdated_stage_can_be_computed_again_alone(tmp_path, cluster):
    def stage(results):
        count = results.sizes["replicate"]
        return dmc.Study(lambda rng: {"count": count}, replicates=2)

    dmc.run(walk_study(replicates=2, then={"later": stage}), tmp_path, cluster)
    grown = walk_study(replicates=3, then={"later": stage})
    with pytest.raises(dmc.DmcError, match=r"only this one again, delete .*later"):
        dmc.run(grown, tmp_path, cluster)
    shutil.rmtree(tmp_path / "later")
    dmc.run(grown, tmp_path, cluster)
    assert dmc.open(tmp_path, group="later")["count"].values.tolist() == [3, 3]


def test_a_store_without_run_times_is_checked_only_while_time_allows(
    tmp_path, cluster, monkeypatch
):
    def simulate(rng, n):
        (tmp_path / f"{n}.called").touch()
        return {"x": n}

    study = dmc.Study(simulate, {"n": range(6)}, 2)
    dmc.run(study, tmp_path / "s", cluster)
    # As a killed run leaves it.
    with Store.open(locate(tmp_path / "s")).changing() as manifest:
        manifest.cells.seconds[:] = np.nan
    for file in tmp_path.glob("*.called"):
        file.unlink()
    monkeypatch.setattr("dmc.engine.driver.spot_check._UNTIMED_SECONDS", 0)
    dmc.run(study, tmp_path / "s", cluster)
    assert len(list(tmp_path.glob("*.called"))) == 1
