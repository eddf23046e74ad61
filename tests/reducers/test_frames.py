"""Long tables from elsewhere, as results."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import dmc
from dmc import DmcError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def frame():
    keys = pd.MultiIndex.from_product(
        [[50.0, 10.0], ["t", "normal"], range(1, 31), ["ols", "iv"]],
        names=["n", "law", "dataset", "method"],
    )
    return pd.DataFrame({"b": np.random.default_rng(0).normal(size=len(keys))}, keys).reset_index()


def load(frame):
    return dmc.from_frame(frame, "dataset", ["n", "law", "method"])


def test_every_row_lands_in_its_place_whatever_the_order(frame):
    data = load(frame.sample(frac=1, random_state=0))
    assert data.b.dims == ("n", "law", "replicate", "estimator")
    assert data.n.values.tolist() == [10, 50]
    for row in frame.iloc[::17].itertuples():
        assert data.b.loc[row.n, row.law, row.dataset, row.method] == row.b


def test_the_usual_names_and_a_named_index_are_found(frame):
    indexed = frame.set_index(["n", "law", "dataset"]).astype(
        {"method": "category", "b": "Float64"}
    )
    found = dmc.from_frame(indexed, by=["n", "law"])
    xr.testing.assert_equal(found.sel(estimator=["ols", "iv"]), load(frame))


def test_missing_rows_are_named_and_counted_as_failures(frame):
    gone = (frame.n == 50) & (frame.law == "t") & (frame.dataset == 7) & (frame.method == "iv")
    with pytest.warns(UserWarning, match="failed: n = 50, law = t, dataset = 7, estimator = iv.$"):
        answer = load(frame[~gone]).dmc.mean("b")
    assert answer.failed.sel(n=50, law="t").values.tolist() == [0, 1]
    assert answer.failed.sum() == 1
    with pytest.warns(UserWarning, match="dataset = 7, .* and 3 more"):
        assert (load(frame[frame.dataset != 7]).dmc.mean("b").failed == 1).all()


def test_absent_cells_and_short_ones_are_named_and_are_no_failures(frame):
    absent = (frame.n == 10) & (frame.law == "t")
    with pytest.warns(UserWarning, match="Cells with no rows: n = 10, law = t"):
        assert len(load(frame[~absent]).dmc.mean("b").dmc.to_pandas()) == 6
    with pytest.warns(UserWarning, match="under 30 replicates: n = 10, law = t"):
        answer = load(frame[~absent | (frame.dataset <= 20)]).dmc.mean("b")
    assert (answer.replicates.min(), answer.failed.max()) == (20, 0)
    with pytest.warns(UserWarning, match="no rows in a cell: n = 10, law = t, estimator = iv"):
        data = load(frame[~absent | (frame.method == "ols")])
    assert len(data.dmc.subset(complete=True).dmc.mean("b").dmc.to_pandas().dropna()) == 7


@pytest.mark.parametrize(
    "number", [lambda row: row // 2, lambda row: (row // 2) ** 3, lambda row: f"s{row // 2}"]
)
def test_cells_may_number_their_data_sets_apart(frame, number):
    apart = frame.assign(dataset=[number(row) for row in range(len(frame))])
    ours, usual = (load(table).dmc.compare("b", "ols") for table in (apart, frame))
    xr.testing.assert_allclose(ours, usual)
    with pytest.warns(UserWarning, match="'(n|law)' looks like a factor of the design"):
        dmc.from_frame(apart)


def test_a_table_without_methods_needs_no_replicate_column(frame):
    one = frame.loc[frame.method == "ols", ["n", "law", "b"]]
    answer = dmc.from_frame(one, by=["n", "law"]).dmc.mean("b")["mean"]
    assert_allclose(answer, load(frame).b.sel(estimator="ols").mean("replicate"))


def test_outputs_may_be_text_or_true_and_false_and_labels_may_be_missing(frame):
    frame = frame.assign(
        sign=np.where(frame.b > 0, "plus", None), big=frame.b > 1, law=frame.law.replace("t", None)
    )
    data = load(frame)
    assert data.law.values.tolist() == ["NA", "normal"]
    assert_array_equal(data.sign, xr.where(data.b > 0, "plus", ""))
    assert_array_equal(data.big, data.b > 1)


def test_a_word_among_numbers_is_named(frame):
    frame["b"] = frame.b.astype(object).where(frame.index != 4, "<0.001")
    with pytest.warns(UserWarning, match="row 5 holds '<0.001'"):
        load(frame)


def test_labels_that_differ_only_in_spelling_are_named(frame):
    frame.loc[frame.law == "t", "law"] = "Normal."
    with pytest.warns(UserWarning, match="both 'Normal.' and 'normal'"):
        load(frame)


def test_an_export_reads_back_with_its_failures(frame):
    frame.loc[[3, 8], "b"] = np.nan
    data = load(frame)
    assert data.dmc.mean("b").failed.sum() == 2
    xr.testing.assert_identical(dmc.from_frame(data.dmc.to_pandas(), by=["n", "law"]), data)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: dmc.from_frame(f, by="n"), r"Rows 1 and 61 are both .* \(--by n,law\)"),
        (
            lambda f: load(pd.concat([f, f.iloc[[2]]])),
            "Rows 3 and 241 .*dataset = 2, method = ols; remove",
        ),
        (lambda f: dmc.from_frame(f, by="N"), "did you mean 'n'"),
        (lambda f: dmc.from_frame(f, "datset"), "did you mean 'dataset'"),
        (lambda f: dmc.from_frame(f.rename(columns={"dataset": "d"})), "numbers the replicates"),
        (lambda f: load(f.assign(dataset=f.dataset.where(f.index != 9))), "Row 10 has no dataset"),
        (lambda f: load(f.drop(columns="b")), "No column is left"),
        (
            lambda f: dmc.from_frame(f.assign(c=f.b, d=f.b, e=f.b, g=f.b), by=list("cdeg")),
            "far more",
        ),
        (lambda f: load(f.iloc[:0]), "no rows"),
        (lambda f: dmc.from_frame("results.csv"), "frame is a str"),
        (lambda f: load(f).dmc.compare("b", "t"), "read law as the estimator"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(frame, call, message):
    with pytest.raises(DmcError, match=message):
        call(frame)
