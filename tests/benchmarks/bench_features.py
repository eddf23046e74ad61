"""The clustering and the path lengths at one vertex of a large graph with hubs."""

import numpy as np

import dmc
from dmc.graphs.convert import from_edges
from dmc.graphs.searches import distances_from
from tests.benchmarks.measure import seconds, show

VERTICES, EDGES = 1_000_000, 5_000_000


def main():
    rng = np.random.default_rng(1)
    weights = 1 + rng.pareto(1.5, VERTICES)
    ends = rng.choice(VERTICES, (2, EDGES), p=weights / weights.sum())
    graph = from_edges(VERTICES, *ends, directed=False)
    origin = int(np.argmax(graph.degrees == 10))
    search = seconds(lambda: distances_from(graph, origin), repeats=5)
    for feature in dmc.clustering, dmc.path_lengths:
        ours = seconds(lambda feature=feature: feature(graph, origin), repeats=2)
        show(
            f"`dmc.{feature.__name__}` at one of a million vertices, 5 million edges",
            f"one breadth-first search, {search * 1e3:.0f} ms",
            f"{ours / search:.0f} searches ({ours:.1f} s)",
            "none",
        )


if __name__ == "__main__":
    main()
