import dataclasses
import shutil
import zipfile

import pytest
import xarray as xr
import zarr

import dmc
from dmc.engine.store.files.lease import hold
from dmc.engine.store.files.location import locate
from tests.engine.support import assert_same_bits, walk, walk_study

pytestmark = pytest.mark.filterwarnings("ignore:.*replicates failed")


def sometimes_failing(rng, n):
    if rng.random() < 0.1:
        raise ValueError("unlucky")
    return walk(rng, n)


def staged(grid, replicates):
    first = dataclasses.replace(walk_study(grid, replicates), simulate=sometimes_failing)
    return dataclasses.replace(first, then={"later": lambda results: walk_study({"n": [4]}, 3)})


@pytest.fixture(scope="module")
def original(tmp_path_factory, cluster):
    path = tmp_path_factory.mktemp("original") / "a.zarr"
    dmc.run(staged({"n": [3, 5]}, 40), path, cluster)
    return path


@pytest.fixture
def packed(original, cli, tmp_path):
    """a.zarr.zip, alone in the working folder."""
    shutil.copytree(original, "a.zarr")
    code, printed, _ = cli("pack a.zarr")
    assert (code, "into a.zarr.zip" in printed) == (0, True)
    shutil.rmtree("a.zarr")
    assert [path.name for path in tmp_path.iterdir()] == ["a.zarr.zip"]
    return tmp_path / "a.zarr.zip"


def test_a_packed_store_reads_as_its_folder_does(packed, original, cli):
    assert_same_bits(dmc.open(packed), dmc.open(original))
    for stage in (dmc.open(packed, group="later"), dmc.open(packed / "later")):
        assert_same_bits(stage, dmc.open(original, group="later"))
    ours, theirs = dmc.status(packed, verify=True), dmc.status(original)
    assert (ours.done, ours.failed, ours.damage) == (theirs.done, theirs.failed, [])
    assert ours.failed > 0
    assert cli("query a.zarr.zip mean")[:2] == cli(f"query '{original}' mean")[:2]
    assert cli("report a.zarr.zip --output a.html")[0] == 0
    assert "unlucky" in packed.with_name("a.html").read_text(encoding="utf-8")


def test_xarray_reads_it_without_dmc(packed, original):
    with zarr.storage.ZipStore(packed, mode="r") as store:
        assert_same_bits(xr.open_zarr(store), xr.open_zarr(original))
    assert_same_bits(xr.open_zarr(f"zip::{packed}"), xr.open_zarr(original))


@pytest.mark.parametrize("tool", ["dmc", "unzip"])
def test_it_unpacks_to_a_store_that_grows(packed, cli, cluster, tool):
    larger = staged({"n": [3, 5, 6]}, 50)
    with pytest.raises(dmc.DmcError, match=r"is packed, so it cannot be changed.*dmc unpack"):
        dmc.run(larger, packed, cluster)
    if tool == "dmc":
        assert cli("unpack a.zarr.zip")[:2] == (0, "Unpacked a.zarr.zip into a.zarr.\n")
    else:
        shutil.unpack_archive(packed, "a.zarr")
    assert dmc.status("a.zarr", verify=True).damage == []
    assert_same_bits(dmc.run(larger, "a.zarr", cluster), dmc.run(larger, "clean.zarr", cluster))


def test_a_folder_zipped_by_a_file_manager_opens_too(original, tmp_path):
    file = shutil.make_archive(str(tmp_path / "mine"), "zip", original.parent, original.name)
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr("__MACOSX/a.zarr/._zarr.json", b"")
    assert_same_bits(dmc.open(file), dmc.open(original))


