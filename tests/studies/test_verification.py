import dataclasses
import math

import numpy as np
import pytest

import dmc
from dmc.experiments import wireless
from dmc.models import RCM, Disc, Exponential, Points, Uniform
from dmc.studies.verification import Verification, verification_study

MODELS = {
    "wireless": wireless.model,
    "chance links": lambda n: RCM(Uniform(0, 10), Exponential(0.5), origin=0, n=n),
    "own function": lambda n: RCM(Uniform(0, 1), lambda d: 0.1 * d, origin=0, n=n),
    "great-circle": lambda n: RCM(
        Points([[0, 179.5], [0, 0]], [1, 19]), Disc(200), (0, -179.5), n, metric="great-circle"
    ),
}


@pytest.mark.parametrize("size", [1, 8, 9, 45])
@pytest.mark.parametrize("name", MODELS)
def test_the_simulation_agrees_with_the_closed_form(name, size):
    exact, networks = 1 - (1 - MODELS[name](size).p) ** size, 40_000
    found = Verification(MODELS[name], networks)(np.random.default_rng(size), size)["connected"]
    assert abs(found - exact) < 4 * math.sqrt(exact * (1 - exact) / networks)


def test_the_wireless_run_verifies_each_size_and_more_replicates_only_add_sizes(tmp_path, cluster):
    study = dataclasses.replace(wireless.study, grid={"n": [300, 1000]}, replicates=3)
    store = tmp_path / "wireless.zarr"
    dmc.run(study, store, client=cluster)
    before = dmc.open(store, group="verification")["connected"].compute()
    results = dmc.run(dataclasses.replace(study, replicates=6), store, client=cluster)
    after = dmc.open(store, group="verification")["connected"]
    np.testing.assert_array_equal(after.sel(size=before["size"]), before)

    p = results["p_mccv"].sel(weights="vertex").values
    sizes = np.ceil(math.log(0.1) / np.log1p(-p))
    found = results.dmc.verification()
    np.testing.assert_array_equal(found["size"].sel(basis="first"), sizes[:, 0])
    np.testing.assert_array_equal(found["size"].sel(basis="mean"), np.ceil(sizes.mean(axis=1)))
    assert (found["replicates"] == 100_000).all()
    exact = 1 - (1 - 0.0192149684) ** found["size"]
    assert (abs(found["probability"] - exact) < 4 * np.sqrt(exact * (1 - exact) / 100_000)).all()


def test_there_is_nothing_to_verify_if_every_estimate_is_zero(tmp_path, cluster):
    def model(n):
        return RCM(Uniform(0, 1), Disc(1), origin=5, n=n)

    study = dmc.local_degree_study(model, {"n": [10]}, replicates=3, splits=2)
    results = dmc.run(study, tmp_path / "alone.zarr", client=cluster)
    assert verification_study(results, model, replicates=1, networks=10) is None
