import dataclasses
import subprocess
import sys
import time
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import dmc
from dmc.engine.study.seeds import CellStreams
from tests.engine.support import assert_same_bits, files, plain, walk, walk_study


def test_the_store_equals_a_plain_loop_and_opens_in_xarray_without_warning(tmp_path, cluster):
    study = walk_study(constants=lambda n: {"sd": n**-0.5})
    results = dmc.run(study, tmp_path, cluster)
    assert results["mean"].chunks
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        stored = plain(tmp_path)
    assert_same_bits(results, stored)
    assert stored["path"].dims == ("n", "replicate", "step")
    assert stored.sizes["replicate"] == 103
    assert stored["end"].values.tolist() == ["first", "last"]
    assert stored.attrs["format_version"] == 2
    assert stored.attrs["versions"]["numpy"] == np.__version__
    for n in (3, 5):
        loop = [walk(CellStreams(1, {"n": n}).start(replicate), n) for replicate in range(103)]
        cell = stored.sel(n=n)
        assert cell["sd"] == n**-0.5
        np.testing.assert_array_equal(cell["path"][:, :n], [one["path"][1] for one in loop])
        assert cell["path"][:, n:].isnull().all()


def test_workers_and_block_size_change_no_bit(tmp_path, cluster):
    many = dmc.run(walk_study(block_size=2), tmp_path / "many", cluster)
    one = dmc.run(walk_study(block_size=None), tmp_path / "one", workers=1)
    assert_same_bits(many, one)


def test_a_second_run_touches_nothing(tmp_path, cluster):
    dmc.run(walk_study(), tmp_path, cluster)
    before = files(tmp_path)
    dmc.run(walk_study(), tmp_path, cluster)
    assert files(tmp_path) == before


def test_growing_computes_only_what_is_new_and_equals_a_fresh_run(tmp_path, cluster):
    log = tmp_path / "calls"

    def logged(rng, n, kind):
        with log.open("a") as file:
            file.write(f"{n} {kind} {rng.bit_generator.state['state']['counter'][3]}\n")
        return walk(rng, n)

    def run(store, replicates, **grid):
        log.write_text("")
        study = dmc.Study(
            logged, grid, replicates, block_size=16, constants=lambda n, kind: {"c": n}
        )
        return dmc.run(study, tmp_path / store, cluster), set(log.read_text().splitlines())

    stored = set()
    for replicates, grid, new, old_cells in [
        (103, {"n": [4, 6], "kind": ["b"]}, 2 * 103, 0),
        (211, {"n": [4, 6], "kind": ["b"]}, 2 * 108, 2),
        (211, {"kind": ["a", "b"], "n": [15, 6, 2, 4]}, 6 * 211, 2),
        (50, {"n": [6], "kind": ["a"]}, 0, 1),
    ]:
        less, computed = run("grown", replicates, **grid)
        assert len(computed - stored) == new
        # The spot check computes some of one block in each cell again.
        assert old_cells <= len(computed & stored) <= 16 * old_cells
        stored |= computed
    assert (less["mean"].shape, less.sizes["step"]) == ((1, 1, 50), 6)
    fresh, _ = run("fresh", 211, n=[2, 4, 6, 15], kind=["a", "b"])
    assert_same_bits(dmc.open(tmp_path / "grown"), fresh)
    assert_same_bits(plain(tmp_path / "grown"), fresh)
    assert dmc.open(tmp_path / "grown").sel(n=slice(3, 7))["n"].values.tolist() == [4, 6]


def test_cells_that_nobody_asked_for_are_not_pending(tmp_path, cluster):
    dmc.run(walk_study({"n": [3], "kind": ["a"]}, 5), tmp_path, cluster)
    dmc.run(walk_study({"n": [4], "kind": ["b"]}, 3), tmp_path, cluster)
    state = dmc.status(tmp_path)
    assert (state.requested, state.done, state.pending) == (8, 8, 0)
    assert dmc.open(tmp_path)["replicate_status"].sel(n=4, kind="b").values.tolist() == [
        1,
        1,
        1,
        3,
        3,
    ]


