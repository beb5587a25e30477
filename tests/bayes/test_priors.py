"""Priors, as a user gives them and as the sampler sees them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from simstudy.bayes.distributions import as_text, distribution
from simstudy.bayes.priors import priors_for
from simstudy.errors import InputError
from simstudy.experiment.series import Series
from simstudy.fitting.problem.posing import pose
from simstudy.models.model import Model
from tests.conftest import example_series

SERIES = example_series("holling2", cv=0.1)
SCORES = np.array([-3, -1.96, 0, 0.5, 3])


def quantiles(name, given, model="holling2", series=SERIES, bounds=None):
    """At SCORES, with the other parameters at their medians."""
    priors = priors_for(pose(series, model, "likelihood", cv="fit", bounds=bounds, named=given), given)
    scores = np.outer(SCORES, [each == name for each in priors.by_name])
    points = priors.points(scores)
    np.testing.assert_allclose(priors.scores(points), scores, atol=1e-6)
    return priors.box.values(points)[:, priors.box.names.index(name)], priors.by_name[name].text


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("normal(1, 0.5)", stats.norm(1, 0.5)),
        ("lognormal(log(10), 2)", stats.lognorm(2, scale=10)),
        ("uniform(2, 5)", stats.uniform(2, 3)),
        ("gamma(shape=3, rate=2)", stats.gamma(3, scale=0.5)),
        ("exponential(4)", stats.expon(scale=0.25)),
        ("scipy.truncnorm(-1, inf, loc=2)", stats.truncnorm(-1, np.inf, 2)),
    ],
)
def test_a_named_prior_is_scipy_s(text, same):
    for each in (text, as_text(same)):
        np.testing.assert_allclose(distribution(each).ppf([0.1, 0.8]), same.ppf([0.1, 0.8]))


@given(st.floats(1e-6, 1e6), st.floats(1.01, 1e4))
def test_between_has_95_percent_between(low, factor):
    assert distribution(f"between({low}, {low * factor})").cdf([low, low * factor]) == pytest.approx([0.025, 0.975])


@pytest.mark.parametrize(
    ("name", "prior", "bounds", "expected", "said"),
    [
        ("r", stats.gamma(2), None, stats.gamma(2), "scipy.gamma(2)"),
        ("r", stats.norm(1, 1), None, stats.truncnorm(-1, np.inf, 1), "cut at 0"),
        ("r", stats.norm(1, 1), {"r": (0.5, 2)}, stats.truncnorm(-0.5, 1, 1), "cut at 0.5 and 2"),
        ("r", stats.Normal(mu=5, sigma=0.5), None, stats.norm(5, 0.5), "Normal"),
        ("cv_prey", stats.lognorm(1, scale=3), None, stats.lognorm(1, scale=3), "lognorm"),
        ("N0", stats.uniform(5, 10), None, stats.uniform(5, 10), "uniform"),
    ],
)
def test_a_prior_is_cut_only_where_its_parameter_cannot_go(name, prior, bounds, expected, said):
    values, text = quantiles(name, {name: prior}, bounds=bounds)
    np.testing.assert_allclose(values, expected.ppf(stats.norm.cdf(SCORES)), rtol=1e-4)
    assert said in text


def test_a_slope_keeps_to_a_bound_of_0_and_a_prior_to_a_model_s_numbers():
    model = Model("own", "holling2", growth="r * exp(q * t) * N * (1 - N / K)", bounds={"e": [0.1, 0.6]})
    for priors in ({}, {"q": "normal(0, 0.1)"}):
        assert quantiles("q", priors, model, bounds={"q": (0, None)})[0].min() > 0
    values, text = quantiles("e", {"e": "between(0.2, 2)"}, model)
    assert values.max() < 0.6
    assert "cut at 0.1 and 0.6" in text


def test_a_prior_on_the_attack_rate_does_not_move_with_the_exponent():
    values, _ = quantiles("a", {"a": stats.lognorm(1)}, "hassell_varley2")
    np.testing.assert_allclose(values, np.exp(SCORES))


@given(st.floats(1e-3, 1e3), st.floats(1e-3, 1e3))
def test_the_default_priors_follow_the_units(of_time, of_prey):
    other = Series(SERIES.time * of_time, SERIES.prey * of_prey, SERIES.predator)
    for name, factor in {"r": 1 / of_time, "K": of_prey, "sigma": of_time**-0.5}.items():
        np.testing.assert_allclose(quantiles(name, {}, series=other)[0], factor * quantiles(name, {})[0], rtol=1e-6)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"k": "normal(1, 1)"}, "no parameter k"),
        ({"r": 2}, r"bounds \[2, 2\]"),
        ({"r": stats.lognorm}, "call it"),
        ({"r": stats.Normal}, "call it"),
        ({"r": stats.poisson(3)}, "continuous"),
        ({"r": stats.norm(1, -1)}, "no distribution"),
        ({"r": stats.norm([1, 2], 1)}, "no distribution"),
        ({"r": stats.norm(-50, 1)}, "outside the range"),
        ({"r": "lognorml(1, 1)"}, "lognormal"),
        ({"r": "normal(1)"}, r"normal\(mean, sd\)"),
        ({"r": "between(0, 1)"}, "between"),
        ({"r": "0.5 to 2"}, "cannot read"),
        ({"r": "scipy.describe(1)"}, "no continuous"),
    ],
)
def test_an_unusable_prior_is_refused_with_its_remedy(priors, message):
    with pytest.raises(InputError, match=message):
        quantiles("r", priors)
