"""The example notebook runs in a real kernel, and its cells show tables and figures."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

pytestmark = pytest.mark.docs

NOTEBOOK = Path(__file__).parents[2] / "docs" / "examples" / "notebook.ipynb"


def test_the_example_notebook_shows_its_results(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    _, run, *tables, plot = (cell.outputs for cell in notebook.cells if cell.cell_type == "code")

    (bar,) = (output for output in run if "<progress" in str(output.get("data")))
    assert '<progress value="2400" max="2400"' in bar.data["text/html"]
    status, problems, bias, pivoted = (output.data["text/html"] for (output,) in tables)
    assert all("<table" in html for html in (status, problems, bias, pivoted))
    assert all("no event was seen" in html for html in (status, problems))
    assert all("±" in html and "dask.array" not in html for html in (bias, pivoted))
    assert "image/png" in plot[0].data


def test_an_edited_estimator_gets_one_line_with_the_remedy(tmp_path):
    study = "dmc.Study(lambda rng: rng.random(), replicates=4, estimators={'f': f})"
    cells = [
        f"import dmc\ndef f(x): return x\nfirst = dmc.run({study}, 's.zarr')",
        f"def f(x): return 2 * x\ndmc.run({study}, 's.zarr')",
        f"second = dmc.run({study}, 's.zarr', recompute='f')\nsecond.sizes['replicate']",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    resources = {"metadata": {"path": tmp_path}}
    NotebookClient(notebook, timeout=600, allow_errors=True, resources=resources).execute()
    (line,) = notebook.cells[1].outputs[-1].traceback
    assert "the code of f has changed" in line
    assert "recompute=" in line
    assert notebook.cells[2].outputs[-1].data["text/plain"] == "4"
