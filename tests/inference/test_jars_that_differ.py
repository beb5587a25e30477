"""Parameters that differ between jars by chance, and noise that differs by treatment."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import simstudy
from simstudy import InputError, Series, fit, simulate
from simstudy.fitting.optimise import loss_at
from simstudy.fitting.particles import particle_likelihood
from simstudy.fitting.problem.posing import pose
from tests import exact
from tests.fitting.test_filters import DENSITIES, GOMPERTZ, TIME, TRUTH

CAPACITIES = 100 * np.exp([-0.4, -0.2, 0.0, 0.1, 0.2, 0.35])


def logistic_jars(capacities, sigmas=(0.05,) * 6):
    return [
        simulate("logistic", {"r": 0.8, "K": K, "N0": 5}, np.arange(20), sigma=sigma, cv=0.05, seed=seed)
        for seed, (K, sigma) in enumerate(zip(capacities, sigmas, strict=True))
    ]


@pytest.fixture(scope="module")
def unlike():
    return fit(logistic_jars(CAPACITIES), "logistic")


@pytest.mark.slow
def test_a_spread_is_integrated_out_as_by_quadrature():
    readings = [DENSITIES[:5], DENSITIES[:4:-1] * 1.3]
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)

    def of_jar(own):
        each = [
            exact.log_likelihood(TIME[: len(own)], own, TRUTH | {"K": TRUTH["K"] * np.exp(0.3 * z)}, slips=0)
            for z in nodes
        ]
        return special.logsumexp(each, b=weights / weights.sum())

    jars = [Series(TIME[: len(each)], each, None) for each in readings]
    problem, values = pose(jars, GOMPERTZ, "likelihood", cv="fit", slips=0, random=["K"]), TRUTH | {"spread_K": 0.3}
    wanted = sum(map(of_jar, readings))
    assert -loss_at(problem, values) == pytest.approx(wanted, abs=0.01)  # log K enters linearly
    assert particle_likelihood(problem, values, np.random.default_rng(0))[0] == pytest.approx(wanted, abs=0.15)


def test_a_default_fit_finds_which_parameter_differs_and_each_jar_s_own(unlike):
    assert [name for name in unlike.parameters if "spread" in name] == ["spread_K"]
    assert unlike.parameters["spread_K"] == pytest.approx(np.log(CAPACITIES).std(), rel=0.2)
    own = unlike.by_jar().xs("K", level="parameter")
    assert own.estimate.tolist() == pytest.approx(CAPACITIES, rel=0.06)
    assert ((own.low < CAPACITIES) & (own.high > CAPACITIES)).sum() >= 5
    assert any("K differs by chance" in sentence for sentence in unlike.choices)


def test_its_interval_is_that_of_so_few_jars_and_its_forecasts_are_each_jar_s(unlike):
    low, high = np.log(unlike.summary().loc["K", ["low", "high"]].astype(float))
    standard_error = np.log(CAPACITIES).std(ddof=1) / np.sqrt(6)
    assert 1.8 < (high - low) / 2 / standard_error < 3.5
    assert unlike.predict([40])["median"].values.ravel() == pytest.approx(CAPACITIES, rel=0.1)


def test_its_copies_are_new_jars(unlike):
    ends = np.log([[jar.readings[-5:].mean() for jar in unlike.simulate(seed)] for seed in range(10)])
    assert ends.std(axis=0).mean() == pytest.approx(unlike.parameters["spread_K"], rel=0.35)


def test_equal_jars_get_no_spread_unless_it_is_asked_for():
    jars = logistic_jars([100] * 6)
    found = fit(jars, "logistic")
    assert set(found.parameters) == {"r", "K", "sigma", "cv"}
    with pytest.raises(InputError, match="no parameter differs"):
        found.by_jar()
    assert fit(jars, "logistic", random=["K", "r"]).parameters["spread_K"] < 0.03


def test_noise_may_differ_by_treatment():
    sigmas = (0.03, 0.03, 0.03, 0.3, 0.3, 0.3)
    jars = [
        replace(jar, covariates={"stirred": "yes" if sigma > 0.1 else "no"})
        for jar, sigma in zip(logistic_jars([100] * 6, sigmas), sigmas, strict=True)
    ]
    found = fit(jars, "logistic", varying={"sigma": "stirred"})
    assert found.parameters["sigma[stirred=yes]"] == pytest.approx(0.3, rel=0.3)
    assert found.parameters["sigma[stirred=no]"] < 0.07
    scatter = [np.log(jar.readings[10:]).std() for jar in found.simulate()]
    assert min(scatter[3:]) > max(scatter[:3])


@pytest.mark.parametrize(
    ("jars", "options", "words"),
    [
        (1, {"random": ["K"]}, "needs several jars"),
        (3, {"random": ["k"]}, "has no parameter k"),
        (3, {"random": ["sigma"]}, "is a size of noise"),
        (3, {"random": {"K": 0.2}}, "give a list of parameters"),
        (3, {"random": 3}, "give a list of parameters"),
        (3, {"varying": {"sigma": "jar"}, "sigma": 0.1}, "sigma is not fitted here"),
        (1, {"random": ["K"], "method": "x2_omega"}, "cannot use random"),
    ],
)
def test_bad_arguments_say_what_to_do(jars, options, words):
    with pytest.raises(InputError, match=words):
        fit(logistic_jars(CAPACITIES)[:jars], "logistic", **options)


@pytest.mark.slow
def test_an_analysis_keeps_its_spreads_volumes_and_filters_in_its_store(tmp_path, no_figures):
    jars = [
        replace(
            simulate(
                "ricker", {"r": 2.3, "K": K / 8, "N0": 5}, np.arange(15), sigma=0.4, sampled=3, volume=3, seed=seed
            ),
            covariates={"side": "ab"[seed % 2]},
        )
        for seed, K in enumerate(CAPACITIES)
    ]
    settings = {"explanations": [], "calibration": {"samples": 19}, "posterior": {"draws": 0}, "effort": "standard"}
    result = simstudy.analyse(jars, ["ricker", "beverton_holt"], random=["K"], varying={"sigma": "side"}, **settings)
    assert result.verdict == "ricker" and "±" in result.reason
    report = result.save(tmp_path / "run").read_text()
    assert "differs by chance" in report and "last individual" in report and "side=a" in report
    stored = simstudy.open_results(tmp_path / "run").sel(model="ricker", fit_method="likelihood")
    own = result.fits["ricker"]
    assert (stored["filter"].item() > 0, stored.log_likelihood_error.item()) == (True, own.log_likelihood_error)
    assert stored.estimates.sel(parameter="spread_K").item() == own.parameters["spread_K"]
