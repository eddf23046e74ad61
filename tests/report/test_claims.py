"""The verdicts on the paper's claims follow from the results, and the docs print the real ones."""

import sys
from pathlib import Path
from subprocess import run

import numpy as np
import pytest
import xarray as xr

from dmc.report.paper.built_in import FINDINGS
from dmc.report.paper.claims import applications, evidence
from tests.reducers.datasets import WEIGHTS, results


@pytest.mark.parametrize(
    ("supports", "expected"),
    [
        ([3, np.inf], "agrees"),
        ([-3, -np.inf], "differs"),
        ([1.9, -1.9, np.nan], "undecided"),
        ([3, -3, 0], "partly agrees (1 for, 1 against, 1 open)"),
        ([3, 3, 0], "mostly agrees (2 for, 1 open)"),
        ([-3, -3, 0], "mostly differs (2 against, 1 open)"),
        ([3, 0], "undecided (1 for, 1 open)"),
    ],
)
def test_the_verdict_on_several_parts(supports, expected):
    assert evidence.verdict(supports) == expected


def test_errors_of_derived_measurements_match_their_spread_over_runs():
    values = np.random.default_rng(0).normal(3, 1, (2000, 2, 50))
    means = evidence.mean(xr.DataArray(values, {"cell": [0, 1]}, ["run", "cell", "replicate"]))
    first, second = means.sel(cell=0), means.sel(cell=1)
    for derived in (first / second, first - second, means.mean_over("cell")):
        # A standard deviation from 2,000 runs has a relative error of 1.6%.
        assert derived.error.mean().item() == pytest.approx(derived.value.std().item(), rel=0.065)


@pytest.mark.parametrize(
    ("noise", "replicates", "expected"),
    [
        ([1, 1, 0.5], 400, "agrees"),
        ([1, 1, 2], 400, "differs"),
        ([0.2, 1, 0.5], 400, "partly agrees (2 for, 1 against)"),
        ([1, 1, 0.01], 29, "undecided"),
    ],
)
def test_a_verdict_changes_with_the_results(noise, replicates, expected):
    errors = 0.005 * np.random.default_rng(0).normal(size=(1, replicates, 4))
    estimates = (["weights"], 0.025 + errors[..., 1:] * noise)
    data = results(
        {"n": [250]},
        {"weights": WEIGHTS},
        p_empirical=0.025 + errors[..., 0],
        p_mccv=estimates,
        m_mccv=estimates,
    ).assign(p_true=("n", [0.025]))
    *_, geometric_is_best = applications.cities(data)
    assert geometric_is_best.verdict == expected


@pytest.mark.slow
def test_the_docs_print_the_findings_of_a_full_run(tmp_path):
    run([sys.executable, "-m", "dmc", "paper", *FINDINGS], cwd=tmp_path, check=True)
    findings = (tmp_path / "paper" / "findings.md").read_text(encoding="utf-8")
    page = Path(__file__).parents[2] / "docs" / "replication.md"
    assert findings in page.read_text(encoding="utf-8")
