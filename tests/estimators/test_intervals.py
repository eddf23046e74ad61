import numpy as np
import pytest
from scipy import stats

from dmc import DmcError
from dmc.estimators.intervals import blaker, checked_level, clopper_pearson
from dmc.estimators.pooled.intervals import guided_interval


@pytest.mark.parametrize("n", [1, 7, 1_000_000])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_clopper_pearson_is_scipys(n, level):
    counts = np.unique([0, 1, n // 2, n])
    expected = [stats.binomtest(k, n).proportion_ci(level) for k in counts]
    np.testing.assert_allclose(
        np.transpose(clopper_pearson(counts, n, level)), expected, atol=1e-10
    )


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


def test_the_guided_interval_grows_with_its_level():
    counts, guess = np.arange(41.0), np.full(41, 0.3)
    low, high = np.stack([guided_interval(counts, 40, guess, x) for x in (0.1, 0.8, 0.99)], axis=1)
    assert (np.diff(high - low, axis=0) > 0).all()
    assert (low <= high).all()


@pytest.mark.parametrize("n", [1, 2, 13, 60])
@pytest.mark.parametrize("level", [0.3, 0.8, 0.95, 0.99])
def test_blakers_limits_are_the_outermost_chances_that_his_test_accepts(n, level):
    counts, p = np.arange(n + 1), np.linspace(0, 1, 2000)[:, None]
    pmf = stats.binom.pmf(counts, n, p)
    tail = np.minimum(pmf.cumsum(axis=1), pmf[:, ::-1].cumsum(axis=1)[:, ::-1])
    p_value = (pmf[:, None, :] * (tail[:, None, :] <= tail[:, :, None])).sum(axis=2)
    accepted = np.where(p_value > 1 - level, p, np.nan)
    expected = np.nanmin(accepted, axis=0), np.nanmax(accepted, axis=0)
    np.testing.assert_allclose(blaker(counts, n, level), expected, atol=1 / 1999)


@pytest.mark.parametrize("n", [1, 5, 49, 400, 10**9])
@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.999])
def test_blakers_interval_keeps_its_level_inside_clopper_pearsons(n, level):
    counts, p = np.arange(min(n, 400) + 1), np.linspace(0, min(1, 250 / n), 1000)[:, None]
    (low, high), (least, most) = blaker(counts, n, level), clopper_pearson(counts, n, level)
    assert (stats.binom.pmf(counts, n, p) * ((low <= p) & (p <= high))).sum(axis=1).min() >= level
    assert ((least <= low) & (high <= most)).all()


@pytest.mark.parametrize("level", [95, 0, 1, True, "0.9", None, float("nan")])
def test_a_level_is_a_share(level):
    with pytest.raises(DmcError, match="between 0 and 1"):
        checked_level(level)
