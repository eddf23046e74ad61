"""A table of results, saved in any way, gives the same DataFrame."""

import pandas as pd
import pytest

import dmc
from dmc.graphs.io.tables.reading import read_frame

FRAME = pd.DataFrame(
    {
        "method": ["a, b", "007", "c"],
        "n": [5, 20, 1000],
        "estimate": [1.234, None, -0.5],
        "bound": [float("inf"), 1e-9, 2.0],
        "covered": [True, False, True],
    }
)
R_TABLE = """"method" "n" "estimate" "bound" "covered"
"1" "a, b" 5 1.234 Inf TRUE
"2" "007" 20 NA 1e-09 FALSE
"3" "c" 1000 -0.5 2 TRUE
"""
WRITERS = {
    "csv": lambda path: FRAME.to_csv(path),
    "German": lambda path: FRAME.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16"),
    "title": lambda path: path.write_text("Results\n\n" + FRAME.to_csv(index=False, na_rep=".")),
    "joined": lambda path: path.write_text(FRAME[:1].to_csv() + FRAME[1:].to_csv()),
    "units": lambda path: path.write_text(FRAME.to_csv().replace("\n", "\n,,-,kg,kg,\n", 1)),
    "R": lambda path: path.write_text(R_TABLE),
    "workbook": lambda path: FRAME.to_excel(path),
    "Parquet": lambda path: FRAME.set_index("method").to_parquet(path),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_each_way_of_saving_gives_the_frame_back(tmp_path, writer):
    WRITERS[writer](path := tmp_path / "results.xlsx")
    pd.testing.assert_frame_equal(read_frame(path, notify=print), FRAME)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('a,b\n1,"1,234"\n', "line 2 has '1,234'.*--decimal"),
        ("a,b\n1,2\n3,4,5\n3,4\n", "line 3 has 3 cells"),
        ("a,a\n1,2\n", "several columns are headed 'a'"),
        ("1,2\n3,4\n", "add a header"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    (path := tmp_path / "results.csv").write_text(text)
    with pytest.raises(dmc.DmcError, match=message):
        read_frame(path)
