"""Fits of other systems than a prey and its predator, against known answers and closed forms."""

import numpy as np
import pytest
import rdata
from scipy import optimize, stats

from simstudy import Series, System, fit, posterior, read_series, simulate
from simstudy.models.library import named

TIMES = np.arange(30.0)
RICKER = System("ricker", steps={"N": "r*N*exp(-N)"}, observed={"y": "phi*N"})
COMPETING = {"r1": 1, "a12": 0.5, "K1": 100, "r2": 0.8, "a21": 0.4, "K2": 80, "N10": 5, "N20": 4}


def held(values):
    return {name: (value, value) for name, value in values.items()}


def test_gause_s_competitors(shared):
    columns = {"N1": "Volume_Species1", "N2": "Volume_Species2"}
    jars = read_series(shared / "data" / "gause_1934_science_f02_03.rda", counted=columns, jar="Treatment")
    assert {name: jar.absent for name, jar in jars.items()} == {"Pc": ("N2",), "Mixture": (), "Pa": ("N1",)}
    system = System("lv", {"N1": "N1*(r1 + a11*N1 + a12*N2)", "N2": "N2*(r2 + a21*N1 + a22*N2)"})
    known = {"r1": 1.7349, "r2": 0.8104, "a11": -0.007675, "a12": -0.010787, "a21": -0.001688, "a22": -0.005377}
    for options in ({"method": "x2_omega"}, {"sigma": 0}):
        found = fit(jars["Mixture"], system, errors="normal", **options)
        assert {name: found.parameters[name] for name in known} == pytest.approx(known, rel=1e-3)
        assert found.sse == pytest.approx(3874.2, abs=0.1)


def test_burnett_s_hosts_and_parasitoids(shared):
    (table,) = rdata.read_rda(shared / "data" / "burnett.rda").values()
    columns = {"host": "NumberofHostsUnparasitized", "parasitoid": "NumberofHostsParasitized"}
    series = read_series(table, "Generation", counted=columns)
    # The hosts that escape breed before the next ones are attacked.
    steps = {"host": "R*host*exp(-a*parasitoid)", "parasitoid": "R*host*(1 - exp(-a*parasitoid))"}
    bounds = held({"host0": 10.1, "parasitoid0": 11.9})
    found = fit(series, System("burnett", steps=steps), "x2_omega", errors="normal", bounds=bounds)
    assert [found.parameters["R"], found.parameters["a"], found.sse] == pytest.approx(
        [2.1677, 0.06812, 201.44], rel=2e-4
    )


def test_rosenbaum_s_jars_of_one_species(shared):
    jars = read_series(shared / "data" / "rosenbaum_logistic.csv", counted=["N"], sampled=0.1)
    found = posterior(jars, "logistic", sigma=0).summary().estimate
    assert len(jars) == 6
    assert found.r == pytest.approx(0.098, abs=2 * 0.002)
    assert pytest.approx(10_040, abs=2 * 98) == found.K


def test_the_great_tits_do_not_tell_their_rate(shared):
    series = read_series(shared / "data" / "parus.csv", counted={"N": "pop"}, sampled=1)
    known = held({"r": 4.59, "K": 209.4, "N0": 148.6})
    at_known = fit(series, "logistic", cv=0, slips=0, sigma=0.735, bounds=known)
    assert at_known.check(4000).log_likelihood == pytest.approx(-141.7, abs=0.5)
    assert at_known.log_likelihood == pytest.approx(-141.7, abs=0.5)
    rate = fit(series, "logistic", cv=0, slips=0).summary().loc["r"]
    assert rate.low < 2 and rate.high > 15


def test_the_ricker_map_s_likelihood(shared):
    series = read_series(shared / "data" / "pomp_ricker.csv", counted=["y"], sampled=1)
    at_truth = fit(series, RICKER, cv=0, slips=0, sigma=0.3, bounds=held({"r": np.exp(3.8), "phi": 10, "N0": 7}))
    assert at_truth.check(4000).log_likelihood == pytest.approx(-139.05, abs=0.2)
    best = fit(series, RICKER, cv=0, slips=0, bounds=held({"N0": 7}))
    at_maximum = fit(series, RICKER, cv=0, slips=0, sigma=0.2268, bounds=held({"r": 45.24, "phi": 10.096, "N0": 7}))
    assert at_maximum.check(4000).log_likelihood == pytest.approx(-137.4, abs=0.25)
    assert best.check(4000).log_likelihood > -137.4 - 0.25
    assert [at_truth.log_likelihood, best.log_likelihood] == pytest.approx([-139.05, -137.4], abs=0.5)
    assert [best.parameters[name] for name in ("r", "phi")] == pytest.approx([45.24, 10.096], rel=0.04)


