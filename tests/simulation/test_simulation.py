from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, signal, stats

from simstudy.errors import InputError
from simstudy.experiment.readings import observe
from simstudy.models.library import get_model, library
from simstudy.models.schedule import Schedule
from simstudy.simulation.complications import Complication
from simstudy.simulation.jars import noisy_series, sample_times
from simstudy.simulation.noise import Noise
from simstudy.simulation.proposals import draw_over_stable_range
from simstudy.simulation.sampling import draw_world, rules_of
from simstudy.simulation.stepping import Stepping, noisy_path
from simstudy.simulation.world import World
from tests import reference

RULES = rules_of("thesis")


def world_of(name, duration, **changes):
    return World(get_model(name), reference.EXAMPLES[name] | changes, duration, (1.0, 1.0), -1 + 1j)


@pytest.mark.parametrize("scaling", ["sqrt_dt", "dt"])
def test_process_noise_has_the_moments_of_geometric_brownian_motion(scaling):
    # Without predation or crowding, each species is a geometric Brownian motion of its own.
    world = world_of("holling2", 4.0, r=0.1, K=1e15, a=0.0, mu=0.05, N0=1.0, P0=1.0)
    rng, time, drift = np.random.default_rng(1), 2.0, np.array([0.1, -0.05])
    ends = np.array(
        [
            noisy_path(world, Schedule([0, time]), Noise(sigma=0.3), Stepping(noise_scaling=scaling), rng)[1]
            for _ in range(20000)
        ]
    )
    diffusion = 0.3**2 * (1 if scaling == "sqrt_dt" else 4 / 500)
    np.testing.assert_allclose(ends.mean(axis=0), np.exp(drift * time), rtol=0.012)
    np.testing.assert_allclose(ends.var(axis=0), np.exp(2 * drift * time) * np.expm1(diffusion * time), rtol=0.07)
    assert abs(np.corrcoef(np.log(ends).T)[0, 1]) < 0.03


def test_observation_error_is_lognormal_with_the_given_cv():
    seen = observe(np.ones((50000, 2)), 0.5, np.random.default_rng(2)).ravel()
    assert stats.variation(seen) == pytest.approx(0.5, rel=0.015)
    assert stats.kstest(np.log(seen), stats.norm(0, np.sqrt(np.log(1.25))).cdf).pvalue > 0.01


def test_without_noise_the_series_converges_to_the_ode():
    world = world_of("holling2", 30.0)
    series = noisy_series(
        world, Schedule(sample_times(30, 20)), Noise(), Stepping(steps=200000), np.random.default_rng(0)
    )
    exact = reference.path("holling2", world.parameters, world.start, sample_times(30, 20))
    np.testing.assert_allclose(series.abundances, exact, rtol=3e-3)


def test_a_path_that_dies_out_gives_no_series():
    schedule = Schedule(sample_times(40, 20))
    assert (
        noisy_series(world_of("holling2", 40.0, e=0.01), schedule, Noise(), Stepping(), np.random.default_rng(0))
        is None
    )


@pytest.mark.parametrize("name", ["holling2", "ratio2"])
@pytest.mark.parametrize("seed", range(5))
def test_drawn_sets_meet_the_rules(name, seed):
    world = draw_world(get_model(name), RULES, np.random.default_rng(seed))
    *rest, stable = reference.coexistence(name, world.parameters)
    times = np.linspace(0, world.duration + 0.2, 2000)
    prey, predator = reference.path(name, world.parameters, world.start, times).T
    assert stable
    assert 1 / 100 <= rest[0] / rest[1] <= 100
    assert all(2 <= level / start <= 10 for level, start in zip(rest, world.start, strict=True))
    assert len(signal.find_peaks(prey, height=np.exp(0.2) * rest[0])[0]) == 2
    assert times[signal.find_peaks(-prey)[0][-1]] == pytest.approx(world.duration, abs=0.06)
    assert 20 <= world.duration <= 50
    assert predator.max() >= 2 * predator.min()


@pytest.mark.parametrize(
    ("name", "edges"), [("holling2", (0.4 / 0.6 / 40, 1.4 / 0.6 / 40)), ("ratio2", (0, 1.04 / 0.84 / 0.8))]
)
def test_a_is_uniform_over_the_closed_form_stable_range(name, edges):
    others, rng = {"r": 1, "K": 100, "h": 0.4, "e": 0.5, "mu": 0.5}, np.random.default_rng(3)  # Q 0.4, R 0.8
    draws = [draw_over_stable_range(get_model(name), others, "a", rng) for _ in range(600)]
    assert edges[0] < min(draws) < max(draws) < edges[1]
    assert stats.kstest(draws, stats.uniform(edges[0], edges[1] - edges[0]).cdf).pvalue > 0.01


def test_impossible_rules_are_named():
    with pytest.raises(InputError, match=r"sampling\.predator_variation"):
        draw_world(get_model("holling2"), replace(RULES, predator_variation=1e9, attempts=60), np.random.default_rng(0))


@pytest.mark.parametrize("name", library())
def test_every_model_can_be_a_truth_without_ranges(name):
    never_oscillates = name in ("constant", "ratio1", "monod", "contois")
    world = draw_world(get_model(name), rules_of("any") if never_oscillates else RULES, np.random.default_rng(0))
    prey, predator = reference.path(name, world.parameters, world.start, np.linspace(0, world.duration, 500)).T
    assert predator.max() > 1.99 * predator.min()
    assert never_oscillates or len(signal.find_peaks(prey, height=np.exp(0.2) * world.equilibrium[0])[0]) == 2


@pytest.mark.parametrize("name", ["holling2", "ratio2"])
@pytest.mark.parametrize("regime", ["stable_focus", "limit_cycle"])
@pytest.mark.parametrize("seed", range(3))
def test_sets_from_a_model_s_bounds_have_the_regime_of_the_closed_forms(name, regime, seed):
    world = draw_world(get_model(name), rules_of(regime), np.random.default_rng(seed))
    *rest, stable = reference.coexistence(name, world.parameters)
    assert stable == (regime == "stable_focus")
    assert (
        reference.path(name, world.parameters, world.start, [0, 4 * world.duration])[-1] > np.array(rest) / 300
    ).all()


def test_a_regime_that_a_model_lacks_is_named():
    with pytest.raises(InputError, match="may lack that regime; try sampling=any"):
        draw_world(get_model("holling1"), rules_of("limit_cycle"), np.random.default_rng(0))


def test_a_web_follows_scipy_and_shows_two_series_only():
    added = Complication(
        varying={"mu": "mu * (1 + strength * t / T)"},
        prey="-0.01 * Z",
        predator="-0.02 * Z * N_eq",
        hidden="0.01 * P - 0.1 * Z",
        hidden_start="3 * P_eq",
        counted_prey="N + 2 * Z",
    )
    world, times = world_of("holling2", 30.0).complicated(added, 0.5), np.arange(30.0)

    def change(t, state):
        N, P, Z = state
        prey, predator = reference.per_capita("holling2", world.parameters | {"mu": 0.5 * (1 + t / 60)}, N, P)
        return state * [prey - 0.01 * Z, predator - 0.02 * Z, 0.01 * P - 0.1 * Z]

    N, P, Z = integrate.solve_ivp(change, (0, 29), [10, 6, 3], t_eval=times, rtol=1e-9).y
    series = noisy_series(world, Schedule(times), Noise(), Stepping(steps=200000), np.random.default_rng(0))
    np.testing.assert_allclose(series.abundances, np.column_stack((N + 2 * Z, P)), rtol=3e-3)
