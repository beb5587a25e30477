from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import simstudy
from simstudy import InputError, Model, System, fit, read_series
from simstudy.experiment.series import Source
from simstudy.inference.effects import _Contrast, _interval
from simstudy.models.covariate_laws import laws_of

WARM = System("warm", {"N": "r * exp(q * (temp - 20)) * N * (1 - N / K)"}, covariates=["temp"])


def jars_of(capacities, temperatures=None, slope=0.0):
    jars = []
    for seed, capacity in enumerate(capacities):
        temp = 20 if temperatures is None else temperatures[seed]
        parameters = {"r": 0.6 * np.exp(slope * (temp - 20)), "K": capacity, "N0": 5}
        jar = simstudy.simulate("logistic", parameters, np.arange(16), cv=0.03, seed=seed)
        jars.append(replace(jar, covariates={"food": "rich" if seed >= 3 else "poor", "temp": temp}))
    return jars


@given(st.integers(2, 8), st.integers(0, 1000))
def test_two_equal_groups_get_students_test(size, seed):
    values = np.random.default_rng(seed).normal(size=2 * size)
    contrast = _Contrast(np.repeat(np.eye(2), size, axis=0), np.array([-1.0, 1.0]))
    student = stats.ttest_ind(values[size:], values[:size])
    assert _interval(*contrast.regressed(values))[1:] == pytest.approx((*student.confidence_interval(), student.pvalue))


def test_the_jars_are_the_units_of_a_treatment():
    capacities = np.array([80, 100, 130, 120, 170, 140])
    found = fit(jars_of(capacities), "logistic", varying={"K": "food"}, random=["K"])
    (row,) = found.effects().itertuples()
    student = stats.ttest_ind(np.log(capacities[3:]), np.log(capacities[:3]))
    assert (row.parameter, row.measure, row.units, row.in_model) == ("K", "rich / poor", "jars", True)
    assert (row.low, row.high) == pytest.approx(np.exp(student.confidence_interval()), rel=0.1)
    assert row.p == pytest.approx(student.pvalue, abs=0.04)
    assert [each.get_title("left") for each in found.plot("food").axes] == ["K"]


def test_a_treatment_of_one_jar_has_an_estimate_and_no_test():
    (row,) = fit(jars_of([100, 100, 100, 200]), "logistic", varying={"K": "food"}).effects().itertuples()
    assert row.estimate == pytest.approx(2, rel=0.05) and np.isnan([row.low, row.p]).all()


def test_a_coefficient_is_tested_and_so_is_a_treatment_that_the_model_lacks():
    found = fit(jars_of([100, 103, 97, 150, 155, 146], [14, 20, 26] * 2, 0.05), WARM)
    table = found.effects().set_index("parameter")
    warmth, food = table[table.covariate == "temp"].loc["q"], table[table.covariate == "food"]
    assert warmth.low < 0.05 < warmth.high and warmth.p < 0.01
    assert not food.in_model.any() and food.p.idxmin() == "K" and food.estimate["K"] == pytest.approx(1.5, rel=0.15)
    curve = found.plot("temp").axes[0].lines[0]
    assert curve.get_ydata() == pytest.approx(0.6 * np.exp(0.05 * (curve.get_xdata() - 20)), rel=0.1)


def test_within_one_jar_the_readings_are_the_units():
    times = np.arange(30)
    parameters = {"r": 0.25, "q": 0.08, "K": 100, "N0": 1}
    jar = simstudy.simulate(WARM, parameters, times, cv=0.03, covariates={"temp": 20 + 6 * np.sin(times / 2)})
    found = fit(jar, WARM)
    (row,) = found.effects().itertuples()
    assert row.units == "readings" and row.estimate == pytest.approx(0.08, rel=0.15) and row.p < 0.001
    assert (row.low, row.high) == (found._profiles["q"].low, found._profiles["q"].high)


def test_without_a_covariate_the_error_names_the_remedy():
    found = fit(simstudy.simulate("logistic", {"r": 0.6, "K": 100, "N0": 5}, np.arange(16), cv=0.03), "logistic")
    with pytest.raises(InputError, match="varying="):
        found.effects()
    with pytest.raises(InputError, match="no treatment or covariate 'temp'"):
        found.plot("temp")


@pytest.mark.parametrize(
    ("rate", "neutral"),
    [
        ("r * exp(q * (temp - 20))", {"q": 0}),
        ("(r + b * temp + c * temp^2)", {"b": 0, "c": 0}),
        ("r * Q^((temp - 20) / 10)", {"Q": 1}),
        ("r * exp(-E / 8.617e-5 * (1 / temp - 1 / 293.15))", {"E": 0}),
        ("r * exp(-((temp - best) / 5)^2)", {"best": np.nan}),
        ("r * temp", {"r": np.nan}),
    ],
)
def test_the_terms_of_a_covariate_and_where_it_drops_out(rate, neutral):
    bounds = {name: [0.001, 1] for name in ("r", *neutral)}
    (law,) = laws_of(System("any", {"N": f"{rate} * N * (1 - N / K)"}, covariates=["temp"], bounds=bounds), "temp")
    values = dict.fromkeys(bounds, 0.01) | {"temp": np.array([280.0, 300.0]) / (1 if "E" in neutral else 14)}
    assert {term: law.neutral_value(term, "temp", values) for term in law.terms} == pytest.approx(neutral, nan_ok=True)


def test_parameters_carry_the_units_of_the_table():
    parameters = {"r": 1, "K": 100, "a": 0.05, "h": 0.4, "e": 0.5, "mu": 0.5, "N0": 40, "P0": 10}
    series = simstudy.simulate("holling2", parameters, np.arange(20), cv=0.05)
    table = pd.DataFrame(
        {"Time (days)": series.time, "Prey (cells/mL)": series.prey, "Predator (mg L-1)": series.predator}
    )
    units = fit(read_series(table), "holling2").units
    assert [units[name] for name in ("r", "K", "a", "e", "sigma")] == [
        "1/day",
        "cells/mL",
        "L/(day·mg)",
        "mL·mg/(cells·L)",
        "1/√day",
    ]
    said = read_series(table, units={"time": "hours", "prey": "flies", "predator": "wasps"})
    assert fit(said, Model("own", "a * N / (1 + a * h * N)")).units["h"] == "hour·wasps/flies"
    assert said.source.prey == "Prey [flies]"
    with pytest.raises(InputError, match="did you mean prey"):
        read_series(table, units={"prei": "flies"})


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        ("Prey (Paramecium)", ""),
        ("Algae (per mL)", "per mL"),
        ("Hares (thousands)", "thousands"),
        ("N (log cells/mL)", ""),
    ],
)
def test_only_what_looks_like_a_unit_is_taken_for_one(title, unit):
    assert Source(prey=title).unit_of("prey") == unit
