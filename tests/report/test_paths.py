import pytest

from dmc.report.paths import without_absolute_paths


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("dmc run {here}/a/s.py --store {here}/s.zarr", "dmc run a/s.py --store s.zarr"),
        ("dmc run /home/ann/s.py --store=/data/ann/s.zarr", "dmc run s.py --store=s.zarr"),
        ("No such file: '/home/Ann Lee/in put.csv'", "No such file: 'in put.csv'"),
        (r"PosixPath('C:\\Users\\ann\\x.csv')", "PosixPath('x.csv')"),
        ("at /home/Ann Lee/known.zarr, chunk 3", "at known.zarr, chunk 3"),
        ("file:///home/ann/s.zarr", "s.zarr"),
    ],
)
def test_paths_become_relative_or_bare_names(text, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    known = ["/home/Ann Lee/known.zarr"]
    assert without_absolute_paths(text.format(here=tmp_path), known) == expected


@pytest.mark.parametrize(
    "text", ["s3://bucket/a/b.zarr", "3 mg/kg/day", "a / b / c", "f(x)/g(x)/2", "../a/b", "'1/2/3'"]
)
def test_other_slashes_stay(text):
    assert without_absolute_paths(text) == text


def test_a_report_made_in_the_root_folder_hides_paths_too(monkeypatch):
    monkeypatch.chdir("/")
    assert without_absolute_paths("/home/ann/s.py") == "s.py"
