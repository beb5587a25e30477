import numpy as np
import pytest
from scipy import stats

from simstudy.util.monte_carlo import mean, quantile, rate


@pytest.mark.parametrize("count", [0, 7, 100])
def test_independent_outcomes_get_the_exact_binomial_interval(count):
    result = rate((np.arange(100) < count).astype(float)[:, None])
    assert (result.low, result.high) == pytest.approx(stats.binomtest(count, 100).proportion_ci())


def test_copies_of_an_outcome_add_no_information():
    outcomes = (np.arange(40) < 6).astype(float)[:, None]
    once, copied = rate(outcomes), rate(np.tile(outcomes, 50))
    assert (copied.low, copied.high) == pytest.approx((once.low, once.high))


@pytest.mark.parametrize(("share", "likeness"), [(0.03, 0.05), (0.05, 0.3), (0.3, 0.6)])
def test_rates_cover_the_truth_when_replicates_are_alike(share, likeness):
    rng, covered = np.random.default_rng(0), []
    for _ in range(1500):
        chances = rng.beta(share * (1 / likeness - 1), (1 - share) * (1 / likeness - 1), size=(40, 1))
        result = rate((rng.random((40, 5)) < chances).astype(float))
        covered.append(result.low <= share <= result.high)
    assert np.mean(covered) > 0.93


def test_missing_outcomes_leave_the_denominator():
    result = rate(np.array([[1, 0, np.nan], [np.nan] * 3, [0, 0, 0]]))
    assert (result.count, result.n, result.value) == (1, 5, 0.2)
    assert rate(np.full((2, 2), np.nan)).n == 0


def test_the_interval_of_a_mean_follows_the_spread_between_groups():
    means = np.random.default_rng(1).normal(size=(200, 1))
    result = mean(np.tile(means, 20))
    assert result.high - result.low == pytest.approx(2 * 1.96 * stats.sem(means.ravel()), rel=0.15)


def test_quantiles_match_numpy():
    values = np.random.default_rng(2).lognormal(size=(37, 5))
    values[values > 4] = np.nan
    result = quantile(values, 0.9)
    assert result.value == np.nanquantile(values, 0.9, method="inverted_cdf")
    assert result.low < result.value < result.high
