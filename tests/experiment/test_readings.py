"""The likelihood of one reading, against quadrature; and the simulator, against that same likelihood."""

import math

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from simstudy.experiment import weighing
from simstudy.experiment.readings import SLIP_VARIANCE, Reading, behind, observe
from simstudy.native.lanes import LANES

GRID = np.linspace(-12, 12, 48001)


def reading_of(count, sampled=1.0):
    return Reading(count == 0, float(count), math.log(max(count, 1) / sampled))


def by_quadrature(count, mean, variance):
    """The log likelihood of a count, and the mean and variance of the log density after it."""
    logs = mean + math.sqrt(variance) * GRID
    weights = stats.norm.logpdf(GRID) + stats.poisson.logpmf(count, np.exp(logs)) + math.log(GRID[1] - GRID[0])
    after = special.softmax(weights)
    return special.logsumexp(weights), after @ logs, after @ (logs - after @ logs) ** 2


# Python cannot call these helpers itself.
weigh = numba.njit(lambda is_zero, count, level, scale: weighing.weigh(is_zero, count, level, scale, 1))
allow_for_slips = numba.njit(lambda share, scale, wide: weighing.allow_for_slips(share, scale, wide, 1))


def weighed(reading, mean, variance):
    scale = np.zeros(10 * LANES)
    scale[weighing.MEAN], scale[weighing.VARIANCE] = mean, variance
    weigh(reading.is_zero, reading.count, reading.level, scale)
    return scale


def log_likelihood(scale):
    return -(math.log(2 * math.pi) + scale[weighing.SCORE] ** 2 + scale[weighing.LOG_SPREAD]) / 2


@given(st.sampled_from([0, 1, 2, 5, 30, 2000]), st.floats(-3, 3), st.floats(0.01, 1))
def test_a_count_is_weighed_as_quadrature_would(count, distance, spread):
    mean, variance = math.log(count + 0.5) + distance * math.hypot(spread, (count + 1) ** -0.5), spread**2
    scale, (exact, exact_mean, exact_variance) = (
        weighed(reading_of(count), mean, variance),
        by_quadrature(count, mean, variance),
    )
    assert log_likelihood(scale) == pytest.approx(exact, abs=0.005)
    assert mean + variance * scale[weighing.SLOPE] == pytest.approx(exact_mean, abs=0.03 * exact_variance**0.5)
    assert variance - variance**2 * scale[weighing.CURVATURE] == pytest.approx(exact_variance, rel=0.05)


@given(st.integers(7, 15), st.floats(-3, 3), st.floats(0.1, 1))
def test_a_huge_count_is_weighed_as_the_density_that_it_stands_for(digits, distance, spread):
    count = 10**digits
    scale = weighed(reading_of(count), math.log(count) - distance * spread, spread**2)
    assert log_likelihood(scale) + math.log(count) == pytest.approx(
        stats.norm.logpdf(distance) - math.log(spread), abs=1e-4
    )
    assert spread * scale[weighing.SLOPE] == pytest.approx(distance, abs=1e-4)


@given(st.floats(-60, 8), st.floats(0.01, 3))
def test_a_zero_among_densities_is_the_chance_of_lying_below_the_limit(z, spread):
    scale, below = weighed(Reading(True, math.nan, 1.0), 1 - z * spread, spread**2), stats.truncnorm(-np.inf, z)
    assert log_likelihood(scale) == pytest.approx(stats.norm.logcdf(z), abs=1e-7)
    assert spread * scale[weighing.SLOPE] == pytest.approx(below.mean(), abs=1e-6)
    assert 1 - spread**2 * scale[weighing.CURVATURE] == pytest.approx(below.var(), abs=1e-5)


@given(st.floats(-8, 8), st.floats(0.01, 1))
def test_slips_make_a_mixture_of_two_normals(error, spread):
    reading = Reading(False, math.nan, error)
    scale, wide = (weighed(reading, 0, variance) for variance in (spread**2, SLIP_VARIANCE))
    allow_for_slips(0.02, scale, wide)
    parts = stats.norm.logpdf(error, 0, [spread, SLIP_VARIANCE**0.5]) + np.log([0.98, 0.02])
    assert log_likelihood(scale) == pytest.approx(special.logsumexp(parts), abs=1e-8)
    assert scale[weighing.SLIP_CHANCE] == pytest.approx(special.softmax(parts)[1], abs=1e-8)


@pytest.mark.parametrize("count", [0, 2, 40])
def test_the_particles_weights_and_the_simulator_agree_with_quadrature(count):
    mean, cv, rng = math.log(count + 1.5), 0.5, np.random.default_rng(0)
    chance = math.exp(by_quadrature(count, mean, math.log1p(cv**2))[0])
    _, log_weights = behind(reading_of(count), np.full(100_000, mean), math.log1p(cv**2), rng)
    assert np.exp(log_weights).mean() == pytest.approx(chance, rel=0.01)
    counts = observe(np.full(200_000, 4 * math.exp(mean)), cv, rng, sampled=0.25)
    assert stats.binomtest(int((counts == count).sum()), len(counts), chance).pvalue > 0.001
