import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from simstudy.errors import InputError
from simstudy.experiment.series import Series
from simstudy.fitting.legs import automatic_horizon
from simstudy.fitting.optimise import loss_at
from simstudy.fitting.problem.posing import pose
from simstudy.inference.fit import fit
from tests import reference
from tests.conftest import FITTING_METHODS, example_series

TESTED_ELSEWHERE = "likelihood", "state_space", "gradient_matching"
METHODS = [name for name in FITTING_METHODS if name not in TESTED_ELSEWHERE]
RIVALS = ("holling2", "ratio2")
UNEVEN = np.cumsum(np.random.default_rng(0).uniform(0.8, 2.4, 20))


def with_gaps(series):
    prey, predator = series.prey.copy(), series.predator.copy()
    prey[[4, 11, 12]] = predator[[0, 8, 12, 19]] = np.nan
    return Series(series.time, prey, predator)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", RIVALS)
@pytest.mark.parametrize("gaps", [False, True])
def test_sse_and_loss_match_scipy(model, method, gaps):
    series = example_series("holling2", cv=0.1, times=UNEVEN)
    series = with_gaps(series) if gaps else series
    result = fit(series, model, method, horizon=2, cv=0.15)
    sse, loss = reference.sse_and_loss(series, model, method, result.parameters, cv=0.15)
    assert result.sse == pytest.approx(sse, rel=1e-5)
    assert result.loss == pytest.approx(loss, rel=1e-5)
    assert np.nansum(result.residuals**2) == pytest.approx(result.sse)


@pytest.mark.parametrize("method", FITTING_METHODS)
def test_scipy_cannot_improve_on_the_optimum(method):
    series = example_series("holling2", cv=0.1, seed=4)
    result, problem = fit(series, "holling2", method, horizon=2), pose(series, "holling2", method, 2)

    def loss(logs):
        (inside,) = problem.box.points([dict(zip(result.parameters, np.exp(logs), strict=True))])
        return loss_at(problem, problem.box.parameters(inside))

    start = np.log(list(result.parameters.values()))
    simplex = np.vstack((start, start + 0.003 * np.eye(len(start))))
    best = optimize.minimize(loss, start, method="Nelder-Mead", options={"initial_simplex": simplex, "maxfev": 800})
    assert best.fun > result.loss - 0.005


@pytest.mark.parametrize(
    ("model", "method"),
    [(model, method) for model in RIVALS for method in METHODS if method != "cb2"]  # CB2 is biased by design
    + [("hassell_varley2", "x2_omega"), ("ivlev", "x2_nu")],
)
def test_noise_free_data_give_back_the_parameters(model, method):
    result = fit(with_gaps(example_series(model)), model, method, horizon=2)
    assert result.status == "ok"
    assert result.sse < 1e-8
    assert result.parameters == pytest.approx(
        {name: reference.EXAMPLES[model][name] for name in result.parameters}, rel=1e-3
    )


def test_species_counted_on_different_days_can_be_fitted():
    whole = example_series("holling2", times=np.linspace(0, 32, 80))
    even = np.arange(80) % 2 == 0
    series = Series(whole.time, np.where(even, whole.prey, np.nan), np.where(even, np.nan, whole.predator))
    for method in ("x2_omega", "x2_nu"):
        assert fit(series, "holling2", method).parameters["r"] == pytest.approx(1, rel=0.05)


@settings(max_examples=25)
@given(
    st.sampled_from(RIVALS),
    st.sampled_from(list(FITTING_METHODS)),
    st.integers(0, 1000),
    st.tuples(*[st.floats(-6, 6)] * 3),
)
def test_a_change_of_units_changes_no_verdict(truth, method, seed, powers):
    series, (time, prey, predator) = example_series(truth, cv=0.1, seed=seed), 10 ** np.array(powers)
    rescaled = Series((series.time + 1900) * time, series.prey * prey, series.predator * predator)
    before, after = (np.array([fit(data, model, method).sse for model in RIVALS]) for data in (series, rescaled))
    assert before.argmin() == after.argmin()
    assert after.min() == pytest.approx(before.min(), rel=5e-3)


