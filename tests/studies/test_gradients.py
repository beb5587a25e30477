from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from simstudy.data import catalogue
from simstudy.data.options import DataOptions
from simstudy.experiment.series import Series
from simstudy.fitting.smoothing import local_polynomial
from simstudy.inference.fit import fit
from simstudy.models.library import get_model
from simstudy.papers.gradients.delays import delayed_path
from simstudy.papers.gradients.fits import GENERAL, GradientAnalysis
from simstudy.papers.gradients.regression import Gradients, logistic_growth
from tests import reference
from tests.conftest import example_series

MODEL = get_model("hassell_varley2")
TRUTH = {"r": 1.5, "K": 400, "a": 0.8, "m": 0.6, "h": 0.15, "e": 0.4, "mu": 1.3, "tau": 0.3, "N0": 30, "P0": 8}


def culture(interval, noise):
    times = np.arange(0, 24, interval)
    path = delayed_path(MODEL, TRUTH, 0.5, times)
    return Series(times, *(path * np.exp(np.random.default_rng(0).normal(0, noise, path.shape))).T)


@pytest.fixture(scope="module")
def analysis():
    return GradientAnalysis(Gradients(culture(0.2, 0.001), 0.2, 0.5, 1.0), [MODEL], {}, 20, 0)


@settings(max_examples=30)
@given(st.lists(st.floats(-2, 2), min_size=4, max_size=4), st.floats(0.1, 5), st.integers(0, 100))
def test_the_smoother_is_exact_for_cubics_at_uneven_times(coefficients, bandwidth, seed):
    x, cubic = np.cumsum(np.random.default_rng(seed).uniform(0.2, 2, 15)) / 5, np.polynomial.Polynomial(coefficients)
    level, slope = local_polynomial(x, cubic(x), x, bandwidth)
    np.testing.assert_allclose([level, slope], [cubic(x), cubic.deriv()(x)], atol=1e-7)


def test_without_delays_the_delayed_path_is_scipy_s():
    times = np.arange(0, 10, 0.25)
    exact = reference.path("hassell_varley2", TRUTH, (30, 8), times)
    np.testing.assert_allclose(delayed_path(MODEL, TRUTH | {"tau": 0}, 0, times), exact, rtol=1e-3)


def test_a_known_response_and_delay_are_recovered(analysis):
    found = analysis.parametric[MODEL.name].parameters
    assert found == pytest.approx({name: TRUTH[name] for name in found}, rel=0.04)
    for spline, solution in analysis.splines(GENERAL).values():
        shared = ("tau", "m", "e", "mu")
        assert [solution.parameters[name] for name in shared] == pytest.approx(
            [TRUTH[name] for name in shared], rel=0.04
        )
        prey, predator = analysis.data.state.T
        response = spline.response(solution.parameters, prey / predator ** solution.parameters["m"])
        np.testing.assert_allclose(response, reference.RESPONSES[MODEL.name](prey, predator, TRUTH), rtol=0.06)


def test_the_spline_is_the_quadratic_programme_in_truncated_powers(analysis):
    """The paper's own basis and constraints, solved by SLSQP, on gradients for which the constraints bind."""
    data, p = analysis.data, {"e": 0.4, "tau": 0.3, "m": 1.0}
    spline = replace(analysis.splines("spline_ratio")["gcv"][0], knots=4, penalty=1e-4)
    spline = replace(spline, observed=spline.observed + np.random.default_rng(0).normal(0, 900, spline.observed.shape))
    z = spline.arguments(p) / np.median(spline.arguments(p))
    knots = np.quantile(z, np.linspace(0, 1, 6))
    grazing = data.weights[:, 0] * data.state[:, 1] / data.state[:, 0]

    def g(b, z):
        return b[0] * z + b[1] * z**2 + np.maximum(z[:, None] - knots[1:-1], 0) ** 2 @ b[2:6]

    def criterion(b):
        prey = spline.observed[:, 0] - data.weights[:, 0] * spline.growth + grazing * g(b, z[0])
        predator = spline.observed[:, 1] - data.weights[:, 1] * (p["e"] * g(b, z[1]) - b[6])
        return (prey @ prey + predator @ predator + 1e-4 * grazing @ grazing * 4 * b[2:6] @ b[2:6]) / 1e7

    def slopes(b):
        at = np.append(0, knots[1:])
        return b[0] + 2 * b[1] * at + 2 * np.maximum(at[:, None] - knots[1:-1], 0) @ b[2:6]

    best = optimize.minimize(criterion, np.ones(7), constraints={"type": "ineq", "fun": slopes}, tol=1e-13)
    assert slopes(best.x).min() < 1e-6
    np.testing.assert_allclose(spline.response(p, spline.arguments(p)[0]), g(best.x, z[0]), rtol=2e-3)


