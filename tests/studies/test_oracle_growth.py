"""The study `oracle-growth`: its models, what it finds, and its figure."""

import dataclasses

import numpy as np
import pytest

import dmc
from dmc.experiments import oracle_growth, sbm_growth


def test_the_logarithmic_models_are_the_papers_and_all_start_from_the_same():
    def model(growth, n):
        return dataclasses.replace(oracle_growth.model(growth, n), on_demand=False)

    assert model("logarithmic", 700) == sbm_growth.model(700)
    assert model("constant", 100) == model("power", 100) == sbm_growth.model(100)


def test_the_oracles_m_follows_the_degree_and_the_figure_draws_its_medians(tmp_path, cluster):
    grid = {"growth": ["constant", "power"], "n": [10**9, 10**4]}
    study = dataclasses.replace(dmc.load_study("oracle-growth"), grid=grid, replicates=80)
    results = dmc.run(study, tmp_path / "store", cluster).load()
    degrees = (results["p_true"] * results["n"]).sel(n=10**9)
    assert degrees.values == pytest.approx([14.65, 155.9], abs=0.05)

    chosen = results["m_oracle"].sel(weights="vertex").sortby("n")
    logs = np.log1p(chosen)
    change = logs.mean("replicate").diff("n").squeeze()
    error = np.sqrt(logs.var("replicate").sum("n") / 80)
    constant, power = (change / error).values
    assert abs(constant) < 4 < power

    lines = dmc.report.oracle_growth(results).axes[0].lines
    for line, medians in zip(lines, chosen.median("replicate").values, strict=False):
        np.testing.assert_array_equal(line.get_xydata().T, [[10**4, 10**9], medians])
