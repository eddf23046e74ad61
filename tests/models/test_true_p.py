import numpy as np
import pytest
from scipy import integrate, stats

from dmc import DmcError
from dmc.models.features.base import Points
from dmc.models.features.composite import Conditioned, Mixture
from dmc.models.features.families import Normal, Uniform
from dmc.models.rcm.connections import Disc, Exponential, Gaussian
from dmc.models.rcm.distance import EARTH_RADIUS
from dmc.models.rcm.true_p import connection_probability

SQUARE = Uniform(0, [1, 1])
HALVES = Mixture([stats.uniform(0, 0.5), stats.uniform(0.5, 0.5)])
CLIPPED_DISC = np.pi * 0.2**2 * 2 / 3 + 0.1 * np.sqrt(0.03)
CONE = integrate.quad(lambda r: np.exp(-r) * r * np.exp(-r * r / 2), 0, 40, epsabs=1e-14)[0]

# features, connection, origin, the exact p, and the relative error that must be reached
CASES = {
    "interval": (stats.gamma(2), Disc(1), 1, stats.gamma(2).cdf(2), 1e-9),
    "cusp": (stats.expon(), Exponential(1), 2, 2.5 * np.exp(-2), 1e-8),
    "narrow": (stats.norm(), Gaussian(1e-4), 0, 1 / np.sqrt(1 + 2e8), 1e-8),
    "wide": (stats.Normal(), Gaussian(1e4), 0, 1 / np.sqrt(1 + 2e-8), 1e-8),
    "lattice": (stats.poisson(3, loc=1), Disc(1), 2, stats.poisson(3).cdf(2), 1e-12),
    "table": (stats.rv_discrete(values=([1, 2.5], [0.3, 0.7]))(loc=1), Disc(0.5), 3, 0.7, 1e-12),
    "lattices": ([stats.bernoulli(0.5), stats.Binomial(n=1, p=0.2)], Disc(1), [0, 0], 0.9, 1e-12),
    "points": (Points([0, 1, 3], [1, 1, 2]), lambda d: 1 / (1 + d), 0, 0.5, 1e-12),
    "closed box": (Conditioned(Points([0, 1, 3]), 1, 3), Disc(1), 0, 0.5, 1e-12),
    "cone": (Normal([0, 0]), Exponential(1), [0, 0], CONE, 1e-8),
    "own disc": (SQUARE, lambda d: 0.5 * (d < 0.2), [0.5, 0.5], 0.02 * np.pi, 1e-8),
    "clipped disc": (SQUARE, Disc(0.2), [0.1, 0.5], CLIPPED_DISC, 1e-6),
    "ring": (SQUARE, lambda d: (d > 0.1) & (d < 0.2), [0.5, 0.5], 0.03 * np.pi, 1e-3),
    "out of reach": (SQUARE, Disc(0.2), [2, 2], 0, 0),
    "constant": (SQUARE, lambda d: 0.25, [2, 2], 0.25, 1e-9),
    "mixed factor": ([HALVES, stats.uniform()], Disc(0.2), [0.5, 0], 0.02 * np.pi, 1e-8),
    "cut factor": (
        [stats.uniform(), Conditioned(stats.uniform(-1, 2), 0, 1)],
        Disc(0.2),
        [0, 0],
        0.01 * np.pi,
        1e-8,
    ),
    "student": (stats.multivariate_t([0, 0], df=3), Disc(1), [0, 0], stats.f(2, 3).cdf(0.5), 1e-8),
    "ball": (Normal([1, 0, 0]), Disc(1), [0, 0, 0], stats.ncx2(3, 1).cdf(1), 1e-8),
    "8 axes": (Normal([0] * 8), Disc(1), [0] * 8, stats.chi2(8).cdf(1), 1e-2),
    "sphere": (stats.uniform_direction(3), Disc(1), [0, 0, 1], 0.25, 3e-3),
    "half lattice": ([stats.bernoulli(0.5), stats.uniform()], Disc(0.5), [0, 0], 0.25, 3e-3),
}


@pytest.mark.parametrize("case", CASES)
def test_p_is_within_its_stated_error_of_the_exact_value(case):
    features, connection, origin, exact, relative = CASES[case]
    p, error = connection_probability(features, connection, origin)
    assert abs(p - exact) <= error <= relative * exact + 1e-14


def test_great_circle_distance_crosses_the_date_line():
    equator = Uniform([-1e-9, -180], [1e-9, 180])
    p, error = connection_probability(
        equator, Disc(EARTH_RADIUS * np.radians(18)), [0, 175], "great-circle"
    )
    assert abs(p - 0.1) <= error < 1e-3


@pytest.mark.parametrize(
    ("connection", "origin", "message"),
    [
        (Disc(1), [0], "features have 2 coordinates"),
        (lambda d: 2 * np.exp(-d), [0, 0], "chances from 0 to 1"),
        (lambda d: 1 if d < 1 else 0, [0, 0], "fails on an array"),
    ],
)
def test_bad_input_is_named(connection, origin, message):
    with pytest.raises(DmcError, match=message):
        connection_probability(SQUARE, connection, origin)
