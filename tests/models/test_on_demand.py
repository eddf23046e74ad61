"""Graphs that are generated on demand have the law of those that are generated whole."""

import dataclasses
import math

import numpy as np
import pytest
from scipy import sparse, stats

import dmc
from dmc.experiments.wireless import DEVICES
from dmc.graphs.rows import UNKNOWN
from dmc.models import (
    RCM,
    SBM,
    Beta,
    Conditioned,
    Disc,
    Exponential,
    Gaussian,
    Mixture,
    Normal,
    Points,
    Uniform,
)
from dmc.models.on_demand import neighbourhood
from dmc.models.rcm.distance import distances

SQUARE = Uniform(0, [1, 1])
GLOBE = Uniform([-90, -180], [90, 180])
TILTED = Normal([0, 1, 0], [[4, 2.4, -1], [2.4, 2, 0], [-1, 0, 3]])
CHANCES = np.array([[0.3, 0.02, 0], [0.02, 0.1, 0.05], [0, 0.05, 1]])
ONE_WAY = np.array([[0, 0.1, 0], [0, 0, 0], [0.3, 0, 0]])
BILLION = 10**9


def on_demand(model):
    return dataclasses.replace(model, on_demand=True)


def explored(model, seed, shells=math.inf):
    """A neighbourhood with the rows of its first shells, and the matrix of those rows."""
    graph = model._draw(np.random.default_rng(seed)).explore()
    wanted, depth = np.zeros(1, np.int64), 0
    while len(wanted) and depth < shells:
        heads, starts, stops = graph.reveal(wanted)
        # Not in the order of their numbers, since any order must do.
        wanted, depth = np.unique(heads[starts[heads] == UNKNOWN])[::-1].astype(np.int64), depth + 1
    tails = np.flatnonzero(starts != UNKNOWN)
    tails = tails[np.argsort(starts[tails])]
    ends = np.repeat(tails, (stops - starts)[tails]), heads
    return graph, sparse.csr_array((np.ones(len(heads), int), ends), shape=(len(starts),) * 2)


def assert_same_means(one, other, bar=4.2):
    """Each column has the same mean in two samples, within `bar` standard errors."""
    one, other = np.asarray(one, float), np.asarray(other, float)
    error = np.sqrt(one.var(axis=0) / len(one) + other.var(axis=0) / len(other))
    gap = np.abs(one.mean(axis=0) - other.mean(axis=0))
    assert (gap <= bar * error + 1e-12).all(), gap / error


SMALL = [
    SBM([20, 35, 6], CHANCES),
    SBM([20, 35, 6], CHANCES + ONE_WAY, origin_block=2, directed=True),
    RCM(DEVICES, Disc(2), (5, 5), 60),
    RCM(Beta(0.5, 2), Exponential(0.02), 0.1, 60, directed=False),
    RCM(TILTED, Gaussian(2, height=0.7), (1, 1, 0), 60),
    RCM(GLOBE, Exponential(1500), (70, 175), 60, directed=False, metric="great-circle"),
]
SIZES = [300, pytest.param(8000, marks=pytest.mark.slow)]


def shape_at_the_origin(links):
    """Degrees, triangles, mutual links, the second shell, and the size of all that is reached."""
    near, degrees = links[0] > 0, links.sum(axis=1)
    second = links[near].any(axis=0) & ~near
    reached = sparse.csgraph.breadth_first_order(links, 0, return_predecessors=False)
    return [
        *(degrees[0] ** power for power in (1, 2)),
        *((degrees[near] ** power).sum() for power in (1, 2)),
        links[np.ix_(near, near)].sum(),
        links[near, 0].sum(),
        second[1:].sum(),
        len(reached),
        degrees[reached].sum(),
    ]


@pytest.mark.parametrize("graphs", SIZES)
@pytest.mark.parametrize("model", SMALL)
def test_degrees_and_triangles_are_those_of_whole_graphs(model, graphs):
    whole, lazy, twin = [], [], on_demand(model)
    for seed in range(graphs):
        adjacency = model._draw(np.random.default_rng(seed)).adjacency()
        links = np.zeros((adjacency.vertices,) * 2, int)
        links[np.repeat(np.arange(adjacency.vertices), adjacency.degrees), adjacency.indices] = 1
        whole.append(shape_at_the_origin(links))
        links = explored(twin, graphs + seed)[1].toarray()
        assert links.max() <= 1
        assert not links.trace()
        assert len(links) <= adjacency.vertices
        assert model.directed or (links == links.T).all()
        lazy.append(shape_at_the_origin(links))
    assert_same_means(whole, lazy)


