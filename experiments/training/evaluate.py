"""Judges the pooled estimator on new models, and on the networks in any files that are named."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

import dmc
from experiments.training import examples
from experiments.training.families import HELD_OUT, odd_one_out

_HALVINGS = 100


def hidden_half_ratio(graph: Any, halvings: int) -> float:
    """Squared error in each vertex's links to a hidden half, over the empirical estimator's."""
    matrix, rng = csr_array(graph.get_adjacency_sparse()), np.random.default_rng(1)
    errors = np.zeros(2)
    for _ in range(halvings):
        shown, hidden = np.array_split(rng.permutation(graph.vcount()), 2)
        estimates = dmc.estimate(matrix[shown][:, shown]).to_pandas()[["p", "p_empirical"]]
        links = matrix[shown][:, hidden].sum(axis=1)
        errors += ((estimates.to_numpy() * len(hidden) - links[:, None]) ** 2).sum(axis=0)
    return float(errors[0] / errors[1])


def _show_families(folder: Path) -> None:
    results = dmc.run(examples.testing, folder / "testing.zarr").load()
    ratios = results.dmc.compare("p", "p_empirical", truth="truth")["mse_ratio"].values
    coverage = results["covered"].mean("replicate").values
    families = np.array([examples.family_of(int(model)) for model in results["model"].values])
    print("| family | trained on | cases | geometric mean | above 1.3 | worst | least coverage |")
    for family in dict.fromkeys(families):
        cases = families == family, 0 if family is odd_one_out else slice(None)
        found = ratios[cases]
        print(
            f"| {family.__name__} | {'no' if family in HELD_OUT else 'yes'} | {found.size} "
            f"| {np.exp(np.log(found).mean()):.2f} | {(found > 1.3).sum()} | {found.max():.2f} "
            f"| {coverage[cases].min():.1%} |"
        )


if __name__ == "__main__":
    _show_families(Path(sys.argv[1]))
    for path in sys.argv[2:]:
        print(f"{path}: {hidden_half_ratio(dmc.read_graph(path), _HALVINGS):.3f}")
