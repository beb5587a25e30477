import numpy as np
import pytest
from scipy import linalg, special, stats

from simstudy.experiment.series import Manipulation, Series
from simstudy.fitting.optimise import loss_at
from simstudy.fitting.problem.posing import pose
from simstudy.inference.filtering import run_filter
from simstudy.inference.fit import fit
from simstudy.models.library import get_model
from simstudy.models.model import Model
from simstudy.models.schedule import Schedule
from simstudy.simulation.jars import noisy_series
from simstudy.simulation.noise import Noise
from simstudy.simulation.stepping import Stepping
from simstudy.simulation.world import World
from tests import reference
from tests.conftest import example_series
from tests.fitting.test_fitting import UNEVEN, with_gaps

# Its per-capita rates are linear in the log abundances, so the Kalman filter is exact.
LINEAR = Model(
    "linear",
    response="a * N * log(P) / P",
    growth="N * (r - b * log(N))",
    reproduction="e * log(N)",
    mortality="mu * log(P)",
    bounds=dict.fromkeys(("a", "b"), (0.01, 10)),
)
VALUES = {"r": 2.0, "b": 0.2, "a": 0.5, "e": 0.4, "mu": 0.3, "sigma": 0.3}


def kalman(series, p, cv):
    """The negative log-likelihood and the filtered means, with Van Loan's exact transition and joint updates."""
    flow = np.array([[-p["b"], -p["a"]], [p["e"], -p["mu"]]])
    rest = np.linalg.solve(flow, p["sigma"] ** 2 / 2 - np.array([p["r"], 0]))
    logs, noise = np.log(series.abundances), np.log1p(cv**2)
    mean = np.where(np.isnan(logs[0]), np.log([p.get("N0", 1), p.get("P0", 1)]), logs[0])
    covariance, total, means = np.diag(noise * np.isfinite(logs[0])), 0, [mean]
    for index in range(1, len(logs)):
        step = series.time[index] - series.time[index - 1]
        for each in series.manipulations:
            if each.time == series.time[index - 1]:
                mean = np.log(each.apply(np.exp(mean)))
                keep = np.diag(np.arange(2) != each.column) if each.set else np.eye(2)
                covariance = keep @ covariance @ keep
        blocks = linalg.expm(step * np.block([[-flow, p["sigma"] ** 2 * np.eye(2)], [np.zeros((2, 2)), flow.T]]))
        move = blocks[2:, 2:].T
        mean, covariance = rest + move @ (mean - rest), move @ covariance @ move.T + move @ blocks[:2, 2:]
        if (seen := np.isfinite(logs[index])).any():
            spread = covariance[np.ix_(seen, seen)] + noise * np.eye(seen.sum())
            total -= stats.multivariate_normal(mean[seen], spread).logpdf(logs[index, seen])
            gain = covariance[:, seen] @ np.linalg.inv(spread)
            mean, covariance = mean + gain @ (logs[index] - mean)[seen], covariance - gain @ covariance[seen]
        means.append(mean)
    return total, np.exp(means)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("manipulated", [False, True])
@pytest.mark.parametrize("cv", [0.2, "fit"])
def test_the_likelihood_is_that_of_an_exact_kalman_filter(gaps, manipulated, cv):
    series = Series(UNEVEN, *np.exp(np.random.default_rng(1).normal(2.5, 0.4, (2, 20))))
    series = with_gaps(series) if gaps else series
    changes = [Manipulation(UNEVEN[5], "prey", scale=3), Manipulation(UNEVEN[9], "predator", set=4)] * manipulated
    series = Series(series.time, series.prey, series.predator, manipulations=changes)
    values, problem = VALUES | {"P0": 9.0, "cv": 0.2}, pose(series, LINEAR, "state_space", cv=cv)
    total, means = kalman(series, values, 0.2)
    assert loss_at(problem, values) == pytest.approx(total, rel=1e-6)
    np.testing.assert_allclose(run_filter(problem, values).abundances, means, rtol=1e-6)


def particle_filter(series, model, p, cv, rng, particles=20000, steps=25):
    logs, sd = np.log(series.abundances), np.sqrt(np.log1p(cv**2))
    states, total = logs[0, :, None] + sd * rng.standard_normal((2, particles)), 0

    def drift(states):
        return reference.per_capita(model, p, *np.exp(states)) - p["sigma"] ** 2 / 2

    for seen, step in zip(logs[1:], np.diff(series.time) / steps, strict=True):
        for _ in range(steps):  # Heun's scheme
            shock, slope = p["sigma"] * np.sqrt(step) * rng.standard_normal(states.shape), drift(states)
            states = states + step * (slope + drift(states + step * slope + shock)) / 2 + shock
        weights = stats.norm.logpdf(seen[:, None], states, sd).sum(axis=0)
        total -= special.logsumexp(weights) - np.log(particles)
        states = states[:, rng.choice(particles, particles, p=special.softmax(weights))]
    return total


def noisy(model, times, seed, cv=0.1, sigma=0.1):
    world = World(get_model(model), reference.EXAMPLES[model], times[-1], (1.0, 1.0))
    return noisy_series(
        world, Schedule(times), Noise(cv, sigma), Stepping(steps=100 * len(times)), np.random.default_rng(seed)
    )


@pytest.mark.parametrize("model", ["holling2", "ratio2"])
def test_the_likelihood_is_close_to_a_particle_filter_s(model):
    series, values = noisy(model, np.linspace(0, 30, 20), seed=2), reference.EXAMPLES[model] | {"sigma": 0.1}
    exact = particle_filter(series, model, values, 0.1, np.random.default_rng(0))
    assert loss_at(pose(series, model, "state_space"), values) == pytest.approx(exact, abs=0.5)


def test_a_long_series_gives_back_both_kinds_of_noise():
    result = fit(noisy("holling2", np.arange(600.0), seed=3, cv=0.2), "holling2", "state_space", cv="fit")
    expected = reference.EXAMPLES["holling2"] | {"sigma": 0.1, "cv": 0.2}
    assert result.parameters == pytest.approx({name: expected[name] for name in result.parameters}, rel=0.25)
    assert (result.parameters["sigma"], result.parameters["cv"]) == pytest.approx((0.1, 0.2), rel=0.1)


@pytest.mark.parametrize("model", ["holling2", "ratio2", "watt", "leslie_beddington", "contois"])
def test_models_of_every_form_are_fitted_through_gaps_and_uneven_times(model):
    series = with_gaps(example_series(model, times=UNEVEN))
    assert fit(series, model, "state_space", cv=0.02, widen=False).sse < 1e-3


def test_aicc_follows_its_definition():
    series = example_series("holling2", cv=0.1)
    filtered = fit(series, "holling2", "state_space")
    assert filtered.aicc == pytest.approx(2 * filtered.loss + 2 * 7 + 2 * 7 * 8 / (38 - 8))
    squares = fit(series, "holling2", "x2_omega", bounds={"K": (100, 100)})  # 7 are free, and the variance
    likelihood = stats.norm.logpdf(squares.residuals, scale=np.sqrt(squares.sse / 40)).sum()
    assert squares.aicc == pytest.approx(-2 * likelihood + 2 * 8 + 2 * 8 * 9 / (40 - 9))
