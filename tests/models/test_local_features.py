"""The models' true clustering and path lengths, against closed forms."""

import math

import networkx as nx
import numpy as np
import pytest

import dmc
from dmc.models import RCM, SBM, Disc, Generated, Uniform


def agrees(true, name, exact, **at):
    return abs(true[name].sel(at) - exact) < 4 * true[f"{name}_mcse"].sel(at)


@pytest.mark.parametrize(
    ("origin", "exact"), [([0.5], 3 / 4), ([0.5, 0.5], 1 - 3 * math.sqrt(3) / (4 * math.pi))]
)
def test_the_clustering_inside_a_geometric_graph_is_the_known_constant(origin, exact):
    cube = Uniform([0] * len(origin), [1] * len(origin))
    assert agrees(RCM(cube, Disc(0.2), origin, n=40).local_features(500), "clustering", exact)


@pytest.mark.parametrize("directed", [False, True])
def test_an_sbm_has_the_clustering_that_its_graphs_show(directed):
    chances = [[0.2, 0.6], [0.3 if directed else 0.6, 0.9]]
    model = SBM([6, 4], chances, origin_block=1, directed=directed)
    exact, sampled = model.local_features(2), Generated(model.sample).local_features(1500)
    assert exact["clustering_mcse"] == 0
    assert agrees(sampled, "clustering", exact["clustering"])


def test_the_first_path_lengths_of_a_uniform_random_graph_are_the_exact_ones():
    n, p = 29, 0.06
    true = SBM([n + 1], [[p]]).local_features(1000)
    at_two = (1 - p) * (1 - (1 - p**2) ** (n - 1))
    assert agrees(true, "path_lengths", p, distance=1)
    assert agrees(true, "path_lengths", at_two, distance=2)
    assert agrees(true, "within", p + at_two, distance=2)
    assert true["path_lengths"].sum() == pytest.approx(1)
    assert true["path_lengths_mcse"][0] == pytest.approx(math.sqrt(p * (1 - p) / n / 1000), rel=0.1)


def test_the_error_of_the_clustering_is_its_spread_over_seeds():
    model = RCM(Uniform(0, 1), Disc(0.2), 0.5, n=12)
    runs = [model.local_features(40, seed) for seed in range(60)]
    spread = np.std([run["clustering"] for run in runs], ddof=1)
    stated = np.mean([run["clustering_mcse"] for run in runs])
    assert stated == pytest.approx(spread, rel=4 / math.sqrt(2 * 60))


def test_a_graph_that_never_varies_has_no_error_and_a_leaf_no_clustering():
    true = Generated(lambda: nx.disjoint_union(nx.path_graph(4), nx.empty_graph(2))).local_features(
        3
    )
    assert true["path_lengths"].values == pytest.approx([0.2, 0.2, 0.2, 0.4])
    assert not true["within_mcse"].any()
    assert np.isnan(true["clustering"])


def test_one_graph_gives_no_error_and_is_refused():
    with pytest.raises(dmc.DmcError, match="graphs is 1; give a whole number of 2 or more"):
        SBM([5], [[0.5]]).local_features(1)