def test_a_change_of_units_leaves_the_interference_alone():
    series = example_series("hassell_varley2", cv=0.05)
    rescaled = Series(series.time, series.prey * 1e3, series.predator * 1e7)
    before, after = (fit(data, "hassell_varley2", "x2_omega").parameters["m"] for data in (series, rescaled))
    assert after == pytest.approx(before, abs=1e-3)


def test_the_same_seed_gives_the_same_fit():
    series = example_series("ratio2", cv=0.2)
    assert fit(series, "holling2", "x2_omega", seed=5) == fit(series, "holling2", "x2_omega", seed=5)


def test_bounds_hold_and_are_reported():
    result = fit(example_series("holling2"), "holling2", "x2_omega", bounds={"e": (None, 0.3), "K": (90, 90)})
    assert (result.parameters["e"], result.parameters["K"]) == pytest.approx((0.3, 90))
    assert result.status == "on_bound"
    assert "e" in result.on_bound
    assert "K" not in result.on_bound  # it was fixed, not found there


def test_veilleux_14c_gets_its_real_optimum_and_not_the_aliased_one(optima):
    entry = optima["veilleux14c"]
    series = Series(entry["time"], entry["prey"], entry["predator"])
    result = fit(series, "holling2", "x2_omega", effort="thorough")
    assert 23 < result.sse < 23.8  # one cycle per sampling interval would reach 11.4
    assert reference.shortest_period(series, "holling2", "x2_omega", result.parameters) > 3


def test_a_truth_that_is_sampled_too_rarely_counts_as_aliased():
    series = example_series("holling2", times=np.arange(12) * 5.5)  # its period is about 14
    result = fit(series, "holling2", "x2_omega", effort="thorough")
    assert result.aliased_set_aside
    assert not result.sse < 1e-3
    assert fit(series, "holling2", "x2_omega", effort="thorough", allow_aliased=True).sse < 1e-6


def test_goodness_is_the_upper_tail_of_chi_square():
    result = fit(example_series("holling2", cv=0.2), "holling2", "x2_nu", horizon=2)
    assert result.degrees_of_freedom == 2 * 18 - 6
    assert result.goodness(0.25) == pytest.approx(stats.chi2.sf(result.sse / np.log(1.0625), 30))


def test_the_horizon_waits_for_the_slower_species():
    time = np.arange(2000)
    # A sine's autocorrelation falls to 0.5 after a sixth of its period.
    series = Series(time, 2 + np.sin(2 * np.pi * time / 15), 2 + np.sin(2 * np.pi * time / 45))
    assert automatic_horizon(series) == 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "x2"}, "unknown method 'x2'"),
        ({"method": "cb1", "cv": 0}, "cv is 0"),
        ({"cv": "fit"}, "x2_nu cannot fit cv"),
        ({"horizon": 0}, "horizon is 0"),
        ({"horizon": 19}, "shorter horizon"),
        ({"horizon": 99}, "shorter horizon"),
        ({"seed": -1}, "seed is -1"),
        ({"effort": "lots"}, "choose from standard, thorough"),
        ({"bounds": {"mue": (1, 2)}}, "did you mean mu"),
        ({"bounds": {"e": (2, 1)}}, "low <= high"),
        ({"bounds": {"e": 1}}, r"give \[low, high\]"),
        ({"series": [1, 2, 3]}, "give a simstudy.Series"),
        ({"series": Series(range(9), [2] * 9, [3] * 9)}, "no species changes"),
        ({"series": Series(range(9), range(1, 10), [np.nan] * 9)}, "the predator has 0 values"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        fit(**{"series": example_series("holling2"), "model": "holling2", "method": "x2_nu"} | arguments)


@pytest.mark.parametrize("method", ["lad_omega", "lad_nu"])
def test_absolute_deviations_are_scored_by_the_likelihood_that_they_maximise(method):
    result = fit(example_series("holling2", cv=0.3), "holling2", method)
    errors, size = result.residuals[np.isfinite(result.residuals)], len(result.parameters) + 1
    deviance = -2 * stats.laplace.logpdf(errors, scale=stats.laplace.fit(errors, floc=0)[1]).sum()
    assert result.aicc == pytest.approx(deviance + 2 * size * len(errors) / (len(errors) - size - 1))
