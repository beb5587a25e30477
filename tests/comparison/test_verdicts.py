"""The calibrated verdict, profile likelihoods and the rank of the sensitivities."""

from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from simstudy.comparison.calibration import CANNOT_TELL, NEITHER_FITS, Copy, calibrate
from simstudy.data.api import read_series
from simstudy.experiment.series import Series
from simstudy.fitting.optimise import fit_globally
from simstudy.fitting.problem.posing import pose
from simstudy.fitting.search.efforts import EFFORTS
from simstudy.inference.fit import fit
from simstudy.inference.identifiability import identifiability
from simstudy.inference.intervals.profiles import profiles, threshold
from simstudy.inference.repetition import noise_of
from simstudy.interface.analyse import analyse
from tests.conftest import example_series
from tests.fitting.test_fitting import UNEVEN, with_gaps

TIMES = np.linspace(0, 40, 40)


def verdict_of(aicc, misfit, simulated, misfits):
    """Between the rivals A and B."""
    copies = {model: list(map(Copy, simulated[at], misfits[at], [0] * 99)) for at, model in enumerate("AB")}
    return calibrate(dict(zip("AB", aicc, strict=True)), dict(zip("AB", misfit, strict=True)), copies, 0.05).verdict


@pytest.mark.parametrize("separation", [0.5, 3, 8])
def test_between_two_known_normals_the_wrong_one_is_named_no_more_often_than_the_level(separation):
    rng, verdicts = np.random.default_rng(0), []

    def aicc(mean, *size):
        return (rng.normal(mean, 1, size)[..., None] - [0, separation]) ** 2

    for _ in range(3000):
        simulated = np.array([aicc(0, 99), aicc(separation, 99)])
        verdicts.append(verdict_of(aicc(0), rng.random(2), simulated, rng.random((2, 99))))
    wrong, right = (verdicts.count(name) / 3000 for name in "BA")
    # A name needs the better AICc, and an observation in the other's 5% tail.
    edge = min(separation / 2, separation - stats.norm.isf(0.05))
    assert wrong == pytest.approx(stats.norm.sf(separation - edge), abs=0.015)
    assert right == pytest.approx(0.98 * stats.norm.cdf(edge), abs=0.03)


def test_each_answer_has_its_case():
    simulated, misfits = np.zeros((2, 99, 2)), np.ones((2, 99))
    simulated[0, :, 1], simulated[1, :, 0] = np.linspace(10, 30, 99), np.linspace(-5, 30, 99)

    def answer(lead, misfit=0):
        return verdict_of([0, lead], [misfit, 0], simulated, misfits)

    assert [answer(20), answer(1), answer(7), answer(20, misfit=2)] == ["A", CANNOT_TELL, NEITHER_FITS, NEITHER_FITS]


def test_simulated_series_have_the_real_one_s_times_and_gaps():
    series = with_gaps(example_series("holling2", cv=0.1, times=UNEVEN))
    copy = fit(series, "holling2", "state_space").simulate()
    np.testing.assert_array_equal(copy.time, series.time)
    np.testing.assert_array_equal(np.isnan(copy.abundances), np.isnan(series.abundances))
    assert 0.05 < np.nanstd(np.log(copy.abundances / series.abundances)) < 0.4


@pytest.mark.slow
def test_cycles_in_which_the_predator_leads_fit_neither_model(cli, no_figures):
    series = example_series("holling2", cv=0.03, times=TIMES)
    pd.DataFrame({"day": series.time, "prey": series.predator, "predator": series.prey}).to_csv("swapped.csv")
    options = "methods=state_space", "bootstrap.interference=0", "fit.effort=standard", "cluster=serial"
    few = "calibration.samples=24", "calibration.level=0.2", "explanations=[]"
    status, output, _ = cli("+experiment=analyse", "data.path=swapped.csv", "posterior.draws=0", *few, *options)
    assert status == 0
    assert "Verdict: neither fits" in output


@pytest.mark.parametrize("model", ["holling2", "ratio2"])
def test_both_species_identify_the_thesis_s_models(model):
    found = identifiability(example_series(model, cv=0.01, times=TIMES), model, cv=0.01)
    assert found.inseparable == []
    assert {each.verdict for name, each in found.profiles.items() if name != "sigma"} == {"determined"}
    assert found.profiles["sigma"].verdict == "bounded on one side"  # it is 0


@pytest.mark.parametrize(("model", "scale"), [("holling2", ("a", "h", "e", "P0")), ("ratio2", ("h", "e", "P0"))])
def test_the_prey_alone_leaves_the_predator_s_scale_open(model, scale):
    both = example_series(model, cv=0.01, times=TIMES)
    found = identifiability(Series(both.time, both.prey, both.predator * np.nan), model, cv=0.01)
    assert found.inseparable == [scale]
    assert tuple(name for name, each in found.profiles.items() if each.verdict == "not determined") == scale
    assert found.profiles["K"].verdict == "determined"


@pytest.mark.parametrize(("model", "name"), [("holling2", "h"), ("hassell_varley2", "a")])
def test_an_interval_ends_where_a_fit_with_the_parameter_fixed_crosses_the_threshold(model, name):
    series = example_series(model, cv=0.1, times=TIMES)
    best = fit(series, model, "state_space")
    profile = profiles(pose(series, model, "state_space"), best)[name]

    def beyond(value):
        held = fit_globally(pose(series, model, "state_space", bounds={name: (value, value)}), 0, EFFORTS["standard"])
        return 2 * (held.loss - best.loss) - threshold(78, best.degrees_of_freedom)

    for edge in (profile.low, profile.high):
        assert optimize.brentq(beyond, 0.9 * edge, 1.1 * edge, rtol=1e-4) == pytest.approx(edge, rel=0.01)


@pytest.mark.slow
def test_a_model_fits_at_least_as_well_as_a_rival_that_is_its_special_case(shared):
    """Few starts reach the optimum of holling2 on this series, and a search of hassell_varley2 alone misses it."""
    series = read_series("veilleux14c", dir=shared / "data")
    off = {"calibration": {"samples": 0}, "posterior": {"draws": 0}, "bootstrap": {"interference": 0}, "exact": False}
    fits = analyse(
        series, ["holling2", "hassell_varley2"], methods=["likelihood"], cluster="serial", effort="standard", **off
    ).fits
    assert fits["hassell_varley2"].log_likelihood >= fits["holling2"].log_likelihood


def test_the_threshold_gives_student_s_interval_for_a_mean():
    half_width = stats.t.isf(0.025, 9) / np.sqrt(10)  # for 10 values with a standard deviation of 1
    assert threshold(10, 9) == pytest.approx(10 * np.log(1 + 10 * half_width**2 / 9))
    assert threshold(10**7, 10**7 - 7) == pytest.approx(stats.chi2.isf(0.05, 1), rel=1e-5)


def test_only_fitted_noise_is_raised_for_the_simulations():
    arguments = example_series("holling2", cv=0.1), "holling2", "state_space", None, "fit", {"sigma": (0.05, 0.05)}
    result = fit(*arguments)
    assert astuple(noise_of(pose(*arguments), result))[:2] == pytest.approx(
        (result.parameters["cv"] * (38 / 30) ** 0.5, 0.05)
    )
