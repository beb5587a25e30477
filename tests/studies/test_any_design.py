"""Plans with their own times, treatments, costs and aims."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy import InputError, Model
from tests import reference

pytestmark = pytest.mark.usefixtures("no_figures", "in_an_empty_folder")
TRUTH = {"r": 1, "K": 100, "a": 0.05, "h": 0.4, "e": 0.5, "mu": 0.5, "N0": 40, "P0": 10}
PLAIN = {
    "design.start": None,
    "design.manipulations": [None],
    "design.length": 1,
    "design.samples": 10,
    "cluster": "serial",
}
GIVEN = PLAIN | {"sampling": "given", "sampling.parameters": {"holling2": TRUTH}, "sampling.duration": 30}
GIVEN |= {"noise.cv": 0.05, "noise.sigma": 0.02, "design.parameter_sets": 2}
DAYS = list(range(0, 30, 2))
WARM = Model("warm", "a*N/(1 + a*h*N)", growth="r*exp(q*(temp - 20))*N*(1 - N/K)", covariates=["temp"])


@pytest.fixture
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_each_species_is_read_at_its_own_times_and_the_cheapest_design_wins():
    times = [DAYS, {"prey": DAYS[1:], "predator": [3, 9, 15, 27]}, {"prey": DAYS, "predator": []}]
    costs = {"jar": 20, "count": {"prey": 1, "predator": 5}}
    run = simstudy.run("design", GIVEN | {"design.times": times, "costs": costs, "target": 0.4}, "plan")
    cell = run.results.isel(scenario=1, truth=0, parameter_set=0, replicate=0)
    for column, (species, own) in enumerate(times[1].items()):
        readings = cell.reading.sel(species=species)
        assert cell.time.values[readings.notnull()].tolist() == own
        path = reference.path("holling2", TRUTH, (40, 10), np.array([0.0, *own]))[1:, column]
        np.testing.assert_allclose(readings.dropna("sample"), path, rtol=0.5)
    designs = run.summary()
    assert designs.cost.tolist() == [20 + 15, 20 + 14 + 5 * 4, 20 + 15 + 5 * 15]
    assert designs[designs.smallest].cost.item() == designs[designs.value >= 0.4].cost.min()
    assert run.results.aicc.notnull().all()
    assert "No readings of prey can determine" in repr(run)

    dearer = simstudy.run("design", GIVEN | {"design.times": times, "costs.jar": 100, "target": 0.4}, "plan")
    assert dearer.summary().cost.tolist() == [115, 115, 118]
    assert simstudy.run("report", output="plan").summary().cost.tolist() == [115, 115, 118]


def test_the_interval_of_a_parameter_is_the_one_that_a_user_would_get():
    run = simstudy.run(
        "design", GIVEN | {"models": "holling2", "aim": "mu", "design.samples": 16, "design.parameter_sets": 1}
    )
    cell = run.results.squeeze()
    series = simstudy.Series(cell.time, *cell.observed.values.T)
    own = simstudy.fit(series, "holling2").summary().loc["mu"]
    np.testing.assert_allclose([cell.aim_estimate, cell.aim_low, cell.aim_high], own, rtol=0.1)
    assert run.summary()["count"].item() == ((cell.aim_high - cell.aim_low) / 0.5 <= 0.5)


def test_a_treatment_with_its_controls_and_its_effect():
    treatments = {"poor": {}, "rich": {"scale": {"K": 2}, "set": {"P0": 5}}}
    keys = {
        "models": "holling2",
        "aim": "effect_K",
        "design.treatments": treatments,
        "design.jars": 2,
        "fit.random": [],
    }
    run = simstudy.run("design", GIVEN | keys | {"design.prey_controls": 1, "design.parameter_sets": 1})
    cell = run.results.squeeze()
    prey = cell.reading.sel(species="prey").values.reshape(6, 10)
    np.testing.assert_allclose(prey[[2, 5], 5:].mean(axis=1), [100, 200], rtol=0.1)
    np.testing.assert_allclose(cell.reading.sel(species="predator").values[[0, 30]], [10, 5], rtol=0.2)
    assert cell.aim_truth == 2
    assert 1.7 < cell.aim_estimate < 2.3
    assert run.summary()[["count", "cost"]].values.tolist() == [[1, 60]]


def test_treatments_of_a_covariate_in_a_simulation_study():
    keys = {"models": [WARM, "holling2"], "sampling.parameters": {"warm": TRUTH | {"q": 0.05}}, "methods": "likelihood"}
    keys |= {"design.treatments": {"temp": [15, 25]}, "design.replicates": 1, "design.spreads": {"K": 0.01}}
    results = simstudy.run("quick", GIVEN | keys).results
    np.testing.assert_allclose(results.estimates.sel(model="warm", parameter="q"), 0.05, atol=0.015)


def test_the_interval_of_m_as_an_aim():
    quick = {"explanations": [], "calibration.samples": 19, "fit.effort": "standard", "design.parameter_sets": 1}
    cell = simstudy.run("design", GIVEN | quick | {"aim": "m", "design.samples": 20}).results.squeeze()
    assert cell.aim_truth == cell.aim_low == 0
    assert 0 < cell.aim_high < 0.5


@pytest.mark.slow
def test_a_plan_from_a_fit_draws_its_truths_from_that_fit_s_posterior():
    pilot = simstudy.simulate("holling2", TRUTH, np.arange(0, 30, 1.5), cv=0.1, sigma=0.02, seed=1)
    fit = simstudy.fit(pilot, "holling2")
    keys = PLAIN | {"pilot": fit, "design.parameter_sets": 40, "methods": "x2_omega"}
    results = simstudy.run("design", keys, "plan").results
    drawn = results.true_parameters.sel(parameter="mu").values
    assert np.ptp(results.attrs["config"]["sampling"]["draws"]["holling2"]["cv"]) > 0.03
    low, high = simstudy.posterior(pilot, "holling2").summary().loc["mu", ["low", "high"]]
    assert ((low < drawn) & (drawn < high)).mean() > 0.85
    assert np.ptp(drawn) > 0.3 * (high - low)
    more = simstudy.run("design", keys | {"design.parameter_sets": 41}, "plan")
    np.testing.assert_array_equal(more.results.true_parameters.sel(parameter="mu")[:, :40], drawn)
    exact = simstudy.run("design", keys | {"uncertain_pilot": False, "design.parameter_sets": 2})
    np.testing.assert_allclose(exact.results.true_parameters.sel(parameter="mu"), fit.parameters["mu"], rtol=1e-5)


def test_a_pilot_brings_its_treatments():
    jars = [
        simstudy.simulate("holling2", TRUTH | {"K": size}, np.arange(0, 30, 3), cv=0.05, sigma=0.02, seed=size)
        for size in (80, 140)
    ]
    jars = [replace(jar, covariates={"food": food}) for jar, food in zip(jars, ("poor", "rich"), strict=True)]
    fit = simstudy.fit(jars, "holling2", varying={"K": "food"})
    keys = {"pilot": fit, "aim": "effect_K", "models": "holling2", "design.jars": 2, "design.parameter_sets": 1}
    cell = simstudy.run("design", PLAIN | keys | {"fit.random": []}).results.squeeze()
    assert cell.aim_truth == pytest.approx(140 / 80, rel=0.25)
    assert cell.aim_estimate == pytest.approx(cell.aim_truth, rel=0.25)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"design.times": {"pray": DAYS}}, "no species 'pray'"),
        ({"design.times": {"prey": DAYS}}, "predator has none"),
        ({"design.times": [0, 1, 1, 2]}, "twice"),
        ({"design.times": [0, 1, 2]}, "design.times.*too few"),
        ({"design.times": [0, -1, 2]}, "design.times"),
        ({"design.treatments": {"rich": {"scale": {"k": 2}}}}, "no model has k"),
        ({"design.treatments": {"rich": {"set": {"K": "much"}}}}, "give a number"),
        ({"design.treatments": {"rich": {"K": 2}}}, "unknown key"),
        ({"design.spreads": {"k": 0.2}}, "no model has"),
        ({"fit.varying": {"K": "food"}}, "no treatments"),
        ({"models": [WARM, "holling2"]}, "warm needs temp"),
        ({"costs.count": {"prey": 1}}, "predator has no cost"),
        ({"aim": "mue"}, "no parameter mue"),
        ({"aim": "effect_K"}, "design.treatments"),
        ({"aim": "verdict", "methods": "x2_omega"}, "leave this key out"),
        (
            {"aim": "h", "design.times": {"prey": DAYS, "predator": []}},
            "no design of these can reach it.*count predator",
        ),
        ({"aim": "h", "design.counted": ["prey"], "design.samples": 20}, "no design of these can reach it"),
        ({"pilot": "pilot.csv"}, "data.path"),
    ],
)
def test_a_design_that_cannot_work_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        simstudy.run("design", GIVEN | keys, "plan")
    assert not Path("plan").exists()


@pytest.mark.parametrize(
    ("keys", "words"), [({"aim": "effect_K"}, "^aim: a design has no effect"), ({"aim": "mue"}, "^aim: .*no parameter")]
)
def test_a_mistake_that_only_the_pilot_shows_is_a_plain_error(keys, words):
    pilot = simstudy.simulate("holling2", TRUTH, DAYS, cv=0.1, sigma=0.02, seed=1)
    with pytest.raises(InputError, match=words):
        simstudy.run("design", PLAIN | {"pilot": simstudy.fit(pilot, "holling2"), "uncertain_pilot": False} | keys)


def no_answer(series, model, seed):
    return 0.3


def test_a_plan_concludes_nothing_if_its_criterion_always_fails():
    with pytest.warns(UserWarning):
        run = simstudy.run("design", GIVEN | {"aim": no_answer})
    assert "No experiment could be judged" in str(run)
