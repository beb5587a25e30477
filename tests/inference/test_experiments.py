"""Experiments as they are run, through the public interface."""

import pickle

import numpy as np
import pytest

from simstudy.data.api import read_series
from simstudy.errors import InputError
from simstudy.experiment.series import Series
from simstudy.fitting.problem.posing import pose
from simstudy.inference.checks.agreement import LEVEL, chances_of_agreement
from simstudy.inference.fit import fit
from simstudy.inference.simulate import simulate
from simstudy.models.model import Model
from tests import reference

TRUTH, TIMES = reference.EXAMPLES["holling2"], np.linspace(0, 27, 15)
RATES = {name: value for name, value in TRUTH.items() if name not in ("N0", "P0")}
WARM = {"growth": "r*exp(q*(temp - 20))*N*(1 - N/K)", "response": "holling2"}


def jar(seed, model="holling2", changes=(), sigma=0.05, cv=0.05, times=TIMES, **protocol):
    return simulate(model, TRUTH | dict(changes), times, sigma, cv, seed, **protocol)


def assert_near(result, truth, share=0.15):
    assert {name: result.parameters[name] for name in truth} == pytest.approx(truth, rel=share)


def test_rosenbaum_and_fronhofers_parameters(shared):
    jars = read_series(shared / "data" / "rosenbaum_2023.csv", sampled=0.1)
    assert [each.absent for each in jars.values()] == [()] * 6 + [("predator",)] * 3 + [("prey",)] * 3
    result = fit(jars, "holling2")
    published = {"r": (0.0978, 0.0021), "K": (20087, 206), "a": (3.27e-4, 1.6e-5), "h": (0.509, 0.026)}
    for name, (mean, spread) in (published | {"e": (0.0478, 0.0030), "mu": (0.0472, 0.0021)}).items():
        assert abs(result.parameters[name] - mean) < 2 * spread
    assert result.parameters["sigma_predator"] > 4 * result.parameters["sigma_prey"]


def test_counted_jars_with_controls_and_a_late_predator():
    late = [{"time": 2.5, "species": "predator", "set": 6}]
    jars = {
        "mixed": jar(0, sampled=2),
        "late": jar(1, changes={"P0": 0}, sampled=2, manipulations=late),
        "prey": jar(2, changes={"P0": 0}, sampled=2, times=TIMES[:9] / 2),
        "predator": jar(3, changes={"N0": 0, "P0": 30}, sampled=2),
    }
    result = fit(jars, "holling2")
    assert_near(result, RATES, 0.2)
    zeros = sum((each.readings[each.time > 2.5] == 0).sum() for each in jars.values())
    said = " ".join(result.choices)
    assert f"{zeros} of them 0" in said
    assert "The predator is absent in jar prey. The predator is absent until it is added in jar late." in said

    band, copy = result.predict([1, 30]), pickle.loads(pickle.dumps(result)).simulate(seed=1)
    assert band["median"].dims == ("jar", "time", "species")
    assert band["median"].sel(jar="prey", time=30).values == pytest.approx([100, 0], rel=0.1)
    assert [(each.absent, len(each), each.manipulations) for each in copy.values()] == [
        (each.absent, len(each), each.manipulations) for each in jars.values()
    ]
    panels = result.plot().axes
    assert len(panels) == 8
    assert all(panel.get_xlim()[1] > 7 for panel in panels)


def test_a_reading_on_the_day_of_an_addition_follows_it():
    addition = [{"time": 5, "species": "predator", "set": 20}]
    made = jar(0, changes={"P0": 0}, times=np.arange(25.0), manipulations=addition)
    noted = np.where(made.time == 5, 20.3, made.predator)
    result = fit(Series(made.time, made.prey, noted, manipulations=addition), "holling2")
    assert result.discounted.empty
    assert result.residuals[5, 1] == pytest.approx(np.log(20.3 / 20), abs=1e-4)
    with pytest.warns(UserWarning, match="The predator begins with zeros, and was taken to be there unseen"):
        fit(Series(made.time, made.prey, noted), "holling2")


def test_a_covariate_does_not_take_the_place_of_a_bounded_parameter():
    plain, named_alike = fit(jar(0), "holling2"), fit(jar(0, covariates={"h": 9}), "holling2")
    assert named_alike.parameters == plain.parameters
    assert "The covariate h is not in the formulas" in " ".join(named_alike.choices)


@pytest.mark.parametrize("sampled", [([1, 2, 3], 5), np.array([[1, 5], [2, 5], [3, 5]])])
def test_volumes_may_differ_by_sample_and_species(sampled):
    assert Series([0, 1, 2], [2, 4, 6], [5, 10, 15], sampled=sampled).abundances.tolist() == [[2, 1], [2, 2], [2, 3]]


def test_a_series_that_ends_in_a_crash_is_fitted_with_all_its_zeros():
    crash = jar(0, changes={"a": 0.3, "P0": 3}, times=np.linspace(0, 12, 25), detection_limit=0.3)
    series = Series(crash.time, crash.prey, crash.predator)
    assert (series.prey[-5:] == 0).all()
    result = fit(series, "holling2")
    assert np.isfinite(result.residuals[1:]).all()
    assert f"detection limit of {series.prey[series.prey > 0].min():g}, the least that was seen" in " ".join(
        result.choices
    )
    assert_near(result, {"mu": 0.5})
    with pytest.warns(UserWarning, match="state_space cannot use zeros"):
        fit(series, "holling2", "state_space")