@pytest.mark.parametrize(
    "features",
    [
        Uniform([1e9, -5], [1e9 + 1, 5]),
        Beta(0.2, 3),
        Beta(300, 700),
        DEVICES,
        TILTED,
        Normal([0] * 5, 0.5 + np.eye(5)),
        Conditioned(TILTED, [0, 0, -math.inf], [2, 3, 0]),
        [
            Mixture([Beta(2, 2), Conditioned(Normal(0), 2, 3)]),
            Normal([0, 0], [[1, -0.9], [-0.9, 1]]),
        ],
        Conditioned(Mixture([Conditioned(Normal([0, 0]), 0, 9), Uniform(0, [4, 4])]), -1, 1),
    ],
)
def test_positions_follow_the_features(features):
    features, n = Mixture([features]), 20_000
    expected = features.sample(np.random.default_rng(1), n)
    origin = expected[0].round()
    graph, links = explored(RCM(features, Disc(100), origin, n, on_demand=True), 1, shells=1)
    assert links.sum() == n
    found = graph.offsets[1 : n + 1] + origin
    size = features.dimension
    for direction in *np.eye(size), *np.random.default_rng(2).normal(size=(size - 1, size)):
        assert stats.ks_2samp(found @ direction, expected @ direction).pvalue > 1e-4


@pytest.mark.parametrize(
    "model",
    [
        RCM(SQUARE, Disc(3e-6), (0.3, 0.7), 10**12),
        RCM(TILTED, Disc(0.007), (1, 1, 0), BILLION, directed=False),
        RCM(GLOBE, Disc(2), (-50, 180), BILLION, metric="great-circle"),
    ],
)
def test_a_disc_links_exactly_the_pairs_within_its_radius(model):
    graph, links = explored(model, 1, shells=4)
    known, points = np.flatnonzero(links.sum(axis=1)), graph.offsets[: links.shape[0]]
    if model.metric != "euclidean":
        points = points + model.origin
    near = distances(points[known, None], points, model.metric) <= model.connection.radius
    near[np.arange(len(known)), known] = False
    assert len(known) > 50
    np.testing.assert_array_equal(links[known].toarray(), near)


@pytest.mark.parametrize(
    ("model", "closing"),
    [
        (RCM(Beta(2, 5), Disc(5e-12), 0.1, 10**12), 3 / 4),
        (RCM(DEVICES, Disc(8e-5), (3, 3), 10**12), 1 - 3 * math.sqrt(3) / (4 * math.pi)),
        (RCM(SQUARE, Gaussian(1e-4, height=0.6), (0.9, 0.1), BILLION, directed=False), 0.6 / 3),
        (RCM(Normal(0), Exponential(1e-7), -2, BILLION), 3 / 8),
        (SBM([10**12], [[2e-11]]), 2e-11),
    ],
)
def test_a_huge_graph_has_the_degrees_and_triangles_of_theory(model, closing):
    """`closing` is the chance that one neighbour of the origin links to another."""
    mean, found = model.n * model.p, []
    for seed in range(400):
        links = explored(model, seed, shells=2)[1]
        near = links.indices[: links.indptr[1]]
        triangles = links[near][:, near].sum() - closing * len(near) * (len(near) - 1)
        found.append([len(near) - mean, (len(near) - mean) ** 2 - mean, triangles])
    assert 3 < mean < 40
    error = np.maximum(np.std(found, axis=0), math.sqrt(closing) * mean) / math.sqrt(len(found))
    assert (np.abs(np.mean(found, axis=0)) < 4 * error).all()


def outcomes(model, replicates, seed, **options):
    """For each replicate: points of the curves and the risk, and the chosen m, with squares."""
    study = dmc.local_degree_study(model, splits=12, keep=["p_curve", "risk"], **options)
    rng, rows = np.random.default_rng(seed), []
    for _ in range(replicates):
        outputs = dmc_outputs(study, rng)
        points = [outputs[name][:, [0, 1, 2, -1]] for name in ("p_curve", "risk")]
        chosen = [value for name, value in outputs.items() if name.endswith(("oracle", "mccv"))]
        rows.append(np.concatenate([np.ravel(value) for value in (*points, *chosen)]))
    return np.hstack([rows, np.square(rows)])


def dmc_outputs(study, rng):
    return {
        name: np.asarray(value[1] if isinstance(value, tuple) else value)
        for name, value in study.simulate(rng).items()
    }


@pytest.mark.parametrize("replicates", SIZES)
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (SMALL[0], {"m_max": 25}),
        (SMALL[1], {"m_max": 3, "by": "distance"}),
        (SMALL[3], {"m_max": 10, "ties": "average"}),
        (SBM([2, 4], [[1, 0.5], [0.5, 0.3]]), {"m_max": 2}),
        (SBM([500, 2500], np.array([[30, 1], [1, 2]]) / 2000), {"m_max": 60}),
        (RCM(DEVICES, Disc(1), (3, 3), 1500), {"m_max": 40}),
    ],
)
def test_the_curves_and_the_chosen_m_are_those_of_whole_graphs(model, options, replicates):
    assert_same_means(
        outcomes(model, replicates, 1, **options),
        outcomes(on_demand(model), replicates, 2, **options),
    )