@pytest.mark.slow
def test_hiltunen_s_rotifers_eat_the_algae_too(shared):
    columns = {"resource": "G", "consumer": "B", "top": "R"}
    series = read_series(shared / "data" / "hiltunen_2013_AFR1.csv", counted=columns)
    chain, web = (fit(series, name) for name in ("food_chain", "intraguild_predation"))
    assert web.aicc < chain.aicc - 10 and "sd" in web.parameters


@pytest.mark.parametrize("seed", range(3))
def test_a_map_that_is_linear_in_its_logarithm_has_its_exact_likelihood(seed):
    """Log N then follows an autoregression, and its readings are jointly normal."""
    system = System("gompertz", steps={"N": "c * N^b"}, bounds={"b": [0, 1], "c": [0.1, 100]})
    values = {"c": 4.0, "b": 0.7, "N0": 20.0}
    series = simulate(system, values, TIMES[np.arange(30) % 7 != 3], sigma=0.3, cv=0.2, seed=seed)
    lags = series.time[:, None] - TIMES[1:]
    weights = np.where(lags >= 0, 0.7 ** np.abs(lags), 0)
    means = np.log(20) * 0.7**series.time + np.log(4) * weights.sum(axis=1)
    covariance = 0.3**2 * weights @ weights.T + np.log1p(0.2**2) * np.eye(len(series))
    exact = stats.multivariate_normal(means, covariance).logpdf(np.log(series.readings[:, 0]))
    found = fit(series, system, sigma=0.3, cv=0.2, slips=0, bounds=held(values))
    assert found.log_likelihood == pytest.approx(exact, abs=1e-6)
    assert found.check().log_likelihood == pytest.approx(exact, abs=0.3)


def test_additive_errors_give_ordinary_least_squares():
    def curve(times, r, K, N0):
        return K / (1 + (K / N0 - 1) * np.exp(-r * times))

    readings = curve(TIMES, 0.5, 0.8, 0.004) + 0.02 * np.random.default_rng(1).standard_normal(30)
    expected, _ = optimize.curve_fit(curve, TIMES, readings, (0.5, 0.8, 0.004))
    found = fit(Series.of(TIMES, {"N": readings}), "logistic", sigma=0)
    assert readings.min() < 0
    assert [found.parameters[name] for name in ("r", "K", "N0")] == pytest.approx(expected, rel=2e-3)
    assert found.parameters["sd"] == pytest.approx(np.std(readings - curve(TIMES, *expected)), rel=0.01)
    assert "additive error" in " ".join(found.choices)
    band = found.predict([0, 35]).sel(species="N")
    assert band.low[0] < 0 and (band.high - band.low)[1] == pytest.approx(4 * found.parameters["sd"], rel=0.25)


@pytest.mark.parametrize("seed", range(5))
def test_no_start_lets_an_additive_error_vanish_for_nothing(seed):
    """A start that is fitted to its reading alone would make the likelihood as high as one likes."""
    jars = [
        simulate("logistic", {"r": 0.5, "K": 80, "N0": 20}, TIMES, 0.05, sd=4.0, seed=3 * seed + n) for n in range(3)
    ]
    assert fit(jars, "logistic", errors="normal").parameters["sd"] == pytest.approx(4, rel=0.4)


def test_both_filters_of_additive_errors_agree_with_a_sum_on_a_grid():
    values = {"R": 2.0, "M": 100.0, "N0": 3.0}
    series = simulate("beverton_holt", values, TIMES, sigma=0.15, sd=2.0, seed=2)
    logs = np.linspace(-1, 6, 1500)
    steps = stats.norm.pdf(logs, np.log(2 / (np.exp(-logs) + 0.01))[:, None], 0.15) * (logs[1] - logs[0])
    chances = stats.norm.pdf(logs, np.log(6 / 1.03), 0.15) * (logs[1] - logs[0])
    exact = stats.norm.logpdf(series.readings[0, 0], 3, 2)
    for reading in series.readings[1:, 0]:
        chances = chances * stats.norm.pdf(reading, np.exp(logs), 2)
        exact, chances = exact + np.log(chances.sum()), chances / chances.sum() @ steps
    found = fit(series, "beverton_holt", sigma=0.15, sd=2.0, bounds=held(values))
    assert found.check().log_likelihood == pytest.approx(exact, abs=0.15)
    assert found.log_likelihood == pytest.approx(exact, abs=1.5)