def test_r_and_k_come_from_the_prey_alone():
    times = np.arange(0, 8, 0.25)
    alone = Series(times, np.where(times > 0, 500 / (1 + 30 * np.exp(-1.4 * times)), np.nan), times * np.nan)
    assert logistic_growth(alone, 0.25, 0) == pytest.approx({"r": 1.4, "K": 500}, rel=0.005)


@pytest.mark.parametrize(("truth", "rival"), [("holling2", "ratio2"), ("ratio2", "holling2")])
def test_gradient_matching_is_a_method_of_fit(truth, rival):
    series = example_series(truth, times=np.linspace(0, 32, 160))
    own = fit(series, truth, "gradient_matching")
    assert own.parameters == pytest.approx({name: reference.EXAMPLES[truth][name] for name in own.parameters}, rel=0.02)
    assert own.sse < fit(series, rival, "gradient_matching").sse / 100


@pytest.mark.parametrize(
    ("name", "m", "tau", "ratio"),
    [("veilleux11a", 0.67, 0.30, 0.93), ("veilleux12a", 1.0, 0.89, 0.55), ("veilleux14c", 2.49, 0.66, 0.75)],
)
def test_veilleux_s_series_come_near_the_independent_figures(shared, name, m, tau, ratio):
    options = DataOptions(dir=str(shared / "data"))
    data = Gradients(catalogue.load(name, options), 0.5, 0.5, 1.5, (0.417, 0.165))
    known = logistic_growth(catalogue.prey_alone(name, options), 0.5, 0.5)
    fits = GradientAnalysis(data, [MODEL, get_model("holling2"), get_model("ratio2")], known, 20, 0).parametric
    assert [fits[MODEL.name].parameters[key] for key in ("m", "tau")] == pytest.approx([m, tau], abs=0.15)
    assert fits["ratio2"].loss / fits["holling2"].loss == pytest.approx(ratio, abs=0.05)


def test_a_user_s_culture_is_tested_for_dependence_and_delay(cli, tmp_path):
    series, times = culture(0.5, 0.03), np.arange(0, 8, 0.5)
    pd.DataFrame({"day": series.time, "prey": series.prey, "predator": series.predator}).to_csv("mine.csv", index=False)
    alone = delayed_path(MODEL, TRUTH | {"a": 1e-9}, 0.5, times)[:, 0]
    pd.DataFrame({"Paramecium": alone, "day": times}).to_csv("alone.csv", index=False)
    options = "data.prey_alone=alone.csv", "gradients.prey_delay=0.5", "models=[holling2,ratio2,hassell_varley2]"
    small = "bootstrap.samples=19", "simulated_series=2", "gradients.knots=6", "cluster=serial", "output=out"
    assert cli("+experiment=veilleux", "data.path=mine.csv", *options, *small)[0] == 0
    fits = pd.read_csv("out/tables/fits.csv").set_index("model").loc["hassell_varley2"]
    assert (fits.r, fits.K, fits.m) == pytest.approx((1.5, 400, 0.6), rel=0.15)
    assert fits.tau == pytest.approx(0.3, abs=0.1)
    assert pd.read_csv("out/tables/tests.csv").p.tolist() == [0.05] * 3
    assert (tmp_path / "out" / "report.html").read_text(encoding="utf-8").count("<img") == 4
    assert (
        "shorten gradients.longest_delay"
        in cli("+experiment=veilleux", "data.path=mine.csv", "gradients.longest_delay=22")[2]
    )
