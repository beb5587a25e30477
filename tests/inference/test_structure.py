import warnings
from decimal import Decimal, localcontext

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import simstudy
from simstudy import InputError, Series, System, identifiable
from simstudy.inference.structure.taylor import PRECISELY, Taylor, functions_up_to
from simstudy.models.formula import parse
from simstudy.models.library import get_model
from tests.conftest import example_series

LOTKA_VOLTERRA = System("lv", {"N": "r*N - a*N*P", "P": "b*N*P - d*P"})


def as_set(formulas):
    names = {name: sympy.Symbol(name) for text in formulas for name in parse(text).names}
    return {sympy.sympify(text, names) for text in formulas}


@pytest.mark.parametrize(
    ("model", "counted", "undetermined"),
    [
        ("holling2", None, ""),
        ("holling2", ["prey"], "a h e P0"),
        ("holling2", "N", "a h e P0"),
        ("ratio2", ["prey"], "h e P0"),
        ("holling2", ["predator"], "K h e N0"),
        ("ratio2", ["predator"], "K h e N0"),
        (LOTKA_VOLTERRA, ["N"], "a P0"),
    ],
)
def test_the_answers_that_follow_from_symmetry(model, counted, undetermined):
    assert set(identifiable(model, counted).undetermined) == set(undetermined.split())


@pytest.mark.parametrize(
    ("model", "counted", "formulas"),
    [
        ("holling2", ["prey"], ["a*h", "a*P0", "e*a"]),
        (LOTKA_VOLTERRA, ["N"], ["a*P0"]),
        ("hassell_varley1", ["prey"], ["P0/e", "a*P0/P0**m"]),
        (System("harvest", {"N": "r*N*(1 - N/K) - d*N"}), None, ["r - d", "K/r"]),
        (System("share", steps={"N": "r*N*exp(-b*N)"}, observed={"y": "phi*N"}), None, ["b*N0", "phi*N0"]),
        (System("slow", {"N": "r/(1 + c)*N*(1 - N/K)"}, bounds={"c": (0.1, 1)}), None, ["r/(1 + c)"]),
    ],
)
def test_what_is_left_is_given_as_formulas(model, counted, formulas):
    assert as_set(identifiable(model, counted).combinations) == as_set(formulas)


def test_a_kink_a_wave_and_a_covariate_hide_nothing():
    growth = "r*N*exp(q*(temp - 20))*(1 + b*sin(2*pi*t/7)) - min(a*N, c) - max(N - 50, 0)*d"
    model = System("all", {"N": growth}, bounds=dict.fromkeys("rqbacd", (0.1, 1)), covariates=["temp"])
    assert identifiable(model).undetermined == []


@pytest.mark.parametrize(
    ("model", "counted"), [("food_chain", ["resource"]), ("two_prey", ["predator"]), ("watt", "N")]
)
def test_fixing_what_it_advises_settles_the_rest_and_less_does_not(model, counted):
    found = identifiable(model, counted)
    assert len(found.combinations) + len(found.to_fix) == len(found.undetermined)
    assert not identifiable(model, counted, found.to_fix).undetermined
    assert identifiable(model, counted, found.to_fix[1:]).undetermined


@settings(max_examples=10)
@given(
    st.sampled_from(["beddington", "ratio3", "ivlev", "holling_tanner"]), st.sampled_from([0, 1]), st.integers(0, 99)
)
def test_other_values_with_the_same_combinations_give_the_same_readings(name, species, seed):
    """SciPy follows both, after the one to fix has been moved and the others solved for."""
    model = get_model(name)
    found = identifiable(model, [model.species[species]])
    rng = np.random.default_rng(seed)
    values = {each: rng.uniform(0.5, 1.5) for each in (*model.parameters, *model.starts)}
    names = found.undetermined
    powers = [
        [np.log2(parse(text).evaluate(dict.fromkeys(names, 1.0) | {each: 2.0})) for each in names]
        for text in found.combinations
    ]
    direction = np.linalg.svd(powers)[2][-1]
    moved = values | {each: values[each] * np.exp(by) for each, by in zip(names, direction, strict=True)}

    def path(own):
        start = [own[each] for each in model.starts]
        return solve_ivp(
            lambda _, x: model.dynamics.changes_at(own, x), (0, 3), start, t_eval=[1, 2, 3], rtol=1e-9, atol=1e-11
        ).y

    np.testing.assert_allclose(path(moved)[species], path(values)[species], rtol=1e-6)
    assert not np.allclose(path(moved)[1 - species], path(values)[1 - species], rtol=1e-3)


