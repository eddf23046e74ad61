"""Reducers on a real study whose estimators fail and warn, in a design with a hole."""

import html
import json
import warnings

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import dmc
from dmc.reducers.summary import summary_text


def generate(rng, n, shift):
    x = rng.normal(size=n)
    if x[0] < -2:
        raise ValueError("no data")
    return x + shift


def plain(data):
    estimate = pd.Series({"level": data.mean(), "first": data[0]})
    return {"estimate": estimate, "se": estimate * 0 + 1, "sign": "+" if data[0] > 0 else "-"}


def fussy(data, shift):
    if data[0] - shift > 1:
        raise ArithmeticError("too large")
    if data[0] - shift < 0:
        warnings.warn("negative", RuntimeWarning, stacklevel=1)
    return plain(data)


@pytest.fixture(scope="module")
def results(tmp_path_factory, cluster):
    study = dmc.Study(
        generate,
        {"n": [2, 8], "shift": [0.0, 1.0]},
        100,
        where=lambda n, shift: n > 2 or shift == 0,
        common=["shift"],
        estimators={"plain": plain, "fussy": fussy},
        constants=lambda n, shift: {"truth": pd.Series({"first": shift, "level": shift})},
    )
    with warnings.catch_warnings(record=True, action="always"):
        return dmc.run(study, tmp_path_factory.mktemp("stores") / "fussy.zarr", cluster)


def noise(results):
    first = results.estimate.sel(estimator="plain", drop=True)[..., 1].compute()
    return first - results["shift"]


def test_failures_are_counted_for_each_estimator(results):
    rows = results.dmc.performance().dmc.to_pandas()
    assert len(rows) == 3 * 2 * 2
    for row in rows.itertuples():
        z = noise(results).sel(n=row.n, shift=row.shift)
        failed = z.isnull().sum() + (row.estimator == "fussy") * (z > 1).sum()
        assert (row.failed, row.replicates, row.pending) == (failed, 100 - failed, 0)
    assert "different replicates" in " ".join(summary_text(results)[0].split())


def test_on_the_complete_replicates_equal_estimators_agree(results):
    answer = results.dmc.subset(complete=True).dmc.performance(baseline="plain").sel(n=8)
    assert_allclose(answer.precision_gain, 0, atol=1e-12)
    assert_allclose(answer.bias.sel(estimator="fussy"), answer.bias.sel(estimator="plain"))
    signs = results.dmc.subset(complete=True).dmc.distribution("sign").share.sel(n=8)
    assert_allclose(signs.sel(estimator="fussy"), signs.sel(estimator="plain"))


@pytest.mark.parametrize("warned", [False, True])
def test_replicates_that_warned_are_kept_or_left_out(results, warned):
    part = results.sel(n=8, estimator="fussy", replicate=slice(10, None))
    z = noise(results).sel(n=8, replicate=slice(10, None))
    kept = z < 0 if warned else (z >= 0) & (z <= 1)
    answer = part.dmc.subset(warned=warned).dmc.bias()
    assert_allclose(answer.bias[:, 1], z.where(kept).mean("replicate"))
    assert_array_equal(answer.replicates[:, 1] + answer.left_out + answer.failed, [90, 90])


def test_problems_and_times_follow_the_selection(results):
    part = results.sel(n=8, shift=[1.0])
    found = part.dmc.problems()
    z = noise(results).sel(n=8, shift=1)
    expected = {"no data": z.isnull().sum(), "too large": (z > 1).sum(), "negative": (z < 0).sum()}
    assert dict(zip(found.message, found["count"], strict=True)) == expected
    assert html.escape(found.replay[0], quote=False) in found._repr_html_()
    assert part.sel(estimator="plain").dmc.problems().message.tolist() == ["no data"]
    assert part.dmc.seconds().sizes == {"shift": 1, "estimator": 2}
    assert (part.dmc.seconds() > 0).all()


def test_cells_with_common_random_numbers_are_paired(results):
    answer = results.sel(n=8).dmc.compare("estimate", baseline=0)
    assert_allclose(answer.difference, 1)
    assert (answer.difference_mcse < 1e-12).all()


def test_plain_xarray_gives_the_same_table(results):
    plain_xarray = xr.open_zarr(results.encoding["source"])
    ours, theirs = (
        json.loads(data.sel(n=8).dmc.performance().dmc.table("json"))
        for data in (results, plain_xarray)
    )
    assert ours == theirs