HUGE = [
    SBM([BILLION // 2] * 2, np.array([[30, 4], [4, 60]]) / BILLION),
    RCM(SQUARE, Exponential(6e-5), (0.5, 0.5), BILLION, directed=False),
]


@pytest.mark.parametrize("model", HUGE)
def test_a_curve_does_not_depend_on_the_splits_or_the_cap(model):
    def curve(**options):
        study = dmc.local_degree_study(model, keep="p_curve", **options)
        return dmc_outputs(study, np.random.default_rng(1))["p_curve"]

    np.testing.assert_array_equal(curve(m_max=50, splits=200), curve(m_max=900, splits=0)[:, :51])


@pytest.mark.parametrize("model", HUGE)
def test_running_out_of_room_changes_no_link(model):
    draw = model._draw(np.random.default_rng(1))
    graph, roomy = draw.explore(), draw.explore()
    for _ in range(4):
        roomy._make_room_for_vertices()
        roomy._make_extra_room()
        roomy._links = neighbourhood.doubled(roomy._links, 1, 10**9, "links")
    wanted = np.zeros(1, np.int64)
    while len(wanted) < 5000:
        rows = graph.reveal(wanted)
        np.testing.assert_array_equal(rows.heads, roomy.reveal(wanted).heads)
        wanted = np.unique(rows.heads).astype(np.int64)
    np.testing.assert_array_equal(graph.reveal(wanted).heads, roomy.reveal(wanted).heads)
    assert graph._links.size > draw.explore()._links.size


def test_a_search_past_the_limit_says_what_to_lower(monkeypatch):
    monkeypatch.setattr(neighbourhood, "MAX_MET_LINKS", 1 << 16)
    study = dmc.local_degree_study(HUGE[0], by="distance", m_max=4)
    with pytest.raises(dmc.DmcError, match=r"meet more links .* 65,536; lower m_max"):
        study.simulate(np.random.default_rng(1))


def test_a_store_knows_its_sampler_and_replays(tmp_path, cluster):
    def study(model):
        return dmc.local_degree_study(model, replicates=4, m_max=10, splits=5)

    results = dmc.run(study(on_demand(SMALL[0])), tmp_path / "store", cluster)
    again = dmc.replay(tmp_path / "store", replicate=3, study=study(on_demand(SMALL[0])))
    np.testing.assert_array_equal(again.values["p_mccv"], results["p_mccv"].sel(replicate=3))
    with pytest.raises(dmc.DmcError, match="generated on demand; but this needs all of it"):
        _ = again.graph
    with pytest.raises(dmc.DmcError, match="on_demand"):
        dmc.run(study(SMALL[0]), tmp_path / "store", cluster)


def test_a_large_count_may_be_written_as_a_float():
    assert RCM(SQUARE, Disc(1e-4), (0, 0), 1e9) == RCM(SQUARE, Disc(1e-4), (0, 0), BILLION)
    assert SBM([1e9 / 2, 5e8], np.eye(2) / 1e8).n == BILLION - 1


def checked(model, **options):
    return dmc.local_degree_study(model, **options).constants()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: RCM(stats.gamma(2), Disc(1e-8), 1, BILLION), r"past the limit.*features \(gamma"),
        (lambda: RCM(Points([0, 1]), Disc(1), 1, 9, on_demand=True), "given points.*leave out"),
        (lambda: RCM(SQUARE, lambda d: d < 1e-4, (0, 0), BILLION), "your own connection function"),
        (
            lambda: RCM(
                Conditioned(Normal([0] * 6, 1 + np.eye(6)), 0, 9), Disc(1), [0] * 6, BILLION
            ),
            "correlated, conditioned normal",
        ),
        (
            lambda: RCM(Normal([50, 0], 25), Disc(1), (0, 0), BILLION, metric="great-circle"),
            "latitudes pass the poles",
        ),
        (lambda: SBM([9], [[0.5]], on_demand="yes"), "on_demand is 'yes'"),
        (lambda: SBM([10**12, 2], np.eye(2)), "the limit is 1,000,000,000,000"),
        (lambda: HUGE[0].sample(1), "this needs all of it"),
        (lambda: checked(HUGE[0]), "if it sets m_max"),
        (lambda: checked(HUGE[1], m_max=9, estimators="pooled"), "no estimators besides"),
        (lambda: checked(SBM([BILLION], [[0.1]]), m_max=9), "about 100,000,000 neighbours"),
    ],
)
def test_what_cannot_be_generated_on_demand_is_refused_with_the_reason(build, message):
    with pytest.raises(dmc.DmcError, match=message):
        build()
