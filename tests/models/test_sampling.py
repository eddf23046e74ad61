"""The graphs of the RCM and the SBM have the stated distribution, however they are generated."""

import math

import numpy as np
import pytest
from scipy import stats

import dmc
from dmc.estimators.mccv.estimator import Estimator
from dmc.estimators.mccv.method import checked_method
from dmc.graphs.rows import UNKNOWN, bit_rows
from dmc.models import RCM, SBM, Disc, Exponential, Gaussian, Generated, Normal, Points, Uniform
from dmc.models.rcm.distance import distances

SQUARE = Uniform(0, [1, 1])
CHANCES = np.array([[0.5, 0.1, 0], [0.1, 1, 0.02], [0, 0.02, 0.9]])
SPARSE = np.array([[10, 1], [1, 4]]) / 6000


def matrix_of(adjacency):
    matrix = np.zeros((adjacency.vertices,) * 2, bool)
    matrix[np.repeat(np.arange(adjacency.vertices), adjacency.degrees), adjacency.indices] = True
    return matrix


def matrix_of_bit_rows(model, seed):
    draw = model._draw(np.random.default_rng(seed))
    flags = np.unpackbits(draw.rows(draw.vertices).view(np.uint8), axis=1, bitorder="little")
    numbers = getattr(draw, "_order", np.arange(draw.vertices))
    matrix = np.zeros((draw.vertices,) * 2, bool)
    matrix[tuple(numbers[ends] for ends in flags.nonzero())] = True
    return matrix


@pytest.mark.parametrize("directed", [False, True])
def test_sbm_pairs_link_independently_with_their_blocks_chance(directed):
    chances = CHANCES + directed * np.array([[0, 0.3, 0], [0, 0, 0], [0.6, 0, 0]])
    model, graphs = SBM([3, 2, 4], chances, origin_block=2, directed=directed), 4000
    blocks = model.sample(1).vs["block"]
    assert (blocks[0], np.bincount(blocks).tolist()) == (2, [3, 2, 4])
    expected = chances[np.ix_(blocks, blocks)] * (1 - np.eye(9))
    assert model.p == pytest.approx(expected[0].sum() / 8)
    rng = np.random.default_rng(1)
    links = np.array([matrix_of(model._draw(rng).adjacency()) for _ in range(graphs)])
    error = np.sqrt(expected * (1 - expected) / graphs)
    assert (np.abs(links.mean(axis=0) - expected) <= 4 * error).all()
    free = (error if directed else np.triu(error)) > 0
    correlations = np.triu(np.corrcoef(links[:, free].T), 1)
    assert np.abs(correlations).max() < 5 / math.sqrt(graphs)


def test_a_large_sparse_sbm_has_binomial_degrees():
    graph = SBM([6000, 6000], SPARSE).sample(1)
    degrees = np.array(graph.degree())
    for block, mean in (degrees[:6000], 11), (degrees[6000:], 5):
        assert abs(block.mean() - mean) < 4 * math.sqrt(2 * mean / 6000)
        assert abs(block.var() / mean - 1) < 4 * math.sqrt(3 / 6000)


@pytest.mark.parametrize(
    "model",
    [
        RCM(stats.cauchy(), Disc(0.3), 0, 200),
        RCM(Normal([0, 0]), Disc(0.5), (-1, 1), 700, directed=False),
        RCM(Uniform(0, [1] * 5), Disc(0.6), [0.5] * 5, 63),
        RCM(Normal([0] * 50), Disc(9), [0] * 50, 130),
        RCM(Points([[1e-300, 0], [0, 1e150], [-1e150, 5], [0, 0]]), Disc(1), (0, 0), 200),
        RCM(Uniform(1e9, 1e9 + 500), Disc(20), 1e9, 300),
        RCM(Points(np.indices((4, 4, 2)).reshape(3, -1).T), Disc(math.sqrt(3)), (0, 0, 0), 200),
        RCM(Points([-0.0, 0.0, 0.1, 0.3, 0.4]), Disc(0.3), 0, 300),
        RCM(Uniform([-90, -180], [90, 180]), Disc(3000), (50, 179), 300, metric="great-circle"),
    ],
)
def test_a_disc_links_exactly_the_pairs_within_its_radius(model):
    graph = model.sample(1)
    assert (graph.vcount(), graph.is_directed()) == (model.n + 1, model.directed)
    points = np.array(graph.vs["position"])
    assert tuple(points[0]) == model.origin
    near = distances(points[:, None], points, model.metric) <= model.connection.radius
    np.fill_diagonal(near, False)
    assert 0 < near.mean() < 0.9
    np.testing.assert_array_equal(graph.get_adjacency_sparse().toarray(), near)
    np.testing.assert_array_equal(matrix_of_bit_rows(model, 1), near)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    ("connection", "metric"),
    [
        (Exponential(0.1), "euclidean"),
        (Gaussian(0.1, height=0.6), "euclidean"),
        (lambda distance: 1 / (1 + 30 * distance), "euclidean"),
        (lambda distance: 0.2, "euclidean"),
        (Exponential(20), "great-circle"),
    ],
)
def test_rcm_pairs_link_with_the_chance_at_their_distance(connection, metric, directed):
    model = RCM(SQUARE, connection, (0.5, 0.5), 400, directed=directed, metric=metric)
    graph = model.sample(2)
    points, links = np.array(graph.vs["position"]), graph.get_adjacency_sparse().toarray() > 0
    upper = np.triu_indices(401, 1)
    gaps = distances(points[upper[0]], points[upper[1]], metric)
    chances = np.broadcast_to(connection(gaps), gaps.shape)
    both = chances**2 if directed else chances
    for seen, expected in (links, chances), (links.T, chances), (links & links.T, both):
        for band in np.array_split(np.argsort(gaps), [500, 2000, 8000]):
            spread = math.sqrt((expected * (1 - expected))[band].sum())
            assert abs(seen[upper][band].sum() - expected[band].sum()) < 4 * spread + 0.5


