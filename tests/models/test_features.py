import cloudpickle
import numpy as np
import pytest
from scipy import stats

import dmc
from dmc import DmcError
from dmc.models.features.base import Points
from dmc.models.features.composite import Conditioned, Mixture, as_features
from dmc.models.features.families import Beta, Normal, Uniform
from dmc.models.rcm.distance import EARTH_RADIUS, distances

UNLIKELY = 1e-4


def draw(features, size=20_000):
    return as_features(features).sample(np.random.default_rng(1), size)


def follows(values, cdf):
    return stats.kstest(values, cdf).pvalue > UNLIKELY


@pytest.mark.parametrize(
    "distribution",
    [
        stats.norm(1, 2),
        stats.norm,
        stats.beta(2, b=5),
        stats.beta(2, 5, loc=1, scale=3),
        stats.uniform(-1, 4),
        stats.gamma(2, scale=3),
        stats.rv_histogram(([1, 2], [0, 1, 2])),
        stats.Normal(mu=1, sigma=2),
        stats.Uniform(a=2, b=3),
        stats.truncate(stats.Normal(), -1, 2),
    ],
)
def test_univariate_draws_follow_their_distribution(distribution):
    assert follows(draw(distribution)[:, 0], distribution.cdf)


@pytest.mark.parametrize(
    ("distribution", "mean"),
    [
        (stats.poisson(3), [3]),
        (stats.Binomial(n=10, p=0.3), [3]),
        (stats.multivariate_normal([1, 2], [[1, 0.5], [0.5, 1]]), [1, 2]),
        (stats.multivariate_normal([1, 2], np.ones((2, 2)), allow_singular=True), [1, 2]),
        (stats.multivariate_t([1, 2, 3], df=5), [1, 2, 3]),
        (stats.dirichlet([1, 1, 2]), [0.25, 0.25, 0.5]),
        (stats.multinomial(4, [0.25, 0.75]), [1, 3]),
        (stats.gaussian_kde([[0, 1, 5], [3, 0, 0]]), [2, 1]),
        ([stats.expon(), stats.poisson(2), Normal([5, 6])], [1, 2, 5, 6]),
        (Mixture([stats.expon(), stats.poisson(5)], [3, 1]), [2]),
        (Points([[0, 0], [9, 9], [4, 8]], weights=[1, 0, 3]), [3, 6]),
    ],
)
def test_every_kind_gives_rows_with_the_right_mean(distribution, mean):
    features = cloudpickle.loads(cloudpickle.dumps(as_features(distribution)))
    for size in (0, 1, len(mean)):
        assert draw(features, size).shape == (size, len(mean))
    points = draw(features)
    assert points.dtype == np.float64
    assert np.array_equal(points, draw(distribution))
    assert (np.abs(points.mean(axis=0) - mean) < 4 * stats.sem(points)).all()


def test_the_compiled_normal_sampler_is_exact_into_the_tails():
    values = draw(Mixture([Normal(0)]), 4_000_000)[:, 0]
    edges = np.array([-np.inf, *np.linspace(-4.4, 4.4, 177), np.inf])
    expected = np.diff(stats.norm.cdf(edges)) * len(values)
    assert stats.chisquare(np.histogram(values, edges)[0], expected).pvalue > UNLIKELY
    assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 4 / np.sqrt(len(values))


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_a_mixture_is_conditioned_as_a_whole(dimension):
    covariance = 0.4 * np.eye(dimension) + 0.6
    parts = [stats.multivariate_normal([mean] * dimension, covariance) for mean in (0, 2)]
    rng = np.random.default_rng(2)
    plain = np.vstack(
        [
            part.rvs(size, rng).reshape(size, -1)
            for part, size in zip(parts, (30_000, 90_000), strict=True)
        ]
    )
    plain = plain[((plain >= -1) & (plain <= 2)).all(axis=1)]
    points = draw(Conditioned(Mixture(parts, [1, 3]), -1, 2))
    for direction in (np.eye(dimension)[-1], np.ones(dimension), (-1) ** np.arange(dimension)):
        assert stats.ks_2samp(points @ direction, plain @ direction).pvalue > UNLIKELY


def test_any_distribution_can_be_conditioned():
    assert follows(draw(Conditioned(stats.expon(), 3, np.inf))[:, 0], stats.expon(3).cdf)


def test_a_mixture_does_not_group_its_components():
    values = draw(Mixture([stats.uniform(0, 1), stats.uniform(1, 1)]))[:, 0]
    assert follows(values[:500], stats.uniform(0, 2).cdf)


@pytest.mark.parametrize(
    "make",
    [
        stats.gamma,
        stats.poisson,
        lambda value: stats.dirichlet([1, value]),
        lambda value: stats.multivariate_t([0, 0], df=value),
        lambda value: stats.rv_discrete(values=([0, value], [0.5, 0.5])),
        lambda value: Points([0, 1], weights=[1, value]),
        lambda value: Conditioned(Mixture([stats.expon(), Beta(2, value)]), 0, 1),
    ],
)
def test_features_compare_by_value(make):
    assert len({as_features(make(2)), as_features(make(2)), as_features(make(3))}) == 2


def test_a_table_of_points_brings_its_weights(tmp_path):
    (tmp_path / "places.csv").write_text("lon,lat,population\n4,52,0\n5,51,7\n")
    assert draw(dmc.read_points(tmp_path / "places.csv"), 3).tolist() == [[51, 5]] * 3


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: as_features([[0, 1], [2, 3]]), r"Points\(...\) for given points"),
        (lambda: as_features(stats.gamma), "gamma gives no sample .* freeze it"),
        (lambda: as_features(stats.norm([0, 1])), "list of distributions"),
        (lambda: Mixture([Beta(1, 1), Normal([0, 0])]), r"have \[1, 2\] coordinates"),
        (lambda: Mixture([Beta(1, 1)], [0.5, 0.5]), "give 1 numbers"),
        (lambda: Conditioned(Beta(1, 1), 2, 3), "too little to sample"),
        (lambda: Conditioned(Normal([0, 0]), [0, 0, 0], 1), "give 1 or 2 numbers"),
        (lambda: Uniform(1, 0), "make low the smaller"),
        (lambda: Normal([0, 0], [[1, 2], [2, 1]]), "positive-definite 2 by 2"),
        (lambda: Beta(0, 1), "two positive numbers"),
        (lambda: Points([[0, np.nan]]), "finite numbers"),
        (lambda: Points([0, 1], weights=[1, -1]), "0 or more"),
        (lambda: distances([[120, 30]], [0, 0], "great-circle"), "latitude .* first"),
        (lambda: distances([[1]], [0], "manhattan"), "Unknown metric 'manhattan'"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(DmcError, match=message):
        make()


def test_distances():
    assert distances([[3, 4, 12]], [0, 0, 0]) == pytest.approx([13])
    angles = distances([[90, 17], [0, -179], [60, 179]], [0, 179], "great-circle") / EARTH_RADIUS
    assert np.degrees(angles) == pytest.approx([90, 2, 60])
