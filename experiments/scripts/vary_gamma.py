"""How the paper's verdicts on the geometric weights depend on gamma.

Usage: python experiments/scripts/vary_gamma.py [FOLDER]

Each study is run once with every gamma, on the graphs and splits of the built-in one, and is
stored in FOLDER (default: gamma).
"""

import sys
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

import dmc
from dmc.experiments import cities, designs, sbm_growth, sbm_mse, wireless

FOLDER = Path(sys.argv[1] if sys.argv[1:] else "gamma")
RIVALS = ["vertex", "shell"]
WEIGHTS: dict[str, str | float] = {
    **{name: name for name in [*RIVALS, "geometric"]},
    **{f"gamma {gamma}": gamma for gamma in (0.01, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9)},
}


def run(experiment: ModuleType, **changes: Any) -> xr.Dataset:
    """Run a built-in study with all of `WEIGHTS`."""
    study = experiment.study
    settings = {"grid": study.grid, "replicates": study.replicates, "seed": study.seed, **changes}
    varied = dmc.local_degree_study(experiment.model, weights=WEIGHTS, name=study.name, **settings)
    return dmc.run(varied, FOLDER / f"{study.name}.zarr")


def ratio_to_empirical(
    results: xr.Dataset, estimate: str | xr.DataArray = "p_mccv"
) -> tuple[xr.DataArray, xr.DataArray]:
    """An estimate's MSE over the empirical estimator's, and the Monte Carlo error of that."""
    ratio = results.dmc.compare(estimate, "p_empirical", truth="p_true")
    return ratio["mse_ratio"].squeeze(drop=True), ratio["mse_ratio_mcse"].squeeze(drop=True)


def at_best_m(results: xr.Dataset) -> xr.DataArray:
    """The estimates at the fixed m that has the least MSE."""
    return results["p_curve"].sel(m=results.dmc.best()["best_m"].compute(), drop=True)


def wins(losses: xr.DataArray) -> list[xr.DataArray]:
    """In how many cells each weights has the least mean loss, and by two standard errors."""
    margins = losses.sel(weights=RIVALS).rename(weights="rival") - losses
    margins = margins.where(margins["rival"] != margins["weights"])
    error = margins.std("replicate", ddof=1) / np.sqrt(margins.sizes["replicate"])
    least = (margins.mean("replicate") / error).min("rival")
    return [(least > bar).sum(["design", "origin", "n"]) for bar in (0, 2)]


block_model = run(sbm_mse, replicates=20_000, splits=None, keep="p_curve").compute()
ratios = {
    "sbm-mse": ratio_to_empirical(block_model, at_best_m(block_model)),
    "sbm-growth": ratio_to_empirical(run(sbm_growth, grid={"n": [1000]})),
    "cities": ratio_to_empirical(run(cities, splits=1000)),
    "wireless": ratio_to_empirical(run(wireless, grid={"n": [1000]}, replicates=1000)),
}
table = xr.Dataset()
for name, (ratio, error) in ratios.items():
    table[name], table[f"{name}_mcse"] = ratio, error
print("MSE as a ratio to the empirical estimator's")
print(table.dmc.table("markdown"))

settings = run(designs).compute()
errors = abs(settings["p_mccv"] - settings["p_true"])
table = xr.Dataset()
table["least MSE"], table["MSE, by 2 errors"] = wins(errors**2)
table["least log error"], table["log error, by 2 errors"] = wins(xr.apply_ufunc(np.log, errors))
print("\nOf the 27 designs, those won against the vertex and shell weights")
print(table.dmc.table("markdown"))