def test_every_kind_of_label_and_output(tmp_path, cluster):
    def simulate(rng, rate, flag, text):
        return {
            "count": np.int32(3),
            "hit": flag,
            "nothing": np.nan,
            "bare": [1, 2],
            "series": pd.Series({"u": 1.0, "v": rate}).rename_axis("key"),
            "table": xr.DataArray([[1, 2]], coords={"row": [0.5], "key": ["u", "v"]}),
        }

    grid = {"rate": [1, 0.5, np.inf], "flag": [True, False], "text": ["é, <b>/", ""]}
    dmc.run(dmc.Study(simulate, grid, 3), tmp_path, cluster)
    for results in (dmc.open(tmp_path), plain(tmp_path)):
        one = results.sel(rate=np.inf, flag=True, text="é, <b>/", replicate=2).load()
        assert (one["count"], one["hit"], one["series"].sel(key="v")) == (3, 1, np.inf)
        assert one["table"].sel(row=0.5, key="v") == 2
        assert one["bare"].dims == ("bare_0",)
        assert one["nothing"].isnull()
    assert dmc.status(tmp_path, verify=True).damage == []


def test_a_study_needs_no_grid(tmp_path, cluster):
    study = dmc.Study(lambda rng: {"u": rng.random()}, replicates=1, constants=lambda: {"c": 2})
    dmc.run(study, tmp_path, cluster)
    results = dmc.run(dataclasses.replace(study, replicates=70_000), tmp_path, cluster)
    assert_same_bits(results, plain(tmp_path))
    assert abs(float(results["u"].mean()) - 0.5) < 4 * (12 * 70_000) ** -0.5


def test_a_later_stage_runs_into_a_group(tmp_path, cluster):
    def later(results):
        return dmc.Study(walk, {"n": [results.sizes["replicate"]]}, 4)

    for replicates in (3, 5):
        study = walk_study(replicates=replicates, then={"check": later})
        dmc.run(study, tmp_path, cluster)
    stage = dmc.open(tmp_path, group="check")
    assert_same_bits(stage, plain(tmp_path, group="check"))
    assert stage["n"].values.tolist() == [3, 5]
    again = dmc.replay(tmp_path, replicate=2, sel={"n": 5}, study=study, group="check")
    assert again.values["mean"] == stage["mean"].sel(n=5, replicate=2)


def test_replay_gives_the_stored_replicate_and_needs_its_study(tmp_path, cluster):
    results = dmc.run(walk_study(), tmp_path, cluster)
    again = dmc.replay(tmp_path, replicate=77, sel={"n": 5}, study=walk_study(seed=9))
    xr.testing.assert_equal(
        again.values, results.sel(n=5, replicate=77).drop_vars("replicate_status")
    )
    with pytest.raises(dmc.DmcError, match="name it with --study"):
        dmc.replay(tmp_path, replicate=77, sel={"n": 5})
    with pytest.raises(dmc.DmcError, match="has 103, numbered from 0"):
        dmc.replay(tmp_path, replicate=103, sel={"n": 5}, study=walk_study())
    with pytest.raises(dmc.DmcError, match="the code of simulate has changed"):
        dmc.replay(
            tmp_path, replicate=0, sel={"n": 5}, study=dmc.Study(lambda rng, n: {}, {"n": 5})
        )


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "neighbour.py").write_text("def draw(rng):\n    return rng.random()\n")
    (tmp_path / "script.py").write_text(
        "import dmc, neighbour\n"
        "print('once')\n"
        "study = dmc.Study(lambda rng: {'u': neighbour.draw(rng)}, replicates=9)\n"
        "print(int(dmc.run(study, 'u.zarr', workers=1).u.count()))\n"
    )
    ended = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (ended.returncode, ended.stdout) == (0, "once\n9\n")
    assert len(ended.stderr.splitlines()) == 2


def test_outputs_too_big_to_be_meant_are_refused(tmp_path, cluster):
    study = dmc.Study(lambda rng: {"x": np.broadcast_to(0.0, (10**5, 10**5))})
    with pytest.raises(dmc.DmcError, match=r"80,000,000,000 bytes; the limit is .*1 GiB"):
        dmc.run(study, tmp_path, cluster)


def test_a_slow_first_call_does_not_set_the_block_size(tmp_path, cluster):
    def warms_up(rng):
        if not (tmp_path / "compiled").exists():
            (tmp_path / "compiled").touch()
            time.sleep(1)
        return {"u": rng.random()}

    dmc.run(dmc.Study(warms_up, replicates=50), tmp_path / "s.zarr", client=cluster)
    assert xr.open_zarr(tmp_path / "s.zarr").u.encoding["chunks"][0] > 1
