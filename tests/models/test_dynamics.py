"""Every kernel of a system with four states, the time and a covariate, against SciPy."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from simstudy.errors import InputError
from simstudy.experiment.series import Manipulation
from simstudy.models.dynamics import Dynamics
from simstudy.models.schedule import Schedule
from simstudy.models.solutions.paths import solve
from simstudy.native import lanes
from tests.models.blocks import kernel_results

CHAIN = Dynamics(
    changes=(
        ("N", "r*exp(0.1*(temp - 20))*N*(1 - N/(10 + R)) - eaten"),
        ("P", "0.4*eaten - 0.3*P - 0.05*P*Z"),
        ("Z", "0.03*P*Z - 0.1*Z*(1 + t/10)"),
        ("R", "0.2*(5 - R) - 0.01*N*R"),
    ),
    parameters=("r", "a"),
    terms=(("eaten", "a*N*P/(1 + 0.1*N)"),),
    covariates=("temp",),
    counted=("N", "P + Z"),
)
PARAMETERS, START = {"r": 1.2, "a": 0.3}, np.array([6.0, 2.0, 1.0, 4.0])
# From time 2, at 18 degrees and warming by 1.5 in a unit of time.
CONDITIONS = {lanes.TIME: [2.0], lanes.COVARIATES: [18.0], lanes.COVARIATE_SLOPES: [1.5]}


def warming(time):
    return 18 + 1.5 * (time - 2)


def changes(time, state, temperature=warming):
    prey, predator, top, resource = state
    eaten, r = 0.3 * prey * predator / (1 + 0.1 * prey), 1.2 * np.exp(0.1 * (temperature(time) - 20))
    return np.array(
        [
            r * prey * (1 - prey / (10 + resource)) - eaten,
            0.4 * eaten - 0.3 * predator - 0.05 * predator * top,
            0.03 * predator * top - 0.1 * top * (1 + time / 10),
            0.2 * (5 - resource) - 0.01 * prey * resource,
        ]
    )


def integrated(function, start, span=(2, 5), *arguments):
    return solve_ivp(function, span, start, args=arguments or None, rtol=1e-11, atol=1e-13).y[:, -1]


def by_log_state(function, state):
    nudges = np.exp(1e-4 * np.eye(len(state)))
    return np.column_stack([(function(state * nudge) - function(state / nudge)) / 2e-4 for nudge in nudges])


def jacobian(time, state):
    return by_log_state(lambda each: changes(time, each) / each, state)


def test_the_path_follows_the_time_the_covariate_and_a_manipulation():
    times, temperatures = np.array([2, 3, 6.5, 7, 12]), np.array([18, 25, 21, 15, 19])
    harvest = Manipulation(time=5, species="prey", scale=0.5)
    path = solve(CHAIN, PARAMETERS, START, Schedule(times, [harvest], {"temp": temperatures}))

    expected = {2: START}
    for span in pairwise([2, 3, 5, 6.5, 7, 12]):
        start = expected[span[0]] * ([0.5, 1, 1, 1] if span[0] == 5 else 1)
        expected[span[1]] = integrated(changes, start, span, lambda time: np.interp(time, times, temperatures))
    np.testing.assert_allclose(path, [expected[time] for time in times], rtol=1e-7)
    np.testing.assert_allclose(CHAIN.counts(PARAMETERS, path)[:, 1], path[:, 1] + path[:, 2])


def test_rates_and_their_derivatives():
    found = kernel_results(CHAIN, "rates", PARAMETERS, START, given=CONDITIONS)
    np.testing.assert_allclose(found.rates, changes(2, START) / START, rtol=1e-10)
    np.testing.assert_allclose(found.jacobian, jacobian(2, START), rtol=1e-6, atol=1e-9)


def test_derivatives_by_the_start():
    found = kernel_results(CHAIN, "tangent", PARAMETERS, START, 0.01, 300, CONDITIONS)
    expected = by_log_state(lambda start: integrated(changes, start), START) / START
    np.testing.assert_allclose(found.sensitivity, expected, rtol=1e-5, atol=1e-7)


def test_moments_solve_the_lyapunov_equation():
    def moments(time, values):
        state, flow = values[:4], jacobian(time, values[:4]) @ values[4:].reshape(4, 4)
        return [*(changes(time, state) - 0.02 * state), *(flow + flow.T + 0.04 * np.eye(4)).ravel()]

    expected = integrated(moments, [*START, *np.zeros(16)])
    found = kernel_results(CHAIN, "moments", PARAMETERS, START, 0.01, 300, CONDITIONS | {lanes.SIGMA: [0.2] * 4})
    np.testing.assert_allclose(found.state, expected[:4], rtol=1e-7)
    np.testing.assert_allclose(found.covariance, np.triu(expected[4:].reshape(4, 4)), rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize(("kind", "matrix"), [("tangent", "sensitivity"), ("moments", "covariance")])
def test_a_rough_kernel_has_the_same_path_and_errs_by_the_square_of_its_step(kind, matrix):
    def results(kind, steps):
        return kernel_results(CHAIN, kind, PARAMETERS, START, 3 / steps, steps, CONDITIONS | {lanes.SIGMA: [0.2] * 4})

    exact, coarse, fine = results(kind, 200), results(f"rough_{kind}", 100), results(f"rough_{kind}", 200)
    np.testing.assert_allclose(fine.state, exact.state, rtol=1e-12)
    errors = [np.abs(getattr(each, matrix) - getattr(exact, matrix)).max() for each in (coarse, fine)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.05)
    assert errors[1] < 1e-3 * np.abs(getattr(exact, matrix)).max()


def test_a_rough_covariance_rests_at_its_true_level_however_long_the_steps():
    logistic = Dynamics((("N", "r*N*(1 - N)"),), ("r",), counted=("N",))
    found = kernel_results(logistic, "rough_moments", {"r": 20.0}, [1.0], 0.12, 50, {lanes.SIGMA: [0.01]})
    assert found.covariance[0, 0] == pytest.approx(0.01**2 / (2 * 20), rel=1e-4)


def test_a_steady_covariate_changes_nothing_but_the_cost():
    conditions = CONDITIONS | {lanes.COVARIATE_SLOPES: [0.0], lanes.SIGMA: [0.2] * 4}
    usual, steady = (
        kernel_results(each, "rough_moments", PARAMETERS, START, 0.1, 30, conditions)
        for each in (CHAIN, replace(CHAIN, steady=("temp",)))
    )
    np.testing.assert_allclose(steady.state, usual.state, rtol=1e-12)
    np.testing.assert_allclose(steady.covariance, usual.covariance, rtol=1e-10)


def test_a_system_that_the_block_cannot_hold_is_refused():
    with pytest.raises(InputError, match="9 states, over the limit of 8"):
        replace(CHAIN, changes=tuple((f"X{index}", "1") for index in range(9)))
