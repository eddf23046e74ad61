"""The arithmetic under the on-demand samplers, against SciPy and closed forms."""

import math

import numba
import numpy as np
import pytest
from scipy import integrate, stats

from dmc.kernels.binomial import binomial
from dmc.kernels.streams import word
from dmc.models import (
    RCM,
    Beta,
    Conditioned,
    Disc,
    Exponential,
    Gaussian,
    Mixture,
    Normal,
    Uniform,
)
from dmc.models.features.composite import as_features
from dmc.models.on_demand.components import components_of
from dmc.models.rcm.distance import EARTH_RADIUS

TILTED = np.array([[4, 2.4, -1], [2.4, 2, 0], [-1, 0, 3]])


@numba.njit
def fill_binomials(key, trials, chance, values):
    for index in range(len(values)):
        values[index] = binomial(word(key, index), trials, chance)


@pytest.mark.parametrize(
    ("trials", "chance"),
    [(5, 0.3), (30, 0.5), (200, 0.9), (10**4, 0.2), (10**12, 0.37), (10**12, 2e-11)],
)
def test_binomial_variates_have_the_binomial_law(trials, chance):
    fill_binomials(np.uint64(1), trials, chance, values := np.empty(100_000, np.int64))
    law = stats.binom(trials, chance)
    edges = np.unique(np.floor(law.mean() + law.std() * np.linspace(-3, 3, 25)))
    edges = edges[(edges >= 0) & (edges < trials)]
    counts = np.bincount(edges.searchsorted(values), minlength=len(edges) + 1)
    assert stats.chisquare(counts, np.diff([0, *law.cdf(edges), 1]) * len(values)).pvalue > 1e-3


def mass(features, origin, low, high):
    """The mass between two offsets from `origin`, as the cells compute it."""
    (component,) = components_of(as_features(features), tuple(origin), rotate=False)
    return component.weight * component.mass_and_peak(np.array([low, high], float))[0]


@pytest.mark.parametrize(
    "law",
    [stats.beta(2, 5), stats.beta(0.3, 0.6), stats.beta(1, 1), stats.beta(900, 400), stats.norm()],
)
def test_the_mass_of_an_interval_is_precise_at_any_width(law):
    for origin in law.ppf([0.001, 0.3, 0.5, 0.999]):
        room = min(law.support()[1] - origin, origin - law.support()[0], 5)
        for width in room * np.array([1e-13, 1e-6, 1e-3, 0.03, 0.2, 0.9, 1]):
            if width > 1e-5 * room:
                exact = law.sf(origin) - law.sf(origin + width)
            else:
                exact = width * law.pdf(origin + width / 2)
            assert mass(law, [origin], [0], [width]) == pytest.approx(exact, rel=2e-6, abs=0)


@pytest.mark.parametrize("width", [1e-9, 0.01, 1, 7])
def test_the_mass_of_a_box_under_a_correlated_normal(width):
    law, low = stats.multivariate_normal([0, 1, 0], TILTED), np.array([-1, 0.5, -2])
    offsets = np.zeros(3), np.full(3, width)
    exact = integrate.cubature(lambda x: law.pdf(x + low), *offsets, rtol=1e-10, atol=0).estimate
    assert mass(law, low, *offsets) == pytest.approx(exact, rel=1e-9, abs=0)


BETA = stats.beta(2, 5)
IN_THE_TAIL = stats.multivariate_normal(np.zeros(3), TILTED).pdf([5, 0, 2])
AT_A_POLE = 1e-12 * math.gamma(1 / 4) / 4 * math.sqrt(math.pi)
CUT_DISC = 2**-40 * (2 * math.pi / 3 + math.sqrt(3) / 4)
GLOBE = Uniform([-90, -180], [90, 180])
DEGREE = EARTH_RADIUS * math.pi / 180


@pytest.mark.parametrize(
    ("model", "exact", "precision"),
    [
        ((Uniform(0, 1), Disc(1e-11), 0.7), 2e-11, 1e-9),
        ((Uniform(1e9, 1e9 + 1), Disc(1e-11), 1e9), 1e-11, 1e-9),
        ((BETA, Exponential(1e-12), 0.9), 2e-12 * BETA.pdf(0.9), 1e-9),
        ((BETA, Disc(1e-2), 1), BETA.sf(0.99), 1e-8),
        ((Beta(0.5, 1), Disc(1e-22), 0), 1e-11, 1e-8),
        ((Beta(0.1, 0.5), Disc(1e-21), 1), stats.beta(0.5, 0.1).cdf(1e-21), 1e-8),
        (([Beta(1, 0.5), Uniform(0, 1)], Gaussian(1e-8), (1, 0.5)), AT_A_POLE, 1e-8),
        ((Uniform(1e9, [1e9 + 1] * 2), Disc(2**-20), (1e9 + 2**-21, 1e9 + 0.5)), CUT_DISC, 1e-4),
        ((Normal(0), Disc(1e-4), 5), stats.norm.sf(5 - 1e-4) - stats.norm.sf(5 + 1e-4), 1e-8),
        ((Uniform(0, [1, 1]), Gaussian(1e-6, 0.5), (1, 0.3)), math.pi * 1e-12 / 4, 1e-8),
        ((Uniform(0, [1] * 3), Exponential(1e-4), [0.5] * 3), 8 * math.pi * 1e-12, 1e-9),
        ((Uniform(0, [1] * 6), Disc(0.01), [0.5] * 6), math.pi**3 / 6 * 1e-12, 1e-9),
        ((Normal([0] * 3, TILTED), Disc(1e-6), (5, 0, 2)), 4e-18 / 3 * math.pi * IN_THE_TAIL, 1e-8),
    ],
)
def test_a_tiny_p_keeps_its_digits(model, exact, precision):
    model = RCM(*model, n=10**12)
    assert abs(model.p - exact) <= model.p_error + 1e-10 * exact
    assert model.p_error <= precision * exact


@pytest.mark.slow
def test_a_tiny_p_on_the_date_line():
    model = RCM(GLOBE, Disc(0.05), (60, 180), 10**12, metric="great-circle")
    exact = math.pi * (0.05 / DEGREE) ** 2 / math.cos(math.radians(60)) / (180 * 360)
    assert abs(model.p - exact) <= model.p_error <= 1e-3 * exact


@pytest.mark.parametrize("connection", [Disc(2), Gaussian(0.7), Exponential(0.05)])
def test_both_samplers_have_the_same_p(connection):
    parts = [Normal([1, 1], TILTED[:2, :2]), [Beta(2, 2), Normal(1)], Normal([0.5, 0.5], 1e-4)]
    features = Mixture([Conditioned(Mixture(parts), -1, [2, math.inf]), parts[0]], [3, 1])
    one, other = (RCM(features, connection, (0, 0), 9, on_demand=flag) for flag in (False, True))
    assert abs(one.p - other.p) <= one.p_error + other.p_error < 1e-3 * one.p
