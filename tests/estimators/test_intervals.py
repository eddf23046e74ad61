import numpy as np
import pytest
from scipy import stats

from dmc.estimators.pooled.intervals import clopper_pearson, guided_interval


@pytest.mark.parametrize("n", [1, 7, 1_000_000])
def test_clopper_pearson_is_scipys(n):
    counts = np.unique([0, 1, n // 2, n])
    expected = [stats.binomtest(k, n).proportion_ci() for k in counts]
    np.testing.assert_allclose(np.transpose(clopper_pearson(counts, n)), expected, atol=1e-10)


@pytest.mark.parametrize("n", [1, 12, 400, 1_000_000])
@pytest.mark.parametrize("guess", [0, 1e-5, 0.02, 0.4, 1])
def test_the_guided_interval_holds_what_its_test_accepts(n, guess):
    counts = np.unique(np.minimum([0, 1, 2, 9, 150, n], n))
    low, high = guided_interval(counts.astype(float), n, np.full(len(counts), guess))
    p = np.random.default_rng(1).permutation(np.geomspace(1e-9, 0.9999, 3000))[:, None]
    above = stats.binom.sf(counts, n, p) + stats.binom.pmf(counts, n, p) / 2
    lower_tail = np.where(p < guess, 0.005, 0.045)
    accepted = (above > 0.05 - lower_tail) & (1 - above > lower_tail)
    accepted |= (stats.binom.sf(counts - 1, n, p) > 0.035) & (stats.binom.cdf(counts, n, p) > 0.06)
    np.testing.assert_array_equal((low <= p) & (p <= high), accepted)


@pytest.mark.parametrize("guess", [0.001, 0.02, 0.1, 0.9])
def test_a_wrong_guess_costs_no_coverage(guess):
    n, p = 400, np.linspace(0.002, 0.3, 2000)[:, None]
    counts = np.arange(n + 1.0)
    low, high = guided_interval(counts, n, np.full(n + 1, guess))
    coverage = (stats.binom.pmf(counts, n, p) * ((low <= p) & (p <= high))).sum(axis=1)
    assert 0.95 <= coverage.mean() < 0.97


@pytest.mark.parametrize("n", [1, 2, 5, 12, 49, 400])
def test_even_a_guess_that_errs_with_the_count_leaves_90_percent(n):
    counts, p = np.arange(n + 1.0), np.linspace(0, 1, 5001)[1:-1, None]
    low, high = guided_interval(counts, n, counts / n)
    assert (stats.binom.pmf(counts, n, p) * ((low <= p) & (p <= high))).sum(axis=1).min() >= 0.905