@pytest.mark.parametrize("sample", [0, 1, 8])
def test_a_slip_is_named_and_does_not_decide_the_fit(sample):
    clean = jar(0, times=np.linspace(0, 30, 25))
    slipped = Series(clean.time, clean.prey * np.where(np.arange(25) == sample, 10, 1), clean.predator)
    result = fit(slipped, "holling2")
    assert result.discounted.query("species == 'prey'").time.tolist() == [clean.time[sample]]
    assert_near(result, {name: fit(clean, "holling2").parameters[name] for name in RATES}, 0.1)
    assert "discounted" in [text.get_text() for text in result.plot().legends[0].get_texts()]


def test_noise_is_split_where_the_data_support_it_or_the_user_asks():
    unequal, equal = ([jar(seed, cv=cv) for seed in range(3)] for cv in ((0.03, 0.4), 0.1))
    assert_near(fit(unequal, "holling2"), {"cv_predator": 0.4}, 0.3)
    assert {"sigma", "cv"} <= set(fit(equal, "holling2").parameters)
    assert list(fit(equal, "holling2", cv=(0.1, 0.1), bounds={"sigma_prey": (0.01, 1)}).parameters)[6:] == [
        "sigma_prey",
        "sigma_predator",
    ]


def test_without_process_noise_each_jar_is_one_path():
    jars = [jar(0, sigma=0, cv=0.01), jar(1, changes={"N0": 30}, sigma=0, cv=0.01)]
    assert_near(fit(jars, "holling2", sigma=0), RATES | {"N0[1]": 10, "N0[2]": 30}, 0.03)


def test_a_parameter_varies_by_treatment():
    jars = [
        jar(seed, changes={"K": K}, covariates={"food": food})
        for seed, (K, food) in enumerate([(100, "rich"), (60, "poor")] * 2)
    ]
    assert_near(fit(jars, "holling2", varying={"K": "food"}), {"K[food=rich]": 100, "K[food=poor]": 60, "r": 1})


def test_a_covariate_in_a_formula():
    model, conditions = Model("warm", **WARM), (15, 24, 20 + 4 * np.sin(TIMES / 4))
    jars = [jar(seed, model, {"q": 0.07}, covariates={"temp": temp}) for seed, temp in enumerate(conditions)]
    assert_near(fit(jars, model), RATES | {"q": 0.07}, 0.2)
    assert fit(jars[2], model, "x2_omega").parameters["q"] == pytest.approx(0.07, rel=0.5)
    with pytest.raises(InputError, match=r"gradient_matching.*likelihood"):
        fit(jars[0], model, "gradient_matching")
    with pytest.raises(InputError, match="uses temp as a covariate, which the data lack"):
        fit(jar(0), model)


def test_a_hidden_stage_and_a_season():
    growth, juveniles = "r*(1 + b*sin(t))*N*(1 - N/K)", {"J": "e*g*P - d*J"}
    model = Model("staged", "holling2", growth, reproduction="d*J/P", hidden=juveniles, bounds={"b": (0, 1)})
    jars = [jar(seed, model, {"b": 0.4, "d": 2, "J0": 1, "K": 60}, 0.02, 0.03, np.arange(25.0)) for seed in range(2)]
    result = fit(jars, model)
    assert_near(result, {"b": 0.4, "r": 1, "K": 60})
    assert result.loss < fit(jars, Model("plain", "holling2")).loss - 20
    assert result.check().difference == pytest.approx(0, abs=1.5)


def test_the_jar_that_disagrees_is_singled_out():
    jars = [jar(seed, changes={"mu": 0.7} if seed == 2 else {}) for seed in range(4)]
    result = fit(jars, "holling2")
    chances = chances_of_agreement(pose(jars, "holling2", "likelihood", cv="fit").as_fitted(result.parameters), result)
    assert (chances < LEVEL).tolist() == [False, False, True, False]


@pytest.mark.parametrize(
    ("protocol", "message"),
    [
        ({"prey": [1, 2.5, 3], "sampled": 1}, "prey at time 1 is 2.5, but with sampled it must be a whole count"),
        ({"sampled": (1, 0)}, "sampled is 0 for the predator"),
        ({"sampled": [1, 2, 3, 4]}, "one number, a pair"),
        ({"covariates": {"temp": [20, np.nan, 21]}}, "temp has a gap at time 1"),
        ({"covariates": {"temp": [20, 21]}}, "2 values for 3 samples"),
        ({"detection_limit": 0}, "give a positive number"),
        ({"prey": None, "predator": None}, "both species are absent"),
    ],
)
def test_a_bad_protocol_names_its_remedy(protocol, message):
    with pytest.raises(InputError, match=message):
        Series(**{"time": [0, 1, 2], "prey": [1, 2, 3], "predator": [3, 0, 1]} | protocol)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "x2_nu"}, "cannot fit several series together"),
        ({"varying": {"K": "fod"}}, "did you mean food"),
        ({"varying": {"k": "food"}}, "has no parameter k"),
        ({"varying": {"K": "temp"}}, "temp is missing from jar 2"),
        ({"sigma": 0, "cv": 0}, "let one be fitted"),
        ({"slips": 0.7}, "from 0 to below 0.5"),
    ],
)
def test_a_bad_joint_fit_names_its_remedy(arguments, message):
    jars = [jar(0, covariates={"food": 1, "temp": 20}), jar(1, covariates={"food": 2})]
    with pytest.raises(InputError, match=message):
        fit(jars, "holling2", **arguments)