@pytest.mark.parametrize("text", ["exp(x)/(1 + x^2)", "log(2 + x)*sqrt(x) - 3/x", "x^x + 2^x", "sin(x)*cos(2*x)"])
def test_power_series_agree_with_sympy(text):
    with localcontext(PRECISELY):
        ours = parse(text).evaluate({"x": Taylor([Decimal("0.7"), Decimal(1)], 5)}, functions_up_to(5))
    x, exact = sympy.Symbol("x"), sympy.sympify(text)
    wanted = [float(exact.diff(x, k).subs(x, 0.7) / sympy.factorial(k)) for k in range(5)]
    np.testing.assert_allclose([float(ours[k]) for k in range(5)], wanted, rtol=1e-12)


@pytest.mark.parametrize(
    ("keys", "word"), [({"counted": ["pray"]}, "prey"), ({"counted": []}, "empty"), ({"known": "hh"}, "no parameter")]
)
def test_bad_arguments_are_named(keys, word):
    with pytest.raises(InputError, match=word):
        identifiable("holling2", **keys)


def test_a_fit_of_the_prey_alone_says_what_to_fix_until_that_is_fixed():
    whole = example_series("holling2", cv=0.05)
    series = Series(whole.time, whole.prey, np.full(len(whole), np.nan))
    with pytest.warns(UserWarning, match="Measure P0 .* or count predator"):
        simstudy.fit(series, "holling2", "x2_omega")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        simstudy.fit(series, "holling2", "x2_omega", bounds={"e": (0.5, 0.5)})
    assert not [each for each in caught if "can determine" in str(each.message)]


def test_the_check_says_so_too(cli, no_figures):
    status, out, _ = cli("+experiment=check", "models=holling2", "counted=[prey]")
    assert status == 0
    assert "only a*P0, a*e and a*h" in " ".join(out.split())


@pytest.mark.parametrize(
    ("rate", "bounds"),
    [
        ("r*exp(-E/8.617e-5*(1/temp - 1/293.15))", {"E": (0.1, 2)}),
        ("r*exp(-((temp - 25)/E)^2)", {"E": (1, 20)}),
        ("r + exp(-5000*E*temp)", {"E": (1e-5, 1e-3)}),
        ("r*log(E*temp - 3)", {"E": (5, 10)}),
    ],
)
def test_numbers_of_any_size_in_a_formula_hide_nothing(rate, bounds):
    model = System(
        "warm", {"N": f"({rate})*N - d*N^2"}, bounds=bounds | {"r": (0.1, 2), "d": (0.1, 2)}, covariates="temp"
    )
    assert identifiable(model).undetermined == []


def test_a_known_value_that_takes_a_term_away_counts():
    without_handling = identifiable("holling1", "prey").undetermined
    assert without_handling
    assert identifiable("holling2", "prey", {"h": 0}).undetermined == without_handling
    assert identifiable(get_model("holling2").edited(bounds={"h": [0, 0]}), "prey").undetermined == without_handling
    assert not identifiable("holling2", "prey", {"h": 0.4}).undetermined


def test_a_printed_fit_says_what_its_readings_cannot_determine():
    series = example_series("holling2")
    alone = Series(series.time, series.prey, series.prey * np.nan)
    with pytest.warns(UserWarning, match="can determine a, e or P0"):
        fit = simstudy.fit(alone, get_model("holling2").edited(bounds={"h": [0, 1]}), bounds={"h": [0, 0]})
    assert "No readings of prey" in str(fit)


def test_nothing_is_undetermined_if_all_is_known():
    assert identifiable(LOTKA_VOLTERRA, "N", ["r", "a", "b", "d", "N0", "P0"]).undetermined == []


def test_an_activation_energy_can_be_determined():
    growth = "r * exp(-E / (8.617e-5 * temp)) * N * (1 - N / K)"
    warm = simstudy.Model("warm", "holling2", growth=growth, covariates=["temp"])
    assert not simstudy.identifiable(warm).undetermined