def test_the_unit_of_additive_readings_only_shifts_the_evidence():
    series = simulate("logistic", {"r": 0.5, "K": 80, "N0": 4}, TIMES, sd=2.0)
    large, small = (
        posterior(series.with_readings(series.readings * by), "logistic", sigma=0, errors="normal") for by in (1, 1e-3)
    )
    assert small.log_evidence - large.log_evidence == pytest.approx(30 * np.log(1e3), abs=0.3)


@pytest.mark.parametrize("method", [None, "x2_omega", "x2_nu"])
def test_a_hidden_nutrient_that_starts_at_zero(method):
    truth = {"r": 1.2, "half": 20, "D": 0.3, "supply": 100, "q": 0.5, "N0": 2, "nutrient0": 0}
    series = simulate("chemostat", truth, TIMES, cv=0.02, counted=["N"])
    found = fit(series, "chemostat", method, bounds=held({"D": 0.3, "supply": 100, "nutrient0": 0})).parameters
    assert [found["r"], found["q"]] == pytest.approx([1.2, 0.5], rel=0.12)


@pytest.mark.parametrize("noise", [{"cv": 0.03}, {"sd": 1.0}])
def test_controls_and_a_competitor_that_is_added_later(noise):
    added = [{"time": 10, "species": "N2", "set": 3}]
    jars = [
        simulate("competition", COMPETING | {"N20": 0}, TIMES, manipulations=added, **noise),
        simulate("competition", COMPETING | {"N10": 0}, TIMES, seed=1, **noise),
    ]
    found = fit(jars, "competition", errors="normal" if "sd" in noise else None)
    assert "The species N2 is absent until it is added in jar 1." in found.choices
    for name in named("competition").parameters:
        assert found.parameters[name] == pytest.approx(COMPETING[name], rel=0.15)
    assert found.simulate()[0].arrivals.tolist() == [-np.inf, 10]


def test_a_reading_that_is_a_sum_of_states():
    system = named("no_competition").edited(observed={"total": "N1 + N2"}, species=["total", "N2"])
    truth = {name: COMPETING[name] for name in (*system.parameters, *system.starts)}
    found = fit(simulate(system, truth, TIMES, cv=0.02, sigma=0.01), system)
    assert [found.parameters["K1"], found.parameters["K2"]] == pytest.approx([100, 80], rel=0.05)
    assert abs(found.check().difference) < 0.7
    assert found.predict([40])["median"].values[0] == pytest.approx([180, 80], rel=0.05)


def test_a_map_s_posterior_has_its_equilibrium_and_forecasts_by_steps():
    found = posterior(simulate("ricker", {"r": 1.7, "K": 100, "N0": 3}, TIMES, sigma=0.05, cv=0.05), "ricker")
    dynamics = found.dynamics().estimate
    assert [dynamics.equilibrium_N, dynamics.eigenvalue, dynamics.period] == pytest.approx(
        [100, np.log(0.7), 2], rel=0.3
    )
    assert found.extinction().chance.to_dict() == {"N": 0}
    assert found.bands([33]).by_jar[0].times.tolist() == list(range(34))


@pytest.mark.parametrize("seed", range(3))
def test_a_range_for_a_start_does_not_let_it_match_its_reading(seed):
    series = simulate("logistic", {"r": 0.5, "K": 100, "N0": 5}, TIMES, sigma=0.1, cv=0.1, seed=seed)
    bounded, plain = (fit(series, "logistic", bounds=each) for each in ({"N0": (1, 20)}, None))
    assert bounded.aicc == pytest.approx(plain.aicc, abs=0.01)


def test_holding_one_start_frees_no_other():
    truth = {"r": 1.2, "half": 20, "D": 0.3, "supply": 100, "q": 0.5, "N0": 2, "nutrient0": 50}
    series = simulate("chemostat", truth, TIMES, sigma=0.05, cv=0.1)
    found = fit(series, "chemostat", bounds=held({"D": 0.3, "supply": 100, "nutrient0": 50})).parameters
    assert found["nutrient0"] == pytest.approx(50)
    assert "N0" not in found
