"""Shards of one study, run as the jobs of an array would be."""

import pytest

import dmc
from dmc.engine.driver.driver import drive
from dmc.engine.driver.request import Options, Shard
from dmc.engine.driver.running import StoreRun
from dmc.engine.store.blocks.block import Block
from dmc.engine.store.files.location import locate
from tests.engine.support import assert_same_bits, command, plain, start, wait_for, walk_study

STUDY = """
import os, time
import numpy as np
import dmc

def generate(rng, n):
    time.sleep(0.05 * os.path.exists("slow"))
    return rng.normal(size=n)

study = dmc.Study(
    generate,
    {"n": [2, 3]},
    replicates=150,
    estimators={"sorted": np.sort, "sums": np.cumsum},
    block_size=16,
    then={"later": lambda results: dmc.Study(lambda rng: {"u": rng.random()}, replicates=2)},
)
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "study.py").write_text(STUDY)
    return tmp_path


def shard(folder, which):
    return start("run", "study.py", "--shard", which, "--workers", 1, cwd=folder)


@pytest.mark.parametrize("count", [1, 2, 3, 7, 64, 500])
@pytest.mark.parametrize(("cells", "replicates"), [(1, 1000), (5, 3), (6, 100), (300, 10)])
def test_the_shares_cover_each_replicate_once_and_are_about_equal(count, cells, replicates):
    shares = [
        [(cell, r) for cell in range(cells) for r in Shard(k, count).share(cell, cells, replicates)]
        for k in range(1, count + 1)
    ]
    everything = [(cell, r) for cell in range(cells) for r in range(replicates)]
    assert sorted(each for share in shares for each in share) == everything
    if len(everything) >= 20 * count:
        assert max(map(len, shares)) <= 1.3 * len(everything) / count


def test_shards_that_start_together_give_the_bits_of_one_run(folder, cluster):
    for process in [shard(folder, f"{k}/3") for k in (2, 3, 1)]:
        _, errors = process.communicate(timeout=180)
        assert process.returncode == 0, errors
    clean = dmc.run(folder / "study.py", folder / "clean", cluster)
    assert_same_bits(dmc.open(folder / "study.zarr"), clean)
    stored = plain(folder / "study.zarr")
    assert_same_bits(stored, clean.reindex_like(stored))
    assert dmc.status(folder / "study.zarr", verify=True).damage == []


def test_a_killed_shard_is_missing_and_a_plain_run_finishes_the_rest(folder, cluster):
    store = folder / "study.zarr"
    assert command("run", "study.py", "--shard", "2/4", "--workers", 1, cwd=folder).returncode == 0
    done = dmc.status(store).done
    (folder / "slow").touch()
    with shard(folder, "4/4") as process:
        try:
            wait_for(lambda: dmc.status(store).done > done)
        finally:
            process.kill()
    assert dmc.status(store).missing_shards == ["1/4", "3/4", "4/4"]
    assert "Shards      missing: 1,3-4 of 4" in str(dmc.status(store))
    assert_same_bits(
        dmc.run(folder / "study.py", store, cluster), dmc.run(folder / "study.py", None, cluster)
    )
    state = dmc.status(store, verify=True)
    assert (state.missing_shards, state.damage, state.stages["later"].done) == ([], [], 2)


@pytest.mark.parametrize("text", ["0/3", "4/3", "3", "a/b"])
def test_a_bad_shard_is_refused(text):
    with pytest.raises(dmc.DmcError, match="give K/N with K from 1 to N"):
        Shard.parse(text)


def test_a_finished_study_runs_in_a_store_that_cannot_be_written(tmp_path, cluster):
    results = dmc.run(walk_study(), tmp_path / "store", cluster)
    assert command("pack", "store", cwd=tmp_path).returncode == 0
    (packed,) = tmp_path.glob("*.zip")
    assert_same_bits(dmc.run(walk_study(), packed, cluster), results)
    with pytest.raises(dmc.DmcError, match="unpack"):
        dmc.run(walk_study(replicates=104), packed, cluster)


def test_a_late_shard_leaves_alone_a_block_that_another_has_repaired(folder, cluster, monkeypatch):
    store, study = folder / "study.zarr", dmc.load_study(str(folder / "study.py"))
    clean = dmc.run(study, store, cluster).load()
    # Both shards have replicates in this block.
    (store / "replicate_status" / "c.0.4").write_bytes(b"damaged")
    check_stored, deleted = StoreRun._check_stored, []

    def while_the_other_repairs(run):
        other = shard(folder, "1/2")
        _, errors = other.communicate(timeout=180)
        assert other.returncode == 0, errors
        return check_stored(run)

    monkeypatch.setattr(Block, "delete", lambda block: deleted.append(block.number))
    monkeypatch.setattr(StoreRun, "_check_stored", while_the_other_repairs)
    drive(study, locate(store), cluster, Options(shard=Shard(2, 2)))
    assert deleted == []
    assert_same_bits(dmc.open(store), clean)


def test_a_shard_names_damage_in_another_s_share_and_prints_no_summary(folder, cluster):
    dmc.run(folder / "study.py", folder / "study.zarr", cluster)
    for chunk in (folder / "study.zarr" / "estimate").glob("c.0.0.*"):
        chunk.write_bytes(b"damaged")
    ran = command("run", "study.py", "--shard", "2/2", "--workers", 1, cwd=folder)
    assert (ran.returncode, ran.stdout) == (0, ""), ran.stderr
    assert "Shard 2/2 is finished. The store study.zarr is damaged" in ran.stderr
