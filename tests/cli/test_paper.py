import pytest
import xarray as xr

import dmc
from dmc.engine.driver.request import Options
from dmc.paper import STUDIES, Paper, _resized
from dmc.studies.catalogue import built_in_studies
from tests.engine.support import command, files

SIGNATURES = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}


def test_the_command_writes_everything_and_a_second_run_computes_nothing(tmp_path, cluster):
    ran = command("paper", "theory-clt", "--replicates", 5, "--workers", 1, cwd=tmp_path)
    assert ran.returncode == 0, ran.stderr
    assert "paper/report.html" in ran.stdout
    output = tmp_path / "paper"
    for format, signature in SIGNATURES.items():
        figure = output / "figures" / f"theory-clt-quantiles.{format}"
        assert figure.read_bytes().startswith(signature)
    before = files(output / "stores" / "theory-clt.zarr" / "z")
    assert before

    paper = Paper(output, None, ["theory-clt", "mccv-stability"], 5)
    assert [state.done for state in paper.reproduce(cluster, Options())] == [20, 5]
    assert files(output / "stores" / "theory-clt.zarr" / "z") == before
    page = paper.report.read_text()
    assert page.count("data:image/png;base64,") == 2
    assert page.index("Figure 6 of the paper") < page.index("central limit theorem")
    assert page.index("What was found") < page.index("hardly changes") < page.index("data:image")
    assert (output / "findings.md").read_text().count("| undecided |") == 3
    assert page.index("arXiv:1802.09509") < page.index("How many splits MCCV needs")


def test_every_built_in_study_is_in_the_paper():
    assert set(STUDIES) == set(built_in_studies())


@pytest.mark.parametrize(("replicates", "networks"), [(None, 100_000), (3, 3000), (500, 100_000)])
def test_a_small_run_shrinks_the_verification(replicates, networks):
    results = xr.Dataset({"p_mccv": ("replicate", [0.02, 0.03])}, attrs={"seed": 1})
    stage = _resized(dmc.load_study("wireless"), replicates).then["verification"](results)
    assert stage.replicates * stage.constants(size=1)["networks"] == networks


@pytest.mark.parametrize(
    ("obstacle", "names", "replicates", "message"),
    [
        (None, ["wireles"], None, "Unknown study 'wireles'; did you mean 'wireless'"),
        (None, [], 0, "replicates is 0"),
        ("out", ["cities"], None, "Cannot write to .*; choose another --output"),
        ("out/report.html/notes", ["cities"], None, "is a folder"),
        ("out/stores/cities.zarr/notes", ["cities"], None, "is not a dmc store"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(obstacle, names, replicates, message, tmp_path):
    if obstacle:
        (tmp_path / obstacle).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / obstacle).write_text("mine")
    before = files(tmp_path)
    with pytest.raises(dmc.DmcError, match=message):
        Paper(tmp_path / "out", None, names, replicates)
    assert files(tmp_path) == before
