"""The default estimate and interval of every vertex, in products of the matrix with a vector."""

import numpy as np
from scipy.sparse import csr_array

import dmc
from tests.benchmarks.measure import seconds, show

VERTICES, EDGES = 1_000_000, 10_000_000


def main():
    rng = np.random.default_rng(1)
    weights = 1 + rng.pareto(2, VERTICES)
    ends = rng.choice(VERTICES, (2, EDGES), p=weights / weights.sum()).astype(np.int32)
    one_way = csr_array((np.ones(EDGES), tuple(ends)), shape=(VERTICES, VERTICES))
    dmc.estimate(one_way[:100_000, :100_000])  # Loads the kernels.
    for kind, matrix in ("undirected", one_way + one_way.T), ("directed", one_way):
        product = seconds(lambda matrix=matrix: matrix @ weights, repeats=10)
        ours = seconds(lambda matrix=matrix: dmc.estimate(matrix), repeats=3)
        show(
            f"`dmc.estimate` for all of a million vertices, 10 million {kind} edges",
            f"one SciPy product with a vector, {product * 1e3:.0f} ms",
            f"{ours / product:.0f} products ({ours:.1f} s)",
            "120 at most",
        )


if __name__ == "__main__":
    main()
