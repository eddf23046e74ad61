import numpy as np
import pytest
from scipy import stats

from dmc.estimators import empirical_bayes
from dmc.estimators.empirical_bayes import posterior


def plain_posterior(degrees):
    """The textbook EM, with every degree against every point of the grid."""
    n = len(degrees) - 1
    ends = np.arcsin(np.sqrt([degrees.min() / n, degrees.max() / n]))
    grid = np.sin(np.linspace(*ends, 1 + int(np.ceil(4 * n**0.5 * np.ptp(ends))))) ** 2
    likelihood, prior = stats.binom.pmf(degrees[:, None], n, grid), np.ones(len(grid))
    for _ in range(201):
        weights = likelihood * prior
        weights /= weights.sum(axis=1, keepdims=True)
        prior = weights.mean(axis=0)
    mean = weights @ (n * grid)
    return mean, weights @ (n * grid) ** 2 - mean**2


@pytest.mark.parametrize("chances", [[0.1], [0, 0.02, 0.5], [0.97, 1], np.geomspace(1e-3, 1, 50)])
def test_it_is_the_textbook_em_whether_compiled_or_not(chances):
    degrees = np.random.default_rng(1).binomial(149, np.resize(chances, 150))
    np.testing.assert_allclose(posterior(degrees, 149), plain_posterior(degrees), atol=1e-3)
    kernel, arguments = empirical_bayes._kernel, (np.unique(degrees), np.bincount(degrees), 149)
    np.testing.assert_array_equal(kernel.interpreted(*arguments), kernel.compiled(*arguments))


@pytest.mark.parametrize("degree", [0, 3, 9])
def test_equal_degrees_are_left_alone(degree):
    assert posterior(np.full(10, degree), 9).mean.tolist() == [degree] * 10


def test_it_nears_the_posterior_under_a_known_prior():
    rng, n = np.random.default_rng(1), 200_000
    degrees = rng.binomial(n, rng.beta(4, n, n + 1))
    expected = n * (degrees + 4) / (2 * n + 4)
    assert np.sqrt(np.mean((posterior(degrees, n).mean - expected) ** 2)) < 0.03