def test_no_flipped_bit_changes_a_number(packed, original):
    whole, expected, refused = packed.read_bytes(), dmc.open(original).load(), 0
    for number, at in enumerate(range(5, len(whole), len(whole) // 25)):
        copy = packed.with_name(f"{number}.zip")
        copy.write_bytes(whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :])
        try:
            assert_same_bits(dmc.open(copy).load(), expected)
        except dmc.DmcError:
            refused += 1
    assert 0 < refused < 26


def test_unpacking_names_the_damage_and_a_run_repairs_it(packed, original, cli, cluster):
    with zipfile.ZipFile(packed) as archive:
        name = next(name for name in archive.namelist() if name.endswith("/c.0.0"))
        chunk = archive.read(name)
    whole = packed.read_bytes()
    at = whole.index(name.encode() + chunk) + len(name) + len(chunk) // 2
    packed.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
    code, _, errors = cli("unpack a.zarr.zip")
    assert (code, f"is damaged, in {name}." in errors) == (1, True)
    dmc.run(staged({"n": [3, 5]}, 40), "a.zarr", cluster)
    assert_same_bits(dmc.open("a.zarr"), dmc.open(original))


def test_the_command_that_resumes_it_unpacks_it_first(cli):
    for line in "new study.py", "run study.py --replicates 5", "pack study.zarr":
        assert cli(line)[0] == 0
    shutil.rmtree("study.zarr")
    assert "but there is study.zarr.zip" in cli("status study.zarr")[2]
    for line in dmc.status("study.zarr.zip").command.split(" && "):
        code, _, errors = cli(line.removeprefix("dmc "))
        assert (code, "computing" in errors) == (0, False)
    assert_same_bits(dmc.open("study.zarr"), dmc.open("study.zarr.zip"))
    shutil.rmtree("study.zarr")
    assert "go on from the results in study.zarr.zip" in cli("run study.py --replicates 5")[2]


def test_a_file_that_is_replaced_is_read_afresh(packed, cli, cluster):
    dmc.open(packed).load()
    other = dmc.run(walk_study(replicates=5), "b.zarr", cluster)
    assert cli("pack b.zarr --output a.zarr.zip --overwrite")[0] == 0
    assert_same_bits(dmc.open(packed), other)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pack absent.zarr", "There is no dmc store at absent.zarr"),
        ("pack a.zarr.zip", "is packed already"),
        ("pack a.zarr", "a.zarr.zip exists; add --overwrite"),
        ("pack a.zarr --output notes.txt --overwrite", "notes.txt exists and is no packed store"),
        ("pack a.zarr --output data.zip --overwrite", "data.zip exists and is no packed store"),
        ("pack a.zarr --output . --overwrite", ". exists and is no packed store"),
        ("pack a.zarr --output a.zarr/b.zip", "is inside the store"),
        ("pack a.zarr --output s3://bucket/b.zip", "--output is a s3 URL"),
        ("pack a.zarr --output a.zarr.zip/b.zip", "Cannot write a.zarr.zip"),
        ("unpack a.zarr", "There is no packed store at a.zarr"),
        ("unpack a.zarr.zip", "a.zarr exists; move it"),
        ("unpack short.zip", "short.zip is cut short or damaged"),
        ("status short.zip", "short.zip is cut short or damaged"),
        ("unpack stray.zip", "holds the file '../stray', which no store has"),
    ],
)
def test_what_cannot_be_done_is_explained_and_leaves_nothing(packed, original, cli, line, message):
    shutil.copytree(original, "a.zarr")
    packed.with_name("short.zip").write_bytes(packed.read_bytes()[:-500])
    with zipfile.ZipFile(shutil.copy(packed, "stray.zip"), "a") as archive:
        archive.writestr("../stray", b"")
    packed.with_name("notes.txt").write_text("mine")
    with zipfile.ZipFile("data.zip", "w") as archive:
        archive.writestr("data.csv", "1")
    before = set(packed.parent.iterdir())
    code, _, errors = cli(line)
    assert (code, message in errors) == (2, True), errors
    assert set(packed.parent.iterdir()) == before


def test_a_store_is_not_packed_during_a_run(original, cli):
    with hold(locate(original)):
        assert "Another run is already using" in cli(f"pack '{original}' --output b.zip")[2]
