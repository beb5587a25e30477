"""The Gaussian filter and the particle filter, against an exact likelihood."""

import numpy as np
import pytest
from scipy import stats

from simstudy.experiment.series import Series
from simstudy.fitting.optimise import loss_at
from simstudy.fitting.particles import particle_likelihood
from simstudy.fitting.problem.posing import pose
from simstudy.inference.checks.particle_check import Check, disagreements
from simstudy.inference.simulate import simulate
from simstudy.models.model import Model
from tests import exact, reference

GOMPERTZ = Model("gompertz_prey", "holling2", growth="gompertz")
TIME = np.cumsum([0, 1, 0.5, 2, 1, 1, 0.7, 1.3, 1, 1, 2, 1])
TRUTH = {"r": 0.4, "K": 6.0, "sigma": 0.3, "cv": 0.2}
DENSITIES = np.array([2.1, 3.3, 2.6, 5.9, np.nan, 4.2, 7.7, 5.1, 3.4, 6.6, 4.8, 8.0])
COUNTS = np.array([1, 0, 2, 3, 1, np.nan, 0, 0, 4, 2, 5, 1])


def replaced(values, index, value):
    return np.where(np.arange(len(values)) == index, value, values)


@pytest.mark.parametrize(
    ("readings", "protocol", "slips", "tolerance"),
    [
        (DENSITIES, {}, 0, 1e-5),  # where the Gaussian filter is exact too
        (replaced(DENSITIES, 8, 0), {"limit": 2.5}, 0, 0.02),
        (replaced(DENSITIES, 6, 77), {}, 0.02, 0.05),
        (COUNTS, {"sampled": 0.4}, 0, 0.05),
        (replaced(np.round(DENSITIES * 40), 6, 3000), {"sampled": 40}, 0.02, 0.05),
    ],
    ids=["densities", "below the limit", "a slip", "low counts", "slips among counts"],
)
def test_both_filters_give_the_exact_likelihood(readings, protocol, slips, tolerance):
    series = Series(TIME, readings, None, sampled=protocol.get("sampled"), detection_limit=protocol.get("limit"))
    problem = pose(series, GOMPERTZ, "likelihood", cv="fit", slips=slips)
    wanted = exact.log_likelihood(TIME, readings, TRUTH, slips=slips, **protocol)
    by_particles = particle_likelihood(problem, TRUTH, np.random.default_rng(0), 4000)
    assert by_particles.log_likelihood == pytest.approx(wanted, abs=4 * by_particles.standard_error + 0.03)
    assert by_particles.standard_error < 0.2
    assert -loss_at(problem, TRUTH) == pytest.approx(wanted, abs=tolerance)


def test_particles_are_right_even_where_a_third_of_the_counts_would_be_slips():
    problem = pose(Series(TIME, COUNTS * 100, None, sampled=40), GOMPERTZ, "likelihood", cv="fit", slips=0.02)
    found = particle_likelihood(problem, TRUTH, np.random.default_rng(0), 4000)
    wanted = exact.log_likelihood(TIME, COUNTS * 100, TRUTH, slips=0.02, sampled=40)
    assert found.standard_error < 0.2
    assert found.log_likelihood == pytest.approx(wanted, abs=3 * found.standard_error + 0.03)


def test_without_growth_the_particles_give_the_likelihood_of_geometric_brownian_motion():
    """Noise alone lowers the logarithm by σ²/2 in a unit of time, so a fall speaks for it."""
    readings = 5 * np.exp(-TIME)
    problem = pose(Series(TIME, readings, None), GOMPERTZ, "likelihood", cv="fit", slips=0)
    found = particle_likelihood(problem, {"r": 1e-6, "K": 6, "sigma": 0.8, "cv": 1e-3}, np.random.default_rng(0), 4000)
    steps = np.diff(TIME)
    wanted = stats.norm.logpdf(-steps, -(0.8**2) / 2 * steps, 0.8 * np.sqrt(steps)).sum()
    assert found.log_likelihood == pytest.approx(wanted, abs=3 * found.standard_error + 0.02)


def test_the_monte_carlo_error_is_the_spread_between_seeds():
    problem = pose(Series(TIME, COUNTS, None, sampled=0.4), GOMPERTZ, "likelihood", cv="fit")
    values, errors = np.transpose(
        [particle_likelihood(problem, TRUTH, np.random.default_rng(seed), 50) for seed in range(60)]
    )
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(values.std(), rel=0.25)


def test_the_jars_log_likelihoods_add_up_in_any_order():
    truth, noise = reference.EXAMPLES["holling2"], {"sigma": 0.1, "cv": 0.1}
    jars = [
        simulate("holling2", truth | start, times, **noise, seed=seed, sampled=sampled, manipulations=changes)
        for seed, (start, times, sampled, changes) in enumerate(
            [
                ({}, np.arange(12.0), 2, []),
                ({"N0": 40}, np.arange(3, 30, 2.5), None, [{"time": 9, "species": "prey", "scale": 0.5}]),
                ({"P0": 0}, np.arange(14.0), (1, 3), [{"time": 3.5, "species": "predator", "set": 4}]),
            ]
        )
    ]

    def loss(data):
        return loss_at(pose(data, "holling2", "likelihood", cv="fit"), truth | noise)

    assert loss(jars) == pytest.approx(sum(map(loss, jars)), abs=1e-4)
    assert loss(jars) == pytest.approx(loss(jars[::-1]), abs=1e-6)

    def by_particles(data):
        return particle_likelihood(
            pose(data, "holling2", "likelihood", cv="fit"), truth | noise, np.random.default_rng(0)
        )

    (together, error), apart = by_particles(jars), np.array([by_particles(jar) for jar in jars])
    assert error < 0.25
    assert together == pytest.approx(apart[:, 0].sum(), abs=3 * np.hypot(error, np.linalg.norm(apart[:, 1])))


@pytest.mark.parametrize(
    ("rival", "words"),
    [
        (Check(-105, -105.3, 0.1), None),
        (Check(-105, -101, 0.1), "gives a a lead of 10.0 in AICc over b, and a particle filter gives it 2.0"),
        (Check(-105, -102.5, 1.4), None),  # within the Monte Carlo error
        (Check(-105, -140, 9), "could not check the likelihood of b"),
    ],
)
def test_only_a_disagreement_that_matters_is_a_warning(rival, words):
    warnings = list(disagreements({"a": 210, "b": 220}, {"a": Check(-100, -100, 0.1), "b": rival}))
    assert [words in each for each in warnings] == [True] * bool(words)