def test_the_origins_degree_is_binomial_and_vertex_numbers_say_nothing():
    model, rng = RCM(SQUARE, Gaussian(0.4), (0.1, 0.2), 12), np.random.default_rng(3)
    links = np.array([matrix_of(model._draw(rng).adjacency())[0, 1:] for _ in range(3000)])
    assert np.abs(links.mean(axis=0) - model.p).max() < 4 * math.sqrt(model.p / 3000)
    counts = np.bincount(np.minimum(links.sum(axis=1), 7))
    expected = np.diff(stats.binom(12, model.p).cdf([*range(-1, 7), 12])) * 3000
    assert stats.chisquare(counts, expected).pvalue > 1e-3


LARGE = [
    SBM([6000, 6000], SPARSE),
    SBM([6000, 6000], SPARSE, directed=True),
    SBM([6000, 6000], SPARSE / 9, origin_block=1),
    RCM(SQUARE, Disc(0.02), (0.5, 0.5), 12_000),
    RCM(SQUARE, Gaussian(0.015), (0.5, 0.5), 12_000, directed=False),
]


@pytest.mark.parametrize("model", LARGE)
def test_the_nearest_rows_are_those_of_the_whole_graph(model):
    draw = model._draw(np.random.default_rng(5))
    part, whole = draw.rows(150), draw.rows(draw.vertices)
    assert 0 < part.known < draw.vertices / 2
    for vertex in np.flatnonzero(part.starts != UNKNOWN):
        one, other = (
            rows.heads[rows.starts[vertex] : rows.stops[vertex]] for rows in (part, whole)
        )
        assert sorted(one) == sorted(other)


@pytest.mark.parametrize("model", LARGE[:1] + LARGE[3:4])
def test_a_search_that_outruns_the_known_rows_says_so(model):
    draw = model._draw(np.random.default_rng(5))
    estimator = Estimator(checked_method(m_max=500), model.n)
    assert estimator.apply(draw.rows(5), draw.origin, 1) is None


@pytest.mark.parametrize(
    "model", [SBM([300, 0, 400], CHANCES / 9), RCM(SQUARE, Disc(0.1), (0, 0), 1500)]
)
def test_bit_rows_hold_the_sampled_graph(model):
    sampled = model.sample(6).get_adjacency_sparse().toarray()
    np.testing.assert_array_equal(matrix_of_bit_rows(model, 6), sampled)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("n", [1, 63, 64, 300])
def test_a_link_drawn_from_one_end_is_the_one_that_each_row_draws(n, directed):
    model = RCM(SQUARE, Exponential(0.3), (0, 0), n, directed=directed)
    draw = model._draw(np.random.default_rng(6))
    np.testing.assert_array_equal(draw.rows(n + 1), bit_rows(draw._all_rows()))
    sampled = model.sample(6).get_adjacency().data
    np.testing.assert_array_equal(matrix_of_bit_rows(model, 6), sampled)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Disc(0), "radius is 0; give a finite number above 0"),
        (lambda: Exponential(math.nan), "scale is nan"),
        (lambda: Gaussian(1, height=2), "height is 2"),
        (lambda: RCM(SQUARE, 0.1, (0, 0), 9), "connection is 0.1"),
        (lambda: RCM(SQUARE, Disc(1), 0, 9), "features have 2 coordinates"),
        (lambda: RCM(SQUARE, Disc(1), (0, 0), 0), "n is 0"),
        (lambda: RCM(SQUARE, Disc(1), (0, 0), 9, metric="taxi"), "Unknown metric 'taxi'"),
        (lambda: RCM(SQUARE, Disc(1), (0, 0), 9, directed="no"), "directed is 'no'"),
        (lambda: RCM(SQUARE, math.exp, (0, 0), 9), "write it with NumPy"),
        (lambda: RCM(SQUARE, lambda d: 1 - 9 * d, (0, 0), 9).sample(1), "chances from 0 to 1"),
        (lambda: RCM(SQUARE, Disc(1), (0, 0), 10**9).sample(), "limit of 20,000,000 for a whole"),
        (lambda: RCM(SQUARE, Disc(1), (0, 0), 10**13), "limit is 1,000,000,000,000 vertices"),
        (lambda: RCM(SQUARE, Disc(0.2), (0, 0), 10**6).sample(), "limit is 200,000,000"),
        (lambda: RCM(SQUARE, lambda d: d < 1e-3, (0, 0), 10**6).sample(), "is 10,000,000,000"),
        (lambda: SBM([10**5], [[0.5]]).sample(), "up to about 20,000 vertices"),
        (lambda: Generated(lambda: [(0, 1, 2.5), (1, 2, 1), (2, 5, 1)]).sample(), "list of edges"),
        (lambda: SBM([1], [[0.5]]), "2 or more vertices"),
        (lambda: SBM([2.5, 3], np.eye(2)), "size is 2.5"),
        (lambda: SBM([2, 3], [0.1, 0.2]), "give 2 rows of 2"),
        (lambda: SBM([2, 3], 2 * np.eye(2)), "probabilities holds 2"),
        (lambda: SBM([2, 3], [[1, 0], [1, 1]]), "not symmetric"),
        (lambda: SBM([0, 3], np.eye(2)), "origin_block is 0"),
    ],
)
def test_a_bad_model_is_refused(build, message):
    with pytest.raises(dmc.DmcError, match=message):
        build()
