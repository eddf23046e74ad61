"""Stores that commit e217db0 made, beside the arrays that it read from them and grew them to."""

import shutil

import numpy as np
import pytest

import dmc
from tests.engine.support import assert_same_bits
from tests.released import studies
from tests.released.record import DATA, arrays

pytestmark = pytest.mark.filterwarnings("ignore:.* replicates failed")


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    shutil.unpack_archive(DATA / "released-e217db0.zip", folder)
    return folder


def assert_holds(store, recorded):
    found = arrays(store)
    with np.load(recorded) as expected:
        assert set(expected) <= set(found)
        for name, values in expected.items():
            np.testing.assert_array_equal(found[name], values, err_msg=name)


@pytest.mark.parametrize("name", studies.NAMES)
def test_a_released_store_opens_whole(released, name):
    assert_holds(released / f"{name}.zarr", released / f"{name}-made.npz")
    status = dmc.status(released / f"{name}.zarr", verify=True)
    assert (status.pending, status.damage) == (0, [])
    assert bool(status.failed) == (name == "failures")


@pytest.mark.parametrize("name", studies.NAMES)
def test_its_study_grows_it_to_the_released_numbers(released, cluster, tmp_path, name):
    store = shutil.copytree(released / f"{name}.zarr", tmp_path / "grown.zarr")
    grown = dmc.run(studies.as_grown(name), store, cluster)
    assert_holds(store, released / f"{name}-grown.npz")
    assert dmc.status(store, verify=True).damage == []
    if not studies.as_grown(name).then:
        assert_same_bits(grown, dmc.run(studies.as_grown(name), tmp_path / "fresh.zarr", cluster))
