import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simstudy.errors import InputError
from simstudy.experiment.series import Manipulation, Series
from simstudy.fitting.optimise import loss_at
from simstudy.fitting.problem.posing import pose
from simstudy.inference.fit import fit
from simstudy.models.library import get_model
from simstudy.models.schedule import Schedule
from simstudy.models.solutions.paths import solve
from simstudy.simulation.noise import Noise
from simstudy.simulation.stepping import Stepping, noisy_path
from simstudy.simulation.world import World
from tests import reference
from tests.conftest import FITTING_METHODS

TRUE, TIMES = reference.EXAMPLES["holling2"], np.arange(20) * 1.5
# Between two samples, at a sample, and two at once.
CHANGES = [Manipulation(7.2, "predator", scale=0.4), Manipulation(15, "prey", set=70), Manipulation(15, "predator", 2)]


def by_scipy(changes, start=(10, 6), times=TIMES):
    def at(end):
        now, state = times[0], np.array(start, float)
        for each in [*(each for each in changes if now <= each.time < end), None]:
            stop = each.time if each else end
            state = reference.path("holling2", TRUE, state, [now, stop])[-1] if stop > now + 1e-9 else state
            if each:
                column = each.species == "predator"
                now, state[int(column)] = stop, each.set or state[int(column)] * each.scale
        return state

    return np.array([at(end) for end in times])


@settings(max_examples=10)
@given(st.lists(st.tuples(st.sampled_from(np.arange(0, 28, 0.75)), st.sampled_from(["prey", "predator"])), max_size=3))
def test_paths_follow_manipulations(events):
    changes = [Manipulation(time, species, scale=0.5) for time, species in sorted(events)]
    model, exact = get_model("holling2"), by_scipy(changes)
    np.testing.assert_allclose(solve(model.system, TRUE, (10, 6), Schedule(TIMES, changes)), exact, rtol=1e-6)
    world, rng = World(model, TRUE, 30, (1, 1)), np.random.default_rng(0)
    np.testing.assert_allclose(
        noisy_path(world, Schedule(TIMES, changes), Noise(), Stepping(steps=100000), rng), exact, rtol=0.02
    )


@pytest.mark.parametrize(
    "method", [name for name in FITTING_METHODS if name not in ("cb2", "gradient_matching")]
)  # biased
def test_fits_take_manipulations_into_account(method):
    values = by_scipy(CHANGES).T
    informed = fit(Series(TIMES, *values, manipulations=CHANGES), "holling2", method, horizon=2, cv=0.01)
    assert informed.parameters["a"] == pytest.approx(TRUE["a"], rel=0.005)
    assert informed.sse < 1e-4
    assert fit(Series(TIMES, *values), "holling2", method, horizon=2).sse > 0.1


def test_no_gradient_is_smoothed_across_a_manipulation():
    times = np.arange(100) * 0.3
    series = Series(times, *by_scipy(CHANGES, times=times).T, manipulations=CHANGES)
    assert fit(series, "holling2", "gradient_matching").parameters["a"] == pytest.approx(TRUE["a"], rel=0.02)


def test_clutton_brock_weights_pass_through_manipulations():
    observed = by_scipy(CHANGES) * np.exp(np.random.default_rng(0).normal(0, 0.1, (20, 2)))
    total = 0
    for first in range(18):
        ends = [
            by_scipy(CHANGES, observed[first] * by, TIMES[[first, first + 2]])[-1]
            for by in [1, *(1 + 1e-5 * np.eye(2))]
        ]
        spread = observed[first + 2] ** 2 + sum(((end - ends[0]) / 1e-5) ** 2 for end in ends[1:])
        total += ((ends[0] - observed[first + 2]) ** 2 / (0.1**2 * spread)).sum()
    problem = pose(Series(TIMES, *observed.T, manipulations=CHANGES), "holling2", "cb1", 2)
    assert loss_at(problem, TRUE) == pytest.approx(total, rel=1e-3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"time": 3, "species": "pray", "scale": 2}, "did you mean prey"),
        ({"time": 3, "species": "prey"}, "either scale or set"),
        ({"time": 3, "species": "prey", "scale": 0}, "positive size"),
        ({"time": 99, "species": "prey", "set": 1}, "outside the series"),
        ({"when": 3}, "give a list such as"),
    ],
)
def test_bad_manipulations_name_the_cause(given, message):
    with pytest.raises(InputError, match=message):
        Series(TIMES, TIMES + 1, TIMES + 1, manipulations=[given])
