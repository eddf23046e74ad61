import csv
import io
import json
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dmc.text.digits import with_errors
from dmc.text.tables import render

ROWS = [
    {"method": "a_1 & 5%", "x": 0.12345, "x_mcse": 0.0123, "replicates": 1000, "failed": 0},
    {"method": "<b>|*", "x": np.nan, "x_mcse": np.nan, "replicates": 0, "failed": 0},
]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.12345, 0.0123, "0.123 ± 0.012"),
        (0.12345, 0.00999, "0.123 ± 0.010"),
        (12345.6, 321, "12350 ± 320"),
        (-0.00001, 0.02, "0.000 ± 0.020"),
        (7.3431e-4, 8.7e-6, "(7.343 ± 0.087)e-4"),
        (3, 0, "3 ± 0"),
        (0.5, np.nan, "0.5"),
        (np.inf, np.nan, "inf"),
        (np.nan, np.nan, "n/a"),
    ],
)
def test_a_figure_is_rounded_to_the_second_digit_of_its_error(value, error, text):
    assert with_errors([value], [error]) == [text]


@given(st.floats(), st.floats(min_value=0))
def test_any_figure_can_be_shown(value, error):
    assert ("n/a" in render([{"x": value, "x_mcse": error}])) == np.isnan(value)


def test_markdown():
    assert render(ROWS, "markdown").splitlines() == [
        "| method | x | replicates |",
        "| --- | ---: | ---: |",
        r"| a_1 \& 5% | 0.123 ± 0.012 | 1,000 |",
        r"| \<b\>\|\* | n/a | 0 |",
    ]


def test_latex():
    assert render(ROWS, "latex").splitlines()[4:6] == [
        r"a\_1 \& 5\% & $0.123 \pm 0.012$ & $1{,}000$ \\",
        r"\textless{}b\textgreater{}\textbar{}{*} & n/a & $0$ \\",
    ]


@pytest.mark.parametrize("format", ["table", "markdown", "latex"])
def test_failures_show_in_every_format(format):
    assert "failed" in render([{**row, "failed": 3} for row in ROWS], format)


def test_json_is_strict_and_keeps_every_digit():
    text = render([{"x": np.float64(0.1) + 0.2, "y": np.nan, "z": np.inf}], "json")
    assert json.loads(text) == [{"x": 0.1 + 0.2, "y": None, "z": None}]


@pytest.mark.parametrize("text", ["=1+1", "+a", "-a", "@SUM(A1)", " =1", "\uff1d1"])
def test_text_in_csv_is_no_formula(text):
    head, row = csv.reader(io.StringIO(render([{text: text, "number": -1.5}], "csv")))
    assert (head, row) == (["'" + text, "number"], ["'" + text, "-1.5"])


@given(st.text(), st.sampled_from(["table", "csv", "markdown", "latex"]))
def test_text_cannot_add_lines_or_steer_a_terminal(text, format):
    ours, plain = (render([{"label": "a" + label, "x": 1}], format) for label in (text, ""))
    assert ours.count("\n") == plain.count("\n")
    assert ours.replace("\n", "").isprintable()


def test_a_wide_table_continues_below_with_its_labels(monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    row = {"n": 7} | {name + end: 0.5 for name in "abcde" for end in ("", "_mcse")}
    text = render([row])
    assert max(map(len, text.splitlines())) <= 40
    assert [panel.splitlines()[2][0] for panel in text.split("\n\n")] == ["7", "7"]
    assert text.count("0.50 ± 0.50") == 5


PERFORMANCE = [
    {"n": n, "estimator": label, "bias": bias, "bias_mcse": 0.1, "bias_replicates": used}
    | {"mse": 2.0 * n, "mse_mcse": 1.0, "replicates": 50}
    for n, label, bias, used in [(1, "a&b", 0.1, 50), (1, "n", 0.2, 48), (2, "n", 0.4, 50)]
]


def test_a_pivoted_table_has_a_block_for_each_measure_and_a_column_for_each_label():
    lines = render(PERFORMANCE, "latex", across="estimator", labels=["n", "estimator"]).splitlines()
    assert lines[2] == r"measure & n & a\&b & n \\"
    assert lines[4:8] == [
        r"bias & $1$ & $0.10 \pm 0.10$ & $0.20 \pm 0.10\ (48)$ \\",
        r"bias & $2$ &  & $0.40 \pm 0.10$ \\",
        r"mse & $1$ & $2.0 \pm 1.0$ & $2.0 \pm 1.0$ \\",
        r"mse & $2$ &  & $4.0 \pm 1.0$ \\",
    ]
    assert "In each entry: 50 replicates" in lines[10]


def test_a_table_is_a_string_that_a_notebook_shows_with_its_text_escaped():
    table = render(ROWS, note="<script>")
    cells = [cell.text for cell in ElementTree.fromstring(table._repr_html_()).iter("td")]
    assert cells == ["a_1 & 5%", "0.123 ± 0.012", "1,000", "<b>|*", "n/a", "0"]
    assert "<script>" not in table._repr_html_()
    assert json.loads(json.dumps(table)) == pickle.loads(pickle.dumps(table)) == table
    assert ElementTree.fromstring(render(ROWS, "latex")._repr_html_()).text == render(ROWS, "latex")
